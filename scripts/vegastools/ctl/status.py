# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl status: the default, our loaded modules, and their flows."""
import itertools
import json
import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import asdict

from ..common import algorithms, columns, units
from ..common.fields import Json
from . import FORMAT, flows, system

CLEAR_SCREEN = "\033[H\033[J"


def _module(name: str) -> Json:
    folder = system.LOADED / name
    return {"name": name, "references": int((folder / "refcnt").read_text()),
            "parameters": {path.name: path.read_text().strip()
                           for path in sorted(folder.glob("parameters/*"))}}


def snapshot() -> Json:
    modules, live = [], flows.read()
    for name in system.loaded():
        # It may be unloaded as we read.
        with suppress(FileNotFoundError):
            modules.append(_module(name))
    return {"format": FORMAT, "time": round(time.time(), 3), "default": system.default(),
            "available": system.available(), "modules": modules,
            "flows": [asdict(flow) for flow in live if flow.algorithm in algorithms.OURS],
            "other_flows": dict(Counter(flow.algorithm for flow in live
                                        if flow.algorithm not in algorithms.OURS))}


def _modules_text(modules: list[Json]) -> str:
    if not modules:
        return "None of the family's modules is loaded."
    return columns.as_text([["Module", "References", "Parameters"], *(
        [module["name"], str(module["references"]),
         " ".join(map("=".join, module["parameters"].items()))] for module in modules)])


def _flows_text(live: list[Json]) -> str:
    if not live:
        return "No flow uses them."
    return columns.as_text([["Local", "Peer", "Algorithm", "Window", "RTT", "BaseRTT", "Delta"], *(
        [flow["local"], flow["peer"], flow["algorithm"], str(flow["window"]),
         *(units.show_seconds(flow[key]) if flow[key] else "-" for key in ("rtt", "base_rtt")),
         "-" if flow["delta"] is None else f"{flow['delta']:.1f}"] for flow in live)])


def as_text(state: Json) -> str:
    parts = [f"Default: {state['default']}\nAvailable: {' '.join(state['available'])}",
             _modules_text(state["modules"]), _flows_text(state["flows"])]
    if others := state["other_flows"]:
        parts.append("Other flows: " + ", ".join(f"{others[name]} {name}"
                                                 for name in sorted(others)))
    return "\n\n".join(parts)


def show(as_json: bool, interval: float | None) -> None:
    """With an interval, until interrupted."""
    for count in itertools.count():
        state = snapshot()
        if as_json:
            print(json.dumps(state), flush=True)
        else:
            gap = CLEAR_SCREEN if interval and sys.stdout.isatty() else "\n" * bool(count)
            print(gap + as_text(state), flush=True)
        if not interval:
            return
        time.sleep(interval)

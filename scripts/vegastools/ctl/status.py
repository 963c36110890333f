# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl status: the default, what is loaded of the family, and its flows."""
from __future__ import annotations

import itertools
import json
import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import asdict

from ..common import algorithms, bpf, columns, units
from ..common.fields import Json
from . import FORMAT, flows, system

CLEAR_SCREEN = "\033[H\033[J"
ESTIMATES = "\n~ is worked out from the stack's mean and least RTT: BPF cannot report its own."


def _module(name: str) -> Json:
    folder = system.LOADED / name
    return {"name": name, "references": int((folder / "refcnt").read_text()),
            "parameters": {path.name: path.read_text().strip()
                           for path in sorted(folder.glob("parameters/*"))}}


def _flow(flow: flows.Flow) -> Json:
    """The kernel gives only the name, but a module cannot leave while a flow uses it."""
    module = f"tcp_{flow.algorithm}"
    return asdict(flow) | {"form": "module" if (system.LOADED / module).exists() else "bpf"}


def snapshot() -> Json:
    modules, live = [], flows.read()
    for name in system.loaded():
        # It may be unloaded as we read.
        with suppress(FileNotFoundError):
            modules.append(_module(name))
    return {"format": FORMAT, "time": round(time.time(), 3), "default": system.default(),
            "available": system.available(), "modules": modules,
            "bpf": [{"name": name, "parameters": bpf.read_parameters(name)}
                    for name in filter(bpf.is_loaded, algorithms.AS_BPF)],
            "flows": [_flow(flow) for flow in live if flow.algorithm in algorithms.OURS],
            "other_flows": dict(Counter(flow.algorithm for flow in live
                                        if flow.algorithm not in algorithms.OURS))}


def _modules_text(modules: list[Json]) -> str:
    if not modules:
        return "None of the family's modules is loaded."
    return columns.as_text([["Module", "References", "Parameters"], *(
        [module["name"], str(module["references"]),
         " ".join(map("=".join, module["parameters"].items()))] for module in modules)])


def _bpf_text(loaded: list[Json]) -> str:
    return columns.as_text([["Loaded as BPF", "Parameters"], *(
        [each["name"], " ".join(map("=".join, each["parameters"].items())) or "(root can see them)"]
        for each in loaded)]) if loaded else ""


def _backlog(flow: Json) -> list[str]:
    if flow["form"] == "bpf" and flow["min_rtt"] and flow["rtt"]:
        delta = flow["window"] * max(1 - flow["min_rtt"] / flow["rtt"], 0)
        return [f"~{units.show_seconds(flow['min_rtt'])}", f"~{delta:.1f}"]
    return [units.show_seconds(flow["base_rtt"]) if flow["base_rtt"] else "-",
            "-" if flow["delta"] is None else f"{flow['delta']:.1f}"]


def _flows_text(live: list[Json]) -> str:
    if not live:
        return "No flow uses them."
    table = columns.as_text([["Local", "Peer", "Algorithm", "Window", "RTT", "BaseRTT", "Delta"], *(
        [flow["local"], flow["peer"], flow["algorithm"], str(flow["window"]),
         units.show_seconds(flow["rtt"]) if flow["rtt"] else "-", *_backlog(flow)]
        for flow in live)])
    return table + ESTIMATES * ("~" in table)


def as_text(state: Json) -> str:
    parts = [f"Default: {state['default']}\nAvailable: {' '.join(state['available'])}",
             _modules_text(state["modules"]), _bpf_text(state["bpf"]), _flows_text(state["flows"])]
    if others := state["other_flows"]:
        parts.append("Other flows: " + ", ".join(f"{others[name]} {name}"
                                                 for name in sorted(others)))
    return "\n\n".join(filter(None, parts))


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

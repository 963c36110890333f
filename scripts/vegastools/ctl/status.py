# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl status: the default, what is loaded of the family, and its flows."""
from __future__ import annotations

import json
import math
import os
import shutil
import sys
import time
from collections import Counter
from contextlib import suppress

from ..common import algorithms, bpf, columns, units
from ..common.fields import Json
from . import FORMAT, flows, system
from .trial import control, report

CLEAR_SCREEN = "\033[H\033[J"
ESTIMATES = "\n~ is worked out from the stack's mean and least RTT: BPF cannot report its own."
HEADS = ("Local", "Peer", "Algorithm", "Window", "RTT", "BaseRTT", "Delta", "Sent", "Rate",
         "Resent")
# The columns that a narrow terminal goes without, in turn
DISPENSABLE = ("Local", "BaseRTT", "Window", "Sent", "Delta", "Algorithm")
BOUNDLESS = os.terminal_size((sys.maxsize, sys.maxsize))


def _module(name: str) -> Json:
    folder = system.LOADED / name
    return {"name": name, "references": int((folder / "refcnt").read_text()),
            "parameters": {path.name: path.read_text().strip()
                           for path in sorted(folder.glob("parameters/*"))}}


def _flow(flow: flows.Flow) -> Json:
    """The kernel gives only the name, but a module cannot leave while a flow uses it."""
    module = f"tcp_{flow.algorithm}"
    return vars(flow) | {"form": "module" if (system.LOADED / module).exists() else "bpf"}


def snapshot() -> Json:
    modules, live, trial = [], flows.read(), control.running()
    for name in system.loaded():
        # It may be unloaded as we read.
        with suppress(FileNotFoundError):
            modules.append(_module(name))
    return {"format": FORMAT, "time": round(time.time(), 3), "default": system.default(),
            "available": system.available(), "modules": modules,
            "trial": trial and {"algorithm": trial.plan.algorithm, "share": trial.plan.share,
                                "summary": report.describe(trial.plan)},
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


def _row(flow: Json) -> list[str]:
    return [flow["local"], flow["peer"], flow["algorithm"], str(flow["window"]),
            units.show_seconds(flow["rtt"]) if flow["rtt"] else "-", *_backlog(flow),
            units.show_size(flow["bytes"]), units.show_rate(flow["rate"]), str(flow["resent"])]


def _flows_text(live: list[Json], most: int, width: int) -> str:
    if not live:
        return "No flow uses them."
    busiest = sorted(live, key=lambda flow: (-flow["rate"], -flow["bytes"]))[:most]
    rows = [list(HEADS), *map(_row, busiest)]
    for head in DISPENSABLE:
        if max(map(len, columns.as_text(rows).splitlines())) > width:
            place = rows[0].index(head)
            rows = [row[:place] + row[place + 1:] for row in rows]
    table, rest = columns.as_text(rows), len(live) - len(busiest)
    return table + f"\nand {rest:,} more, none of them busier" * bool(rest) + ESTIMATES * (
        "~" in table)


def _trial_text(trial: Json | None) -> str:
    return f"Trial: {trial['summary']}" if trial else ""


def as_text(state: Json, screen: os.terminal_size = BOUNDLESS) -> str:
    """On a screen that is too small for all, the flows have the room that the rest leaves."""
    def lines(most: int) -> list[str]:
        others = ", ".join(f"{count} {name}"
                           for name, count in sorted(state["other_flows"].items()))
        parts = [f"Default: {state['default']}\nAvailable: {' '.join(state['available'])}",
                 _trial_text(state["trial"]), _modules_text(state["modules"]),
                 _bpf_text(state["bpf"]), _flows_text(state["flows"], most, screen.columns),
                 others and f"Other flows: {others}"]
        return "\n\n".join(filter(None, parts)).splitlines()

    # The cursor takes the last line.
    height = screen.lines - 1
    text = lines(most := min(len(state["flows"]), height))
    while len(text) > height and most > 1:
        text = lines(most := max(most - (len(text) - height), 1))
    return "\n".join(line[:screen.columns] for line in text[-height:])


def _measure_rates(state: Json, last: Json) -> None:
    """Over the time since the last frame, for the flows that were in it."""
    before = {(flow["local"], flow["peer"]): flow["bytes"] for flow in last["flows"]}
    for flow in state["flows"] if state["time"] > last["time"] else ():
        if flow["bytes"] >= (earlier := before.get((flow["local"], flow["peer"]), math.inf)):
            flow["rate"] = round(8 * (flow["bytes"] - earlier) / (state["time"] - last["time"]))


def show(as_json: bool, interval: float | None) -> None:
    """With an interval, until interrupted."""
    last = None
    while True:
        state = snapshot()
        if last:
            _measure_rates(state, last)
        if as_json:
            print(json.dumps(state), flush=True)
        elif interval and sys.stdout.isatty():
            print(CLEAR_SCREEN + as_text(state, shutil.get_terminal_size()), flush=True)
        else:
            print("\n" * bool(last) + as_text(state), flush=True)
        if not interval:
            return
        last = state
        time.sleep(interval)

# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl compare: a short run to the user's iperf3 server with each algorithm in turn."""
import json
import math
import statistics
import sys
import time
from typing import Callable

from .. import LabError
from ..common import algorithms, columns, loading, units
from ..common.fields import Json
from ..common.settings import Setting
from . import FORMAT, iperf3, system

# Seconds for the server to listen again after a run
SERVER_PATIENCE = 5
FIGURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "goodput": ("Goodput", units.show_rate), "rtt_min": ("RTT (least)", units.show_seconds),
    "rtt_median": ("RTT (median)", units.show_seconds),
    "rtt_p95": ("RTT (95th)", units.show_seconds), "resent": ("Resent", "{:.0f}".format)}
# Many routers drop RoVegas's packets, so it runs only when it is named.
UNASKED = "rovegas"


def figures(run: iperf3.Run, algorithm: str) -> Json:
    """Goodput in bits a second, and the sender's smoothed RTT in seconds."""
    if run.algorithm != algorithm:
        raise LabError(f"the connection sent with {run.algorithm} instead")
    rtts = sorted(run.rtts)
    return {"goodput": run.goodput, "rtt_min": rtts[0], "rtt_median": rtts[len(rtts) // 2],
            "rtt_p95": rtts[math.ceil(0.95 * len(rtts)) - 1], "resent": run.resent}


def _measure(host: str, port: int, seconds: int, setting: Setting, as_bpf: bool,
             patience: float) -> Json:
    name = setting.name
    with system.borrowed(name, as_bpf), loading.adjusted(name, setting.parameters):
        deadline = time.monotonic() + patience
        while True:
            try:
                run = iperf3.send(host, port, seconds, name)
                return figures(run, name) | {"form": system.form(name)}
            except iperf3.Busy:
                if time.monotonic() >= deadline:
                    raise
                time.sleep(0.2)


def _errors(runs: list[Json]) -> str:
    return "; ".join(dict.fromkeys(run["error"] for run in runs if "error" in run))


def _entry(setting: Setting, runs: list[Json]) -> Json:
    """The medians of the runs that gave figures, and why the others did not."""
    good = [run for run in runs if "error" not in run]
    return {"algorithm": setting.name, "parameters": setting.parameters,
            **{key: statistics.median(run[key] for run in good) for key in FIGURES if good},
            **({"error": _errors(runs)} if good != runs else {}), "repeats": runs}


def _table(results: list[tuple[Setting, list[Json]]]) -> str:
    rows, reasons = [["Algorithm", *(title for title, _ in FIGURES.values())]], [""]
    for setting, runs in results:
        good = [run for run in runs if "error" not in run]
        label = str(setting) + " (BPF)" * any(run.get("form") == "bpf" for run in good)
        rows.append([label, *(units.show_spread([run[key] for run in good], show) if good else ""
                              for key, (_, show) in FIGURES.items())])
        count = f"{len(runs) - len(good)} of {len(runs)} " * bool(good)
        reasons.append(f"{count}failed: {' '.join(_errors(runs).split())}" * (good != runs))
    width = max(len(row[0]) for row in rows)
    return "\n".join(f"{line:{width}}  {reason}".rstrip()
                     for line, reason in zip(columns.as_text(rows).split("\n"), reasons))


def compare(host: str, port: int, seconds: int, named: list[Setting], repeats: int,
            as_json: bool, as_bpf: bool = False) -> bool:
    """Returns whether every run gave figures. Those that did are shown however it ends."""
    chosen = named or [Setting(name) for name in (system.default(), *algorithms.OURS)
                       if name != UNASKED]
    results: list[tuple[Setting, list[Json]]] = [
        (setting, []) for setting in {str(each): each for each in chosen}.values()]
    for name in dict.fromkeys(setting.name for setting in named):
        system.warn_of(name)
    try:
        # In turns, so that a path that drifts favours none.
        for turn, (setting, runs) in enumerate(results * repeats):
            print(f"Sending to {host} with {setting} for {seconds} s ...", file=sys.stderr,
                  flush=True)
            try:
                runs.append(_measure(host, port, seconds, setting, as_bpf,
                                     SERVER_PATIENCE * bool(turn)))
            except LabError as error:
                if isinstance(error, iperf3.Unreachable) and not turn:
                    raise
                print(f"vegasctl: {error}", file=sys.stderr)
                runs.append({"error": str(error)})
    finally:
        if ran := [(setting, runs) for setting, runs in results if runs]:
            print(json.dumps({"format": FORMAT, "host": host,
                              "runs": [_entry(*each) for each in ran]}) if as_json else _table(ran))
    return not any(_errors(runs) for _, runs in results)

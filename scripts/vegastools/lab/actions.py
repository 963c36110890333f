# SPDX-License-Identifier: GPL-2.0-only
"""What each of vegaslab's commands does. Each returns the exit status."""
import argparse
import re
import sys
import time
from pathlib import Path

from .. import LabError
from ..common import algorithms, columns, files
from ..results.store import Store
from ..scenario import catalogue, conditions, grading, loader, recorded, toml_text
from ..scenario.loader import Scenario
from ..scenario.queues import QUEUES
from . import reporting, runner

EXPECTATION_FAILED, ERROR, INTERRUPTED = 1, 2, 130
PROBE_INTERVAL = "20ms"
# compare's flags for the link: each one's key in a scenario, its value's kind, and its help
LINK_FLAGS = {
    "rate": ("rate", "RATE", "default: 50mbit, unless --replay sets it"),
    "rtt": ("rtt", "TIME", "default: 100ms, or none beyond that of --replay-delay"),
    "buffer": ("buffer", "SIZE", "packets, bytes (100kB) or times the path (2x); default: 100"),
    "loss": ("loss", "PERCENT", "random loss; default: 0%%"),
    "loss-burst": ("loss_burst", "PACKETS", "how many are lost in a row, on average"),
    "queue": ("queue", "NAME[:KEY=VALUE,...]", f"{', '.join(QUEUES)}; default: fifo"),
    "service": ("service", "KIND", "poisson serves packets at random times; default: even"),
    "replay": ("replay", "FILE", "a Mahimahi rate file, or synthetic:cellular, wifi or satellite"),
    "reverse-replay": ("reverse.replay", "FILE", "a rate file for the way back"),
    "replay-delay": ("replay_delay", "FILE", "a file of one-way delays, one for each 10 ms"),
    "replay-from": ("replay_from", "TIME", "where in the recordings to start"),
    "replay-to": ("replay_to", "TIME", "where to go back to that start"),
}


def list_scenarios(args: argparse.Namespace) -> int:
    rows = [["Group", "Scenario", "Cases", "Title"]]
    for group, paths in catalogue.shipped().items():
        rows += [[group, each.name, str(len(each.jobs)), each.title]
                 for each in map(loader.load, paths)]
    rows.append([recorded.GROUP, "one for each link", "", "Your recordings: --recordings DIR"])
    print(columns.as_text(rows))
    print(f"\nRun a scenario, a group, or 'all', which is {', '.join(catalogue.PAPERS)}.")
    return 0


def _start(scenarios: list[Scenario], name: str, args: argparse.Namespace,
           judged: bool = True) -> int:
    out = args.out or Path("results", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}")
    try:
        return 0 if runner.run(scenarios, Store(out), args, judged) else EXPECTATION_FAILED
    except KeyboardInterrupt:
        print(f"\nvegaslab: interrupted; to resume, run it again with --out {out}", file=sys.stderr)
        return INTERRUPTED


def run(args: argparse.Namespace) -> int:
    return _start(catalogue.find(args.scenarios, args.recordings, args.replay_from),
                  files.slug(Path(args.scenarios[0]).stem), args)


def compare(args: argparse.Namespace) -> int:
    link = {"rate": None if args.replay else "50mbit",
            "rtt": None if args.replay_delay else "100ms",
            "buffer": "100", "loss": "0%", "queue": "fifo"}
    link |= {key: value for flag, (key, _, _) in LINK_FLAGS.items()
             if (value := getattr(args, flag.replace("-", "_"))) is not None}
    title = (f"{link['rate'] or Path(args.replay).name}, "
             f"{link['rtt'] or Path(args.replay_delay or '').name}, buffer {link['buffer']}")
    source = toml_text.compose({
        "": {"format": conditions.FORMAT, "title": title, "duration": args.duration,
             "estimator": args.estimator, "repeats": args.repeats,
             "probe": PROBE_INTERVAL if args.probe else None},
        "link": link, "flow": {"algorithm": "$algorithm"}, "sweep": {"algorithm": args.algorithm}})
    try:
        compared = Scenario("compare", source)
    except LabError as error:
        key, _, cause = str(error).partition(": ")
        flags = {f"link[1].{key}": f"--{flag}" for flag, (key, _, _) in LINK_FLAGS.items()} | {
            "duration": "--duration", "estimator": "--estimator"}
        key = flags.get(key) or re.sub(r"^(flow\[1\]|sweep)\.", "", key)
        raise LabError(f"{key}: {cause}") from None
    return _start([compared], "compare", args)


def grade(args: argparse.Namespace) -> int:
    try:
        names = [str(algorithms.read(name)) for name in args.algorithm]
    except ValueError as problem:
        raise LabError(problem) from None
    scenarios = grading.scenarios(names, args.short, args.only, args.recordings, args.replay_from)
    return _start(scenarios, "grade", args, judged=False)


def report(args: argparse.Namespace) -> int:
    folder = Store(args.folder)
    folder.names()
    if args.after and args.markdown:
        raise LabError("--markdown takes one folder; leave one of them out")
    if args.after:
        summaries = reporting.side_by_side(folder, Store(args.after), args.page)
    else:
        with folder.claimed():
            summaries = reporting.report(folder, args.page, args.markdown)
    return ERROR if any(summary["damage"] for summary in summaries) else 0

# SPDX-License-Identifier: GPL-2.0-only
"""What each of vegaslab's commands does. Each returns the exit status."""
import argparse
import sys
import time
from pathlib import Path

from .. import LabError
from ..common import algorithms, columns, files
from ..results.store import Store
from ..scenario import catalogue, grading, loader, recorded
from ..scenario.loader import Scenario
from ..scenario.throughput import Hints
from . import comparing, reporting, runner

EXPECTATION_FAILED, ERROR, INTERRUPTED = 1, 2, 130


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
    for line in dict.fromkeys(line for each in scenarios for line in each.recordings.logs_read()):
        print(line, file=sys.stderr)
    try:
        return 0 if runner.run(scenarios, Store(out), args, judged) else EXPECTATION_FAILED
    except KeyboardInterrupt:
        print(f"\nvegaslab: interrupted; to resume, run it again with --out {out}", file=sys.stderr)
        return INTERRUPTED


def _hints(args: argparse.Namespace) -> Hints:
    return Hints(args.replay_column, args.replay_unit)


def run(args: argparse.Namespace) -> int:
    return _start(catalogue.find(args.scenarios, args.recordings, args.replay_from, _hints(args)),
                  files.slug(Path(args.scenarios[0]).stem), args)


def compare(args: argparse.Namespace) -> int:
    return _start([comparing.scenario(args)], "compare", args)


def grade(args: argparse.Namespace) -> int:
    try:
        names = [str(algorithms.read(name)) for name in args.algorithm]
    except ValueError as problem:
        raise LabError(problem) from None
    scenarios = grading.scenarios(names, args.short, args.only, args.recordings, args.replay_from,
                                  _hints(args))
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

# SPDX-License-Identifier: GPL-2.0-only
"""vegaslab's command line."""
import argparse
import io
import json
import re
import signal
import sys
import time
from pathlib import Path

from .. import VERSION, LabError
from ..common import columns
from ..common.fields import whole
from ..machine import kernels
from ..results.store import Store
from ..scenario import catalogue, loader
from ..scenario.loader import Scenario
from . import runner

EXPECTATION_FAILED, ERROR, INTERRUPTED = 1, 2, 130
LINK_OPTIONS = {"rate": "50mbit", "rtt": "100ms", "buffer": "100", "loss": "0%", "queue": "fifo"}


def _list(args: argparse.Namespace) -> int:
    rows = [["Group", "Scenario", "Cases", "Title"]]
    for group, paths in catalogue.shipped().items():
        rows += [[group, each.name, str(len(each.jobs)), each.title]
                 for each in map(loader.load, paths)]
    print(columns.as_text(rows))
    print(f"\nRun a scenario, a group, or 'all', which is {', '.join(catalogue.PAPERS)}.")
    return 0


def _start(scenarios: list[Scenario], name: str, args: argparse.Namespace) -> int:
    out = args.out or Path("results", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}")
    try:
        return 0 if runner.run(scenarios, Store(out), args) else EXPECTATION_FAILED
    except KeyboardInterrupt:
        print(f"\nvegaslab: interrupted; to resume, run it again with --out {out}", file=sys.stderr)
        return INTERRUPTED


def _run(args: argparse.Namespace) -> int:
    return _start(catalogue.find(args.scenarios), loader.slug(Path(args.scenarios[0]).stem), args)


def _compare(args: argparse.Namespace) -> int:
    def lines(*keys: str) -> str:
        return "".join(f"{key} = {json.dumps(getattr(args, key), ensure_ascii=False)}\n"
                       for key in keys if getattr(args, key))

    args.title = f"{args.rate}, {args.rtt}, buffer {args.buffer}"
    source = (f"format = {loader.FORMAT}\n{lines('title', 'duration', 'estimator')}\n"
              f"[link]\n{lines(*LINK_OPTIONS)}\n[flow]\nalgorithm = \"$algorithm\"\n\n"
              f"[sweep]\n{lines('algorithm')}")
    try:
        compared = Scenario("compare", source)
    except LabError as error:
        raise LabError(re.sub(r"^(link\[1\]\.|(?=duration|estimator))", "--", re.sub(
            r"^(flow\[1\]|sweep)\.", "", str(error)))) from None
    return _start([compared], "compare", args)


def _report(args: argparse.Namespace) -> int:
    folder = Store(args.folder)
    folder.names()
    with folder.claimed():
        runner.report(folder, args.page, args.markdown)
    return 0


def _jobs(value: str) -> int:
    try:
        return whole(1, 1024)(value)
    except ValueError as problem:
        raise argparse.ArgumentTypeError(problem) from None


def _parser() -> argparse.ArgumentParser:
    where, page, running = (argparse.ArgumentParser(add_help=False) for _ in range(3))
    where.add_argument("--kernel", choices=kernels.SERIES, default=kernels.DEFAULT_SERIES,
                       help="the guest's kernel (default: %(default)s)")
    where.add_argument("--native", action="store_true",
                       help="use this machine's kernel, in real time, not a guest (needs root)")
    page.add_argument("--no-page", dest="page", action="store_false", help="write no index.html")
    running.add_argument("--out", type=Path, metavar="DIR", help="where results go; an unfinished "
                         "run there is resumed (default: a new folder in results/)")
    running.add_argument("--overwrite", action="store_true",
                         help="replace results in DIR that came from other settings or source")
    running.add_argument("--pcap", action="store_true", help="capture headers at each sender")
    running.add_argument("--jobs", "-j", type=_jobs, metavar="N",
                         help="guests at a time on each machine (default: one for each core)")
    running.add_argument("--sshlogin", "-S", action="append", metavar="LOGIN",
                         help="send cases out through GNU parallel; ':' is this machine")
    running.add_argument("--remote-program", metavar="PATH",
                         help="vegaslab on those machines (default: the same path as here)")

    parser = argparse.ArgumentParser(
        prog="vegaslab", description="Run congestion-control experiments over netem.",
        epilog="Exit status: 1 if a case or an expectation failed, 2 on an error.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("list", help="show the shipped scenarios").set_defaults(command=_list)

    run = commands.add_parser("run", parents=[running, where, page], help="run scenarios")
    run.add_argument("scenarios", nargs="+", metavar="NAME|FILE|PAPER|all")
    run.set_defaults(command=_run)

    compare = commands.add_parser("compare", parents=[running, where, page],
                                  help="run algorithms one by one over the same path")
    compare.add_argument("algorithm", nargs="+")
    for option, default in (LINK_OPTIONS | {"duration": "20s"}).items():
        compare.add_argument(f"--{option}", default=default, help="default: %(default)s")
    compare.add_argument("--estimator", help="paper or robust (default: each module's own)")
    compare.set_defaults(command=_compare)

    report = commands.add_parser("report", parents=[page],
                                 help="work out a folder's figures and page anew")
    report.add_argument("folder", type=Path, metavar="DIR")
    report.add_argument("--markdown", type=Path, metavar="FILE",
                        help="also write this page, with plots/ beside it")
    report.set_defaults(command=_report)

    worker = commands.add_parser("worker", parents=[where],
                                 help="run cases from standard input, for --sshlogin")
    worker.add_argument("--modules", required=True, help="the digest of the modules' source")
    worker.set_defaults(command=runner.serve)
    return parser


def main() -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = _parser().parse_args()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        return int(args.command(args))
    except LabError as error:
        print(f"vegaslab: {error}", file=sys.stderr)
    except OSError as error:
        print(f"vegaslab: {error.filename or 'error'}: {error.strerror}", file=sys.stderr)
    except KeyboardInterrupt:
        return INTERRUPTED
    return ERROR

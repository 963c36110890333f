# SPDX-License-Identifier: GPL-2.0-only
"""vegaslab's command line."""
import argparse
import io
import re
import signal
import sys
import time
from pathlib import Path

from .. import VERSION, LabError
from ..common import columns, files
from ..common.fields import whole
from ..machine import kernels
from ..results.store import Store
from ..scenario import catalogue, loader, recorded, toml_text
from ..scenario.link_reader import QUEUES
from ..scenario.loader import Scenario
from . import runner

EXPECTATION_FAILED, ERROR, INTERRUPTED = 1, 2, 130
# compare's flags for the link: each one's key in a scenario, its value's kind, and its help
LINK_FLAGS = {
    "rate": ("rate", "RATE", "default: 50mbit, unless --replay sets it"),
    "rtt": ("rtt", "TIME", "default: 100ms, or none beyond that of --replay-delay"),
    "buffer": ("buffer", "SIZE", "packets, bytes (100kB) or times the path (2x); default: 100"),
    "loss": ("loss", "PERCENT", "random loss; default: 0%%"),
    "queue": ("queue", "NAME", f"{', '.join(QUEUES)}; default: fifo"),
    "service": ("service", "KIND", "poisson serves packets at random times; default: even"),
    "replay": ("replay", "FILE", "a Mahimahi rate file, or synthetic:cellular, wifi or satellite"),
    "reverse-replay": ("reverse.replay", "FILE", "a rate file for the way back"),
    "replay-delay": ("replay_delay", "FILE", "a file of one-way delays, one for each 10 ms"),
    "replay-from": ("replay_from", "TIME", "where in the recordings to start"),
    "replay-to": ("replay_to", "TIME", "where to go back to that start"),
}


def _list(args: argparse.Namespace) -> int:
    rows = [["Group", "Scenario", "Cases", "Title"]]
    for group, paths in catalogue.shipped().items():
        rows += [[group, each.name, str(len(each.jobs)), each.title]
                 for each in map(loader.load, paths)]
    rows.append([recorded.GROUP, "one for each link", "", "Your recordings: --recordings DIR"])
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
    return _start(catalogue.find(args.scenarios, args.recordings, args.replay_from),
                  files.slug(Path(args.scenarios[0]).stem), args)


def _compare(args: argparse.Namespace) -> int:
    link = {"rate": None if args.replay else "50mbit",
            "rtt": None if args.replay_delay else "100ms",
            "buffer": "100", "loss": "0%", "queue": "fifo"}
    link |= {key: value for flag, (key, _, _) in LINK_FLAGS.items()
             if (value := getattr(args, flag.replace("-", "_"))) is not None}
    title = (f"{link['rate'] or Path(args.replay).name}, "
             f"{link['rtt'] or Path(args.replay_delay or '').name}, buffer {link['buffer']}")
    source = toml_text.compose({
        "": {"format": loader.FORMAT, "title": title, "duration": args.duration,
             "estimator": args.estimator},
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


def _report(args: argparse.Namespace) -> int:
    folder = Store(args.folder)
    folder.names()
    with folder.claimed():
        summaries = runner.report(folder, args.page, args.markdown)
    return ERROR if any(summary["damage"] for summary in summaries) else 0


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
    run.add_argument("--recordings", type=Path, metavar="DIR",
                     help=f"the folder of recordings for the group '{recorded.GROUP}'")
    run.add_argument("--replay-from", metavar="TIME", help="where in those recordings to start")
    run.set_defaults(command=_run)

    compare = commands.add_parser("compare", parents=[running, where, page],
                                  help="run algorithms one by one over the same path")
    compare.add_argument("algorithm", nargs="+")
    for flag, (_, kind, words) in LINK_FLAGS.items():
        compare.add_argument(f"--{flag}", metavar=kind, help=words)
    compare.add_argument("--duration", default="20s", metavar="TIME", help="default: %(default)s")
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
        status = int(args.command(args))
        sys.stdout.flush()
        return status
    except LabError as error:
        print(f"vegaslab: {error}", file=sys.stderr)
    except OSError as error:
        print(f"vegaslab: {error.filename or 'cannot write output'}: {error.strerror}",
              file=sys.stderr)
    except KeyboardInterrupt:
        return INTERRUPTED
    return ERROR

# SPDX-License-Identifier: GPL-2.0-only
"""vegaslab's command line."""
import argparse
import io
import signal
import sys
from pathlib import Path
from typing import Any

from .. import VERSION, LabError
from ..common import arguments, units
from ..common.arguments import option
from ..common.fields import one_of, whole, within
from ..machine import stock_kernels
from ..scenario import criteria, recorded
from ..search import checks, space
from . import actions, comparing, runner, searching
from .actions import ERROR, INTERRUPTED
from .comparing import SETTING


def _add_hints(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--replay-column", metavar="[TIME,]RATE", default="",
                        help="the columns of the logs among them")
    parser.add_argument("--replay-unit", metavar="[TIME,]RATE", default="",
                        help="those columns' units")


def _add_searches(commands: Any, parents: list[argparse.ArgumentParser],
                  page: argparse.ArgumentParser) -> None:
    drawing = argparse.ArgumentParser(add_help=False)
    drawing.add_argument("--space", type=Path, default=space.SHIPPED, metavar="FILE",
                         help="the situations to draw from (default: scenarios/space.toml)")
    drawing.add_argument("--recordings", type=Path, metavar="DIR",
                         help="also draw stretches of the recordings in this folder")
    _add_hints(drawing)
    drawing.add_argument("--seed", type=option(whole(0, 2**32 - 1)), default=1, metavar="S",
                         help="of the draws (default: %(default)s)")

    survey = commands.add_parser("survey", parents=[drawing, *parents, page],
                                 help="judge algorithms in situations that cover a space evenly")
    survey.add_argument("algorithm", nargs="+", metavar=SETTING)
    survey.add_argument("--count", type=option(whole(1, 10000)), default=100, metavar="N",
                        help="situations (default: %(default)s)")
    survey.add_argument("--markdown", type=Path, metavar="FILE",
                        help="also write a short page here, with plots/ beside it")
    survey.set_defaults(command=searching.survey)

    hunt = commands.add_parser("hunt", parents=[drawing, *parents],
                               help="search for an algorithm's weaknesses, and shrink each")
    hunt.add_argument("algorithm", metavar=SETTING)
    hunt.add_argument("--for", dest="target", choices=checks.TARGETS, default="speed",
                      help="the kind of weakness (default: %(default)s)")
    hunt.add_argument("--budget", type=option(within(units.seconds, "1s", "10000min")),
                      metavar="TIME", help="default: 20min, or no limit with --count")
    hunt.add_argument("--count", type=option(whole(0, 10000)), metavar="N",
                      help="try at most this many new situations")
    hunt.set_defaults(command=searching.hunt)


def _parser() -> argparse.ArgumentParser:
    where, page, running, links = (argparse.ArgumentParser(add_help=False) for _ in range(4))
    links.add_argument("--recordings", type=Path, metavar="DIR",
                       help=f"the folder of recordings for the group '{recorded.GROUP}'")
    links.add_argument("--replay-from", metavar="TIME", help="where in those recordings to start")
    _add_hints(links)
    where.add_argument("--kernel", metavar="SERIES|PATH",
                       help=f"the guest's kernel: {', '.join(stock_kernels.SERIES)}, any series "
                       "that apt has, or your own build tree, vmlinuz or package (default: the "
                       "distribution's, or with no apt the installed one)")
    where.add_argument("--jobs", "-j", type=option(whole(1, 1024)), metavar="N", help="guests or "
                       "compilers at a time on each machine (default: one for each core)")
    where.add_argument("--native", action="store_true",
                       help="use this machine's kernel, in real time, not a guest (needs root)")
    page.add_argument("--no-page", dest="page", action="store_false", help="write no HTML page")
    running.add_argument("--out", type=Path, metavar="DIR", help="where results go; an unfinished "
                         "run there is resumed (default: a new folder in results/)")
    running.add_argument("--overwrite", action="store_true",
                         help="replace results in DIR that came from other settings or source")
    running.add_argument("--module", type=Path, action="append", default=[], metavar="DIR|FILE.c",
                         help="build this module, so that its algorithms can be named; repeatable")
    running.add_argument("--bpf", action="store_true",
                         help="run our algorithms as BPF; rovegas has only its module")
    running.add_argument("--pcap", action="store_true", help="capture headers at each sender")
    running.add_argument("--sshlogin", "-S", action="append", metavar="LOGIN",
                         help="send cases out through GNU parallel; ':' is this machine")
    running.add_argument("--remote-program", metavar="PATH",
                         help="vegaslab on those machines (default: the same path as here)")

    parser = argparse.ArgumentParser(
        prog="vegaslab", description="Run congestion-control experiments over netem.",
        epilog="Exit status: 1 if a case or an expectation failed, 2 on an error.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    commands.add_parser("list", help="show the shipped scenarios").set_defaults(
        command=actions.list_scenarios)

    run = commands.add_parser("run", parents=[running, where, links, page], help="run scenarios")
    run.add_argument("scenarios", nargs="+", metavar="NAME|FILE|PAPER|all")
    run.set_defaults(command=actions.run)

    compare = commands.add_parser("compare", parents=[running, where, page],
                                  help="run algorithms one by one over the same path")
    comparing.add_flags(compare)
    compare.set_defaults(command=actions.compare)

    grade = commands.add_parser("grade", parents=[running, where, links, page],
                                help="judge algorithms on RFC 9743's topics, by our thresholds")
    grade.add_argument("algorithm", nargs="+", metavar=SETTING)
    grade.add_argument("--short", action="store_true", help="a few paths, and one run of each")
    tested = [name for name, criterion in criteria.read().items() if criterion.tests]
    grade.add_argument("--only", type=option(one_of(tested)), action="append", metavar="TOPIC",
                       help=f"repeatable: {', '.join(tested)}")
    grade.set_defaults(command=actions.grade)

    _add_searches(commands, [running, where], page)

    report = commands.add_parser("report", parents=[page],
                                 help="work out a folder's figures anew, or compare two folders")
    report.add_argument("folder", type=Path, metavar="DIR")
    report.add_argument("after", type=Path, nargs="?", metavar="LATER",
                        help="set this folder beside the first, in LATER/changes.html")
    report.add_argument("--markdown", type=Path, metavar="FILE",
                        help="also write this page, with plots/ beside it")
    report.set_defaults(command=searching.report)

    worker = commands.add_parser("worker", parents=[where],
                                 help="run cases from standard input, for --sshlogin")
    worker.add_argument("--modules", required=True, help="the digest of the modules' source")
    worker.set_defaults(command=runner.serve)
    return parser


def main() -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = arguments.parse(_parser(), None)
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

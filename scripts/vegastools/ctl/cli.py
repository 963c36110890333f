# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl's command line."""
import argparse
import os
import signal
import sys
from typing import Callable, TypeVar

from .. import VERSION, LabError
from ..common import units
from ..common.fields import whole, within
from . import choice, compare, doctor, status

PROBLEM_FOUND, ERROR, INTERRUPTED = 1, 2, 130
T = TypeVar("T")


def _option(read: Callable[[object], T]) -> Callable[[str], T]:
    def convert(value: str) -> T:
        try:
            return read(value)
        except ValueError as problem:
            raise argparse.ArgumentTypeError(problem) from None
    return convert


def _seconds(value: object) -> float:
    """As in watch and iperf3, a bare number is seconds."""
    return units.seconds(f"{value}s" if str(value)[-1:].isdigit() else value)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="vegasctl", description="Watch, choose and mend the TCP Vegas family's modules.",
        epilog="Exit status: 1 if doctor found a problem or a run of compare failed, "
               "2 on an error.")
    top.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    commands = top.add_subparsers(required=True, metavar="COMMAND", dest="command")

    def add(name: str, summary: str, more: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=more)

    show = add("status", "show the default, the loaded modules and their flows",
               "Window is in packets, and Delta is how many of them wait in queues. "
               "Flows are those of this network namespace.")
    show.add_argument("--watch", nargs="?", const=1, metavar="SECONDS",
                      type=_option(within(_seconds, "0.1s", "60min")),
                      help="repeat until interrupted (default: every second)")
    show.add_argument("--json", action="store_true", help="print one line of JSON each time")

    use = add("use", "make an algorithm the default",
              "Loads it if need be. Open and listening sockets keep the one they have. Needs root.")
    use.add_argument("algorithm")
    use.add_argument("--persist", action="store_true",
                     help=f"keep it across reboots, through {choice.PERSISTENT}")

    add("revert", "restore the default from before 'use'",
        "Undoes every use since the last revert, persistent or not. Needs root.")

    runs = add("compare", "send to your iperf3 server with each algorithm in turn",
               "Each run fills the path from here to the host, where 'iperf3 --server' must be "
               "running. Only this end, the sender, needs the modules.")
    runs.add_argument("host")
    runs.add_argument("algorithm", nargs="*", default=[],
                      help="default: the current one, and the whole family")
    runs.add_argument("--port", type=_option(whole(1, 65535)), default=5201,
                      help="default: %(default)s")
    runs.add_argument("--time", type=_option(whole(1, 3600)), default=10, metavar="SECONDS",
                      help="of each run (default: %(default)s)")
    runs.add_argument("--json", action="store_true", help="print JSON, not a table")

    add("doctor", "say why a module will not build or load, and what to do",
        "As root, it also loads each installed module, and unloads it again.")
    return top


def _dispatch(args: argparse.Namespace) -> bool:
    if args.command == "compare":
        return compare.compare(args.host, args.port, args.time, args.algorithm, args.json)
    if args.command == "doctor":
        return doctor.examine()
    if args.command == "status":
        status.show(args.json, args.watch)
    elif args.command == "use":
        choice.use(args.algorithm, args.persist)
    else:
        choice.revert()
    return True


def main(argv: list[str] | None = None) -> int:
    args = parser().parse_args(argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return 0 if _dispatch(args) else PROBLEM_FOUND
    except BrokenPipeError:
        # The reader has had enough, as head does. Spare Python's last flush the same error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except (LabError, OSError) as error:
        print(f"vegasctl: {error}", file=sys.stderr)
        return ERROR

# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl's command line."""
from __future__ import annotations

import argparse
import os
import signal
import sys

from .. import VERSION, LabError
from ..common import algorithms, arguments, units
from ..common.arguments import option
from ..common.fields import whole, within
from ..common.settings import Setting
from . import boot, choice, compare, doctor, metrics, records, status
from .trial import options as trial

PROBLEM_FOUND, ERROR, INTERRUPTED = 1, 2, 130


def _seconds(value: object) -> float:
    """As in watch and iperf3, a bare number is seconds."""
    return units.seconds(f"{value}s" if str(value)[-1:].isdigit() else value)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="vegasctl", description="Watch, choose and mend the TCP Vegas family's algorithms.",
        epilog="Exit status: 1 if doctor found a problem or a run of compare failed, "
               "2 on an error.")
    top.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, summary: str, more: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=more)
        command.set_defaults(command=name)
        return command

    show = add("status", "show the default, what is loaded, and its flows",
               "Window is in packets, and Delta is how many of them wait in queues. "
               "Flows are those of this network namespace.")
    show.add_argument("--watch", nargs="?", const=1, metavar="SECONDS",
                      type=option(within(_seconds, "0.1s", "60min")),
                      help="repeat until interrupted, fitted to the terminal "
                           "(default: every second)")
    show.add_argument("--json", action="store_true", help="print one line of JSON each time")

    use = add("use", "make an algorithm the default",
              "Loads it if need be. It reaches new connections at once, those that running "
              "servers accept included. Open connections keep the one they have. Needs root.")
    use.add_argument("algorithm", metavar="NAME[:KEY=VALUE,...]")
    use.add_argument("parameters", nargs="*", default=[], metavar="KEY=VALUE",
                     help="the parameters may also follow, as they do for modprobe")
    use.add_argument("--persist", action="store_true",
                     help=f"keep both across reboots, through {records.PERSISTENT}")
    use.add_argument("--bpf", action="store_true",
                     help="load its BPF form, not its module; doing so again upgrades it")

    undo = add("revert", "undo what 'use' did",
               "Undoes every use since the last revert, persistent or not, and stops a trial. "
               "What something else has changed since is left as it is. Needs root.")
    undo.add_argument("--family", action="store_true",
                      help="only if one of the modules was chosen, as when removing them")
    undo.add_argument("--bpf", action="store_true",
                      help="only if a BPF form was chosen, as when removing those")

    runs = add("compare", "send to your iperf3 server with each algorithm in turn",
               "Each run fills the path from here to the host, where 'iperf3 --server' must be "
               "running. Only this end, the sender, needs the algorithms.")
    runs.add_argument("host")
    runs.add_argument("algorithm", nargs="*", default=[], metavar="NAME[:KEY=VALUE,...]",
                      help="default: the current one, and the family without rovegas")
    runs.add_argument("--port", type=option(whole(1, 65535)), default=5201,
                      help="default: %(default)s")
    runs.add_argument("--time", type=option(whole(1, 3600)), default=10, metavar="SECONDS",
                      help="of each run (default: %(default)s)")
    runs.add_argument("--repeats", type=option(whole(1, 100)), default=1, metavar="N",
                      help="runs of each, shown by their median and range (default: %(default)s)")
    runs.add_argument("--json", action="store_true", help="print JSON, not a table")
    runs.add_argument("--bpf", action="store_true",
                      help="run the family as BPF (default: only where a module will not load)")

    trial.add_to(add("trial", "try an algorithm on a share of real connections",
                     "Gives it to some of the clients, measures them beside the rest, and says "
                     "whether it is better."))

    export = add("metrics", "print figures for Prometheus",
                 "By algorithm for this network namespace's open connections, and by group too "
                 "for a trial.")
    export.add_argument("--listen", type=option(metrics.address), metavar="[ADDRESS:]PORT",
                        help=f"serve them at /metrics instead (default: on {metrics.LOOPBACK})")

    add("doctor", "say why an algorithm will not build or load, and what to do",
        "As root, it also loads each installed module and BPF object, and unloads it again.")
    add("boot", "load the BPF form that 'use --persist' chose", "systemd runs this at each boot.")
    return top


def _setting(word: str, *pairs: str) -> Setting:
    try:
        return algorithms.read(word + ("," if ":" in word else ":") * bool(pairs) + ",".join(pairs))
    except ValueError as problem:
        raise LabError(problem) from None


def _dispatch(args: argparse.Namespace) -> bool:
    if args.command == "compare":
        return compare.compare(args.host, args.port, args.time, list(map(_setting, args.algorithm)),
                               args.repeats, args.json, args.bpf)
    if args.command == "doctor":
        return doctor.examine()
    if args.command == "status":
        status.show(args.json, args.watch)
    elif args.command == "use":
        choice.use(_setting(args.algorithm, *args.parameters), args.persist, args.bpf)
    elif args.command == "trial":
        trial.run(args)
    elif args.command == "metrics":
        metrics.show(args.listen)
    elif args.command == "boot":
        boot.load()
    else:
        choice.revert(args.family, args.bpf)
    return True


def main(argv: list[str] | None = None) -> int:
    args = arguments.parse(parser(), argv)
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

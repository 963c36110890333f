# SPDX-License-Identifier: GPL-2.0-only
"""The command line of vegasctl trial."""
from __future__ import annotations

import argparse
import ipaddress
import re
import secrets
from typing import Callable, TypeVar

from ... import LabError
from ...common import algorithms, units
from ...common.arguments import option
from ...common.fields import one_of, whole, within
from . import control, report, supervisor
from .counts import BUCKETS
from .figures import FIGURES
from .program import MOST_PREFIXES
from .state import Margin, Plan

T = TypeVar("T")
USUAL_SHARE = 0.05
# So that any reader of JSON keeps all of it
SEED_BITS = 53
IPV4_MAPPED_BITS = 96


def share(value: object) -> float:
    buckets = within(units.percent, "0%", "100%")(value) * BUCKETS
    if abs(buckets - round(buckets)) > 1e-6:
        raise ValueError(f"{value!r} is not a multiple of {report.percent(1 / BUCKETS)}")
    return round(buckets) / BUCKETS


def prefix(value: object) -> str:
    """The program takes an IPv4 client for one, even on an IPv6 socket."""
    try:
        network = ipaddress.ip_network(str(value).strip(), strict=False)
    except ValueError:
        raise ValueError(f"cannot read {value!r}; write an address, or a prefix like "
                         "192.0.2.0/24 or 2001:db8::/32") from None
    if mapped := getattr(network.network_address, "ipv4_mapped", None):
        return f"{mapped}/{network.prefixlen - IPV4_MAPPED_BITS}"
    return str(network)


def limit(value: object) -> tuple[str, Margin]:
    if not (found := re.fullmatch(r"\s*([A-Za-z_-]+)\s*[=:>\s]\s*(\S.*?)\s*", str(value))):
        raise ValueError(f"cannot read {value!r}; write it like rate=10% or delay=20ms")
    key, amount = one_of(FIGURES)(found[1].replace("-", "_")), found[2]
    if key == "delay" and amount[-1].isalpha():
        return key, Margin(units.seconds(amount), True)
    if units.percent(amount) >= 1 and FIGURES[key].is_rate:
        raise ValueError(f"a rate cannot fall by more than {amount}")
    return key, Margin(units.percent(amount))


def _several(read: Callable[[object], T]) -> Callable[[str], list[T]]:
    return option(lambda value: list(map(read, str(value).split(","))))


def _sharing(command: argparse._ActionsContainer, more: str = "") -> None:
    command.add_argument("--share", type=option(share), metavar="PERCENT",
                         help=f"of the clients, by address, from 0%% to 100%%{more}")


def _guarding(command: argparse.ArgumentParser) -> None:
    command.add_argument("--stop-if", type=_several(limit), action="extend", default=[],
                         metavar="FIGURE=MARGIN",
                         help="stop once it is surely worse by that much, as in rate=10%% or "
                              f"delay=20ms; the figures are {', '.join(FIGURES)}")
    command.add_argument("--for", type=option(within(units.duration, "1s", "1000d")),
                         dest="duration", metavar="TIME", help="stop this long from now, as in 24h")


def add_to(trial: argparse.ArgumentParser) -> None:
    steps = trial.add_subparsers(required=True, metavar="STEP")

    def add(name: str, summary: str, more: str) -> argparse.ArgumentParser:
        step = steps.add_parser(name, help=summary, description=more)
        step.set_defaults(command="trial", step=name)
        return step

    start = add("start", "give an algorithm to a share of new connections",
                "Nothing restarts, and the default stays. With no unit or cgroup, it takes in "
                "this whole network namespace. --port and --to narrow either. Needs root.")
    start.add_argument("algorithm", metavar="NAME[:KEY=VALUE,...]")
    split = start.add_mutually_exclusive_group()
    _sharing(split, f" (default: {report.percent(USUAL_SHARE)}%)")
    split.add_argument("--switchback", type=option(within(units.duration, "1s", "1d")),
                       metavar="TIME", help="give it to all clients in half of the periods of "
                                            "this length, for a bottleneck that all share")
    where = start.add_mutually_exclusive_group()
    where.add_argument("--unit", help="only this systemd unit's connections")
    where.add_argument("--cgroup", metavar="PATH", help="only this cgroup's, and those below it")
    start.add_argument("--port", type=_several(whole(1, 65535)), action="extend", default=[],
                       help="only those accepted on this port, or made to it; may be repeated")
    start.add_argument("--to", type=_several(prefix), action="extend", default=[],
                       metavar="PREFIX", help="only those with a peer in it; may be repeated")
    _guarding(start)
    start.add_argument("--seed", type=option(whole(0, 2**SEED_BITS)), metavar="N",
                       help="hosts with one seed put a client in the same group (default: random)")
    start.add_argument("--bpf", action="store_true",
                       help="load its BPF form (default: only if its module will not load)")

    show = add("report", "set the two groups side by side",
               "Of the running trial, or else of the last.")
    show.add_argument("--json", action="store_true", help="print JSON, not a table")

    change = add("set", "change the share, the guard or the end",
                 "A larger share keeps the clients that it had. The comparison then begins anew. "
                 "Needs root.")
    _sharing(change)
    _guarding(change)

    add("stop", "end the trial", "Open connections keep their algorithm. Needs root.")
    add("supervise", "hold the trial's program, and count", "Only start runs this.")


def _plan(args: argparse.Namespace) -> Plan:
    try:
        setting = algorithms.read(args.algorithm)
    except ValueError as problem:
        raise LabError(problem) from None
    if "" in (args.unit, args.cgroup):
        raise LabError("--unit and --cgroup need a name; leave them out to reach every service")
    if len(to := list(dict.fromkeys(args.to))) > MOST_PREFIXES:
        raise LabError(f"--to takes at most {MOST_PREFIXES} prefixes")
    return Plan(setting.name, setting.parameters, args.bpf, unit=args.unit or "",
                cgroup=args.cgroup or "", ports=sorted(set(args.port)), to=to,
                share=USUAL_SHARE if args.share is None and not args.switchback else args.share,
                switchback=args.switchback, stop_if=dict(args.stop_if), duration=args.duration,
                seed=secrets.randbits(SEED_BITS) if args.seed is None else args.seed)


def run(args: argparse.Namespace) -> None:
    if args.step == "start":
        control.start(_plan(args))
    elif args.step == "report":
        report.show(args.json)
    elif args.step == "set":
        given = {"share": args.share, "stop_if": dict(args.stop_if) or None,
                 "duration": args.duration}
        if not (changes := {key: value for key, value in given.items() if value is not None}):
            raise LabError("say what to change, with --share, --stop-if or --for")
        control.change(changes)
    elif args.step == "stop":
        control.stop()
    else:
        supervisor.main()

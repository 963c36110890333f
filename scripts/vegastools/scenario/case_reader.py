# SPDX-License-Identifier: GPL-2.0-only
"""From one case's table, its variables filled in, to a Case. docs/scenarios.md is the reference."""
from dataclasses import replace
from typing import Any, Callable

from ..common import algorithms, units
from ..common.fields import Json, Table, boolean, listed, one_of, text, whole, within
from .case import Case, Change, Direction, Flow, Hosts, Link, Route, Traffic

MAX_FLOWS = 256
MAX_GROUPS = 32
MAX_LINKS = 16
MAX_CHANGES = 1000
MAX_BUFFER = 1_000_000

CASE_KEYS = ("topology", "duration", "conditions", "estimator", "trace", "hosts", "link", "flow",
             "traffic", "change", "parameters", "until_full", "measure_cpu")
ROUTE_KEYS = ("from", "to", "start", "stop")
QUEUES = ("fifo", "fq_codel", "codel", "pie", "sfq", "aqt")

TIME = within(units.seconds, "0s", "3600s")
DELAY = within(units.seconds, "0s", "10s")
RATE = within(units.rate, "1kbit", "10gbit")
CHANCE = within(units.percent, "0%", "100%")


def _bytes(least: str, most: str) -> Callable[[object], int]:
    return lambda value: round(within(units.size, least, most)(value))


def _slot(value: object) -> tuple[float, float]:
    times = [DELAY(item) for item in listed(value)]
    if len(times) != 2 or not 0 < times[0] <= times[1]:
        raise ValueError('give the shortest and the longest wait, like ["1ms", "8ms"]')
    return times[0], times[1]


DIRECTION: dict[str, Callable[[object], Any]] = {
    "rate": RATE, "delay": DELAY, "queue": one_of(QUEUES), "loss": CHANCE, "jitter": DELAY,
    "reorder": CHANCE, "slot": _slot, "policer": RATE}
DIRECTION_KEYS = (*DIRECTION, "buffer")
LINK_KEYS = (*DIRECTION_KEYS, "rtt", "reverse")

HOSTS: dict[str, Callable[[object], Any]] = {
    "packet": _bytes("256B", "9014B"), "initial_window": whole(1, 1000),
    "send_buffer": _bytes("8kB", "500MB"),
    **dict.fromkeys(("quickack", "small_writes", "offload", "sack", "ecn", "ipv6"), boolean)}
CONDITIONS = {"linux": Hosts(),
              "paper": Hosts(packet=1000, initial_window=2, quickack=True, small_writes=True)}


def _given(table: Table, readers: dict[str, Callable[[object], Any]]) -> Json:
    return {key: table.need(key, read) for key, read in readers.items() if key in table}


def _direction(table: Table, old: Direction, rtt: float, hosts: Hosts) -> Direction:
    way = replace(old, **_given(table, DIRECTION))
    for key in ("buffer", "queue"):
        if key in table and not way.rate:
            raise table.error(key, "nothing queues without a rate; add one")
    for key in ("jitter", "reorder"):
        if getattr(way, key) and not way.delay:
            raise table.error(key, "needs a delay to act on; give the link delay, not rtt")
    path = way.rate * rtt / 8 / hosts.packet
    packets = table.get("buffer", lambda value: units.buffer(value, path), way.buffer)
    if not 0 < packets <= MAX_BUFFER:
        raise table.error("buffer", f"is outside the limits, 1 to {MAX_BUFFER} packets")
    return replace(way, buffer=max(round(packets), 1))


def _link(table: Table, old: Link, hosts: Hosts) -> Link:
    """Keys describe the forward direction. The reverse shares only its delay."""
    back = table.table("reverse", DIRECTION_KEYS)
    if "rtt" in table and ("delay" in table or "delay" in back):
        raise table.error("rtt", "give rtt or delay (one way), not both")
    there = table.get("delay", DELAY, old.forward.delay)
    home = back.get("delay", DELAY, table.get("delay", DELAY, old.reverse.delay))
    if "rtt" in table:
        # A sender cannot tell where the delay lies, and one delay line runs faster than two.
        there, home = 0, table.need("rtt", DELAY)
    return Link(_direction(table, replace(old.forward, delay=there), there + home, hosts),
                _direction(back, replace(old.reverse, delay=home), there + home, hosts))


def _changes(top: Table, links: list[Link], hosts: Hosts, duration: float) -> list[Change]:
    tables = top.tables("change", ("at", "link", *LINK_KEYS))
    if len(tables) > (MAX_CHANGES if links else 0):
        raise top.error("change", f"the limit is {MAX_CHANGES}, and they need a link")
    links, changes = list(links), []
    for table in sorted(tables, key=lambda table: table.need("at", TIME)):
        at, index = table.need("at", TIME), table.get("link", whole(1, len(links)), 1) - 1
        if at >= duration:
            raise table.error("at", "is not before the end; raise duration")
        old, new = links[index], _link(table, links[index], hosts)
        for before, after in ((old.forward, new.forward), (old.reverse, new.reverse)):
            if before.queue != after.queue or bool(before.rate) != bool(after.rate):
                raise table.error("at", "a change cannot add a queue or alter its kind; "
                                        "give the link its rate and queue from the start")
        links[index] = new
        changes.append(Change(at, index, new))
    return changes


def _route(table: Table, links: list[Link], duration: float) -> Route:
    routers = max(len(links), 1) + 1
    route = Route(table.get("from", whole(1, routers), 1) - 1,
                  table.get("to", whole(1, routers), routers) - 1,
                  table.get("start", TIME, 0), min(table.get("stop", TIME, duration), duration))
    if route.source == route.sink:
        raise table.error("to", "is the same router as from; set both")
    if route.start >= route.stop:
        raise table.error("start", "is not before stop and the end; lower it or raise duration")
    return route


def _flow(table: Table, number: int, links: list[Link], duration: float) -> Flow:
    route = _route(table, links, duration)
    least = route.rtt(links)
    extra = table.get("rtt", DELAY, least) - least
    if extra < -1e-9 or (extra and not links):
        raise table.error("rtt", f"needs links, and at least their {units.show_seconds(least)}")
    for key, needs in (("pause", "size"), ("random", "pause")):
        if key in table and needs not in table:
            raise table.error(key, f"needs {needs}; add it")
    return Flow(table.get("name", text, f"flow{number}"),
                table.need("algorithm", one_of(algorithms.ALL)), route,
                table.get("count", whole(1, MAX_FLOWS), 1), round(extra, 9),
                table.get("size", _bytes("1B", "1000GB"), None), table.get("pause", TIME, None),
                table.get("random", boolean, False))


def _flows(top: Table, links: list[Link], duration: float) -> list[Flow]:
    keys = ("name", "algorithm", "count", "rtt", "size", "pause", "random", *ROUTE_KEYS)
    flows = [_flow(table, number, links, duration)
             for number, table in enumerate(top.tables("flow", keys), 1)]
    if not flows:
        raise top.error("flow", "missing; add a [[flow]] with an algorithm")
    if len(flows) > MAX_GROUPS or sum(flow.count for flow in flows) > MAX_FLOWS:
        raise top.error("flow", f"the limit is {MAX_FLOWS} flows in {MAX_GROUPS} tables")
    if len({flow.name for flow in flows}) < len(flows):
        raise top.error("flow", "two have the same name; rename one")
    return flows


def _traffic(top: Table, links: list[Link], duration: float) -> list[Traffic]:
    tables = top.tables("traffic", ("rate", "on", "off", *ROUTE_KEYS))
    if len(tables) > (MAX_GROUPS if links else 0):
        raise top.error("traffic", f"the limit is {MAX_GROUPS}, and they need a link")
    spell = within(units.seconds, "1ms", "3600s")
    for table in tables:
        if ("on" in table) != ("off" in table):
            raise table.error("on", "give both on and off, or neither")
    return [Traffic(_route(table, links, duration), table.need("rate", RATE),
                    table.get("on", spell, duration), table.get("off", TIME, 0))
            for table in tables]


def _parameters(top: Table, flows: list[Flow]) -> dict[str, dict[str, str]]:
    """Those of the algorithms in use; a sweep may name others."""
    tables = top.table("parameters", algorithms.OURS)
    estimator = _given(top, {"estimator": algorithms.ESTIMATOR})
    result = {}
    for name, own in algorithms.OURS.items():
        readers = own | {"estimator": algorithms.ESTIMATOR}
        table = tables.table(name, readers)
        values = estimator | _given(table, readers)
        alpha, beta = values.get("alpha", 0), values.get("beta", 0)
        if bool(alpha) != bool(beta) or alpha > beta:
            raise table.error("alpha", "give alpha and beta together, with alpha at most beta")
        if any(flow.algorithm == name for flow in flows):
            result[name] = {key: str(value) for key, value in values.items()}
    return result


def parse_case(data: Json) -> Case:
    top = Table(data, CASE_KEYS)
    duration = top.need("duration", within(units.seconds, "100ms", "3600s"))
    hosts = replace(CONDITIONS[top.get("conditions", one_of(CONDITIONS), "linux")],
                    **_given(top.table("hosts", HOSTS), HOSTS))
    if hosts.ipv6 and hosts.packet < 1294:
        raise top.error("hosts.packet", 'IPv6 needs at least "1294B"')
    links = [_link(table, Link(Direction(), Direction()), hosts)
             for table in top.tables("link", LINK_KEYS)]
    counts = {"dumbbell": (1, 1), "chain": (1, MAX_LINKS), "veth": (0, 0), "loopback": (0, 0)}
    topology = top.get("topology", one_of(counts), "chain" if len(links) > 1 else "dumbbell")
    least, most = counts[topology]
    if not least <= len(links) <= most:
        wanted = f"{least} to {most}" if least < most else most
        raise top.error("link", f"a {topology} takes {wanted} [[link]], not {len(links)}")
    flows = _flows(top, links, duration)
    return Case(topology, duration, hosts, links, flows, _traffic(top, links, duration),
                _changes(top, links, hosts, duration), _parameters(top, flows),
                top.get("trace", boolean, True), top.get("until_full", boolean, False),
                top.get("measure_cpu", boolean, False))

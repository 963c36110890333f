# SPDX-License-Identifier: GPL-2.0-only
"""A case's [[link]] and [[change]] tables."""
import itertools
from dataclasses import replace
from typing import Any, Callable

from .. import LabError
from ..common import units
from ..common.fields import Table, boolean, listed, one_of, whole, within
from . import queues
from .case import ETHERNET_HEADER, Change, Direction, Hosts, Link
from .limits import CHANCE, DELAY, MAX_BUFFER, MAX_CHANGES, OFFSET, RATE, TIME, size
from .stretches import Source, Stretch, Wanted
from .throughput import Hints

# Seconds at the policer's rate. tc cannot express much more.
LONGEST_BUCKET = 60


def _slot(value: object) -> tuple[float, float]:
    times = [DELAY(item) for item in listed(value)]
    if len(times) != 2 or not 0 < times[0] <= times[1]:
        raise ValueError('give the shortest and the longest wait, like ["1ms", "8ms"]')
    return times[0], times[1]


def file_name(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError(f"{value!r} should be a file's name, in quotes")
    return value.strip()


def _hint(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, (str, int)) or not str(value).strip():
        raise ValueError(f"{value!r} should be text in quotes, or a column's number")
    return str(value).strip()


DIRECTION: dict[str, Callable[[object], Any]] = {
    "rate": RATE, "delay": DELAY, "loss": CHANCE, "jitter": DELAY,
    "loss_burst": within(units.number, "1", "1000"),
    "reorder": CHANCE, "slot": _slot, "policer": RATE, "policer_bucket": size("256B", "1GB"),
    "service": one_of(("even", "poisson")), "mark": CHANCE, "in_order": boolean,
    "mtu": size("256B", "9000B")}
DIRECTION_KEYS = (*DIRECTION, "buffer", "queue")
CHANGING_KEYS = (*DIRECTION_KEYS, "rtt", "reverse")
HINT_KEYS = ("replay_column", "replay_unit")
LINK_KEYS = (*CHANGING_KEYS, "name", "replay", *HINT_KEYS, "replay_delay", "replay_from",
             "replay_to")


def _check(table: Table, way: Direction, hosts: Hosts) -> None:
    for key in ("rate", "service"):
        if key in table and way.replay:
            raise table.error(key, "the recording sets the rate; give one or the other")
    for key in ("buffer", "queue", "service"):
        if key in table and not way.rate:
            raise table.error(key, "nothing queues without a rate; add one")
    for key in ("jitter", "reorder"):
        if getattr(way, key) and not way.delay:
            raise table.error(key, "needs a delay to act on; give the link delay, not rtt")
    if "loss_burst" in table and way.loss_burst > 1 and not way.loss:
        raise table.error("loss_burst", "needs loss, the fraction of all packets; add it")
    if way.mtu and not (1280 if hosts.ipv6 else 0) <= way.mtu <= hosts.packet - ETHERNET_HEADER:
        raise table.error("mtu", "must not be above the hosts' own, nor below 1280B with IPv6")
    if way.policer_bucket and not way.policer:
        raise table.error("policer_bucket", "needs policer; add it")
    if way.policer_bucket and not (
            hosts.packet <= way.policer_bucket <= LONGEST_BUCKET * way.policer / 8):
        raise table.error("policer_bucket", "is outside the limits, a full packet to "
                                            f"{LONGEST_BUCKET} s at the policer's rate")


def _direction(table: Table, old: Direction, rtt: float, hosts: Hosts) -> Direction:
    queue, settings = table.get("queue", queues.read, (old.queue, old.queue_settings))
    way = replace(old, queue=queue, queue_settings=settings, **table.given(DIRECTION))
    _check(table, way, hosts)
    path = way.rate * rtt / 8 / hosts.packet
    packets = table.get("buffer", lambda value: units.buffer(value, path, hosts.packet), way.buffer)
    if not 0 < packets <= MAX_BUFFER:
        raise table.error("buffer", f"is outside the limits, 1 to {MAX_BUFFER} packets")
    return replace(way, buffer=max(round(packets), 1))


def _link(table: Table, back: Table, old: Link, hosts: Hosts) -> Link:
    """Keys describe the forward direction. The reverse shares only its delay."""
    if "rtt" in table and ("delay" in table or "delay" in back):
        raise table.error("rtt", "give rtt or delay (one way), not both")
    there = table.get("delay", DELAY, old.forward.delay)
    home = back.get("delay", DELAY, table.get("delay", DELAY, old.reverse.delay))
    if "rtt" in table:
        # A sender cannot tell where the delay lies, and one delay line runs faster than two.
        there, home = 0, table.need("rtt", DELAY)
    recorded = old.forward.replay_delay
    rtt = there + home + (2 * recorded.mean / 1000 if recorded else 0)
    return Link(_direction(table, replace(old.forward, delay=there), rtt, hosts),
                _direction(back, replace(old.reverse, delay=home), rtt, hosts))


def _recorded(table: Table, back: Table, duration: float, source: Source) -> Link:
    """The link as its recordings alone would make it."""
    start, end = (table.get(key, lambda value: round(OFFSET(value) * 1000), None)
                  for key in ("replay_from", "replay_to"))
    if end is not None and end <= (start or 0):
        raise table.error("replay_to", "is not after the stretch's start")

    def stretch(where: Table, key: str) -> Stretch | None:
        if not (name := where.get(key, file_name, None)):
            return None
        is_delay = key == "replay_delay"
        column, unit = ("" if is_delay else where.get(each, _hint, "") for each in HINT_KEYS)
        try:
            return source(Wanted(name, is_delay, start or 0, end, round(duration * 1000),
                                 Hints(column, unit, where is back)))
        except LabError as error:
            raise where.error(key, str(error)) from None

    for way, key in itertools.product((table, back), HINT_KEYS):
        if key in way and "replay" not in way:
            raise way.error(key, "needs a log of throughput; add "
                                 + ("reverse.replay" if way is back else "replay"))
    delay, rates = stretch(table, "replay_delay"), [stretch(way, "replay") for way in (table, back)]
    for key in ("replay_from", "replay_to"):
        if key in table and not delay and not any(rates):
            raise table.error(key, "needs a recording; add replay")
    return Link(*(Direction(rate=each.rate() if each else 0, replay=each, replay_delay=delay)
                  for each in rates))


def read_links(top: Table, hosts: Hosts, duration: float, source: Source) -> list[Link]:
    links = []
    for table in top.tables("link", LINK_KEYS):
        back = table.table("reverse", (*DIRECTION_KEYS, "replay", *HINT_KEYS))
        links.append(_link(table, back, _recorded(table, back, duration, source), hosts))
    return links


def _kind(way: Direction) -> tuple[object, ...]:
    return way.queue, way.queue_settings, way.service, bool(way.rate)


def read_changes(top: Table, links: list[Link], hosts: Hosts, duration: float) -> list[Change]:
    tables = top.tables("change", ("at", "link", *CHANGING_KEYS))
    if len(tables) > (MAX_CHANGES if links else 0):
        raise top.error("change", f"the limit is {MAX_CHANGES}, and they need a link")
    links, changes = list(links), []
    for table in sorted(tables, key=lambda table: table.need("at", TIME)):
        at, index = table.need("at", TIME), table.get("link", whole(1, len(links)), 1) - 1
        if at >= duration:
            raise table.error("at", "is not before the end; raise duration")
        old = links[index]
        new = links[index] = _link(table, table.table("reverse", DIRECTION_KEYS), old, hosts)
        if _kind(old.forward) != _kind(new.forward) or _kind(old.reverse) != _kind(new.reverse):
            raise table.error("at", "a change cannot add a queue or alter its kind; "
                                    "give the link its rate and queue from the start")
        changes.append(Change(at, index, new))
    return changes

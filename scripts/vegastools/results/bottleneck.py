# SPDX-License-Identifier: GPL-2.0-only
"""The queue that is measured: a chosen one, or that of the slowest link on a flow's way, which a
[change] may move from one link to another.
"""
import itertools
import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Iterator

from ..scenario import link_choice, queues
from ..scenario.case import ETHERNET_HEADER, Direction, Flow
from ..scenario.link_choice import Hop
from .record import Record
from .series import Series

COUNTERS = ("bytes", "drops")


@dataclass(frozen=True)
class Spell:
    """A time between two changes, and the bottleneck during it."""
    start: float
    end: float
    # The link's number and the direction, as a record has them
    key: tuple[str, str]
    way: Direction
    queue: Series

    def offered(self, start: float, end: float) -> float:
        """The bytes that the link could have carried, in the part of this time that is ours."""
        start, end = max(start, self.start, 0), min(end, self.end)
        if start >= end:
            return 0
        if self.way.varies:
            return self.queue.gain("capacity", start, end)
        return self.way.rate / 8 * (end - start)


class Bottleneck:
    def __init__(self, record: Record, flow: Flow, link: Hop | None = None) -> None:
        self.record, self.flow, self.case, self.link = record, flow, record.case, link
        edges = [-math.inf, *sorted({change.at for change in self.case.changes}), math.inf]
        self.spells = [self._spell(start, end) for start, end in itertools.pairwise(edges)]

    def _spell(self, start: float, end: float) -> Spell:
        hop = self.link or link_choice.slowest(self.flow, self.case, start)
        key = str(hop.number), hop.direction
        return Spell(start, end, key, hop.way(self.case, start),
                     self.record.queues.get(key, Series()))

    def rate(self, time: float) -> float:
        """Within any policer, or 0 if there is no limit."""
        if not self.link:
            return self.case.rate(self.flow, time)
        way = self.link.way(self.case, time)
        return min(filter(None, (way.rate, way.policer)), default=0)

    @cached_property
    def queue(self) -> Series:
        """Each spell's samples in turn. The counters run on, and capacity is one of them."""
        joined, before = Series(), dict.fromkeys((*COUNTERS, "capacity"), 0.0)
        for spell in self.spells:
            own = spell.queue
            for index in range(bisect_left(own.time, spell.start),
                               bisect_left(own.time, spell.end)):
                time = own.time[index]
                for column in ("time", "queue", "backlog"):
                    joined[column].extend(own[column][index:index + 1])
                for column in COUNTERS:
                    joined[column].append(before[column] + own[column][index]
                                          - own.at(column, spell.start))
                joined["capacity"].append(before["capacity"] + spell.offered(0, time))
            for column in COUNTERS:
                before[column] += own.gain(column, spell.start, spell.end)
            before["capacity"] += spell.offered(0, self.record.end)
        return joined

    def frame_bits(self, start: float, end: float) -> float:
        """What the path could have carried, with Ethernet headers, and within any policer."""
        packet, total = self.case.hosts.packet, 0.0
        for spell in self.spells:
            rate = self.rate(spell.start)
            if spell.way.varies and rate == spell.way.rate:
                total += 8 * spell.offered(start, end) * packet / (packet - ETHERNET_HEADER)
            else:
                total += rate * max(min(end, spell.end) - max(start, spell.start), 0)
        return total

    def _time_to_carry(self, index: int) -> float | None:
        """How long the link took over the backlog of this sample."""
        time, capacity = self.queue.time, self.queue["capacity"]
        goal = capacity[index] + self.queue["backlog"][index]
        if (after := bisect_left(capacity, goal, index)) in (index, len(capacity)):
            return 0 if after == index else None
        share = (capacity[after] - goal) / (capacity[after] - capacity[after - 1])
        return time[after] - share * (time[after] - time[after - 1]) - time[index]

    def _sampled_waits(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        """A sample's backlog stands for all the packets that joined since the one before."""
        queue = self.queue
        if len(queue["backlog"]) < len(queue.time):
            return
        for index in range(max(bisect_left(queue.time, start), 1), bisect_left(queue.time, end)):
            joined = sum(queue[column][index] - queue[column][index - 1]
                         for column in ("bytes", "backlog"))
            if joined > 0 and (wait := self._time_to_carry(index)) is not None:
                yield wait, joined / self.case.hosts.packet

    def waits(self, start: float, end: float) -> list[tuple[float, float]]:
        """Times in the queue, each with its number of packets, or nothing if they are unknown."""
        shared = self.case.is_shared()
        found: list[tuple[float, float]] = []
        for spell in self.spells:
            first, last = max(start, spell.start), min(end + 1e-9, spell.end)
            if first >= last:
                continue
            if timed := self.record.waits.get(spell.key):
                rows = slice(bisect_left(timed.time, first), bisect_left(timed.time, last))
                found += zip((wait / 1e6 for wait in timed["wait_us"][rows]),
                             timed["packets"][rows])
            elif shared and spell.way.queue in queues.PER_FLOW:
                return []
            else:
                found += self._sampled_waits(first, last)
        return found

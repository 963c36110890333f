# SPDX-License-Identifier: GPL-2.0-only
"""The part of a record that a metric measures."""
import math
from dataclasses import dataclass
from functools import cached_property

from ..scenario.link_choice import Hop, hops
from .bottleneck import Bottleneck
from .record import Record


@dataclass
class View:
    """Some of a record's connections, over part of its time."""
    record: Record
    names: list[str] | None = None
    start: float = 0
    end: float = math.inf
    # The queue to measure in place of the bottleneck's
    link: Hop | None = None

    def __post_init__(self) -> None:
        self.case = self.record.case
        self.connections = [each for each in self.record.connections
                            if self.names is None or each.flow.name in self.names]
        if self.link:
            # If none crosses it, it holds ACKs or other traffic, and they only set the time.
            self.connections = [each for each in self.connections
                                if self.link in hops(each.flow, self.case)] or self.connections
        self.start = max(self.start, min(each.began for each in self.connections))
        self.end = min(self.end, self.record.end, max(each.ended for each in self.connections))

    def gains(self, column: str) -> list[float]:
        """Samples lag the ends of a transfer, so its counters are taken from further out."""
        return [each.samples.gain(column, self.start if self.start > each.began else
                                  each.began if each.flow.warm_up else -1,
                                  self.end if self.end < each.ended else math.inf)
                for each in self.connections]

    def values(self, column: str, traced: bool = False) -> list[float]:
        return [value for each in self.connections
                for value in (each.rounds if traced else each.samples).between(
                    column, max(self.start, each.began), self.end)]

    @cached_property
    def bottleneck(self) -> Bottleneck:
        """That of the first connection, unless a link is chosen."""
        return Bottleneck(self.record, self.connections[0].flow, self.link)

    @cached_property
    def waits(self) -> list[tuple[float, float]]:
        return sorted(self.bottleneck.waits(self.start, self.end))

    def total_window(self) -> list[tuple[float, float]]:
        totals: dict[float, float] = {}
        for each in self.connections:
            for time, cwnd in zip(each.samples.time, each.samples["cwnd"]):
                if self.start <= time <= self.end:
                    totals[time] = totals.get(time, 0) + cwnd
        return sorted(totals.items())

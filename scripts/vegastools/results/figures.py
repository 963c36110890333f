# SPDX-License-Identifier: GPL-2.0-only
"""One figure from many cases: the median over repeats, a mean of those, or a ratio of means."""
import itertools
import math
import statistics
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Callable

from ..scenario.measures import Measure
from ..scenario.sweep import Point, key_of
from . import intervals, metrics
from .record import Record

# The repeats of a point
Records = Callable[[Point], list[Record]]
# For each point that is averaged, the value in each repeat
Samples = list[list[float | None]]


def view(measure: Measure, record: Record) -> metrics.View:
    return metrics.View(record, None if measure.flows is None else list(measure.flows),
                        measure.start, measure.end, measure.link)


def _mean_of_medians(samples: Samples) -> float | None:
    medians = []
    for values in samples:
        if not values or None in values:
            return None
        medians.append(statistics.median(value or 0 for value in values))
    return None if math.inf in medians else statistics.fmean(medians)


@dataclass
class Figure:
    own: Samples
    # Of each rival; the one that measures highest counts.
    rivals: list[Samples]

    @property
    def repeats(self) -> int:
        """The fewest that any of its cases has, which is 0 until all have run."""
        return min(map(len, itertools.chain(self.own, *self.rivals)))

    @cached_property
    def top(self) -> float | None:
        return _mean_of_medians(self.own)

    @cached_property
    def bottom(self) -> float | None:
        found = list(map(_mean_of_medians, self.rivals))
        return None if None in found else max((each or 0 for each in found), default=None)

    @property
    def value(self) -> float | None:
        if not self.rivals or self.top is None:
            return self.top
        return self.top / self.bottom if self.bottom else 1 if self.bottom == self.top else None

    def runs(self) -> list["Figure"]:
        """The figure of each repeat alone. Rivals meet seed for seed."""
        def one(samples: Samples, number: int) -> Samples:
            return [[values[number % len(values)]] for values in samples]

        return [Figure(one(self.own, number), [one(rival, number) for rival in self.rivals])
                for number in range(max(map(len, self.own)))]

    def interval(self) -> intervals.Interval | None:
        if self.value is None:
            return None
        samples = [[value or 0 for value in values]
                   for values in itertools.chain(self.own, *self.rivals)]
        if len(samples) == 1:
            return intervals.of_median(samples[0])

        def combine(medians: Any) -> Any:
            means = medians.reshape(1 + len(self.rivals), len(self.own), *medians.shape[1:]).mean(1)
            return intervals.ratio(means[0], means[1:].max(0)) if self.rivals else means[0]

        return intervals.of_medians(samples, combine)


class Figures:
    """A scenario's. Each case is measured once, however many rows and plots ask for it."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self._values: dict[tuple[Measure, tuple[str, ...]], list[float | None]] = {}

    def _sample(self, measure: Measure, point: Point) -> list[float | None]:
        if (key := (measure, key_of(point))) not in self._values:
            # A time that never came is longer than any that did.
            missing = math.inf if measure.metric.endswith(("_time", "_rtts")) else None
            values = (metrics.measure(measure.metric, view(measure, record))
                      for record in self.records(point))
            self._values[key] = [missing if value is None else value for value in values]
        return self._values[key]

    def of(self, measure: Measure, points: list[Point], versus: list[list[Point]]) -> Figure:
        own, *rivals = ([self._sample(measure, point) for point in each]
                        for each in (points, *versus))
        return Figure(own, rivals)

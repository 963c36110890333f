# SPDX-License-Identifier: GPL-2.0-only
"""Statistics of times of which some were cut short by the end of a run.

To leave those out would hide the slowest, and to count them as they stand would take a transfer
that had just begun for a quick one. So each hands its weight on to the times that are longer,
which is Kaplan and Meier's estimate. The longest keeps what it is handed, so a figure that rests
on it is a lower bound.
"""
import itertools
from bisect import bisect_left
from typing import Iterable

# A value and its weight, in order of value
Weighted = list[tuple[float, float]]
# Rounding must not move a quantile that lies exactly at a value's edge.
EPSILON = 1e-9


def weigh(times: Iterable[tuple[float, bool]]) -> Weighted:
    """Each time comes with whether it ran to its end. The weights add up to their number."""
    ordered = sorted(times, key=lambda each: (each[0], not each[1]))
    weight, weighted = 1.0, []
    for index, (time, finished) in enumerate(ordered, 1):
        longer = len(ordered) - index
        if finished or not longer:
            weighted.append((time, weight))
        else:
            weight += weight / longer
    return weighted


def mean(values: Weighted) -> float | None:
    total = sum(weight for _, weight in values)
    return sum(value * weight for value, weight in values) / total if values else None


def quantile(fraction: float, values: Weighted) -> float | None:
    """The least value that this fraction of the weight does not exceed."""
    counted = list(itertools.accumulate(weight for _, weight in values))
    return values[bisect_left(counted, (fraction - EPSILON) * counted[-1])][0] if values else None

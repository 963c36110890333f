# SPDX-License-Identifier: GPL-2.0-only
"""Confidence intervals over repeats, for a median and for what is worked out from medians.

Neither method assumes a distribution. scipy takes a second to load, so it is imported only
when there are repeats enough.
"""
import functools
import importlib.util
import math
import warnings
from dataclasses import dataclass
from typing import Any, Callable, Sequence

from ..common.fields import Json

CONFIDENCE = 0.95
# With fewer, even the whole range holds the true median less often than CONFIDENCE.
FEWEST = math.ceil(1 - math.log2(1 - CONFIDENCE))
RESAMPLES = 2000
ORDER, BOOTSTRAP = "order statistics", "percentile bootstrap"


@dataclass(frozen=True)
class Interval:
    """An end is infinite where the repeats set it no limit."""
    low: float
    high: float
    method: str
    confidence: float
    repeats: int

    def as_json(self) -> Json:
        """JSON has no infinity."""
        return {key: None if value == math.inf else value for key, value in vars(self).items()}


@functools.cache
def available() -> bool:
    return importlib.util.find_spec("scipy") is not None


def _stats() -> Any:
    return importlib.import_module("scipy.stats")


def confidence_of_range(repeats: int) -> float:
    """The range misses the true median only if all the repeats fall on one side of it."""
    return 1 - 2 * 0.5 ** repeats


@functools.cache
def _trimmed(repeats: int) -> tuple[int, float]:
    """How many may be left out at each end, and the confidence that then remains."""
    levels = 1 - 2 * _stats().binom.cdf(range(repeats // 2), repeats, 0.5)
    count = int(sum(levels >= CONFIDENCE)) - 1
    return count, float(levels[count])


def of_median(values: Sequence[float]) -> Interval | None:
    """The exact interval between two of the values, which inverts the sign test."""
    if len(values) < FEWEST or not available():
        return None
    ordered, (count, confidence) = sorted(values), _trimmed(len(values))
    return Interval(ordered[count], ordered[-1 - count], ORDER, confidence, len(values))


def of_medians(samples: Sequence[Sequence[float]], combine: Callable[[Any], Any]
               ) -> Interval | None:
    """For a figure that is made of the samples' medians. Combine takes an array with a row of
    medians for each sample, and returns the row of figures.

    Samples of one length are drawn seed for seed, since the cases of one seed met the same
    losses and arrivals. The draws are fixed, so the same results give the same interval.
    """
    repeats = min(map(len, samples))
    if repeats < FEWEST or not available():
        return None
    import numpy
    bootstrap = _stats().bootstrap

    def statistic(*drawn: Any, axis: int) -> Any:
        return combine(numpy.array([numpy.median(each, axis=axis) for each in drawn]))

    # Repeats that are all alike, or that hold infinities, draw warnings and are no fault.
    with warnings.catch_warnings(), numpy.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        low, high = bootstrap(samples, statistic, n_resamples=RESAMPLES, vectorized=True,
                              paired=len(set(map(len, samples))) == 1, method="percentile",
                              confidence_level=CONFIDENCE, random_state=0).confidence_interval
    if not math.isfinite(low):
        return None
    return Interval(float(low), float(high) if math.isfinite(high) else math.inf, BOOTSTRAP,
                    CONFIDENCE, repeats)


def of_ratio(top: Sequence[float], bottom: Sequence[float]) -> Interval | None:
    """For the median of one sample over that of another."""
    return of_medians([top, bottom], lambda medians: ratio(*medians))


def ratio(top: Any, bottom: Any) -> Any:
    """Of arrays. Equals give 1, even if both are 0."""
    import numpy
    return numpy.where(top == bottom, 1, top / bottom)

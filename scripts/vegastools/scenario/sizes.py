# SPDX-License-Identifier: GPL-2.0-only
"""Distributions of the sizes of web transfers, in bytes."""
import math
import re
from array import array
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import Callable

from ..common import settings, units
from ..common.fields import one_of, suggest, within
from .limits import TRANSFER

NORMAL = NormalDist()


@dataclass(frozen=True)
class LogNormal:
    """A draw above max is max."""
    median: float = 25e3
    sigma: float = 1.8
    max: float = 4e6

    def quantile(self, fraction: float) -> float:
        return min(self.median * math.exp(self.sigma * NORMAL.inv_cdf(fraction)), self.max)

    def mean(self) -> float:
        cut = math.log(self.max / self.median) / self.sigma
        return (self.median * math.exp(self.sigma ** 2 / 2) * NORMAL.cdf(cut - self.sigma)
                + self.max * NORMAL.cdf(-cut))


@dataclass(frozen=True)
class Pareto:
    """A draw above max is max."""
    min: float = 10e3
    shape: float = 1.2
    max: float = 4e6

    def quantile(self, fraction: float) -> float:
        return math.exp(min(math.log(self.min) - math.log1p(-fraction) / self.shape,
                            math.log(self.max)))

    def mean(self) -> float:
        """The least size, and the integral of (min / size) ** shape from there to max."""
        span, power = math.log(self.max / self.min), 1 - self.shape
        return self.min * (1 + (math.expm1(power * span) / power if power else span))


@dataclass(frozen=True)
class Tabulated:
    """Points of a cumulative distribution, from the fraction 0 to 1, joined by straight lines."""
    sizes: tuple[float, ...]
    fractions: tuple[float, ...]

    @classmethod
    def of_samples(cls, sizes: list[float]) -> "Tabulated":
        """Each is as likely as any other, and nothing between two of them is drawn."""
        return cls(tuple(size for size in sorted(sizes) for _ in range(2)),
                   tuple((step + 1) // 2 / len(sizes) for step in range(2 * len(sizes))))

    @staticmethod
    @lru_cache(maxsize=16)
    def from_bytes(data: bytes) -> "Tabulated":
        """The cases of a sweep share one."""
        values = array("d", data)
        return Tabulated(tuple(values[:len(values) // 2]), tuple(values[len(values) // 2:]))

    def to_bytes(self) -> bytes:
        return array("d", self.sizes + self.fractions).tobytes()

    def __str__(self) -> str:
        return (f"sizes from {self.sizes[0]:.0f} to {self.sizes[-1]:.0f} bytes, with a median of "
                f"{self.quantile(0.5):.0f} and a mean of {self.mean():.0f}")

    def quantile(self, fraction: float) -> float:
        after = bisect_left(self.fractions, fraction)
        (low, high), (start, end) = (each[after - 1:after + 1]
                                     for each in (self.sizes, self.fractions))
        return low + (high - low) * (fraction - start) / (end - start)

    def mean(self) -> float:
        return self._mean

    @cached_property
    def _mean(self) -> float:
        return sum((low + high) / 2 * (end - start) for low, high, start, end in zip(
            self.sizes, self.sizes[1:], self.fractions, self.fractions[1:]))


Sizes = LogNormal | Pareto | Tabulated

PARAMETERS: dict[str, dict[str, Callable[[object], float]]] = {
    "lognormal": {"median": TRANSFER, "sigma": within(units.number, "0.01", "5"), "max": TRANSFER},
    "pareto": {"min": TRANSFER, "shape": within(units.number, "0.1", "10"), "max": TRANSFER}}


def read(value: object) -> Sizes:
    """A name with its parameters, as in pareto:min=10kB,shape=1.2."""
    setting = settings.split(re.sub(r"(?<=\d) +(?=[a-zA-Z])", "", str(value)))
    if set(setting.name) & set("./"):
        raise ValueError(f"{setting.name!r} looks like a file; give that as sizes_file")
    name, given = one_of(PARAMETERS)(setting.name), {}
    for key, number in setting.parameters.items():
        if key not in PARAMETERS[name]:
            raise ValueError(f"{name} has no {key!r}; {suggest(key, PARAMETERS[name])}")
        try:
            given[key] = PARAMETERS[name][key](number)
        except ValueError as problem:
            raise ValueError(f"{key}: {problem}") from None
    sizes: LogNormal | Pareto = LogNormal(**given) if name == "lognormal" else Pareto(**given)
    if sizes.max <= (sizes.median if isinstance(sizes, LogNormal) else sizes.min):
        raise ValueError(f"max, {sizes.max:.0f} bytes, cuts off most of the sizes; raise it")
    return sizes

# SPDX-License-Identifier: GPL-2.0-only
"""What a draw chooses from. Each turns a number from 0 to 1 into one of its values."""
import itertools
import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import Any, Iterable

# By the name of each dimension that applies, its value
Point = dict[str, Any]


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True)
class Range:
    """Every stretch between two knots is equally likely, and even on a logarithmic scale."""
    knots: tuple[float, ...]

    def at(self, share: float) -> float:
        if len(self.knots) == 1:
            return self.knots[0]
        position = share * (len(self.knots) - 1)
        index = min(int(position), len(self.knots) - 2)
        least, most = self.knots[index:index + 2]
        return float(least * (most / least) ** (position - index))

    def share_below(self, value: float) -> float:
        """The inverse of at()."""
        if len(self.knots) == 1:
            return 0.5
        index = min(bisect_right(self.knots, value := self.clip(value)), len(self.knots) - 1) - 1
        least, most = self.knots[index:index + 2]
        return (index + math.log(value / least) / math.log(most / least)) / (len(self.knots) - 1)

    def clip(self, value: float) -> float:
        return min(max(value, self.knots[0]), self.knots[-1])


@dataclass(frozen=True)
class Choice:
    """Each value is as likely as its weight says."""
    weights: dict[Any, float]

    @classmethod
    def even(cls, values: Iterable[Any]) -> "Choice":
        return cls(dict.fromkeys(values, 1))

    def at(self, share: float) -> Any:
        edges = list(itertools.accumulate(self.weights.values()))
        return list(self.weights)[bisect_right(edges[:-1], share * edges[-1])]


@dataclass(frozen=True)
class Dimension:
    name: str
    values: Range | Choice
    # What it is when it plays no part in a fault. An option's own amount has no such value.
    plain: Any = None
    # It applies only where this other dimension has one of these values.
    needs: tuple[str, tuple[Any, ...]] | None = None
    whole: bool = False

    def applies(self, point: Point) -> bool:
        return not self.needs or point.get(self.needs[0]) in self.needs[1]

    def rounded(self, value: float, digits: int) -> float:
        assert isinstance(self.values, Range)
        value = self.values.clip(significant(value, digits))
        return round(value) if self.whole else value

    def at(self, share: float) -> Any:
        value = self.values.at(share)
        return self.rounded(value, 3) if isinstance(self.values, Range) else value

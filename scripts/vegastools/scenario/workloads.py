# SPDX-License-Identifier: GPL-2.0-only
"""What a server sends in place of one endless flow. docs/workloads.md describes each.

Rates are of payload, in bits a second.
"""
import itertools
import math
import random
from dataclasses import dataclass
from typing import ClassVar, Iterator

from .sizes import Sizes
from .stretches import Stretch

# By the prefix of a web metric's name: it takes the sizes above the first, up to the second.
SIZE_CLASSES = {"": (0, math.inf), "small_": (0, 100e3), "medium_": (100e3, 1e6),
                "large_": (1e6, math.inf)}
# The suffixes of the metrics that sum up a distribution
STATISTICS = ("mean", "median", "p95", "p99")


@dataclass(frozen=True)
class Web:
    """Requests that arrive at random, whether or not earlier ones have been answered."""
    name: ClassVar[str] = "web"
    rate: float
    sizes: Sizes
    # Where the sizes came from, if from a file
    file: Stretch | None = None

    def per_second(self) -> float:
        return self.rate / 8 / self.sizes.mean()

    def arrivals(self, seed: str) -> Iterator[tuple[float, int]]:
        """Each one's time from the start, and its size. Another load keeps the sizes."""
        rng, time, per_second = random.Random(seed), 0.0, self.per_second()
        while True:
            time += rng.expovariate(per_second)
            yield time, max(round(self.sizes.quantile(rng.random() or 0.5)), 1)


@dataclass(frozen=True)
class Video:
    name: ClassVar[str] = "video"
    # Rising
    ladder: tuple[float, ...]
    # Seconds of video in a chunk, and the most that the player holds
    chunk: float
    buffer: float

    @property
    def rate(self) -> float:
        return self.ladder[-1]

    def per_second(self) -> float:
        return 1 / self.chunk


@dataclass(frozen=True)
class Frames:
    name: ClassVar[str] = "frames"
    rate: float
    fps: float
    key_every: float
    # A key frame's size, as a multiple of another's
    key_ratio: float
    deadline: float

    def per_second(self) -> float:
        return self.fps

    def arrivals(self) -> Iterator[tuple[float, int]]:
        """Each frame's time from the start, and its size. Key frames are within the rate."""
        group = max(round(self.key_every * self.fps), 1)
        plain = self.rate / 8 / self.fps * group / (group - 1 + self.key_ratio)
        for tick in itertools.count():
            yield tick / self.fps, max(round(plain * (1 if tick % group else self.key_ratio)), 1)


@dataclass(frozen=True)
class Incast:
    """Every sender sends size at once. The next round begins a pause after the last is done."""
    name: ClassVar[str] = "incast"
    rate: ClassVar[float] = math.inf
    size: int
    pause: float


Workload = Web | Video | Frames | Incast

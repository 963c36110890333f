# SPDX-License-Identifier: GPL-2.0-only
"""Throughput over time, from a log of any format, as chances to send."""
import itertools
from array import array
from bisect import bisect_right
from typing import NamedTuple

from .. import LabError
from ..common import units
from .recording_files import CHANCE_BYTES, MAX_CHANCES, MAX_HOURS, MAX_MS

MAX_MEAN_RATE = 10e9


class Hints(NamedTuple):
    """What the user says of a log: replay_column and replay_unit, and whose they are."""
    column: str = ""
    unit: str = ""
    is_reverse: bool = False

    def option(self, which: str) -> str:
        flag, key = ("reverse-", "reverse.") if self.is_reverse else ("", "")
        return f"--{flag}replay-{which} (in a scenario, {key}replay_{which})"


class Throughput:
    """Spells, each with its length in seconds and its rate in bits a second. The remarks say
    how the log was read.
    """
    step_ms = 1

    def __init__(self, spells: list[tuple[float, float]], remarks: list[str]) -> None:
        self.remarks = remarks
        # At the edges of the spells: the milliseconds and the bits so far
        self.edges = array("d", itertools.accumulate((1000 * length for length, _ in spells),
                                                     initial=0))
        self.bits = array("d", itertools.accumulate((length * rate for length, rate in spells),
                                                    initial=0))
        if not self.edges[-1] <= MAX_MS:
            raise LabError(f"lasts {self.edges[-1] / 3.6e6:.4g} hours ({'; '.join(remarks)}), and "
                           f"the limit is {MAX_HOURS}")
        self.steps = round(self.edges[-1])
        if not self.steps:
            raise LabError("lasts less than a millisecond")
        self.mean = 1000 * self.bits[-1] / self.edges[-1]
        if not self.mean <= MAX_MEAN_RATE:
            raise LabError(f"has {self}, and the limit is {units.show_rate(MAX_MEAN_RATE)}")

    def __str__(self) -> str:
        return (f"{units.show_seconds(self.steps / 1000)} at a mean of "
                f"{units.show_rate(self.mean)} ({'; '.join(self.remarks)})")

    def _chances_by(self, time: int) -> int:
        """Rounding the total, and not each millisecond's share, loses nothing at a low rate."""
        index = bisect_right(self.edges, time)
        if index == len(self.edges):
            bits = self.bits[-1]
        else:
            part = (time - self.edges[index - 1]) / (self.edges[index] - self.edges[index - 1])
            bits = self.bits[index - 1] + part * (self.bits[index] - self.bits[index - 1])
        return round(bits / (8 * CHANCE_BYTES))

    def cut(self, first: int, steps: int) -> "array[int]":
        """The chances at the end of each of these milliseconds."""
        totals = map(self._chances_by, range(first, first + steps + 1))
        try:
            return array("H", (after - before for before, after in itertools.pairwise(totals)))
        except OverflowError:
            raise LabError(f"passes the limit of {MAX_CHANCES} packets in one "
                           "millisecond") from None

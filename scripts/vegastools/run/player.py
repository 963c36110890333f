# SPDX-License-Identifier: GPL-2.0-only
"""A video player, which chooses each chunk's rate by the throughput of the last few.

It only keeps account. The generator asks it what to fetch and when, and the results feed it the
same chunks again to learn its stalls.
"""
from collections import deque

from ..scenario.workloads import Video

# It trusts this fraction of the harmonic mean of so many chunks' throughput.
SAFETY, REMEMBERED = 0.8, 5


class Player:
    def __init__(self, video: Video) -> None:
        self.video = video
        self.seconds_per_bit: deque[float] = deque(maxlen=REMEMBERED)
        # When what it holds will all have been played. None until the first chunk is in.
        self.runs_out: float | None = None
        # The start and the end of each that has ended
        self.stalls: list[tuple[float, float]] = []

    def next_size(self) -> int:
        """Of the highest rung that it trusts the path with, or else of the lowest."""
        times, ladder = self.seconds_per_bit, self.video.ladder
        rate = max((rung for rung in ladder if times and rung * sum(times) <= SAFETY * len(times)),
                   default=ladder[0])
        return round(rate * self.video.chunk / 8)

    def received(self, asked: float, now: float, size: float) -> float:
        """Takes a whole chunk, and returns when there is room for the next."""
        self.seconds_per_bit.append((now - asked) / (8 * size))
        if self.runs_out is not None and now > self.runs_out:
            self.stalls.append((self.runs_out, now))
        self.runs_out = max(now, self.runs_out or now) + self.video.chunk
        return max(now, self.runs_out + self.video.chunk - self.video.buffer)

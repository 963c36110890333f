# SPDX-License-Identifier: GPL-2.0-only
"""Made-up rate files that vary in the manner of real links. They model no particular one."""
import math
import random
from typing import Callable, Iterator

from .. import LabError
from ..common.fields import one_of, whole
from .recording_files import CHANCE_BYTES

PREFIX = "synthetic:"
LENGTH_MS = 120_000
BITS_PER_CHANCE = 8 * CHANCE_BYTES

# Spells, each with its length in milliseconds and its rate in Mb/s
Spells = Iterator[tuple[int, float]]


def _between(rng: random.Random, least: float, most: float) -> float:
    """Only random() is promised to give the same numbers in every version of Python."""
    return least + (most - least) * rng.random()


def _cellular(rng: random.Random) -> Spells:
    """The rate wanders about 8 Mb/s, and fades out for a moment about every ten seconds."""
    level = 0.0
    while True:
        level = 0.98 * level + _between(rng, -0.2, 0.2)
        yield 40, 8 * math.exp(level + _between(rng, -0.5, 0.5))
        if rng.random() < 0.004:
            yield round(_between(rng, 100, 600)), 0


def _wifi(rng: random.Random) -> Spells:
    """Short bursts at a rate that steps about every two seconds, between other stations' turns."""
    rates, index = (26, 39, 58, 87, 130), 2
    while True:
        if rng.random() < 0.005:
            index = min(max(index + (1 if rng.random() < 0.5 else -1), 0), len(rates) - 1)
        yield round(_between(rng, 1, 4)), rates[index]
        yield round(_between(rng, 30, 80) if rng.random() < 0.02 else _between(rng, 1, 12)), 0


def _satellite(rng: random.Random) -> Spells:
    """A new rate every 15 s, after a gap for the handover, as in a low orbit."""
    while True:
        rate, gap = _between(rng, 10, 35), round(_between(rng, 40, 100))
        for _ in range(149):
            yield 100, rate * _between(rng, 0.8, 1.2)
        yield 100 - gap, rate
        yield gap, 0


KINDS: dict[str, Callable[[random.Random], Spells]] = {
    "cellular": _cellular, "wifi": _wifi, "satellite": _satellite}


def generate(name: str) -> bytes:
    """The rate file that is called synthetic:KIND or synthetic:KIND:SEED."""
    kind, _, seed = name.removeprefix(PREFIX).partition(":")
    try:
        kind = one_of(KINDS)(kind)
        spells = KINDS[kind](random.Random(f"{kind} {whole(0, 2**32)(seed or 1)}"))
    except ValueError as problem:
        raise LabError(str(problem)) from None
    lines, time, owed = [], 0, 0.0
    while time < LENGTH_MS:
        length, rate = next(spells)
        for time in range(time + 1, time + length + 1):
            chances, owed = divmod(owed + rate * 1000 / BITS_PER_CHANCE, 1)
            lines.append(f"{time}\n" * int(chances))
    return "".join(lines).encode()

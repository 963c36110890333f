# SPDX-License-Identifier: GPL-2.0-only
"""Quantities as people type them, to and from seconds, bits a second and bytes."""
from __future__ import annotations

import math
import re
import statistics
from typing import Callable

NUMBER = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\d,.]*?)\s*")
PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "ki": 2**10, "mi": 2**20, "gi": 2**30}
TIMES = {"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "usec": 1e-6, "ms": 1e-3, "msec": 1e-3,
         "s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1,
         "min": 60, "mins": 60, "minute": 60, "minutes": 60}
LONG_TIMES = TIMES | {"m": 60, **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
                      **dict.fromkeys(("d", "day", "days"), 86400)}


def _convert(value: object, scale: Callable[[str], float | None], examples: str) -> float:
    """Examples has a {} for the number. Zero needs no unit."""
    match = None if isinstance(value, bool) else NUMBER.fullmatch(str(value))
    if not match or not math.isfinite(float(match[1])):
        raise ValueError(f"cannot read {value!r}; write it like {examples.replace('{}', '1.5')}")
    number, unit = float(match[1]), "".join(match[2].split())
    if number < 0:
        raise ValueError(f"{value!r} is negative")
    factor = 1 if number == 0 and not unit else scale(unit)
    if factor is None:
        raise ValueError(f"the unit of {value!r} is unclear; "
                         f"did you mean {examples.replace('{}', match[1])}?")
    return number * factor


def _rate_scale(unit: str) -> float | None:
    if match := re.fullmatch(r"([kmg]?)bits?(/s|/sec|ps)?", unit.lower()):
        return PREFIXES[match[1]]
    # Here only the case of the b tells bits from bytes, so MBPS is not read.
    if match := re.fullmatch(r"([kKmMgG]i?|)([bB])(/s|/sec|ps)", unit):
        return PREFIXES[match[1].lower()] * (8 if match[2] == "B" else 1)
    return None


def _size_scale(unit: str) -> float | None:
    match = re.fullmatch(r"([kKmMgG]i?|)(B|[bB]ytes?)", unit)
    return PREFIXES[match[1].lower()] if match else None


def seconds(value: object) -> float:
    return _convert(value, lambda unit: TIMES.get(unit.lower()), '"{}ms" or "{}s"')


def duration(value: object) -> float:
    """Seconds, where hours are usual. There an m means minutes, as it does to sleep and systemd."""
    return _convert(value, lambda unit: LONG_TIMES.get(unit.lower()), '"{}min" or "{}h"')


def rate(value: object) -> float:
    return _convert(value, _rate_scale, '"{}mbit" (bits) or "{}MB/s" (bytes)')


def size(value: object) -> float:
    return _convert(value, _size_scale, '"{}B", "{}kB" or "{}MB"')


def percent(value: object) -> float:
    """A fraction. A bare 0.5 could mean a half or 0.5%, so it is refused."""
    return _convert(value, {"%": 0.01}.get, '"{}%"')


def number(value: object) -> float:
    return _convert(value, {"": 1, "x": 1, "×": 1, "%": 0.01}.get, "{}")


def buffer(value: object, path: float, packet: int) -> float:
    """Packets, given as such, as a multiple of the path's size, or as the bytes of full ones."""
    def scale(unit: str) -> float | None:
        if size := _size_scale(unit):
            return size / packet
        return {"": 1, "p": 1, "packets": 1, "pkts": 1,
                "x": path, "×": path, "bdp": path}.get(unit.lower())

    return _convert(value, scale, '{} (packets), "{}x" (times the path) or "{}kB"')


def show_number(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def show_seconds(value: float) -> str:
    return f"{show_number(value)} s" if value >= 1 else f"{show_number(value * 1e3)} ms"


def show_duration(value: float) -> str:
    unit = next((unit for unit in ("days", "h", "min") if value >= 2 * LONG_TIMES[unit]), "s")
    return f"{show_number(value / LONG_TIMES[unit])} {unit}"


def show_size(value: float) -> str:
    power = sum(value >= 1000**step for step in range(1, 5))
    return f"{show_number(value / 1000**power)} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"


def show_rate(value: float) -> str:
    if value >= 1e6:
        return f"{show_number(value / 1e6)} Mb/s"
    return f"{show_number(value / 1e3)} kb/s"


def show_spread(values: list[float], show: Callable[[float], str]) -> str:
    """The median, and of several values the range. A unit that all share is given once."""
    median, least, most = map(show, (statistics.median(values), min(values), max(values)))
    if len(values) == 1:
        return median
    if len({each.partition(" ")[2] for each in (median, least, most)}) == 1:
        least, most = least.partition(" ")[0], most.partition(" ")[0]
    return f"{median} ({least} to {most})"

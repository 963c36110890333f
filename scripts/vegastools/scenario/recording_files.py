# SPDX-License-Identifier: GPL-2.0-only
"""Mahimahi's rate files and LeoReplayer's delay files, which have one number on each line."""
import itertools
import re
from array import array
from bisect import bisect_right
from typing import Iterator

from .. import LabError
from ..common import units
from .log_table import COMMENT, FAILED_CELL, MISSING
from .log_units import Heading

CHANCE_BYTES = 1500
MAX_DIGITS = 100
MAX_HOURS = 24
MAX_MS = MAX_HOURS * 3600 * 1000
MAX_CHANCES = 0xFFFF
MAX_DELAY_MS = 10_000
DELAY_STEP_MS = 10
MAX_TITLE_LINES = 10
# What a spreadsheet puts around the cells of one column
PADDING = " \t\xa0\ufeff,;|\"'"
LONE_NUMBER = re.compile(rf"[{PADDING}]*+(\+?\d++(?:[.,]\d++|\.)?(?:[eE][-+]?\d++)?)[{PADDING}]*+",
                         re.ASCII)
IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,'’ \xa0\u202f])\d{3}(?:\1\d{3})*", re.ASCII)


def _runs(batches: Iterator[list[str]]) -> Iterator[tuple[int, str, int]]:
    """The first line, the text and the length of each run of equal lines."""
    line = 1
    for batch in batches:
        for words, equal in itertools.groupby(batch):
            count = len(list(equal))
            yield line, words.strip(), count
            line += count


def _whole_number(words: str) -> float | None:
    """12, 12.0, "12,0" or 1.2e+01. 12,000 could be twelve or twelve thousand."""
    found = LONE_NUMBER.fullmatch(words)
    if not found or re.search(r",\d{3}$", found[1]):
        return None
    number = float(found[1].replace(",", "."))
    return number if number.is_integer() or number > MAX_MS else None


def _is_title(cell: str) -> bool:
    return not (re.match(r"[\d.+-]", cell) or cell.lower() in MISSING or FAILED_CELL.match(cell))


def _check_title(line: int, words: str) -> None:
    """A column of rates or of seconds must not pass for milliseconds."""
    heading = Heading(words)
    if len(heading.words) <= 2 and (heading.is_rate and not heading.words & {
            "uplink", "downlink", "up", "down"} or heading.unit or (
            heading.time_unit not in (None, 1e-3))):
        raise LabError(f"line {line}: {words[:40]!r} does not head a column of milliseconds; "
                       "a log of throughput needs a column of times beside its rates")


def _numbers(batches: Iterator[list[str]], most: int, limit: str,
             rising: bool = False) -> Iterator[tuple[int, int, int]]:
    """As _runs, without blank lines, comments and the header.

    Where rising numbers began as bare digits, the mark in a later 1,020 is for thousands.
    """
    titles: list[tuple[int, str]] = []
    empty, began_bare = True, False
    for line, words, count in _runs(batches):
        number: float | None
        cell = words.strip(PADDING)
        if cell.isascii() and cell.isdecimal() and len(cell) <= MAX_DIGITS:
            number, began_bare = int(cell), began_bare or empty
        elif not cell or COMMENT.match(words):
            continue
        elif rising and began_bare and len(cell) <= MAX_DIGITS and IN_THOUSANDS.fullmatch(cell):
            number = int(re.sub(r"\D", "", cell))
        elif (number := _whole_number(words)) is None:
            if empty and len(titles) < MAX_TITLE_LINES and _is_title(cell):
                titles.append((line, cell))
                continue
            raise LabError(f"line {line}: {words[:20]!r} is not a whole number of milliseconds; "
                           "a rate file or a delay file has one on each line, and nothing else")
        if number > most:
            raise LabError(f"line {line}: {words[:20]} ms is past the limit of {limit}")
        if empty and titles:
            _check_title(*titles[-1])
        empty = False
        yield line, int(number), count
    if empty:
        raise LabError("line 1: the recording " + ("has no numbers" if titles else "is empty"))


class RateFile:
    """Each line is a millisecond at which 1500 bytes may leave. The last one ends the file."""
    step_ms = 1

    def __init__(self, batches: Iterator[list[str]]) -> None:
        self.times, self.counts = array("I", [0]), array("I", [0])
        line = last = 0
        for line, time, count in _numbers(batches, MAX_MS, f"{MAX_HOURS} hours from the start",
                                          rising=True):
            if time < last:
                raise LabError(f"line {line}: goes backwards, from {last} to {time} ms")
            if time > last:
                self.times.append(time)
                self.counts.append(0)
                last = time
            self.counts[-1] += count
            if self.counts[-1] > MAX_CHANCES:
                raise LabError(f"line {line}: passes the limit of {MAX_CHANCES} lines for one "
                               "millisecond")
        if not last:
            raise LabError(f"line {line}: the recording ends at 0 ms, so it has no length")
        # The file repeats, so its time 0 is also its end.
        self.counts[-1] = min(self.counts[-1] + self.counts[0], MAX_CHANCES)
        self.steps = last

    def __str__(self) -> str:
        mean = sum(self.counts) * CHANCE_BYTES * 8000 / self.steps
        return (f"{units.show_seconds(self.steps / 1000)} at a mean of {units.show_rate(mean)} "
                "(a Mahimahi rate file)")

    def cut(self, first: int, steps: int) -> "array[int]":
        """The chances at the end of each of these milliseconds."""
        values = array("H", [0]) * steps
        for index in range(bisect_right(self.times, first),
                           bisect_right(self.times, first + steps)):
            values[self.times[index] - first - 1] = self.counts[index]
        return values


class DelayFile:
    """Each line is the one-way delay, in milliseconds, for 10 ms."""
    step_ms = DELAY_STEP_MS

    def __init__(self, batches: Iterator[list[str]]) -> None:
        self.values = array("H")
        for line, delay, count in _numbers(batches, MAX_DELAY_MS,
                                           f"{MAX_DELAY_MS} ms for a delay"):
            self.values.extend(itertools.repeat(delay, count))
            if len(self.values) * self.step_ms > MAX_MS:
                raise LabError(f"line {line}: runs past the limit of {MAX_HOURS} hours")
        self.steps = len(self.values)

    def cut(self, first: int, steps: int) -> "array[int]":
        return self.values[first:first + steps]

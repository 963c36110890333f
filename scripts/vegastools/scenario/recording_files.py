# SPDX-License-Identifier: GPL-2.0-only
"""Reading recordings: Mahimahi's rate files and LeoReplayer's delay files, packed or not."""
import gzip
import io
import itertools
import lzma
import zlib
from array import array
from bisect import bisect_right
from typing import IO, Any, Callable, Iterator

from .. import LabError
from ..common import files

MAX_UNPACKED_MIB = 512
MAX_LINE = 100
MAX_HOURS = 24
MAX_MS = MAX_HOURS * 3600 * 1000
MAX_CHANCES = 0xFFFF
MAX_DELAY_MS = 10_000
DELAY_STEP_MS = 10
CHUNK = 1 << 18
PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open}


def _runs(file: IO[bytes]) -> Iterator[tuple[int, str, int]]:
    """The first line, the text and the length of each run of equal lines."""
    magic = file.read(2)
    file.seek(0)
    data = io.BufferedReader(PACKERS[magic](file) if magic in PACKERS else file)
    line, rest = 1, ""
    try:
        text = io.TextIOWrapper(data, files.encoding_of(data.peek(4)), errors="replace")
        while (chunk := text.read(CHUNK)) or rest:
            *whole, rest = (rest + (chunk or "\n")).split("\n")
            for words, equal in itertools.groupby(whole):
                count = len(list(equal))
                yield line, words, count
                line += count
            if len(rest) > MAX_LINE:
                raise LabError(f"line {line}: is longer than {MAX_LINE} characters; "
                               "is this a recording, and plain, gz or xz?")
            if data.tell() > MAX_UNPACKED_MIB << 20:
                raise LabError(f"line {line}: unpacks past the limit of {MAX_UNPACKED_MIB} MiB; "
                               "cut the recording shorter")
    except (EOFError, gzip.BadGzipFile, lzma.LZMAError, zlib.error) as error:
        raise LabError(f"line {line}: cannot be unpacked ({error})") from None


def _numbers(file: IO[bytes], most: int, limit: str) -> Iterator[tuple[int, int, int]]:
    """As _runs, without the blank lines."""
    empty = True
    for line, words, count in _runs(file):
        if not (words := words.strip()):
            continue
        if not (words.isascii() and words.isdecimal()):
            raise LabError(f"line {line}: {words[:20]!r} is not a whole number of milliseconds; "
                           "a recording has one on each line, and nothing else")
        if len(words) > MAX_LINE or (number := int(words)) > most:
            raise LabError(f"line {line}: {words[:20]} ms is past the limit of {limit}")
        empty = False
        yield line, number, count
    if empty:
        raise LabError("line 1: the recording is empty")


class RateFile:
    """Each line is a millisecond at which 1500 bytes may leave. The last one ends the file."""
    step_ms = 1

    def __init__(self, file: IO[bytes]) -> None:
        self.times, self.counts = array("I", [0]), array("I", [0])
        line = last = 0
        for line, time, count in _numbers(file, MAX_MS, f"{MAX_HOURS} hours from the start"):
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

    def __init__(self, file: IO[bytes]) -> None:
        self.values = array("H")
        for line, delay, count in _numbers(file, MAX_DELAY_MS, f"{MAX_DELAY_MS} ms for a delay"):
            self.values.extend(itertools.repeat(delay, count))
            if len(self.values) * self.step_ms > MAX_MS:
                raise LabError(f"line {line}: runs past the limit of {MAX_HOURS} hours")
        self.steps = len(self.values)

    def cut(self, first: int, steps: int) -> "array[int]":
        return self.values[first:first + steps]

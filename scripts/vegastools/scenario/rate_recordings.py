# SPDX-License-Identifier: GPL-2.0-only
"""Telling the formats of a recorded rate apart, by what the file holds."""
import itertools
import re
from pathlib import Path
from typing import Iterator

from .. import LabError
from . import column_log, iperf_log, unpacking
from .log_table import COMMENT, SAMPLE
from .recording_files import IN_THOUSANDS, LONE_NUMBER, PADDING, RateFile
from .throughput import Hints, Throughput

SEVERAL_CELLS = re.compile(r"""[^\s,;|"'][\s,;|"']+[^\s,;|"']""")
# 12,5 and 12,0 are a time and a rate. Only a decimal comma gives 12,00.
TWO_NUMBERS = re.compile(r"[,\s]*\d+,(?!00)\d+[,\s]*")
IPERF_TEXT = re.compile(r"\[ ID\]\s+Interval")


def _is_table(lines: list[str]) -> bool:
    """Whether more rows have several cells than have one number."""
    rows = [line.strip() for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    if rows and rows[0].isdecimal():
        rows = [row for row in rows if not IN_THOUSANDS.fullmatch(row.strip(PADDING))]
    lone = [bool(LONE_NUMBER.fullmatch(row)) and not TWO_NUMBERS.fullmatch(row) for row in rows]
    return sum(lone) < sum(not is_lone and bool(SEVERAL_CELLS.search(row))
                           for row, is_lone in zip(rows, lone))


def _start(batches: Iterator[list[str]]) -> list[str]:
    start: list[str] = []
    for batch in batches:
        start += batch
        if len(start) >= SAMPLE:
            break
    return start


def _is_json(lines: list[str]) -> bool:
    return any(map(iperf_log.OPENING.match, lines))


def is_log(path: Path) -> bool:
    """Whether it is meant as one, by its first lines."""
    with open(path, "rb") as file:
        try:
            sample = _start(unpacking.batches(file))[:SAMPLE]
        except unpacking.NotText:
            return False
    return _is_json(sample) or _is_table(sample)


def read(batches: Iterator[list[str]], hints: Hints) -> RateFile | Throughput:
    start = _start(batches)
    batches, sample = itertools.chain([start], batches), start[:SAMPLE]
    if _is_json(sample):
        return iperf_log.read("\n".join(unpacking.all_lines(batches)), hints)
    if any(map(IPERF_TEXT.search, sample)):
        raise LabError("is iperf's report for people; run iperf3 with -J, and give its JSON")
    if _is_table(sample):
        return column_log.read(unpacking.all_lines(batches), hints)
    for which, hint in (("column", hints.column), ("unit", hints.unit)):
        if hint and any(map(LONE_NUMBER.fullmatch, sample)):
            raise LabError("has one column, so it can only be a Mahimahi rate file; leave out "
                           f"{hints.option(which)}, or add a column of times")
    return RateFile(batches)

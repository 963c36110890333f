# SPDX-License-Identifier: GPL-2.0-only
"""A user's file of transfer sizes: one on each line, or each with its cumulative probability."""
import itertools
import re
import statistics
from collections import Counter

from .. import LabError
from .log_table import COMMENT, NUMBER, SAMPLE, Column, Doubt, LogTable, LoneColumn, NoTable
from .log_units import rate_unit
from .recording_files import IN_THOUSANDS, PADDING
from .sizes import Tabulated

# As for any transfer
MAX_BYTES = 1e12
# Every case carries its table to a guest, so a longer list is summed up in this many steps.
MAX_STEPS = 10_000
MAX_POINTS = 100_000
# A table's last probability may have been rounded.
ROUNDING = 1e-3
LONE_SIZE = re.compile(rf"(?:{IN_THOUSANDS.pattern}|[-+]?\d+)(\.\d*|,00+)?([eE][-+]?\d+)?"
                       r"|[\d.,]*\d\s?[^\W\d]+")
SIZE_WORDS = {"size", "sizes", "length", "len"}
CUMULATIVE_WORDS = {"cdf", "ecdf", "cum", "cumulative", "probability", "prob", "fraction",
                    "percent", "percentile", "quantile"}
OTHER_UNITS = {"packet", "packets", "pkts", "segments", "mss", "mtu"}
WANTED = "give one size on each line, or two columns: a size and its cumulative probability"


def _table(lines: list[str]) -> LogTable:
    # Logs have no use for these two, so their tables do not know them.
    lines = [re.sub(r"(?<=\d)\s?%", "", re.sub(r"(?<=\d)\s?B\b", " bytes", line))
             if "%" in line or "B" in line else line for line in lines]
    rows = [*itertools.islice((line.strip(PADDING) for line in lines if not COMMENT.match(line)
                               and re.search(r"\d", line)), SAMPLE)]
    if not rows:
        raise LabError(f"has no sizes; {WANTED}")
    try:
        lone = sum(bool(LONE_SIZE.fullmatch(row)) for row in rows)
        return LoneColumn(lines) if 2 * lone > len(rows) else LogTable(lines)
    except NoTable:
        raise LabError(f"is not a file of sizes; {WANTED}") from None


def _sizes(table: LogTable, column: Column) -> list[float | None]:
    """In bytes. A cell's own unit comes before the column's."""
    heading = column.heading
    if heading.words & OTHER_UNITS or heading.mentions_unit and not (
            heading.unit and heading.unit.is_amount):
        raise LabError(f"the unit of column {column} is unclear; give the sizes in bytes, kB or MB")
    scale = heading.unit.bits / 8 if heading.unit else 1
    in_bytes = scale == 1 and not any(cell[-1].isalpha() and not cell.endswith("bytes")
                                      for cell in column.sample)
    found: list[float | None] = []
    for place, each in enumerate(table.numbers(column,
                                               Doubt.THOUSANDS if in_bytes else Doubt.EITHER)):
        if not each:
            found.append(None)
            continue
        unit = rate_unit(each[1]) if each[1] else None
        if each[1] and not (unit and unit.is_amount):
            raise column.error(place, "has a unit that is unclear; write bytes, kB or MB")
        found.append(size := each[0] * (unit.bits / 8 if unit else scale))
        if not 0 <= size <= MAX_BYTES:
            raise column.error(place, "is not a size from 0 to 1000 GB")
    return found


def _of_list(sizes: list[float]) -> Tabulated:
    """An empty transfer still takes a byte."""
    sizes, total = sorted(max(size, 1) for size in sizes), len(sizes)
    steps = [*Counter(sizes).items()]
    if len(steps) > MAX_STEPS:
        edges = itertools.pairwise(total * step // MAX_STEPS for step in range(MAX_STEPS + 1))
        steps = [(statistics.fmean(sizes[start:end]), end - start) for start, end in edges]
    counts = itertools.accumulate((count for _, count in steps), initial=0)
    return Tabulated(tuple(size for size, _ in steps for _ in range(2)),
                     tuple(count / total for pair in itertools.pairwise(counts) for count in pair))


def _of_points(table: LogTable, sizes: Column, chances: Column) -> Tabulated:
    if len(sizes.cells) > MAX_POINTS:
        raise LabError(f"passes the limit of {MAX_POINTS} points; give the sizes alone")
    points: list[tuple[float, float]] = []
    for place, (size, chance) in enumerate(zip(_sizes(table, sizes), table.numbers(chances))):
        # Some published tables open with their mean, on a line of its own.
        if not chance and (size is None or not place and not chances.name):
            continue
        if size is None or not chance or chance[1] or chance[0] < 0:
            raise (sizes if size is None else chances).error(place, f"is of no use; {WANTED}")
        for column, before, now in zip((sizes, chances), points[-1] if points else (),
                                       (size, chance[0])):
            if now < before:
                raise column.error(place, "is less than the one above it; both the sizes and "
                                          "their cumulative probabilities must rise")
        points.append((size, chance[0]))
    top = points[-1][1] if points else 0
    if all(abs(top / whole - 1) > ROUNDING for whole in (1, 100)):
        raise LabError(f"the probabilities in column {chances} end at {top:g}; cumulative ones end "
                       "at 1 or 100%")
    # The first size takes all the probability up to its own.
    points.insert(0, (points[0][0], 0))
    return Tabulated(tuple(size for size, _ in points), tuple(each / top for _, each in points))


def _columns(table: LogTable) -> tuple[Column, Column | None]:
    """Those of the sizes and of the probabilities: by their names, or else by their places."""
    if len(table.columns) == 1:
        return table.columns[0], None
    numeric = [each for each in table.columns if each.is_mostly(NUMBER)]
    chances = [each for each in numeric if each.heading.words & CUMULATIVE_WORDS]
    sizes = [each for each in numeric if each not in chances
             and (each.heading.words & SIZE_WORDS or each.heading.mentions_unit)]
    if len(sizes) == 1 and len(chances) == 1:
        return sizes[0], chances[0]
    if len(numeric) == len(table.columns) == 2:
        first, second = numeric[::-1] if chances == numeric[:1] or sizes == numeric[1:] else numeric
        # A column after the sizes could be their counts, so it has to pass for probabilities.
        if chances or second is numeric[1]:
            return first, second
    if len(sizes) == 1 and not chances:
        return sizes[0], None
    raise LabError(f"does not say which of its {len(table.columns)} columns has the sizes in "
                   f"bytes; head it 'size', or {WANTED}")


def read(lines: list[str]) -> Tabulated:
    table = _table(lines)
    sizes, chances = _columns(table)
    found = (_of_points(table, sizes, chances) if chances else
             _of_list([size for size in _sizes(table, sizes) if size is not None]))
    if found.sizes[-1] <= 1 or found.mean() < 1:
        raise LabError(f"has hardly a size above a byte in column {sizes}; {WANTED}")
    return found

# SPDX-License-Identifier: GPL-2.0-only
"""Splitting a log's text into columns, and reading the numbers in them."""
import csv
import itertools
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

from .. import LabError
from .log_times import ONLY_DATE, STAMP
from .log_units import Heading, is_unit

SEPARATORS = "\t;|, "
# The lines by which a file's layout is judged
SAMPLE = 200
MAX_CELL = 64
MAX_COLUMNS = 1000
# What a formula leaves when it fails, as #DIV/0! or #N/A
FAILED_CELL = re.compile(r"#(N/A|[A-Z][A-Z/0]+[!?])|[+-]?(?i:inf|infinity)$")
COMMENT = re.compile(rf"""\s*["']?(?!{FAILED_CELL.pattern})(#|%|//)+\s*""")
MISSING = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
NUMBER = re.compile(r"(?P<digits>[-+−]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+)*\.?"
                    r"|[.,]\d+)(?:[eE][-+]?\d+)?) ?(?P<unit>[^\W\d][^\d]*)?")
# Each decimal sign, and the mark for thousands that goes with it
MARKS = {".": ",", ",": "."}
WITH_DECIMAL = {
    point: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}(\{other}\d{{2,3}})*\{other}\d{{3}})"
                      rf"(\{point}\d*)?([eE].*)?") for point, other in MARKS.items()}
WORD = re.compile(rf"""(?:{STAMP.pattern})(?=\s|$)|"[^"]*"|"""
                  r"[(\[][^()\[\]]{0,20}[)\]](?=\s|$)|\S+", re.I)

# A line's number, and its cells
Row = tuple[int, list[str]]


class Doubt(Enum):
    """What to make of the mark in 1,234 or 1.234, where no other cell tells."""
    THOUSANDS = "the column counts bytes or bits, which come whole"
    DECIMALS = "it counts seconds or megabits, which seldom come in thousands"
    EITHER = "it counts kilobits or the like"


class NoTable(LabError):
    """The text is not a log of any kind."""


def is_number(cell: str) -> bool:
    found = NUMBER.fullmatch(cell) if len(cell) <= MAX_CELL else None
    return bool(found and (not found["unit"] or is_unit(found["unit"])))


def is_value(cell: str) -> bool:
    return is_number(cell) or len(cell) <= MAX_CELL and bool(
        STAMP.fullmatch(cell) or ONLY_DATE.fullmatch(cell))


def _is_label(cell: str) -> bool:
    return cell[:1].isalpha() and not (re.search(r"\d", cell) or cell.lower() in MISSING
                                       or FAILED_CELL.match(cell))


def _words(line: str) -> list[str]:
    """Parted at spaces, but a date stays with its time, and a unit with what it follows."""
    words: list[str] = []
    for word in (found[0] for found in WORD.finditer(line)):
        if words and (is_unit(word.strip("()[]")) and (word[0] in "([" or is_number(words[-1]))
                      or (words[-1].lower(), word.lower()) == ("date", "time")):
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def _cells(line: str, separator: str) -> list[str]:
    line = unicodedata.normalize("NFKC", line).partition(" # ")[0].partition("\t# ")[0]
    if separator == " ":
        cells = _words(line)
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [" ".join(cell.split()).strip("\"'\ufeff\u200b ") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[str]) -> str:
    """The one that gives the most rows of values, with the least else in them."""
    def merit(separator: str) -> tuple[int, int, int]:
        rows = [[is_value(cell) for cell in _cells(line, separator) if cell] for line in lines]
        full = [row for row in rows if sum(row) > 1]
        return (len(full), -sum(row.count(False) for row in full),
                sum(any(row) and len(row) > 1 for row in rows))

    return max(SEPARATORS, key=merit)


@dataclass
class Column:
    """Its number counts from 1, and its name may be empty."""
    number: int
    name: str
    lines: list[int]
    cells: list[str]

    @cached_property
    def heading(self) -> Heading:
        return Heading(self.name)

    @cached_property
    def sample(self) -> list[str]:
        return [*itertools.islice(filter(self.has, self.cells), SAMPLE)]

    @staticmethod
    def has(cell: str) -> bool:
        return cell.lower() not in MISSING

    def is_mostly(self, pattern: re.Pattern[str]) -> bool:
        return 2 * sum(bool(pattern.fullmatch(cell[:MAX_CELL]))
                       for cell in self.sample) > len(self.sample)

    def __str__(self) -> str:
        return repr(self.name[:MAX_CELL]) if self.name else str(self.number)

    def error(self, place: int, problem: str) -> LabError:
        return LabError(f"line {self.lines[place]}: {self.cells[place][:MAX_CELL]!r} in column "
                        f"{self} {problem}")


class LogTable:
    """The columns that hold anything, and the lines above them that are not their header."""

    def __init__(self, lines: list[str]) -> None:
        filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
        plain = [(number, line) for number, line in filled if not COMMENT.match(line)]
        self.separator = _separator([line for _, line in plain[:SAMPLE]])
        rows = [(number, cells) for number, line in plain
                if (cells := _cells(line, self.separator))]
        rows = rows[self._first_row(rows):]
        width = Counter(len(cells) for _, cells in rows[:SAMPLE] if len(cells) > 1).most_common(1)
        self.above = [line for number, line in filled if number < rows[0][0]][-SAMPLE:]
        names = self._header(width[0][0])
        # Files that were joined repeat their header, and a spreadsheet may end in totals.
        rows = [row for row in rows if row[1] != names]
        self.footer = 0
        while rows[-1][1][0][:1].isalpha() and not is_value(rows[-1][1][0]) and (
                is_value(rows[0][1][0])):
            self.footer += bool(rows.pop())
        self.columns = self._columns(rows, names or [""] * width[0][0])

    @staticmethod
    def _first_row(rows: list[Row]) -> int:
        """Titles and notes may hold numbers too, but not where most rows have theirs."""
        shapes = [frozenset(place for place, cell in enumerate(cells) if is_value(cell))
                  for _, cells in rows[:SAMPLE]]
        usual = Counter(shape for shape, (_, cells) in zip(shapes, rows)
                        if shape and len(cells) > 1).most_common(1)
        if not usual or usual[0][1] < max(2, len(shapes) / 10) and sum(
                len(shape) > 1 for shape in shapes) <= max(1, len(shapes) / 2):
            raise NoTable("is not a rate file, which has one whole number on each line, nor a "
                          "log, which has two or more rows with a time and a rate")
        first = shapes.index(usual[0][0])
        # A row that has lost a cell is still a row.
        while first and shapes[first - 1] and (min(usual[0][0]) in shapes[first - 1] or (
                shapes[first - 1] < usual[0][0] and not _is_label(rows[first - 1][1][0]))):
            first -= 1
        return first

    def _header(self, width: int) -> list[str]:
        """Takes it from the lines above. A row of units may follow it."""
        units: list[str] = []
        for line in self.above[::-1]:
            mark = COMMENT.match(line)
            names = _cells(line[mark.end():] if mark else line, self.separator)
            if len(names) != width and self.separator in "\t ":
                names = next((each for each in (_words(line[mark.end() if mark else 0:]),
                                                re.split(r"\s{2,}|\t|,", line.strip("#% \t")))
                              if len(each) == width), names)
            if (len(names) < width or len(names) > width and self.separator == " "
                    or any(map(is_value, names)) or not any(map(Column.has, names))):
                continue
            # A title with spaces in it is not a header of a table with tabs.
            if not mark and len(_cells(line, self.separator)) == 1 and not any(
                    Heading(name).is_time or Heading(name).is_rate for name in names):
                continue
            if mark and not (any(Heading(name).is_time for name in names)
                             and any(Heading(name).is_rate for name in names)):
                continue
            self.above.remove(line)
            if units or not all(is_unit(name.strip("()[]")) for name in filter(Column.has, names)):
                return [" ".join(each).strip()
                        for each in itertools.zip_longest(names, units, fillvalue="")]
            units = [name if Column.has(name) else "" for name in names]
        return units

    def _columns(self, rows: list[Row], names: list[str]) -> list[Column]:
        if len(names) > MAX_COLUMNS:
            raise LabError(f"line {rows[0][0]}: passes the limit of {MAX_COLUMNS} columns")
        for number, cells in rows:
            # Between spaces, there is no telling which cell is missing.
            if len(cells) > len(names) or self.separator == " " and 1 < len(cells) < len(names):
                raise LabError(f"line {number}: has {len(cells)} cells, where the log has "
                               f"{len(names)} columns")
        lines = [number for number, _ in rows]
        columns = [Column(place + 1, name, lines,
                          [cells[place] if place < len(cells) else "" for _, cells in rows])
                   for place, name in enumerate(names)]
        return [column for column in columns if column.sample]

    @cached_property
    def _decimal_signs(self) -> set[str]:
        """Those that some cell of the table cannot be read without."""
        found = (NUMBER.fullmatch(cell) for column in self.columns for cell in column.sample
                 if is_number(cell))
        return _signs_needed([each["digits"] for each in found if each])

    def _decimal_sign(self, column: Column, digits: list[str], doubt: Doubt) -> str:
        """1,234 and 1.234 can be read in two ways, so other cells must tell."""
        needed = _signs_needed(digits)
        place = next((place for place, each in enumerate(digits) if re.search("[.,]", each)), None)
        if needed or place is None:
            return max(needed, default=".")
        mark = "," if "," in digits[place] else "."
        if doubt is Doubt.THOUSANDS or self._decimal_signs == {MARKS[mark]}:
            return MARKS[mark]
        if mark == ("," if self.separator == ";" else "."):
            return mark
        # The mark is unusual beside this separator, so one sign of decimals is not enough.
        signs_of_decimals = (not any(map(str.isdecimal, digits)), doubt is Doubt.DECIMALS,
                             self._decimal_signs == {mark})
        if sum(signs_of_decimals) > 1:
            return mark
        raise column.error(place, "may have decimals or thousands; save the log with no marks "
                                  "for thousands, and with one more decimal")

    def numbers(self, column: Column,
                doubt: Doubt = Doubt.DECIMALS) -> list[tuple[float, str] | None]:
        """Each cell's number and the unit written after it, or None if it is missing."""
        digits, suffixes = [], []
        for place, cell in enumerate(column.cells):
            found = NUMBER.fullmatch(cell) if is_number(cell) else None
            if not found and column.has(cell):
                raise column.error(place, "is not a number")
            digits.append(re.sub("[ '’]", "", found["digits"]).replace("−", "-") if found else "")
            suffixes.append(found and found["unit"] or "")
        point = self._decimal_sign(column, digits, doubt)
        plain = str.maketrans(point, ".", MARKS[point])
        values: list[tuple[float, str] | None] = []
        for place, (each, suffix) in enumerate(zip(digits, suffixes)):
            if not WITH_DECIMAL[point].fullmatch(each):
                raise column.error(place, f"is not a number with {point!r} before its decimals")
            if each and not math.isfinite(float(each.translate(plain))):
                raise column.error(place, "is too large")
            values.append((float(each.translate(plain)), suffix) if each else None)
        return values


class LoneColumn(LogTable):
    """A table with one cell on each line. The last line before the first number heads it."""

    def __init__(self, lines: list[str]) -> None:
        self.separator, self.footer = ",", 0
        rows = [(number, cell) for number, line in enumerate(lines, 1) if not COMMENT.match(line)
                and (cell := "".join(_cells(line, "\n")).strip(" ,;|\"'"))]
        first = next((place for place, (_, cell) in enumerate(rows) if is_number(cell)), None)
        if first is None:
            raise NoTable("has no numbers")
        while first and (FAILED_CELL.match(rows[first - 1][1]) or rows[first - 1][1][0].isdigit()):
            first -= 1
        self.above = [cell for _, cell in rows[:first] if Column.has(cell)]
        self.columns = [Column(1, self.above.pop() if self.above else "",
                               [number for number, _ in rows[first:]],
                               [cell for _, cell in rows[first:]])]


def _signs_needed(numbers: list[str]) -> set[str]:
    fits = ([sign for sign, pattern in WITH_DECIMAL.items() if pattern.fullmatch(each)]
            for each in set(numbers))
    return {signs[0] for signs in fits if len(signs) == 1}

# SPDX-License-Identifier: GPL-2.0-only
"""Samples over time, and the CSV files that hold them."""
import csv
import io
import math
from bisect import bisect_right
from collections import defaultdict
from pathlib import Path
from typing import Iterable, Sequence

from .. import LabError


class Damaged(LabError):
    """A file of a stored case cannot be trusted. Running the case again mends it."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path}: {cause}")


class Series:
    """Columns of samples, in order of time."""

    def __init__(self) -> None:
        self.columns: dict[str, list[float]] = defaultdict(list)
        self.time = self.columns["time"]

    def __getitem__(self, name: str) -> list[float]:
        return self.columns[name]

    def between(self, name: str, start: float, end: float) -> list[float]:
        return self[name][bisect_right(self.time, start - 1e-9):bisect_right(self.time, end)]

    def at(self, name: str, time: float) -> float:
        """A counter's value, interpolated. It is 0 before the first sample."""
        after, values = bisect_right(self.time, time), self[name]
        if after in (0, len(values)):
            return values[-1] if after else 0
        share = (time - self.time[after - 1]) / (self.time[after] - self.time[after - 1])
        return values[after - 1] + share * (values[after] - values[after - 1])

    def gain(self, name: str, start: float, end: float) -> float:
        return self.at(name, end) - self.at(name, start)


# By the values of the columns that tell one series from another
Keyed = dict[tuple[str, ...], Series]


def write_csv(path: Path, columns: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with open(path, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows((columns, *rows))


def read_csv(path: Path, keys: Sequence[str], needed: Sequence[str], rows: int | None) -> Keyed:
    """Rows is how many were written, where that is known."""
    found: Keyed = defaultdict(Series)
    try:
        text = path.read_text("utf-8-sig")
    except (FileNotFoundError, UnicodeError) as error:
        raise Damaged(path, "is missing" if isinstance(error, OSError) else "is not text") from None
    if not text.endswith("\n"):
        raise Damaged(path, "is cut short, in the middle of a line")
    reader = csv.DictReader(io.StringIO(text))
    try:
        for row in reader:
            if None in row or None in row.values() or not all(map(row.get, needed)):
                raise ValueError("its columns are not those that were written")
            series = found[tuple(row.pop(key) for key in keys)]
            if "phase" in row:
                row["slow_start"] = str(int(row.pop("phase") == "slow_start"))
            for column, value in row.items():
                if value != "":
                    if not math.isfinite(number := float(value)):
                        raise ValueError(f"{value!r} is not a number")
                    series[column].append(number)
    except (ValueError, csv.Error) as error:
        raise Damaged(path, f"line {reader.line_num}: is damaged ({error})") from None
    count = sum(len(series.time) for series in found.values())
    if rows is not None and count != rows:
        raise Damaged(path, f"is {'cut short' if count < rows else 'damaged'}: it has {count} "
                            f"rows, and {rows} were written")
    return found

# SPDX-License-Identifier: GPL-2.0-only
"""A log with times and rates in columns, as throughput over time.

The file speaks first, and the user's hints settle the rest. Only a log of two columns is assumed
to be in Mb/s. Stored results keep the log and read it again, so a log that reads today must
always give the same spells.
"""
import itertools
import re
import statistics
from contextlib import suppress
from dataclasses import replace

from .. import LabError
from ..common import units
from . import log_times
from .log_table import COMMENT, NUMBER, Column, Doubt, LogTable
from .log_times import ONLY_DATE, STAMP
from .log_units import TIMES, Heading, Unit, rate_unit
from .throughput import Hints, Throughput
from .unpacking import listing

ASSUMED_UNIT = Unit(1e6)
# Outside these, a log is as likely to be in another unit: its mean rate, and its usual step.
LIKELY_RATES = 10e3, 1e9
LIKELY_STEPS = 1e-3, 10
# Seconds since 1970, for the years from 2000 to 2100
EPOCH = 946_684_800, 4_102_444_800
# A spreadsheet's number for a date counts days. These are the same years.
SERIAL_DAYS = 36_526, 73_051
TIME_NAMES = {1: "seconds", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", 60: "minutes", 3600: "hours"}
# A column is a running total if this part of its changes are rises, and there are this many.
# Bare numbers need more, since a short ramp of rates looks the same.
RISING, RISES_OF_BYTES, RISES_OF_BARE_NUMBERS = 0.9, 5, 30
# A gap is reported if it is this many usual steps or more.
GAP_STEPS = 3
# Times that differ by less are the same, in seconds. A float holds an epoch no finer.
RESOLUTION_DIGITS = 6


def _usual_step(times: list[float]) -> float:
    steps = [after - before for before, after in itertools.pairwise(times) if after > before]
    return statistics.median_low(steps) if steps else 0


def _epoch_scale(time: float) -> float | None:
    return next((scale for scale in (1, 1e-3, 1e-6, 1e-9)
                 if EPOCH[0] <= time * scale < EPOCH[1]), None)


def _changes(values: list[float | None]) -> tuple[int, int]:
    """How many times they rise, and how many they fall."""
    pairs = [*itertools.pairwise(value for value in values if value is not None)]
    return sum(b > a for a, b in pairs), sum(b < a for a, b in pairs)


def _choices(columns: list[Column]) -> str:
    return listing([str(each) if each.name else f"{each} ({each.sample[0][:20]!r})"
                    for each in columns])


class _Reader:
    def __init__(self, table: LogTable, hints: Hints) -> None:
        self.table, self.hints = table, hints
        self.columns = self._with_dates_joined(table.columns)
        self.assumed: list[str] = []
        self.remarks: list[str] = []
        self.time_hint, self.unit_hint = self._unit_hints()

    @staticmethod
    def _with_dates_joined(columns: list[Column]) -> list[Column]:
        """A column of dates goes into the column of times of day that is beside it."""
        for pair in itertools.pairwise(columns):
            for days, clock in (pair, pair[::-1]):
                if days.is_mostly(ONLY_DATE) and clock.is_mostly(STAMP) and (
                        STAMP.fullmatch(f"{days.sample[0]} {clock.sample[0]}")):
                    joined = replace(clock, cells=[f"{day} {time}" if clock.has(time) else ""
                                                   for day, time in zip(days.cells, clock.cells)])
                    return [joined if each is clock else each
                            for each in columns if each is not days]
        return columns

    def _unit_hints(self) -> tuple[float | None, Unit | None]:
        time = rate = None
        for word in filter(None, map(str.strip, self.hints.unit.split(","))):
            if word.lower() in TIMES and not time:
                time = TIMES[word.lower()]
            elif rate or not (rate := rate_unit(word)):
                raise LabError(f"{self.hints.option('unit')} cannot be {self.hints.unit!r}; write "
                               "it like kbit, Mb/s, MB/s or bytes, or with the times' unit, like "
                               "ms,kbit")
        return time, rate

    def _named(self, name: str) -> list[Column]:
        """By its name, its number, or its name without the unit and in any case."""
        return ([each for each in self.columns if each.name == name]
                or [each for each in self.columns if str(each.number) == name]
                or [each for each in self.columns if name.casefold() in (
                    each.name.casefold(), re.split(r" ?[(\[]", each.name.casefold())[0])])

    def _column_hints(self) -> tuple[Column | None, Column | None]:
        if not (hint := self.hints.column):
            return None, None
        names = [hint] if any(each.name == hint for each in self.columns) else hint.split(",", 1)
        found = [self._named(name.strip()) for name in names]
        for name, each in zip(names, found):
            if len(each) != 1:
                raise LabError(f"has {len(each) or 'no'} columns called {name.strip()!r} that hold "
                               f"anything; give {self.hints.option('column')} the name or the "
                               f"number of one of {_choices(self.columns)}")
        return found[0][0] if len(found) > 1 else None, found[-1][0]

    def _advances(self, column: Column) -> int:
        """How many times a column rises, if it never falls."""
        with suppress(LabError):
            rises, falls = _changes(self._raw_times(column))
            return 0 if falls else rises
        return 0

    def _is_absolute(self, column: Column) -> bool:
        if column.is_mostly(STAMP):
            return True
        with suppress(ValueError):
            return bool(_epoch_scale(float(column.sample[0].replace(",", "."))))
        return False

    def _time_column(self, rate: Column | None) -> Column:
        others = [each for each in self.columns if each is not rate]
        possible = [each for each in others if not each.heading.is_rate]
        likely = [each for each in possible if each.heading.is_time or self._is_absolute(each)]
        if len(likely) == 1 or not likely and possible and len(self.columns) == 2:
            return (likely or possible)[0]
        advances = {each.number: self._advances(each) for each in likely or possible}
        steady = [each for each in likely or possible if advances[each.number]]
        if absolute := [*filter(self._is_absolute, steady)]:
            return max(absolute, key=lambda each: advances[each.number])
        if len(starts := [each for each in steady if "end" not in each.heading.words]) == 1:
            return starts[0]
        if likely and not steady:
            return likely[0]
        if len(self.columns) < 2:
            raise LabError("has only one column that holds anything; a log needs times and rates")
        raise LabError(f"does not say which columns have the times and the rates; give "
                       f"{self.hints.option('column')} both, as TIME,RATE, from "
                       + _choices(self.columns))

    def _rate_column(self, time: Column) -> Column:
        numeric = [each for each in self.columns if each is not time and each.is_mostly(NUMBER)]
        if not numeric:
            raise LabError(f"has no column of numbers beside the times in column {time}")
        likely = [each for each in numeric if each.heading.is_rate or not each.name
                  or rate_unit(each.sample[0].lstrip("0123456789., "))
                  # Among other columns, a speed is the vehicle's.
                  or len(self.columns) == 2 and each.heading.words <= {"speed", "value", "y"}]
        # pandas numbers its rows in a column that has no name.
        likely = [each for each in likely if each.name or not time.name]
        if len(likely) != 1:
            raise LabError(f"does not say which column has the rates; give "
                           f"{self.hints.option('column')} one of {_choices(likely or numeric)}")
        return likely[0]

    def _raw_times(self, column: Column) -> list[float | None]:
        """Seconds if the cells say so themselves, or else the bare numbers."""
        if not column.is_mostly(STAMP):
            numbers = self.table.numbers(column)
            for place, each in enumerate(numbers):
                if each and each[1] and each[1].lower() not in TIMES:
                    raise column.error(place, "is not a time")
            return [each[0] * TIMES.get(each[1].lower(), 1) if each else None for each in numbers]
        places = [place for place, cell in enumerate(column.cells) if column.has(cell)]
        stamps = []
        for place in places:
            if not (stamp := STAMP.fullmatch(column.cells[place])):
                raise column.error(place, "is not a date or a time")
            stamps.append(stamp)
        in_minutes = not any(each["date"] or each["second"] or each["half"] for each in stamps)
        if in_minutes and not any(each["fraction"] for each in stamps):
            if self.time_hint not in (1, 60):
                raise column.error(places[0], "may end in seconds or in minutes; give "
                                              f"{self.hints.option('unit')} s or min")
            in_minutes = self.time_hint == 1
        try:
            return [*map(dict(zip(places, log_times.seconds(stamps, in_minutes))).get,
                         range(len(column.cells)))]
        except ValueError as error:
            raise column.error(places[error.args[0]], "is not a date or a time") from None

    def _time_scale(self, column: Column, times: list[float]) -> float:
        if column.is_mostly(STAMP) or column.sample[0][-1].isalpha():
            return 1
        stated = column.heading.time_unit
        if stated and self.time_hint and stated != self.time_hint:
            raise LabError(f"the header gives column {column} in {TIME_NAMES[stated]}; take the "
                           f"times' unit out of {self.hints.option('unit')}, or mend the header")
        if scale := stated or self.time_hint:
            return scale
        if scale := _epoch_scale(times[0]):
            self.remarks.append(f"times in {TIME_NAMES[scale]} since 1970")
            return scale
        if SERIAL_DAYS[0] <= times[0] < SERIAL_DAYS[1] and _usual_step(times) < LIKELY_STEPS[0]:
            self.remarks.append("times as a spreadsheet's days")
            return log_times.DAY
        step = round(_usual_step(times), RESOLUTION_DIGITS)
        noted = {Heading(line).time_unit for line in self.table.above} & {1e-3, 1e-6, 1e-9}
        if not LIKELY_STEPS[0] <= step <= LIKELY_STEPS[1] or noted and step >= 1:
            raise LabError(f"does not give the unit of the times in column {column}, which step "
                           f"by {step:g}; give {self.hints.option('unit')} s, ms or us before the "
                           "rates' unit, like ms,kbit or s,mbit")
        self.assumed.append("seconds")
        return 1

    def _times(self, column: Column) -> dict[int, float]:
        """Seconds from the first, by the row's place. A row with no time is left out."""
        if not (column.is_mostly(STAMP) or column.is_mostly(NUMBER)):
            raise column.error(column.cells.index(column.sample[0]), "is not a time; write "
                               "seconds, 12:27:05 or 2019-12-16 12:27:05")
        raw = {place: time for place, time in enumerate(self._raw_times(column))
               if time is not None}
        for before, after in itertools.pairwise(raw):
            if raw[after] < raw[before]:
                raise column.error(after, f"goes backwards from {column.cells[before]!r}; the "
                                          "rows must be in order of time")
        first = min(raw.values())
        if first == max(raw.values()):
            raise LabError(f"the times in column {column} never advance")
        scale = self._time_scale(column, [*raw.values()])
        # A spreadsheet writes its days to about 10 µs.
        digits = 3 if scale == log_times.DAY else RESOLUTION_DIGITS
        times = {place: round((time - first) * scale, digits) for place, time in raw.items()}
        if not max(times.values()):
            raise LabError("lasts less than a millisecond")
        return times

    def _unsettled_unit(self, column: Column, why: str = "") -> LabError:
        return LabError(f"does not give the unit of column {column}{why}; give "
                        f"{self.hints.option('unit')} one of bit/s, kbit, mbit, gbit, kB/s or "
                        "MB/s, or bytes if each row counts what arrived since the last")

    def _unit(self, column: Column) -> Unit:
        stated = column.heading.unit
        if stated and self.unit_hint and stated != self.unit_hint:
            raise LabError(f"the header gives column {column} in {stated}, not {self.unit_hint}; "
                           f"leave out {self.hints.option('unit')}, or mend the header")
        if unit := stated or self.unit_hint:
            return unit
        if len(self.columns) > 2 or column.heading.mentions_unit:
            raise self._unsettled_unit(column)
        for line in self.table.above:
            if (note := Heading(line)).mentions_unit and note.unit != ASSUMED_UNIT:
                raise self._unsettled_unit(column, f", except perhaps in {line.strip()[:60]!r}")
        self.assumed.append(str(ASSUMED_UNIT))
        return ASSUMED_UNIT

    def _values(self, column: Column) -> tuple[list[float | None], Unit]:
        """In bits, or bits a second. A cell's own unit comes before the column's."""
        bits = (column.heading.unit or self.unit_hint or ASSUMED_UNIT).bits
        numbers = self.table.numbers(column, Doubt.THOUSANDS if bits <= 8 else
                                     Doubt.DECIMALS if bits >= 1e6 else Doubt.EITHER)
        suffixes = {each[1] for each in numbers if each and each[0]}
        if not suffixes:
            raise LabError(f"every rate in column {column} is zero")
        known = {suffix: rate_unit(suffix) if suffix else self._unit(column) for suffix in suffixes}
        values: list[float | None] = []
        shown = None
        for place, each in enumerate(numbers):
            if not each or not each[0]:
                values.append(0 if each else None)
                continue
            unit = known[each[1]]
            shown = shown or unit
            if not unit or not shown or unit.is_amount != shown.is_amount:
                raise column.error(place, "has a unit that is unclear; write it like Mb/s or MB/s")
            if each[0] < 0:
                raise column.error(place, "is negative; leave the cell empty if it is missing")
            values.append(each[0] * unit.bits)
        assert shown
        return values, shown

    def _check_one_series(self, groups: list[list[int]], used: tuple[Column, Column]) -> None:
        """Rows that share a time may be those of several flows, devices or directions."""
        widest = max(map(len, groups))
        for column in self.columns if widest > 1 else ():
            if all(column is not each for each in used) and len(set(column.cells)) <= widest and (
                    2 * sum(len({column.cells[place] for place in group}) > 1
                            for group in groups) > len(groups)):
                raise LabError(f"has a row at each time for each value of column {column} "
                               f"({listing([*map(repr, sorted(set(column.cells)))])}); keep the "
                               "rows of one")

    def _amounts(self, column: Column, values: list[float | None], starts: list[float],
                 groups: list[list[int]], looks_ahead: bool) -> list[tuple[float, float | None]]:
        """A row counts what arrived since the row before, or until the next, or in all so far."""
        known = [[value for place in group if (value := values[place]) is not None]
                 for group in groups]
        rises, falls = _changes(values)
        if rises >= RISING * (rises + falls) and (rises >= RISES_OF_BYTES or rises and (
                column.heading.words & {"total", "cumulative", "cum", "counter"})):
            self.remarks.append("a running total")
            totals = [(group[-1], time, each[-1])
                      for group, time, each in zip(groups, starts, known) if each]
            spells: list[tuple[float, float | None]] = []
            for (_, start, before), (place, end, after) in itertools.pairwise(totals):
                if after < before:
                    raise column.error(place, "is a running total that falls; cut the log there")
                spells.append((end - start, (after - before) / (end - start)))
            return spells
        self.remarks.append("the amount in each row")
        steps = [end - start for start, end in itertools.pairwise(starts)]
        steps.insert(len(steps) if looks_ahead else 0, _usual_step(starts))
        return [(step, sum(each) / step if each else None) for step, each in zip(steps, known)]

    @staticmethod
    def _rates(values: list[float | None], starts: list[float],
               groups: list[list[int]]) -> list[tuple[float, float | None]]:
        """A rate holds until the next time, and rows with the same time share that spell."""
        spells: list[tuple[float, float | None]] = []
        for start, end, group in zip(starts, [*starts[1:], starts[-1] + _usual_step(starts)],
                                     groups):
            rates = [values[place] for place in group if values[place] is not None] or [None]
            spells += [((end - start) / len(rates), rate) for rate in rates]
        return spells

    def _remark_on_flaws(self, starts: list[float], repeats: int, missing: int) -> None:
        gap, at = max((end - start, start) for start, end in itertools.pairwise(starts))
        if gap >= GAP_STEPS * _usual_step(starts):
            self.remarks.append(f"gaps bridged, the longest {units.show_seconds(gap)} from "
                                f"{units.show_number(at)} s")
        self.remarks += [f"{what}: {count}" for what, count in (
            ("repeated times", repeats), ("rows with no time or rate", missing),
            ("opening lines left out", sum(not COMMENT.match(line) for line in self.table.above)),
            ("closing lines left out", self.table.footer)) if count]

    def read(self) -> Throughput:
        time, rate = self._column_hints()
        if rate and (rate is time or rate.heading.is_time or self._is_absolute(rate) and (
                self._advances(rate) and not rate.name)):
            raise LabError(f"column {rate} has times; give {self.hints.option('column')} the "
                           f"rates' column, from {_choices(self.columns)}")
        time = time or self._time_column(rate)
        rate = rate or self._rate_column(time)
        times = self._times(time)
        values, unit = self._values(rate)
        groups = [[*group] for _, group in itertools.groupby(times, times.__getitem__)]
        starts = [times[group[0]] for group in groups]
        self._check_one_series(groups, (time, rate))
        spells = (self._amounts(rate, values, starts, groups, "start" in time.heading.words)
                  if unit.is_amount else self._rates(values, starts, groups))
        # Where a rate is missing, the one before it holds.
        held = next((each for _, each in spells if each is not None), 0)
        filled = []
        for length, each in spells:
            held = held if each is None else each
            filled.append((length, held))
        if str(ASSUMED_UNIT) in self.assumed:
            self._check_assumed_unit(rate, values, filled)
        self._remark_on_flaws(starts, len(times) - len(groups),
                              len(values) - sum(values[place] is not None for place in times))
        return Throughput(filled, [
            f"times from column {time}, rates from column {rate} in {unit}", *self.remarks,
            *[f"assumed {' and '.join(self.assumed)}"] * bool(self.assumed)])

    def _check_assumed_unit(self, column: Column, values: list[float | None],
                            spells: list[tuple[float, float]]) -> None:
        mean = sum(length * rate for length, rate in spells) / sum(length for length, _ in spells)
        if not LIKELY_RATES[0] <= mean <= LIKELY_RATES[1]:
            raise self._unsettled_unit(column, f", whose mean of {mean / ASSUMED_UNIT.bits:.6g} "
                                               f"is unlikely to be {ASSUMED_UNIT}")
        rises, falls = _changes(values)
        if rises >= RISES_OF_BARE_NUMBERS and not falls:
            raise self._unsettled_unit(column, ", which only ever rises, as a total or a time does")


def read(lines: list[str], hints: Hints) -> Throughput:
    return _Reader(LogTable(lines), hints).read()

# SPDX-License-Identifier: GPL-2.0-only
"""Dates and times of day in a log. Only the differences between them matter.

dateutil reads the dates. It would take a bare number for one, and is slow for a million rows, so
the patterns here find the stamps and read the time of day.
"""
import itertools
import re
from datetime import datetime
from functools import lru_cache

HOUR, DAY = 3600, 86400
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = (r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
        r"(?:\d{4}[-/._]\d\d?[-/._]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|(?:19|20)\d{6}"
        rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]{_MONTH}[-/ ](?:\d{{4}}|\d\d)"
        rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
        rf"|{_MONTH} +\d\d?(?:st|nd|rd|th)?(?:,? \d{{4}})?)")
# Only after a date can a time of day do without colons.
STAMP = re.compile(
    rf"\[?(?:(?P<date>{DATE})(?:,? +|[T_:-]|(?=\d{{6}})))?"
    r"(?P<hour>\d\d?)(?(date)[:._-]?|:)(?P<minute>\d\d)"
    r"(?:(?(date)[:._-]?|:)(?P<second>\d\d))?(?:[.,](?P<fraction>\d+))?"
    r"(?:\s?(?P<half>[ap])\.?m\.?)?(?: ?(?-i:Z|UTC|GMT|[A-Z]{1,3}T)(?![a-z]))?"
    r"(?: ?(?P<zone>[+-]\d\d(?::?\d\d)?))?(?(date)(?: (?P<year>(?:19|20)\d\d)(?= |$))?)\]?", re.I)
ONLY_DATE = re.compile(DATE, re.I)
# For dates that give no year: one with a 29 February, and one without
ANY_YEARS = 2000, 2001


@lru_cache(maxsize=64)
def _day(text: str, year: int, day_first: bool) -> int:
    # Not at the top, since a guest has only the standard library.
    from dateutil import parser  # type: ignore

    year_first = bool(re.match(r"\D*\d{4}", text))
    return int(parser.parse(re.sub(r"[-/._]", " ", text), default=datetime(year, 1, 1),
                            yearfirst=year_first,
                            dayfirst=day_first and not year_first).toordinal())


def _seconds(stamps: list[re.Match[str]], in_minutes: bool, day_first: bool,
             year: int) -> list[float]:
    times: list[float] = []
    origin = laps = 0
    for place, stamp in enumerate(stamps):
        hour, minute, second = (int(stamp[part] or 0) for part in ("hour", "minute", "second"))
        if minute >= 60 or second > 60 or stamp["date"] and hour > 24:
            raise ValueError(place)
        if in_minutes:
            hour, minute, second = 0, hour, minute
        if stamp["half"]:
            hour = hour % 12 + 12 * (stamp["half"] in "pP")
        whole = hour * HOUR + minute * 60 + second
        if zone := (stamp["zone"] or "").replace(":", ""):
            whole -= int(zone[:3]) * HOUR + int(zone[0] + (zone[3:] or "0")) * 60
        if stamp["date"]:
            try:
                day = _day(stamp["date"], int(stamp["year"] or year), day_first)
                if times and DAY * day < origin - 300 * DAY:    # past New Year, with no year given
                    day = _day(stamp["date"], int(stamp["year"] or year + 1), day_first)
                whole += DAY * day
            except (ValueError, OverflowError):
                raise ValueError(place) from None
        origin = origin if times else whole
        time = whole - origin + float(f"0.{stamp['fraction'] or 0}")
        # With no date, a clock that falls back by most of its dial has gone round.
        dial = HOUR if in_minutes else DAY
        if not stamp["date"] and times and times[-1] - (time + laps * dial) > dial * 3 / 4:
            laps += 1
        times.append(time + laps * dial)
    return times


def seconds(stamps: list[re.Match[str]], in_minutes: bool) -> list[float]:
    """From the first. With in_minutes, 12:30 is minutes and seconds.

    01/02 may have the day or the month first, and a date with no year may be in a leap year. A
    log is at most a day long, so where the readings differ, only the shortest can be right. A
    ValueError holds the place of a time that cannot be.
    """
    readings, problems = [], []
    for day_first, year in itertools.product((False, True), ANY_YEARS):
        try:
            readings.append(_seconds(stamps, in_minutes, day_first, year))
        except ValueError as problem:
            problems.append(problem)
            continue
        if 0 <= readings[-1][-1] < DAY:
            break
    if not readings:
        raise max(problems, key=lambda problem: int(problem.args[0]))
    return min(readings, key=lambda times: abs(times[-1]))

# SPDX-License-Identifier: GPL-2.0-only
"""The verdict on each of a scenario's expectations."""
import itertools
import math
import statistics
from typing import Callable

from ..common.fields import Json
from ..scenario import quantities
from ..scenario.expectations import Bounds, Expectation
from ..scenario.sweep import Point
from . import metrics
from .record import Record

MANY_ROWS = 10

# The repeats of a point
Records = Callable[[Point], list[Record]]


def _holds(bounds: Bounds, value: float | None) -> bool:
    return value is not None and bounds[0] <= value <= bounds[1]


def _measure(row: Expectation, points: list[Point], records: Records) -> float | None:
    """The mean over the points, of the median over each one's repeats."""
    medians = []
    for point in points:
        values = [metrics.measure(row.metric, metrics.View(record, row.flows, row.start, row.end))
                  for record in records(point)]
        # A time that never came is longer than any that did.
        if None in values and not row.metric.endswith(("_time", "_rtts")):
            return None
        medians.append(statistics.median(math.inf if value is None else value
                                         for value in values))
    return None if math.inf in medians else statistics.fmean(medians)


def judge(row: Expectation, records: Records) -> Json:
    finished = all(map(records, itertools.chain(row.points, *row.versus)))
    value = _measure(row, row.points, records) if finished else None
    shown = quantities.show(row.metric, value)
    if row.versus and value is not None:
        rivals = [_measure(row, points, records) for points in row.versus]
        other = None if None in rivals else max(rival or 0 for rival in rivals)
        shown = f"{shown} against {quantities.show(row.metric, other)}"
        value = value / other if other else 1 if other == value else None
        shown = shown if value is None else f"{row.kind.show(value)} ({shown})"
    if _holds(row.bounds, value):
        verdict = "pass"
    elif row.instead and _holds(row.instead, value):
        verdict = "differs" if row.published else "missed"
    else:
        verdict = "fail" if finished else "not run"
    return {"title": f"{row.name}: {row.label}" if row.label else row.name,
            "metric": row.metric, "published": row.published,
            "wanted": row.wanted, "value": value, "measured": shown, "verdict": verdict,
            "why": row.why if verdict in ("differs", "missed") else ""}


def spreads(rows: list[Expectation], verdicts: list[Json]) -> list[Json]:
    """The distribution of each target that many cases are held to."""
    groups: dict[tuple[str, str, str], list[int]] = {}
    for number, (row, verdict) in enumerate(zip(rows, verdicts)):
        if verdict["value"] is not None and not row.published:
            groups.setdefault((row.name, row.metric, row.wanted), []).append(number)
    found = []
    for (name, _, wanted), numbers in groups.items():
        if len(numbers) >= MANY_ROWS:
            numbers.sort(key=lambda number: float(verdicts[number]["value"]))
            values = [verdicts[number]["value"] for number in numbers]
            marks = [values[0], *statistics.quantiles(values, method="inclusive"), values[-1]]
            found.append({"title": name, "wanted": wanted, "rows": numbers,
                          "quartiles": list(map(rows[numbers[0]].kind.show, marks))})
    return found

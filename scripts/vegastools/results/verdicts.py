# SPDX-License-Identifier: GPL-2.0-only
"""The verdict on each of a scenario's expectations, and the figure of each row with no bound."""
import itertools
import math
import statistics

from ..common.fields import Json
from ..scenario import quantities, titles
from ..scenario.expectations import Bounds, Expectation, Row
from .figures import Figure, Figures

MANY_ROWS = 10
UNKNOWN = "The cause is unknown."
# The verdicts on a row that missed a paper's figure, or another target, by a known amount
KNOWN_MISSES = ("differs", "missed")
# These leave the exit status at 0, so that it tells of whatever has got worse.
TOLERATED = ("pass", *KNOWN_MISSES)


def _holds(bounds: Bounds, value: float | None) -> bool:
    return value is not None and bounds[0] <= value <= bounds[1]


def _is_near(row: Expectation, figure: Figure) -> bool:
    return (bool(row.near) and figure.top is not None and figure.bottom is not None
            and abs(figure.top - figure.bottom) <= row.near)


def _words(row: Row, figure: Figure) -> str:
    """For a ratio they give both sides."""
    shown = quantities.show(row.measure.metric, figure.top)
    if not row.versus or figure.top is None:
        return shown
    shown = f"{shown} against {quantities.show(row.measure.metric, figure.bottom)}"
    return shown if figure.value is None else f"{row.kind.show(figure.value)} ({shown})"


def _worst(row: Expectation, figure: Figure) -> str:
    """Of the repeats, the one that lies furthest toward failing."""
    def badness(run: Figure) -> float:
        least, most = row.bounds
        return math.inf if run.value is None else max(least - run.value if least else -math.inf,
                                                      run.value - most)

    if not figure.repeats or len(runs := figure.runs()) < 2:
        return ""
    run = max(runs, key=badness)
    return f"{_words(row, run) if run.value is None else row.kind.show(run.value)} of {len(runs)}"


def _lack(row: Row, figures: Figures) -> str:
    """Stored results, and cases that --bpf has changed, may not meet a metric's needs."""
    lacks = (row.measure.lack(record.case) for point in itertools.chain(row.points, *row.versus)
             for record in figures.records(point)[:1])
    return next(filter(None, lacks), "")


def _entry(row: Row, figure: Figure, figures: Figures) -> Json:
    interval = figure.interval()
    return {"title": row.title, "metric": row.measure.metric, "published": row.published,
            "value": figure.value, "measured": _words(row, figure) if figure.repeats else "–",
            "ratio": bool(row.versus), "repeats": figure.repeats,
            "interval": interval and interval.as_json(),
            "lacks": _lack(row, figures) if figure.value is None else ""}


def show(row: Row, figures: Figures) -> Json:
    return _entry(row, figures.of(row.measure, row.points, row.versus), figures)


def judge(row: Expectation, figures: Figures) -> Json:
    figure = figures.of(row.measure, row.points, row.versus)
    if _holds(row.bounds, figure.value) or _is_near(row, figure):
        verdict = "pass"
    elif row.known and _holds(row.known.bounds, figure.value):
        verdict = "differs" if row.published else "missed"
    else:
        verdict = "fail" if figure.repeats else "not run"
    return _entry(row, figure, figures) | {
        "wanted": row.wanted, "worst": _worst(row, figure), "verdict": verdict,
        "met": verdict == "pass", "central": row.central,
        "needless_difference": verdict == "pass" and bool(row.known)}


def _cause(row: Expectation, passed: dict[str, bool]) -> str:
    if not row.known or not row.known.why:
        return UNKNOWN
    why, control = row.known.why, row.known.control
    if not control:
        return why
    if passed[control]:
        return f"{why} The control, “{control}”, bears this out."
    return f"{UNKNOWN} The control, “{control}”, does not bear out this guess: {why}"


def judge_all(rows: list[Expectation], figures: Figures) -> list[Json]:
    """A known difference gets its cause only if every row of its control passes."""
    judged = [judge(row, figures) for row in rows]
    passed = {row.name: True for row in rows} | {
        row.name: False for row, verdict in zip(rows, judged) if not verdict["met"]}
    return [verdict | {"why": _cause(row, passed) * (verdict["verdict"] in KNOWN_MISSES)}
            for row, verdict in zip(rows, judged)]


def _shared(rows: list[Expectation]) -> titles.Facets:
    return {key: words for key, words in rows[0].facets.items()
            if all(row.facets[key] == words for row in rows)}


def spreads(rows: list[Expectation], verdicts: list[Json]) -> list[Json]:
    """The distribution of each target that many cases are held to."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for number, (row, verdict) in enumerate(zip(rows, verdicts)):
        if verdict["value"] is not None and not row.published:
            groups.setdefault((row.name, row.measure.metric, row.family, row.wanted),
                              []).append(number)
    many = [numbers for numbers in groups.values() if len(numbers) >= MANY_ROWS]
    details = titles.details([(rows[numbers[0]].name, _shared([rows[each] for each in numbers]))
                              for numbers in many])
    found = []
    for numbers, detail in zip(many, details):
        numbers.sort(key=lambda number: float(verdicts[number]["value"]))
        row, values = rows[numbers[0]], [verdicts[number]["value"] for number in numbers]
        marks = [values[0], *statistics.quantiles(values, method="inclusive"), values[-1]]
        found.append({"title": titles.compose(row.name, detail), "wanted": row.wanted,
                      "rows": numbers, "quartiles": list(map(row.kind.show, marks))})
    return found

# SPDX-License-Identifier: GPL-2.0-only
"""Many rows of verdicts in one line: how many met their target, their range and the worst run."""
import math
import statistics
from dataclasses import dataclass

from ..common.columns import Rows
from ..common.fields import Json
from ..results.summary import Results
from ..scenario.expectations import Expectation, Row
from ..scenario.titles import compose
from . import confidence, tables

NOTHING = "–"
# The line of a target with so few rows names their cases.
FEW_ROWS = 2


def is_miss(verdict: Json) -> bool:
    """A known difference is a miss too."""
    return bool(verdict["verdict"] != "pass")


def _worst_run(row: Expectation, verdict: Json) -> float | None:
    """None if that run had no figure."""
    if not verdict["worst"]:
        return None if verdict["value"] is None else float(verdict["value"])
    try:
        return row.kind.read(verdict["worst"].rpartition(" of ")[0])
    except ValueError:
        return None


@dataclass
class Group:
    """Some rows of one scenario that measure the same thing, each with its entry in the summary."""
    summary: Json
    rows: list[tuple[Row, Json]]

    def _values(self) -> list[float]:
        return [entry["value"] for _, entry in self.rows if entry["value"] is not None]

    def _show(self, value: float | None) -> str:
        return NOTHING if value is None else self.rows[0][0].kind.show(value)

    @property
    def count(self) -> int:
        return len(self.rows)

    @property
    def met(self) -> int:
        return sum(not is_miss(entry) for _, entry in self.rows)

    @property
    def lowest(self) -> str:
        return self._show(min(self._values(), default=None))

    @property
    def highest(self) -> str:
        return self._show(max(self._values(), default=None))

    @property
    def range(self) -> str:
        return " to ".join(dict.fromkeys((self.lowest, self.highest)))

    @property
    def median(self) -> str:
        values = self._values()
        return self._show(statistics.median(values) if values else None)

    def _has_spread(self) -> bool:
        """Whether these are all the rows of a target that has many"""
        entries = {id(entry) for _, entry in self.rows}
        return any({id(self.summary["verdicts"][number]) for number in spread["rows"]} == entries
                   for spread in self.summary["spreads"])

    def _worst(self) -> tuple[Expectation, float | None]:
        def badness(run: tuple[Expectation, float | None]) -> float:
            (least, most), value = run[0].bounds, run[1]
            return math.inf if value is None else max(least - value if least else -math.inf,
                                                      value - most)

        return max(((row, _worst_run(row, entry)) for row, entry in self.rows
                    if isinstance(row, Expectation)), key=badness)

    @property
    def worst_run(self) -> str:
        """Of all the rows' repeats, the one that lies furthest toward missing."""
        return self._show(self._worst()[1])

    def cells(self) -> list[str]:
        """What was measured, and the worst run with its case."""
        entry = self.rows[0][1]
        if self.count == 1:
            return [entry["measured"], self.worst_run if entry["worst"] else NOTHING]
        if self.lowest == self.highest == self.worst_run:
            return [self.range, NOTHING]
        return [self.range + f", median {self.median}" * self._has_spread(),
                f"{self.worst_run} ({self._worst()[0].label})"]


def judged(results: Results) -> list[tuple[Expectation, Json]]:
    return list(zip(results.scenario.expectations, results.summary["verdicts"], strict=True))


def unjudged(results: Results) -> list[tuple[Row, Json]]:
    return list(zip(results.scenario.figures, results.summary["figures"], strict=True))


def table(results: list[Results], titles: dict[str, str]) -> Rows:
    """A line for each target. Titles has what to call each scenario. Empty if there is none."""
    lines = []
    for each in results:
        groups: dict[tuple[str, str, str], Group] = {}
        for row, verdict in judged(each):
            groups.setdefault((row.name, row.family, row.wanted),
                              Group(each.summary, [])).rows.append((row, verdict))
        for number, ((name, _, wanted), group) in enumerate(groups.items()):
            control = " (a control)" * (name in each.scenario.controls())
            if group.count <= FEW_ROWS and (labels := "; ".join(
                    row.title.removeprefix(name).removeprefix(": ") for row, _ in group.rows)):
                name += f": {labels}"
            lines.append(["" if number else titles[each.scenario.name], name + control, wanted,
                          f"{group.met} of {group.count}", *group.cells()])
    heading = ["Scenario", "Target", "Accepted", "Met", "Measured", "Worst run"]
    return tables.without_empty_columns([heading, *lines]) if lines else []


def misses(summary: Json) -> Rows:
    """Empty if there is none."""
    heading, *rows = tables.verdicts(summary)
    missed = [row for row, verdict in zip(rows, summary["verdicts"]) if is_miss(verdict)]
    return tables.without_empty_columns([heading, *missed]) if missed else []


def all_misses(summaries: list[Json]) -> Rows:
    titles = {summary["name"]: summary["title"] for summary in summaries}
    return [[titles.get(name, name), *cells] for name, *cells in tables.shortfalls(summaries)]


def causes(summaries: list[Json]) -> dict[str, list[str]]:
    """Each cause of a miss, with the titles of the scenarios that have it."""
    found: dict[str, list[str]] = {}
    for summary in summaries:
        for why in tables.reasons(summary):
            found.setdefault(why, []).append(summary["title"])
    return found


def published(results: list[Results]) -> Rows:
    """Every row that a paper has a word on, and any other that missed."""
    lines = []
    for each in results:
        rows = [row for row, verdict in zip(tables.verdicts(each.summary)[1:],
                                            each.summary["verdicts"])
                if verdict["published"] or is_miss(verdict)]
        lines += [["" if number else each.scenario.name, *row] for number, row in enumerate(rows)]
    return tables.without_empty_columns([["Scenario", *tables.VERDICT_COLUMNS], *lines])


def side_by_side(results: list[Results], titles: dict[str, str]) -> Rows:
    """The rows that have no bound, with a column for each algorithm. Empty if there is none."""
    found: dict[tuple[str, str], dict[str, str]] = {}
    for each in results:
        for row, entry in unjudged(each):
            algorithms = {point.get("algorithm", "") for point in row.points}
            algorithm = algorithms.pop() if len(algorithms) == 1 else ""
            # The algorithm heads the column, so the line's title does without it.
            labels = f", {row.label}, ".replace(f", {algorithm}, ", ", ", 1).strip(", ")
            title = compose(row.name, labels, row.detail)
            interval = confidence.of_row(entry)
            found.setdefault((each.scenario.name, title), {})[algorithm or "Measured"] = (
                entry["measured"] + f" [{interval}]" * (interval != NOTHING))
    columns = list(dict.fromkeys(name for cells in found.values() for name in cells))
    lines = [["" if name == before else titles[name], title,
              *(cells.get(column, NOTHING) for column in columns)]
             for (before, _), ((name, title), cells) in zip([("", ""), *found], found.items())]
    return [["Scenario", "Figure", *columns], *lines] if lines else []

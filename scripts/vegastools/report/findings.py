# SPDX-License-Identifier: GPL-2.0-only
"""The figures that a page's conclusion may quote. docs/pages.toml says how they are asked for."""
import re
import statistics
from collections import Counter

import jinja2

from .. import LabError
from ..common.fields import suggest
from ..results.summary import Results
from ..scenario import quantities
from ..scenario.sweep import Point
from . import claims, markdown, overview, tables, targets
from .grades import Grade
from .short_grade import grade_table
from .targets import NOTHING, Group


def _matches(point: Point, where: dict[str, str | list[str]]) -> bool:
    return all(point.get(axis) in ([labels] if isinstance(labels, str) else labels)
               for axis, labels in where.items())


class Findings:
    def __init__(self, results: list[Results]) -> None:
        self.results = results

    def _scenario(self, name: str) -> Results:
        known = {each.scenario.name: each for each in self.results}
        if name not in known:
            raise LabError(f"this page has no scenario {name!r}; {suggest(name, known)}")
        return known[name]

    def rows(self, scenario: str, title: str, **where: str | list[str]) -> Group:
        results = self._scenario(scenario)
        every = [*targets.judged(results), *targets.unjudged(results)]
        if title not in (known := {row.name for row, _ in every}):
            raise LabError(f"{scenario} has no row {title!r}; {suggest(title, known)}")
        found = [(row, entry) for row, entry in every
                 if row.name == title and all(_matches(point, where) for point in row.points)]
        if not found:
            raise LabError(f"{scenario} has no row {title!r} for {where}")
        return Group(results.summary, found)

    def figure(self, scenario: str, metric: str, flow: str | None = None,
               **where: str | list[str]) -> str:
        """The range over the chosen cases of the median of each one's repeats."""
        results = self._scenario(scenario)
        if metric not in quantities.KINDS:
            raise LabError(f"{metric!r} is not a metric; {suggest(metric, quantities.KINDS)}")
        if not any(_matches(job.point, where) and flow in (None, *(
                each.name for each in job.case.flows)) for job in results.scenario.jobs):
            raise LabError(f"{scenario} has no case for {where}" + f" with a flow {flow!r}"
                           * bool(flow))
        values = sorted(
            value for case in tables.medians(results.summary["cases"])
            if _matches(case["sweep"], where)
            for each in (case["flows"] if flow else [case]) if flow in (None, each["name"])
            if (value := each["metrics"][metric]) is not None)
        return " to ".join(dict.fromkeys(quantities.show(metric, value)
                                         for value in values[:1] + values[-1:])) or NOTHING

    def standing(self, label: str) -> dict[str, str | int]:
        if not any(job.point.get("algorithm") == label
                   for each in self.results for job in each.scenario.jobs):
            raise LabError(f"no scenario of this page runs {label!r}")
        names = ("used", "least_used", "queueing", "most_queueing")
        for each in overview.standings(overview.links([each.summary for each in self.results])):
            if each.label == label:
                values = (statistics.median(each.used), min(each.used),
                          statistics.median(each.queueing), max(each.queueing))
                return {"links": len(each.used),
                        **{name: f"{value:.2f}×" for name, value in zip(names, values)}}
        return dict.fromkeys(("links", *names), NOTHING)

    def claims(self) -> dict[str, int]:
        found = Counter(row[-1].partition(":")[0] for row in claims.table(self.results)[1:])
        return {"count": found.total(), "hold": found["holds"], "in_part": found["holds in part"],
                "fail": found["did not hold"]}

    def topics(self, algorithm: str) -> dict[str, object]:
        heading, *rows = grade_table(Grade(self.results))
        if algorithm not in heading[1:]:
            raise LabError(f"{algorithm!r} is not graded; {suggest(algorithm, heading[1:])}")
        missed = [row[0] for row in rows if row[heading.index(algorithm)] != "met"]
        return {"count": len(rows), "met": len(rows) - len(missed),
                "missed": "; ".join(title[0].lower() + title[1:] for title in missed) or "none"}

    def fill(self, template: str) -> markdown.Markdown:
        """Each paragraph but a table comes out as one line."""
        try:
            text = markdown.environment().from_string(template).render(
                rows=self.rows, figure=self.figure, standing=self.standing, claims=self.claims,
                topics=self.topics)
        except (jinja2.TemplateError, TypeError, ValueError) as problem:
            raise LabError(problem) from None
        return markdown.Markdown("\n\n".join(
            paragraph if paragraph.startswith("|") else " ".join(paragraph.split())
            for paragraph in re.split(r"\n\s*\n", text.strip())))

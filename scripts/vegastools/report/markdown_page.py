# SPDX-License-Identifier: GPL-2.0-only
"""A folder of results as a Markdown page, with the main plot of each scenario beside it."""
from dataclasses import dataclass
from pathlib import Path

from ..common import files
from ..common.columns import Rows
from ..common.fields import Json
from ..results.summary import Results
from ..scenario import recorded
from . import (claims, confidence, grades, markdown, overview, ownership, plots, sweeps, tables,
               tradeoffs, workload_tables)

# So few are compared as well by their table.
FEW_CASES = 5
TRADEOFF = "-tradeoff"


@dataclass
class Plot:
    name: str
    words: str
    png: bytes

    @property
    def path(self) -> str:
        return f"plots/{self.name}.png"


def _most_cases(summary: Json) -> int:
    return plots.MOST_PANELS if tables.any_link_varies(summary["cases"]) else plots.MOST_CASES


def plot_names(scenario: str) -> set[str]:
    """Those that main_plots may give."""
    return {scenario, scenario + TRADEOFF}


def main_plots(results: Results) -> list[Plot]:
    name = results.scenario.name
    if results.scenario.plots and results.cases:
        words = "; ".join(dict.fromkeys(map(sweeps.title, results.scenario.plots)))
        return [Plot(name, words, sweeps.draw(results))]
    if len(charts := plots.charts(results.cases, _most_cases(results.summary))) != 1:
        return []
    if plots.has_varying_link(chart := charts[0]):
        return [Plot(name, "Goodput in front of the link's rate", plots.draw_on_capacity(chart))]
    drawn = [Plot(name, "Window and RTT over time", plots.draw(chart))]
    if tradeoffs.compares_algorithms(chart) and len(chart.cases) > FEW_CASES:
        drawn.append(Plot(name + TRADEOFF, "Goodput against delay", tradeoffs.draw(chart)))
    return drawn


class Section:
    """One scenario's part of the page."""

    def __init__(self, results: Results, varying: bool) -> None:
        self.summary = summary = results.summary
        self.command = (recorded.COMMAND if summary["name"].startswith(recorded.PREFIX)
                        else summary["name"])
        self.figures: Rows = []
        self.intervals: Rows = []
        self.workloads: dict[str, Rows] = {}
        if (len(tables.medians(summary["cases"])) <= _most_cases(summary)
                and not any(row["published"] for row in summary["verdicts"])):
            self.workloads = workload_tables.of(summary)
            self.figures = tables.figures(summary["cases"], varying)
            self.intervals = tables.intervals(summary, varying)
        self.many_flows = len(self.figures[1:]) > plots.MOST_PANELS
        self.heading, *rows = tables.without_empty_columns(tables.verdicts(summary))
        self.passed, self.others = ([row for row, verdict in zip(rows, summary["verdicts"])
                                     if (verdict["verdict"] == "pass") == good]
                                    for good in (True, False))
        self.plots = main_plots(results)


def write(results: list[Results], page: Path) -> None:
    origin, grade = tables.origin([each.summary for each in results]), grades.Grade(results)
    results = [each for each in results if each not in grade.results]
    summaries = [each.summary for each in results]
    repeated = any(len({case["seed"] for case in summary["cases"]}) > 1 for summary in summaries)
    varying = tables.any_link_varies(case for summary in summaries for case in summary["cases"])
    sections = [Section(each, varying) for each in results]
    images = {plot.path: plot.png for section in sections for plot in section.plots}
    links = overview.links(summaries) if varying else []
    standings_plot = f"plots/{files.slug(page.stem)}.png"
    if standings := overview.standings(links):
        images[standings_plot] = tradeoffs.draw_standings(standings)
    markdown.save(page, markdown.render(
        "full.md.j2", title=page.stem.replace("-", " ").capitalize(),
        mark=markdown.Markdown(ownership.MARKDOWN_MARK),
        method=[origin, *([tables.REPEATS, *confidence.notes(summaries)] if repeated else ())],
        grade=grade, results=results, summaries=summaries, sections=sections, links=links,
        standings=standings, standings_plot=standings_plot, claims=claims, overview=overview,
        tables=tables), images, ownership.MARKDOWN_MARK)

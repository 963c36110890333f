# SPDX-License-Identifier: GPL-2.0-only
"""A page of the manual: what to conclude from a folder of results, and little table."""
from dataclasses import dataclass, field

from .. import ROOT
from ..common.columns import Rows
from ..results import verdicts
from ..results.summary import Results
from ..scenario import catalogue
from . import (claims, confidence, grades, markdown, markdown_page, overview, short_grade,
               tables, targets, tradeoffs)
from .findings import Findings
from .markdown import Images, Markdown

# Each has a template.
LAYOUTS = ("targets", "papers", "links", "grade")


@dataclass
class Outline:
    """What docs/pages.toml says of a page's content."""
    name: str
    title: str
    layout: str = LAYOUTS[0]
    about: str = ""
    conclusion: str = ""
    # The scenarios whose figures are shown flow by flow
    tables: list[str] = field(default_factory=list)
    plots: list[str] = field(default_factory=list)


@dataclass
class Page:
    text: str
    images: Images


def _titles(results: list[Results]) -> dict[str, str]:
    """By each scenario's name its title, which links to its file if that is shipped."""
    paths = {path.stem: path.relative_to(ROOT) for path in catalogue.SHIPPED.rglob("*.toml")}
    return {name: Markdown(f"[{markdown.escape(title)}](../{paths[name]})") if name in paths
            else title for name, title in ((each.scenario.name, each.scenario.title)
                                           for each in results)}


def _plots(outline: Outline, results: list[Results]) -> dict[str, list[markdown_page.Plot]]:
    """Those that the outline asks for, by their scenario's name."""
    return {each.scenario.name: [plot for plot in markdown_page.main_plots(each)
                                 if plot.name in outline.plots]
            if markdown_page.plot_names(each.scenario.name) & set(outline.plots) else []
            for each in results}


def _papers(results: list[Results]) -> dict[str, list[Results]]:
    """A scenario that ships in a paper's folder is that paper's, whether it says so or not."""
    folders = {path.stem: group for group, paths in catalogue.shipped().items() for path in paths
               if group in catalogue.PAPERS}
    groups: dict[str, list[Results]] = {}
    for each in results:
        groups.setdefault(folders.get(each.scenario.name, each.scenario.name), []).append(each)
    return {next((each.scenario.paper for each in group if each.scenario.paper),
                 group[0].scenario.title): group for group in groups.values()}


def _method(results: list[Results]) -> list[str]:
    summaries = [each.summary for each in results]
    rows = [row for summary in summaries for row in summary["verdicts"] + summary["figures"]]
    return [tables.origin(summaries),
            *["A figure with repeats is their median."] * any(row["repeats"] > 1 for row in rows),
            *(confidence.notes(summaries) if any(row["interval"] for row in rows) else ())]


def _flows(outline: Outline, results: list[Results]) -> dict[str, Rows]:
    return {each.scenario.name: tables.figures(each.summary["cases"]) for each in results
            if each.scenario.name in outline.tables}


def render(outline: Outline, results: list[Results]) -> Page:
    summaries, plots = [each.summary for each in results], _plots(outline, results)
    images = {plot.path: plot.png for drawn in plots.values() for plot in drawn}
    missed = [targets.is_miss(row) for summary in summaries for row in summary["verdicts"]]
    values: dict[str, object] = {}
    if outline.layout == "papers":
        values = {"papers": _papers(results), "claims": claims, "unknown": verdicts.UNKNOWN}
    elif outline.layout == "grade":
        grade = grades.Grade(results)
        values = {"grade": grade, "topics": short_grade.grade_table(grade),
                  "missed_in_full": short_grade.MISSED_IN_FULL}
    elif outline.layout == "links":
        links, standings_plot = overview.links(summaries), f"plots/{outline.name}.png"
        if standings := overview.standings(links):
            images[standings_plot] = tradeoffs.draw_standings(standings)
        values = {"links": links, "standings": standings, "standings_plot": standings_plot,
                  "overview": overview}
    text = markdown.render(
        f"brief_{outline.layout}.md.j2", page=outline, results=results, summaries=summaries,
        conclusion=Findings(results).fill(outline.conclusion),
        about=Markdown(" ".join(outline.about.split())),
        mark=Markdown(markdown.MANUAL_MARK), method=_method(results), titles=_titles(results),
        judged=len(missed), missed=sum(missed), flows=_flows(outline, results), plots=plots,
        tables=tables, targets=targets, **values)
    return Page(text, images)

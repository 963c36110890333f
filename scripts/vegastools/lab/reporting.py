# SPDX-License-Identifier: GPL-2.0-only
"""Reporting on a folder of results, or on two: the terminal's tables, and the pages."""
import sys
from pathlib import Path

from .. import LabError
from ..common import columns, files, libraries
from ..common.fields import Json
from ..report import changes, claims, confidence, grades, ownership, tables, workload_tables
from ..results.store import Store

MOST_ROWS = 30


def _need(library: str) -> None:
    libraries.need(library, "pages need", ", or pass --no-page")


def need_libraries() -> None:
    """Those of an HTML page."""
    _need("matplotlib")
    _need("jinja2")


def check_html(page: Path) -> None:
    """Whether it can be written."""
    need_libraries()
    ownership.check(page, ownership.PAGE_MARK)


def check_pages(folder: Store, with_page: bool, markdown: Path | None) -> None:
    """Before any work, whether they can be written."""
    if with_page:
        check_html(folder.folder / "index.html")
    if markdown:
        _need("matplotlib")
        ownership.check(markdown, ownership.MARKDOWN_MARK)
        if not markdown.parent.is_dir():
            raise LabError(f"{markdown.parent}: is not a folder; make it first")


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"vegaslab: warning: {warning}", file=sys.stderr)


def _print(summary: Json) -> None:
    print(summary["title"], end="\n\n")
    figures, unjudged = tables.figures(summary["cases"]), tables.unjudged(summary)
    if len(figures) <= MOST_ROWS or not (summary["verdicts"] or unjudged):
        for title, rows in workload_tables.of(summary).items():
            print(title, columns.as_text(rows), sep="\n", end="\n\n")
        print(columns.as_text(figures), end="\n\n")
        if intervals := tables.intervals(summary):
            print(tables.INTERVALS, columns.as_text(intervals), sep="\n", end="\n\n")
    if unjudged:
        print(columns.as_text(unjudged), end="\n\n")
    if summary["verdicts"]:
        print(columns.as_text(tables.without_empty_columns(tables.verdicts(summary))), end="\n\n")
    if summary["spreads"]:
        print(columns.as_text(tables.spreads(summary)), end="\n\n")


def report(folder: Store, with_page: bool, markdown: Path | None = None,
           only: list[str] | None = None) -> list[Json]:
    """Returns the summaries that it printed."""
    check_pages(folder, with_page, markdown)
    results = folder.summarise()
    shown = [each for each in results if only is None or each.scenario.name in only]
    grade = grades.Grade(shown)
    plain = [each.summary for each in shown if each not in grade.results]
    for summary in plain:
        _print(summary)
    if notes := confidence.notes(plain):
        print(*notes, sep="\n", end="\n\n")
    if central := claims.table(shown):
        print(columns.as_text(central), end="\n\n")
    if grade.results:
        print(columns.as_text(grade.table()), end="\n\n")
    for summary in (each.summary for each in shown):
        _warn([f"{summary['name']} {warning}" for warning in tables.warnings(summary)])
        for cause in tables.damage(summary):
            print(f"vegaslab: {cause}", file=sys.stderr)
    _warn(tables.mixed_hosts([each.summary for each in results]))
    if len(plain) > 1 and (shortfalls := tables.shortfalls(plain)):
        print("These rows did not pass.", columns.as_text(shortfalls), sep="\n\n", end="\n\n")
    if tally := tables.tally(plain):
        print(f"Verdicts: {tally}", flush=True)
    if with_page or markdown:
        # Imported late: matplotlib is slow to load, and a machine that only measures lacks it.
        from ..report import fonts, html_page, markdown_page, sweeps
        if with_page:
            for each in results:
                sweeps.write_files(each, folder.folder / "cases" / each.scenario.name / "plots")
            files.write(folder.folder / "index.html", html_page.render(results))
            print(f"Plots: {folder.folder / 'index.html'}")
        if markdown:
            markdown_page.write(results, markdown)
        _warn(fonts.warnings())
    return [each.summary for each in shown]


def side_by_side(before: Store, after: Store, with_page: bool) -> list[Json]:
    """Only the page is written, into the second folder. Returns the summaries that it compared."""
    page = after.folder / "changes.html"
    if with_page:
        check_html(page)
    old, new = (list(map(each.load, each.names())) for each in (before, after))
    if not (pairs := changes.pairs(old, new)):
        raise LabError(f"{before.folder} and {after.folder} have no scenario of the same name")
    introduction = changes.introduction({"Before": (str(before.folder), old),
                                         "After": (str(after.folder), new)})
    introduction += changes.methods(pairs)
    print(*introduction, sep="\n", end="\n\n")
    for pair in pairs:
        print(pair.after.scenario.title, *pair.notes(),
              *map(columns.as_text, filter(None, (pair.figures(), pair.verdicts()))),
              sep="\n\n", end="\n\n")
    if with_page:
        from ..report import changes_page, fonts
        files.write(page, changes_page.render(introduction, pairs))
        print(f"Plots: {page}")
        _warn(fonts.warnings())
    return [each.summary for pair in pairs for each in (pair.before, pair.after)]

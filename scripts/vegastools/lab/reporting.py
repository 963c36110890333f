# SPDX-License-Identifier: GPL-2.0-only
"""Reporting on a folder of results, or on two: the terminal's tables, and the pages."""
import importlib.util
import sys
from pathlib import Path

from .. import LabError
from ..common import columns, files
from ..common.fields import Json
from ..report import changes, claims, grades, ownership, tables
from ..results.store import Store

MOST_ROWS = 30


def need_matplotlib() -> None:
    if not importlib.util.find_spec("matplotlib"):
        way = ("install python3-matplotlib" if Path(sys.executable).parent == Path("/usr/bin") else
               "run vegaslab by its own name, which uses /usr/bin/python3")
        raise LabError(f"plots need matplotlib, which {sys.executable} lacks; {way}, or pass "
                       "--no-page")


def check_pages(folder: Store, with_page: bool, markdown: Path | None) -> None:
    """Before any work, whether they can be written."""
    if with_page or markdown:
        need_matplotlib()
    if with_page:
        ownership.check(folder.folder / "index.html", ownership.PAGE_MARK)
    if markdown:
        ownership.check(markdown, ownership.MARKDOWN_MARK)
        if not markdown.parent.is_dir():
            raise LabError(f"{markdown.parent}: is not a folder; make it first")


def _print(summary: Json) -> None:
    print(summary["title"], end="\n\n")
    if len(figures := tables.figures(summary["cases"])) <= MOST_ROWS or not summary["verdicts"]:
        print(columns.as_text(figures), end="\n\n")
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
    if central := claims.table(shown):
        print(columns.as_text(central), end="\n\n")
    if grade.results:
        print(columns.as_text(grade.table()), end="\n\n")
    for summary in (each.summary for each in shown):
        for warning in tables.warnings(summary):
            print(f"vegaslab: warning: {summary['name']} {warning}", file=sys.stderr)
        for cause in tables.damage(summary):
            print(f"vegaslab: {cause}", file=sys.stderr)
    for warning in tables.mixed_hosts([each.summary for each in results]):
        print(f"vegaslab: warning: {warning}", file=sys.stderr)
    if tally := tables.tally(plain):
        print(f"Verdicts: {tally}", flush=True)
    if with_page or markdown:
        # Imported late: matplotlib is slow to load, and a machine that only measures lacks it.
        from ..report import html_page, markdown_page
        if with_page:
            files.write(folder.folder / "index.html", html_page.render(results))
            print(f"Plots: {folder.folder / 'index.html'}")
        if markdown:
            markdown_page.write(results, markdown)
    return [each.summary for each in shown]


def side_by_side(before: Store, after: Store, with_page: bool) -> list[Json]:
    """Only the page is written, into the second folder. Returns the summaries that it compared."""
    page = after.folder / "changes.html"
    if with_page:
        need_matplotlib()
        ownership.check(page, ownership.PAGE_MARK)
    old, new = (list(map(each.load, each.names())) for each in (before, after))
    if not (pairs := changes.pairs(old, new)):
        raise LabError(f"{before.folder} and {after.folder} have no scenario of the same name")
    introduction = changes.introduction({"Before": (str(before.folder), old),
                                         "After": (str(after.folder), new)})
    print(*introduction, sep="\n", end="\n\n")
    for pair in pairs:
        print(pair.after.scenario.title, *pair.notes(),
              *map(columns.as_text, filter(None, (pair.figures(), pair.verdicts()))),
              sep="\n\n", end="\n\n")
    if with_page:
        from ..report import changes_page
        files.write(page, changes_page.render(introduction, pairs))
        print(f"Plots: {page}")
    return [each.summary for pair in pairs for each in (pair.before, pair.after)]

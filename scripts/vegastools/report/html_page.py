# SPDX-License-Identifier: GPL-2.0-only
"""What templates/index.html shows: the verdicts, then each scenario's figures and plots."""
from ..common.fields import Json
from ..results.summary import Results
from . import claims, confidence, grades, markup, plots, sweeps, tables, tradeoffs, workload_tables


def _verdicts(summaries: list[Json]) -> Json:
    """The rows that pass stand apart from the others."""
    with_intervals = any(row["interval"] for each in summaries for row in each["verdicts"])

    def cells(row: list[str]) -> list[str]:
        return [cell for cell, column in zip(row, tables.VERDICT_COLUMNS)
                if with_intervals or column != confidence.HEADING]

    def groups(passed: bool) -> list[markup.Group]:
        return [(each["title"], each["name"], rows) for each in summaries if (rows := [
            cells(row) for row in tables.verdicts(each)[1:] if (row[-1] == "pass") == passed])]

    return {"tally": tables.tally(summaries), "columns": cells(list(tables.VERDICT_COLUMNS)),
            "passed": groups(True), "others": groups(False)}


def _gallery(chart: plots.Chart) -> markup.Gallery:
    pictures = plots.small_plots(chart)
    if tradeoffs.compares_algorithms(chart):
        pictures.append(("Goodput against delay", tradeoffs.draw(chart, small=True)))
    return markup.gallery(chart, pictures)


def _section(results: Results) -> Json:
    summary, charts = results.summary, plots.charts(results.cases)
    failures = tables.failures(summary)
    tried = len(results.cases) + sum(map(len, failures.values()))
    unfinished = ["Some cases have not run; repeat the command."] * (
        tried < len(results.scenario.jobs))
    repeated = len({case["seed"] for case in summary["cases"]}) > 1
    return {
        "title": summary["title"], "name": summary["name"], "notes": tables.notes(summary),
        "reasons": tables.reasons(summary),
        "warnings": tables.warnings(summary) + tables.damage(summary) + unfinished,
        "failures": failures, "unjudged": tables.unjudged(summary),
        "spreads": summary["spreads"] and tables.spreads(summary),
        "repeats": repeated and " ".join((tables.REPEATS, "The plots over time are of the first.",
                                          *confidence.notes([summary]))),
        "workloads": workload_tables.of(summary),
        "tables": {"Figures for each case": tables.figures(summary["cases"]),
                   tables.INTERVALS: tables.intervals(summary)},
        "plots": sweeps.pictures(results),
        "settings": len(charts), "galleries": list(map(_gallery, markup.some_of(charts))),
        "source": results.scenario.source}


def render(results: list[Results]) -> str:
    grade = grades.Grade(results)
    return markup.render(
        "index.html", origin=tables.origin([each.summary for each in results]), grade=grade,
        claims=claims.table(results), claims_method=claims.METHOD, omitted=claims.omitted(results),
        verdicts=_verdicts([each.summary for each in results if each not in grade.results]),
        sections=map(_section, results))

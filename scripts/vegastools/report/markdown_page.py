# SPDX-License-Identifier: GPL-2.0-only
"""A folder of results as a Markdown page, with the main plot of each scenario beside it."""
import re
from pathlib import Path

from ..common.columns import Rows
from ..results import store
from ..results.summary import Results
from . import plots, tables

# So few are compared as well by their table.
FEW_CASES = 5


def _text(words: str) -> str:
    return re.sub(r"([\\`*\[\]<>|&#])", r"\\\1", " ".join(words.split()))


def _table(rows: Rows) -> str:
    heading, *body = ("| " + " | ".join(map(_text, row)) + " |" for row in rows)
    return "\n".join((heading, "|---" * len(rows[0]) + "|", *body))


def _section(results: Results, page: Path) -> list[str]:
    summary = results.summary
    parts = [f"## {_text(summary['title'])}", f"`vegaslab run {summary['name']}`"]
    parts += [_text(words) for words in tables.notes(summary)]
    cases = summary["cases"]
    if len(cases) > plots.MOST_CASES:
        cases = tables.medians(cases)
    if len(cases) <= plots.MOST_CASES and not any(row["published"] for row in summary["verdicts"]):
        parts.append(_table(tables.figures(cases)))
    if summary["spreads"]:
        parts.append(_table(tables.spreads(summary)))
    if summary["verdicts"]:
        parts.append(_table(tables.notable_verdicts(summary)))
    parts += [f"**{_text(titles)}.** {_text(why)}"
              for why, titles in tables.reasons(summary).items()]
    parts += [f"Warning: {_text(warning)}" for warning in tables.warnings(summary)]
    if len(charts := plots.charts(results.cases)) == 1:
        image = page.parent / "plots" / f"{summary['name']}.png"
        image.parent.mkdir(exist_ok=True)
        image.write_bytes(plots.draw(charts[0], ("window", "rtt")))
        parts.append(f"![Window and RTT over time](plots/{image.name})")
        if plots.compares_algorithms(charts[0]) and len(charts[0].cases) > FEW_CASES:
            image = image.with_stem(f"{image.stem}-tradeoff")
            image.write_bytes(plots.draw_tradeoff(charts[0]))
            parts.append(f"![Goodput against delay](plots/{image.name})")
    return parts


def write(results: list[Results], page: Path) -> None:
    summaries = [each.summary for each in results]
    kernels = sorted({case["kernel"] for summary in summaries for case in summary["cases"]})
    parts = [f"# {page.stem.capitalize()}",
             f"Measured over emulated paths on Linux {', '.join(kernels)}, and written by "
             f"`vegaslab report --markdown`. Verdicts: {tables.tally(summaries) or 'none'}.",
             "*Differs* is a known difference from a paper, and *missed* is a known miss of a "
             "target; the cause stands under the table."]
    for each in results:
        parts += _section(each, page)
    store.write(page, "\n\n".join(parts) + "\n")

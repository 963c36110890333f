# SPDX-License-Identifier: GPL-2.0-only
"""index.html: the verdicts, then each scenario's plots and figures, with nothing to fetch."""
import base64
from html import escape

from ..common.columns import Rows
from ..common.fields import Json
from ..results.summary import Results
from . import ownership, plots, tables

MOST_CHARTS = 12
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 68rem; margin: 2rem auto; padding: 0 1rem;
       color: #1c1c1c; background: #fff }
.scroll { overflow-x: auto }
table { border-collapse: collapse; width: 100%; margin: .5rem 0 1rem }
th, td { text-align: left; padding: .25rem .6rem; border-bottom: 1px solid #ddd }
tbody th { background: #f1f3f5 }
img { max-width: 100% }
h2 { margin-top: 2.5rem; border-bottom: 2px solid #ddd }
summary { cursor: pointer; margin: .3rem 0 }
pre { background: #f1f3f5; padding: .6rem; overflow-x: auto }
.pass { color: #14692e } .differs, .missed, .warning { color: #8a5a00; font-weight: 600 }
.fail, .not-run { color: #b3261e; font-weight: 700 }
"""


def _cells(tag: str, cells: list[str]) -> str:
    return "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)


def _table(heading: list[str], body: str) -> str:
    return (f'<div class="scroll"><table><thead><tr>{_cells("th", heading)}</tr></thead>\n'
            f"<tbody>{body}</tbody></table></div>\n")


def _plain_table(rows: Rows) -> str:
    return _table(rows[0], "".join(f"<tr>{_cells('td', row)}</tr>\n" for row in rows[1:]))


def _verdicts(summaries: list[Json]) -> str:
    heading, body = [], ""
    for summary in summaries:
        heading, *rows = tables.verdicts(summary)
        if rows:
            body += (f'<tr><th colspan="{len(heading)}"><a href="#{summary["name"]}">'
                     f'{escape(summary["title"])}</a></th></tr>\n')
        for *cells, verdict in rows:
            body += (f'<tr>{_cells("td", cells)}'
                     f'<td class="{verdict.replace(" ", "-")}">{verdict}</td></tr>\n')
    return f"<p>{tables.tally(summaries)}.</p>\n{_table(heading, body)}" if body else ""


def _details(title: str, content: str, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{escape(title)}</summary>{content}</details>\n"


def _image(words: str, png: bytes) -> str:
    return f'<img alt="{words}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _charts(results: Results) -> str:
    charts, html = plots.charts(results.cases), ""
    if len(charts) > MOST_CHARTS:
        html = f"<p>Plots for {MOST_CHARTS} of {len(charts)} settings; the CSV files have all.</p>"
        charts = [charts[index * (len(charts) - 1) // (MOST_CHARTS - 1)]
                  for index in range(MOST_CHARTS)]
    for chart in charts:
        images = _image(f"{', '.join(plots.PANELS)} over time", plots.draw(chart))
        if plots.has_varying_link(chart):
            images = _image("each flow's throughput in front of the link's capacity",
                            plots.draw_on_capacity(chart)) + images
        if plots.compares_algorithms(chart):
            images += _image("goodput against delay", plots.draw_tradeoff(chart))
        html += _details(f"Plots: {chart.title}".removesuffix(": "), images, chart is charts[-1])
    return html


def _section(results: Results) -> str:
    summary = results.summary
    html = f'<h2 id="{summary["name"]}">{escape(summary["title"])}</h2>\n'
    html += "".join(f"<p>{escape(words)}</p>\n" for words in tables.notes(summary))
    for why, titles in tables.reasons(summary).items():
        html += f'<p><span class="differs">{escape(titles)}.</span> {escape(why)}</p>\n'
    unfinished = ["Some cases have not run; repeat the command."] * (not summary["complete"])
    html += "".join(f'<p class="warning">{escape(warning)}</p>\n'
                    for warning in tables.warnings(summary) + tables.damage(summary) + unfinished)
    if summary["spreads"]:
        html += _plain_table(tables.spreads(summary))
    figures = tables.figures(summary["cases"])
    html += _details("Figures for each case", _plain_table(figures), len(figures[1:]) <= 12)
    html += _charts(results)
    html += _details("Scenario file", f"<pre>{escape(results.scenario.source)}</pre>")
    origins = sorted({f"Linux {case['kernel']}, commit {case['commit']}"
                      for case in summary["cases"]})
    return html + f"<p><small>{escape('; '.join(origins))}</small></p>\n"


def render(results: list[Results]) -> str:
    return ('<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"{ownership.PAGE_MARK}<style>{STYLE}</style></head><body>\n"
            "<h1>vegaslab results</h1>\n" + _verdicts([each.summary for each in results])
            + "".join(map(_section, results)) + "</body></html>\n")

# SPDX-License-Identifier: GPL-2.0-only
"""What templates/changes.html shows: two folders' tables, and both runs of a case in one plot."""
from . import markup, plots, tables
from .changes import Pair


def _charts(pair: Pair) -> list[plots.Chart]:
    old = {(chart.title, label): record for chart in plots.charts(pair.before.cases)
           for label, record in chart.cases}
    return [plots.Chart(", ".join(filter(None, (label, chart.title))),
                        [("before", old[chart.title, label]), ("after", record)])
            for chart in plots.charts(pair.after.cases) for label, record in chart.cases
            if (chart.title, label) in old]


def _galleries(pair: Pair) -> list[markup.Gallery]:
    return [markup.gallery(chart, plots.small_plots(chart, ("goodput", "rtt")))
            for chart in markup.some_of(_charts(pair))]


def render(introduction: list[str], pairs: list[Pair]) -> str:
    return markup.render("changes.html", introduction=[*introduction, tables.REPEATS],
                         pairs=[(pair, _galleries(pair)) for pair in pairs])

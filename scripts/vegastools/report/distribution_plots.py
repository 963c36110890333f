# SPDX-License-Identifier: GPL-2.0-only
"""Cumulative distributions: of the values within cases, or of a figure across cases."""
import itertools
from typing import Any

from ..results import distributions, figures
from ..results.censored import Weighted
from ..results.summary import Results
from ..scenario.curves import Cell, Plot
from . import canvas

# So that lines which coincide can both be seen, and told apart in print
DASHES = ("-", "--", "-.", ":")

# Each value in order, with the fraction that does not exceed it
Steps = list[tuple[float, float]]


def _values(plot: Plot, cells: list[Cell], results: Results) -> tuple[Weighted, str]:
    """Values within cases are pooled over the repeats, and a case's figure is their median.
    Also returns what a reader must know of cases that gave nothing.
    """
    if plot.form == "distribution":
        found = [distributions.pooled(plot.subject, (figures.view(cell.measure, record) for record
                                                     in results.repeats(cell.points[0])))
                 for cell in cells]
    else:
        values = (results.figures.of(cell.measure, cell.points, cell.versus).value
                  for cell in cells)
        found = [[] if value is None else [(value, 1)] for value in values]
    given = sum(map(bool, found))
    return list(itertools.chain(*found)), (
        "" if given == len(cells) else f"({given} of {len(cells)} cases)" if given else
        "(no values)")


def lines(plot: Plot, results: Results) -> dict[str, Steps]:
    found = {name: _values(plot, list(cells.values()), results)
             for name, cells in plot.series.items()}
    return {f"{name} {gaps}".strip(): distributions.cumulative(values)
            for name, (values, gaps) in found.items()}


def draw(plot: Plot, results: Results, title: str) -> Any:
    axes = canvas.figure().subplots()
    found, keys = lines(plot, results), {}
    for number, (name, steps) in enumerate(found.items()):
        start = [(steps[0][0], 0.0)] if steps else []
        keys[name], = axes.step(
            [value for value, _ in start + steps],
            [1 - below if plot.tail else below for _, below in start + steps], where="post",
            color=canvas.colour(number), linestyle=DASHES[number % len(DASHES)], linewidth=1.2)
    if canvas.is_wide(value for steps in found.values() for value, _ in steps):
        canvas.logarithmic(axes, "x", plot.kind.show)
    else:
        axes.locator_params(axis="x", nbins=5)
        axes.xaxis.set_major_formatter(lambda value, _: plot.kind.show(value) if value else "0")
    if plot.tail:
        # Nothing exceeds the highest value, and a logarithmic axis has no place for 0.
        least = min([0.1, *(1 - steps[-2][1] for steps in found.values() if len(steps) > 1)])
        axes.set_ylim(least / 2, 1.2)
        canvas.logarithmic(axes, "y", "{:g}".format)
    else:
        axes.set_ylim(0, 1.02)
    axes.set_ylabel("Fraction" + " of cases" * (plot.form == "across")
                    + (" above" if plot.tail else " at or below"))
    canvas.title(axes, title)
    if any(keys):
        canvas.key_below(axes.figure, list(keys.values()), list(keys))
    return axes.figure

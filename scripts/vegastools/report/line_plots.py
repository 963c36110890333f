# SPDX-License-Identifier: GPL-2.0-only
"""A metric against one axis of a sweep, with the confidence interval of each point."""
import math
from typing import Any

from ..results.summary import Results
from ..scenario.curves import Plot
from . import canvas, confidence, labels

Points = list[tuple[float, float]]


def _clearest(points: Points, others: list[Points]) -> tuple[float, float]:
    """The point that lies furthest from the other lines; of equals, the last."""
    def room(point: tuple[float, float]) -> list[float]:
        return sorted(abs(y - point[1]) for line in others for x, y in line if x == point[0])

    return max(reversed(points), key=room)


def _draw_intervals(axes: Any, bars: list[tuple[float, float, float, str]]) -> None:
    """One with no upper limit runs off the top."""
    axes.update_datalim([(x, high) for x, _, high, _ in bars if high < math.inf])
    axes.autoscale_view()
    axes.set_ylim(0, top := 1.15 * axes.get_ylim()[1])
    for x, low, high, colour in bars:
        axes.vlines(x, low, min(high, top), color=colour, linewidth=3, alpha=0.35)


def draw(plot: Plot, results: Results, title: str) -> Any:
    axes, (axis,) = canvas.figure().subplots(), plot.axes
    steps = [step for step, in next(iter(plot.series.values()))]
    known = results.scenario.sweep.positions(axis)
    places = {step: known.get(step, number) for number, step in enumerate(steps)}
    drawn: dict[tuple[str, str], Points] = {}
    bars = []
    for number, (name, cells) in enumerate(plot.series.items()):
        colour = canvas.colour(number)
        figures = [(places[step], results.figures.of(cell.measure, cell.points, cell.versus))
                   for (step,), cell in cells.items()]
        if points := sorted((x, each.value) for x, each in figures if each.value is not None):
            axes.plot(*zip(*points), "o-", color=colour, linewidth=1.1, markersize=4)
            drawn[name, colour] = points
        bars += [(x, found.low, found.high, colour) for x, each in figures
                 if (found := each.interval())]
    if canvas.is_wide(places.values()):
        axes.set_xscale("log")
        axes.minorticks_off()
    canvas.name_ticks(axes.xaxis, places.values(), steps)
    axes.set_xlabel(axis + f" (bars: {confidence.LEVEL} confidence intervals)" * bool(bars))
    canvas.title(axes, title)
    _draw_intervals(axes, bars)
    axes.yaxis.set_major_formatter(lambda value, _: plot.kind.show(value) if value else "0")
    labels.place(axes, [
        (*_clearest(points, [other for other in drawn.values() if other is not points]),
         name, colour) for (name, colour), points in drawn.items() if name])
    return axes.figure

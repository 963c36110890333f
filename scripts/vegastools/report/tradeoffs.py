# SPDX-License-Identifier: GPL-2.0-only
"""Plots of what an algorithm gets against the delay that it causes."""
import statistics
from typing import Any

from ..common import algorithms
from ..results import metrics
from . import canvas, labels
from .overview import Standing
from .plots import Chart
from .terms import Terms


def compares_algorithms(chart: Chart) -> bool:
    return len(chart.cases) > 2 and all([label] == [str(flow.setting) for flow in record.case.flows]
                                        for label, record in chart.cases)


def _explain(axes: Any, named: list[labels.Named]) -> None:
    """The terms that the names use, since such a plot is often shown with no page around it."""
    if terms := Terms().new_in(" ".join(name for _, _, name, _ in named)):
        axes.figure.supxlabel(canvas.wrap(" ".join(map(" ".join, terms)),
                                          axes.figure.get_figwidth()), fontsize=8)


def draw(chart: Chart, small: bool = False) -> bytes:
    """A PNG of goodput against delay, with a mark for each case."""
    figure = canvas.figure(canvas.SMALL if small else (7.5, 3.8))
    axes = figure.subplots()
    named = []
    for number, (label, record) in enumerate(chart.cases):
        delay, goodput = (metrics.measure(name, metrics.View(record)) or 0
                          for name in ("delay_p95", "goodput"))
        named.append((delay * 1e3, goodput / 1e6, label, f"C{number}"))
        mark = "o" if record.case.flows[0].algorithm in algorithms.OURS else "s"
        axes.plot(*named[-1][:2], mark, color=f"C{number}", markersize=7, alpha=0.85)
    axes.set(xlabel="Added delay, 95th percentile (ms)", ylabel="Goodput (Mb/s)")
    axes.margins(0.15)
    if canvas.is_wide(delay for delay, *_ in named):
        canvas.logarithmic(axes, "x", "{:g}".format)
    else:
        axes.set_xlim(left=0)
    _explain(axes, named)
    labels.place(axes, named)
    return canvas.png(figure)


def draw_standings(standings: list[Standing]) -> bytes:
    """A PNG with each algorithm's median over the links, and a line to its worst of both.
    Settings of one algorithm are joined by a curve.
    """
    figure = canvas.figure((8, 5.6))
    axes = figure.subplots()
    names = list(dict.fromkeys(each.algorithm for each in standings))
    named: list[labels.Named] = []
    for number, name in enumerate(names):
        settings = [each for each in standings if each.algorithm == name]
        points = sorted((statistics.median(each.queueing), statistics.median(each.used), each.label,
                         f"C{number}") for each in settings)
        axes.plot(*list(zip(*points))[:2], "o-" if name in algorithms.OURS else "s-",
                  color=f"C{number}", markersize=7)
        named += points
        for plain in (each for each in settings if each.label == name):
            queueing, used = statistics.median(plain.queueing), statistics.median(plain.used)
            axes.plot([queueing, queueing, max(plain.queueing)], [min(plain.used), used, used],
                      color=f"C{number}", linewidth=0.7, alpha=0.6)
    axes.set(xlabel="Time in the queue, 95th percentile, against BBR's",
             ylabel="Capacity used, against BBR's")
    canvas.logarithmic(axes, "x", "{:g}".format)
    axes.margins(x=0.06, y=0.1)
    _explain(axes, named)
    axes.set_title(f"Medians over {len(standings[0].used)} links. Thin lines reach the worst link.",
                   loc="left", fontsize=10)
    labels.place(axes, named)
    return canvas.png(figure)

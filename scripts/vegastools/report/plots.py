# SPDX-License-Identifier: GPL-2.0-only
"""Figures of a scenario's cases over time."""
import math
from dataclasses import dataclass
from typing import Any, Callable, Iterator, Sequence

from ..common import algorithms
from ..results import metrics
from ..results.record import Record
from ..scenario.loader import Job
from . import canvas

PANELS = {"goodput": "Goodput (Mb/s), with the link's rate in grey",
          "window": "Window (packets)", "rtt": "Smoothed RTT (ms)",
          "probe": "The probe's RTT (ms)", "queue": "Bottleneck queue (packets)",
          "drops": "Drops so far", "delta": "Δ (packets), with α and β dashed"}
DELAYS = "Distribution of added delay"
# Lines beyond these would be a blur.
MOST_CASES, MOST_CONNECTIONS = 10, 10
# Where each case has a panel of its own
MOST_PANELS = 12
RATE_STEPS = 60

Views = list[tuple[str, metrics.View]]


@dataclass
class Chart:
    title: str
    cases: list[tuple[str, Record]]


def charts(cases: list[tuple[Job, Record]], most: int = MOST_CASES) -> list[Chart]:
    """The first seed of each case. Those that differ only in algorithm share a chart."""
    groups: dict[str, list[tuple[str, Record]]] = {}
    for job, record in cases:
        if job.seed == cases[0][0].seed:
            point = dict(job.point)
            label = point.pop("algorithm" if "algorithm" in point else next(iter(point), ""), "")
            groups.setdefault(", ".join(point.values()), []).append((label, record))
    return [Chart(title, group[first:first + most]) for title, group in groups.items()
            for first in range(0, len(group), most)]


def _rate(times: list[float], rtt: float,
          bits: Callable[[float, float], float]) -> tuple[list[float], list[float]]:
    """The middle of each step through these times, and the Mb/s in it."""
    start, end = max(times[0], 0), times[-1]
    step = max((end - start) / RATE_STEPS, 2 * rtt, 0.01)
    middles = [start + step * (index + 0.5) for index in range(int((end - start) / step))]
    return middles, [bits(time - step / 2, time + step / 2) / 1e6 / step for time in middles]


def _lines(panel: str, view: metrics.View) -> Iterator[tuple[list[float], list[float], str]]:
    """Times, values and line style."""
    if panel in ("queue", "drops"):
        yield view.bottleneck.queue.time, view.bottleneck.queue[panel], "-"
        return
    if panel == "probe" and view.connections[0].flow is view.case.flows[0]:
        probe = view.record.probe
        yield probe.time, [rtt / 1e3 or math.nan for rtt in probe["rtt_us"]], "-"
    for each in view.connections[:MOST_CONNECTIONS]:
        samples, rounds = each.samples, each.rounds
        if panel == "window":
            yield samples.time, samples["cwnd"], "-"
        elif panel == "rtt":
            yield samples.time, [srtt / 1e3 for srtt in samples["srtt_us"]], "-"
        elif panel == "goodput" and samples.time:
            yield *_rate(samples.time, view.case.rtt(each.flow),
                         lambda start, end: 8 * samples.gain("bytes_acked", start, end)), "-"
        elif panel == "delta" and "beta" in algorithms.OURS.get(each.flow.algorithm, ()):
            for column, style in (("delta", "-"), ("alpha", "--"), ("beta", "--")):
                yield rounds.time, rounds[column], style


def views(chart: Chart) -> Views:
    """A colour for each flow if there are colours enough, and otherwise for each case."""
    flows = [(label, record, flow) for label, record in chart.cases for flow in record.case.flows]
    if len(chart.cases) < len(flows) <= MOST_CASES:
        return [(f"{label}: {flow.name}".removeprefix(": "), metrics.View(record, [flow.name]))
                for label, record, flow in flows]
    return [(label or record.case.flows[0].algorithm, metrics.View(record))
            for label, record in chart.cases]


def _varies(view: metrics.View) -> bool:
    return any(spell.way.varies for spell in view.bottleneck.spells)


def _draw_link(axes: Any, view: metrics.View) -> None:
    times, rates = _rate([0, view.record.end], view.case.rtt(view.connections[0].flow),
                         view.bottleneck.frame_bits)
    if times:
        axes.fill_between([0, *times, view.record.end], [rates[0], *rates, rates[-1]],
                          color=canvas.LINK_COLOUR, linewidth=0, zorder=0)


def _steady_top(lines: list[tuple[list[float], list[float], str]]) -> float:
    """Room for nine tenths of each line's second half. A start would dwarf the rest."""
    halves = [sorted(values[len(values) // 2:]) for _, values, _ in lines if values]
    return 1.5 * max([1, *(half[len(half) * 9 // 10] for half in halves)])


def _draw_panel(axes: Any, panel: str, shown: Views, first: int = 0) -> None:
    """Colours count from first."""
    every = []
    for number, (_, view) in enumerate(shown, first):
        for times, values, style in (lines := list(_lines(panel, view))):
            axes.plot(times, values, style, color=f"C{number}",
                      linewidth=1.1 if style == "-" else 0.6)
        every += lines
        if panel == "goodput":
            _draw_link(axes, view)
    axes.set_title(PANELS[panel], loc="left", fontsize=10)
    if panel == "delta":
        axes.set_ylim(0, _steady_top(every))
    elif panel not in ("rtt", "probe"):
        axes.set_ylim(0, max(axes.get_ylim()[1], 1 if panel == "drops" else 0))


def _alone(panel: str, shown: Views, first: int = 0, title: str = "") -> bytes:
    figure = canvas.figure()
    axes = figure.subplots()
    _draw_panel(axes, panel, shown, first)
    axes.set_xlabel("Time (s)")
    if title:
        canvas.title(axes, title)
        axes.set_ylabel("Goodput (Mb/s)")
    return canvas.png(figure)


def _distribution(shown: Views) -> bytes:
    figure = canvas.figure()
    axes = figure.subplots()
    for number, (_, view) in enumerate(shown):
        if delays := sorted(metrics.delays(view)):
            axes.step([delay * 1e3 for delay in (delays[0], *delays)],
                      [count / len(delays) for count in range(len(delays) + 1)], where="post",
                      color=f"C{number}", linewidth=1.1)
    axes.set_title(DELAYS, loc="left", fontsize=10)
    axes.set(xlabel="Added delay (ms)", ylabel="Fraction of samples below", ylim=(0, 1.02))
    axes.set_xlim(left=0)
    return canvas.png(figure)


def small_plots(chart: Chart, panels: Sequence[str] = tuple(PANELS)) -> list[tuple[str, bytes]]:
    """A title and a PNG for each panel that has something to show. They have no legend."""
    shown, found = views(chart), []
    for panel in panels:
        if panel == "goodput" and has_varying_link(chart):
            found += [(f"{PANELS[panel]}: {each[0]}", _alone(panel, [each], number, each[0]))
                      for number, each in enumerate(shown)]
        elif any(times for _, view in shown for times, _, _ in _lines(panel, view)):
            found.append((PANELS[panel], _alone(panel, shown)))
    return [*found, (DELAYS, _distribution(shown))]


def draw(chart: Chart) -> bytes:
    """A PNG of the window and the RTT."""
    shown, figure = views(chart), canvas.figure((10.5, 3.1))
    pair = figure.subplots(1, 2, sharex=True)
    for axes, panel in zip(pair, ("window", "rtt")):
        _draw_panel(axes, panel, shown)
        axes.set_xlabel("Time (s)")
    keys = [pair[0].plot([], color=f"C{number}")[0] for number in range(len(shown))]
    canvas.legend(figure, keys, [label for label, _ in shown], loc="upper center",
                  ncol=min(len(shown), 5), bbox_to_anchor=(0.5, 0))
    return canvas.png(figure)


def has_varying_link(chart: Chart) -> bool:
    return any(_varies(view) for _, view in views(chart))


def draw_on_capacity(chart: Chart) -> bytes:
    """A PNG with a panel for each flow: its goodput, in front of the link's rate."""
    shown = views(chart)
    columns = 1 if len(shown) == 1 else 2 if len(shown) <= 6 else 3
    rows = -(-len(shown) // columns)
    figure = canvas.figure((10.5, 0.7 + 1.8 * rows))
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for number, (axes, each) in enumerate(zip(grid.flat, shown)):
        _draw_panel(axes, "goodput", [each], number)
        axes.set_title(each[0], loc="left", fontsize=10)
    for axes in grid.flat[len(shown):]:
        axes.set_visible(False)
    grid[0][0].autoscale(axis="y")
    grid[0][0].set_ylim(bottom=0)
    figure.supxlabel("Time (s). The link's rate is grey.", fontsize=9)
    figure.supylabel("Goodput (Mb/s)", fontsize=9)
    return canvas.png(figure)

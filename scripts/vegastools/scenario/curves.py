# SPDX-License-Identifier: GPL-2.0-only
"""A scenario's [[plot]] tables: lines, heat maps and distributions."""
from dataclasses import dataclass, field

from ..common.fields import Table, boolean, listed, one_of, text
from . import measures, quantities, titles
from .measures import Cases, Measure
from .sweep import Point, Sweep

KEYS = (*measures.KEYS, "versus", "against", "across", "distribution", "tail")
# Lines in a plot, or panels of a heat map
MOST_SERIES = 10
# What a case has many values of, each with a metric that has the same needs and unit.
# results/distributions.py gathers them.
DISTRIBUTIONS = {"delay": "delay_p95", "queueing": "queueing_p95", "queue": "queue_mean",
                 "probe_delay": "probe_delay_p95", "transfer_time": "transfer_time",
                 "chunk_rate": "video_rate",
                 **{name: f"{name}_median" for name in quantities.OF_TRANSFERS}}
# The keys that each form of plot has no use for
FOREIGN_KEYS = {"distribution": ("metric", "against", "versus", "average"),
                "across": ("against",), "against": ("tail",)}


@dataclass
class Cell:
    """One figure of a plot, as a row of expectations.py has it."""
    measure: Measure
    points: list[Point]
    versus: list[list[Point]]


@dataclass
class Plot:
    title: str
    # The key that gives it its form: "against", "across" or "distribution"
    form: str
    # A metric, or one of DISTRIBUTIONS
    subject: str
    # Those that a series runs over
    axes: tuple[str, ...]
    tail: bool
    # The rivals in words, if its figures are ratios
    rivals: str
    # The labels that where picks, on the axes of which it leaves one value
    setting: list[str]
    # By the name of each line or panel, and then by the labels on the axes
    series: dict[str, dict[tuple[str, ...], Cell]] = field(default_factory=dict)

    @property
    def measure(self) -> Measure:
        return next(cell.measure for cells in self.series.values() for cell in cells.values())

    @property
    def kind(self) -> quantities.Kind:
        return quantities.RATIO if self.rivals else self.measure.quantity.kind

    @property
    def is_heat_map(self) -> bool:
        return self.form == "against" and len(self.axes) == 2


def _form(table: Table) -> str:
    if not (form := next(filter(table.__contains__, FOREIGN_KEYS), None)):
        raise table.error("against", "missing; add it, or across or distribution")
    for key in filter(table.__contains__, FOREIGN_KEYS[form]):
        raise table.error(key, f"does not go with {form}; leave one of them out")
    return form


def _axes(table: Table, key: str, sweep: Sweep) -> tuple[str, ...]:
    axes = table.get(key, lambda names: tuple(map(one_of(sweep.axes), listed(names))), ())
    if key in table and (not axes or len(set(axes)) < len(axes)):
        raise table.error(key, "give one or more axes, each of them once")
    if key == "against" and len(axes) > 2:
        raise table.error(key, "takes one axis for lines, or two for a heat map")
    return axes


def _subject(table: Table) -> str:
    if "distribution" in table:
        return table.need("distribution", one_of(DISTRIBUTIONS))
    return measures.metric_of(table)


def _cell(table: Table, cases: Cases, points: list[Point]) -> Cell:
    if "distribution" in table:
        table = Table(table.data | {"metric": DISTRIBUTIONS[_subject(table)]}, None, table.path)
    rivals = measures.rivals(cases.sweep.selection(table, "versus"), points)
    return Cell(measures.read(table, cases, sum(rivals, points)), points, rivals)


def _check(table: Table, plot: Plot, cases: Cases) -> None:
    """A case that cannot give the figure leaves a gap, but a plot must have something to show."""
    if len(plot.series) > MOST_SERIES:
        raise table.error("where", f"leaves {len(plot.series)} "
                          f"{'panels' if plot.is_heat_map else 'lines'}, and a plot holds "
                          f"{MOST_SERIES}; select fewer, or "
                          + ("average over an axis" if plot.form == "against" else
                             "add an axis to across"))
    lacks = (cases.lack(cell.measure, cell.points[0])
             for cells in plot.series.values() for cell in cells.values())
    if not cases.kept and (lack := next(lacks)) and all(lacks):
        raise table.error("distribution" if "distribution" in table else "metric",
                          lack.replace(plot.measure.metric, plot.subject, 1))


def parse(table: Table, cases: Cases) -> Plot:
    sweep, form = cases.sweep, _form(table)
    key = "against" if form == "against" else "across"
    axes, groups = _axes(table, key, sweep), measures.groups(table, sweep)
    if not set(axes) <= set(groups[0].labels):
        raise table.error(key, "needs two or more values of an axis that is not averaged")
    at = measures.filler(table, sweep, lambda filled: filled)
    first = at(groups[0].points[0])
    plot = Plot(table.get("title", text, ""), form, _subject(first), axes,
                table.get("tail", boolean, False),
                titles.of_rivals(sweep.selection(first, "versus"), sweep)["versus"],
                [labels[0] for axis, labels in sweep.selection(table, "where").items()
                 if len(labels) == 1 < len(sweep.axes[axis])])
    for group in groups:
        name = ", ".join(label for axis, label in group.labels.items() if axis not in axes)
        plot.series.setdefault(name, {})[tuple(group.labels[axis] for axis in axes)] = _cell(
            at(group.points[0]), cases, group.points)
    _check(table, plot, cases)
    return plot

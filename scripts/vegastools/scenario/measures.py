# SPDX-License-Identifier: GPL-2.0-only
"""What an expectation or a plot measures, and in which of a scenario's cases."""
import itertools
import math
from dataclasses import dataclass, field
from typing import Callable, TypeVar

from ..common.fields import Table, listed, one_of, text
from . import link_choice, needs, quantities
from .case import Case
from .limits import TIME
from .link_choice import Hop
from .sweep import Point, Selection, Sweep, fill, key_of, variables_in

T = TypeVar("T")

SUBJECT_KEYS = ("metric", "flows", "from", "to", "link", "direction")
KEYS = ("title", *SUBJECT_KEYS, "where", "average")


@dataclass(frozen=True)
class Measure:
    metric: str
    flows: tuple[str, ...] | None
    start: float
    end: float
    link: Hop | None = None
    # The link's name, or its number if it has none
    link_name: str = field(default="", compare=False)

    @property
    def quantity(self) -> quantities.Quantity:
        return quantities.METRICS[self.metric]

    def lack(self, case: Case) -> str | None:
        """Why the case can give no figure, if that is plain before it runs."""
        flows = [flow for flow in case.flows if self.flows is None or flow.name in self.flows]
        words = self.quantity.lacks(needs.Subject(case, flows, self.start, self.end, self.link))
        return words and f"{self.metric} needs {words}"


@dataclass
class Cases:
    """A scenario's, as its expectations and plots see them."""
    sweep: Sweep
    # Whether they have been run already, so that it is too late to refuse them
    kept: bool
    # By the key of each point, its case and the number of each named link
    at: dict[tuple[str, ...], tuple[Case, dict[str, int]]] = field(default_factory=dict)

    def lack(self, measure: Measure, point: Point) -> str | None:
        words = measure.lack(self.at[key_of(point)][0])
        return words and words + f" (in the case {', '.join(point.values())})" * bool(point)


@dataclass
class Group:
    """The points that make one figure: one, or those that are averaged."""
    # On each axis that tells it from the table's other groups
    labels: Point
    # On each axis that has several values or is selected on, in words
    facets: dict[str, str]
    points: list[Point]


def metric_of(table: Table) -> str:
    return table.need("metric", one_of(quantities.METRICS))


def read(table: Table, cases: Cases, points: list[Point]) -> Measure:
    """It must make sense at each of these points."""
    metric = metric_of(table)
    flows = table.get("flows", lambda names: tuple(map(text, listed(names))), None)
    start, end = table.get("from", TIME, 0), table.get("to", TIME, math.inf)
    if "link" in table and not quantities.METRICS[metric].of_a_link:
        raise table.error("link", f"{metric} is not measured at a link; these are: " + ", ".join(
            name for name, each in quantities.METRICS.items() if each.of_a_link))
    links: dict[Hop | None, dict[str, int]] = {}
    for case, named in (cases.at[key_of(point)] for point in points):
        known = [flow.name for flow in case.flows]
        if flows is not None and not (flows and set(flows) <= set(known)):
            raise table.error("flows", f"no such flow; choose from {', '.join(known)}")
        if start >= min(end, case.duration):
            raise table.error("from", "is not before to and the end")
        links.setdefault(link_choice.read(table, case, named), named)
    if len(links) > 1:
        raise table.error("link", "has another place in each of the cases that are taken together")
    (link, named), = links.items()
    return Measure(metric, flows, start, end, link, next(
        (name for name in named if named[name] == link.number), str(link.number)) if link else "")


def groups(table: Table, sweep: Sweep) -> list[Group]:
    """The points that the table selects. Those that it averages over share a group."""
    where = sweep.selection(table, "where")
    average = table.get("average", lambda axes: set(map(one_of(sweep.axes), listed(axes))), ())
    shown = [axis for axis, labels in sweep.axes.items()
             if axis not in average and len(where.get(axis, labels)) > 1]
    means = {axis: f"mean over {axis}" + (f" = {', '.join(where[axis])}" if axis in where else "")
             for axis in average}
    found: dict[tuple[str, ...], Group] = {}
    for point in sweep.points(where):
        labels = {axis: point[axis] for axis in shown}
        if key_of(labels) not in found:
            found[key_of(labels)] = Group(labels, {
                f"where.{axis}": means.get(axis) or f"{axis} = {label}"
                for axis, label in point.items() if axis in where or len(sweep.axes[axis]) > 1}, [])
        found[key_of(labels)].points.append(point)
    return list(found.values())


def rivals(versus: Selection, points: list[Point]) -> list[list[Point]]:
    """For each rival, the points that stand in for these."""
    return [[point | dict(zip(versus, labels)) for point in points]
            for labels in itertools.product(*versus.values()) if versus]


def filler(table: Table, sweep: Sweep, parse: Callable[[Table], T]) -> Callable[[Point], T]:
    """Gives the table as it reads at a point. It is parsed once for each set of its variables."""
    used, parsed = sorted(variables_in(table.data)), dict[str, T]()

    def at(point: Point) -> T:
        variables = sweep.variables(point)
        if (key := repr([variables.get(name) for name in used])) not in parsed:
            parsed[key] = parse(Table(fill(table.data, variables, table.path.rstrip(".")), None,
                                      table.path))
        return parsed[key]
    return at

# SPDX-License-Identifier: GPL-2.0-only
"""A scenario's [[expect]] tables: what should be measured."""
import itertools
import math
from dataclasses import dataclass

from ..common import units
from ..common.fields import Table, suggest, text
from . import measures, quantities, titles
from .measures import Cases, Measure
from .sweep import Point, Sweep

CAUSE_KEYS = ("why", "control")
BOUND_KEYS = ("published", "min", "max")
# These say how a row is judged, so one with no bound has no use for them.
JUDGING_KEYS = ("tolerance", "margin", "or_within", "central", "differs", *CAUSE_KEYS)
KEYS = (*measures.KEYS, "versus", "claim", *BOUND_KEYS, *JUDGING_KEYS)
DIFFERS_KEYS = ("where", "min", "max", *CAUSE_KEYS)
TOLERANCE = "25%"

Bounds = tuple[float, float]


def _bounds(table: Table, kind: quantities.Kind) -> Bounds:
    if "min" not in table and "max" not in table:
        raise table.error("min", "nothing to check; give min or max")
    least, most = table.get("min", kind.read, 0), table.get("max", kind.read, math.inf)
    if least > most:
        raise table.error("min", "is above max")
    return least, most


def _describe(bounds: Bounds, kind: quantities.Kind) -> str:
    least, most = bounds
    if most == math.inf:
        return f"at least {kind.show(least)}"
    return f"{kind.show(least)} to {kind.show(most)}" if least else f"at most {kind.show(most)}"


@dataclass
class Difference:
    """A known one: what we measure instead, which is checked too, and its cause if known."""
    bounds: Bounds
    why: str
    # The title of the expectation that tests the cause
    control: str


@dataclass
class Row:
    """A figure to show: a metric at some points of the sweep, or its ratio to that at others."""
    name: str
    # Which of the table's rows this is
    label: str
    facets: titles.Facets
    # What the rows of one target have in common: the keys that say what is measured, as written
    family: str
    measure: Measure
    kind: quantities.Kind
    points: list[Point]
    # The points of each rival; the one that measures highest counts.
    versus: list[list[Point]]
    # What tells it from other rows of the same name and label
    detail: str
    published: str

    @property
    def title(self) -> str:
        return titles.compose(self.name, self.label, self.detail)


@dataclass
class Expectation(Row):
    """One row of the verdict table."""
    wanted: str
    bounds: Bounds
    # The paper's central claim that the row tests, if any
    central: str
    known: Difference | None = None
    # A figure this near its rival's passes, whatever their ratio.
    near: float = 0


def _target(table: Table, kind: quantities.Kind) -> tuple[str, str, Bounds]:
    """What was published, what is accepted in words, and its bounds."""
    claim = table.get("claim", text, "")
    if "published" not in table:
        for key in ("tolerance", "margin"):
            if key in table:
                raise table.error(key, "needs published; add it")
        bounds = _bounds(table, kind)
        return claim, _describe(bounds, kind), bounds
    if "min" in table or "max" in table:
        raise table.error("published", "give published or min and max, not both")
    value = table.need("published", kind.read)
    if "margin" in table:
        if "tolerance" in table:
            raise table.error("margin", "give margin or tolerance, not both")
        margin = table.need("margin", kind.read)
        return (claim or kind.show(value), f"within {kind.show(margin).removesuffix('×')}",
                (value - margin, value + margin))
    tolerance = table.get("tolerance", units.percent, units.percent(TOLERANCE))
    return (claim or kind.show(value), f"within {tolerance * 100:g}%",
            (value * (1 - tolerance), value * (1 + tolerance)))


def _difference(table: Table, parent: Table, kind: quantities.Kind) -> Difference:
    """With no cause of its own, it has that of its expectation."""
    source = table if "why" in table or "control" in table else parent
    if "control" in source and "why" not in source:
        raise source.error("control", "needs why; add it")
    return Difference(_bounds(table, kind), " ".join(source.get("why", text, "").split()),
                      source.get("control", text, ""))


class _Reading:
    """An [[expect]] with its variables filled in. Rows that have the same values share one."""

    def __init__(self, table: Table, sweep: Sweep) -> None:
        self.table, self.versus = table, sweep.selection(table, "versus")
        metric = measures.metric_of(table)
        self.name = table.get("title", text, metric)
        self.kind = quantities.RATIO if self.versus else quantities.KINDS[metric]
        self.central, self.near = table.get("central", text, ""), 0.0
        self.published, self.wanted = table.get("claim", text, ""), ""
        self.bounds: Bounds | None = None
        # By the axes that they select on and then by the labels there, each with its place
        self.differences: dict[tuple[str, ...], dict[tuple[str, ...], tuple[int, Difference]]] = {}
        if not any(key in table for key in BOUND_KEYS):
            for key in filter(table.__contains__, JUDGING_KEYS):
                raise table.error(key, "needs published; add it" if key in ("tolerance", "margin")
                                  else "needs a bound; add min, max or published")
            return
        self.published, self.wanted, self.bounds = _target(table, self.kind)
        if "or_within" in table:
            if not self.versus:
                raise table.error("or_within", "needs versus; add it")
            self.near = table.need("or_within", quantities.KINDS[metric].read)
            self.wanted += f", or within {quantities.show(metric, self.near)}"
        for place, each in enumerate(table.tables("differs", DIFFERS_KEYS)):
            known, where = _difference(each, table, self.kind), sweep.selection(each, "where")
            self.differences.setdefault(tuple(where), {}).update(
                dict.fromkeys(itertools.product(*where.values()), (place, known)))

    def known(self, point: Point) -> Difference | None:
        """The last one that selects the point."""
        found = dict(filter(None, (each.get(tuple(point[axis] for axis in axes))
                                   for axes, each in self.differences.items())))
        return found[max(found)] if found else None


def _rows(table: Table, cases: Cases) -> list[Row]:
    """One for each point that the table selects, less the axes that it averages over."""
    sweep, rows = cases.sweep, list[Row]()
    family = repr([table.data.get(key) for key in (*measures.SUBJECT_KEYS, "versus")])
    reading_at = measures.filler(table, sweep, lambda filled: _Reading(filled, sweep))
    for group in measures.groups(table, sweep):
        each, points = reading_at(group.points[0]), group.points
        rivals = measures.rivals(each.versus, points)
        measure = measures.read(each.table, cases, every := [*points, *itertools.chain(*rivals)])
        if not cases.kept:
            for lack in filter(None, (cases.lack(measure, point) for point in every)):
                raise table.error("metric", lack)
        facets = group.facets | titles.of_measure(measure) | titles.of_rivals(each.versus, sweep)
        row = (each.name, ", ".join(group.labels.values()), facets, family, measure, each.kind,
               points, rivals, "", each.published)
        rows.append(Expectation(*row, each.wanted, each.bounds, each.central,
                                each.known(points[0]), each.near) if each.bounds else Row(*row))
    return rows


def parse(tables: list[Table], cases: Cases) -> list[Row]:
    found = [(table, row) for table in tables for row in _rows(table, cases)]
    rows = [row for _, row in found]
    for row, detail in zip(rows, titles.details([(row.title, row.facets) for row in rows])):
        row.detail = detail
    names = {row.name for row in rows if isinstance(row, Expectation)}
    for table, row in found:
        control = row.known.control if isinstance(row, Expectation) and row.known else ""
        if control and (control == row.name or control not in names):
            raise table.error("control", "no other expectation with a bound has the title "
                                         f"{control!r}; {suggest(control, names - {row.name})}")
    return rows

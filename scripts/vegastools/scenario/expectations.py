# SPDX-License-Identifier: GPL-2.0-only
"""A scenario's [[expect]] tables: what should be measured."""
import itertools
import math
from dataclasses import dataclass
from typing import Callable

from ..common import units
from ..common.fields import Table, listed, one_of, text
from . import quantities
from .case import Case
from .limits import TIME
from .sweep import Point, Sweep, fill, selects

KEYS = ("title", "metric", "flows", "from", "to", "where", "versus", "average", "published",
        "tolerance", "min", "max", "claim", "differs")
DIFFERS_KEYS = ("where", "why", "min", "max")
TOLERANCE = "25%"

Bounds = tuple[float, float]


def _bounds(table: Table, kind: quantities.Kind) -> Bounds:
    if "min" not in table and "max" not in table:
        raise table.error("min", "nothing to check; give min or max"
                                 + ("" if "why" in table else ", or published"))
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
class Expectation:
    """One row of the verdict table."""
    name: str
    # Which of the table's rows this is
    label: str
    metric: str
    kind: quantities.Kind
    flows: list[str] | None
    start: float
    end: float
    points: list[Point]
    # The points of each rival; the one that measures highest counts.
    versus: list[list[Point]]
    published: str
    wanted: str
    bounds: Bounds
    # A known difference: its cause, and what we measure instead. That is checked too.
    why: str = ""
    instead: Bounds | None = None


def _row(table: Table, sweep: Sweep, shown: Point, points: list[Point],
         case_at: Callable[[Point], Case]) -> Expectation:
    metric = table.need("metric", one_of(quantities.KINDS))
    versus = sweep.selection(table, "versus")
    others = [[point | dict(zip(versus, labels)) for point in points]
              for labels in itertools.product(*versus.values()) if versus]
    kind = quantities.RATIO if versus else quantities.KINDS[metric]

    published = table.get("claim", text, "")
    if "published" in table:
        if "min" in table or "max" in table:
            raise table.error("published", "give published or min and max, not both")
        value = table.need("published", kind.read)
        tolerance = table.get("tolerance", units.percent, units.percent(TOLERANCE))
        bounds = (value * (1 - tolerance), value * (1 + tolerance))
        published, wanted = published or kind.show(value), f"within {tolerance * 100:g}%"
    else:
        if "tolerance" in table:
            raise table.error("tolerance", "needs published; add it")
        bounds = _bounds(table, kind)
        wanted = _describe(bounds, kind)

    flows = table.get("flows", lambda names: list(map(text, listed(names))), None)
    start, end = table.get("from", TIME, 0), table.get("to", TIME, math.inf)
    for case in map(case_at, itertools.chain(points, *others)):
        known = [flow.name for flow in case.flows]
        if flows is not None and not (flows and set(flows) <= set(known)):
            raise table.error("flows", f"no such flow; choose from {', '.join(known)}")
        if start >= min(end, case.duration):
            raise table.error("from", "is not before to and the end")

    row = Expectation(table.get("title", text, metric), ", ".join(shown.values()), metric, kind,
                      flows, start, end, points, others, published, wanted, bounds)
    for known_difference in table.tables("differs", DIFFERS_KEYS):
        why, instead = known_difference.need("why", text), _bounds(known_difference, kind)
        if selects(sweep.selection(known_difference, "where"), points[0]):
            row.why, row.instead = " ".join(why.split()), instead
    return row


def parse(table: Table, sweep: Sweep, case_at: Callable[[Point], Case]) -> list[Expectation]:
    """A row for each point that the table selects, less the axes that it averages over."""
    where = sweep.selection(table, "where")
    average = table.get("average", lambda axes: set(map(one_of(sweep.axes), listed(axes))), ())
    groups: dict[tuple[tuple[str, str], ...], list[Point]] = {}
    for point in sweep.points():
        if selects(where, point):
            shown = tuple((axis, label) for axis, label in point.items() if axis not in average
                          and len(where.get(axis, sweep.axes[axis])) > 1)
            groups.setdefault(shown, []).append(point)
    return [_row(Table(fill(table.data, sweep.variables(points[0]), table.path.rstrip(".")),
                       KEYS, table.path), sweep, dict(shown), points, case_at)
            for shown, points in groups.items()]

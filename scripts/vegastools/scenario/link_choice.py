# SPDX-License-Identifier: GPL-2.0-only
"""Which queue a metric is of: one that the scenario names, or else a flow's bottleneck."""
import math
from typing import NamedTuple

from ..common.fields import Json, Table, listed, one_of, suggest, text
from .case import Case, Direction, Flow

DIRECTIONS = ("forward", "reverse")


class Hop(NamedTuple):
    """One direction of one link. Links count from 1, and 0 stands for none."""
    number: int
    direction: str

    def way(self, case: Case, time: float) -> Direction:
        if not self.number:
            return Direction()
        link = case.links_at(time)[self.number - 1]
        return link.forward if self.direction == "forward" else link.reverse


def hops(flow: Flow, case: Case) -> list[Hop]:
    """Those that the flow's data crosses."""
    source, sink = flow.route.source, flow.route.sink
    return [Hop(number, "forward" if source < sink else "reverse")
            for number in range(min(source, sink) + 1, min(max(source, sink), len(case.links)) + 1)]


def slowest(flow: Flow, case: Case, time: float) -> Hop:
    return min(hops(flow, case), key=lambda hop: hop.way(case, time).rate or math.inf,
               default=Hop(0, "forward"))


def names(case_table: Json) -> dict[str, int]:
    """The number of each link that has a name."""
    found: dict[str, int] = {}
    for number, data in enumerate(listed(case_table.get("link", [])), 1):
        table = Table(data, None, f"link[{number}].")
        if (name := table.get("name", text, None)) is None:
            continue
        if not name or name.isdecimal():
            raise table.error("name", "should be a word; a number stands for a link's place")
        if found.setdefault(name, number) != number:
            raise table.error("name", f"link {found[name]} has the same name; rename one")
    return found


def read(table: Table, case: Case, named: dict[str, int]) -> Hop | None:
    """The keys link and direction of an expectation or a plot."""
    known = {str(number): number for number in range(1, len(case.links) + 1)} | named

    def number(value: object) -> int:
        if (word := str(value).strip()) not in known:
            raise ValueError(f"no link is called {value!r}; {suggest(word, known)}")
        return known[word]

    if "link" not in table:
        if "direction" in table:
            raise table.error("direction", "needs link; add it")
        return None
    return Hop(table.need("link", number), table.get("direction", one_of(DIRECTIONS), "forward"))

# SPDX-License-Identifier: GPL-2.0-only
"""Telling apart rows or plots that would have the same title, by what they differ in."""
import math
from typing import Sequence

from .measures import Measure
from .sweep import Selection, Sweep

# All that makes a figure what it is: for each key of its table, the value in words
Facets = dict[str, str]


def _time(start: float, end: float) -> str:
    """With every digit, since two rows may differ in the last."""
    return " ".join([f"from {start:.12g} s"] * bool(start)
                    + [f"to {end:.12g} s"] * (end < math.inf)) or "the whole run"


def of_measure(measure: Measure) -> Facets:
    flows, link = sorted(set(measure.flows or ())), measure.link
    return {"metric": measure.metric,
            "flows": f"flow{'s' * (len(flows) > 1)} {' + '.join(flows)}" if flows else "all flows",
            "link": (f"link {measure.link_name}" + " in reverse" * (link.direction == "reverse")
                     if link else "the bottleneck" * measure.quantity.of_a_link),
            "time": _time(measure.start, measure.end)}


def of_rivals(versus: Selection, sweep: Sweep) -> Facets:
    """An axis is named only where another has the same label."""
    def words(axis: str, labels: list[str]) -> str:
        shared = any(label in steps for other, steps in sweep.axes.items() if other != axis
                     for label in labels)
        return f"{axis} = " * shared + " or ".join(sorted(set(labels)))

    rivals = " and ".join(words(*each) for each in sorted(versus.items()))
    return {"versus": rivals and f"against {rivals}"}


def compose(name: str, *labels: str) -> str:
    return ": ".join(filter(None, (name, ", ".join(filter(None, labels)))))


def details(titled: Sequence[tuple[str, Facets]]) -> list[str]:
    """What to add to each title. One that no other has needs nothing."""
    alike: dict[str, list[Facets]] = {}
    for title, facets in titled:
        alike.setdefault(title, []).append(facets)
    differing = {title: [key for key in dict.fromkeys(key for facets in group for key in facets)
                         if any(facets.get(key) != group[0].get(key) for facets in group)]
                 for title, group in alike.items() if len(group) > 1}
    return [", ".join(filter(None, map(facets.get, differing.get(title, ()))))
            for title, facets in titled]

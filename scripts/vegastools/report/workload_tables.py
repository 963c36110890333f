# SPDX-License-Identifier: GPL-2.0-only
"""The tables of each workload's own figures."""
from dataclasses import dataclass
from typing import Callable

from ..common.columns import Rows
from ..common.fields import Json
from ..scenario.workloads import SIZE_CLASSES
from . import names, tables


@dataclass(frozen=True)
class Layout:
    title: str
    workload: str
    # A distribution, whose statistics come first
    distribution: str = ""
    metrics: tuple[str, ...] = ()
    by_size: bool = False

    def columns(self, prefix: str) -> dict[str, str]:
        """Each metric with its heading, for one class of sizes."""
        return {f"{prefix}{self.distribution}_{statistic}": names.STATISTICS[statistic].capitalize()
                for statistic in ("median", "p95", "p99") if self.distribution} | {
            name: names.of_metric(name) for name in self.metrics if not prefix}

    def prefixes(self) -> list[str]:
        return list(SIZE_CLASSES) if self.by_size else [""]


LAYOUTS = (
    Layout("Web: completion time", "web", "completion", ("completed", "unfinished"), by_size=True),
    Layout("Web: slowdown", "web", "slowdown", by_size=True),
    Layout("Video: the mean over the players", "video",
           metrics=("video_rate", "stalls", "stall_time", "switches", "startup_time")),
    Layout("Frames: frame delay", "frames", "frame_delay", ("late_frames",)),
    Layout("Incast: round time", "incast", "round_time", ("timeouts", "unfinished")))
CUT_SHORT = " (where the run ended before the slowest did, a figure may be a lower bound)"


def _table(layout: Layout, flows: dict[tuple[str, str], Json],
           cell: Callable[[str, Json], str]) -> Rows:
    """Empty if no flow has the workload. Classes of sizes are shown if several were met."""
    headings = list(layout.columns("").values())
    whole, *classes = ((prefix, {labels: [cell(name, flow) for name in layout.columns(prefix)]
                                 for labels, flow in flows.items()
                                 if flow["workload"] == layout.workload})
                       for prefix in layout.prefixes())
    met = [(prefix, found) for prefix, found in classes
           if any(set(cells) != {"–"} for cells in found.values())]
    rows = [[*labels, *[names.size_class(prefix)] * layout.by_size, *cells,
             *[""] * (len(headings) - len(cells))]
            for prefix, found in [whole, *met * (len(met) > 1)] for labels, cells in found.items()]
    return rows and tables.without_empty_case(
        [["Case", "Algorithm", *["Sizes"] * layout.by_size, *headings], *rows])


def of(summary: Json) -> dict[str, Rows]:
    """By their titles. Each is followed by that of its confidence intervals, if it has any."""
    if not any(flow["workload"] for case in summary["cases"] for flow in case["flows"]):
        return {}
    flows, intervals = tables.flows(summary["cases"]), tables.flows_intervals(summary)
    found = {}
    for layout in LAYOUTS:
        cut_short = bool(layout.distribution) and any(
            any(flow["values"]["unfinished"]) for flow in flows.values()
            if flow["workload"] == layout.workload)
        found[layout.title + CUT_SHORT * cut_short] = _table(
            layout, flows, lambda name, flow: tables.spread(name, flow["values"][name]))
        found[f"{layout.title}, {tables.INTERVALS}"] = _table(layout, intervals, tables.interval)
    return {title: rows for title, rows in found.items() if rows}


def figures_of(flows: list[Json]) -> dict[str, str]:
    """Each metric of their workloads' tables that any of them has, in words."""
    return {name: names.of_metric(name) for layout in LAYOUTS for prefix in layout.prefixes()
            for name in layout.columns(prefix) for flow in flows
            if flow.get("workload") == layout.workload and flow["metrics"][name] is not None}

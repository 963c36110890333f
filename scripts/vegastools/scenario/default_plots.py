# SPDX-License-Identifier: GPL-2.0-only
"""The plots of a scenario that has no [[plot]]."""
import itertools
from dataclasses import replace

from ..common.fields import Json, Table
from . import curves
from .curves import MOST_SERIES, Plot
from .measures import Cases
from .sweep import Point, key_of

# By the workload: the metrics to draw against an axis of numbers, and the distributions
METRICS = {None: ("goodput", "delay_p95"), "web": ("slowdown_median", "slowdown_p99"),
           "video": ("video_rate", "stall_time"), "frames": ("frame_delay_p95", "late_frames"),
           "incast": ("round_time_median", "round_time_p99")}
DISTRIBUTIONS: dict[str | None, list[Json]] = {
    "web": [{"distribution": "completion"}, {"distribution": "slowdown", "tail": True}],
    "video": [{"distribution": "chunk_rate"}],
    "frames": [{"distribution": "frame_delay", "tail": True}],
    "incast": [{"distribution": "round_time"}]}
FEWEST_STEPS = 3
MOST_SETTINGS = 12


def _workloads(cases: Cases, points: list[Point]) -> list[tuple[str | None, Json]]:
    """Those of the flows that every point has, each with the key that picks its flow."""
    flows = [cases.at[key_of(point)][0].flows for point in points]
    each = [[(flow.workload.name, flow.name) for flow in own if flow.workload] for own in flows]
    return [(workload, {"flows": name} if len(flows[0]) > 1 else {}) for workload, name in each[0]
            if all((workload, name) in others for others in each)]


def _lines(cases: Cases) -> list[Json]:
    """Against the longest axis of numbers, if there is one that suits."""
    sweep = cases.sweep
    axis = max(filter(sweep.positions, sweep.axes), key=lambda name: len(sweep.axes[name]),
               default=None)
    steps = len(sweep.axes[axis]) if axis else 0
    if steps < FEWEST_STEPS or sweep.size() > MOST_SERIES * steps:
        return []
    return [{"metric": metric, "against": axis} | flow
            for workload, flow in _workloads(cases, list(sweep.points())) or [(None, {})]
            for metric in METRICS[workload]]


def _distributions(cases: Cases) -> list[Json]:
    """A line for each algorithm, and a plot for each of the first settings of the other axes."""
    axes = cases.sweep.axes
    compared = "algorithm" if "algorithm" in axes else next(iter(axes), "")
    choices = {axis: [list(labels)[first:first + MOST_SERIES]
                      for first in range(0, len(labels), MOST_SERIES)]
               if axis == compared else [[label] for label in labels]
               for axis, labels in axes.items()}
    settings = (dict(zip(choices, chosen)) for chosen in itertools.product(*choices.values()))
    found = ([table | flow | {"where": where}
              for workload, flow in _workloads(cases, list(cases.sweep.points(where)))
              for table in DISTRIBUTIONS[workload]] for where in settings)
    return sum(itertools.islice(filter(None, found), MOST_SETTINGS), [])


def of(cases: Cases) -> list[Plot]:
    """Nobody asked for them, so none is a reason to refuse the scenario."""
    return [curves.parse(Table(table, curves.KEYS), replace(cases, kept=True))
            for table in _lines(cases) + _distributions(cases)]

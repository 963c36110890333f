# SPDX-License-Identifier: GPL-2.0-only
"""Metrics and plots in words."""
import math

from ..scenario import titles, workloads
from ..scenario.curves import Plot

STATISTICS = {"mean": "mean", "median": "median", "p95": "95th", "p99": "99th"}
# Those that their name, with spaces, does not say well
METRICS = {"completion": "Completion time", "jain": "Jain's index", "video_rate": "Mean rate",
           "startup_time": "Time to start", "stall_time": "Time stalled",
           "late_frames": "Fraction late", "completed": "Finished"}


def _bytes(size: float) -> str:
    return f"{size / 1e6:g} MB" if size >= 1e6 else f"{size / 1e3:g} kB"


def size_class(prefix: str) -> str:
    least, most = workloads.SIZE_CLASSES[prefix]
    if most == math.inf:
        return f"over {_bytes(least)}" if least else "all"
    return f"{_bytes(least)} to {_bytes(most)}" if least else f"up to {_bytes(most)}"


def of_metric(name: str) -> str:
    """Or of a distribution."""
    stem, _, suffix = name.rpartition("_")
    if suffix in STATISTICS:
        return f"{of_metric(stem)} ({STATISTICS[suffix]})"
    for prefix in filter(None, workloads.SIZE_CLASSES):
        if name.startswith(prefix):
            return f"{of_metric(name.removeprefix(prefix))}, {size_class(prefix)}"
    return METRICS.get(name) or name.replace("_", " ").capitalize()


def of_plot(plot: Plot) -> str:
    """Its title, or else what it measures and in which cases."""
    measure, facets = plot.measure, titles.of_measure(plot.measure)
    chosen = {"flows": measure.flows, "link": measure.link,
              "time": measure.start or measure.end < math.inf}
    return plot.title or titles.compose(f"{of_metric(plot.subject)} {plot.rivals}".strip(),
                                        *plot.setting,
                                        *(facets[key] for key in chosen if chosen[key]))

# SPDX-License-Identifier: GPL-2.0-only
"""The many values that a case has of one thing, such as each transfer's time."""
import itertools
from typing import Callable, Iterable

from ..scenario.workloads import Video
from . import censored, metrics, workload_metrics
from .censored import Weighted
from .view import View


def _evenly(values: Iterable[float]) -> Weighted:
    return [(value, 1) for value in values]


def _transfer_times(view: View) -> Weighted:
    done = [(start, end, True) for each in view.connections for start, end, _ in each.transfers]
    cut = [(each.unfinished, min(view.record.end, each.flow.route.stop), False)
           for each in view.connections if each.unfinished is not None]
    return censored.weigh((end - start, finished) for start, end, finished in done + cut
                          if view.start <= start <= view.end)


def _chunk_rates(view: View) -> Weighted:
    return _evenly(8 * chunk.size / each.flow.workload.chunk for each in view.connections
                   if isinstance(each.flow.workload, Video) for chunk in each.arrivals
                   if chunk.finished and view.start <= chunk.due <= view.end)


# scenario/curves.py has the same names.
DISTRIBUTIONS: dict[str, Callable[[View], Weighted]] = {
    "delay": lambda view: _evenly(metrics.delays(view)),
    "queueing": lambda view: view.waits,
    "queue": lambda view: _evenly(view.bottleneck.queue.between("queue", view.start, view.end)),
    "probe_delay": lambda view: _evenly(metrics.probe_delays(view)),
    "transfer_time": _transfer_times,
    "chunk_rate": _chunk_rates,
    **workload_metrics.DISTRIBUTIONS}


def pooled(name: str, views: Iterable[View]) -> Weighted:
    return [each for view in views if view.start < view.end for each in DISTRIBUTIONS[name](view)]


def cumulative(values: Weighted) -> list[tuple[float, float]]:
    """Each value once and in order, with the fraction of the weight that does not exceed it."""
    ordered = sorted(each for each in values if each[1] > 0)
    counted = list(itertools.accumulate(weight for _, weight in ordered))
    return list({value: count / counted[-1] for (value, _), count in zip(ordered, counted)}.items())

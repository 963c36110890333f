# SPDX-License-Identifier: GPL-2.0-only
"""The figures of the workloads. Each passes over flows that have another workload, or none."""
import functools
import math
import statistics
from collections import defaultdict
from typing import Callable, Iterator

from ..run.player import Player
from ..scenario import workloads
from ..scenario.workloads import Frames, Incast, Video, Web
from . import censored
from .censored import Weighted
from .connection import Arrival, Connection
from .view import View

STATISTICS: dict[str, Callable[[Weighted], float | None]] = {
    "mean": censored.mean, "median": functools.partial(censored.quantile, 0.5),
    "p95": functools.partial(censored.quantile, 0.95),
    "p99": functools.partial(censored.quantile, 0.99)}


def _arrivals(view: View, kind: type | None = None) -> Iterator[tuple[Connection, Arrival]]:
    """Those that were due in the view's time, whenever they ended."""
    for each in view.connections:
        if not kind or isinstance(each.flow.workload, kind):
            yield from ((each, arrival) for arrival in each.arrivals
                        if view.start <= arrival.due <= view.end)


def _requests(view: View, sizes: tuple[float, float]) -> Iterator[tuple[Connection, Arrival]]:
    return (pair for pair in _arrivals(view, Web) if sizes[0] < pair[1].size <= sizes[1])


def completions(sizes: tuple[float, float], view: View) -> Weighted:
    return censored.weigh((arrival.end - arrival.due, arrival.finished)
                          for _, arrival in _requests(view, sizes))


def _ideal(view: View, each: Connection, arrival: Arrival) -> float:
    """A round trip for the request and one for any handshake, and the bytes at the link's rate."""
    case, hosts = view.case, view.case.hosts
    rtts = 1 + (each.flow.reconnect and not hosts.fast_open)
    headers = math.ceil(arrival.size / hosts.payload) * (hosts.packet - hosts.payload)
    rate = case.rate(each.flow, arrival.due) or math.inf
    return rtts * case.rtt(each.flow, arrival.due) + 8 * (arrival.size + headers) / rate


def slowdowns(sizes: tuple[float, float], view: View) -> Weighted:
    return censored.weigh(((arrival.end - arrival.due) / ideal, arrival.finished)
                          for each, arrival in _requests(view, sizes)
                          if (ideal := _ideal(view, each, arrival)))


def _frame_delay(view: View, each: Connection, frame: Arrival) -> float:
    return max(frame.end - frame.due - view.case.way_out(each.flow, frame.due), 0)


def frame_delays(view: View) -> Weighted:
    return censored.weigh((_frame_delay(view, each, frame), frame.finished)
                          for each, frame in _arrivals(view, Frames))


def late_frames(view: View) -> float | None:
    """A frame that the end cut short before its deadline is neither late nor on time."""
    verdicts = []
    for each, frame in _arrivals(view, Frames):
        assert isinstance(each.flow.workload, Frames)
        late = _frame_delay(view, each, frame) > each.flow.workload.deadline
        if late or frame.finished:
            verdicts.append(late)
    return statistics.fmean(verdicts) if verdicts else None


def round_times(view: View) -> Weighted:
    """With the way back added, as if the receiver had asked. That makes the figure the same
    however the path's delay is split between its two directions.
    """
    rounds: dict[tuple[str, float], list[tuple[float, bool]]] = defaultdict(list)
    for each, part in _arrivals(view, Incast):
        back = view.case.rtt(each.flow, part.due) - view.case.way_out(each.flow, part.due)
        rounds[each.flow.name, part.due].append((part.end - part.due + back, part.finished))
    return censored.weigh((max(time for time, _ in parts), all(done for _, done in parts))
                          for parts in rounds.values())


def _count(finished: bool, view: View) -> float | None:
    if not any(each.flow.workload for each in view.connections):
        return None
    return sum(arrival.finished == finished for _, arrival in _arrivals(view))


def _rungs(view: View, each: Connection, video: Video) -> list[float]:
    return [8 * chunk.size / video.chunk for chunk in each.arrivals
            if chunk.finished and view.start <= chunk.due <= view.end]


def _video_rate(view: View, each: Connection, video: Video) -> float:
    return statistics.fmean(_rungs(view, each, video) or [0])


def _switches(view: View, each: Connection, video: Video) -> float:
    rungs = _rungs(view, each, video)
    return sum(before != after for before, after in zip(rungs, rungs[1:]))


def _stalls(view: View, each: Connection, video: Video) -> list[float]:
    """How long each lasted within the view's time. The last may not have ended."""
    player, end = Player(video), min(view.end, each.ended)
    for chunk in each.arrivals:
        if chunk.finished:
            player.received(chunk.due, chunk.end, chunk.size)
    spans = (min(last, end) - max(first, view.start)
             for first, last in (*player.stalls, (player.runs_out or end, end)))
    return [span for span in spans if span > 0]


def _startup_time(view: View, each: Connection, video: Video) -> float:
    """A player that never started counts for as long as it had waited."""
    return each.arrivals[0].end - each.arrivals[0].due if each.arrivals else 0


def _mean_of_players(figure: Callable[[View, Connection, Video], float],
                     view: View) -> float | None:
    found = [figure(view, each, each.flow.workload) for each in view.connections
             if isinstance(each.flow.workload, Video)]
    return statistics.fmean(found) if found else None


def _statistic(name: str, values: Callable[[View], Weighted], view: View) -> float | None:
    return STATISTICS[name](values(view))


DISTRIBUTIONS: dict[str, Callable[[View], Weighted]] = {
    **{prefix + name: functools.partial(values, sizes)
       for prefix, sizes in workloads.SIZE_CLASSES.items()
       for name, values in (("completion", completions), ("slowdown", slowdowns))},
    "frame_delay": frame_delays, "round_time": round_times}
OF_A_PLAYER: dict[str, Callable[[View, Connection, Video], float]] = {
    "video_rate": _video_rate, "switches": _switches, "startup_time": _startup_time,
    "stalls": lambda *player: len(_stalls(*player)),
    "stall_time": lambda *player: sum(_stalls(*player))}
METRICS: dict[str, Callable[[View], float | None]] = {
    **{f"{name}_{statistic}": functools.partial(_statistic, statistic, values)
       for name, values in DISTRIBUTIONS.items() for statistic in workloads.STATISTICS},
    **{name: functools.partial(_mean_of_players, figure) for name, figure in OF_A_PLAYER.items()},
    "late_frames": late_frames,
    "completed": functools.partial(_count, True), "unfinished": functools.partial(_count, False)}

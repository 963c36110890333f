# SPDX-License-Identifier: GPL-2.0-only
"""Figures from a record. One that cannot be had, such as a fill that never came, is None."""
import itertools
import math
import statistics
from bisect import bisect_left
from typing import Callable, Iterable

from . import workload_metrics
from .view import View as View

FULL = 0.95
# A window has settled when it stays this near for so many RTTs.
SETTLED, SETTLED_RTTS = 0.05, 5


def _ratio(top: float | None, bottom: float) -> float | None:
    return top / bottom if top is not None and bottom > 0 else None


def _mean(values: list[float]) -> float | None:
    return statistics.fmean(values) if values else None


def _p95(values: Iterable[float]) -> float | None:
    ordered = sorted(values)
    return ordered[math.ceil(0.95 * len(ordered)) - 1] if ordered else None


def goodput(view: View) -> float | None:
    return _ratio(8 * sum(view.gains("bytes_acked")), view.end - view.start)


def utilisation(view: View) -> float | None:
    """Payload counts with its headers. Senders hear of data some time after it crossed the link,
    and without SACK only once a hole is filled. What they hear beyond its capacity crossed earlier.
    """
    hosts, capacity = view.case.hosts, view.bottleneck.frame_bits(view.start, view.end)
    heard = 8 * sum(view.gains("bytes_acked")) * hosts.packet / hosts.payload
    return _ratio(min(heard, capacity), capacity)


def capacity_used(view: View) -> float | None:
    queue = view.bottleneck.queue
    return _ratio(*(queue.gain(column, view.start, view.end) for column in ("bytes", "capacity")))


def queueing_mean(view: View) -> float | None:
    return _ratio(sum(wait * packets for wait, packets in view.waits),
                  sum(packets for _, packets in view.waits))


def queueing_p95(view: View) -> float | None:
    counted = list(itertools.accumulate(packets for _, packets in view.waits))
    return view.waits[bisect_left(counted, 0.95 * counted[-1])][0] if counted else None


def share(view: View) -> float | None:
    return _ratio(sum(view.gains("bytes_acked")),
                  sum(View(view.record, None, view.start, view.end).gains("bytes_acked")))


def jain(view: View) -> float | None:
    """Among the connections that run for the middle of the time."""
    middle = (view.start + view.end) / 2
    rates = [gain for each, gain in zip(view.connections, view.gains("bytes_acked"))
             if each.flow.route.start <= middle <= each.ended]
    return _ratio(sum(rates) ** 2, len(rates) * sum(rate ** 2 for rate in rates))


def fill_time(view: View) -> float | None:
    flow = view.connections[0].flow
    return next((time - view.start for time, cwnd in view.total_window()
                 if cwnd >= FULL * view.case.path(flow, time) > 0), None)


def settle_time(view: View) -> float | None:
    """Until the window comes near its median in the last tenth, and does not just pass through."""
    window = view.total_window()
    if len(window) < 10:
        return None
    last = [cwnd for _, cwnd in window[-len(window) // 10:]]
    final = statistics.median_low(last)
    # A window may cycle for ever, so the swing that it ends with counts as near too.
    near = max(SETTLED * final, 1, final - min(last), max(last) - final)
    stay = SETTLED_RTTS * view.case.rtt(view.connections[0].flow, view.start)
    since = None
    for time, cwnd in window:
        if abs(cwnd - final) > near:
            since = None
        elif since is None:
            since = time
        elif time - since >= stay:
            break
    return None if since is None else since - view.start


def _in_rtts(metric: Callable[[View], float | None]) -> Callable[[View], float | None]:
    return lambda view: _ratio(metric(view), view.case.rtt(view.connections[0].flow, view.start))


def delays(view: View) -> list[float]:
    """Smoothed RTT above the path's own: its propagation delay and a packet's time on each link."""
    found = []
    for each in view.connections:
        for time, srtt in zip(each.samples.time, each.samples["srtt_us"]):
            if max(view.start, each.began) <= time <= min(view.end, each.ended):
                links = each.flow.route.crosses(view.case.links_at(time))
                sending = sum(8 * view.case.hosts.packet / link.forward.rate
                              for link in links if link.forward.rate)
                found.append(max(srtt / 1e6 - view.case.rtt(each.flow, time) - sending, 0))
    return found


def _probes(view: View) -> list[tuple[float, float]]:
    probe = view.record.probe
    return list(zip(probe.between("time", view.start, view.end),
                    probe.between("rtt_us", view.start, view.end)))


def probe_delays(view: View) -> list[float]:
    """The RTT of each packet that came back, above the path's propagation delay."""
    return [max(rtt / 1e6 - view.case.rtt(view.case.flows[0], time), 0)
            for time, rtt in _probes(view) if rtt]


def _median(values: list[float]) -> float | None:
    return statistics.median(values) if values else None


def exit_window(view: View) -> float | None:
    """The window in the last round of the first slow start, if that ended."""
    rounds = view.connections[0].rounds
    flags = rounds["slow_start"]
    return next((rounds["cwnd"][index] for index in range(len(flags) - 1)
                 if flags[index] and rounds["cwnd"][index + 1] >= rounds["ssthresh"][index + 1]
                 and not flags[index + 1]), None)


def _transfer_times(view: View) -> list[float]:
    """Nothing, unless every connection finished one."""
    times = [[end - start for start, end, _ in each.transfers if view.start <= start <= view.end]
             for each in view.connections]
    return [time for each in times for time in each] if all(times) else []


def worst_transfer_time(view: View) -> float | None:
    """One that never finished counts for as long as it had taken."""
    stuck = [min(view.record.end, each.flow.route.stop) - each.unfinished
             for each in view.connections
             if each.unfinished is not None and view.start <= each.unfinished <= view.end]
    return max(times + stuck) if (times := _transfer_times(view)) else None


def start_delay(view: View) -> float:
    """A connection that never began counts for as long as it had waited."""
    return max((min(view.record.end, each.ended) if each.began_at is None else each.began_at)
               - each.flow.route.start for each in view.connections)


def timeouts(view: View) -> float:
    return sum(int(count) for flow, count in zip(view.case.flows, view.record.about["timeouts"])
               if view.names is None or flow.name in view.names)


def delivered(view: View) -> float | None:
    sent = sum(view.gains("packets_sent"))
    return _ratio(sent - sum(view.gains("resent")), sent)


def _queue(view: View) -> list[float]:
    return view.bottleneck.queue.between("queue", view.start, view.end)


def drops(view: View) -> float | None:
    queue = view.bottleneck.queue
    return queue.gain("drops", view.start, view.end) if queue.time else None


def drops_in_a_window(view: View) -> float | None:
    """The most in the time that a window takes to send: the RTT, with the queue of that moment."""
    queue, flow = view.bottleneck.queue, view.connections[0].flow
    found = []
    for time, waiting in zip(queue.between("time", view.start, view.end), _queue(view)):
        span = view.case.rtt(flow, time) + (
            _ratio(8 * view.case.hosts.packet * waiting, view.bottleneck.rate(time)) or 0)
        found.append(round(queue.gain("drops", max(time - span, view.start), time)))
    return max(found, default=None)


def base_rtt(view: View) -> float | None:
    return _ratio(max(view.values("base_rtt_us", traced=True), default=None), 1e6)


def base_rtt_least(view: View) -> float | None:
    """The trace has 0 for as long as there is none."""
    return _ratio(min(filter(None, view.values("base_rtt_us", traced=True)), default=None), 1e6)


def base_rtt_rise(view: View) -> float | None:
    """The furthest that any connection's BaseRTT stood above an earlier one of its own."""
    rises = []
    for each in view.connections:
        values = each.rounds.between("base_rtt_us", view.start, view.end)
        least = math.inf
        for value in values:
            least = min(least, value)
            rises.append(value - least)
    return _ratio(max(rises, default=None), 1e6)


def cpu_per_byte(view: View) -> float | None:
    """Nanoseconds that the whole machine was busy, which in a guest are instructions."""
    cpu = [(time, idle) for time, idle in view.record.about["cpu"]
           if view.start <= time <= view.end + 0.1]
    if not view.case.measure_cpu or len(cpu) < 2:
        return None
    (start, idle_then), (end, idle_now) = cpu[0], cpu[-1]
    return _ratio(1e9 * (end - start - (idle_now - idle_then)),
                  sum(View(view.record, view.names, start, end).gains("bytes_acked")))


METRICS: dict[str, Callable[[View], float | None]] = {
    "goodput": goodput,
    "utilisation": utilisation,
    "capacity_used": capacity_used,
    "share": share,
    "jain": jain,
    "fill_time": fill_time,
    "fill_rtts": _in_rtts(fill_time),
    "settle_time": settle_time,
    "settle_rtts": _in_rtts(settle_time),
    "transfer_time": lambda view: _mean(_transfer_times(view)),
    "median_transfer_time": lambda view: _median(_transfer_times(view)),
    "worst_transfer_time": worst_transfer_time,
    "queueing_mean": queueing_mean,
    "queueing_p95": queueing_p95,
    "delay_p95": lambda view: _p95(delays(view)),
    "delay_mean": lambda view: _mean(delays(view)),
    "probe_delay_median": lambda view: _median(probe_delays(view)),
    "probe_delay_p95": lambda view: _p95(probe_delays(view)),
    "probe_loss": lambda view: _mean([float(not rtt) for _, rtt in _probes(view)]),
    "resent": lambda view: sum(view.gains("resent")),
    "delivered": delivered,
    "timeouts": timeouts,
    "drops": drops,
    "drops_in_a_window": drops_in_a_window,
    "queue_peak": lambda view: max(_queue(view), default=None),
    "queue_mean": lambda view: _mean(_queue(view)),
    "window_peak": lambda view: max(view.values("cwnd"), default=None),
    "exit_window": exit_window,
    "base_rtt": base_rtt,
    "base_rtt_least": base_rtt_least,
    "base_rtt_rise": base_rtt_rise,
    "cpu_per_byte": cpu_per_byte,
    "start_delay": start_delay,
    **workload_metrics.METRICS,
}


def measure(name: str, view: View) -> float | None:
    return METRICS[name](view) if view.start < view.end else None

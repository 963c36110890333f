# SPDX-License-Identifier: GPL-2.0-only
"""The metrics that a scenario may name, what each needs, and how its values are read and shown."""
from dataclasses import dataclass
from typing import Callable

from ..common import units
from . import needs, workloads


@dataclass(frozen=True)
class Kind:
    read: Callable[[object], float]
    show: Callable[[float], str]
    # Of the values, as files hold them
    unit: str = ""


TIME = Kind(units.seconds, units.show_seconds, "s")
RATE = Kind(units.rate, units.show_rate, "bit/s")
NUMBER = Kind(units.number, units.show_number)
RATIO = Kind(units.number, lambda value: units.show_number(value) + "×")


class Quantity:
    """Something that is measured. A scenario is refused if its case does not meet the needs."""

    def __init__(self, kind: Kind, *needed: needs.Need, of_a_link: bool = False) -> None:
        """One that is of a link takes the key link, and is otherwise of the bottleneck."""
        self.kind, self.needs, self.of_a_link = kind, (needs.running, *needed), of_a_link

    def lacks(self, subject: needs.Subject) -> str | None:
        """The first need that is not met."""
        return next(filter(None, (need(subject) for need in self.needs)), None)


_WAIT = Quantity(TIME, needs.queue, needs.order, of_a_link=True)
_OF_A_QUEUE = Quantity(NUMBER, needs.queue, of_a_link=True)

_WEB, _VIDEO, _FRAMES = map(needs.workload, ("web", "video", "frames"))
# What a workload has one of for each transfer. Each makes a metric with each statistic.
OF_TRANSFERS = {
    **{prefix + name: Quantity(kind, _WEB) for prefix in workloads.SIZE_CLASSES
       for name, kind in (("completion", TIME), ("slowdown", NUMBER))},
    "frame_delay": Quantity(TIME, _FRAMES),
    "round_time": Quantity(TIME, needs.workload("incast")),
}

# results/metrics.py measures each of these.
METRICS = {
    "goodput": Quantity(RATE),
    "utilisation": Quantity(NUMBER, needs.rate, needs.crossing, of_a_link=True),
    "capacity_used": _OF_A_QUEUE,
    "share": Quantity(NUMBER),
    "jain": Quantity(NUMBER),
    "fill_time": Quantity(TIME, needs.rate, needs.delay),
    "fill_rtts": Quantity(NUMBER, needs.rate, needs.delay),
    "settle_time": Quantity(TIME),
    "settle_rtts": Quantity(NUMBER, needs.delay),
    "transfer_time": Quantity(TIME, needs.TRANSFERS),
    "median_transfer_time": Quantity(TIME, needs.TRANSFERS),
    "worst_transfer_time": Quantity(TIME, needs.TRANSFERS),
    "queueing_mean": _WAIT,
    "queueing_p95": _WAIT,
    "delay_p95": Quantity(TIME),
    "delay_mean": Quantity(TIME),
    "probe_delay_median": Quantity(TIME, needs.PROBE),
    "probe_delay_p95": Quantity(TIME, needs.PROBE),
    "probe_loss": Quantity(NUMBER, needs.PROBE),
    "resent": Quantity(NUMBER),
    "delivered": Quantity(NUMBER),
    "timeouts": Quantity(NUMBER),
    "drops": _OF_A_QUEUE,
    "drops_in_a_window": _OF_A_QUEUE,
    "queue_peak": _OF_A_QUEUE,
    "queue_mean": _OF_A_QUEUE,
    "window_peak": Quantity(NUMBER),
    "exit_window": Quantity(NUMBER, needs.first_flows_trace),
    "base_rtt": Quantity(TIME, needs.trace),
    "base_rtt_least": Quantity(TIME, needs.trace),
    "base_rtt_rise": Quantity(TIME, needs.trace),
    "cpu_per_byte": Quantity(NUMBER, needs.CPU),
    "start_delay": Quantity(TIME),
    **{f"{name}_{statistic}": quantity for name, quantity in OF_TRANSFERS.items()
       for statistic in workloads.STATISTICS},
    "video_rate": Quantity(RATE, _VIDEO),
    "switches": Quantity(NUMBER, _VIDEO),
    "startup_time": Quantity(TIME, _VIDEO),
    "stalls": Quantity(NUMBER, _VIDEO),
    "stall_time": Quantity(TIME, _VIDEO),
    "late_frames": Quantity(NUMBER, _FRAMES),
    "completed": Quantity(NUMBER, needs.ANY_WORKLOAD),
    "unfinished": Quantity(NUMBER, needs.ANY_WORKLOAD),
}
KINDS = {name: metric.kind for name, metric in METRICS.items()}


def show(name: str, value: float | None) -> str:
    return "–" if value is None else KINDS[name].show(value)

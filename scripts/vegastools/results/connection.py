# SPDX-License-Identifier: GPL-2.0-only
"""What a record holds of one connection, or of all those that serve one web workload."""
import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Sequence

from ..run.iperf3 import PREAMBLE
from ..scenario.case import Flow
from .series import Series


class Arrival(NamedTuple):
    """A workload's request, chunk or frame, or one sender's part of a round."""
    due: float
    size: float
    # How long after that the generator got to it
    lag: float
    # When the receiver had read it all, or if it never had, when the flow stopped
    end: float
    finished: bool


def arrivals_in(series: Series) -> list[Arrival]:
    return [Arrival(due, size, lag / 1e6, end, bool(finished)) for due, size, lag, end, finished
            in zip(*(series[column] for column in ("time", "bytes", "lag_us", "end", "finished")))]


@dataclass
class Connection:
    flow: Flow
    samples: Series
    rounds: Series
    transfers: Sequence[Sequence[float]]
    # The start of a transfer that the end cut short
    unfinished: float | None
    arrivals: list[Arrival]
    # When its data was due, when its sender says that it began, and the lab's own part in the
    # difference. iperf3 does not say, and older results have none of these.
    due: float | None
    started: float | None
    lag: float

    def __post_init__(self) -> None:
        """Data that has arrived counts at once, and not only when the hole before it is filled.
        Otherwise the time in which a crowd recovers from loss would show more than the link's rate.
        """
        samples = self.samples
        if len(samples["bytes_sacked"]) == len(samples.time):
            arrived = [acked + sacked for acked, sacked
                       in zip(samples["bytes_acked"], samples["bytes_sacked"])]
            samples["bytes_acked"][:] = itertools.accumulate(arrived, lambda *pair: max(pair))

    @cached_property
    def began_at(self) -> float | None:
        """When its data began, or else was first seen on its way. None if it sent nothing."""
        if self.started is not None:
            return self.started
        return next((time for time, sent in zip(self.samples.time, self.samples["bytes_sent"])
                     if sent > PREAMBLE), None)

    @cached_property
    def began(self) -> float:
        """Where its figures count from."""
        if self.flow.workload:
            return self.flow.route.start
        if self.transfers:
            return self.transfers[0][0]
        return self.flow.route.start if self.began_at is None else self.began_at

    @cached_property
    def ended(self) -> float:
        ends = ([each.end for each in self.arrivals if each.finished] if self.flow.workload else
                [end for _, end, _ in self.transfers])
        return max(ends) if len(ends) == self.flow.transfers else self.flow.route.stop

    def idle_until(self, end: float, sample_interval: float) -> float:
        """The latest time by which it had certainly sent nothing, of a run that lasted to end."""
        if self.started is not None:
            return self.started
        return (end if self.began_at is None else self.began_at) - sample_interval

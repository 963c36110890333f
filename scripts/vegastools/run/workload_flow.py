# SPDX-License-Identifier: GPL-2.0-only
"""A flow that has a workload: its one process, and the rows that come of its journal."""
import functools
import itertools
import operator
import statistics
import time
from contextlib import ExitStack, closing
from typing import Sequence

from ..scenario.workloads import Frames, Incast, Video, Web
from . import generators
from .ends import Ends
from .event_loop import Loop
from .flows import Rows, Senders
from .service import Service, Session

# A server knows of a connection only when the last packet of the handshake has come.
HANDSHAKE_RTTS = 2
# Seconds; Linux's TCP_DELACK_MAX
LONGEST_ACK_DELAY = 0.2


class WorkloadFlow(Senders):
    def prepare(self) -> None:
        flow, (sender, receiver) = self.flow, (self.pair.sender, self.pair.receiver)
        if isinstance(flow.workload, Incast):
            self.due = dict.fromkeys(self.due, min(self.due.values()))
        # Web requests open their own connections.
        if not isinstance(flow.workload, Web):
            self.plan_handshakes(HANDSHAKE_RTTS)
        with ExitStack() as stack:
            loop, services = stack.enter_context(closing(Loop())), []
            with sender.ns.entered():
                for number in self.numbers:
                    services.append(Service(number, Ends(flow, self.hosts),
                                            (sender.address, self.ports.of(number)),
                                            receiver.address, loop, self.journal))
                    stack.enter_context(services[-1].listener)
            with receiver.ns.entered():
                self.fork(lambda: self._generate(loop, services))

    def _note_start(self, number: int) -> None:
        """How late the lab itself was is noted with each transfer."""
        self.journal.note("start", number, max(time.monotonic(), self.origin + self.due[number]), 0)

    def _generate(self, loop: Loop, services: list[Service]) -> None:
        def connect_in_turn() -> None:
            if (wait := self.wait_to_open(services[len(sessions)].number)) <= 0:
                connect(services[len(sessions)])
            if len(sessions) < len(services):
                loop.at(time.monotonic() + wait, connect_in_turn)

        def connect(service: Service) -> None:
            start = self.origin + self.due[service.number]
            sessions.append(session := Session(
                service, False, functools.partial(self._note_start, service.number)))
            if isinstance(workload, Video):
                generators.video(workload, session, start)
            elif isinstance(workload, Frames):
                generators.frames(workload, session, start)
            elif isinstance(workload, Incast) and len(sessions) == len(services):
                generators.incast(workload, self.flow, sessions, start)

        workload = self.flow.workload
        sessions: list[Session] = []
        for service in services:
            service.open()
        self.await_origin()
        if isinstance(workload, Web):
            self._note_start(self.numbers[0])
            # Seeded by name, so that a flow which is added beside it changes no arrival
            generators.web(workload, self.flow, services[0], self.origin + self.flow.route.start,
                           f"web {self.flow.name} {self.seed}")
        else:
            connect_in_turn()
        loop.run()

    def done(self) -> bool:
        """The server's counters are whole only once the last ACK has come back."""
        if not self.flow.transfers:
            return False
        ends = self.journal.read("end")
        return (len(ends) >= self.flow.transfers * self.flow.count
                and time.monotonic() > ends[-1][1] + self.rtt + LONGEST_ACK_DELAY)

    def arrivals(self, end: float) -> Rows:
        """One that had not finished has the time at which the flow stopped, or the case."""
        end = min(end, self.flow.route.stop)
        ended = {serial: at - self.origin for serial, at in self.journal.read("end")
                 if at - self.origin <= end}
        return [(round(due - self.origin, 6), number, size, round(lag * 1e6),
                 round(ended.get(serial, end), 6), int(serial in ended))
                for serial, number, due, lag, size in self.journal.read("begin")
                if due - self.origin < end]

    def rows(self, samples: dict[int, Rows]) -> Rows:
        closed: dict[float, Rows] = {number: [] for number in self.numbers}
        for number, at, *rest in self.journal.read("closed"):
            closed[number].append((round(at - self.origin, 6), 0, *rest))
        return [row for number in self.numbers
                for row in _as_one(number, [*samples[number], *closed[number]])]


def _as_one(number: int, samples: Rows) -> Rows:
    """All the sockets of one server, as one connection. It has the sum of their counters, and of
    those seen at one time the sum of the windows and the mean of the RTTs.
    """
    when = operator.itemgetter(0)
    latest: dict[float, Sequence[float]] = {}
    totals: list[float] = []
    rows: Rows = []
    for at, group in itertools.groupby(sorted(samples, key=when), when):
        srtts, window = [], 0.0
        for _, _, cookie, srtt, cwnd, *counters in group:
            changes = itertools.zip_longest(totals, counters, latest.get(cookie, ()), fillvalue=0)
            totals = [total + now - before for total, now, before in changes]
            latest[cookie] = counters
            srtts.append(srtt)
            window += cwnd
        rows.append((at, number, round(statistics.fmean(srtts)), round(window), *totals))
    return rows

# SPDX-License-Identifier: GPL-2.0-only
"""A flow that the lab sends itself: a process for each end, with a thread for each connection."""
import functools
import socket
import threading
import time
from bisect import bisect_right
from contextlib import ExitStack
from typing import Callable

from . import senders
from .ends import Ends
from .flows import SERVER_PORT, Rows, Senders
from .processes import or_exit, sleep_until
from .topology import Host

THREAD_STACK = 256 << 10


class Connections(Senders):
    """Each is one TCP connection, or with reconnect one after another."""

    def prepare(self) -> None:
        self.ends, accepts = Ends(self.flow, self.hosts), self.hosts.accepts
        # With these, the handshake is part of the first transfer.
        if not (self.flow.reconnect or self.hosts.fast_open and not accepts):
            self.plan_handshakes(1 + accepts)
        # Sockets that have served stay open, for their counters to be read.
        self.kept_open: list[socket.socket | None] = []
        with self._host(accepts).ns.entered(), ExitStack() as stack:
            listeners = {number: stack.enter_context(self.ends.listen(self._address(
                accepts, number))) for number in self.numbers}
            self.fork(lambda: self._accept_all(listeners))
        with self._host(not accepts).ns.entered():
            self.fork(self._connect_all)

    def _host(self, sends: bool) -> Host:
        return self.pair.sender if sends else self.pair.receiver

    def _address(self, sends: bool, number: int, turn: int = 0) -> tuple[str, int]:
        return (self._host(sends).address,
                self.ports.of(number, turn) if sends else SERVER_PORT + number)

    def _accept_all(self, listeners: dict[int, socket.socket]) -> None:
        def accept(listener: socket.socket, turn: int) -> socket.socket:
            return self.ends.accept(listener)

        if self.hosts.accepts:
            self.await_origin()
        for number, listener in listeners.items():
            self._serve(number, self.hosts.accepts, functools.partial(accept, listener), 0)

    def _connect_all(self) -> None:
        def connect(number: int, turn: int) -> socket.socket:
            return self.ends.connect(self._address(sends, number, turn),
                                     self._address(not sends, number))

        sends = not self.hosts.accepts
        self.await_origin()
        for number in sorted(self.opens, key=self.opens.__getitem__):
            while (wait := self.wait_to_open(number)) > 0:
                time.sleep(wait)
            lag = max(time.monotonic() - self.origin - self.opens[number], 0)
            self._serve(number, sends, functools.partial(connect, number), lag)

    def _serve(self, number: int, sends: bool, connect: Callable[[int], socket.socket],
               opening_lag: float) -> None:
        """Start the thread of one end."""
        def begin() -> None:
            due = self.origin + self.due[number]
            held_up = min(max(time.monotonic() - due, 0), opening_lag)
            lag = sleep_until(max(due, time.monotonic()))
            self.journal.note("start", number, time.monotonic(), held_up + lag)

        def note(kind: str, *numbers: float) -> None:
            self.journal.note(kind, number, *numbers)

        def work() -> None:
            plan = self.flow, self.hosts, f"flow {number} {self.seed}"
            self.kept_open.append(
                senders.send_transfers(connect, *plan, begin, note) if sends else
                senders.receive_transfers(lambda turn: self.ends.receiving(connect(turn)), *plan))

        threading.stack_size(THREAD_STACK)
        threading.Thread(target=or_exit, args=[work]).start()

    def _noted(self, kind: str) -> dict[float, list[list[float]]]:
        found: dict[float, list[list[float]]] = {number: [] for number in self.numbers}
        for number, *rest in self.journal.read(kind):
            found[number].append(rest)
        return found

    def _finished(self) -> dict[float, list[list[float]]]:
        """Each transfer's start, end and size, and then its connection's counters."""
        return {number: [[round(start - self.origin, 6), round(end - self.origin, 6), *rest]
                         for start, end, *rest in lines]
                for number, lines in self._noted("end").items()}

    def done(self) -> bool:
        return bool(self.flow.transfers and
                    len(self.journal.read("end")) >= self.flow.transfers * self.flow.count)

    def transfers(self) -> list[list[list[float]]]:
        return [[line[:3] for line in lines] for lines in self._finished().values()]

    def unfinished(self) -> list[float | None]:
        """A connection that never opened has been at its first transfer since that was due."""
        ended, found = self._noted("end"), super().unfinished()
        for index, (number, begun) in enumerate(self._noted("begin").items()):
            if self.flow.size and len(begun) > len(ended[number]):
                found[index] = round(begun[-1][0] - self.origin, 6)
            elif self.flow.size and not begun and not self.flow.warm_up:
                found[index] = round(self.due[int(number)], 6)
        return found

    def rows(self, samples: dict[int, Rows]) -> Rows:
        if not self.flow.reconnect:
            return super().rows(samples)
        return [row for number, finished in self._finished().items()
                for row in self._carried_on(int(number), finished, samples[int(number)])]

    def _carried_on(self, number: int, finished: list[list[float]], samples: Rows) -> Rows:
        """Each connection's counters go on from where the last one's ended."""
        ends, totals, turns = [line[1] for line in finished], [[0] * 5], self.ports.turns
        for line in finished:
            totals.append([total + int(more) for total, more in zip(totals[-1], line[5:])])
        last = [(line[1], turn, 0, *line[3:]) for turn, line in enumerate(finished)]
        rows: Rows = []
        for at, turn, _, srtt, cwnd, *counters in sorted([*samples, *last], key=lambda row: row[0]):
            # Of the connections that used this port, the one nearest in time
            laps = round((bisect_right(ends, at) - turn) / turns)
            before = totals[int(turn) + laps * turns]
            rows.append((at, number, srtt, cwnd,
                         *(total + more for total, more in zip(before, counters))))
        return rows

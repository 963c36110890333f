# SPDX-License-Identifier: GPL-2.0-only
"""What is common to the three ways of sending a [flow]: iperf3, threads, and a workload.

Starting a process takes a guest tens of milliseconds. So each way starts all of its processes
before the case's clock does, and they wait.
"""
import ctypes
import mmap
import random
import socket
import time
from contextlib import closing, suppress
from typing import Callable, Sequence

from ..common import command
from ..scenario.case import Case, Flow
from . import senders
from .journal import Journal
from .processes import Processes
from .topology import Pair, Ports

SERVER_PORT = 20000
# Seconds. Flows that start together would otherwise run in lockstep, alike for every seed.
START_SPREAD = 0.01
# The least time between two handshakes of a crowd, which is a few times a guest's work for one
HANDSHAKE_GAP = 0.001
# The bits of a SYN and of the ACK that ends the handshake, with room to spare
HANDSHAKE_BITS = 2 * 100 * 8
# Seconds by which a handshake is planned to end before the data is due
HANDSHAKE_MARGIN = 0.003
# A connection that is yet to open looks at the queues again after this part of its wait. A queue
# grows by at most about a second each second, and a handshake crosses it up to twice.
LOOK_AGAIN, LEAST_WAIT = 0.25, 0.002

Event = tuple[float, Callable[[], None]]
Rows = list[Sequence[float]]


def start_times(case: Case, seed: int) -> list[float]:
    """When each of the case's connections is to begin sending."""
    rng = random.Random(f"start {seed}")
    return [flow.route.start + rng.uniform(0, START_SPREAD)
            for flow in case.flows for _ in range(flow.count)]


class Senders(Processes):
    """The connections of one [flow] table. Times count from the case's start, unless they are
    on the monotonic clock, where that start is called the origin.
    """

    def __init__(self, case: Case, flow: Flow, pair: Pair, first: int, seed: int) -> None:
        super().__init__(f"{flow.name} ({flow.algorithm})", case.hosts)
        self.case, self.flow, self.pair, self.seed = case, flow, pair, seed
        self.numbers, self.ports = range(first, first + flow.count), Ports(case)
        self.due = dict(zip(self.numbers, start_times(case, seed)[first:]))
        self.rtt = case.rtt(flow, flow.route.start)
        self.journal = self.enter_context(closing(Journal()))
        self.quiet: set[int] = set()
        # When each connection would open if no queue stood in its way, and how often it meets one
        self.opens, self.crossings = self.due, 0
        # The seconds of queue on the path, in memory that the lab shares with the processes
        self.queueing = ctypes.c_double.from_buffer(mmap.mmap(-1, mmap.PAGESIZE))

    def prepare(self) -> None:
        """Start the processes."""
        raise NotImplementedError

    def earliest(self) -> float:
        """When the first packet must leave, which may be before time 0."""
        return min(self.opens.values())

    def events(self) -> list[Event]:
        """What the lab itself must do, and when."""
        return [(self.flow.route.stop, self.stop)]

    def done(self) -> bool:
        """Whether it has a last transfer, and that has ended."""
        return False

    def over(self, now: float) -> bool:
        return now >= self.flow.route.stop or self.done()

    def plan_handshakes(self, rtts: int) -> None:
        """Each connection is to be open when its data is due. Those that start together take
        turns, or the first ones' data would overflow the queue on the others' SYNs.
        """
        start, rate = self.flow.route.start, self.case.rate(self.flow, self.flow.route.start)
        gap = max(HANDSHAKE_GAP, HANDSHAKE_BITS / rate if rate else 0)
        starts = [flow.route.start for flow in self.case.flows for _ in range(flow.count)]
        later = starts[self.numbers[0]:].count(start)
        self.opens = {number: start - rtts * self.rtt - HANDSHAKE_MARGIN - gap * (later - turn)
                      for turn, number in enumerate(self.numbers)}
        self.crossings = rtts

    def see_queues(self, queueing: dict[int, float], stale: float) -> None:
        """Takes each link's. A queue that stands may grow until the next look, stale from now."""
        ends = self.flow.route.source, self.flow.route.sink
        seconds = sum(queueing.get(index, 0) for index in range(min(ends), max(ends)))
        self.queueing.value = seconds + min(seconds, stale)

    def wait_to_open(self, number: int) -> float:
        """How long to wait before asking again. It is 0 or less once the handshake must begin.

        A fixed lead that covered a full buffer would show a late joiner the path with no queue.
        """
        wait = (self.origin + self.opens[number] - self.crossings * self.queueing.value
                - time.monotonic())
        return min(wait, max(LOOK_AGAIN * wait, LEAST_WAIT))

    def quieten(self, sending: set[int]) -> None:
        """Once data flows, have an endless flow's receiver sleep until there is a lot to read.

        Waking for every packet is a quarter of the emulator's work. But the kernel would enlarge a
        small buffer to suit, and it autotunes by the reads, so only a vast buffer gets this.
        """
        flow = self.flow
        ports = {self.ports.of(number) for number in self.numbers if number in sending} - self.quiet
        if (flow.size or flow.rate or flow.read_rate or flow.workload or self.hosts.accepts
                or not (ports and self.pids and self.hosts.receives_without_limit())):
            return
        for sock in command.sockets_of(self.pids[0]):
            with suppress(OSError):
                if (port := sock.getpeername()[1]) in ports:
                    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, senders.LARGE_WRITE)
                    self.quiet.add(port)

    def starts(self) -> list[list[float | None]]:
        """For each connection: when its data was due, when that began if it is known, and how
        much of the difference was the lab's own lateness.
        """
        noted = {number: [round(began - self.origin, 6), round(lag, 6)]
                 for number, began, lag in self.journal.read("start")}
        return [[round(due, 6), *noted.get(number, (None, 0))] for number, due in self.due.items()]

    def transfers(self) -> list[list[list[float]]]:
        """For each connection, the start, end and size of each transfer that finished."""
        return [[] for _ in self.numbers]

    def unfinished(self) -> list[float | None]:
        """For each connection, the start of the transfer that the end cut short."""
        return [None for _ in self.numbers]

    def arrivals(self, end: float) -> Rows:
        """A workload's rows of arrivals.csv."""
        return []

    def rows(self, samples: dict[int, Rows]) -> Rows:
        """From the sampler's rows, to those of flows.csv."""
        return [(time, number, *info) for number in self.numbers
                for time, _, _, *info in samples[number]]

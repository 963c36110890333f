# SPDX-License-Identifier: GPL-2.0-only
"""Sampling a running case's connections, queues and CPU."""
import operator
import os
from collections import defaultdict
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Sequence

from ..scenario.case import Case
from . import counters
from .iperf3 import PREAMBLE
from .topology import DATA_PORTS, Network, Ports, connection_at

MOST_SAMPLES = 1500
MOST_HOST_SAMPLES = 4000
MOST_FLOW_SAMPLES = 20000


def link_interval(case: Case) -> float:
    """Unless the case says, twice in an RTT, as far as that keeps the work small."""
    if case.sample_every:
        return case.sample_every
    rtt = min(case.rtt(flow) for flow in case.flows) or 1
    return max(min(rtt / 2, 0.05), 0.005, case.duration / MOST_SAMPLES,
               case.duration * len(case.flows) / MOST_HOST_SAMPLES)


def sample_interval(case: Case, sockets: int = 0) -> float:
    """Of the connections, which in a crowd are sampled less often than the links. A web workload
    may have more sockets open than the case has connections.
    """
    crowd = max(case.connections(), sockets)
    return case.sample_every or max(link_interval(case), case.duration * crowd / MOST_FLOW_SAMPLES)


def idle_time() -> float:
    """Seconds for which the least idle CPU has been idle."""
    lines = Path("/proc/stat").read_text().splitlines()[1:]
    return min(int(line.split()[4]) for line in lines if line.startswith("cpu")) / os.sysconf(
        "SC_CLK_TCK")


class Sampler:
    def __init__(self, stack: ExitStack, net: Network) -> None:
        self.case, self.ways, self.stride = net.case, net.ways, Ports(net.case).stride
        self.flows_due = 0.0
        self.sockets = [stack.enter_context(closing(counters.Sockets(pair.sender.ns,
                                                                     net.case.hosts.ipv6)))
                        for pair in net.flows]
        self.queues = {ns: stack.enter_context(closing(counters.Queues(ns))) for ns in net.routers}
        # For each connection: the time, its port's turn, its socket's cookie, and TCP_INFO
        self.flows: dict[int, list[Sequence[float]]] = defaultdict(list)
        # As in results/record.py's LINK_COLUMNS
        self.links: list[tuple[float | str | None, ...]] = []
        # The time, the link, the direction, and the waits as the replayer wrote them
        self.waits: list[tuple[float, int, str, str]] = []
        self.cpu: list[tuple[float, float]] = []
        # Of each connection that is sending, at the last sample
        self.windows: dict[int, float] = {}
        # By each link's index: the seconds that its two queues would take to drain
        self.queueing: dict[int, float] = {}

    def _sample_flows(self, now: float) -> None:
        self.windows, seen = {}, 0
        for sockets in self.sockets:
            for port, cookie, data in sockets.read(DATA_PORTS):
                number, turn = connection_at(port, self.stride)
                _, cwnd, *_, sent, _ = info = counters.from_tcp_info(data)
                self.flows[number].append((now, turn, cookie, *info))
                seen += 1
                if sent > PREAMBLE:
                    self.windows[number] = cwnd
        # At the links' sample that comes nearest
        self.flows_due = now + sample_interval(self.case, seen) - link_interval(self.case) / 2

    def _sample_links(self, now: float) -> None:
        qdiscs = {ns: dict(queues.read()) for ns, queues in self.queues.items()}
        self.queueing = defaultdict(float)
        for (index, direction), way in self.ways.items():
            stats, offered = qdiscs[way.router].get(way.queue_device), None
            if way.replayer:
                (sent, *held, capacity), waits = way.replayer.report()
                if way.now.varies:
                    more = stats[1:] if stats else [0] * 3
                    stats, offered = (sent, *map(operator.add, held, more)), capacity
                    self.waits.append((now, index + 1, direction, waits))
            if stats:
                self.links.append((now, index + 1, direction, *stats, offered))
                if way.now.rate:
                    *_, backlog = stats
                    self.queueing[index] += 8 * backlog / way.now.rate

    def sample(self, now: float, with_cpu: bool, last: bool) -> None:
        """The links first, since the time moves on while a crowd's sockets are read."""
        now = round(now, 4)
        self._sample_links(now)
        if now >= self.flows_due or last:
            self._sample_flows(now)
        if with_cpu:
            self.cpu.append((now, idle_time()))

# SPDX-License-Identifier: GPL-2.0-only
"""Running one case on this kernel, the guest's or under --native the host's."""
import base64
import functools
import gc
import os
import random
import signal
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Callable

from ..common import loading
from ..common.fields import Json
from ..scenario.case import Case
from ..scenario.case_reader import parse_case
from . import counters, tracing
from .connections import PREAMBLE, Connection, CrossTraffic, Processes
from .topology import DATA_PORTS, Network

MOST_SAMPLES = 1500
MOST_HOST_SAMPLES = 4000
MOST_FLOW_SAMPLES = 20000
# Seconds. Flows that start together would otherwise run in lockstep, alike for every seed.
START_SPREAD = 0.01


def sample_interval(case: Case) -> float:
    """Twice in an RTT, as far as that keeps the work small."""
    rtt = min(case.rtt(flow) for flow in case.flows) or 1
    flows = sum(flow.count for flow in case.flows)
    return max(min(rtt / 2, 0.05), 0.005, case.duration / MOST_SAMPLES,
               case.duration * len(case.flows) / MOST_HOST_SAMPLES,
               case.duration * flows / MOST_FLOW_SAMPLES)


def idle_time() -> float:
    """Seconds for which the least idle CPU has been idle."""
    lines = Path("/proc/stat").read_text().splitlines()[1:]
    return min(int(line.split()[4]) for line in lines if line.startswith("cpu")) / os.sysconf(
        "SC_CLK_TCK")


class Sampler:
    """Rows as in record.py's FLOW_COLUMNS and LINK_COLUMNS."""

    def __init__(self, stack: ExitStack, net: Network) -> None:
        self.sockets = [stack.enter_context(closing(counters.Sockets(pair.sender.ns,
                                                                     net.case.hosts.ipv6)))
                        for pair in net.flows]
        self.queues = [stack.enter_context(closing(counters.Queues(ns))) for ns in net.routers]
        self.flows: list[tuple[float, ...]] = []
        self.links: list[tuple[float | str, ...]] = []
        self.cpu: list[tuple[float, float]] = []
        # Of each connection that is sending, at the last sample
        self.windows: dict[int, float] = {}

    def sample(self, now: float, with_cpu: bool) -> None:
        now, first = round(now, 4), len(self.flows)
        for sockets in self.sockets:
            self.flows += [(now, port - DATA_PORTS[0], *counters.TCP_INFO.unpack_from(info))
                           for port, info in sockets.read(DATA_PORTS)]
        self.windows = {int(number): cwnd for _, number, _, cwnd, *_, sent in self.flows[first:]
                        if sent > PREAMBLE}
        for router, queues in enumerate(self.queues):
            self.links += [(now, router + 1, "forward", *stats) if device == "right" else
                           (now, router, "reverse", *stats) for device, stats in queues.read()]
        if with_cpu:
            self.cpu.append((now, idle_time()))


class Experiment(ExitStack):
    def __init__(self, case: Case, seed: int) -> None:
        super().__init__()
        self.case, self.seed = case, seed
        self.connections: list[Connection] = []
        self.processes: list[Processes] = []
        self.events: list[tuple[float, Callable[[], None]]] = []

    def _schedule(self, net: Network) -> None:
        case, rng = self.case, random.Random(f"start {self.seed}")
        for flow, pair in zip(case.flows, net.flows):
            for _ in range(flow.count):
                connection = self.enter_context(
                    Connection(len(self.connections), flow, pair, case.hosts, self.seed))
                connection.listen()
                self.connections.append(connection)
                start = flow.route.start + rng.uniform(0, START_SPREAD)
                self.events += [(start - connection.lead(case.rtt(flow)), connection.start),
                                (flow.route.stop, connection.stop)]
        self.processes += self.connections
        for number, (traffic, pair) in enumerate(zip(case.traffic, net.traffic)):
            source = self.enter_context(CrossTraffic(number, traffic, pair, case.hosts, self.seed))
            self.processes.append(source)
            self.events += [(traffic.route.start, source.start), (traffic.route.stop, source.stop)]
        self.events += [(change.at, functools.partial(net.change, change))
                        for change in case.changes]
        self.events.sort(key=lambda event: event[0])

    def _capture(self, net: Network) -> list[tuple[Processes, Path]]:
        """Headers only, at each sender."""
        folder, captures = Path(self.enter_context(tempfile.TemporaryDirectory())), []
        for number, pair in enumerate(net.flows, 1):
            tcpdump = self.enter_context(Processes("tcpdump", self.case.hosts))
            path = folder / f"flow{number}.pcap"
            tcpdump.spawn(pair.sender, "tcpdump", "-n", "-Z", "root", "-s", 128, "--immediate-mode",
                          "-i", "lo" if pair.sender is pair.receiver else "eth0", "-w", path)
            tcpdump.await_output("listening")
            captures.append((tcpdump, path))
        return captures

    def _over(self, now: float, window: float) -> bool:
        case = self.case
        if case.until_full and all(change.at < now for change in case.changes):
            if window >= case.path(case.flows[0], now) > 0:
                return True
        single = [each for each in self.connections if each.flow.size and each.flow.pause is None]
        return now >= case.duration or bool(single and all(map(Connection.done, single)))

    def _play(self, sampler: Sampler, origin: float) -> None:
        interval, due, check_due = sample_interval(self.case), 0.0, 0.0
        while True:
            wake = min(due, self.case.duration, *(at for at, _ in self.events[:1]))
            time.sleep(max(origin + wake - time.monotonic(), 0))
            now = time.monotonic() - origin
            over = self._over(now, sum(sampler.windows.values()))
            if now >= due or over:
                check = now >= check_due or over
                sampler.sample(now, check)
                due = now + interval
                if check:
                    check_due = now + 1
                    for each in self.processes:
                        each.check()
                    for number in sampler.windows:
                        self.connections[number].quieten()
            if over:
                return
            if self.events and self.events[0][0] <= now:
                self.events.pop(0)[1]()

    def run(self, pcap: bool) -> Json:
        case = self.case
        for algorithm, values in case.parameters.items():
            self.enter_context(loading.configured(algorithm, values))
        net = self.enter_context(Network(case, self.seed))
        traced = case.trace and case.parameters
        read_trace = self.enter_context(tracing.recording()) if traced else None
        captures = self._capture(net) if pcap else []
        self._schedule(net)
        sampler = Sampler(self, net)
        # A collection takes milliseconds, for which the paper estimator sees a queue.
        gc.disable()
        self.callback(gc.enable)
        origin = time.monotonic() - min(self.events[0][0], 0)
        self._play(sampler, origin)
        for each in self.processes:
            each.stop()
        for tcpdump, _ in captures:
            tcpdump.stop(signal.SIGTERM)
        return {
            "kernel": os.uname().release,
            "parameters": {name: loading.read_parameters(name) for name in case.parameters},
            "timeouts": [pair.sender.ns.counter("TCPTimeouts") for pair in net.flows],
            "transfers": [each.transfers(origin) for each in self.connections],
            "cpu": sampler.cpu, "flows": sampler.flows, "links": sampler.links,
            "origin": origin, "trace": read_trace() if read_trace else "",
            "pcaps": {path.name: base64.b64encode(path.read_bytes()).decode()
                      for _, path in captures}}


def run_case(table: Json, seed: int, pcap: bool = False) -> Json:
    """Returns raw data, for record.py to store."""
    with closing(Experiment(parse_case(table), seed)) as experiment:
        return experiment.run(pcap)

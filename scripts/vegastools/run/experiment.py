# SPDX-License-Identifier: GPL-2.0-only
"""Running one case on this kernel, the guest's or under --native the host's."""
import base64
import functools
import gc
import operator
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
from ..scenario import stretches
from ..scenario.case import Case
from ..scenario.case_reader import parse_case
from . import host_settings, replayer, survey, tracing, warm_up
from .connections import Connection, CrossTraffic
from .probe import Probe
from .processes import Processes
from .sampler import Sampler, sample_interval
from .topology import Network

# Seconds. Flows that start together would otherwise run in lockstep, alike for every seed.
START_SPREAD = 0.01


class Experiment(ExitStack):
    def __init__(self, case: Case, seed: int) -> None:
        super().__init__()
        self.case, self.seed = case, seed
        self.connections: list[Connection] = []
        self.processes: list[Processes] = []
        self.probe: Probe | None = None
        self.events: list[tuple[float, Callable[[], None]]] = []

    def _schedule(self, net: Network) -> None:
        case, rng = self.case, random.Random(f"start {self.seed}")
        for flow, pair in zip(case.flows, net.flows):
            for _ in range(flow.count):
                connection = self.enter_context(
                    Connection(len(self.connections), flow, pair, case, self.seed))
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
        if net.probe and case.probe:
            self.probe = self.enter_context(Probe(net.probe, case.probe, case.hosts))
            self.processes.append(self.probe)
            self.events.append((0, self.probe.start))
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
        awaited = [each for each in self.connections if not each.flow.background]
        return now >= case.duration or (any(each.flow.transfers for each in awaited)
                                        and all(each.over(now) for each in awaited))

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

    def _halt(self, net: Network) -> None:
        """The processes stand still meanwhile, or they would close their sockets themselves."""
        for each in self.processes:
            each.pause()
        net.abort_connections()
        for each in self.processes:
            each.stop()

    def _load(self, modules: survey.Modules) -> Json:
        """Returns all the parameters of each algorithm that is ours, the user's, or given any."""
        case = self.case
        self.enter_context(survey.loaded(modules, case.parameters))
        found = {algorithm: loading.parameters_of(module["name"]) for module in modules
                 for algorithm in module["algorithms"]}
        for algorithm, values in case.parameters.items():
            if algorithm not in found:
                self.enter_context(loading.configured(algorithm, values,
                                                      algorithm in case.as_bpf()))
                found[algorithm] = loading.read_parameters(algorithm)
        return found

    def run(self, pcap: bool, modules: survey.Modules) -> Json:
        case, parameters = self.case, self._load(modules)
        needing_ecn = survey.needing_ecn(case.algorithms())
        net = self.enter_context(Network(case, self.seed, needing_ecn))
        warm_up.rehearse(case)
        traced = case.trace and case.our_modules()
        read_trace = self.enter_context(tracing.recording()) if traced else None
        captures = self._capture(net) if pcap else []
        self._schedule(net)
        self.callback(self._halt, net)
        sampler = Sampler(self, net)
        warm_up.settle()
        # A collection takes milliseconds, for which the paper estimator sees a queue.
        gc.disable()
        self.callback(gc.enable)
        origin = time.monotonic() - min(self.events[0][0], 0)
        if case.needs_replayer():
            origin = replayer.after_a_tick(origin)
        for way in net.ways.values():
            if way.replayer:
                way.replayer.start(origin)
        self._play(sampler, origin)
        self._halt(net)
        for tcpdump, _ in captures:
            tcpdump.stop(signal.SIGTERM)
        return {
            "kernel": os.uname().release,
            "parameters": parameters, "needing_ecn": needing_ecn,
            "socket_buffers": host_settings.socket_buffers(net.flows[0].sender.ns),
            "probe": self.probe.rows(origin) if self.probe else None,
            "timeouts": [pair.sender.ns.counter("TCPTimeouts") for pair in net.flows],
            "counters": [{name: count for name, count in pair.sender.ns.counters().items() if count}
                         for pair in net.flows],
            "transfers": [each.transfers(origin) for each in self.connections],
            "unfinished": [each.unfinished(origin) for each in self.connections],
            "flows": sorted((row for each in self.connections
                             for row in each.rows(sampler.flows[each.number], origin)),
                            key=operator.itemgetter(0)),
            "cpu": sampler.cpu, "links": sampler.links, "waits": sampler.waits,
            "origin": origin, "trace": read_trace() if read_trace else "",
            "pcaps": {path.name: base64.b64encode(path.read_bytes()).decode()
                      for _, path in captures}}


def run_case(table: Json, seed: int, pcap: bool, recordings: dict[str, str],
             modules: survey.Modules) -> Json:
    """Returns raw data, for results/record.py to store."""
    case = parse_case(table, stretches.unpacked(recordings))
    with closing(Experiment(case, seed)) as experiment:
        return experiment.run(pcap, modules)

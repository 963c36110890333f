# SPDX-License-Identifier: GPL-2.0-only
"""Running one case on this kernel, the guest's or under --native the host's."""
import base64
import functools
import gc
import operator
import os
import resource
import signal
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Iterable

from ..common import loading
from ..common.fields import Json
from ..scenario import stretches
from ..scenario.case import Case, Change
from ..scenario.case_reader import parse_case
from . import host_settings, registry, replayer, tracing, warm_up
from .connections import Connections
from .cross_traffic import CrossTraffic
from .flows import Event, Rows, Senders
from .iperf3 import Iperf3
from .printing import Printed
from .probe import Probe
from .processes import Processes
from .sampler import Sampler, link_interval
from .topology import Network, Ports
from .workload_flow import WorkloadFlow

# Seconds that it takes to tell a waiting process the origin, with room to spare
RELEASE_TIME = 0.003
# Enough for both ends of every connection that an overloaded web workload may have open
OPEN_FILES = 1 << 16


def _allow_many_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (max(hard, OPEN_FILES), hard):
        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(wanted, OPEN_FILES)), wanted))
            return


def _by_time(tables: Iterable[Rows]) -> Rows:
    return sorted((row for rows in tables for row in rows), key=operator.itemgetter(0))


class Experiment(ExitStack):
    def __init__(self, case: Case, seed: int) -> None:
        super().__init__()
        self.case, self.seed = case, seed
        self.flows: list[Senders] = []
        self.processes: list[Processes] = []
        self.probe: Probe | None = None
        self.printed = Printed()
        self.events: list[Event] = []
        # For each [change]: when it was due, and when it had been made
        self.changed: list[tuple[float, float]] = []
        self.origin = 0.0

    def _change(self, net: Network, change: Change) -> None:
        net.change(change)
        self.changed.append((change.at, round(time.monotonic() - self.origin, 6)))

    def _prepare(self, net: Network) -> None:
        """Start every process, and list what is to be done once the clock runs."""
        case, first = self.case, 0
        _allow_many_files()
        if net.probe and case.probe:
            self.probe = self.enter_context(Probe(net.probe, case.probe, case.hosts))
            self.probe.prepare()
            self.processes.append(self.probe)
        for flow, pair in zip(case.flows, net.flows):
            kind = (WorkloadFlow if flow.workload else Iperf3 if case.by_iperf3(flow) else
                    Connections)
            self.flows.append(self.enter_context(kind(case, flow, pair, first, self.seed)))
            self.flows[-1].prepare()
            self.events += self.flows[-1].events()
            first += flow.count
        self.processes += self.flows
        for number, (traffic, pair) in enumerate(zip(case.traffic, net.traffic)):
            source = self.enter_context(CrossTraffic(number, traffic, pair, case.hosts, self.seed))
            source.prepare()
            self.processes.append(source)
            self.events.append((traffic.route.stop, source.stop))
        self.events += [(change.at, functools.partial(self._change, net, change))
                        for change in case.changes]
        self.events.sort(key=lambda event: event[0])

    def _start_clock(self, net: Network) -> float:
        """Returns the origin, which leaves time for the handshakes that come before it."""
        origin = (time.monotonic() + RELEASE_TIME * len(self.processes)
                  - min(0, *(each.earliest() for each in self.flows)))
        if self.case.needs_replayer():
            origin = replayer.after_a_tick(origin)
        for way in net.ways.values():
            if way.replayer:
                way.replayer.start(origin)
        for each in self.processes:
            each.release(origin)
        self.origin = origin
        return origin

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
        awaited = [each for each in self.flows if not each.flow.background]
        return now >= case.duration or (any(each.flow.transfers for each in awaited)
                                        and all(each.over(now) for each in awaited))

    def _play(self, sampler: Sampler, origin: float) -> None:
        interval, due, check_due = link_interval(self.case), 0.0, 0.0
        while True:
            wake = min(due, self.case.duration, *(at for at, _ in self.events[:1]))
            time.sleep(max(origin + wake - time.monotonic(), 0))
            now = time.monotonic() - origin
            over = self._over(now, sum(sampler.windows.values()))
            # An event is due at a set time, so it goes before a sample.
            if self.events and self.events[0][0] <= now and not over:
                self.events.pop(0)[1]()
                now = time.monotonic() - origin
            if now >= due or over:
                check = now >= check_due or over
                sampler.sample(now, check, over)
                due = now + interval
                for flow in self.flows:
                    flow.see_queues(sampler.queueing, interval)
                if check:
                    check_due = now + 1
                    for each in self.processes:
                        each.check()
                    for flow in self.flows:
                        flow.quieten(set(sampler.windows))
            if over:
                return

    def _halt(self, net: Network) -> None:
        """The processes stand still meanwhile, or they would close their sockets themselves."""
        for each in self.processes:
            each.pause()
        net.abort_connections()
        for each in self.processes:
            each.stop()

    def _load(self, modules: registry.Modules) -> Json:
        """Returns all the parameters of each algorithm that is ours, the user's, or given any."""
        case = self.case
        self.enter_context(self.printed.loading(modules, case.parameters))
        found = {algorithm: loading.parameters_of(module["name"]) for module in modules
                 for algorithm in module["algorithms"]}
        for algorithm, values in case.parameters.items():
            if algorithm not in found:
                self.enter_context(loading.configured(algorithm, values,
                                                      algorithm in case.as_bpf()))
                found[algorithm] = loading.read_parameters(algorithm)
        return found

    def run(self, pcap: bool, modules: registry.Modules) -> Json:
        case, parameters = self.case, self._load(modules)
        needing_ecn = registry.needing_ecn(case.algorithms())
        net = self.enter_context(Network(case, self.seed, needing_ecn))
        warm_up.rehearse(case)
        traced = case.trace and case.our_modules()
        read_trace = self.enter_context(tracing.recording()) if traced else None
        captures = self._capture(net) if pcap else []
        self._prepare(net)
        self.callback(self._halt, net)
        sampler = Sampler(self, net)
        warm_up.settle()
        # A collection takes milliseconds, for which the paper estimator sees a queue.
        gc.disable()
        self.callback(gc.enable)
        origin = self._start_clock(net)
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
            "transfers": [found for each in self.flows for found in each.transfers()],
            "unfinished": [found for each in self.flows for found in each.unfinished()],
            "starts": [found for each in self.flows for found in each.starts()],
            "changed": self.changed, "port_stride": Ports(case).stride,
            "flows": _by_time(each.rows(sampler.flows) for each in self.flows),
            "arrivals": _by_time(each.arrivals(sampler.cpu[-1][0]) for each in self.flows),
            "cpu": sampler.cpu, "links": sampler.links, "waits": sampler.waits,
            "origin": origin, "trace": read_trace() if read_trace else "",
            "pcaps": {path.name: base64.b64encode(path.read_bytes()).decode()
                      for _, path in captures}}


def run_case(table: Json, seed: int, pcap: bool, recordings: dict[str, str],
             modules: registry.Modules) -> Json:
    """Returns raw data, for results/record.py to store."""
    case = parse_case(table, stretches.unpacked(recordings))
    with closing(Experiment(case, seed)) as experiment:
        raw = experiment.run(pcap, modules)
    return raw | experiment.printed.raw()

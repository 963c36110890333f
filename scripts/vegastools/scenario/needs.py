# SPDX-License-Identifier: GPL-2.0-only
"""What a case must have if a metric is to give a figure. quantities.py says which needs which."""
from dataclasses import dataclass
from typing import Callable

from . import link_choice, queues
from .case import Case, Direction, Flow
from .link_choice import Hop


@dataclass(frozen=True)
class Subject:
    """What is to be measured: some of a case's flows, over part of its time."""
    case: Case
    flows: list[Flow]
    start: float
    end: float
    link: Hop | None

    def times(self) -> list[float]:
        """The start, and each later time at which a link changes."""
        return [self.start, *(change.at for change in self.case.changes
                              if self.start < change.at < self.end)]

    def way(self) -> Direction:
        """The queue that is measured, as it is at the start."""
        hop = self.link or link_choice.slowest(self.flows[0], self.case, self.start)
        return hop.way(self.case, self.start)


# Returns nothing if the need is met, and otherwise the words that follow "METRIC needs".
Need = Callable[[Subject], str | None]


def of_the_case(test: Callable[[Case], object], words: str) -> Need:
    return lambda subject: None if test(subject.case) else words


def of_any_flow(test: Callable[[Flow], object], what: str) -> Need:
    """For a metric that passes over the other flows. What follows "a flow with"."""
    def need(subject: Subject) -> str | None:
        if any(map(test, subject.flows)):
            return None
        able = [flow.name for flow in subject.case.flows if test(flow)]
        return f"a flow with {what}; " + (f"add {' or '.join(able)} to flows" if able else
                                          "the case has none")
    return need


def of_every_flow(test: Callable[[Flow], object], what: str) -> Need:
    """For a metric to which each chosen flow must contribute."""
    def need(subject: Subject) -> str | None:
        if not (unable := [flow.name for flow in subject.flows if not test(flow)]):
            return None
        able = [flow.name for flow in subject.case.flows if test(flow)]
        return (f"flows with {what}, and {unable[0]} has none"
                + f"; set flows to {' or '.join(able)}" * bool(able))
    return need


TRANSFERS = of_every_flow(lambda flow: flow.size, "transfers (a size)")
ANY_WORKLOAD = of_any_flow(lambda flow: flow.workload, "a workload")
PROBE = of_the_case(lambda case: case.probe, 'a probe; add probe = "20ms" at the top')
CPU = of_the_case(lambda case: case.measure_cpu, "measure_cpu = true at the top")


def workload(name: str) -> Need:
    return of_any_flow(lambda flow: flow.workload and flow.workload.name == name,
                       f'workload = "{name}"')


def running(subject: Subject) -> str | None:
    """Every metric needs this."""
    routes = [flow.route for flow in subject.flows]
    if (min(route.start for route in routes) < subject.end
            and max(route.stop for route in routes) > subject.start):
        return None
    return "a flow that runs between from and to"


def _untraced(case: Case, flows: list[Flow]) -> str | None:
    if not case.trace:
        return "the trace, which trace = false turns off"
    if any(flow.algorithm in case.our_modules() for flow in flows):
        return None
    name = flows[0].algorithm
    return f"the trace of one of our modules, and {name} leaves none" + " as BPF" * (
        name in case.as_bpf())


def trace(subject: Subject) -> str | None:
    return _untraced(subject.case, subject.flows)


def first_flows_trace(subject: Subject) -> str | None:
    return _untraced(subject.case, subject.flows[:1])


def _unlimited(subject: Subject) -> str:
    if subject.link:
        return (f"a link with a rate, and link {subject.link.number} has none in the "
                f"{subject.link.direction} direction")
    return f"a link with a rate, and {subject.flows[0].name} crosses none"


def queue(subject: Subject) -> str | None:
    """Nothing queues without a rate, and a change cannot add one."""
    return None if subject.way().rate else _unlimited(subject)


def rate(subject: Subject) -> str | None:
    """That of a policer will do."""
    case, link = subject.case, subject.link
    ways = (hop.way(case, time) for time in subject.times()
            for hop in ([link] if link else link_choice.hops(subject.flows[0], case)))
    return None if any(way.rate or way.policer for way in ways) else _unlimited(subject)


def crossing(subject: Subject) -> str | None:
    link = subject.link
    if not link or any(link in link_choice.hops(flow, subject.case) for flow in subject.flows):
        return None
    return f"a flow whose data crosses link {link.number} in the {link.direction} direction"


def order(subject: Subject) -> str | None:
    """A wait is worked out from the backlog, which tells nothing if flows are served in turn."""
    case, kind = subject.case, subject.way().queue
    if kind in queues.PER_FLOW and case.is_shared():
        return (f"packets to leave in order, and a shared {kind} serves flows in turn; measure "
                "delay_p95 or a probe instead")
    return None


def delay(subject: Subject) -> str | None:
    flow = subject.flows[0]
    if any(subject.case.rtt(flow, time) for time in subject.times()):
        return None
    return f"a path with a delay, and that of {flow.name} has none"

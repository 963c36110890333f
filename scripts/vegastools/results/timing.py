# SPDX-License-Identifier: GPL-2.0-only
"""Warnings for a case in which things did not happen when its scenario says."""
from typing import Sequence

from ..common.units import show_seconds
from ..run.sampler import sample_interval
from ..scenario.case import Case, Flow
from .connection import Connection

# Seconds by which a flow may begin after it was due. It is the spread of starts over again.
START_TOLERANCE = 0.01
# A [change] runs tc, which takes a guest about 10 ms for each direction that changes.
CHANGE_TOLERANCE = 0.05
# A workload's generator is too slow if its own lateness is over this part of a transfer's time,
# in over this part of the transfers.
LAG_SHARE, LAGGING_TRANSFERS = 0.1, 0.01
SLOW_DOWN = "divide the rates and multiply the delays by one factor"


def _starts(case: Case, flow: Flow, connections: list[Connection], end: float) -> list[str]:
    end, interval = min(end, flow.route.stop), sample_interval(case)
    late = [(delay, each.lag) for each in connections if each.due is not None
            and (delay := each.idle_until(end, interval) - each.due) > START_TOLERANCE]
    if not late:
        return []
    delay, lag = max(late)
    return [f"{flow.name} began up to {show_seconds(delay)} late"
            + f" on {len(late)} of its {flow.count} connections" * (flow.count > 1)
            + (": the CPU could not start so much at once; give the flows different starts"
               if 2 * lag > delay else ": the handshake was lost or held up on the way")]


def _generator(case: Case, flow: Flow, connections: list[Connection]) -> list[str]:
    """A transfer that the server pushes is timed one way, so the way back is added to it."""
    arrivals = [arrival for each in connections for arrival in each.arrivals]
    back = case.rtt(flow) - case.way_out(flow)
    late = [each.lag for each in arrivals
            if each.lag > LAG_SHARE * max(each.end - each.due, back)]
    if len(late) <= LAGGING_TRANSFERS * len(arrivals):
        return []
    return [f"the CPU sent {len(late)} of {flow.name}'s {len(arrivals)} transfers late, by up to "
            f"{show_seconds(max(late))}, and that is over {LAG_SHARE:.0%} of their time; "
            + SLOW_DOWN]


def warnings(case: Case, connections: list[Connection], changed: Sequence[Sequence[float]],
             end: float) -> list[str]:
    found = []
    for flow in case.flows:
        own = [each for each in connections if each.flow is flow]
        found += _starts(case, flow, own, end) + _generator(case, flow, own)
    if late := [made - due for due, made in changed if made - due > CHANGE_TOLERANCE]:
        found.append(f"{len(late)} of {len(changed)} changes were made late, by up to "
                     f"{show_seconds(max(late))}; space them out, or use a recording")
    return found

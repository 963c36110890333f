# SPDX-License-Identifier: GPL-2.0-only
"""Whether the kernel's own limits on socket buffers let a case's flows fill their paths."""
from ..scenario.case import Case, Flow

# The stack counts its own overhead against a buffer, so only about this much of one is data.
USABLE = 0.5


def _needed(case: Case, flow: Flow) -> float:
    """Bytes that each of the flow's connections has in flight on a full path, at the most."""
    times = (0, *(change.at for change in case.changes))
    path = max(case.path(flow, time) for time in times) * case.hosts.payload / flow.count
    paces = (flow.rate * (not flow.warm_up), flow.read_rate, case.hosts.max_pacing_rate)
    rtt = max(case.rtt(flow, time) for time in times)
    return min(path, flow.size or path, *(rate * rtt / 8 for rate in paces if rate))


def warnings(case: Case, sizes: dict[str, list[int]]) -> list[str]:
    """Sizes are those that the hosts had. A limit that the scenario set is taken as meant."""
    needed = max(_needed(case, flow) for flow in case.flows)
    return [f"the path holds {needed / 1e6:.1f} MB, which the kernel's own {way} buffer of "
            f"{sizes[way][-1] / 1e6:.1f} MB may not fill, as about half of that is overhead; "
            f"to lift that limit, set hosts.{way}_buffer"
            for way, given in (("send", case.hosts.send_buffer),
                               ("receive", case.hosts.receive_buffer))
            if not given and way in sizes and needed > USABLE * sizes[way][-1]]

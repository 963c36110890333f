# SPDX-License-Identifier: GPL-2.0-only
"""The live TCP connections of this network namespace, as inet_diag shows them."""
from __future__ import annotations

import socket
import struct
from contextlib import closing
from dataclasses import dataclass
from typing import Iterator

from .. import LabError
from ..common import netlink, tcp_info

INET_DIAG_VEGASINFO, INET_DIAG_CONG = 3, 4
EXTENSIONS = sum(1 << (extension - 1) for extension in (
    netlink.INET_DIAG_INFO, INET_DIAG_VEGASINFO, INET_DIAG_CONG))
# ESTABLISHED, FIN_WAIT1, CLOSE_WAIT and LAST_ACK: those in which data may be waiting to go.
SENDING = sum(1 << state for state in (1, 4, 8, 9))

# Of struct inet_diag_msg: both ports, and both addresses.
ENDS = struct.Struct("!4xHH16s16s")
# Of struct tcpvegas_info: BaseRTT, and the last round's RTT.
VEGAS_INFO = struct.Struct("=8xII")
# The stack keeps its last delivery rate for good. After this long with nothing sent, we say 0.
IDLE_MS = 1000


@dataclass(frozen=True)
class Flow:
    """Times are in seconds. None is a figure that the algorithm lacks, or lacks as yet."""
    local: str
    peer: str
    algorithm: str
    window: int
    rtt: float
    base_rtt: float | None
    delta: float | None
    # The stack's own, which stands in where the algorithm reports no BaseRTT
    min_rtt: float | None
    # Acknowledged so far
    bytes: int
    # The stack's latest delivery rate, in bits a second
    rate: float
    resent: int


def _end(family: int, address: bytes, port: int) -> str:
    if family == socket.AF_INET:
        return f"{socket.inet_ntop(family, address[:4])}:{port}"
    return f"[{socket.inet_ntop(family, address)}]:{port}"


def _flow(family: int, message: bytes) -> Flow | None:
    name, info, vegas = (netlink.attribute(message, netlink.INET_DIAG_MSG_SIZE, kind) for kind in (
        INET_DIAG_CONG, netlink.INET_DIAG_INFO, INET_DIAG_VEGASINFO))
    if not name or not info:
        return None
    port, peer_port, address, peer = ENDS.unpack_from(message)
    tcp = tcp_info.unpack(info)
    window, least = tcp.snd_cwnd, tcp.min_rtt
    base, last = VEGAS_INFO.unpack_from(vegas) if vegas else (0, 0)
    return Flow(_end(family, address, port), _end(family, peer, peer_port),
                name.rstrip(b"\0").decode(errors="replace"), window, tcp.rtt / 1e6,
                base / 1e6 or None,
                round(window * max(last - base, 0) / last, 2) if base and last else None,
                None if least == tcp_info.NO_RTT else least / 1e6, tcp.bytes_acked,
                8 * tcp.delivery_rate * (tcp.last_data_sent < IDLE_MS), tcp.total_retrans)


def _messages(family: int) -> Iterator[bytes]:
    request = struct.pack("BBBxI48x", family, socket.IPPROTO_TCP, EXTENSIONS, SENDING)
    try:
        with closing(netlink.Dump(netlink.NETLINK_SOCK_DIAG, netlink.SOCK_DIAG_BY_FAMILY,
                                  request)) as dump:
            yield from dump.messages()
    except (LabError, OSError) as error:
        raise LabError(f"{error}; listing flows needs the kernel's tcp_diag module") from None


def read() -> list[Flow]:
    found = (_flow(family, message) for family in (socket.AF_INET, socket.AF_INET6)
             for message in _messages(family))
    return sorted(filter(None, found), key=lambda flow: (flow.local, flow.peer))

# SPDX-License-Identifier: GPL-2.0-only
"""Socket and queue statistics, straight from netlink.

Starting ss and tc for every sample would cost more than the traffic being measured.
"""
import socket
import struct
from typing import Iterator

from ..common import tcp_info
from ..common.netlink import (INET_DIAG_INFO, INET_DIAG_MSG_SIZE, NETLINK_SOCK_DIAG,
                              SOCK_DIAG_BY_FAMILY, Dump, attribute)
from .netns import Namespace
from .shaping import QUEUE_HANDLE

RTM_GETQDISC, TCA_STATS, TCMSG_SIZE = 38, 3, 20
ESTABLISHED = 1 << 1
SO_COOKIE = 57
TCP_INFO = tcp_info.layout("sacked", "rtt", "snd_cwnd", "total_retrans", "bytes_acked",
                           "data_segs_out", "bytes_sent")
# Of struct inet_diag_msg: the two halves of the socket's cookie
DIAG_COOKIE = struct.Struct("=44xII")
# Of struct tc_stats: bytes, drops, qlen, backlog.
TC_STATS = struct.Struct("=Q4xI12xII")


def from_tcp_info(data: bytes) -> tuple[int, ...]:
    """A sample's columns in flows.csv. The kernel counts SACKed packets, and not their bytes, so
    each is taken to have the connection's mean size.
    """
    sacked, *columns = TCP_INFO.unpack_from(data)
    *_, packets, sent = columns
    return (*columns, sacked and sacked * sent // packets)


def of(sock: socket.socket) -> tuple[int, ...]:
    return from_tcp_info(sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, TCP_INFO.size))


def cookie_of(sock: socket.socket) -> int:
    """The number by which the kernel tells this socket from every other."""
    return int(struct.unpack("Q", sock.getsockopt(socket.SOL_SOCKET, SO_COOKIE, 8))[0])


class Sockets(Dump):
    def __init__(self, ns: Namespace, ipv6: bool, extension: int = INET_DIAG_INFO) -> None:
        self.extension = extension
        with ns.entered():
            super().__init__(NETLINK_SOCK_DIAG, SOCK_DIAG_BY_FAMILY, struct.pack(
                "BBBxI48x", socket.AF_INET6 if ipv6 else socket.AF_INET, socket.IPPROTO_TCP,
                1 << (extension - 1), ESTABLISHED))

    def read(self, ports: range) -> Iterator[tuple[int, int, bytes]]:
        """The source port, the cookie and the extension of each connection from these ports."""
        for message in self.messages():
            port = int.from_bytes(message[4:6], "big")
            if port in ports and (info := attribute(message, INET_DIAG_MSG_SIZE, self.extension)):
                low, high = DIAG_COOKIE.unpack_from(message)
                yield port, high << 32 | low, info


class Queues(Dump):
    def __init__(self, ns: Namespace) -> None:
        with ns.entered():
            super().__init__(socket.NETLINK_ROUTE, RTM_GETQDISC, bytes(TCMSG_SIZE))
            self.devices = dict(socket.if_nameindex())

    def read(self) -> Iterator[tuple[str, tuple[int, ...]]]:
        """Each link queue's device, with its bytes sent, drops, and length in packets and bytes."""
        for message in self.messages():
            index, handle = struct.unpack_from("iI", message, 4)
            stats = handle >> 16 == QUEUE_HANDLE and attribute(message, TCMSG_SIZE, TCA_STATS)
            if stats:
                yield self.devices[index], TC_STATS.unpack_from(stats)

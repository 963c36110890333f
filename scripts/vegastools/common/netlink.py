# SPDX-License-Identifier: GPL-2.0-only
"""Socket and queue statistics, straight from netlink.

Starting ss and tc for every sample would cost more than the traffic being measured.
"""
import os
import socket
import struct
from contextlib import nullcontext
from typing import Iterator

from .. import LabError
from ..run.netns import Namespace
from ..run.shaping import QUEUE_HANDLE

NETLINK_SOCK_DIAG, SOCK_DIAG_BY_FAMILY, INET_DIAG_INFO = 4, 20, 2
RTM_GETQDISC, TCA_STATS = 38, 3
NLMSG_ERROR, NLMSG_DONE, DUMP_REQUEST = 2, 3, 0x301
ESTABLISHED = 1 << 1

HEADER = struct.Struct("IHH8x")
ATTRIBUTE = struct.Struct("HH")
INET_DIAG_MSG_SIZE, TCMSG_SIZE = 72, 20
# Of struct tcp_info: rtt, snd_cwnd, total_retrans, bytes_acked, data_segs_out, bytes_sent.
TCP_INFO = struct.Struct("=68xI8xI16xI16xQ28xI40xQ")
# Of struct tc_stats: bytes, drops, qlen.
TC_STATS = struct.Struct("=Q4xI12xI")


class Dump:
    """One netlink request, asked again and again, in a namespace or else in our own."""

    def __init__(self, ns: Namespace | None, protocol: int, kind: int, request: bytes) -> None:
        with ns.entered() if ns else nullcontext():
            self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, protocol)
        self.request = HEADER.pack(HEADER.size + len(request), kind, DUMP_REQUEST) + request

    def close(self) -> None:
        self.socket.close()

    def messages(self) -> Iterator[bytes]:
        self.socket.send(self.request)
        while True:
            data, offset = self.socket.recv(1 << 15), 0
            while offset < len(data):
                length, kind, _ = HEADER.unpack_from(data, offset)
                body = data[offset + HEADER.size:offset + length]
                if kind in (NLMSG_ERROR, NLMSG_DONE):
                    if error := -struct.unpack_from("i", body)[0]:
                        raise LabError(f"cannot read statistics: {os.strerror(error)}")
                    return
                yield body
                offset += (length + 3) & ~3


def attribute(message: bytes, offset: int, wanted: int) -> bytes | None:
    while offset < len(message):
        length, kind = ATTRIBUTE.unpack_from(message, offset)
        if kind == wanted:
            return message[offset + ATTRIBUTE.size:offset + length]
        offset += (length + 3) & ~3
    return None


class Sockets(Dump):
    def __init__(self, ns: Namespace, ipv6: bool, extension: int = INET_DIAG_INFO) -> None:
        self.extension = extension
        super().__init__(ns, NETLINK_SOCK_DIAG, SOCK_DIAG_BY_FAMILY, struct.pack(
            "BBBxI48x", socket.AF_INET6 if ipv6 else socket.AF_INET, socket.IPPROTO_TCP,
            1 << (extension - 1), ESTABLISHED))

    def read(self, ports: range) -> Iterator[tuple[int, bytes]]:
        """The source port and the extension of each connection from one of these ports."""
        for message in self.messages():
            port = int.from_bytes(message[4:6], "big")
            if port in ports and (info := attribute(message, INET_DIAG_MSG_SIZE, self.extension)):
                yield port, info


class Queues(Dump):
    def __init__(self, ns: Namespace) -> None:
        super().__init__(ns, socket.NETLINK_ROUTE, RTM_GETQDISC, bytes(TCMSG_SIZE))
        with ns.entered():
            self.devices = dict(socket.if_nameindex())

    def read(self) -> Iterator[tuple[str, tuple[int, ...]]]:
        """Each link queue's device, with its bytes sent, drops and length."""
        for message in self.messages():
            index, handle = struct.unpack_from("iI", message, 4)
            stats = handle >> 16 == QUEUE_HANDLE and attribute(message, TCMSG_SIZE, TCA_STATS)
            if stats:
                yield self.devices[index], TC_STATS.unpack_from(stats)

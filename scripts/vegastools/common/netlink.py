# SPDX-License-Identifier: GPL-2.0-only
"""Asking the kernel for a netlink dump, and reading the answer."""
from __future__ import annotations

import os
import socket
import struct
from typing import Iterator

from .. import LabError

NETLINK_SOCK_DIAG, SOCK_DIAG_BY_FAMILY, INET_DIAG_INFO = 4, 20, 2
NLMSG_ERROR, NLMSG_DONE, DUMP_REQUEST = 2, 3, 0x301

HEADER = struct.Struct("IHH8x")
ATTRIBUTE = struct.Struct("HH")
INET_DIAG_MSG_SIZE = 72


class Dump:
    """One netlink request, asked again and again, in the namespace where it was made."""

    def __init__(self, protocol: int, kind: int, request: bytes) -> None:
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

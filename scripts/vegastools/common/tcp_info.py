# SPDX-License-Identifier: GPL-2.0-only
"""struct tcp_info, as getsockopt() and inet_diag give it. Linux 5.4 had all of these fields."""
from __future__ import annotations

import socket
import struct
from types import SimpleNamespace

# The kernel's name for each field that we read, without its tcpi_, then its offset and its type.
# Times are in microseconds, but for last_data_sent, which is in milliseconds.
FIELDS = {
    "state": (0, "B"), "ca_state": (1, "B"), "options": (5, "B"), "snd_mss": (16, "I"),
    "unacked": (24, "I"), "sacked": (28, "I"), "last_data_sent": (44, "I"), "rtt": (68, "I"),
    "snd_ssthresh": (76, "I"), "snd_cwnd": (80, "I"), "total_retrans": (100, "I"),
    "bytes_acked": (120, "Q"), "min_rtt": (148, "I"), "data_segs_out": (156, "I"),
    "delivery_rate": (160, "Q"), "busy_time": (168, "Q"), "bytes_sent": (200, "Q"),
    "bytes_retrans": (208, "Q"), "snd_wnd": (228, "I")}
# A bit of options
OPTION_ECN = 8
# min_rtt before the first sample
NO_RTT = 2**32 - 1


def layout(*names: str) -> struct.Struct:
    """Unpacks just these fields, for those who sample often. Name them in the kernel's order."""
    text = "="
    for offset, kind in map(FIELDS.__getitem__, names):
        text += f"{offset - struct.calcsize(text)}x{kind}"
    return struct.Struct(text)


ALL = layout(*FIELDS)


def unpack(data: bytes) -> SimpleNamespace:
    return SimpleNamespace(**dict(zip(FIELDS, ALL.unpack_from(data))))


def of(sock: socket.socket) -> SimpleNamespace:
    return unpack(sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, ALL.size))

# SPDX-License-Identifier: GPL-2.0-only
"""Sending to an iperf3 server, with an algorithm that is chosen before the handshake.

iperf3's own client chooses after it has connected. By then the default has started, and nothing
undoes what that did: after BBR, for one, the socket stays paced whichever algorithm follows.
"""
from __future__ import annotations

import json
import os
import secrets
import select
import socket
import struct
import time
from contextlib import suppress
from dataclasses import dataclass

from .. import LabError
from ..common import tcp_info
from ..common.fields import Json
from .system import TCP_CA_NAME_MAX, TCP_CONGESTION

# Seconds: to connect; for each answer of the server; and between samples of the RTT.
CONNECT_PATIENCE, ANSWER_PATIENCE, SAMPLE_INTERVAL = 5, 30, 0.1
# The steps of a test, each of which is announced by one signed byte
TEST_START, TEST_RUNNING, TEST_END, PARAM_EXCHANGE, CREATE_STREAMS = 1, 2, 4, 9, 10
EXCHANGE_RESULTS, DISPLAY_RESULTS, IPERF_DONE, ACCESS_DENIED, SERVER_ERROR = 13, 14, 16, -1, -2
STEP, LENGTH = struct.Struct("b"), struct.Struct("!I")
# The server tells a test's connections by 36 characters and a NUL.
COOKIE_CHARACTERS = 36
BLOCK_BYTES, LONGEST_MESSAGE = 128 << 10, 1 << 20


class Busy(LabError):
    """The server did not take the run, which no algorithm is to blame for."""


class Unreachable(Busy):
    """Nothing answered."""


@dataclass(frozen=True)
class Run:
    # The one that the connection had at its end
    algorithm: str
    # At the receiver, in bits a second
    goodput: float
    # The sender's smoothed RTT, in seconds
    rtts: list[float]
    resent: int


def _receive(control: socket.socket, size: int) -> bytes:
    data = b""
    while len(data) < size:
        if not (more := control.recv(size - len(data))):
            raise ConnectionError(0, "the server closed the connection")
        data += more
    return data


def _await(control: socket.socket, step: int) -> None:
    (told,) = STEP.unpack(_receive(control, STEP.size))
    if told == ACCESS_DENIED:
        raise Busy("the iperf3 server is busy with another test")
    if told == SERVER_ERROR:
        raise LabError("the iperf3 server gave up the test; its own output says why")
    if told != step:
        raise LabError("the server does not answer as iperf3 does")


def _tell(control: socket.socket, message: Json) -> None:
    text = json.dumps(message).encode()
    control.sendall(LENGTH.pack(len(text)) + text)


def _goodput(control: socket.socket, seconds: int) -> float:
    (size,) = LENGTH.unpack(_receive(control, LENGTH.size))
    try:
        (stream,) = json.loads(_receive(control, min(size, LONGEST_MESSAGE)))["streams"]
        return float(8 * stream["bytes"] / (stream.get("end_time") or seconds))
    except (ValueError, LookupError, TypeError):
        raise LabError("cannot read the iperf3 server's results") from None


def _flood(data: socket.socket, seconds: int) -> list[float]:
    """Returns the RTT's samples."""
    block, rtts = os.urandom(BLOCK_BYTES), []
    data.setblocking(False)
    start = time.monotonic()
    for sample in range(1, round(seconds / SAMPLE_INTERVAL) + 1):
        while (left := start + sample * SAMPLE_INTERVAL - time.monotonic()) > 0:
            if select.select([], [data], [], left)[1]:
                with suppress(BlockingIOError):
                    data.send(block)
        rtts.append(tcp_info.of(data).rtt / 1e6)
    return rtts


def _test(control: socket.socket, data: socket.socket, seconds: int, algorithm: str) -> Run:
    cookie = secrets.token_hex(COOKIE_CHARACTERS // 2).encode() + b"\0"
    try:
        control.sendall(cookie)
        _await(control, PARAM_EXCHANGE)
        # RoVegas needs the receiver to take part. A server that lacks the algorithm carries on.
        _tell(control, {"tcp": True, "time": seconds, "parallel": 1, "len": BLOCK_BYTES,
                        "congestion": algorithm})
        _await(control, CREATE_STREAMS)
        data.connect(control.getpeername())
        data.sendall(cookie)
        _await(control, TEST_START)
        _await(control, TEST_RUNNING)
    except ConnectionError as error:
        raise Busy(f"{error.strerror}; the iperf3 server is in use, or does not allow "
                   f"{algorithm}") from None
    rtts = _flood(data, seconds)
    info = tcp_info.of(data)
    used = data.getsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, TCP_CA_NAME_MAX)
    control.sendall(STEP.pack(TEST_END))
    _await(control, EXCHANGE_RESULTS)
    _tell(control, {"cpu_util_total": 0, "cpu_util_user": 0, "cpu_util_system": 0,
                    "sender_has_retransmits": 1, "streams": [{
                        "id": 1, "bytes": info.bytes_acked, "retransmits": info.total_retrans,
                        "jitter": 0, "errors": 0, "packets": 0, "start_time": 0,
                        "end_time": seconds}]})
    goodput = _goodput(control, seconds)
    _await(control, DISPLAY_RESULTS)
    control.sendall(STEP.pack(IPERF_DONE))
    return Run(used.rstrip(b"\0").decode(), goodput, rtts, info.total_retrans)


def send(host: str, port: int, seconds: int, algorithm: str) -> Run:
    try:
        control = socket.create_connection((host, port), CONNECT_PATIENCE)
    except (OSError, UnicodeError) as error:
        raise Unreachable(f"cannot connect: {getattr(error, 'strerror', None) or error}; is "
                          f"'iperf3 --server' running on {host}, with port {port} open?") from None
    with control, socket.socket(control.family) as data:
        control.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        control.settimeout(ANSWER_PATIENCE)
        data.settimeout(ANSWER_PATIENCE)
        # What is still unsent at the close must not compete with the next run.
        data.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        try:
            data.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, algorithm.encode())
        except OSError as error:
            raise LabError(f"cannot choose {algorithm}: {error.strerror}; run this as root, or "
                           "add it to net.ipv4.tcp_allowed_congestion_control") from None
        try:
            return _test(control, data, seconds, algorithm)
        except socket.timeout:
            raise LabError(f"the server gave no answer in {ANSWER_PATIENCE} s; "
                           "the path may drop this algorithm's packets") from None
        except OSError as error:
            raise LabError(f"the run broke off: {error.strerror}") from None

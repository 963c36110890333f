# SPDX-License-Identifier: GPL-2.0-only
"""Traffic that iperf3 cannot make: exact transfers, records, crowds, and writes at a set rate.

iperf3 -n stops its clock, and the connection, when the last byte is written, not received.
"""
import functools
import itertools
import random
import socket
import struct
import time
from typing import Callable, Iterator

from .. import LabError
from ..scenario.case import Flow, Hosts
from . import counters
from .processes import sleep_until

SMALL_WRITE, LARGE_WRITE = 8 << 10, 128 << 10
ENDLESS = 1 << 60
# Of the pattern in verified data. It is prime, so that no two packets or writes look alike.
PERIOD = 65521


def write_size(hosts: Hosts) -> int:
    """A large write holds the socket's lock, and ACKs that wait for it look like a queue."""
    return SMALL_WRITE if hosts.small_writes else LARGE_WRITE


def _plan(flow: Flow, seed: str) -> Iterator[tuple[int, float]]:
    """Each transfer's size and the pause after it. Both ends draw the same."""
    size, pause, rng = flow.size or ENDLESS, flow.pause or 0, random.Random(seed)
    for _ in itertools.islice(itertools.count(), flow.transfers):
        if flow.random:
            yield round(size * rng.expovariate(1)) + 1, pause * rng.expovariate(1)
        else:
            yield size, pause


def _warm_up_bytes(flow: Flow) -> int:
    return round(flow.rate * flow.warm_up / 8)


@functools.cache
def _pattern(verify: bool, longest_write: int) -> bytes:
    pattern = random.Random(1).randbytes(PERIOD) if verify else bytes(PERIOD)
    return pattern * (2 + longest_write // PERIOD)


class Stream:
    """A flow's bytes, at either end. With verify they follow a pattern, and else are zeroes."""

    def __init__(self, flow: Flow, hosts: Hosts) -> None:
        self.flow, self.hosts, self.offset = flow, hosts, 0
        self.pattern = _pattern(flow.verify, max(flow.record or 0, LARGE_WRITE))

    def _next(self, size: int) -> slice:
        start = self.offset % PERIOD if self.flow.verify else 0
        self.offset += size
        return slice(start, start + size)

    def write(self, sock: socket.socket, size: int, rate: float) -> None:
        """At a rate, each write is a packet's worth. MSG_EOR keeps records out of each other's."""
        flow, hosts, start, view = self.flow, self.hosts, time.monotonic(), memoryview(self.pattern)
        step = flow.record or (hosts.payload if rate else write_size(hosts))
        # TLS makes a record of each write anyway, and may refuse the flag.
        flags = socket.MSG_EOR if flow.record and hosts.protocol != "tls" else 0
        for done in range(0, size, step):
            if rate:
                sleep_until(start + 8 * done / rate)
            sock.sendall(view[self._next(min(step, size - done))], flags)

    def read(self, sock: socket.socket, size: int) -> None:
        flow = self.flow
        # MSG_TRUNC discards the bytes without copying them.
        flags = 0 if flow.verify or self.hosts.protocol != "tcp" else socket.MSG_TRUNC
        while size:
            data = sock.recv(min(size, SMALL_WRITE if flow.read_rate else LARGE_WRITE), flags)
            if not data:
                raise LabError("the sender closed the connection")
            if flow.verify and data != self.pattern[self._next(len(data))]:
                raise LabError(f"the data arrived damaged, before byte {self.offset}")
            size -= len(data)
            if flow.read_rate:
                time.sleep(8 * len(data) / flow.read_rate)


def reset_on_close(sock: socket.socket) -> None:
    """So that its port is free at once."""
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


def discard(sock: socket.socket | None) -> None:
    if sock:
        reset_on_close(sock)
        sock.close()


def send_transfers(connect: Callable[[int], socket.socket], flow: Flow, hosts: Hosts, seed: str,
                   await_start: Callable[[], None],
                   note: Callable[..., None]) -> socket.socket | None:
    """Notes the start of each, and once the receiver confirms it, its end, its bytes and the
    connection's counters. Returns the connection, to keep it open.
    """
    stream, sock = Stream(flow, hosts), None if flow.reconnect else connect(0)
    await_start()
    if sock:
        stream.write(sock, _warm_up_bytes(flow), flow.rate)
    for turn, (size, pause) in enumerate(_plan(flow, seed)):
        note("begin", start := time.monotonic())
        if flow.reconnect or not sock:
            discard(sock)
            sock = connect(turn)
        stream.write(sock, size, 0 if flow.warm_up else flow.rate)
        sock.recv(1)
        note("end", start, time.monotonic(), size, *counters.of(sock))
        time.sleep(pause)
    return sock


def receive_transfers(connect: Callable[[int], socket.socket], flow: Flow, hosts: Hosts,
                      seed: str) -> socket.socket | None:
    """Returns the connection, which must stay open for its counters to be read."""
    stream, sock, before = Stream(flow, hosts), None, _warm_up_bytes(flow)
    for turn, (size, _) in enumerate(_plan(flow, seed)):
        if flow.reconnect or not sock:
            last, sock = sock, connect(turn)
            discard(last)
            time.sleep(flow.read_after)
        stream.read(sock, before + size)
        before = 0
        sock.sendall(b".")
    return sock

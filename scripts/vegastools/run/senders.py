# SPDX-License-Identifier: GPL-2.0-only
"""Traffic that iperf3 cannot make: exact transfers, repeated ones, crowds, and evenly spaced UDP.

iperf3 -n stops its clock, and the connection, when the last byte is written, not received.
"""
import itertools
import random
import socket
import time
from typing import Iterator

from ..scenario.case import Flow, Hosts, Traffic

SMALL_WRITE, LARGE_WRITE = 8 << 10, 128 << 10
ENDLESS = 1 << 60
# Ethernet, IP and UDP headers
UDP_OVERHEAD = {False: 42, True: 62}


def write_size(hosts: Hosts) -> int:
    """A large write holds the socket's lock, and ACKs that wait for it look like a queue."""
    return SMALL_WRITE if hosts.small_writes else LARGE_WRITE


def _plan(flow: Flow, seed: str) -> Iterator[tuple[int, float]]:
    """Each transfer's size and the pause after it. Both ends draw the same."""
    size, pause, rng = flow.size or ENDLESS, flow.pause or 0, random.Random(seed)
    for _ in range(1) if flow.pause is None else itertools.count():
        if flow.random:
            yield round(size * rng.expovariate(1)) + 1, pause * rng.expovariate(1)
        else:
            yield size, pause


def send_transfers(sock: socket.socket, peer: tuple[str, int], flow: Flow, hosts: Hosts,
                   seed: str, log: int) -> None:
    """Write 'start end bytes' to the descriptor log as the receiver confirms each."""
    chunk = memoryview(bytes(write_size(hosts)))
    sock.connect(peer)
    with open(log, "w", buffering=1, closefd=False) as out:
        for size, pause in _plan(flow, seed):
            start = time.monotonic()
            for offset in range(0, size, len(chunk)):
                sock.sendall(chunk[:size - offset])
            sock.recv(1)
            print(start, time.monotonic(), size, file=out)
            time.sleep(pause)


def receive_transfers(listener: socket.socket, flow: Flow, seed: str) -> socket.socket:
    """Returns the connection, which must stay open for its counters to be read."""
    sock, _ = listener.accept()
    for left, _ in _plan(flow, seed):
        while left:
            # MSG_TRUNC discards the bytes without copying them.
            left -= len(sock.recv(min(left, LARGE_WRITE), socket.MSG_TRUNC))
        sock.sendall(b".")
    return sock


def send_udp(sock: socket.socket, peer: tuple[str, int], traffic: Traffic, hosts: Hosts,
             seed: str) -> None:
    """Full packets at the rate, in spells of exponentially distributed length."""
    payload = bytes(hosts.packet - UDP_OVERHEAD[hosts.ipv6])
    gap, rng = hosts.packet * 8 / traffic.rate, random.Random(seed)
    due, spell = time.monotonic(), 0.0
    while True:
        spell += traffic.on * rng.expovariate(1)
        while spell > 0:
            if (wait := due - time.monotonic()) > 0:
                time.sleep(wait)
            sock.sendto(payload, peer)
            due += gap
            spell -= gap
        due += traffic.off * rng.expovariate(1)

# SPDX-License-Identifier: GPL-2.0-only
"""The two sockets of a connection that the lab opens itself, set up as its hosts say."""
import errno
import os
import socket
import struct
import threading
import time
from contextlib import suppress
from pathlib import Path

from ..common import tcp_info
from ..scenario.case import Flow, Hosts

TCP_CONGESTION, TCP_FASTOPEN_CONNECT, TCP_ULP, SO_MAX_PACING_RATE = 13, 30, 31, 47
SO_RCVBUFFORCE = 33
ESTABLISHED = 1
SOL_TLS, TLS_TX, TLS_RX = 282, 1, 2
# TLS 1.3 with AES-128-GCM and a key of zeroes: only the records' framing matters here.
TLS_KEY = struct.pack("HH36x", 0x0304, 51)
# With a large buffer, a slow reader would take minutes to hold its sender back.
SLOW_READERS_BUFFER = 64 << 10
UNOPENED_BUFFER = 16 << 10


class Ends:
    """Each method is called in the namespace of the end that it makes."""

    def __init__(self, flow: Flow, hosts: Hosts) -> None:
        self.flow, self.hosts = flow, hosts
        # A byte from the end that connects, which Fast Open sends with its SYN
        self.greets = hosts.fast_open or hosts.accepts

    def _bound(self, address: tuple[str, int]) -> socket.socket:
        hosts = self.hosts
        sock = socket.socket(socket.AF_INET6 if hosts.ipv6 else socket.AF_INET, socket.SOCK_STREAM,
                             socket.IPPROTO_MPTCP if hosts.protocol == "mptcp" else 0)
        # At both ends, as iperf3 does. RoVegas needs that, to have its option echoed.
        sock.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, self.flow.algorithm.encode())
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hosts.max_pacing_rate:
            sock.setsockopt(socket.SOL_SOCKET, SO_MAX_PACING_RATE, round(hosts.max_pacing_rate / 8))
        if self.flow.read_rate:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SLOW_READERS_BUFFER)
        sock.bind(address)
        return sock

    def _secured(self, sock: socket.socket) -> socket.socket:
        if self.hosts.protocol == "tls":
            # With Fast Open the handshake may not be over, and TLS refuses to start before that.
            while tcp_info.of(sock).state != ESTABLISHED:
                time.sleep(0.001)
            sock.setsockopt(socket.IPPROTO_TCP, TCP_ULP, b"tls")
            for way in (TLS_TX, TLS_RX):
                sock.setsockopt(SOL_TLS, way, TLS_KEY)
        return sock

    def receiving(self, sock: socket.socket) -> socket.socket:
        """Narrows the window of a connected socket, for as long as the hosts say. Autotuning
        would not widen it again, since it follows a rise in what arrives.
        """
        def widen() -> None:
            # It may have been closed since. The kernel doubles a buffer's size, for its overhead.
            with suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, size)
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_WINDOW_CLAMP, size)

        if self.hosts.window_opens:
            size = SLOW_READERS_BUFFER if self.flow.read_rate else int(
                Path("/proc/sys/net/ipv4/tcp_rmem").read_text().split()[-1]) // 2
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, UNOPENED_BUFFER)
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_WINDOW_CLAMP, UNOPENED_BUFFER)
            threading.Timer(self.hosts.window_opens, widen).start()
        return sock

    def listen(self, address: tuple[str, int], backlog: int = 128) -> socket.socket:
        listener = self._bound(address)
        listener.listen(backlog)
        return listener

    def accept(self, listener: socket.socket) -> socket.socket:
        sock = listener.accept()[0]
        if self.greets:
            sock.recv(1)
        return self._secured(sock)

    def connect(self, address: tuple[str, int], peer: tuple[str, int]) -> socket.socket:
        sock = self._bound(address)
        if self.hosts.fast_open:
            sock.setsockopt(socket.IPPROTO_TCP, TCP_FASTOPEN_CONNECT, 1)
        sock.connect(peer)
        if self.greets:
            # Debian's 6.12 ignores the SYN-ACK while a write with Fast Open is blocked.
            sock.send(b".", socket.MSG_DONTWAIT)
        return self._secured(sock)

    def dial(self, address: tuple[str, int], peer: tuple[str, int],
             writes_first: bool) -> socket.socket:
        """Begins to connect, and does not wait. The socket turns writable when that is done."""
        sock = self._bound(address)
        sock.setblocking(False)
        if self.hosts.fast_open and writes_first:
            sock.setsockopt(socket.IPPROTO_TCP, TCP_FASTOPEN_CONNECT, 1)
        if (error := sock.connect_ex(peer)) not in (0, errno.EINPROGRESS):
            raise OSError(error, os.strerror(error))
        return sock

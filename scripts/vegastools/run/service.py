# SPDX-License-Identifier: GPL-2.0-only
"""A workload's server and its clients, which share one process and so one clock.

The server listens on the flow's sender, and clients connect from its receiver. A client asks with
a request that crosses the network, or the server pushes unasked. Closing a socket resets it, so
that none lingers and holds its algorithm's module.
"""
import itertools
import select
import socket
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Callable

from . import counters, senders
from .ends import Ends
from .event_loop import Loop
from .journal import Journal

# Bytes, about those of a short HTTP request
REQUEST = bytes(100)
# Linux's own limit, somaxconn
BACKLOG = 4096
READABLE, WRITABLE = select.EPOLLIN, select.EPOLLOUT
ZEROES, BIN = memoryview(bytes(senders.LARGE_WRITE)), bytearray(senders.LARGE_WRITE)
SERIALS = itertools.count()


@dataclass
class Transfer:
    serial: int
    unread: int
    # Called with the time at which the client had read it all
    done: Callable[[float], None]


class Service:
    """One listening socket. Make it in the sender's namespace, and use it in the receiver's."""

    def __init__(self, number: int, ends: Ends, address: tuple[str, int], client_host: str,
                 loop: Loop, journal: Journal) -> None:
        self.number, self.ends, self.address, self.client_host = number, ends, address, client_host
        self.loop, self.journal = loop, journal
        self.listener = ends.listen(address, BACKLOG)
        self.listener.setblocking(False)
        # By the client's port, until the server has accepted it
        self.calling: dict[int, Session] = {}

    def open(self) -> None:
        self.loop.watch(self.listener, READABLE, self._accept)

    def _accept(self, events: int) -> None:
        with suppress(BlockingIOError):
            sock, (_, port, *_) = self.listener.accept()
            senders.reset_on_close(sock)
            if session := self.calling.pop(port, None):
                session.accepted(sock)
            else:
                sock.close()


class Session:
    """Both ends of one connection. If it breaks, what was on its way never finishes."""

    def __init__(self, service: Service, asks_at_once: bool,
                 on_open: Callable[[], None] = lambda: None) -> None:
        """Only a client that asks at once has a use for Fast Open."""
        self.service, self.loop, self.on_open = service, service.loop, on_open
        self.client = service.ends.dial((service.client_host, 0), service.address, asks_at_once)
        senders.reset_on_close(self.client)
        service.calling[self.client.getsockname()[1]] = self
        self.server: socket.socket | None = None
        self.connected = self.broken = self.blocked = False
        self.expected: deque[Transfer] = deque()
        # The size of the answer to the request on its way, and the bytes that the server owes
        self.asked = self.unsent = 0
        self.loop.watch(self.client, WRITABLE, self._client_ready)

    def _expect(self, size: int, due: float, done: Callable[[float], None]) -> None:
        self.expected.append(transfer := Transfer(next(SERIALS), size, done))
        self.service.journal.note("begin", transfer.serial, self.service.number, due,
                                  time.monotonic() - due, size)

    def fetch(self, size: int, due: float, done: Callable[[float], None]) -> None:
        """One at a time."""
        self._expect(size, due, done)
        self.asked = size
        if self.connected:
            self._attempt(self._ask)

    def push(self, size: int, due: float, done: Callable[[float], None]) -> None:
        self._expect(size, due, done)
        self.unsent += size
        if self.server and not self.blocked:
            self._attempt(self._write)

    def finish(self) -> None:
        """The FIN acknowledges the last data, so the server's counters are whole when it comes."""
        self._attempt(lambda: self.client.shutdown(socket.SHUT_WR))

    def accepted(self, sock: socket.socket) -> None:
        self.server = sock
        sock.setblocking(False)
        self.loop.watch(sock, READABLE, self._server_ready)
        self._attempt(self._write)
        self.on_open()

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            if not self.broken:
                action()
        except BlockingIOError:
            pass
        except OSError:
            self._close()

    def _close(self) -> None:
        self.broken = True
        if self.server:
            self.service.journal.note("closed", self.service.number, time.monotonic(),
                                      counters.cookie_of(self.server), *counters.of(self.server))
            self.loop.discard(self.server)
        else:
            self.service.calling.pop(self.client.getsockname()[1], None)
        self.loop.discard(self.client)

    def _ask(self) -> None:
        self.client.send(REQUEST)

    def _client_ready(self, events: int) -> None:
        if not self.connected and events & WRITABLE:
            self.connected = True
            self.loop.watch(self.client, READABLE, self._client_ready)
            self.service.ends.receiving(self.client)
            if self.asked:
                self._attempt(self._ask)
        if events != WRITABLE:
            self._attempt(self._read)

    def _read(self) -> None:
        # MSG_TRUNC discards the bytes without copying them.
        count, now = self.client.recv_into(BIN, 0, socket.MSG_TRUNC), time.monotonic()
        if not count:
            self._close()
        while count:
            transfer = self.expected[0]
            taken = min(count, transfer.unread)
            count, transfer.unread = count - taken, transfer.unread - taken
            if not transfer.unread:
                self.service.journal.note("end", self.expected.popleft().serial, now)
                transfer.done(now)

    def _server_ready(self, events: int) -> None:
        if events != WRITABLE:
            self._attempt(self._hear)
        self._attempt(self._write)

    def _hear(self) -> None:
        assert self.server
        if self.server.recv(len(REQUEST)):
            self.unsent, self.asked = self.unsent + self.asked, 0
        else:
            self._close()

    def _write(self) -> None:
        """Until the socket's buffer is full, as a web server does."""
        assert self.server
        most = senders.write_size(self.service.ends.hosts)
        with suppress(BlockingIOError):
            while self.unsent:
                self.unsent -= self.server.send(ZEROES[:min(self.unsent, most)])
        if self.blocked != bool(self.unsent):
            self.blocked = not self.blocked
            self.loop.watch(self.server, READABLE | WRITABLE * self.blocked, self._server_ready)

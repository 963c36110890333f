# SPDX-License-Identifier: GPL-2.0-only
"""Timers and sockets in one thread. asyncio's timers would be up to a millisecond late."""
import heapq
import itertools
import select
import socket
import time
from typing import Callable, NoReturn

# Seconds. The kernel may lengthen a wait in select() by a thousandth, so none is long.
LONGEST_WAIT = 0.05


class Loop:
    """Make it before many sockets are open: select() takes only a descriptor under 1024."""

    def __init__(self) -> None:
        self.poll = select.epoll()
        self.handlers: dict[int, Callable[[int], None]] = {}
        self.timers: list[tuple[float, int, Callable[[], None]]] = []
        self.order = itertools.count()

    def close(self) -> None:
        self.poll.close()

    def at(self, when: float, action: Callable[[], None]) -> None:
        """When is on the monotonic clock."""
        heapq.heappush(self.timers, (when, next(self.order), action))

    def watch(self, sock: socket.socket, events: int, handler: Callable[[int], None]) -> None:
        """For these of epoll's events, in place of any before."""
        if sock.fileno() in self.handlers:
            self.poll.modify(sock, events)
        else:
            self.poll.register(sock, events)
        self.handlers[sock.fileno()] = handler

    def discard(self, sock: socket.socket) -> None:
        if self.handlers.pop(sock.fileno(), None):
            self.poll.unregister(sock)
        sock.close()

    def run(self) -> NoReturn:
        """A handler may be called with nothing to do, if its descriptor has just been reused."""
        timers, waited = self.timers, [self.poll]
        while True:
            # Only those that are due by now, or a loop that is behind would starve its sockets.
            now = time.monotonic()
            while timers and timers[0][0] <= now:
                heapq.heappop(timers)[2]()
            wait = min(timers[0][0] - time.monotonic(), LONGEST_WAIT) if timers else None
            if select.select(waited, (), (), wait and max(wait, 0))[0]:
                for fd, events in self.poll.poll(0):
                    if handler := self.handlers.get(fd):
                        handler(events)

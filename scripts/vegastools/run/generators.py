# SPDX-License-Identifier: GPL-2.0-only
"""What each workload sends, and when. Each function sets its first timer, and returns."""
import itertools
from typing import Callable, Iterator

from ..scenario.case import Flow
from ..scenario.workloads import Frames, Incast, Video, Web
from .event_loop import Loop
from .player import Player
from .service import Service, Session


def _each_arrival(loop: Loop, start: float, arrivals: Iterator[tuple[float, int]],
                  send: Callable[[int, float], None]) -> None:
    """Open loop: a time does not depend on what became of the arrivals before."""
    def arrive(size: int, due: float) -> None:
        send(size, due)
        _each_arrival(loop, start, arrivals, send)

    if arrival := next(arrivals, None):
        offset, size = arrival
        loop.at(start + offset, lambda: arrive(size, start + offset))


def web(workload: Web, flow: Flow, service: Service, start: float, seed: str) -> None:
    """With kept connections, a request takes the one that was used last, if any is idle."""
    def request(size: int, due: float) -> None:
        while idle and idle[-1].broken:
            idle.pop()
        session = idle.pop() if idle else Session(service, asks_at_once=True)
        session.fetch(size, due,
                      lambda _: session.finish() if flow.reconnect else idle.append(session))

    idle: list[Session] = []
    _each_arrival(service.loop, start, itertools.islice(workload.arrivals(seed), flow.transfers),
                  request)


def video(workload: Video, session: Session, start: float) -> None:
    def fetch_at(due: float) -> None:
        size = player.next_size()
        session.loop.at(due, lambda: session.fetch(
            size, due, lambda now: fetch_at(player.received(due, now, size))))

    player = Player(workload)
    fetch_at(start)


def frames(workload: Frames, session: Session, start: float) -> None:
    _each_arrival(session.loop, start, workload.arrivals(),
                  lambda size, due: session.push(size, due, lambda _: None))


def incast(workload: Incast, flow: Flow, sessions: list[Session], start: float) -> None:
    """Each round has another sender go first, since the first finds the queue empty."""
    def play(number: int, due: float) -> None:
        def done(now: float) -> None:
            if next(finished) == len(sessions) and number + 1 != flow.transfers:
                loop.at(now + workload.pause, lambda: play(number + 1, now + workload.pause))

        finished, first = itertools.count(1), number % len(sessions)
        for session in sessions[first:] + sessions[:first]:
            session.push(workload.size, due, done)

    loop = sessions[0].loop
    loop.at(start, lambda: play(0, start))

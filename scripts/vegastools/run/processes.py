# SPDX-License-Identifier: GPL-2.0-only
"""Child processes in a host's namespace."""
import gc
import os
import signal
import struct
import tempfile
import time
import traceback
from contextlib import ExitStack
from typing import IO, Callable

from .. import LabError
from ..common import command
from ..scenario.case import Hosts
from .topology import Host

SERVER_PATIENCE = 30
ORIGIN = struct.Struct("d")


def sleep_until(when: float) -> float:
    """On the monotonic clock. Returns how late it woke."""
    if (wait := when - time.monotonic()) > 0:
        time.sleep(wait)
    return time.monotonic() - when


def or_exit(work: Callable[[], object]) -> None:
    """In any thread of a child: an error ends the whole child, for the lab to notice."""
    try:
        work()
    except BaseException:
        os.write(2, traceback.format_exc(limit=0).encode())
        os._exit(1)


class Processes(ExitStack):
    """Children that run until stopped. One that ends by itself has failed."""

    def __init__(self, name: str, hosts: Hosts) -> None:
        super().__init__()
        self.name, self.hosts = name, hosts
        self.output: IO[str] = self.enter_context(tempfile.TemporaryFile("a+"))
        self.pids: list[int] = []
        # The case's time 0 on the monotonic clock, and the pipe by which the children learn it
        self.origin = 0.0
        self.pipe = os.pipe()
        for end in self.pipe:
            self.callback(os.close, end)
        self.callback(self.stop)

    def release(self, origin: float) -> None:
        self.origin = origin
        os.write(self.pipe[1], ORIGIN.pack(origin) * len(self.pids))

    def await_origin(self) -> None:
        """In a child."""
        self.origin, = ORIGIN.unpack(os.read(self.pipe[0], ORIGIN.size))

    def fork(self, work: Callable[[], object]) -> None:
        def live() -> None:
            command.die_with_parent()
            # A sender that waited for the sampler would make up for it in a burst.
            os.nice(-10)
            os.dup2(self.output.fileno(), 1)
            os.dup2(self.output.fileno(), 2)
            # A collection takes milliseconds, and copies the pages that it shares with the lab.
            gc.disable()
            work()
            signal.pause()

        if pid := os.fork():
            self.pids.append(pid)
            return
        try:
            or_exit(live)
        finally:
            os._exit(1)

    def spawn(self, host: Host, *argv: object) -> None:
        program = command.which(str(argv[0]))
        with host.ns.entered():
            self.fork(lambda: os.execv(program, [str(arg) for arg in argv]))

    def said(self) -> str:
        self.output.seek(0)
        return self.output.read()

    def check(self) -> None:
        for pid in self.pids:
            if os.waitpid(pid, os.WNOHANG)[0]:
                self.pids.remove(pid)
                raise LabError(f"{self.name} ended early: " + " ".join(self.said().split()[-40:]))

    def await_output(self, words: str) -> None:
        deadline = time.monotonic() + SERVER_PATIENCE
        while words not in self.said():
            self.check()
            if time.monotonic() > deadline:
                raise LabError(f"{self.name} did not start within {SERVER_PATIENCE} s")
            time.sleep(0.005)

    def pause(self) -> None:
        for pid in self.pids:
            os.kill(pid, signal.SIGSTOP)

    def stop(self, how: int = signal.SIGKILL) -> None:
        for pid in self.pids:
            os.kill(pid, how)
        while self.pids:
            os.waitpid(self.pids.pop(), 0)

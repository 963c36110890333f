# SPDX-License-Identifier: GPL-2.0-only
"""Child processes in a host's namespace."""
import os
import signal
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


class Processes(ExitStack):
    """Children that run until stopped. One that ends by itself has failed."""

    def __init__(self, name: str, hosts: Hosts) -> None:
        super().__init__()
        self.name, self.hosts = name, hosts
        self.output: IO[str] = self.enter_context(tempfile.TemporaryFile("a+"))
        self.pids: list[int] = []
        self.callback(self.stop)

    def fork(self, work: Callable[[], object]) -> None:
        if pid := os.fork():
            self.pids.append(pid)
            return
        try:
            command.die_with_parent()
            # A sender that waited for the sampler would make up for it in a burst.
            os.nice(-10)
            os.dup2(self.output.fileno(), 1)
            os.dup2(self.output.fileno(), 2)
            kept_open = work()  # noqa: F841
            signal.pause()
        except BaseException:
            os.write(2, traceback.format_exc(limit=0).encode())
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

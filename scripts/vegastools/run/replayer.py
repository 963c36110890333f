# SPDX-License-Identifier: GPL-2.0-only
"""Driving vegas-replay, which scripts/replay/replay.c describes, for one direction of a link."""
import math
import os
import subprocess
import tempfile
from contextlib import ExitStack, suppress

from .. import LabError
from ..common import command
from ..scenario.case import ETHERNET_HEADER, Direction
from ..scenario.stretches import CHANCE_BYTES
from .netns import Namespace

PROGRAM = "vegas-replay"
TICK_LEAD = 20e-6


def after_a_tick(time: float) -> float:
    """A start for recordings, within a millisecond after this time.

    Their work comes at the start of each millisecond, and the kernel may count idle time by a
    tick on that same grid. Just ahead of the work, the tick finds the CPU busy only if the last
    millisecond's is not done.
    """
    return math.ceil(time * 1000) / 1000 + TICK_LEAD


class Replayer(ExitStack):
    def __init__(self, packet: int) -> None:
        super().__init__()
        self.packet = packet

    def _changeable(self, way: Direction) -> list[str]:
        poisson = way.rate / 8 / self.packet if way.service == "poisson" else 0
        return [f"limit={way.buffer}", f"poisson={poisson}"]

    def launch(self, router: Namespace, device: str, way: Direction, seed: int) -> None:
        mtu = self.packet - ETHERNET_HEADER
        settings = [*self._changeable(way), f"seed={seed}",
                    f"size={CHANCE_BYTES if way.replay else mtu}",
                    f"gate={mtu if way.varies and way.queue != 'fifo' else 0}"]
        for name, stretch in (("chances", way.replay), ("delays", way.replay_delay)):
            if stretch:
                file = self.enter_context(tempfile.NamedTemporaryFile())
                file.write(stretch.data)
                file.flush()
                settings.append(f"{name}={file.name}")
        with router.entered():
            self.process = subprocess.Popen(
                [command.which(PROGRAM), device, *settings], bufsize=0, start_new_session=True,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        self.enter_context(self.process)
        self.callback(self.process.kill)
        # It is the link, so no sender or sampler may keep it waiting.
        with suppress(PermissionError, ProcessLookupError):
            os.sched_setscheduler(self.process.pid, os.SCHED_FIFO, os.sched_param(1))
        self.report()

    def _tell(self, *orders: str) -> None:
        """If it has ended, the next report says why."""
        assert self.process.stdin
        with suppress(BrokenPipeError):
            self.process.stdin.write("".join(f"{order}\n" for order in orders).encode())

    def start(self, origin: float) -> None:
        self._tell(f"start={round(origin * 1e9)}")

    def change(self, way: Direction) -> None:
        self._tell(*self._changeable(way))

    def report(self) -> tuple[list[int], str]:
        """Its five counters, and the packets' waits as it wrote them."""
        assert self.process.stdout and self.process.stderr
        self._tell("report")
        line = b""
        while not line.endswith(b"\n"):
            if not (more := self.process.stdout.read(1 << 16)):
                raise LabError(self.process.stderr.read().decode(errors="replace").strip()
                               or f"{PROGRAM} ended early")
            line += more
        words = line.decode().split(maxsplit=5)
        return list(map(int, words[:5])), "".join(words[5:])

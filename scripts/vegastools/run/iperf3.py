# SPDX-License-Identifier: GPL-2.0-only
"""A flow that iperf3 sends."""
import os
import signal
import time

from . import senders
from .flows import SERVER_PORT, Event, Senders

# Round trips from the server's first word to the data: three control messages and a handshake.
# The preamble's way out comes on top.
SETUP_RTTS = 4
# iperf3 names its test in 37 bytes, a round trip before the data begins.
PREAMBLE = 37


class Iperf3(Senders):
    def prepare(self) -> None:
        """The server is stopped once it listens. The kernel still accepts the client's control
        connection, and the client then waits for an answer.
        """
        sender, receiver, number = self.pair.sender, self.pair.receiver, self.numbers[0]
        self.spawn(receiver, "iperf3", "--server", "--bind", receiver.address,
                   "--port", SERVER_PORT + number, "--interval", 0, "--forceflush",
                   "--rcv-timeout", 3_600_000)
        self.await_output("listening")
        self.pause()
        self.spawn(sender, "iperf3", "--client", receiver.address, "--port", SERVER_PORT + number,
                   "--bind", sender.address, "--cport", self.ports.of(number),
                   "-C", self.flow.algorithm, "--length", senders.write_size(self.hosts),
                   "--time", 86400, "--interval", 0)
        self.lag = 0.0

    def _answer_at(self) -> float:
        return (self.due[self.numbers[0]] - SETUP_RTTS * self.rtt
                - self.case.way_out(self.flow, self.flow.route.start))

    def earliest(self) -> float:
        return self._answer_at() - self.rtt

    def _answer(self) -> None:
        self.lag = time.monotonic() - self.origin - self._answer_at()
        os.kill(self.pids[0], signal.SIGCONT)

    def events(self) -> list[Event]:
        return [(self._answer_at(), self._answer), *super().events()]

    def starts(self) -> list[list[float | None]]:
        return [[due, None, round(self.lag, 6)] for due, *_ in super().starts()]

# SPDX-License-Identifier: GPL-2.0-only
"""A latency probe: small UDP packets that are echoed, beside the flows."""
import os
import select
import socket
import tempfile
import time

from ..scenario.case import Hosts
from .flows import SERVER_PORT
from .processes import Processes, sleep_until
from .topology import DATA_PORTS, Pair

PAYLOAD = 32


def _ping(near: socket.socket, far: socket.socket, interval: float, log: int) -> None:
    """Serves both ends. A line has the time that a packet left, and then that it came back."""
    due = time.monotonic()
    while True:
        for sock in select.select([near, far], [], [], max(due - time.monotonic(), 0))[0]:
            data, source = sock.recvfrom(PAYLOAD)
            if sock is far:
                far.sendto(data, source)
            else:
                os.write(log, data + f" {time.monotonic()}\n".encode())
        if (now := time.monotonic()) >= due:
            stamp = str(now).encode().ljust(PAYLOAD)
            os.write(log, stamp + b"\n")
            near.sendto(stamp, far.getsockname())
            due = max(due + interval, now)


class Probe(Processes):
    def __init__(self, pair: Pair, interval: float, hosts: Hosts) -> None:
        super().__init__("the probe", hosts)
        self.pair, self.interval = pair, interval
        self.log = self.enter_context(tempfile.TemporaryFile("a+"))

    def prepare(self) -> None:
        def work() -> None:
            self.await_origin()
            sleep_until(self.origin)
            _ping(near, far, self.interval, self.log.fileno())

        near = self.enter_context(self.pair.sender.udp_socket(DATA_PORTS[0]))
        far = self.enter_context(self.pair.receiver.udp_socket(SERVER_PORT))
        self.fork(work)

    def rows(self, origin: float) -> list[tuple[float, int]]:
        """When each left, and its RTT in microseconds, or 0 if it was lost. One that may still
        be on its way is left out.
        """
        self.log.seek(0)
        lines = [list(map(float, line.split())) for line in self.log if line.endswith("\n")]
        rtts = {line[0]: line[-1] - line[0] for line in lines}
        late = max(rtts, default=0) - 2 * max(rtts.values(), default=0)
        return [(round(sent - origin, 6), round(rtt * 1e6)) for sent, rtt in rtts.items()
                if rtt or sent <= late]

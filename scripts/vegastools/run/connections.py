# SPDX-License-Identifier: GPL-2.0-only
"""The processes that send and receive a case's traffic."""
import functools
import os
import signal
import socket
import tempfile
import time
import traceback
from contextlib import ExitStack, suppress
from typing import IO, Callable

from .. import LabError
from ..common import command
from ..scenario.case import Flow, Hosts, Traffic
from . import senders
from .topology import DATA_PORTS, Host, Pair

TCP_CONGESTION = 13
SERVER_PORT = 20000
SERVER_PATIENCE = 30
# Round trips before iperf3 sends data: two handshakes and three control messages
IPERF3_SETUP = 5
# iperf3 names its test in 37 bytes, a round trip before the data begins.
PREAMBLE = 37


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

    def socket(self, host: Host, port: int, kind: int = socket.SOCK_STREAM) -> socket.socket:
        with host.ns.entered():
            sock = socket.socket(socket.AF_INET6 if self.hosts.ipv6 else socket.AF_INET, kind)
        self.enter_context(sock).bind((host.address, port))
        return sock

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

    def stop(self, how: int = signal.SIGKILL) -> None:
        for pid in self.pids:
            os.kill(pid, how)
        while self.pids:
            os.waitpid(self.pids.pop(), 0)


class Connection(Processes):
    """One TCP connection, from port DATA_PORTS[number]."""

    def __init__(self, number: int, flow: Flow, pair: Pair, hosts: Hosts, seed: int) -> None:
        super().__init__(f"{flow.name} ({flow.algorithm})", hosts)
        self.flow, self.pair, self.seed = flow, pair, f"flow {number} {seed}"
        self.port, self.server_port = DATA_PORTS[number], SERVER_PORT + number
        # iperf3 spins until its first segment arrives, which in a crowd can take a minute.
        self.iperf3 = flow.size is None and flow.count == 1
        self.quiet = False
        self.log: IO[str] = self.enter_context(tempfile.TemporaryFile("a+"))

    def lead(self, rtt: float) -> float:
        """How long before its data is due the connection must be started."""
        return rtt * (IPERF3_SETUP if self.iperf3 else 1)

    def listen(self) -> None:
        receiver = self.pair.receiver
        if self.iperf3:
            self.spawn(receiver, "iperf3", "--server", "--bind", receiver.address,
                       "--port", self.server_port, "--interval", 0, "--forceflush",
                       "--rcv-timeout", 3_600_000)
            self.await_output("listening")
        else:
            listener = self.socket(receiver, self.server_port)
            # As iperf3 does. RoVegas needs it, to have its option echoed.
            listener.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, self.flow.algorithm.encode())
            listener.listen()
            self.fork(lambda: senders.receive_transfers(listener, self.flow, self.seed))

    def start(self) -> None:
        sender, receiver = self.pair.sender, self.pair.receiver
        if self.iperf3:
            self.spawn(sender, "iperf3", "--client", receiver.address, "--port", self.server_port,
                       "--bind", sender.address, "--cport", self.port, "-C", self.flow.algorithm,
                       "--length", senders.write_size(self.hosts), "--time", 86400,
                       "--interval", 0)
            return
        sock = self.socket(sender, self.port)
        sock.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, self.flow.algorithm.encode())
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.fork(functools.partial(
            senders.send_transfers, sock, (receiver.address, self.server_port), self.flow,
            self.hosts, self.seed, self.log.fileno()))

    def quieten(self) -> None:
        """Once data flows, have an endless flow's receiver sleep until there is a lot to read.

        ACKs go out as before. Waking for every packet is a quarter of the emulator's work.
        """
        if self.flow.size is not None or self.quiet or not self.pids:
            return
        for sock in command.sockets_of(self.pids[0]):
            with suppress(OSError):
                if sock.getpeername()[1] == self.port:
                    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, senders.LARGE_WRITE)
                    self.quiet = True

    def done(self) -> bool:
        return os.fstat(self.log.fileno()).st_size > 0

    def transfers(self, origin: float) -> list[list[float]]:
        """The start, end and size of each that finished."""
        self.log.seek(0)
        return [[round(float(start) - origin, 6), round(float(end) - origin, 6), int(size)]
                for start, end, size in map(str.split, self.log)]


class CrossTraffic(Processes):
    def __init__(self, number: int, traffic: Traffic, pair: Pair, hosts: Hosts, seed: int) -> None:
        super().__init__(f"traffic[{number + 1}]", hosts)
        self.traffic, self.pair, self.seed = traffic, pair, f"traffic {number} {seed}"

    def start(self) -> None:
        # Nobody reads it, but with no socket each packet would draw an ICMP error.
        self.socket(self.pair.receiver, SERVER_PORT, socket.SOCK_DGRAM)
        sock = self.socket(self.pair.sender, DATA_PORTS[0], socket.SOCK_DGRAM)
        self.fork(functools.partial(senders.send_udp, sock,
                                    (self.pair.receiver.address, SERVER_PORT), self.traffic,
                                    self.hosts, self.seed))

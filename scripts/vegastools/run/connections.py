# SPDX-License-Identifier: GPL-2.0-only
"""The processes that send and receive a case's traffic."""
import functools
import os
import socket
import tempfile
from bisect import bisect_right
from contextlib import suppress
from typing import IO, Callable, Sequence

from ..common import command
from ..scenario.case import Case, Flow, Hosts, Traffic
from . import senders
from .ends import Ends
from .processes import Processes
from .topology import DATA_PORTS, PORT_TURNS, Host, Pair, port_of

SERVER_PORT = 20000
# Round trips before iperf3 sends data: two handshakes and three control messages
IPERF3_SETUP = 5
# iperf3 names its test in 37 bytes, a round trip before the data begins.
PREAMBLE = 37


class Connection(Processes):
    """One TCP connection, or with reconnect one after another."""

    def __init__(self, number: int, flow: Flow, pair: Pair, case: Case, seed: int) -> None:
        super().__init__(f"{flow.name} ({flow.algorithm})", case.hosts)
        self.flow, self.pair, self.seed = flow, pair, f"flow {number} {seed}"
        self.number, self.port, self.server_port = number, port_of(number), SERVER_PORT + number
        self.iperf3, self.ends = case.by_iperf3(flow), Ends(flow, case.hosts)
        self.quiet = False
        self.log: IO[str] = self.enter_context(tempfile.TemporaryFile("a+"))

    def lead(self, rtt: float) -> float:
        """How long before its data is due the connection must be started."""
        if self.flow.reconnect or self.hosts.fast_open:
            return 0
        return rtt * (IPERF3_SETUP if self.iperf3 else 1)

    def listen(self) -> None:
        receiver = self.pair.receiver
        if self.iperf3:
            self.spawn(receiver, "iperf3", "--server", "--bind", receiver.address,
                       "--port", self.server_port, "--interval", 0, "--forceflush",
                       "--rcv-timeout", 3_600_000)
            self.await_output("listening")
        else:
            host, port = self._end(self.hosts.accepts)
            with host.ns.entered():
                listener = self.enter_context(self.ends.listen((host.address, port)))
            self._serve(self.hosts.accepts, lambda turn: self.ends.accept(listener))

    def start(self) -> None:
        sender, receiver = self.pair.sender, self.pair.receiver
        if self.iperf3:
            self.spawn(sender, "iperf3", "--client", receiver.address, "--port", self.server_port,
                       "--bind", sender.address, "--cport", self.port, "-C", self.flow.algorithm,
                       "--length", senders.write_size(self.hosts), "--time", 86400,
                       "--interval", 0)
            return
        host, _ = self._end(sends := not self.hosts.accepts)
        peer, port = self._end(not sends)
        self._serve(sends, lambda turn: self.ends.connect((host.address, self._end(sends, turn)[1]),
                                                          (peer.address, port)))

    def _end(self, sends: bool, turn: int = 0) -> tuple[Host, int]:
        if sends:
            return self.pair.sender, port_of(self.number, turn)
        return self.pair.receiver, self.server_port

    def _serve(self, sends: bool, connect: Callable[[int], socket.socket]) -> None:
        """Start the process of one end, in its host's namespace."""
        plan = self.flow, self.hosts, self.seed
        with self._end(sends)[0].ns.entered():
            self.fork(lambda: senders.send_transfers(connect, *plan, self.log.fileno()) if sends
                      else senders.receive_transfers(
                          lambda turn: self.ends.receiving(connect(turn)), *plan))

    def quieten(self) -> None:
        """Once data flows, have an endless flow's receiver sleep until there is a lot to read.

        Waking for every packet is a quarter of the emulator's work. But the kernel would enlarge a
        small buffer to suit, and it autotunes by the reads, so only a vast buffer gets this.
        """
        flow = self.flow
        if (flow.size or flow.rate or flow.read_rate or self.quiet or not self.pids
                or not self.hosts.receives_without_limit()):
            return
        for sock in command.sockets_of(self.pids[0]):
            with suppress(OSError):
                if sock.getpeername()[1] == self.port:
                    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, senders.LARGE_WRITE)
                    self.quiet = True

    def _lines(self) -> list[bytes]:
        """The last one is empty, or the start of a transfer that is under way."""
        fd = self.log.fileno()
        return os.pread(fd, os.fstat(fd).st_size, 0).split(b"\n")

    def _finished(self, origin: float) -> list[list[float]]:
        return [[round(float(start) - origin, 6), round(float(end) - origin, 6), *map(int, rest)]
                for start, end, *rest in map(bytes.split, self._lines()[:-1])]

    def over(self, now: float) -> bool:
        return now >= self.flow.route.stop or bool(
            self.flow.transfers and len(self._lines()) > self.flow.transfers)

    def transfers(self, origin: float) -> list[list[float]]:
        """The start, end and size of each that finished."""
        return [line[:3] for line in self._finished(origin)]

    def unfinished(self, origin: float) -> float | None:
        """The start of the transfer that the end cut short."""
        last = self._lines()[-1]
        return round(float(last) - origin, 6) if last and self.flow.size else None

    def rows(self, samples: list[Sequence[float]], origin: float) -> list[Sequence[float]]:
        """From samples of the time, the port's turn and TCP_INFO, to rows of flows.csv.

        With reconnect, each connection's counters go on from where the last one's ended.
        """
        if not self.flow.reconnect:
            return [(time, self.number, *info) for time, _, *info in samples]
        finished, totals = self._finished(origin), [[0] * 4]
        ends = [line[1] for line in finished]
        for line in finished:
            totals.append([total + int(more) for total, more in zip(totals[-1], line[5:])])
        last = [(line[1], turn, *line[3:]) for turn, line in enumerate(finished)]
        rows: list[Sequence[float]] = []
        for time, turn, srtt, cwnd, *counters in sorted([*samples, *last], key=lambda row: row[0]):
            # Of the connections that used this port, the one nearest in time
            laps = round((bisect_right(ends, time) - turn) / PORT_TURNS)
            before = totals[int(turn) + laps * PORT_TURNS]
            rows.append((time, self.number, srtt, cwnd,
                         *(total + more for total, more in zip(before, counters))))
        return rows


class CrossTraffic(Processes):
    def __init__(self, number: int, traffic: Traffic, pair: Pair, hosts: Hosts, seed: int) -> None:
        super().__init__(f"traffic[{number + 1}]", hosts)
        self.traffic, self.pair, self.seed = traffic, pair, f"traffic {number} {seed}"

    def start(self) -> None:
        # Nobody reads it, but with no socket each packet would draw an ICMP error.
        self.enter_context(self.pair.receiver.udp_socket(SERVER_PORT))
        sock = self.enter_context(self.pair.sender.udp_socket(DATA_PORTS[0]))
        self.fork(functools.partial(senders.send_udp, sock,
                                    (self.pair.receiver.address, SERVER_PORT), self.traffic,
                                    self.hosts, self.seed))

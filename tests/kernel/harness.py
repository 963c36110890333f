# SPDX-License-Identifier: GPL-2.0-only
"""What the checks share. It runs inside the guest."""
import itertools
import random
import socket
import struct
import threading
import time
import zlib
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace

from vegastools.common import algorithms, bpf, loading, tcp_info
from vegastools.run import tracing
from vegastools.run.topology import DATA_PORTS, Network
from vegastools.scenario.case_reader import parse_case
from vegastools.scenario.conditions import FORMAT

ALL = tuple(algorithms.OURS)
DELAY_BASED = tuple(name for name in ALL if name != "smooth_start")
OPEN, DISORDER, CWR, RECOVERY, LOSS = range(5)
ports = itertools.cycle(DATA_PORTS)


def each(*values):
    """Run a check once for each value, or tuple of them."""
    def mark(check):
        check.arguments = [value if isinstance(value, tuple) else (value,) for value in values]
        return check
    return mark


def on_every_kernel(check):
    check.everywhere = True
    return check


def on_one_kernel(check):
    """For one that is long, and that no kernel should change. --kernels still runs it on each."""
    check.once = True
    return check


def only_on(applies):
    """Those kernels whose version, such as (6, 1), it is true of."""
    def mark(check):
        check.applies = applies
        return check
    return mark


def on_several_cpus(check):
    check.cpus = 4
    return check


def in_a_guest_of_its_own(check):
    """For one that changes the guest for good. Guests with other than one CPU keep their LSMs."""
    check.cpus = 2
    return check


def wait_until(condition, what, patience=60, step=0.005):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {patience} s for {what}"
        time.sleep(step)
    return result


def algorithm_of(sock):
    return sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, 16).rstrip(b"\0").decode()


def choose(sock, algorithm):
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, algorithm.encode())


def info(sock):
    tcp = tcp_info.of(sock)
    return SimpleNamespace(state=tcp.ca_state, mss=tcp.snd_mss, unacked=tcp.unacked,
                           ssthresh=tcp.snd_ssthresh, cwnd=tcp.snd_cwnd, resent=tcp.total_retrans,
                           acked=tcp.bytes_acked)


class Path(Network):
    """By default 4 Mb/s and 60 ms, which 20 packets fill."""

    def __init__(self, topology="dumbbell", hosts=None, format=FORMAT, **link):
        links = [{"rate": "4mbit", "rtt": "60ms", "buffer": 100} | link] * (topology == "dumbbell")
        super().__init__(parse_case({"topology": topology, "duration": "1s", "link": links,
                                     "hosts": hosts or {}, "flow": {"algorithm": "reno"},
                                     "format": format}), 1)

    @property
    def sender(self):
        return self.flows[0].sender

    @property
    def receiver(self):
        return self.flows[0].receiver

    def socket(self, host, port=0):
        with host.ns.entered():
            sock = socket.socket(socket.AF_INET6 if self.case.hosts.ipv6 else socket.AF_INET)
        self.enter_context(sock).bind((host.address, port))
        return sock

    def listener(self):
        sock = self.socket(self.receiver)
        sock.listen(4096)
        return sock

    def filter(self, rule=""):
        """Apply an nft rule to the data as it enters the path, in place of the last one."""
        self.routers[0].run("nft", "-f", "-", stdin=(
            "add table inet test\ndelete table inet test\nadd table inet test\n"
            "add chain inet test out { type filter hook forward priority 0; }\n"
            + (f"add rule inet test out oif right {rule}\n" if rule else "")))


class Stream:
    """A connection that carries checksummed data. Leaving it checks that all arrived intact."""
    BLOCK = random.Random(1).randbytes(8188)

    def __init__(self, path, algorithm=None, prepare=None):
        listener = path.listener()
        self.port = next(ports)
        self.sock = path.socket(path.sender, self.port)
        if algorithm:
            choose(self.sock, algorithm)
        if prepare:
            prepare(self.sock)
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 32768)
        self.sock.connect(listener.getsockname())
        self.peer = path.enter_context(listener.accept()[0])
        self.sent, self.received = (0, 0), (0, 0)
        self.flooding = False
        self.threads = [threading.Thread(target=self._receive, daemon=True)]
        self.threads[0].start()

    def _receive(self):
        while data := self.peer.recv(1 << 16):
            self.received = self.received[0] + len(data), zlib.crc32(data, self.received[1])

    def send(self, size):
        while size > 0:
            data = (struct.pack("I", self.sent[1]) + self.BLOCK)[:size]
            self.sock.sendall(data)
            self.sent = self.sent[0] + len(data), zlib.crc32(data, self.sent[1])
            size -= len(data)

    def flood(self):
        def keep_sending():
            while self.flooding:
                self.send(8192)

        self.flooding = True
        self.threads.append(threading.Thread(target=keep_sending, daemon=True))
        self.threads[-1].start()

    def drain(self):
        self.flooding = False
        while len(self.threads) > 1:
            self.threads.pop().join(120)
        wait_until(lambda: self.received[0] == self.sent[0] and not self.info.unacked,
                   "the data to arrive", 120)

    @property
    def info(self):
        return info(self.sock)

    def await_state(self, state):
        return wait_until(lambda: (now := self.info).state == state and now, f"state {state}",
                          step=0.002)

    def __enter__(self):
        return self

    def __exit__(self, failure, *details):
        try:
            if not failure:
                self.drain()
                assert self.received == self.sent and self.sent[0], (self.received, self.sent)
        finally:
            self.flooding = False
            self.peer.shutdown(socket.SHUT_RDWR)


@contextmanager
def loaded(algorithm, **parameters):
    """Yields a function that returns the rounds traced so far. If the algorithm is there as BPF,
    that is what the check gets, with no trace.
    """
    as_bpf = bpf.is_loaded(algorithm)
    with loading.configured(algorithm, {key: str(value) for key, value in parameters.items()},
                            as_bpf):
        with nullcontext(str) if as_bpf else tracing.recording() as trace:
            yield lambda: tracing.parse(trace())


def with_a_steady_window(algorithm):
    """As loaded(). modern_vegas would dip now and then, wherever a check had got to."""
    return loaded(algorithm, **({"dips": 0} if algorithm == "modern_vegas" else {}))

# SPDX-License-Identifier: GPL-2.0-only
"""Clients of a web server behind several bottlenecks, who measure what they get, in the guest."""
import select
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from types import SimpleNamespace

from vegastools.ctl import flows
from vegastools.run.netns import Namespace

from .trials import client

SERVER = "10.0.0.1"
BUFFER_PACKETS = 300
# A datagram follows the data through the queue for each this many bytes, and times it.
PROBE_BYTES = 15_000
FRAME_BYTES = 1514


class Audience(ExitStack):
    """A router joins the server to one namespace for each link, given as Mb/s and ms of RTT."""

    def __init__(self, server, links):
        super().__init__()
        self.server, self.links = server, links
        router, *self.homes = (self.enter_context(closing(Namespace()))
                               for _ in range(len(links) + 1))
        router.sysctl({"ipv4/ip_forward": 1})
        for number, ns in enumerate((server, *self.homes)):
            router.batch("ip", [f"link add to{number} up type veth peer eth0 netns {ns.path}",
                                f"address add 10.{number}.0.2/16 dev to{number}"])
            ns.batch("ip", ["link set lo up", "link set eth0 up gso_max_segs 1",
                            f"address add 10.{number}.0.1/24 dev eth0",
                            f"route add default via 10.{number}.0.2",
                            f"route add local 10.{number}.1.0/24 dev lo"])
            router.run("ip", "route", "add", f"10.{number}.1.0/24", "via", f"10.{number}.0.1")
        router.batch("tc", [f"qdisc add dev to{number} root netem rate {rate}mbit delay {rtt}ms "
                            f"limit {BUFFER_PACKETS}"
                            for number, (rate, rtt) in enumerate(links, 1)])

    def fetch(self, link, number, size, port=80):
        """The algorithm is read at the server's socket, which stays open for another request.

        The delays are those of a full packet over the handshake's. So each is the probe's time in
        the queue, plus the time that the link takes to send a full packet: 12 ms at 1 Mb/s.
        """
        address, delays = f"10.{link + 1}.1.{number}", []
        mbit, rtt_ms = self.links[link]
        sending = 8 * FRAME_BYTES / (mbit * 1e6)
        with self.homes[link].entered():
            sock, listener = client(address), socket.socket(type=socket.SOCK_DGRAM)
        with self.server.entered(), socket.socket(type=socket.SOCK_DGRAM) as prober, sock, listener:
            listener.bind((address, 0))
            sock.connect((SERVER, port))
            began, received, length = time.monotonic(), 0, size
            sock.sendall(f"GET /{size} HTTP/1.1\r\nHost: test\r\n\r\n".encode())
            while received < length:
                if listener in select.select([sock, listener], [], [])[0]:
                    (sent,) = struct.unpack("d", listener.recv(8))
                    delays.append(time.monotonic() - sent - rtt_ms / 1000 + sending)
                    continue
                assert (data := sock.recv(1 << 16))
                length += 0 if received else data.index(b"\r\n\r\n") + 4
                received += len(data)
                prober.sendto(struct.pack("d", time.monotonic()), listener.getsockname())
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT,
                                min(PROBE_BYTES, length - received))
            seconds, peer = time.monotonic() - began, f"{address}:{sock.getsockname()[1]}"
            # Let the last ACK go.
            time.sleep(0.05)
            (flow,) = (flow for flow in flows.read() if flow.peer == peer)
        return SimpleNamespace(address=address, algorithm=flow.algorithm, bytes=received,
                               size=size, seconds=seconds, delays=delays, resent=flow.resent)

    def visit(self, clients, size, port=80, until=lambda: False):
        """Those on a link come one at a time. Size may depend on a client's number."""
        def on_link(link):
            return [self.fetch(link, number, size(number) if callable(size) else size, port)
                    for number in range(1, clients // len(self.links) + 1) if not until()]

        with ThreadPoolExecutor(len(self.links)) as pool:
            return sum(pool.map(on_link, range(len(self.links))), [])

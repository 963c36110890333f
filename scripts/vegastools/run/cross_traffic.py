# SPDX-License-Identifier: GPL-2.0-only
"""A [traffic] table's UDP: full packets at its rate, in spells of exponential length."""
import random
import socket

from ..scenario.case import Hosts, Traffic
from .flows import SERVER_PORT
from .processes import Processes, sleep_until
from .topology import DATA_PORTS, Pair

# Ethernet, IP and UDP headers, by whether the hosts use IPv6
UDP_OVERHEAD = {False: 42, True: 62}


class CrossTraffic(Processes):
    def __init__(self, number: int, traffic: Traffic, pair: Pair, hosts: Hosts, seed: int) -> None:
        super().__init__(f"traffic[{number + 1}]", hosts)
        self.traffic, self.pair, self.seed = traffic, pair, f"traffic {number} {seed}"

    def prepare(self) -> None:
        # Nobody reads it, but with no socket each packet would draw an ICMP error.
        self.enter_context(self.pair.receiver.udp_socket(SERVER_PORT))
        sock = self.enter_context(self.pair.sender.udp_socket(DATA_PORTS[0]))
        self.fork(lambda: self._send(sock))

    def _send(self, sock: socket.socket) -> None:
        traffic, hosts, peer = self.traffic, self.hosts, (self.pair.receiver.address, SERVER_PORT)
        payload = bytes(hosts.packet - UDP_OVERHEAD[hosts.ipv6])
        gap, rng = hosts.packet * 8 / traffic.rate, random.Random(self.seed)
        self.await_origin()
        due, spell = self.origin + traffic.route.start, 0.0
        while True:
            spell += traffic.on * rng.expovariate(1)
            while spell > 0:
                sleep_until(due)
                sock.sendto(payload, peer)
                due += gap
                spell -= gap
            due += traffic.off * rng.expovariate(1)

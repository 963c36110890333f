# SPDX-License-Identifier: GPL-2.0-only
"""A case's hosts and routers, as namespaces joined by veth pairs.

    sender --- router 0 --- router 1 ... router n --- receiver
       '------------------- control ---------------------'

With iperf3, only connections from DATA_PORTS take the path under test. Its control connection
takes a wire with the same delay, where it neither waits in the queue nor adds to it.

Every device has the same MAC address and no ARP, so routes need name only a device.
"""
import random
import socket
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any, Container

from ..common import loading
from ..scenario.case import ETHERNET_HEADER, Case, Change, Direction, Route
from . import host_settings, shaping
from .netns import Namespace
from .ways import Way

DATA_PORTS = range(10000, 20000)
LEAST_STRIDE = 256
MAC = "02:00:00:00:00:01"


class Ports:
    """The source ports of a case's connections. One that connects anew takes ports in turn."""

    def __init__(self, case: Case) -> None:
        self.stride = max(case.connections(), LEAST_STRIDE)
        self.turns = len(DATA_PORTS) // self.stride

    def of(self, number: int, turn: int = 0) -> int:
        return DATA_PORTS[number + self.stride * (turn % self.turns)]


def connection_at(port: int, stride: int) -> tuple[int, int]:
    """The number and the turn that Ports.of() made this port from."""
    turn, number = divmod(port - DATA_PORTS[0], stride)
    return number, turn


@dataclass
class Host:
    ns: Namespace
    address: str

    def udp_socket(self, port: int) -> socket.socket:
        with self.ns.entered():
            sock = socket.socket(socket.AF_INET6 if ":" in self.address else socket.AF_INET,
                                 socket.SOCK_DGRAM)
        sock.bind((self.address, port))
        return sock


@dataclass
class Pair:
    sender: Host
    receiver: Host


class Network(ExitStack):
    """Built on entering, and gone on leaving."""

    def __init__(self, case: Case, seed: int, needing_ecn: Container[str] = ()) -> None:
        super().__init__()
        self.case, self.needing_ecn = case, needing_ecn
        self.rng = random.Random(f"loss {seed}")
        self.family = "-6" if case.hosts.ipv6 else "-4"
        self.links = list(case.links)
        self.routers: list[Namespace] = []
        # By the link's index and the direction
        self.ways: dict[tuple[int, str], Way] = {}
        self.flows: list[Pair] = []
        self.traffic: list[Pair] = []
        self.probe: Pair | None = None
        self._hosts = 0
        self._open_hosts: list[Namespace] = []

    def __enter__(self) -> "Network":
        try:
            self._build()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *details: Any) -> bool:
        self.callback(self.abort_connections)
        return bool(super().__exit__(*details))

    def abort_connections(self) -> None:
        """Call this before their sockets close. A closed socket with unsent data is an orphan, and
        would keep its namespace and its module for minutes. Before Linux 6.11, one that is killed
        may keep them for ever, so those that there are must time out instead.
        """
        while self._open_hosts:
            ns = self._open_hosts.pop()
            ns.sysctl({"ipv4/tcp_orphan_retries": 1})
            ns.run("ss", "--kill", "--tcp", "--numeric", *(
                word for state in ("syn-sent", "established", "close-wait")
                for word in ("state", state)))

    def change(self, change: Change) -> None:
        self.ways[change.index, "forward"].change(change.link.forward)
        self.ways[change.index, "reverse"].change(change.link.reverse)
        self.links[change.index] = change.link

    def _build(self) -> None:
        if any(way.queue == "aqt" for way in self.case.ways()):
            self.enter_context(loading.present("sch_aqt"))
        if self.links:
            self.routers = [self._router(index) for index in range(len(self.links) + 1)]
        for index in range(len(self.links)):
            self._link(index)
        for index, router in enumerate(self.routers):
            ways = {other: self.ways[(index, "forward") if other > index else
                                     (index - 1, "reverse")]
                    for other in range(len(self.routers)) if other != index}
            router.batch("ip", [f"route add {self._subnet(other)} dev {way.entry}"
                                for other, way in ways.items()], self.family)
        self.flows = [self._pair(flow.route, flow.extra_rtt, self.case.by_iperf3(flow))
                      for flow in self.case.flows]
        self.traffic = [self._pair(traffic.route, 0, False) for traffic in self.case.traffic]
        if self.case.probe:
            self.probe = self._pair(self.case.flows[0].route, self.case.flows[0].extra_rtt, False)
        for flow, pair in zip(self.case.flows, self.flows):
            if flow.algorithm in self.needing_ecn:
                # iperf3 chooses the algorithm after the handshake, too late for it to ask.
                for host in (pair.sender, pair.receiver):
                    host.ns.sysctl({"ipv4/tcp_ecn": 1})

    def _link(self, index: int) -> None:
        left, right = self.routers[index:index + 2]
        self._join(left, "right", right, "left")
        links = [self.links[index], *(change.link for change in self.case.changes
                                      if change.index == index)]
        for name, router, device in (("forward", left, "right"), ("reverse", right, "left")):
            settings = [getattr(link, name) for link in links]
            way = self.ways[index, name] = Way(router, device, self.case.hosts, self.rng, settings)
            self.enter_context(way).build(settings[0])

    def _subnet(self, router: int) -> str:
        return f"fd00:{router}::/32" if self.case.hosts.ipv6 else f"10.{router}.0.0/16"

    def _namespace(self) -> Namespace:
        ns = self.enter_context(closing(Namespace()))
        # A new namespace inherits these from the machine, whose distribution may have set them.
        ns.sysctl({"ipv4/conf/all/rp_filter": 0, "ipv4/conf/default/rp_filter": 0})
        if not self.case.hosts.ipv6:
            ns.sysctl({"ipv6/conf/default/disable_ipv6": 1})
        return ns

    def _router(self, index: int) -> Namespace:
        ns = self._namespace()
        ns.sysctl({"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1})
        if self.case.limits_mtu():
            # To send "too big" from
            address = f"fd00:{index}::ffff" if self.case.hosts.ipv6 else f"10.{index}.255.1"
            ns.batch("ip", ["link set lo up", f"address add {address} dev lo"])
        return ns

    def _host(self, router: int) -> Host:
        hosts, ns = self.case.hosts, self._namespace()
        self._hosts += 1
        address = f"fd00:{router}::{self._hosts}" if hosts.ipv6 else f"10.{router}.0.{self._hosts}"
        host_settings.apply(ns, hosts)
        ns.batch("ip", ["link set lo up", f"address add {address} dev lo"])
        self._open_hosts.append(ns)
        return Host(ns, address)

    def _join(self, one: Namespace, name: str, other: Namespace, other_name: str) -> None:
        hosts = self.case.hosts
        # One segment to an skb makes buffers count real packets.
        options = (f"address {MAC} mtu {hosts.packet - ETHERNET_HEADER}"
                   + ("" if hosts.offload else " gso_max_segs 1"))
        one.batch("ip", [f"link add name {name} {options} type veth "
                         f"peer name {other_name} {options} netns {other.path}",
                         f"link set dev {name} arp off up"])
        other.batch("ip", [f"link set dev {other_name} arp off up"])

    def _pair(self, route: Route, extra_rtt: float, with_control: bool) -> Pair:
        sender, hosts = self._host(route.source), self.case.hosts
        if self.case.topology == "loopback":
            return Pair(sender, sender)
        receiver = self._host(route.sink)
        if hosts.initial_ssthresh:
            self._cache_ssthresh(sender, receiver.address)
        if self.routers:
            self._attach(sender, route.source, extra_rtt)
            self._attach(receiver, route.sink, 0)
        else:
            self._join(sender.ns, "eth0", receiver.ns, "eth0")
        if hosts.qdisc != "none":
            sender.ns.batch("tc", [f"qdisc add dev eth0 root {hosts.qdisc}"])
        if with_control:
            self._join(sender.ns, "control", receiver.ns, "control")
        if with_control and self.routers:
            wire = Direction(delay=route.rtt(self.links) + extra_rtt)
            receiver.ns.batch("tc", shaping.qdiscs("control", wire, 0))
        data = (f"route add default dev eth0 initcwnd {hosts.initial_window} "
                f"quickack {int(hosts.quickack)}")
        for host, end in ((sender, "sport"), (receiver, "dport")):
            split = ["route add default dev control", f"{data} table 1",
                     f"rule add {end} {DATA_PORTS[0]}-{DATA_PORTS[-1]} table 1"]
            host.ns.batch("ip", split if with_control else [data], self.family)
        return Pair(sender, receiver)

    def _cache_ssthresh(self, host: Host, peer: str) -> None:
        """A route's ssthresh reaches a connection only through the cache of metrics, which later
        kernels fill only when a connection closes. So the host first plays its own peer.
        """
        route = f"local {peer} dev lo"
        host.ns.batch("ip", [f"route add {route} ssthresh lock {self.case.hosts.initial_ssthresh}"],
                      self.family)
        host.ns.sysctl({"ipv4/tcp_no_metrics_save": 0, "ipv4/tcp_no_ssthresh_metrics_save": 0})
        family = socket.AF_INET6 if self.case.hosts.ipv6 else socket.AF_INET
        with host.ns.entered(), socket.create_server(("", 0), family=family) as listener:
            with socket.create_connection((peer, listener.getsockname()[1]),
                                          source_address=(host.address, 0)) as sock:
                sock.shutdown(socket.SHUT_WR)
                listener.accept()[0].close()
                sock.recv(1)
        host.ns.sysctl({"ipv4/tcp_no_metrics_save": 1})
        host.ns.batch("ip", [f"route delete {route}"], self.family)

    def _attach(self, host: Host, index: int, delay: float) -> None:
        router, device = self.routers[index], f"host{host.ns.fd}"
        self._join(router, device, host.ns, "eth0")
        router.batch("ip", [f"route add {host.address} dev {device}"], self.family)
        if delay:
            router.batch("tc", shaping.qdiscs(device, Direction(delay=delay), 0))

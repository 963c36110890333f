# SPDX-License-Identifier: GPL-2.0-only
"""A case's hosts and routers, as namespaces joined by veth pairs.

    sender --- router 0 --- router 1 ... router n --- receiver
       '------------------- control ---------------------'

Only connections from DATA_PORTS take the path under test. iperf3's control connection
takes a wire with the same delay, where it neither waits in the queue nor adds to it.

Every device has the same MAC address and no ARP, so routes need name only a device.
"""
import random
from contextlib import ExitStack, closing
from dataclasses import dataclass

from ..common import loading
from ..scenario.case import ETHERNET_HEADER, Case, Change, Direction, Link, Route
from . import shaping
from .netns import Namespace

DATA_PORTS = range(10000, 20000)
MAC = "02:00:00:00:00:01"
SOCKET_MEMORY = 256 << 20


@dataclass
class Host:
    ns: Namespace
    address: str


@dataclass
class Pair:
    sender: Host
    receiver: Host


class Network(ExitStack):
    """Built on entering, and gone on leaving."""

    def __init__(self, case: Case, seed: int) -> None:
        super().__init__()
        self.case = case
        self.rng = random.Random(f"loss {seed}")
        self.family = "-6" if case.hosts.ipv6 else "-4"
        self.links = list(case.links)
        self.routers: list[Namespace] = []
        self.flows: list[Pair] = []
        self.traffic: list[Pair] = []
        self._hosts = 0

    def __enter__(self) -> "Network":
        try:
            self._build()
        except BaseException:
            self.close()
            raise
        return self

    def change(self, change: Change) -> None:
        self._shape(change.index, change.link, self.links[change.index])
        self.links[change.index] = change.link

    def _build(self) -> None:
        if any(way.queue == "aqt" for link in self.links for way in (link.forward, link.reverse)):
            self.enter_context(loading.present("sch_aqt"))
        if self.links:
            self.routers = [self._router() for _ in range(len(self.links) + 1)]
        for index, link in enumerate(self.links):
            self._join(self.routers[index], "right", self.routers[index + 1], "left")
            self._shape(index, link, None)
        for index, router in enumerate(self.routers):
            router.batch("ip", [f"route add {self._subnet(other)} "
                                f"dev {'left' if other < index else 'right'}"
                                for other in range(len(self.routers)) if other != index],
                         self.family)
        self.flows = [self._pair(flow.route, flow.extra_rtt) for flow in self.case.flows]
        self.traffic = [self._pair(traffic.route, 0) for traffic in self.case.traffic]

    def _subnet(self, router: int) -> str:
        return f"fd00:{router}::/32" if self.case.hosts.ipv6 else f"10.{router}.0.0/16"

    def _namespace(self) -> Namespace:
        ns = self.enter_context(closing(Namespace()))
        ns.sysctl({"ipv4/conf/all/rp_filter": 0, "ipv4/conf/default/rp_filter": 0})
        if not self.case.hosts.ipv6:
            ns.sysctl({"ipv6/conf/default/disable_ipv6": 1})
        return ns

    def _router(self) -> Namespace:
        ns = self._namespace()
        ns.sysctl({"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1})
        return ns

    def _host(self, router: int) -> Host:
        hosts, ns = self.case.hosts, self._namespace()
        self._hosts += 1
        address = f"fd00:{router}::{self._hosts}" if hosts.ipv6 else f"10.{router}.0.{self._hosts}"
        # Without no_metrics_save, one connection would seed the next.
        ns.sysctl({"ipv4/tcp_rmem": f"4096 {SOCKET_MEMORY // 8} {SOCKET_MEMORY}",
                   "ipv4/tcp_wmem": f"4096 16384 {hosts.send_buffer or SOCKET_MEMORY}",
                   "ipv4/tcp_no_metrics_save": 1, "ipv4/tcp_sack": int(hosts.sack),
                   "ipv4/tcp_ecn": 1 if hosts.ecn else 2})
        if hosts.small_writes:
            ns.sysctl({"ipv4/tcp_notsent_lowat": 32768})
        ns.batch("ip", ["link set lo up", f"address add {address} dev lo"])
        # A closed socket with unsent data would keep the namespace and its module for minutes.
        self.callback(ns.run, "ss", "--kill", "--tcp", "--numeric")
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

    def _pair(self, route: Route, extra_rtt: float) -> Pair:
        sender = self._host(route.source)
        if self.case.topology == "loopback":
            return Pair(sender, sender)
        receiver = self._host(route.sink)
        self._join(sender.ns, "control", receiver.ns, "control")
        if self.routers:
            self._attach(sender, route.source, extra_rtt)
            self._attach(receiver, route.sink, 0)
            wire = Direction(delay=route.rtt(self.links) + extra_rtt)
            receiver.ns.batch("tc", shaping.qdiscs("control", wire, 0))
        else:
            self._join(sender.ns, "eth0", receiver.ns, "eth0")
        hosts, ports = self.case.hosts, f"{DATA_PORTS[0]}-{DATA_PORTS[-1]}"
        for host, end in ((sender, "sport"), (receiver, "dport")):
            host.ns.batch("ip", [
                "route add default dev control",
                f"route add default dev eth0 table 1 initcwnd {hosts.initial_window} "
                f"quickack {int(hosts.quickack)}",
                f"rule add {end} {ports} table 1"], self.family)
        return Pair(sender, receiver)

    def _attach(self, host: Host, index: int, delay: float) -> None:
        router, device = self.routers[index], f"host{host.ns.fd}"
        self._join(router, device, host.ns, "eth0")
        router.batch("ip", [f"route add {host.address} dev {device}"], self.family)
        if delay:
            router.batch("tc", shaping.qdiscs(device, Direction(delay=delay), 0))

    def _shape(self, index: int, link: Link, old: Link | None) -> None:
        """Routers shape, not senders: there TCP Small Queues would hide the queue."""
        packet = self.case.hosts.packet
        for router, device, way, before in (
                (self.routers[index], "right", link.forward, old and old.forward),
                (self.routers[index + 1], "left", link.reverse, old and old.reverse)):
            if way != before:
                if way.queue == "aqt":
                    router.batch("ip", [f"link set dev {device} txqueuelen {way.buffer}"])
                router.batch("tc", shaping.qdiscs(device, way, packet, "change" if old else "add"))
            if (way.loss, way.policer) != ((before.loss, before.policer) if before else (0, 0)):
                router.run("nft", "-f", "-", stdin=shaping.filters(device, way, packet, self.rng))

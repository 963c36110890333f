# SPDX-License-Identifier: GPL-2.0-only
"""One run of one set-up. Times are in seconds, rates in bits a second, sizes in bytes."""
import math
from dataclasses import dataclass, field

from ..common.algorithms import AS_BPF, OURS
from ..common.settings import Setting
from .stretches import Stretch
from .workloads import Web, Workload

ETHERNET_HEADER = 14
# Bytes of a socket buffer that hold any path which a guest can fill
VAST = 32 << 20
# The work of setting up a [flow] table's hosts, and each connection, as a number of packets
TABLE_COST, CONNECTION_COST = 3000, 100
# Seconds. Setting a test up takes iperf3 about a third of this, of a guest's CPU.
IPERF3_SETUP = 0.05


@dataclass(frozen=True)
class Direction:
    """What one direction of a link does to packets. A rate of 0 is unlimited.

    With a recording, rate is its mean, and counts no Ethernet header.
    """
    rate: float = 0
    delay: float = 0
    buffer: int = 1000
    queue: str = "fifo"
    queue_settings: dict[str, object] = field(default_factory=dict)
    loss: float = 0
    # The mean number of packets that are lost in a row
    loss_burst: float = 1
    jitter: float = 0
    reorder: float = 0
    slot: tuple[float, float] | None = None
    policer: float = 0
    policer_bucket: int | None = None
    replay: Stretch | None = None
    replay_delay: Stretch | None = None
    service: str = "even"
    mark: float = 0
    in_order: bool = True
    mtu: int | None = None

    @property
    def varies(self) -> bool:
        """Whether packets leave its queue by a recording or at random."""
        return bool(self.replay) or self.service == "poisson"

    def delay_at(self, time: float) -> float:
        return self.delay + (self.replay_delay.delay_at(time) if self.replay_delay else 0)


@dataclass(frozen=True)
class Link:
    """Link n joins routers n and n + 1, counting from 0."""
    forward: Direction
    reverse: Direction


@dataclass(frozen=True)
class Route:
    """From a host on one router to a host on another, for a time."""
    source: int
    sink: int
    start: float
    stop: float

    def crosses(self, links: list[Link]) -> list[Link]:
        """The links on the way, each turned so that forward is toward the sink."""
        if self.source < self.sink:
            return links[self.source:self.sink]
        return [Link(link.reverse, link.forward) for link in links[self.sink:self.source]]

    def rtt(self, links: list[Link], time: float = 0) -> float:
        return sum(link.forward.delay_at(time) + link.reverse.delay_at(time)
                   for link in self.crosses(links))

    def rate(self, links: list[Link]) -> float:
        """That of its bottleneck, or 0 if it has none."""
        ways = [link.forward for link in self.crosses(links)]
        return min((rate for way in ways for rate in (way.rate, way.policer) if rate), default=0)


@dataclass(frozen=True)
class Flow:
    """A group of like TCP connections between one pair of hosts."""
    name: str
    setting: Setting
    route: Route
    count: int
    extra_rtt: float
    size: int | None
    pause: float | None
    random: bool
    # How many times it sends its size, or None for as long as it runs
    transfers: int | None
    reconnect: bool
    record: int | None
    rate: float
    warm_up: float
    background: bool
    read_rate: float
    read_after: float
    verify: bool
    # With one, that decides what is sent, and transfers counts its arrivals or its rounds.
    workload: Workload | None = None

    @property
    def algorithm(self) -> str:
        return self.setting.name

    def most_bytes(self) -> float:
        """What it would send in all, if the path allowed."""
        if self.workload:
            return self.count * self.workload.rate / 8 * (self.route.stop - self.route.start)
        return self.count * self.size * self.transfers if self.size and self.transfers else math.inf


@dataclass(frozen=True)
class Traffic:
    """UDP that answers to nothing. On and off are mean times; with no off it is constant."""
    route: Route
    rate: float
    on: float
    off: float


@dataclass(frozen=True)
class Change:
    at: float
    index: int
    link: Link


@dataclass(frozen=True)
class Hosts:
    packet: int = 1514
    initial_window: int = 10
    initial_ssthresh: int = 0
    quickack: bool = False
    small_writes: bool = False
    offload: bool = False
    sack: bool = True
    ecn: bool = False
    ipv6: bool = False
    # The most that tcp_wmem and tcp_rmem allow, and where the latter starts. None is the kernel's.
    send_buffer: int | None = None
    receive_buffer: int | None = None
    initial_receive_buffer: int | None = None
    # For this long a connection's receiver offers only a small window.
    window_opens: float = 0
    window_scaling: bool = True
    save_metrics: bool = True
    timestamps: bool = True
    qdisc: str = "none"
    mtu_probing: int = 0
    restart_after_idle: bool = True
    max_pacing_rate: float = 0
    fast_open: bool = False
    protocol: str = "tcp"
    accepts: bool = False

    @property
    def payload(self) -> int:
        """Of a full packet, after the Ethernet, IP and TCP headers."""
        return self.packet - ETHERNET_HEADER - (40 if self.ipv6 else 20) - 20 - 12 * self.timestamps

    def receives_without_limit(self) -> bool:
        """Whether the receive buffer is vast from the start, and so never needs to grow."""
        return min(self.initial_receive_buffer or 0, self.receive_buffer or VAST) >= VAST


@dataclass(frozen=True)
class Case:
    topology: str
    duration: float
    hosts: Hosts
    links: list[Link]
    flows: list[Flow]
    traffic: list[Traffic] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    parameters: dict[str, dict[str, str]] = field(default_factory=dict)
    trace: bool = True
    until_full: bool = False
    measure_cpu: bool = False
    # The time between the latency probe's packets
    probe: float | None = None
    sample_every: float | None = None
    form: str = "module"
    # Where the hosts' defaults come from: a key of conditions.DESCRIPTIONS
    conditions: str = "linux"

    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(flow.algorithm for flow in self.flows))

    def as_bpf(self) -> list[str]:
        return [name for name in self.algorithms() if name in AS_BPF and self.form == "bpf"]

    def our_modules(self) -> list[str]:
        return [name for name in self.algorithms() if name in OURS and name not in self.as_bpf()]

    def connections(self) -> int:
        return sum(flow.count for flow in self.flows)

    def is_shared(self) -> bool:
        """Whether more than one connection, or other traffic, may be in a queue at once."""
        return (self.connections() + len(self.traffic) > 1
                or isinstance(self.flows[0].workload, Web))

    def ways(self) -> list[Direction]:
        return [way for link in self.links for way in (link.forward, link.reverse)]

    def stretches(self) -> list[Stretch]:
        """All that came from the user's files."""
        files = [flow.workload.file for flow in self.flows if isinstance(flow.workload, Web)]
        recorded = [each for way in self.ways() for each in (way.replay, way.replay_delay)]
        return [*filter(None, recorded + files)]

    def needs_replayer(self) -> bool:
        return any(way.varies or way.replay_delay for way in self.ways())

    def limits_mtu(self) -> bool:
        links = [*self.links, *(change.link for change in self.changes)]
        return any(link.forward.mtu or link.reverse.mtu for link in links)

    def by_iperf3(self, flow: Flow) -> bool:
        """It serves for one plain, endless connection. In a crowd it would spin for as long as its
        first segment takes, and its control connection's route would hide a path's MTU. It begins
        on time only if it is first, with the CPU to itself and no queue for its set-up to cross.
        """
        hosts, start = self.hosts, flow.route.start
        first = (sum(each.count for each in self.flows if each.route.start < start + IPERF3_SETUP)
                 + sum(each.route.start < start for each in self.traffic) == 1)
        return first and hosts.protocol == "tcp" and not (
            flow.size or flow.record or flow.rate or flow.read_rate or flow.read_after
            or flow.verify or hosts.max_pacing_rate or hosts.fast_open or hosts.accepts
            or flow.workload or hosts.window_opens or self.limits_mtu())

    def links_at(self, time: float) -> list[Link]:
        links = list(self.links)
        for change in self.changes:
            if change.at <= time:
                links[change.index] = change.link
        return links

    def rtt(self, flow: Flow, time: float = 0) -> float:
        """The flow's round-trip propagation delay."""
        return flow.route.rtt(self.links_at(time), time) + flow.extra_rtt

    def way_out(self, flow: Flow, time: float = 0) -> float:
        """The part of that delay which lies between the sender and the receiver."""
        return sum(link.forward.delay_at(time) for link in flow.route.crosses(self.links_at(time)))

    def rate(self, flow: Flow, time: float = 0) -> float:
        """The rate of the flow's bottleneck, or 0 if it has none."""
        return flow.route.rate(self.links_at(time))

    def path(self, flow: Flow, time: float = 0) -> float:
        """The packets that fill the flow's path without a queue."""
        return self.rate(flow, time) * self.rtt(flow, time) / 8 / self.hosts.packet

    def cost(self) -> float:
        """Roughly the work of emulating it, in packets."""
        packets = max(self.rate(flow) or 3e8 for flow in self.flows) * self.duration / 8
        packets = min(packets, sum(flow.most_bytes() for flow in self.flows))
        packets = packets / self.hosts.packet + 100 * self.duration
        if self.until_full:
            # A window that grows by one a round has sent this many on reaching the path's size.
            packets = min(packets, self.path(self.flows[0], self.duration) ** 2 / 2)
        return packets + sum(TABLE_COST + CONNECTION_COST * flow.count for flow in self.flows)

# SPDX-License-Identifier: GPL-2.0-only
"""What an algorithm is held to in a situation, and by how much it holds or misses."""
import math
import statistics
from dataclasses import dataclass, replace
from typing import Protocol, Sequence

from ..scenario import queues
from ..scenario.measures import Measure
from .situation import PACKET_BITS, RIVALS, TESTED, Situation

CUBIC, BBR = PEERS = "cubic", "bbr"
# Each target, and the company in which it applies
TARGETS = {"speed": ("none", "own", "others"), "delay": ("none", "own"), "harm": ("others",),
           "fairness": ("own",)}
OF_BEST_PEER, OF_CUBIC, RIVALS_KEEP, JAIN = 0.9, 0.8, 0.7, 0.9
DELAY_SLACK, PACKETS_A_FLOW, OF_BBRS_DELAY = 0.005, 6, 0.5

# Each kind of traffic's measure of speed, and whether more of it is better
SPEEDS = {"bulk": ("goodput", True), "web": ("slowdown_mean", False), "video": ("video_rate", True),
          "frames": ("frame_delay_p95", False), "chunks": ("transfer_time", False)}
ADDING_DELAY = ("bursty_acks", "held_acks", "jitter", "upload")
# Margins between which one run says little: for a figure that is steady from seed to seed, for
# most others, and for one that is fought over with rivals. A false miss is the worse error. Beside
# rivals, one seed can give CUBIC a fifth of another's speed, so no single run proves a miss.
STEADY, UNSTEADY, CONTESTED = (-0.16, 0.04), (-0.4, 0.1), (-math.inf, 0.15)
# A flow that starves or never finishes is given this margin, so that margins can be averaged.
WIDEST = math.log(100)


@dataclass(frozen=True)
class Check:
    """The bound is factor × the best of the peers' figures + slack, and never below floor."""
    target: str
    measure: Measure
    more_is_better: bool
    near: tuple[float, float]
    peers: tuple[str, ...] = ()
    factor: float = 1
    slack: float = 0
    floor: float = 0

    def by_peer(self) -> list["Check"]:
        """To hold against the best of the peers is to hold against each."""
        return [replace(self, peers=(peer,)) for peer in self.peers] or [self]

    def without_peers(self) -> "Check | None":
        """A stricter one that needs no run of theirs: none can do better than a full link, or
        than an empty queue.
        """
        if self.measure.metric == "goodput":
            return Check(self.target, replace(self.measure, metric="utilisation"), True, self.near,
                         floor=self.factor)
        if self.target == "delay":
            return replace(self, peers=(), floor=max(self.floor, self.slack))
        return None


@dataclass(frozen=True)
class Verdict:
    check: Check
    value: float
    # The best of the peers, if the check has any, and its figure
    peer: str | None
    reference: float
    bound: float
    runs: int

    @property
    def margin(self) -> float:
        """The logarithm of the factor by which it holds. Below 0 it misses."""
        more, less = (self.value, self.bound)[::1 if self.check.more_is_better else -1]
        if more == less:
            return 0
        if more == 0 or less == math.inf:
            return -WIDEST
        return WIDEST if less == 0 else max(min(math.log(more / less), WIDEST), -WIDEST)


# An algorithm in a situation, with the seeds from 1 to this
Need = tuple[Situation, str, int]


class Bench(Protocol):
    """Where situations are run, and kept."""

    def run(self, needs: list[Need]) -> None:
        """Whatever of them has not been run before."""

    def has(self, situation: Situation, algorithm: str, seed: int) -> bool:
        """Whether that case has been run to its end."""

    def figure(self, situation: Situation, algorithm: str, seed: int,
               measure: Measure) -> float | None:
        """Of a case that it has."""


def of(situation: Situation) -> list[Check]:
    def measure(metric: str, flows: list[str]) -> Measure:
        return Measure(metric, tuple(flows), situation.measured_from, math.inf)

    def speed(traffic: str, flows: list[str], share: float, peers: tuple[str, ...]) -> Check:
        metric, more = SPEEDS[traffic]
        near = CONTESTED if peers != PEERS else STEADY if traffic == "bulk" else UNSTEADY
        return Check("speed", measure(metric, flows), more, near, peers,
                     share if more else 1 / share)

    point, own = situation.point, situation.own
    traffic = point["traffic"]
    if situation.company == "others":
        return [speed(traffic, [TESTED], OF_CUBIC, (CUBIC,)),
                Check("harm", measure("goodput", [RIVALS]), True, CONTESTED, (CUBIC,), RIVALS_KEEP)]
    found = [speed(traffic, own if traffic == "bulk" else [TESTED], OF_BEST_PEER, PEERS)]
    delay = Check("delay", measure("queueing_p95", own), False, UNSTEADY, (BBR,), slack=DELAY_SLACK)
    if situation.company == "own":
        delay = replace(delay, factor=OF_BBRS_DELAY, slack=0, floor=DELAY_SLACK + (
            PACKETS_A_FLOW * point["own.flows"] * PACKET_BITS / situation.least_rate()))
        if traffic != "bulk":
            found.append(speed("bulk", own, OF_BEST_PEER, PEERS))
        if traffic == "bulk" or point["own.flows"] > 2:
            found.append(Check("fairness", measure("jain", own if traffic == "bulk" else own[1:]),
                               True, STEADY, floor=JAIN))
    if point["queue"] not in queues.PER_FLOW or not situation.is_shared():
        return [*found, delay]
    # A queue that serves flows in turn gives no figure for their time in it. What it adds to their
    # RTT stands in, unless something else adds to that too.
    if any(map(point.get, ADDING_DELAY)):
        return found
    return [*found, replace(delay, measure=measure("delay_p95", own))]


def needs(situation: Situation, check: Check, algorithm: str, seeds: Sequence[int]) -> list[Need]:
    return [(situation, name, max(seeds)) for name in (algorithm, *check.peers)]


def judge(bench: Bench, situation: Situation, check: Check, algorithm: str, seeds: Sequence[int],
          peers_seeds: Sequence[int] | None = None) -> Verdict | None:
    """By the medians of those seeds' runs. None if one of them failed.

    A figure that cannot be had, such as the time of a transfer that never ended, is the worst.
    """
    def median(name: str, own: Sequence[int]) -> float:
        figures = (bench.figure(situation, name, seed, check.measure) for seed in own)
        return statistics.median(worst if each is None else each for each in figures)

    worst, theirs = 0 if check.more_is_better else math.inf, peers_seeds or seeds
    if not all([*(bench.has(situation, algorithm, seed) for seed in seeds),
                *(bench.has(situation, peer, seed) for peer in check.peers for seed in theirs)]):
        return None
    figures = {peer: median(peer, theirs) for peer in check.peers}
    peer = (max if check.more_is_better else min)(figures, key=figures.__getitem__, default=None)
    reference = figures[peer] if peer else 0
    return Verdict(check, median(algorithm, seeds), peer, reference,
                   max(check.factor * reference + check.slack, check.floor), len(seeds))

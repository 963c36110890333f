# SPDX-License-Identifier: GPL-2.0-only
"""Searching a space for where an algorithm does worst, and confirming and shrinking each find."""
import math
import time
from dataclasses import dataclass, replace
from typing import Callable, Iterator, Sequence

from .. import LabError
from . import checks, shrink
from .checks import Bench, Check, Verdict
from .dimensions import Point
from .proposer import Proposer
from .situation import Situation
from .space import Space

# The search chooses by one seed, so it also chooses bad luck. The other seeds have had no say.
SEARCH_SEEDS, CONFIRMING_SEEDS, FINAL_SEEDS = (1,), (2, 3), (2, 3, 4)
# Tries between one look at the worst miss so far and the next
ROUND = 12
# A step of shrinking must keep half of the miss, or this much of it.
AMPLE_MISS = math.log(2)
# While a miss waits to be looked into, a round takes at most this share of the time that is left.
ROUNDS_SHARE = 1 / 3
# After so many proposals in a row that hold nothing new, the space counts as explained.
PATIENCE = 100


@dataclass(frozen=True)
class Find:
    situation: Situation
    verdict: Verdict
    # False if the time ran out while it was being shrunk
    shrunk: bool


def narrowed(space: Space, target: str) -> Space:
    """To the company in which the target applies."""
    company = space["company"].values
    weights = {name: weight for name, weight in getattr(company, "weights").items()
               if name in checks.TARGETS[target]}
    if not weights:
        raise LabError(f"--for {target}: needs the company {' or '.join(checks.TARGETS[target])}, "
                       "which has no weight in this space")
    return space.weighted({"company": weights})


class Hunt:
    """A try that has all the conditions of an earlier find is not run, so finds are distinct."""

    def __init__(self, bench: Bench, space: Space, algorithm: str, target: str, seed: int,
                 say: Callable[[str], None] = lambda line: None) -> None:
        self.bench, self.algorithm, self.target, self.say = bench, algorithm, target, say
        self.space = narrowed(space, target)
        self.proposer = Proposer(self.space, seed)
        self.tried: list[tuple[Point, float]] = []
        self.examined: list[Point] = []
        # Each shrunk point, also where it turned out to be an earlier find again
        self.known: list[Point] = []
        self.unconfirmed = 0
        self.exhausted = False
        self.deadline = math.inf

    def situation(self, point: Point) -> Situation:
        return Situation(self.space, point)

    def _checks(self, situation: Situation, peer: str | None) -> list[Check]:
        """The target's. Given a peer, those that have it are held against it alone."""
        return [replace(check, peers=(peer,)) if peer and peer in check.peers else check
                for check in checks.of(situation) if check.target == self.target]

    def _worst(self, points: list[Point], seeds: Sequence[int], peer: str | None = None,
               below: float = 0) -> list[Verdict | None]:
        """Of each point's verdicts. Peers run only where the margin could be below the given one.
        """
        def judge(situation: Situation, check: Check | None) -> Verdict | None:
            return checks.judge(self.bench, situation, check, self.algorithm,
                                seeds) if check else None

        situations = list(map(self.situation, points))
        wanted = [(each, check) for each in situations for check in self._checks(each, peer)]
        self.bench.run([(each, self.algorithm, max(seeds)) for each, _ in wanted])
        alone = [judge(each, check.without_peers()) for each, check in wanted]
        sure = [verdict if verdict and verdict.margin >= below else None for verdict in alone]
        self.bench.run([need for (each, check), verdict in zip(wanted, sure) if not verdict
                        for need in checks.needs(each, check, self.algorithm, seeds)])
        verdicts = [(each, found) for (each, check), verdict in zip(wanted, sure)
                    if (found := verdict or judge(each, check))]
        verdicts.sort(key=lambda pair: pair[1].margin)
        return [next((verdict for owner, verdict in verdicts if owner is each), None)
                for each in situations]

    def _miss(self, point: Point, seeds: Sequence[int], peer: str | None = None,
              below: float = 0) -> Verdict | None:
        verdict, = self._worst([point], seeds, peer, below)
        return verdict if verdict and verdict.margin < below else None

    def _is_explained(self, point: Point) -> bool:
        return any(shrink.explains(self.space, each, point) for each in self.known)

    def attempt(self, points: list[Point]) -> None:
        for point, verdict in zip(points, self._worst(points, SEARCH_SEEDS)):
            self.tried.append((point, verdict.margin if verdict else checks.WIDEST))

    def _proposals(self, count: int) -> list[Point]:
        history = [(point, checks.WIDEST if point in self.examined or self._is_explained(point)
                    else margin) for point, margin in self.tried]
        found: list[Point] = []
        for _ in range(PATIENCE * count):
            point = self.proposer.propose(history)
            if not self._is_explained(point) and point not in (*found, *(at for at, _ in history)):
                found.append(point)
            if len(found) == count:
                break
        self.exhausted = not found
        return found

    def suspects(self) -> list[Point]:
        """The misses that have yet to be looked into, the worst first."""
        return [point for point, margin in sorted(self.tried, key=lambda each: each[1])
                if margin < 0 and point not in self.examined and not self._is_explained(point)]

    def _examine(self, point: Point) -> Find | None:
        def shows(candidate: Point) -> bool:
            if time.monotonic() > self.deadline:
                untried.append(candidate)
                return False
            return bool(self._miss(candidate, SEARCH_SEEDS, peer, needed))

        self.examined.append(point)
        self.say(f"Confirming: {self.situation(point).title()}")
        # To fall short of one peer is enough, so the other is not run again.
        first = self._miss(point, SEARCH_SEEDS)
        peer = first.peer if first else None
        if not (confirmed := self._miss(point, CONFIRMING_SEEDS, peer)):
            self.unconfirmed += 1
            return None
        self.say("Shrinking it")
        needed, untried = max(confirmed.margin / 2, -AMPLE_MISS), list[Point]()
        # Shrinking has also chosen by one seed, and may have gone a step too far.
        for step in reversed(shrink.shrink(self.space, point, shows)):
            if verdict := self._miss(step, FINAL_SEEDS, peer):
                is_new = not self._is_explained(step)
                self.known.append(step)
                return Find(self.situation(step), verdict, not untried) if is_new else None
            if time.monotonic() > self.deadline:
                return Find(self.situation(point), confirmed, False) if step != point else None
        self.unconfirmed += 1
        return None

    def run(self, seconds: float, tries: float, at_once: int = 1) -> Iterator[Find]:
        """Until either limit, which may be infinite. Tries that were made before count for none."""
        self.deadline, last = time.monotonic() + seconds, len(self.tried) + tries
        while (began := time.monotonic()) < self.deadline:
            end = min(len(self.tried) + ROUND, last)
            while len(self.tried) < end and not self.exhausted and time.monotonic() - began < (
                    self.deadline - began) * (ROUNDS_SHARE if self.suspects() else 1):
                self.attempt(self._proposals(int(min(at_once, end - len(self.tried)))))
            self.say(f"Tried {len(self.tried)}; misses to look into: {len(self.suspects())}")
            if not self.suspects() and (self.exhausted or len(self.tried) >= last):
                return
            if self.suspects() and (find := self._examine(self.suspects()[0])):
                yield find

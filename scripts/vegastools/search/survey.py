# SPDX-License-Identifier: GPL-2.0-only
"""Judging algorithms in many situations, with repeats only where a figure is near its bound."""
from dataclasses import dataclass, field
from typing import Sequence

from . import checks
from .checks import Bench, Check, Need, Verdict
from .situation import Situation


@dataclass
class Standing:
    """One algorithm's in one situation. A verdict is None if a case that it needs has failed."""
    situation: Situation
    algorithm: str
    # For the noise floor: its own runs have the even seeds, and its peers' the odd.
    apart: bool = False
    verdicts: dict[Check, Verdict | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Each peer is settled by itself, so that one which is far behind is not run again.
        self.open = [part for check in checks.of(self.situation) for part in check.by_peer()]

    def _seeds(self, runs: int) -> tuple[Sequence[int], Sequence[int]]:
        if self.apart:
            return range(2, 2 * runs + 1, 2), range(1, 2 * runs, 2)
        return range(1, runs + 1), range(1, runs + 1)

    def needs(self, runs: int) -> list[Need]:
        return [need for check in self.open for need in checks.needs(
            self.situation, check, self.algorithm, self._seeds(runs)[0])]

    def _is_settled(self, bench: Bench, verdict: Verdict) -> bool:
        """Far from its bound, held against the very same runs, or on one side in each of several.
        """
        check = verdict.check
        if not check.near[0] < verdict.margin < check.near[1]:
            return True
        if verdict.peer == self.algorithm and not self.apart and verdict.margin >= 0:
            return True
        each = (checks.judge(bench, self.situation, check, self.algorithm, [own], [theirs])
                for own, theirs in zip(*self._seeds(verdict.runs)))
        return verdict.runs > 1 and len({run.margin < 0 for run in each if run}) == 1

    def judge(self, bench: Bench, runs: int) -> None:
        """One settled miss decides the situation, and its other figures get no more runs."""
        decided = False
        for check in list(self.open):
            verdict = self.verdicts[check] = checks.judge(bench, self.situation, check,
                                                          self.algorithm, *self._seeds(runs))
            if not verdict or self._is_settled(bench, verdict):
                self.open.remove(check)
                decided |= not verdict or verdict.margin < 0
        if decided:
            self.open = []

    def whole(self) -> list[Verdict]:
        """Each figure's verdict against the peer that it does worst against, or none at all."""
        found = list(filter(None, self.verdicts.values()))
        if len(found) < len(self.verdicts):
            return []
        return [min((each for each in found if each.check.measure == measure),
                    key=lambda each: each.margin)
                for measure in dict.fromkeys(each.check.measure for each in found)]


def survey(bench: Bench, situations: list[Situation], algorithms: list[str],
           repeats: Sequence[int]) -> list[Standing]:
    """Of each algorithm in each situation, and of CUBIC against itself where there are rivals."""
    standings = [Standing(each, name) for each in situations for name in algorithms] + [
        Standing(each, checks.CUBIC, apart=True) for each in situations if each.company == "others"]
    for runs in repeats:
        bench.run([need for each in standings for need in each.needs(runs)])
        for each in standings:
            each.judge(bench, runs)
    return standings

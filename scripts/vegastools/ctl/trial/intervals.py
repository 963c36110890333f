# SPDX-License-Identifier: GPL-2.0-only
"""A confidence interval for the ratio of two groups' figures, by clients or by periods.

Every figure is a cost for each unit of work, such as resends for each packet. Were the trial's r
times the control's, the trial group would be expected to bear a known part of the whole cost. The
interval holds each r for which the part that it did bear is not too unlikely, by the binomial
deviance. Costs come in lumps, a client at a time, so the deviance is divided by their dispersion:
this is quasi-likelihood. Unlike an estimate plus or minus its error, it holds when a few clients
carry most of the traffic, and when one group had no resend at all.
"""
from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple, Sequence

# With fewer clients in a group, or pairs of periods, the dispersion is a guess.
FEWEST_CLIENTS, FEWEST_PAIRS = 10, 6
# A ratio further from 1 than e to this power counts as 0, or as infinite.
WIDEST_LOG = 30
BISECTIONS = 40


class Unit(NamedTuple):
    """Of one client, or one period. Both are whole numbers."""
    cost: int
    work: int


class Interval(NamedTuple):
    low: float
    high: float


def student_t(risk: float, freedom: int) -> float:
    """What |t| exceeds with that chance, by the Cornish-Fisher series in 1 / freedom."""
    z = NormalDist().inv_cdf(1 - risk / 2)
    terms = (z, (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96,
             (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
             (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160)
    return float(sum(term / freedom**power for power, term in enumerate(terms)))


def _total(units: Sequence[Unit]) -> Unit:
    """A group that got nothing done is given one unit of work, so that its cost still counts."""
    return Unit(sum(unit.cost for unit in units), max(sum(unit.work for unit in units), 1))


def _residuals(units: Sequence[Unit]) -> list[float]:
    """Each is judged by the others alone, or a large one would set its own standard."""
    cost, work = _total(units)
    return [unit.cost - unit.work * (cost - unit.cost) / max(work - unit.work, 1) for unit in units]


def _by_clients(control: Sequence[Unit], trial: Sequence[Unit]) -> float:
    """The larger of the two: a small group has often missed the clients that vary the most."""
    return max(sum(residual**2 for residual in _residuals(units)) / max(_total(units).cost, 1)
               for units in (control, trial))


def _by_pairs(control: Sequence[Unit], trial: Sequence[Unit]) -> float:
    """What the two periods of a pair have in common, such as the time of day, cancels."""
    ours, theirs = _total(trial), _total(control)
    part = ours.work / (ours.work + theirs.work)
    squares = sum((mine * (1 - part) - other * part)**2
                  for mine, other in zip(_residuals(trial), _residuals(control)))
    return squares / (max(ours.cost + theirs.cost, 1) * part * (1 - part))


def _deviance(control: Unit, trial: Unit, ratio: float) -> float:
    scale = (control.cost + trial.cost) / (control.work + ratio * trial.work)
    return 2 * sum(cost * math.log(cost / (scale * work)) for cost, work in (
        control, (trial.cost, ratio * trial.work)) if cost)


def of_ratio(control: Sequence[Unit], trial: Sequence[Unit], risk: float,
             paired: bool = False) -> Interval | None:
    """The trial's cost for its work, over the control's. None if there are too few units."""
    count = min(sum(map(any, control)), sum(map(any, trial)))
    if count < (FEWEST_PAIRS if paired else FEWEST_CLIENTS):
        return None
    theirs, ours = _total(control), _total(trial)
    # Whole numbers that come one at a time have a dispersion of 1.
    dispersion = max((_by_pairs if paired else _by_clients)(control, trial), 1)
    limit = dispersion * student_t(risk, count - 1)**2

    def edge(outside: float) -> float:
        if _deviance(theirs, ours, math.exp(outside)) <= limit:
            return math.inf if outside > 0 else 0
        inside = -outside if not (theirs.cost and ours.cost) else math.log(
            ours.cost * theirs.work / (ours.work * theirs.cost))
        for _ in range(BISECTIONS):
            middle = (inside + outside) / 2
            if _deviance(theirs, ours, math.exp(middle)) <= limit:
                inside = middle
            else:
                outside = middle
        return math.exp(inside)

    return Interval(edge(-WIDEST_LOG), edge(WIDEST_LOG))

# SPDX-License-Identifier: GPL-2.0-only
"""The figures by which a trial's groups are compared, and what each says."""
from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

from ...common import units
from . import intervals
from .counts import CONTROL, TRIAL, Counts, total
from .intervals import Interval, Unit
from .state import Margin, State

BETTER, WORSE, NO_DIFFERENCE, TOO_LITTLE = ("better", "worse", "no difference found",
                                            "too little data")
# The chance that a report finds a difference where there is none, in any of its figures
RISK = 0.05
# The same for one figure at one look of the guard, which looks thousands of times
GUARDS_RISK = 0.0005


@dataclass(frozen=True)
class Figure:
    title: str
    # As a sentence names it
    noun: str
    unit: Callable[[Counts], Unit]
    show: Callable[[float], str]
    # From cost over work to JSON's units
    scale: float = 1
    # A rate is work over cost.
    is_rate: bool = False
    is_count: bool = False

    def value(self, counts: Counts) -> float | None:
        cost, work = self.unit(counts)
        above, below = (work, cost) if self.is_rate else (cost, work)
        return self.scale * above / below if below else None


def _rate(title: str, noun: str, unit: Callable[[Counts], tuple[int, int]]) -> Figure:
    """The counts are read as they grow, so a difference of two may fall below zero."""
    return Figure(title, noun, lambda counts: Unit(*(max(each, 0) for each in unit(counts))),
                  units.show_rate, 8e6, True)


FIGURES = {
    "rate": _rate("Rate while sending", "rate", lambda c: (c.busy_us, c.bytes)),
    "rate_small": _rate("  under 100 kB", "rate under 100 kB", lambda c: (
        c.busy_us - c.busy_us_from_medium, c.bytes - c.bytes_from_medium)),
    "rate_medium": _rate("  100 kB to 1 MB", "rate from 100 kB to 1 MB", lambda c: (
        c.busy_us_from_medium - c.busy_us_from_large, c.bytes_from_medium - c.bytes_from_large)),
    "rate_large": _rate("  over 1 MB", "rate over 1 MB", lambda c: (
        c.busy_us_from_large, c.bytes_from_large)),
    "delay": Figure("Delay above least RTT", "delay", lambda c: Unit(c.delay_us, c.delivered),
                    units.show_seconds, 1e-6),
    "resends": Figure("Packets resent", "resends", lambda c: Unit(c.resent, c.sent),
                      lambda part: f"{units.show_number(100 * part)}%", is_count=True),
    "timeouts": Figure("Timeouts per 1,000 sent", "timeouts", lambda c: Unit(c.timeouts, c.sent),
                       lambda part: units.show_number(1000 * part), is_count=True),
}


@dataclass(frozen=True)
class Comparison:
    figure: Figure
    control: float | None
    trial: float | None
    # Of the trial's value over the control's
    ratio: Interval | None

    @property
    def change(self) -> float | None:
        """As a fraction of the control's value"""
        return self.trial / self.control - 1 if self.control and self.trial is not None else None

    @property
    def verdict(self) -> str:
        if not self.ratio:
            return TOO_LITTLE
        if self.ratio.low <= 1 <= self.ratio.high:
            return NO_DIFFERENCE
        return BETTER if (self.ratio.low > 1) == self.figure.is_rate else WORSE

    def is_worse_by(self, margin: Margin) -> bool:
        """Even at the kinder end of the interval."""
        if not self.ratio:
            return False
        least = 1 - self.ratio.high if self.figure.is_rate else self.ratio.low - 1
        return least * ((self.control or 0) if margin.is_absolute else 1) > margin.amount


def _inverse(ratio: float) -> float:
    return 1 / ratio if ratio else math.inf


def compare(state: State, key: str, risk: float = RISK / len(FIGURES)) -> Comparison:
    """By default the figures share the report's risk equally."""
    figure, groups = FIGURES[key], state.groups()
    control, trial = ([figure.unit(each) for each in groups[name]] for name in (CONTROL, TRIAL))
    ratio = intervals.of_ratio(control, trial, risk, paired=bool(state.plan.switchback))
    if ratio and figure.is_rate:
        ratio = Interval(_inverse(ratio.high), _inverse(ratio.low))
    return Comparison(figure, figure.value(total(groups[CONTROL])),
                      figure.value(total(groups[TRIAL])), ratio)


def breach(state: State) -> str | None:
    """The first figure that is worse by its margin of --stop-if."""
    return next((key for key, margin in state.plan.stop_if.items()
                 if compare(state, key, GUARDS_RISK).is_worse_by(margin)), None)

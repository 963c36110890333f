# SPDX-License-Identifier: GPL-2.0-only
"""How often a trial's report and its guard are wrong, on seeded samples of uneven traffic."""
import math

import pytest
import scipy.stats
from crowds import by_periods, by_share

from vegastools.ctl.trial import figures, intervals, report
from vegastools.ctl.trial.intervals import Unit
from vegastools.ctl.trial.state import Margin

SEEDS = range(1000, 1200)
# At a true rate of 1 in 20, a count over this comes up less than once in a hundred times.
MOST_WRONG = scipy.stats.binom.ppf(0.99, len(SEEDS), figures.RISK)


def verdict(state):
    return report.verdict({key: figures.compare(state, key) for key in figures.FIGURES})


@pytest.mark.parametrize("sample", [
    lambda seed: next(by_share(seed, clients=60, share=0.5, skew=0.5)),
    lambda seed: next(by_share(seed, clients=400, share=0.05, skew=1.5)),
    lambda seed: next(by_share(seed, clients=400, share=0.5, skew=2.5)),
    lambda seed: by_periods(seed, pairs=8, clients=100, skew=0.5),
    lambda seed: by_periods(seed, pairs=36, clients=20, skew=2),
], ids=["few clients", "small share", "elephants", "few periods", "uneven periods"])
def test_like_groups_differ_in_at_most_one_report_of_twenty(sample):
    verdicts = [verdict(sample(seed)) for seed in SEEDS]
    wrong = verdicts.count(figures.BETTER) + verdicts.count(figures.WORSE)
    print(wrong, "of", len(SEEDS))
    assert wrong <= MOST_WRONG and verdicts.count(figures.TOO_LITTLE) < 10


@pytest.mark.parametrize("sample, least_found", [
    (lambda seed: next(by_share(seed, clients=1000, share=0.5, skew=0.5, delay=0.4)), 36),
    (lambda seed: by_periods(seed, pairs=24, clients=100, skew=0.5, delay=0.4), 36)])
def test_a_real_difference_is_found_and_lies_in_its_interval(sample, least_found):
    found = [figures.compare(sample(seed), "delay") for seed in SEEDS[:40]]
    assert sum(each.verdict == figures.BETTER for each in found) >= least_found
    assert sum(each.ratio.low < 0.4 < each.ratio.high for each in found) >= 38


def trips(seed, slowness, margin):
    return any(map(figures.breach, by_share(seed, clients=300, share=0.5, skew=1, looks=25,
                                            slowness=slowness, stop_if={"rate_small": margin})))


def test_the_guard_looks_often_and_still_trips_only_for_what_is_worse_by_its_margin():
    assert sum(trips(seed, 1, Margin(0)) for seed in SEEDS[:60]) <= 1
    # A third of the rate is 67% worse.
    assert all(trips(seed, 3, Margin(0.1)) for seed in SEEDS[:10])
    assert not any(trips(seed, 3, Margin(0.7)) for seed in SEEDS[:10])


@pytest.mark.parametrize("freedom", [5, 9, 30, 999])
@pytest.mark.parametrize("risk", [0.05 / 7, figures.GUARDS_RISK])
def test_students_t_agrees_with_scipy(risk, freedom):
    assert intervals.student_t(risk, freedom) == pytest.approx(
        scipy.stats.t.isf(risk / 2, freedom), rel=0.01)


def test_an_interval_by_hand():
    """Costs of 900 and 1100 in turn: each is 100 * 100 / 99 from the others' mean, so the
    logarithm of the ratio has a standard error of sqrt(2 * 100 * 101**2) / 100000.
    """
    group = [Unit(900, 1), Unit(1100, 1)] * 50
    width = scipy.stats.t.isf(0.025, 99) * math.sqrt(200) * 101.01 / 100_000
    assert intervals.of_ratio(group, group, 0.05) == pytest.approx(
        (math.exp(-width), math.exp(width)), rel=1e-4)


def test_none_against_some_is_a_difference_only_if_many_clients_had_some():
    none, all_of_them = [Unit(0, 1000)] * 50, [Unit(20, 1000)] * 50
    assert intervals.of_ratio(all_of_them, none, 0.01).high < 0.01
    assert intervals.of_ratio([Unit(1000, 1000), *none], none, 0.01).high > 1
    assert intervals.of_ratio(none, none, 0.01) == (0, math.inf)


def test_a_group_that_gets_nothing_through_is_worse():
    assert intervals.of_ratio([Unit(100, 1000)] * 20, [Unit(5000, 0)] * 20, 0.01).low > 100

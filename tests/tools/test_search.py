# SPDX-License-Identifier: GPL-2.0-only
"""How a survey spends its repeats and how a hunt searches, on a bench that needs no guest."""
import itertools
import json
import math
import statistics

import pytest

from tools.stand_in import StandIn, planted
from tools.test_space import SHIPPED, drawn, situation
from vegastools import LabError
from vegastools.report import survey_page, survey_tables
from vegastools.search import hunt, outcome, shrink, survey
from vegastools.search.situation import Situation

REPEATS = (1, 3, 7)


def runs_of(bench, name):
    return sum(algorithm == name for _, algorithm, _ in bench.cases)


def by_seed(*factors):
    """Of the goodput."""
    return lambda point, measure, seed: factors[seed - 1] if measure.metric == "goodput" else 1


@pytest.mark.parametrize("factors, runs, holds", [
    ([1], 1, True), ([0.5], 1, False), ([0.91, 0.92, 0.91], 3, True), ([0.85, 1, 1], 3, True),
    ([0.91, 0.88, 0.88, 0.92, 0.88, 0.93, 0.95], 7, True),
    ([0.91, 0.88, 0.92, 0.88, 0.88, 0.87, 0.95], 7, False)])
def test_a_figure_near_its_bound_is_settled_by_repeats(factors, runs, holds):
    bench = StandIn(by_seed(*factors))
    standing, = survey.survey(bench, [situation()], ["mine"], REPEATS)
    speed, delay = standing.whole()
    assert (runs_of(bench, "mine"), speed.runs, delay.runs) == (runs, runs, 1)
    assert (speed.value, speed.margin >= 0) == (1e6 * statistics.median(factors), holds)


def test_beside_rivals_no_single_run_proves_a_miss():
    standing, _ = survey.survey(StandIn(by_seed(0.1, 1, 1, 1, 1, 1, 1)),
                                [situation(company="others")], ["mine"], REPEATS)
    assert [each.margin > 0 for each in standing.whole()] == [True, True]


def test_repeats_keep_the_noise_floor_down():
    """Each figure varies by 15% from seed to seed, so a ratio of two does by 21%, and is below
    0.8 about 15 times in 100.
    """
    rivalries = [Situation(SHIPPED, point) for point in drawn(700) if point["company"] == "others"]

    def misses(repeats):
        standings = survey.survey(StandIn(None, noise=0.15), rivalries, [], repeats)
        return statistics.mean(any(verdict.margin < 0 for verdict in each.whole())
                               for each in standings)

    assert misses([1]) > 0.12 and misses(REPEATS) < 0.05


@pytest.fixture(scope="module")
def surveyed():
    """It has 0.45 of its peers' speed where there is ECN, and their figures otherwise."""
    def quality(point, measure, seed):
        is_speed = measure.metric not in ("jain", "queueing_p95", "delay_p95")
        return 0.45 if point["ecn"] and is_speed else 1

    situations = [Situation(SHIPPED, point) for point in drawn(40)]
    standings = survey.survey(StandIn(quality), situations, ["mine", "<b>_x_"], REPEATS)
    return {"seed": 1, "algorithms": ["mine", "<b>_x_"], "space": "", "repeats": REPEATS,
            "origin": "", "situations": outcome.situations(SHIPPED, standings),
            "warnings": {"tested began late": ["s1"]},
            "failures": [{"situation": "s1", "algorithm": "mine", "seed": 1, "cause": "BUG: <i>"}]}


def test_a_surveys_tables(surveyed):
    """Wilson's interval for 28 of 40 is (0.7 + 0.048 ± 0.150) / 1.096."""
    assert sum(each["point"]["ecn"] for each in surveyed["situations"]) == 12
    assert [row[1] for row in survey_tables.standings(surveyed)[1:3]] == [
        "28 of 40", "0.70 (0.55 to 0.82)"]
    factors = [float(row[2]) for row in survey_tables.misses(surveyed, "mine")[1:]]
    assert len(factors) == 12 and factors == sorted(factors) and factors[0] == 0.45 / 0.9
    assert survey_tables.traits(surveyed, ["mine"])[1][:4] == ["mine", "ecn", "12 of 12", "0 of 28"]


def test_a_surveys_pages_keep_text_as_text_and_spare_a_users_file(surveyed, tmp_path):
    html = survey_page.html(surveyed)
    assert "28 of 40" in html and "BUG: &lt;i&gt;" in html and "<b>" not in html
    assert "tested began late" in html
    for _ in range(2):
        survey_page.write_markdown(surveyed, tmp_path / "mine.md")
    assert r"\<b\>" in (tmp_path / "mine.md").read_text()
    assert (tmp_path / "plots/mine.png").is_file()
    (tmp_path / "notes.md").write_text("My notes")
    with pytest.raises(LabError, match="was not written by vegaslab"):
        survey_page.write_markdown(surveyed, tmp_path / "notes.md")


def test_a_stored_survey_is_read_back_unless_it_is_damaged(surveyed, tmp_path):
    text = json.dumps({"format": outcome.FORMAT} | surveyed)
    (tmp_path / outcome.FILE).write_text(text)
    assert survey_tables.standings(outcome.read(tmp_path)) == survey_tables.standings(surveyed)
    for key in ("situations", "title", "margin"):
        (tmp_path / outcome.FILE).write_text(text.replace(f'"{key}"', '"lost"', 1))
        with pytest.raises(LabError, match=f"survey.json: is damaged: {key} is missing"):
            outcome.read(tmp_path)


def finds(quality, tries, seed=1, noise=0, target="speed"):
    search = hunt.Hunt(StandIn(quality, noise), SHIPPED, "mine", target, seed)
    return search, [shrink.conditions(search.space, each.situation.point)
                    for each in search.run(math.inf, tries)]


def test_a_hunt_shrinks_each_planted_fault_to_its_two_conditions():
    _, found = finds(planted, 80, noise=0.02)
    assert sorted(map(sorted, found)) == [["ecn", "rtt"], ["no_timestamps", "small_window"]]
    rtt, = (each["rtt"] for each in found if "rtt" in each)
    assert rtt > 0.1 and rtt == round(rtt, 2)


def test_a_hunt_meets_rare_pairs_more_often_than_as_many_random_draws():
    """Two troubles of 5% each meet once in 400 draws, so 40 draws have such a pair 1 time in 10."""
    pairs = list(itertools.combinations(("held_acks", "reordering", "outage", "policer"), 2))
    hunted = sum(finds(lambda point, *_: 0.2 if all(map(point.get, pair)) else 1, 40, seed)[1]
                 == [dict.fromkeys(pair, True)] for seed, pair in enumerate(pairs))
    by_chance = sum(any(all(map(point.get, pair)) for point in drawn(40, seed))
                    for seed, pair in enumerate(pairs))
    assert hunted >= 4 and by_chance <= 2


def test_bad_luck_is_not_a_find():
    search, found = finds(lambda point, measure, seed: 0.2 if point["fq"] and seed == 1 else 1, 12)
    assert not found and search.unconfirmed == sum(point["fq"] for point, _ in search.tried) > 0


def test_a_crowd_is_shrunk_to_about_the_fewest_flows_that_are_unfair():
    def quality(point, measure, seed):
        return 0.5 if measure.metric == "jain" and point["own.flows"] >= 6 else 1

    _, (found,) = finds(quality, 12, target="fairness")
    assert list(found) == ["own.flows"] and 6 <= found["own.flows"] < 12


def test_a_hunt_ends_once_one_find_explains_all_else():
    search, found = finds(lambda *_: 0.2, math.inf, target="harm")
    assert found == [{}] and search.exhausted

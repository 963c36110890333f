# SPDX-License-Identifier: GPL-2.0-only
"""The space of situations: reading it, drawing from it, and what a draw is held to."""
import itertools
import math
import re

import pytest

from tools.stand_in import StandIn
from vegastools import ROOT, LabError
from vegastools.common import command
from vegastools.scenario import catalogue
from vegastools.scenario.loader import Scenario
from vegastools.search import checks, options, proposer, replays, space, survey, writing
from vegastools.search.situation import Situation

SHIPPED = space.load(space.SHIPPED)
SOURCE = space.SHIPPED.read_text()


def drawn(count, seed=1, within=SHIPPED):
    return list(itertools.islice(within.draws(seed), count))


def situation(**changes):
    """By default one bulk flow on 5 Mb/s and 40 ms."""
    plain = SHIPPED.point(lambda each: each.at(0.5) if each.plain is None else each.plain)
    return Situation(SHIPPED, SHIPPED.changed(plain, {name.replace("__", "."): value
                                                      for name, value in changes.items()}))


def as_scenario(each):
    """With an expectation for each of its checks."""
    standing, *_ = survey.survey(StandIn(lambda *_: 1), [each], ["vegas"], [1])
    return Scenario("mine", writing.scenario(each, {"vegas": standing.whole()}, 1, False),
                    replays.already_read(each.replay))


@pytest.mark.parametrize("seed", range(5))
def test_a_hundred_draws_have_each_option_as_often_as_its_weight_says(seed):
    """Independent draws would be off by 5 for the first of these, as a standard deviation."""
    points = drawn(100, seed)
    for due, has in ((45, lambda at: at["company"] == "none"), (30, lambda at: at["ecn"]),
                     (25, lambda at: at["company"] == "own"), (12, lambda at: at["loss"]),
                     (10, lambda at: at["traffic"] == "web"), (25, lambda at: at["rtt"] > 0.1),
                     (25, lambda at: at["buffer"] < 0.5), (5, lambda at: at["queue"] == "pie")):
        assert abs(sum(map(has, points)) - due) <= 3


def test_a_seed_fixes_the_draws_and_a_larger_count_only_adds_to_them():
    assert drawn(20) == drawn(40)[:20] != drawn(20, seed=2)


def test_every_draw_is_a_scenario_that_can_give_the_figures_it_is_judged_by():
    """Also with the many troubles at once that a hunt tries."""
    points = drawn(100) + drawn(150, within=proposer.flattened(SHIPPED))
    for point in points:
        assert as_scenario(Situation(SHIPPED, point)).expectations
    assert all(any(point[name] for point in points) for name in options.SWITCHES)


@pytest.mark.parametrize("name", options.SWITCHES)
def test_each_trouble_and_setting_changes_the_case(name):
    one, other = (as_scenario(each).jobs[0].case for each in (situation(),
                                                              situation(**{name: True})))
    assert (one.links, one.changes, one.hosts) != (other.links, other.changes, other.hosts)


@pytest.mark.parametrize("flows", [2, 3, 4, 5, 17, 32])
def test_a_crowd_has_all_its_flows_before_measuring_begins(flows):
    crowd = situation(company="own", own__flows=flows)
    case = as_scenario(crowd).jobs[0].case
    starts = [flow.route.start for flow in case.flows]
    assert case.connections() == flows
    assert starts == sorted(set(starts)) and starts[-1] < crowd.measured_from


def test_traffic_in_a_crowd_fits_the_flows_share():
    """Each of 10 flows has 500 kb/s, at which 250 kB take 4 s."""
    crowd = {"company": "own", "own__flows": 10}
    frames = situation(**crowd, traffic="frames", frames__load=0.4)
    assert frames.table["flow"][0]["rate"] == "0.2mbit"
    assert situation(**crowd, traffic="chunks", chunks__size=250e3, chunks__pause=1).duration == 30


@pytest.mark.parametrize("changes, bounds", [
    ({}, {"goodput": 0.9 * 1e6, "queueing_p95": 0.001 + 0.005}),
    # 6 packets of 1514 bytes for each of 4 flows take 58 ms at 5 Mb/s.
    ({"company": "own", "own__flows": 4},
     {"goodput": 0.9 * 1e6, "jain": 0.9, "queueing_p95": 24 * 1514 * 8 / 5e6 + 0.005}),
    ({"traffic": "frames"}, {"frame_delay_p95": 0.05 / 0.9, "queueing_p95": 0.006}),
    ({"traffic": "web", "queue": "fq_codel"}, {"slowdown_mean": 2 / 0.9, "delay_p95": 0.006}),
])
def test_the_bounds_without_rivals(changes, bounds):
    standing, = survey.survey(StandIn(lambda *_: 1), [situation(**changes)], ["mine"], [1])
    assert {each.check.measure.metric: each.bound
            for each in standing.whole()} == pytest.approx(bounds)


def test_the_bounds_beside_rivals():
    standing, _ = survey.survey(StandIn(lambda *_: 1), [situation(company="others")], ["mine"], [1])
    assert [(each.check.measure.flows, each.peer, each.bound) for each in standing.whole()] == [
        (("tested",), "cubic", 0.8e6), (("rivals",), "cubic", 0.7e6)]


@pytest.mark.parametrize("value, bound, more, margin", [
    (2, 1, True, math.log(2)), (2, 1, False, -math.log(2)), (0, 1, True, -checks.WIDEST),
    (math.inf, 1, False, -checks.WIDEST), (1, math.inf, False, checks.WIDEST),
    (1, 0, True, checks.WIDEST), (0, 0, True, 0), (math.inf, math.inf, False, 0)])
def test_a_margin(value, bound, more, margin):
    check = checks.Check("speed", None, more, checks.STEADY)
    assert checks.Verdict(check, value, None, 0, bound, 1).margin == pytest.approx(margin)


def test_any_stretch_of_a_rate_file_or_a_log_is_drawn_but_none_that_is_empty(tmp_path):
    """The rate file carries 12 Mb/s for 20 s, nothing for 60 s, and then for 20 s again."""
    (tmp_path / "bus.up").write_text("".join(f"{ms}\n" for ms in range(1, 100_001)
                                             if not 20_000 < ms <= 80_000))
    (tmp_path / "train.csv").write_text("seconds,mbps\n" + "".join(
        f"{second},{4 + second % 3}\n" for second in range(60)))
    own = space.load(space.SHIPPED, tmp_path)
    played = [as_scenario(Situation(own, point)).jobs[0].case.links[0].forward.replay
              for point in drawn(200, within=own) if point["link"] == "recorded"]
    assert {each.wanted.name for each in played} == {str(path) for path in tmp_path.iterdir()}
    assert len({each.wanted.start for each in played}) > 10
    assert own.library[str(tmp_path / "bus.up")].mean_rate == pytest.approx(12e6 * 0.4)
    assert "recorded" not in SHIPPED.choices("link")


def test_the_manuals_narrow_space_draws_only_what_it_names():
    source, *_ = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/search.md").read_text(), re.S)
    points = drawn(50, within=space.parse(source, replays.Library()))
    assert {(point["link"], point["queue"], point["company"], point["rate"])
            for point in points} == {("constant", "fifo", "none", 20e6)}
    assert all(0.01 <= point["rtt"] <= 0.08 for point in points)


def test_draw_paths_still_draws_the_shipped_paths():
    again = Scenario("mine", command.run(ROOT / "scripts/draw-paths", "2026"))
    shipped, = catalogue.find(["modern-drawn-paths"])
    assert [job.table for job in again.jobs] == [job.table for job in shipped.jobs]
    assert len(again.expectations) == 2 * 30


@pytest.mark.parametrize("old, new, words", [
    ("format = 1", "format = 2", "reads spaces up to 1; upgrade"),
    ("[trouble]", "[troubles]", "troubles: unknown key; did you mean 'trouble'"),
    ("wifi =", "wiif =", "link.wiif: unknown key; did you mean 'wifi'"),
    ('["2mbit", "50mbit"]', '["50mbit", "2mbit"]', "path.rate: each number .* must be above"),
    ('["2mbit", "50mbit"]', "[]", "path.rate: is empty"),
    ('["2mbit", "50mbit"]', "[2, 50]", "path.rate: "),
    ('chance = "30%"', 'chance = "130%"', "hosts.ecn.chance: "),
    ("flows = [2, 32]", "flows = [1, 32]", "company.own.flows: .* from 2 to 200"),
    (", factor = [0.25, 2]", "", "link.stepping.factor: missing"),
    ("[1, 3, 5]", "[3, 1]", "runs.repeats: give numbers of runs that rise"),
])
def test_a_mistake_in_a_space_is_named(tmp_path, old, new, words):
    (path := tmp_path / "mine.toml").write_text(SOURCE.replace(old, new))
    with pytest.raises(LabError, match=f"mine.toml: .*{words}"):
        space.load(path)

# SPDX-License-Identifier: GPL-2.0-only
"""Which scenarios a grade is made of, and its table, from made-up samples."""
import pytest

from tools.made_up import fill
from vegastools import LabError
from vegastools.lab import reporting
from vegastools.scenario import catalogue, criteria, grading
from vegastools.scenario.loader import Scenario


def graded(short, only=None, recordings=None):
    return {grading.original(each.name): each
            for each in grading.scenarios(["mine:a=1", "bbr"], short, only, recordings, None)}


@pytest.fixture(scope="module")
def whole():
    return graded(False)


def targets(scenario, algorithm):
    return sorted((row.name, row.measure.metric, row.bounds, row.measure.start, row.measure.end,
                   [label for label in row.points[0].values() if label != algorithm])
                  for row in scenario.expectations
                  if row.points[0].get("algorithm", algorithm) == algorithm
                  and row.measure.metric not in grading.OURS_ALONE and len(row.points) == 1
                  and row.name not in scenario.controls()
                  and all(rival[0]["algorithm"] in grading.PEERS for rival in row.versus))


def test_any_algorithm_is_held_to_all_that_modern_vegas_is(whole):
    held = [each for each in catalogue.find(["everyday", "internet", "modern", "safety", "field",
                                             "workloads"])
            if not each.name.startswith(("modern-without-", "rovegas-"))
            and targets(each, grading.MODEL)]
    assert {each.name for each in held} == set(whole)
    for each in held:
        assert targets(whole[each.name], "mine:a=1") == targets(each, grading.MODEL), each.name
        assert not any(row.known for row in whole[each.name].expectations)


def test_every_target_counts_for_a_criterion(whole):
    tests = [test for criterion in criteria.read().values() for test in criterion.tests]
    for name, scenario in whole.items():
        assert {flow.algorithm for job in scenario.jobs for flow in job.case.flows} <= {
            "mine", "cubic", "bbr", "reno"}
        for row in scenario.expectations:
            assert any(test.covers(name, row.points[0]) for test in tests), (name, row.label)


def test_the_short_form_reaches_each_of_the_rfcs_criteria_that_the_whole_does():
    short = graded(True)
    for criterion in criteria.read().values():
        rows = [row for name, scenario in short.items() for row in scenario.expectations
                if any(test.covers(name, row.points[0]) for test in criterion.tests)]
        assert bool(rows) == (bool(criterion.tests) and criterion.name != "cpu"), criterion.name
    assert {job.seed for scenario in short.values() for job in scenario.jobs} == {1}
    assert graded(True, ["bufferbloat"])["deep-buffer"].source == short["deep-buffer"].source
    with pytest.raises(LabError, match="no scenario of the short form tests cpu"):
        graded(True, ["cpu"])


def test_recordings_join_the_wireless_paths(tmp_path):
    (tmp_path / "a.down").write_text("1")
    (tmp_path / "a.credit").write_text("Recorded by us.")
    scenario = graded(False, ["wireless"], tmp_path)["recorded-a-down"]
    assert len(scenario.jobs) == 3 * 3 and scenario.notes.endswith("Recorded by us.")


def test_the_table_counts_each_algorithms_misses(store, tmp_path):
    # Reno fills the 2 Mb/s. The others carry 1, with 1514 bytes for each 1448. All resend 1%.
    model, = grading.scenarios(["reno"], True, ["loss"], None, None)
    fill(store, Scenario(model.name, model.source.replace('"10mbit"', '"2mbit"')))
    reporting.report(store, False, tmp_path / "page.md")
    text = (tmp_path / "page.md").read_text()
    assert "| Protection against high packet loss | met | missed 1 of 2 | missed 1 of 2 |" in text
    assert "| at least 0.9 | 1 | 0.523, missed | 0.523, missed |" in text
    assert "short form" in text and "Not tested: Protection against congestion collapse;" in text

# SPDX-License-Identifier: GPL-2.0-only
"""Rows with no bound, rows' titles, and the work that many rows take."""
import itertools
import json
import re
import sys

import pytest

from tools.made_up import SETUP, fill, raw
from vegastools import LabError
from vegastools.lab import reporting, runner
from vegastools.report import changes, grades, tables
from vegastools.results.record import Record
from vegastools.results.summary import Results
from vegastools.scenario import grading, toml_text
from vegastools.scenario.loader import Scenario

TWO_FLOWS = {"duration": "2s", "link": [{"rate": "2mbit", "rtt": "40ms", "reverse.rate": "1mbit"},
                                        {"rate": "3mbit"}],
             "flow": [{"name": "a", "algorithm": "$algorithm"}, {"name": "b", "algorithm": "bbr"}],
             "sweep": {"algorithm": ["cubic", "reno", "vegas"]}}


def scenario(*rows, **top):
    return Scenario("mine", toml_text.compose({"": TWO_FLOWS | top | {"expect": [
        {"metric": "drops", "where.algorithm": "reno", "min": 1} | row for row in rows]}}))


def titles(*rows, **top):
    return [row.title for row in scenario(*rows, **top).expectations]


def test_a_row_with_no_bound_is_shown_and_not_judged(store, source, tmp_path, capsys):
    fill(store, source.replace("0.7", "0.1") + '[[expect]]\nmetric = "goodput"\ntitle = "Gain"\n'
         'where.algorithm = "reno"\nversus.algorithm = "gallop_vegas"\n'
         '[[expect]]\nmetric = "fill_time"\nwhere.algorithm = "reno"\nto = "0.2s"\n')
    assert runner.passed(reporting.report(store, True, tmp_path / "page.md"))
    for text in (capsys.readouterr().out, (tmp_path / "page.md").read_text(),
                 (store.folder / "index.html").read_text()):
        assert re.search(r"Gain\W+(td><td>)?2× \(2 Mb/s against 1 Mb/s\)", text)
        assert re.search(r"Verdicts: 2 pass[.\n]", text)
    stored = json.loads(store.index.read_text())["scenarios"][0]
    assert [(row["title"], row["value"]) for row in stored["figures"]] == [
        ("Gain", 2), ("fill_time", None)]


def test_a_row_with_no_bound_leaves_a_grade_as_it_was(store):
    model, = grading.scenarios(["reno"], True, ["loss"], None, None)
    data = toml_text.parse(model.source)
    data["expect"].append({"metric": "goodput"})
    more = fill(store, Scenario(model.name, toml_text.compose({"": data})))
    plain = grades.Grade([Results(model, more.cases, [])])
    assert len(more.summary["figures"]) == 3
    assert (grades.Grade([more]).table(), grades.Grade([more]).targets()) == (
        plain.table(), plain.targets())


def test_a_row_with_no_bound_is_no_control(source):
    with pytest.raises(LabError, match="no other expectation with a bound has the title 'goodput'"):
        Scenario("mine", source + 'why = "x"\ncontrol = "goodput"\ndiffers.min = 0.1\n'
                                  '[[expect]]\nmetric = "goodput"')


@pytest.mark.parametrize("one, other, expected", [
    ({"flows": "a"}, {"flows": "b"}, ["drops: flow a", "drops: flow b"]),
    ({}, {"flows": ["b", "a"]}, ["drops: all flows", "drops: flows a + b"]),
    ({"to": "1s"}, {"from": "1s"}, ["drops: to 1 s", "drops: from 1 s"]),
    ({"from": "1001ms"}, {"from": "1002ms"}, ["drops: from 1.001 s", "drops: from 1.002 s"]),
    ({}, {"link": 2}, ["drops: the bottleneck", "drops: link 2"]),
    ({"link": 1}, {"link": 1, "direction": "reverse"},
     ["drops: link 1", "drops: link 1 in reverse"]),
    ({}, {"versus.algorithm": "cubic"}, ["drops", "drops: against cubic"]),
    ({}, {"where.algorithm": "cubic"}, ["drops: algorithm = reno", "drops: algorithm = cubic"]),
    ({}, {"where.algorithm": ["cubic", "reno"], "average": "algorithm"},
     ["drops: algorithm = reno", "drops: mean over algorithm = cubic, reno"]),
    ({"title": "A"}, {"title": "A", "metric": "queue_peak"}, ["A: drops", "A: queue_peak"]),
    ({"title": "A", "flows": "a"}, {"title": "B", "flows": "b"}, ["A", "B"]),
    ({"min": 1}, {"min": 2}, ["drops", "drops"]),
])
def test_rows_are_told_apart_by_what_they_differ_in(one, other, expected):
    assert titles(one, other) == expected


def test_every_mix_of_keys_has_a_title_of_its_own():
    choices = {"flows": ["a", "b", None], "from": ["0.5s", None], "to": ["1s", None],
               "link": [1, 2, None], "versus.algorithm": ["cubic", ["cubic", "vegas"], None],
               "where.algorithm": ["reno", "vegas", ["reno", "vegas"]]}
    found = titles(*({key: value for key, value in zip(choices, mix) if value}
                     for mix in itertools.product(*choices.values())))
    assert len(set(found)) == len(found) == 3 * 2 * 2 * 3 * 3 * 4


def test_two_folders_pair_only_rows_that_measure_the_same():
    before, after = (Results(scenario(*({"flows": name} for name in names)), [], [])
                     for names in ("a", "ba"))
    assert changes.Pair(before, after).verdicts()[1:] == [
        ["drops: flow a", "at least 1", "–, not run", "–, not run"],
        ["drops: flow b", "at least 1", "–", "–, not run"]]


def test_targets_for_two_times_have_a_spread_each(store, source):
    source = source.replace("= 20", '= "$n"').replace('"reno"]', '"reno"]\nn = [1, 2, 3, 4, 5]')
    results = fill(store, source + '[[expect]]\nmetric = "utilisation"\nmin = 0.7\nfrom = "1s"')
    assert [row[:3:2] for row in tables.spreads(results.summary)[1:]] == [
        ["utilisation: the whole run", "5 of 10"], ["utilisation: from 1 s", "5 of 10"]]


def steps(work):
    """The lines of Python that it runs."""
    count = 0

    def trace(*_):
        nonlocal count
        count += 1
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    finally:
        sys.settrace(before)
    return count


@pytest.mark.parametrize("rows", [
    lambda size: [{}] * 3,
    lambda size: [{"where.n": n, "title": f"row {n}"} for n in range(1, size + 1)],
    lambda size: [{"average": "n"}, {"versus.n": 1}],
    lambda size: [{"differs": [{"where.n": n, "max": 1} for n in range(1, size + 1)]}],
], ids=["all cases", "a table for each", "means and ratios", "a difference for each"])
def test_the_work_grows_no_faster_than_the_cases(store, source, rows, monkeypatch):
    record = Record(store.save(Scenario("mine", source).jobs[0], SETUP, raw()))
    # Each case's own figures take the same work, so much that it would hide the rest.
    monkeypatch.setattr(Results, "_case", staticmethod(lambda job, record: {}))

    def work(size):
        text = toml_text.compose({"": {
            "duration": "2s", "link": {"rate": "2mbit", "buffer": "$n"}, "flow.algorithm": "reno",
            "sweep.n": list(range(1, size + 1)),
            "expect": [{"metric": "resent", "min": 9} | row for row in rows(size)]}})
        loaded = Scenario("mine", text)
        return (steps(lambda: Scenario("mine", text)),
                steps(lambda: Results(loaded, [(job, record) for job in loaded.jobs], [])))

    for few, many in zip(work(20), work(160)):
        assert many <= 8.1 * few

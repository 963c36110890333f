# SPDX-License-Identifier: GPL-2.0-only
"""A known miss is no pass, in the lab's output or in the tests'. Gallop carries 1 Mb/s here."""
import json
import os
import re
import subprocess
import sys

import pytest

import misses
from tools.made_up import fill
from vegastools import ROOT
from vegastools.lab import reporting, runner
from vegastools.scenario import catalogue, known_misses, loader
from vegastools.scenario.loader import Scenario

ROWS = "".join(f"""
[[expect]]
title = "{title}"
metric = "goodput"
where.algorithm = "gallop_vegas"
{target}
differs = {{ min = "0.9mbit", max = "1.1mbit" }}
""" for title, target in (("Ours", 'min = "2mbit"'), ("Theirs", 'published = "2mbit"')))


@pytest.fixture
def missing(source):
    return source.replace("0.7", "0.1") + ROWS


def test_a_row_in_its_band_is_counted_and_printed_as_a_miss(store, missing, tmp_path, capsys):
    fill(store, missing)
    assert runner.passed(reporting.report(store, True, tmp_path / "page.md"))
    for text in (capsys.readouterr().out, (tmp_path / "page.md").read_text(),
                 (store.folder / "index.html").read_text()):
        assert "Verdicts: 2 pass, 2 missed" in text
        assert re.findall(r"(Ours|Theirs).*\bmissed\b", text) == ["Ours", "Theirs"]
    rows = json.loads(store.index.read_text())["scenarios"][0]["verdicts"]
    assert [(row["verdict"], row["met"]) for row in rows[1:]] == [
        ("pass", True), ("missed", False), ("differs", False)]


def test_the_misses_of_several_scenarios_are_listed_last(store, missing, source, capsys):
    fill(store, missing)
    fill(store, Scenario("other", source.replace("0.7", "0.1")))
    reporting.report(store, False)
    last = capsys.readouterr().out.partition("These rows did not pass")[2]
    assert re.findall(r"^(\w+) +(\w+) .* missed$", last, re.M) == [("mine", "Ours"),
                                                                   ("mine", "Theirs")]


@pytest.mark.parametrize("workers", [[], ["--numprocesses=1"]], ids=["alone", "xdist"])
def test_the_tests_count_a_miss_apart_and_fail_on_worse(tmp_path, workers):
    (tmp_path / "test_it.py").write_text("""
import pytest
@pytest.mark.parametrize("verdict", ["pass", "differs", "missed", "fail"])
def test_it(hold_to_targets, verdict):
    hold_to_targets({"name": "s", "verdicts": [{"title": verdict, "verdict": verdict,
                     "met": verdict == "pass", "measured": "1", "wanted": "at least 2"}]})""")
    said = subprocess.run([sys.executable, "-m", "pytest", "-q", "-p", "misses", *workers],
                          cwd=tmp_path, text=True, capture_output=True,
                          env=os.environ | {"PYTHONPATH": f"{ROOT}/tests:{ROOT}/scripts"}).stdout
    assert re.findall(r"^MISSED s: (\w+): 1, and the target is at least 2$", said, re.M) == [
        "differs", "missed"]
    assert "1 failed, 1 passed, 2 missed" in said and said.endswith("\n1 passed, 1 failed\n")


def test_each_shipped_band_lies_beyond_its_target(record_property):
    rows = [(path.stem, row) for paths in catalogue.shipped().values() for path in paths
            for row in loader.load(path).expectations]
    known = [(name, row) for name, row in rows if row.known]
    assert [(name, row.title) for name, row in known
            if row.bounds[0] <= row.known.bounds[0] and row.known.bounds[1] <= row.bounds[1]] == []
    record_property(misses.DECLARED, (len(known), len(rows)))


def test_a_recorded_links_miss_is_that_of_one_replay():
    targets = [{"metric": "capacity_used"}, {"metric": "queueing_p95"}]
    used, queueing, control = known_misses.added_to(targets, "starlink", "down", "60s")
    assert used == targets[0] and queueing["differs"][0]["control"] == control["title"]
    for other in (("starlink", "up", "60s"), ("starlink", "down", None), ("mine", "down", "60s")):
        assert known_misses.added_to(targets, *other) == targets

# SPDX-License-Identifier: GPL-2.0-only
"""The commands survey and hunt, in real guests, on a module with two planted faults."""
import json
import shutil
import tomllib
from pathlib import Path

import pytest

PLANTED = Path(__file__).with_name("planted") / "tcp_planted.c"
# Slow and short, to be cheap. Of its four settings, fq has no part in a fault.
SPACE = """\
format = 1
[path]
rate = "2mbit"
rtt = ["20ms", "100ms", "130ms"]
buffer = "2x"
[hosts]
ecn = { chance = "50%" }
small_window = { chance = "50%", size = "256kB" }
no_timestamps = { chance = "50%" }
fq = { chance = "50%" }
[runs]
packets = 100
repeats = [1]
"""


@pytest.fixture
def flags(tmp_path):
    shutil.copy(PLANTED, tmp_path)
    (tmp_path / "space.toml").write_text(SPACE)
    return ["planted", "--module", tmp_path / PLANTED.name, "--space", tmp_path / "space.toml",
            "--out", tmp_path / "out"]


@pytest.mark.slow
def test_a_hunt_finds_both_faults_and_shrinks_each_to_its_conditions(vegaslab, flags, tmp_path):
    done = vegaslab("hunt", *flags, "--count", "10", "--seed", "3", status=1)
    finds = {tuple(sorted(found["hosts"])): (path, found) for path in tmp_path.glob("out/finds/*")
             if (found := tomllib.loads(path.read_text()))}
    assert sorted(finds) == [("ecn",), ("receive_buffer", "timestamps")]
    assert finds["ecn",][1]["link"]["rtt"] in ("100ms", "110ms", "120ms", "130ms")
    path, found = finds["receive_buffer", "timestamps"]
    assert found["link"]["rtt"] == "40ms"
    assert found["notes"] in done.stdout and found["notes"].startswith(
        "With a receive buffer of 256 kB and no timestamps, planted's goodput is")
    again = vegaslab("run", path, "--module", PLANTED, "--out", tmp_path / "again", "--no-page",
                     status=1)
    assert "Verdicts: 1 fail" in again.stdout


@pytest.mark.slow
def test_a_survey_keeps_its_peers_runs_when_the_module_changes(vegaslab, flags, tmp_path):
    def speed():
        situation, = json.loads((tmp_path / "out/survey.json").read_text())["situations"]
        return situation["verdicts"]["planted"][0]["margin"]

    flags += ["--count", "1"]
    (tmp_path / "space.toml").write_text(SPACE.replace("50%", "100%"))
    assert "Cases run: 3. Kept from before: 0." in vegaslab("survey", *flags).stderr
    assert speed() < 0 and "0 of 1" in (tmp_path / "out/survey.html").read_text()
    (tmp_path / PLANTED.name).write_text(PLANTED.read_text().replace("\t50000", "\t5000000"))
    assert "other source for your module" in vegaslab("survey", *flags, status=2).stderr
    assert "Cases run: 1. Kept from before: 2." in vegaslab(
        "survey", *flags, "--overwrite", "--sshlogin", ":", "--no-page").stderr
    assert speed() > 0

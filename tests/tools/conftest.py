# SPDX-License-Identifier: GPL-2.0-only
import subprocess

import pytest

from vegastools import ROOT
from vegastools.results.store import Store

SCENARIO = """\
title = "Two algorithms"
duration = "2s"

[link]
rate = "2mbit"
rtt = "40ms"
buffer = 20

[flow]
algorithm = "$algorithm"

[sweep]
algorithm = ["gallop_vegas", "reno"]

[[expect]]
metric = "utilisation"
min = 0.7
"""


@pytest.fixture
def source():
    return SCENARIO


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "out")


@pytest.fixture(scope="session")
def vegaslab():
    def run(*arguments, status=0, **options):
        done = subprocess.run([ROOT / "scripts/vegaslab", *arguments], capture_output=True,
                              text=True, **options)
        assert done.returncode == status, done.stdout + done.stderr
        return done
    return run

# SPDX-License-Identifier: GPL-2.0-only
"""Builds the cmocka programs beside this file, and runs each."""
import re
import subprocess

import pytest

from vegastools import ROOT
from vegastools.common import algorithms, command

import parameter_ranges


@pytest.fixture(scope="module")
def programs():
    command.run("make", "-j2", "-C", ROOT / "tests/unit", "programs")
    return ROOT / "build/unit"


@pytest.mark.parametrize("algorithm", algorithms.OURS)
def test_module(programs, algorithm):
    done = subprocess.run([programs / f"test_{algorithm}"], env={"CMOCKA_MESSAGE_OUTPUT": "TAP"},
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    others, passed = re.subn(r"^ok .*\n", "", done.stdout, flags=re.M)
    assert done.returncode == 0 and passed and f"1..{passed}\n" in others, others


def test_the_tools_have_the_ranges_that_the_modules_have(programs):
    assert algorithms.RANGES.read_text() == parameter_ranges.text(programs), "run 'make parameters'"

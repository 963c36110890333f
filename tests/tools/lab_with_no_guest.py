# SPDX-License-Identifier: GPL-2.0-only
"""A stand-in for scripts/vegaslab. It is the lab, but for the guest, whose raw data is made up.

The file that CASES_LOG names gets a line for each case. With CASES_LEFT, the guest stops after
so many, in the way that STOP says.
"""
import os
import sys

from tools import made_up
from vegastools.lab import cli
from vegastools.lab.platform import Platform
from vegastools.machine.roster import Roster


def run(self, work, workers):
    for number, (table, *_) in enumerate(work):
        if number >= int(os.environ.get("CASES_LEFT", len(work))):
            if os.environ["STOP"] == "interrupt":
                raise KeyboardInterrupt
            yield number, "the guest crashed"
            continue
        with open(os.environ["CASES_LOG"], "a") as log:
            print(algorithm := table["flow"]["algorithm"], file=log)
        yield number, made_up.raw(2 if algorithm == "reno" else 1)


def main():
    Platform.setup = lambda self: made_up.SETUP
    Platform.roster = lambda self, *_: Roster([])
    Platform.run = run
    sys.exit(cli.main())

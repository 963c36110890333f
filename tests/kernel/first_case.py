# SPDX-License-Identifier: GPL-2.0-only
"""For tests/tools/test_hosts.py. It runs inside a guest that has run nothing else."""
from pathlib import Path

from vegastools.run.experiment import Experiment
from vegastools.scenario.case_reader import parse_case


def _modules():
    return {line.split()[0] for line in Path("/proc/modules").read_text().splitlines()}


def modules_loaded_late(table):
    class Watched(Experiment):
        def _play(self, *arguments):
            before = _modules()
            super()._play(*arguments)
            self.late = sorted(_modules() - before)

    with Watched(parse_case(table), 1) as experiment:
        experiment.run(False, [])
    return experiment.late

# SPDX-License-Identifier: GPL-2.0-only
"""compare_commits.py passes a module that is the same, and shows where another differs."""
import subprocess
import sys

import pytest

from vegastools import ROOT
from vegastools.common import module_source

KEPT = ("tcp_classic_vegas.c", "tcp_quick_vegas.c")


@pytest.mark.slow
def test_one_changed_step_is_found_in_its_module_alone(tmp_path):
    for tree in (tmp_path / "old one", tmp_path / "new"):
        module_source.copy_to(tree)
        for path in tree.glob("tcp_*.c"):
            if path.name not in KEPT:
                path.unlink()
    changed = tmp_path / "new/tcp_quick_vegas.c"
    changed.write_text(changed.read_text().replace("r->window / 2", "r->window / 3"))
    done = subprocess.run([sys.executable, ROOT / "tests/unit/compare_commits.py", "./old one",
                           "./new", "--scripts=20", "--links=2"], cwd=tmp_path, text=True,
                          stdout=subprocess.PIPE)
    _, classic, quick, scripts, links = done.stdout.splitlines()
    assert done.returncode == 1 and classic.endswith(" same") and quick.endswith(" differ")
    assert " became " in scripts and " became " in links

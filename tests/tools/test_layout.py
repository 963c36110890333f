# SPDX-License-Identifier: GPL-2.0-only
"""The package's folders import in one direction only."""
import ast
import importlib.util

import pytest

from vegastools import ROOT

PACKAGE = ROOT / "scripts/vegastools"
STAGES = ["common", "scenario", "run", "machine", "results", "report", "lab"]
ALLOWED = {stage: STAGES[:number + 1] for number, stage in enumerate(STAGES)} | {
    "ctl": ["common", "ctl"]}
FOLDERS = sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))


def imported_by(folder):
    for path in (PACKAGE / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name("." * node.level + (node.module or ""),
                                                     f"vegastools.{folder}")
                yield from (f"{module}.{alias.name}".split(".") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_what_lies_below_it(folder):
    used = {name[1] for name in imported_by(folder) if name[0] == "vegastools"} & set(FOLDERS)
    assert used and used <= set(ALLOWED[folder])

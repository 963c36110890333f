# SPDX-License-Identifier: GPL-2.0-only
"""Situations in which a survey or a hunt found modern_vegas wanting.

One that is mended must stay so. One that is not has a known miss, so it must get no worse.
"""
from pathlib import Path

import pytest

from vegastools.results.store import Store

FINDS = sorted(Path(__file__).with_name("finds").glob("*.toml"))


@pytest.mark.slow
@pytest.mark.parametrize("find", FINDS, ids=lambda path: path.stem)
def test_a_find_is_mended_or_no_worse(find, vegaslab, tmp_path, hold_to_targets):
    vegaslab("run", find, "--out", "out", "--no-page", cwd=tmp_path)
    hold_to_targets(Store(tmp_path / "out").load(find.stem).summary)

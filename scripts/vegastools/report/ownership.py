# SPDX-License-Identifier: GPL-2.0-only
"""Telling the pages and plots that the lab wrote from a user's files, which it never replaces."""
from pathlib import Path

from .. import LabError

# Each stands near the start of its kind of file.
PAGE_MARK = "<title>vegaslab results</title>"
MARKDOWN_MARK = "written by `vegaslab report --markdown`"
PLOT_MARK = "Software\0vegaslab"
START = 4096


def check(path: Path, mark: str) -> None:
    if not path.exists():
        return
    with open(path, "rb") as file:
        start = file.read(START)
    if start and mark.encode() not in start:
        raise LabError(f"{path}: was not written by vegaslab, so it is not replaced; move it away")

# SPDX-License-Identifier: GPL-2.0-only
"""Building vegas-replay."""
import hashlib
from pathlib import Path

from .. import ROOT
from ..common import command
from ..run.replayer import PROGRAM
from .cache import cached

SOURCE = ROOT / "scripts/replay/replay.c"


def built() -> Path:
    def fill(folder: Path) -> None:
        command.run("cc", "-O2", "-o", folder / PROGRAM, SOURCE, "-lm")

    digest = hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:12]
    return cached(f"replay-{digest}", f"Building {PROGRAM}", fill) / PROGRAM

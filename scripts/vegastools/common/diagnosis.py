# SPDX-License-Identifier: GPL-2.0-only
"""Asking scripts/build/diagnose, which the Makefile and the packages ask too."""
import subprocess

from .. import ROOT, LabError


def diagnose(*arguments: str) -> str:
    """From scripts/build/diagnose: the cause and the next step, or nothing."""
    done = subprocess.run([ROOT / "scripts/build/diagnose", *arguments], stdout=subprocess.PIPE,
                          text=True, errors="replace")
    if done.returncode and not done.stdout:
        raise LabError(f"diagnose {arguments[0]} failed with status {done.returncode}")
    return done.stdout.strip()

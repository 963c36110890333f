# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl boot, which loads a persistent choice of the BPF form, and what that needs."""
import re
import stat
from pathlib import Path

from .. import ROOT, LabError
from ..common import bpf
from . import records

PROGRAM = ROOT / "scripts/vegasctl"


def _only_root_can_change(path: Path) -> bool:
    status = path.stat()
    return not status.st_uid and bool(not status.st_mode & stat.S_IWOTH
                                      or status.st_mode & stat.S_ISVTX)


def check(name: str) -> None:
    """Root will run this program, and load that object, before most file systems are mounted."""
    if not records.DROP_IN.parent.parent.is_dir():
        raise LabError("keeping the BPF form across reboots needs systemd; without it, have the "
                       f"boot run 'vegasctl use {name} --bpf'")
    advice = "Install vegas-family-bpf, or move the source to a folder of root's in /usr/local."
    if not re.fullmatch(r"[\w./+-]+", str(PROGRAM), re.ASCII):
        raise LabError(f"the boot cannot run {PROGRAM}, whose path is not one plain word. {advice}")
    if ROOT.stat().st_dev not in {Path(early).stat().st_dev for early in ("/", "/usr")}:
        raise LabError(f"the boot needs {ROOT} before that is mounted. {advice}")
    if not (file := bpf.file_of(name)):
        raise LabError(f"the boot would find no tcp_{name}.bpf.o. {advice}")
    for path in (*PROGRAM.parents, *PROGRAM.parent.rglob("*"), file, *file.parents):
        if not _only_root_can_change(path):
            raise LabError(f"the boot would trust {path}, which others than root can change. "
                           f"{advice}")


def load() -> None:
    """The sysctl file then chooses it. Each restart of systemd-sysctl runs this too, and does not
    write a default that already has the right name. So a copy that is loaded must stay.
    """
    if (kept := records.read(records.PERSISTENT)) and kept.loader:
        if not bpf.is_loaded(kept.algorithm):
            bpf.register(kept.algorithm)
        bpf.write_parameters(kept.algorithm, kept.values())

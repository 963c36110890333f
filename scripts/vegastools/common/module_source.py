# SPDX-License-Identifier: GPL-2.0-only
"""The source files of the kernel modules, and of their BPF form."""
import hashlib
import re
import shutil
from pathlib import Path

from .. import ROOT

FOLDERS = ("core", "modern", "aqt")
MOVED_HEADERS = ROOT / "scripts/build/moved-headers.mk"


def moved_headers() -> list[str]:
    """The headers for which a build leaves a one-line stand-in at the top of the tree."""
    return re.findall(r"\w+\.h\b", MOVED_HEADERS.read_text())


def files() -> list[Path]:
    """The modules' source, without the files that kbuild leaves beside it."""
    stubs = moved_headers()
    return [ROOT / "Kbuild", ROOT / "VERSION", ROOT / "scripts/build/probe-headers",
            ROOT / "scripts/build/left-out", MOVED_HEADERS,
            *sorted(path for path in ROOT.glob("*.[ch]")
                    if not path.name.endswith(".mod.c") and path.name not in stubs),
            *(path for folder in FOLDERS for path in sorted(ROOT.glob(f"{folder}/*.h"))),
            ROOT / "bpf/Makefile", *sorted(ROOT.glob("bpf/**/*.[ch]"))]


def module_names() -> list[str]:
    return [path.stem for path in files() if re.fullmatch(r"(tcp|sch)_\w+\.c", path.name)]


def copy_to(folder: Path) -> None:
    for path in files():
        target = folder / path.relative_to(ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, target)


def digest() -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in files())).hexdigest()[:12]

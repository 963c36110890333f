# SPDX-License-Identifier: GPL-2.0-only
"""Running another release's programs from the folder that they were unpacked into.

A kernel's headers need the compiler and the build tools of their own release, and those need its
C library. A chroot would take root or user namespaces. So each program is replaced by a script,
which starts it through that release's dynamic loader.
"""
import glob
import os
import shlex
from pathlib import Path

from .. import LabError

LIBRARIES = ("lib/x86_64-linux-gnu", "usr/lib/x86_64-linux-gnu")
LOADER = "ld-linux-x86-64.so.2"
# An ELF program names its loader just after its headers.
ELF_MARK, HEADERS_SIZE = b"\x7fELF", 4096


def _is_program(path: Path) -> bool:
    if path.is_symlink() or ".so" in path.suffixes or not os.access(path, os.X_OK):
        return False
    with open(path, "rb") as file:
        start = file.read(HEADERS_SIZE)
    return start.startswith(ELF_MARK) and LOADER.encode() in start


def make_runnable(folder: Path) -> None:
    libraries = [folder / each for each in LIBRARIES]
    if not (loaders := [each / LOADER for each in libraries if (each / LOADER).exists()]):
        raise LabError(f"{folder}: the packages that were unpacked there have no {LOADER}")
    for path in [path for parent, _, names in os.walk(folder) for name in names
                 if _is_program(path := Path(parent, name))]:
        # gcc finds its parts by the folder that it lies in, and Debian's objtool and modpost by
        # adding to their own name.
        program = path.rename(path.with_name(f"{path.name}.elf"))
        for part in path.parent.glob(f"{glob.escape(path.name)}.real-*"):
            if part.suffix != ".elf":
                part.with_name(part.name.replace(path.name, program.name, 1)).symlink_to(part.name)
        start = (loaders[0], "--library-path", ":".join(map(str, libraries)), program)
        path.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, start))} "$@"\n')
        path.chmod(0o755)

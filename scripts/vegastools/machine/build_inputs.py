# SPDX-License-Identifier: GPL-2.0-only
"""All that goes into the build of a user's module, to tell whether an earlier one will do."""
import hashlib
import os
import re
import shutil
import time
from pathlib import Path

from . import cache
from .kernels import Kernel

RECIPE = re.compile(r"Kbuild.*|Makefile.*|.*\.mk")
# What kbuild, make and the compiler take from the environment
VARIABLE = re.compile(r"KBUILD_\w+|\w*FLAGS\w*|ARCH|CROSS_COMPILE|LLVM\w*|CC|LD|[CW]|CPATH"
                      r"|C_INCLUDE_PATH")
# A recipe that asks a program, or looks through a folder elsewhere, may get another answer each
# time. The usual questions for the kernel's release and the module's folder do not count.
UNFORESEEABLE = re.compile(r"\$[({](shell\s+(?!(uname -r|pwd)\s*[)}])|wildcard\s+/)|^\s*\w+\s*!=|`",
                           re.M)
COMMENT = re.compile(r"#.*")
ABSOLUTE_PATH = re.compile(r"(?<![\w)}./])/[^\s:;'\"()]+")
# In the .cmd file that kbuild leaves beside an object: each file that the compiler read
DEPENDENCY = re.compile(r"^(?:source_\S+ := |  )(\S+)(?: \\)?$", re.M)

Marks = dict[str, list[int]]


class BuildInputs:
    """Of a copy of the source, in which nothing is built yet."""

    def __init__(self, copy: Path, kernel: Kernel) -> None:
        self.copy, self.kernel, self.began = copy, kernel, time.time_ns()
        self.files = sorted(path for path in copy.rglob("*") if path.is_file())
        self.recipes = COMMENT.sub("", "\n".join(
            path.read_text(errors="replace") for path in self.files if RECIPE.fullmatch(path.name)))
        # The copy's own folder is given as PWD.
        named = set(re.findall(r"\w+", self.recipes)) - {"PWD"}
        self.environment = {name: value for name, value in sorted(os.environ.items())
                            if name in named or VARIABLE.fullmatch(name)}

    def digest(self) -> str:
        """Of what is known before building."""
        return cache.digest(self.kernel.identity(), self.environment, [
            (path.relative_to(self.copy), hashlib.sha256(path.read_bytes()).digest())
            for path in self.files])

    def outside(self) -> Marks | None:
        """After building: the files that were used from elsewhere, such as the kernel's headers and
        the compiler. None if the build cannot be trusted to come out the same.
        """
        names = set(ABSOLUTE_PATH.findall(" ".join((self.recipes, *self.environment.values()))))
        search = f"{self.kernel.tools}:" * bool(self.kernel.tools) + os.environ.get("PATH", "")
        for path in self.copy.rglob(".*.o.cmd"):
            text = path.read_text(errors="replace")
            names.update(DEPENDENCY.findall(text))
            names.update(filter(None, (shutil.which(program, path=search)
                                       for program in re.findall(r"\A\S+ := +(\S+)", text))))
        paths = (self.kernel.headers / name for name in sorted(names))
        marks = cache.marks(path for path in paths if not path.is_relative_to(self.copy))
        changed_meanwhile = any(mark[1] >= self.began for mark in marks.values() if mark)
        return None if changed_meanwhile or UNFORESEEABLE.search(self.recipes) else marks

    @staticmethod
    def unchanged(outside: Marks | None) -> bool:
        return outside is not None and cache.marks(map(Path, outside)) == outside

# SPDX-License-Identifier: GPL-2.0-only
"""A kernel's files, and building modules for it."""
import os
import re
from dataclasses import dataclass
from pathlib import Path

from .. import LabError
from ..common import command, module_source
from . import cache, cores

IN_TREE = "arch/x86/boot/bzImage"
# Fedora and Arch keep the image with its modules, as Debian does from 7.0 on.
IMAGES = (IN_TREE, "boot/vmlinuz-*", "vmlinuz-*", "vmlinuz", "lib/modules/*/vmlinuz*",
          "usr/lib/modules/*/vmlinuz*")


def numbers(release: str) -> list[int]:
    """To sort releases by."""
    return [*map(int, re.findall(r"\d+", release))]


def images_in(folder: Path) -> list[Path]:
    """From the first place that has any, since the others would hold copies."""
    for pattern in IMAGES:
        if found := {image.resolve() for image in folder.glob(pattern) if image.is_file()}:
            return sorted(found)
    return []


@dataclass(frozen=True)
class Kernel:
    release: str
    image: Path
    headers: Path
    # The folder that holds lib/modules
    root: Path
    # Of a kernel that the user gave, whose release does not tell one build from the next
    digest: str = ""
    # The folder of its own compiler, unless it takes the host's
    tools: Path | None = None
    # The image, decompressed, if QEMU can start it so
    elf: Path | None = None

    @property
    def series(self) -> str:
        return ".".join(map(str, numbers(self.release)[:2]))

    def identity(self) -> str:
        """Changes when the kernel is built, fetched or configured anew."""
        return cache.digest(self, cache.marks([self.image, *map(self.headers.joinpath, (
            ".config", "Makefile", "Module.symvers", "include/generated/autoconf.h"))]))

    def modules(self) -> set[str]:
        """Those that are built in count too."""
        folder = self.root / "lib/modules" / self.release
        return {name.replace("-", "_") for listing in ("modules.dep", "modules.builtin")
                for name in re.findall(r"([^/\s]+)\.ko", (folder / listing).read_text())}

    def _makefile(self) -> list[str]:
        """Debian's only includes another by its full path, which is wrong once it is moved."""
        if not (self.headers / "include/generated").is_dir():
            raise LabError(f"no headers for Linux {self.release} in {self.headers}, so no module "
                           "can be built for it; put them there, or name only its own algorithms")
        if found := re.fullmatch(r"(KBUILD_OUTPUT=.*\n)?include \S*/(\S+/Makefile)\s*",
                                 (self.headers / "Makefile").read_text()):
            if (beside := self.headers.resolve().parent / found[2]).exists():
                return ["-f", str(beside), *[f"KBUILD_OUTPUT={self.headers}"] * bool(found[1])]
        return []

    def run_make(self, *arguments: str | Path, cwd: Path | None = None) -> str:
        """With this kernel's compiler. Returns all that the build said."""
        env = {"PATH": f"{self.tools}:{os.environ.get('PATH', os.defpath)}"} if self.tools else None
        return command.run("make", f"-j{cores.allowed()}", *arguments, cwd=cwd, merged=True,
                           env=env)

    def make(self, folder: Path, *options: str) -> str:
        """Builds a Kbuild folder in place."""
        if re.search(r"[\s:]", f"{folder}{self.headers}"):
            raise LabError(f"{folder}: kbuild cannot use a path with a space or a colon; set "
                           "XDG_CACHE_HOME to a folder without one, and keep the kernel in one")
        return self.run_make("-C", self.headers, *self._makefile(), f"M={folder}", *options,
                             "modules")

    def build(self, folder: Path, *options: str) -> str:
        """Our modules, in that folder."""
        module_source.copy_to(folder)
        return self.make(folder, *options)

    def our_modules(self) -> list[Path]:
        folder = cache.cached(f"modules-{self.release}{self.digest}-{module_source.digest()}",
                              f"Building the modules for Linux {self.release}", self.build)
        return sorted(folder.glob("*.ko"))


def running() -> Kernel:
    release = os.uname().release
    return Kernel(release, Path(f"/boot/vmlinuz-{release}"), Path(f"/lib/modules/{release}/build"),
                  Path("/"))

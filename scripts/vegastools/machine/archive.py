# SPDX-License-Identifier: GPL-2.0-only
"""Packages from the mirror of the host's apt. They are only unpacked, which needs no root."""
import os
import re
import tempfile
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Iterable, Iterator, Sequence

from .. import LabError
from ..common import command
from . import cores

KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
MIRROR_VARIABLE = "VEGASLAB_MIRROR"
# With nothing taken as installed, apt names all that a package needs.
OPTIONS = ("-oDir::State::status=/dev/null", "-oDir::Cache::pkgcache=",
           "-oDir::Cache::srcpkgcache=", "-oDebug::NoLocking=true")
# The host's proxy and credentials still hold. Its lists, pins and hooks do not.
PRIVATE_STATE = """\
#clear APT::Architectures;
#clear APT::Update;
#clear Acquire::IndexTargets::deb::DEP-11;
APT::Architecture "{architecture}";
APT::Architectures {{ "{architecture}"; }};
Acquire::Languages "none";
Dir::State "{folder}";
Dir::State::lists "{folder}/lists";
"""
OTHER_SOURCES = """\
APT::Default-Release "{suite}";
Dir::Etc::SourceList "{folder}/sources.list";
Dir::Etc::SourceParts "-";
Dir::Etc::Preferences "-";
Dir::Etc::PreferencesParts "-";
"""


def extract(packages: Iterable[Path], folder: Path) -> None:
    for package in packages:
        command.run("dpkg-deb", "--extract", package, folder,
                    env={"DPKG_DEB_THREADS_MAX": str(cores.allowed())})


class Archive:
    """By default, what the host's own lists hold."""

    def __init__(self, *options: str) -> None:
        self.options = (*OPTIONS, *options)

    def _ask(self, *arguments: str) -> str:
        try:
            return command.run("apt-cache", *self.options, *arguments)
        except LabError:
            return ""

    @cached_property
    def kernel_packages(self) -> set[str]:
        return set(self._ask("pkgnames", "linux-").split())

    def depends(self, package: str) -> list[str]:
        """Of a choice between packages, only the last is listed."""
        return re.findall(r"^  Depends: ([^<\s]+)", self._ask("depends", package), re.M)

    def unpack(self, packages: Sequence[str], folder: Path, with_depends: bool = False) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as name:
            action = ("install", "--download-only", "--yes", "--no-install-recommends",
                      f"-oDir::Cache::archives={name}") if with_depends else ("download",)
            try:
                command.run("apt-get", *self.options, *action, *packages, cwd=Path(name))
            except LabError as error:
                raise LabError(f"{error}; run 'apt-get update' as root, and try again") from None
            extract(sorted(Path(name).glob("*.deb")), folder)


def mirror() -> str:
    """Where the host gets Debian itself, as against its security updates."""
    if given := os.environ.get(MIRROR_VARIABLE):
        return given
    found = command.run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Origin: Debian",
                        "Label: Debian", "Identifier: Packages").split()
    if not found:
        raise LabError("this machine's apt has no list from a Debian mirror; on Debian, run "
                       f"'apt-get update' as root, and elsewhere name one in {MIRROR_VARIABLE}")
    return found[0]


@contextmanager
def other(suites: Sequence[str] = (), architecture: str = "amd64") -> Iterator[Archive]:
    """Other Debian suites, of which the last is preferred, or the host's for another architecture.
    Their lists are fetched afresh, and stay out of the host's apt.
    """
    with tempfile.TemporaryDirectory() as name:
        folder, settings = Path(name), PRIVATE_STATE.format(folder=name, architecture=architecture)
        (folder / "lists/partial").mkdir(parents=True)
        if suites:
            address = mirror()
            if not KEYRING.exists():
                raise LabError(f"{KEYRING} is missing; install debian-archive-keyring")
            (folder / "sources.list").write_text("".join(
                f"deb [signed-by={KEYRING}] {address} {suite} main\n" for suite in suites))
            settings += OTHER_SOURCES.format(folder=name, suite=suites[-1])
        (folder / "apt.conf").write_text(settings)
        archive = Archive(f"--config-file={folder}/apt.conf")
        try:
            command.run("apt-get", *archive.options, "-oAPT::Update::Error-Mode=any", "update")
        except LabError as error:
            raise LabError(f"apt cannot fetch the lists of {' and '.join(suites) or architecture}. "
                           f"If that has left your mirror, name another in {MIRROR_VARIABLE}.\n"
                           + str(error).partition(" update: ")[2]) from None
        yield archive

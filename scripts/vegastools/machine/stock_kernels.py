# SPDX-License-Identifier: GPL-2.0-only
"""The distributions' own kernels, unpacked into the cache with the tools that build for them."""
import hashlib
import re
from contextlib import contextmanager
from pathlib import Path
from typing import Container, Iterator, Sequence

from .. import LabError
from ..common import command
from . import archive, boot_image, cache, sysroot
from .archive import Archive
from .kernels import Kernel, images_in, numbers

# The series that are tested, with the Debian suites that have them where the host's apt does not
SUITES = {"5.10": ("bullseye",), "6.1": ("bookworm",), "6.12": ("trixie",),
          "7": ("trixie", "trixie-backports")}
SERIES = tuple(SUITES)
IS_SERIES = re.compile(r"\d+(\.\d+)?")
# Debian's name for the usual x86-64 kernel, and Ubuntu's
FLAVOURS = ("amd64", "generic")
# As in 6.1.0-59, 6.1.0-0.deb11.21 and 6.12.122+deb13. A meta-package has only two numbers.
VERSION = r"\d+\.\d+\.\d+(?:-\d[\w.]*|\+[\w+.]+)?"
# The sets of packages that make a bootable kernel: Debian's from 7.0 on, Ubuntu's, and Debian's
# before that. A new release is in the archive unsigned before it is signed.
PACKAGINGS = (("binary-{}", "modules-{}", "base-{}"),
              ("binary-unsigned-{}", "modules-{}", "base-{}"),
              ("image-{}", "modules-{}", "modules-extra-{}"), ("image-{}", "modules-{}"),
              ("image-{}",), ("image-{}-unsigned",))
ELF = "kernel.elf"
OS_RELEASE = Path("/etc/os-release")


def packages_of(release: str, known: Container[str]) -> list[str]:
    """Its image and its modules. Empty if some are missing."""
    is_split = f"linux-base-{release}" in known or f"linux-binary-{release}" in known
    for packaging in PACKAGINGS:
        names = [f"linux-{name.format(release)}" for name in packaging]
        # Beside a split kernel, linux-image is empty.
        if all(name in known for name in names) and is_split == ("base-{}" in packaging):
            return names
    return []


def newest(series: str, source: Archive, flavours: Sequence[str] = FLAVOURS) -> str | None:
    """The latest release that has both headers and an image.

    The meta-packages will not do. While a new release waits to be signed, they name one whose
    headers have left the archive.
    """
    known = source.kernel_packages
    pattern = rf"linux-headers-(?={re.escape(series)}\.)({VERSION}-(?:{'|'.join(flavours)}))"
    releases = [found[1] for name in known if (found := re.fullmatch(pattern, name))]
    whole = sorted((release for release in releases if packages_of(release, known)), key=numbers)
    return whole[-1] if whole else None


@contextmanager
def serving(series: str) -> Iterator[tuple[Archive, str]]:
    """The host's apt if that has the series, or else Debian's suite for it; and its release."""
    try:
        command.which("apt-get")
    except LabError:
        raise LabError(f"fetching Linux {series} needs apt; give --kernel the path of a kernel, or "
                       "leave it out for the installed one") from None
    if release := newest(series, host := Archive()):
        yield host, release
        return
    if suites := SUITES.get(series) or SUITES.get(series.partition(".")[0]):
        with archive.other(suites) as source:
            if release := newest(series, source):
                yield source, release
                return
    raise LabError(f"apt knows no Linux {series} with its headers; choose one of "
                   f"{', '.join(SERIES)}, or give a kernel's path")


def unpack_headers(release: str, folder: Path, source: Archive) -> Path:
    """Without the tools. Debian's Makefile names /usr/src, and is told where it lies instead."""
    package = f"linux-headers-{release}"
    source.unpack([package, *(name for name in source.depends(package)
                              if name.startswith("linux-headers-"))], folder)
    makefile = folder / "usr/src" / package / "Makefile"
    makefile.write_text(makefile.read_text().replace("/usr/src", f"{folder}/usr/src"))
    return makefile.parent


def _unpack_tools(headers: Path, folder: Path, source: Archive) -> None:
    """All that the headers need but a kernel. Ubuntu's do not ask for their compiler."""
    needed = [name for name in source.depends(headers.name)
              if not re.match(r"linux-(headers|image|base|binary|modules)", name)]
    compilers = re.findall(r"^CONFIG_GCC_VERSION=(\d+)\d{4}$", (headers / ".config").read_text(),
                           re.M)
    source.unpack([*needed, *(f"gcc-{major}" for major in compilers)], folder, with_depends=True)
    sysroot.make_runnable(folder)


def _describe(folder: Path) -> Kernel:
    headers = next(folder.glob("usr/src/*/.config")).parent
    release = headers.name.removeprefix("linux-headers-")
    root = folder if (folder / "lib/modules" / release / "kernel").exists() else folder / "usr"
    return Kernel(release, images_in(folder)[0], headers, root, tools=folder / "usr/bin",
                  elf=folder / ELF if (folder / ELF).exists() else None)


def stock(series: str) -> Kernel:
    def fill(folder: Path) -> None:
        with serving(series) as (source, release):
            _unpack_tools(unpack_headers(release, folder, source), folder, source)
            source.unpack(packages_of(release, source.kernel_packages), folder)
        kernel = _describe(folder)
        command.run("depmod", "--basedir", kernel.root, release)
        # Decompressing itself is a third of an emulated boot. PVH is the entry that skips that.
        if "\nCONFIG_PVH=y\n" in (kernel.headers / ".config").read_text():
            boot_image.decompress(kernel.image, folder / ELF)

    return _describe(cache.cached(f"stock-{series}", f"Fetching Linux {series}", fill))


def own_series() -> str | None:
    """That of the kernel which the host's apt installs by default. apt takes seconds to say."""
    system = hashlib.sha256(OS_RELEASE.read_bytes() if OS_RELEASE.exists() else b"").hexdigest()
    note = cache.folder() / f"series-{system[:12]}"
    if note.exists() and (series := note.read_text()):
        return series
    for flavour in FLAVOURS:
        for name in Archive().depends(f"linux-image-{flavour}"):
            if found := re.match(r"linux-image-(\d+\.\d+)", name):
                note.write_text(found[1])
                return found[1]
    return None

# SPDX-License-Identifier: GPL-2.0-only
"""A kernel that the user gives by its path. Nothing is written beside it."""
import hashlib
import re
from pathlib import Path
from typing import Iterable

from .. import LabError
from ..common import command
from . import archive, boot_image
from .cache import cached
from .kernels import IN_TREE, Kernel, images_in
from .stock_kernels import SERIES

# The packages that one kernel may be split into
PARTS = ("linux-base-", "linux-binary-", "linux-image-", "linux-modules-")
MODULE = re.compile(r".*\.ko(\.(gz|xz|zst))?")
# Without these the guest cannot be spoken to, or run the simplest case.
NEEDED = {"virtio_pci": "VIRTIO_PCI", "virtio_console": "VIRTIO_CONSOLE", "veth": "VETH",
          "sch_netem": "NET_SCH_NETEM", "tcp_diag": "INET_DIAG"}


def _digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def _field(package: Path, name: str) -> str:
    return command.run("dpkg-deb", "--field", package, name).strip()


def _with_its_parts(package: Path) -> list[Path]:
    """And the headers and build tools, if they lie beside it too and have its version."""
    def version(path: Path) -> list[str]:
        return path.name.split("_")[1:2]

    beside = {path.name.split("_")[0]: path for path in sorted(package.parent.glob("linux-*.deb"))
              if version(path) == version(package)}
    release = re.sub(r"^\D*|-unsigned$", "", _field(package, "Package"))
    needed = [name for name in re.findall(r"linux-[^\s,|]+", _field(package, "Depends"))
              if name.startswith(PARTS) and name.endswith(release)]
    if missing := [name for name in needed if name not in beside]:
        raise LabError("holds only part of the kernel; put the rest beside it, as with "
                       f"'apt-get download {' '.join(missing)}'")
    return list(dict.fromkeys((package, *(
        path for name, path in beside.items()
        if name.startswith(("linux-headers-", "linux-kbuild-"))
        or (name.startswith(PARTS) and name.endswith(release))))))


def _unpacked(package: Path) -> Path:
    packages = _with_its_parts(package)
    return cached(f"package-{_digest(packages)}", f"Unpacking {package.name}",
                  lambda folder: archive.extract(packages, folder))


def _image(path: Path) -> Path:
    if not path.is_dir():
        return path
    if len(found := images_in(path)) != 1:
        raise LabError(f"holds {len(found)} kernels, as {IN_TREE}, boot/vmlinuz-* or "
                       "lib/modules/*/vmlinuz; name the image itself")
    return found[0]


def _modules_and_headers(image: Path, release: str) -> tuple[Path, Path]:
    if image.match(IN_TREE):
        places = [(image.parents[3], image.parents[3])]
    else:
        places = [(root / lib / "modules" / release, root / f"usr/src/linux-headers-{release}")
                  for root in (image.parent.parent, image.parent, Path("/"))
                  for lib in ("lib", "usr/lib")]
        if image.parent.name == release:
            places.insert(0, (image.parent, image.parent / "build"))
    for modules, headers in places:
        if (modules / "modules.builtin").exists():
            return modules, headers if headers.exists() else modules / "build"
    raise LabError(f"the modules of Linux {release} are not in {places[0][0]}; build or unpack "
                   "them there")


def _find(path: Path) -> Kernel:
    def fill(folder: Path) -> None:
        """Links to the modules, which may have no index, or lie among their source."""
        staged = folder / "lib/modules" / release
        staged.mkdir(parents=True)
        for each in (*modules, *home.glob("modules.builtin"), *home.glob("modules.order"),
                     *home.glob("modules.builtin.modinfo")):
            link = staged / each.relative_to(home)
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(each)
        command.run("depmod", "--basedir", folder, release)

    if not path.exists():
        raise LabError(f"is neither a path nor a series such as {', '.join(SERIES)}")
    image = _image(_unpacked(path) if path.suffix == ".deb" else path)
    release = boot_image.release(image)
    home, headers = _modules_and_headers(image, release)
    modules = sorted(each for each in home.rglob("*.ko*") if MODULE.fullmatch(each.name))
    digest = _digest([image, *(each for each in modules if each.name.startswith(("tcp_", "sch_")))])
    index = hashlib.sha256(repr([home, *modules]).encode(errors="replace")).hexdigest()[:6]
    kernel = Kernel(release, image, headers,
                    cached(f"kernel-{digest}-{index}", f"Indexing Linux {release}", fill), digest)
    if missing := sorted(NEEDED.keys() - kernel.modules()):
        raise LabError("the lab needs a kernel with "
                       + ", ".join(f"CONFIG_{NEEDED[name]}" for name in missing))
    return kernel


def find(path: Path) -> Kernel:
    """From a built source tree, an image, a package, or a folder that one was unpacked into."""
    try:
        return _find(path.resolve())
    except LabError as error:
        raise LabError(f"--kernel: {path}: {error}") from None

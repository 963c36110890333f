# SPDX-License-Identifier: GPL-2.0-only
"""What --kernel names, and which kernel a guest boots without it."""
import os
import shutil
from pathlib import Path

from .. import LabError
from . import given_kernel, stock_kernels
from .kernels import Kernel, images_in, numbers

FOR_OTHER_MACHINES = "6.1"


def installed(root: Path = Path("/")) -> Path:
    """The image of the running kernel, or else of the newest, that has its headers too."""
    found = {}
    for folder in (*root.glob("lib/modules/*"), *root.glob("usr/lib/modules/*")):
        for image in (root / f"boot/vmlinuz-{folder.name}", folder / "vmlinuz"):
            if os.access(image, os.R_OK) and (folder / "build/include/generated").is_dir():
                found[folder.name] = image
    if not found:
        advice = ("run 'apt-get update' as root" if shutil.which("apt-get") else
                  "'make setup' names the packages")
        raise LabError("the guest needs a kernel. apt offers none, and none is installed with a "
                       f"readable image and its headers; {advice}, or give --kernel one")
    return found.get(os.uname().release) or found[max(found, key=numbers)]


def default(elsewhere: bool = False) -> str:
    """Other machines cannot be expected to have the kernel that is installed on this one."""
    return stock_kernels.own_series() or (FOR_OTHER_MACHINES if elsewhere else str(installed()))


def is_series(choice: str) -> bool:
    """A folder that is called 7 counts only if it holds a kernel."""
    return bool(stock_kernels.IS_SERIES.fullmatch(choice)) and not (
        Path(choice).is_file() or images_in(Path(choice)))


def find(choice: str) -> Kernel:
    if (machine := os.uname().machine) != "x86_64":
        raise LabError(f"guests run this machine's own programs on x86-64, and it is {machine}; "
                       "use --native")
    return stock_kernels.stock(choice) if is_series(choice) else given_kernel.find(Path(choice))

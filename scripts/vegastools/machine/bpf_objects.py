# SPDX-License-Identifier: GPL-2.0-only
"""The BPF objects, built into the cache. One build serves every kernel."""
from pathlib import Path

from .. import LabError
from ..common import command, module_source
from . import cores
from .cache import cached


def build(folder: Path, *options: str) -> str:
    """Returns all that the build said."""
    module_source.copy_to(folder)
    return command.run("make", "-s", f"-j{cores.allowed()}", "-C", folder / "bpf", *options,
                       merged=True)


def built() -> Path:
    """Their folder."""
    def fill(folder: Path) -> None:
        try:
            build(folder)
        except LabError as error:
            raise LabError(f"{error}\nThe BPF form needs clang and libbpf-dev") from None

    folder = cached(f"bpf-{module_source.digest()}", "Building the BPF objects", fill)
    return folder / "build/bpf"

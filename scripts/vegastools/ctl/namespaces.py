# SPDX-License-Identifier: GPL-2.0-only
"""Network namespaces, each of which has a default algorithm of its own."""
from __future__ import annotations

from contextlib import ExitStack, suppress
from pathlib import Path

from ..common import command
from . import system

CLONE_NEWNET = 0x40000000
OWN = Path("/proc/thread-self/ns/net")
# Where ip-netns and Docker keep those that may have no process
NAMED = (Path("/run/netns"), Path("/run/docker/netns"))


def number(path: Path = OWN) -> int:
    return path.stat().st_ino


def is_the_machines() -> bool:
    """Whether this is the one that the boot configures. Only root can tell."""
    with suppress(PermissionError):
        return number() == number(Path("/proc/1/ns/net"))
    return True


def others() -> dict[int, Path]:
    """A path to each by its number: its name if it has one, or else a process's link."""
    found: dict[int, Path] = {}
    for path in (*(path for folder in NAMED for path in sorted(folder.glob("*"))),
                 *(process / "ns/net" for process in Path("/proc").glob("[0-9]*"))):
        with suppress(OSError):
            found.setdefault(number(path), path)
    found.pop(number(), None)
    return found


def default_in(path: Path) -> str | None:
    """None if it has gone, or may not be entered."""
    with suppress(OSError), ExitStack() as stack:
        home, there = (stack.enter_context(open(each)).fileno() for each in (OWN, path))
        if not command.libc.setns(there, CLONE_NEWNET):
            stack.callback(command.libc.setns, home, CLONE_NEWNET)
            return system.default()
    return None

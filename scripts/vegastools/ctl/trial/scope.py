# SPDX-License-Identifier: GPL-2.0-only
"""The cgroup whose sockets a trial reaches, and keeping the program attached to it."""
from __future__ import annotations

import os
import re
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Iterator

from ... import LabError
from ...common import command
from .. import namespaces, system
from . import syscalls

# The kinds of unit that have a cgroup
UNIT_KINDS = (".service", ".socket", ".scope", ".slice")
FIRST_PROCESS_ROOT = "/proc/1/root"


def root() -> Path:
    """'ip netns exec' hides it under a /sys of its own, but the first process still sees it."""
    for process, view in (("self", ""), ("1", FIRST_PROCESS_ROOT)):
        for line in Path("/proc", process, "mounts").read_text(errors="replace").splitlines():
            _, place, kind, *_ = line.split()
            path = Path(view + re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), place))
            if kind == "cgroup2" and os.path.exists(path / "cgroup.procs"):
                return path
    raise LabError("a trial needs cgroup v2, which is not mounted; mount it, as with "
                   "'mount -t cgroup2 none /sys/fs/cgroup'")


def of_path(typed: str) -> Path:
    """With the mount point, or without it as in /proc/PID/cgroup."""
    top, path = root(), Path(os.path.normpath("/" + typed.lstrip("/")))
    mount_point = str(top).removeprefix(FIRST_PROCESS_ROOT)
    path = top / path.relative_to(mount_point if path.is_relative_to(mount_point) else "/")
    if not os.path.exists(path / "cgroup.procs"):
        raise LabError(f"there is no cgroup {typed!r} in {mount_point}")
    return path


def of_unit(typed: str) -> tuple[str, Path]:
    """Its full name, and its cgroup."""
    if not system.runs_systemd():
        raise LabError(f"there is no unit {typed!r}, since systemd is not running here; "
                       "use --cgroup or --port")
    if re.search(r"[*?[]", typed):
        raise LabError(f"--unit takes one unit, not the pattern {typed!r}; name their slice")
    said = command.run("systemctl", "show", "--property=Id,LoadState,ControlGroup,TriggeredBy",
                       "--", typed if typed.endswith(UNIT_KINDS) else f"{typed}.service")
    unit = dict(line.split("=", 1) for line in said.splitlines() if "=" in line)
    if unit.get("LoadState", "not-found") == "not-found":
        raise LabError(f"systemd knows no unit {typed!r}; 'systemctl list-units' lists them")
    if not unit.get("ControlGroup"):
        raise LabError(f"{unit['Id']} is not running; start it first")
    for trigger in unit.get("TriggeredBy", "").split():
        if trigger.endswith(".socket"):
            print(f"Warning: what {unit['Id']} accepts through {trigger} belongs to systemd's own "
                  "cgroup. To reach those connections, use --port instead.", file=sys.stderr)
    return unit["Id"], of_path(unit["ControlGroup"])


def default_in(cgroup: Path) -> str:
    """That of its first process's network namespace, which for a container is not ours."""
    for listing in cgroup.rglob("cgroup.procs") if cgroup != root() else ():
        with suppress(OSError):
            for pid in listing.read_text().split():
                if name := namespaces.default_in(Path(f"/proc/{pid}/ns/net")):
                    return name
    return system.default()


@contextmanager
def _opened(cgroup: Path) -> Iterator[int]:
    fd = os.open(cgroup, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield fd
    finally:
        os.close(fd)


class Attachment:
    """systemd removes a unit's cgroup at each restart, and makes another of the same name."""

    def __init__(self, program: int, cgroup: Path) -> None:
        self.program, self.cgroup = program, cgroup
        # By the cgroup's id. An older one's sockets may still be sending.
        self.links: dict[int, int] = {}

    def _check_for_others(self) -> None:
        top = root()
        for path in (self.cgroup, *self.cgroup.parents):
            if path.is_relative_to(top):
                with _opened(path) as fd:
                    if syscalls.has_exclusive_program(fd):
                        raise LabError(
                            f"{path} has a sockops program that was attached without 'multi', so "
                            f"no other can run beside it; 'bpftool cgroup show {path}' names it")

    def renew(self) -> None:
        for number, link in list(self.links.items()):
            if not syscalls.is_attached(link):
                os.close(self.links.pop(number))
        try:
            with _opened(self.cgroup) as fd:
                if (number := os.fstat(fd).st_ino) not in self.links:
                    self._check_for_others()
                    self.links[number] = syscalls.attach(self.program, fd)
        except OSError as error:
            raise LabError(f"cannot attach to {self.cgroup}: {error.strerror}") from None

    def close(self) -> None:
        while self.links:
            os.close(self.links.popitem()[1])

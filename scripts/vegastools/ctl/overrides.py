# SPDX-License-Identifier: GPL-2.0-only
"""What overrides a persistent choice, at boot or since."""
from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Iterator

from .. import LabError
from ..common import bpf, command, loading
from . import records, system
from .records import PERSISTENT, Choice

SYSCTL_CONF = Path("/etc/sysctl.conf")
# A file hides those of its name in the later folders.
SYSCTL_FOLDERS = ("/etc", "/run", "/usr/local/lib", "/usr/lib", "/lib")
# Where services, hooks and tuning tools keep what they apply after the boot's sysctl files
SEARCHED = ("/etc", "/run/sysctl.d", "/run/systemd/system", "/usr/lib/tuned", "/var/spool/cron",
            "/usr/local/bin", "/usr/local/sbin", "/usr/local/etc")
LARGEST = 1 << 17


def _chosen_by(path: Path) -> str | None:
    found = records.ASSIGNMENT.findall(path.read_text(errors="replace")) if path.is_file() else []
    return found[-1] if found else None


def at_boot(algorithm: str) -> list[Path]:
    """The sysctl files that are applied after ours, if the last word is not our choice.

    systemd reads /etc/sysctl.conf only through a link in sysctl.d, and in that link's turn.
    """
    files = {path.name: path for folder in reversed(SYSCTL_FOLDERS)
             for path in Path(folder).glob("sysctl.d/*.conf")}
    later = [files[name] for name in sorted(files) if name > PERSISTENT.name]
    others: list[Path] = []
    for path in later if system.runs_systemd() else (*later, SYSCTL_CONF):
        if chosen := _chosen_by(path):
            others = [] if chosen == algorithm else [*others, path]
    return others


def on_reload(algorithm: str) -> bool:
    """Whether procps's sysctl would choose another, though the boot does not."""
    return system.runs_systemd() and _chosen_by(SYSCTL_CONF) not in (None, algorithm)


def _files_with(*words: str) -> str:
    """Names those that have all the words on one line, and not in a comment."""
    line = re.compile("^" + "".join(rf"(?=[^#\n]*(?<!\w){re.escape(word)}(?!\w))"
                                    for word in words), re.M)
    found = set()
    for folder, _, names in (step for top in SEARCHED for step in os.walk(top)):
        for path in (Path(folder, name) for name in names):
            with suppress(OSError):
                if path.is_file() and path.stat().st_size <= LARGEST:
                    if words[0] in (text := path.read_text(errors="replace")) and line.search(text):
                        found.add(str(path.resolve()))
    return " or ".join(sorted(found))


def _by(files: str) -> str:
    return (f"It is set in {files}; remove that line." if files else
            "No file that was searched sets it, so a command or a program has since the boot.")


def _default(kept: Choice, latest: Choice | None) -> Iterator[str]:
    if (current := system.default()) == kept.algorithm:
        return
    files = _files_with("tcp_congestion_control", current)
    if latest and latest.algorithm == current:
        cause = f"'vegasctl use {current}' chose that until the next boot."
    elif kept.algorithm not in system.available() and not files:
        cause = (f"Its {'BPF form' if kept.loader else 'module'} is not loaded, so the boot could "
                 f"not choose {kept.algorithm}.")
    else:
        cause = _by(files)
    yield (f"{PERSISTENT} chooses {kept.algorithm}, but the default is {current}.\n{cause}\n"
           f"'vegasctl use {kept.algorithm}{' --bpf' * bool(kept.loader)}' puts it back.")


def _form(kept: Choice) -> Iterator[str]:
    if not kept.loader:
        return
    again = f"'vegasctl use {kept.algorithm} --bpf --persist'"
    for path in (records.DROP_IN, Path(kept.loader)):
        if not path.exists():
            yield f"{path} is gone, so the boot cannot load {kept.algorithm} as BPF. Run {again}."
    if not bpf.file_of(kept.algorithm):
        yield f"The boot will find no tcp_{kept.algorithm}.bpf.o. Install or build it again."
    if loading.folder(kept.algorithm).exists():
        yield (f"{PERSISTENT} chooses {kept.algorithm} as BPF, but its module is loaded.\n"
               "'journalctl -b -u systemd-sysctl' says why, if the boot's attempt failed.")


def _parameters(kept: Choice, latest: Choice | None) -> Iterator[str]:
    now = loading.read_parameters(kept.algorithm)
    since = latest.parameters.get(kept.algorithm, {}) if latest else {}
    for name, value in kept.values().items():
        if now.get(name, value) != value:
            cause = ("'vegasctl use' set that until the next boot."
                     if name in since and since[name].after == now[name] else
                     _by(_files_with(f"tcp_{kept.algorithm}", name, now[name])))
            source = PERSISTENT if kept.loader else records.OPTIONS
            yield f"{source} sets {name}={value}, but it is {now[name]}.\n{cause}"


def _routes(kept: Choice) -> Iterator[str]:
    """A route to one destination is a choice of its own, but a default route takes in all."""
    for family in ("-4", "-6"):
        with suppress(LabError):
            for route in command.run("ip", family, "route", "show", "default").splitlines():
                if re.findall(r"congctl (?:lock )?(\S+)", route) not in ([], [kept.algorithm]):
                    yield f"This route overrides the default: {route.strip()}"


def problems(kept: Choice, latest: Choice | None) -> Iterator[str]:
    """Latest is the record of this boot."""
    for path in at_boot(kept.algorithm):
        yield f"{path} may override {PERSISTENT} at boot. Remove its line."
    yield from _default(kept, latest)
    yield from _form(kept)
    yield from _parameters(kept, latest)
    yield from _routes(kept)

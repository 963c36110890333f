# SPDX-License-Identifier: GPL-2.0-only
"""The files in which vegasctl keeps a choice.

A choice is recorded as a sysctl file whose comment holds what was there before. The record for
this boot is under /run. With --persist, a second lies in /etc/sysctl.d, where the boot applies it,
and a module's parameters lie in /etc/modprobe.d. For the BPF form, a drop-in has systemd run
'vegasctl boot' just before it applies the sysctl files.
"""
from __future__ import annotations

import fcntl
import json
import os
import re
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator, NamedTuple

from .. import LabError
from . import FORMAT, namespaces, system

RUN = Path("/run/vegasctl")
# Of both kinds, the last file by name wins.
PERSISTENT = Path("/etc/sysctl.d/zz-vegasctl.conf")
OPTIONS = Path("/etc/modprobe.d/zz-vegasctl.conf")
DROP_IN = Path("/etc/systemd/system/systemd-sysctl.service.d/zz-vegasctl.conf")
ASSIGNMENT = re.compile(r"^\s*-?net[./]ipv4[./]tcp_congestion_control\s*=\s*(\S+)", re.M)
NOTE = "# Written by vegasctl; 'vegasctl revert' removes it. "


class Change(NamedTuple):
    before: str
    after: str


@dataclass(frozen=True)
class Choice:
    algorithm: str
    before: str
    # By algorithm, and then by name
    parameters: dict[str, dict[str, Change]] = field(default_factory=dict)
    # For the BPF form, the vegasctl that loads it at boot
    loader: str = ""
    # The algorithms that vegasctl has loaded as BPF
    registered: tuple[str, ...] = ()

    def values(self) -> dict[str, str]:
        """Those of the chosen algorithm."""
        return {name: change.after
                for name, change in self.parameters.get(self.algorithm, {}).items()}


@contextmanager
def locked() -> Iterator[int]:
    """No other vegasctl changes anything while the descriptor that this yields is open."""
    RUN.mkdir(mode=0o700, exist_ok=True)
    lock = os.open(RUN, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield lock
    finally:
        os.close(lock)


def of_namespace(number: int | None = None) -> Path:
    """By default, of this one."""
    return RUN / f"net-{number or namespaces.number()}.conf"


def _text(path: Path) -> str | None:
    try:
        return path.read_text(errors="replace")
    except FileNotFoundError:
        return None


def _not_ours(path: Path) -> LabError:
    return LabError(f"{path} is not as vegasctl wrote it; move it away, and try again")


def read(path: Path) -> Choice | None:
    if (text := _text(path)) is None:
        return None
    try:
        comment, *settings = text.splitlines()
        note = json.loads(comment.removeprefix(NOTE))
        if note["format"] != FORMAT:
            raise LabError(f"{path} has format {note['format']}, and this vegasctl reads {FORMAT}; "
                           "upgrade it, or move that file away")
        # A line that someone has added is not ours to remove.
        (setting,) = filter(str.strip, settings)
        return Choice(ASSIGNMENT.findall(setting)[0], str(note["before"]), {
            algorithm: {name: Change(*map(str, pair)) for name, pair in changes.items()}
            for algorithm, changes in note.get("parameters", {}).items()},
            str(note.get("loader", "")), tuple(map(str, note.get("registered", ()))))
    except (ValueError, LookupError, TypeError, AttributeError):
        raise _not_ours(path) from None


def _companions(choice: Choice | None) -> dict[Path, str | None]:
    """The files that go with a persistent choice."""
    texts: dict[Path, str | None] = {OPTIONS: None, DROP_IN: None}
    if choice and choice.loader:
        # With the dash, a failure does not keep the other settings from being applied.
        texts[DROP_IN] = f"{NOTE.strip()}\n[Service]\nExecStartPre=-{choice.loader} boot\n"
    elif choice and choice.values():
        texts[OPTIONS] = (f"{NOTE.strip()}\noptions tcp_{choice.algorithm} "
                          + " ".join(map("=".join, choice.values().items())) + "\n")
    return texts


def edited(kept: Choice | None) -> list[Path]:
    """Those that hold something other than what was written with this persistent choice."""
    return [path for path, text in _companions(kept).items() if _text(path) not in (None, text)]


def _put(path: Path, text: str | None) -> None:
    if text == _text(path):
        return
    if text is None:
        path.unlink()
        if path == DROP_IN and not any(path.parent.iterdir()):
            path.parent.rmdir()
        return
    path.parent.mkdir(exist_ok=True)
    draft = path.with_suffix(".part")
    try:
        with open(draft, "w") as file:
            print(text, end="", file=file, flush=True)
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write(path: Path, choice: Choice) -> None:
    note = {"format": FORMAT, "before": choice.before, "parameters": choice.parameters,
            "loader": choice.loader, "registered": choice.registered}
    _put(path, f"{NOTE}{json.dumps(note)}\n{system.SETTING} = {choice.algorithm}\n")


def persist(choice: Choice) -> None:
    for path in edited(read(PERSISTENT)):
        raise _not_ours(path)
    for path, text in _companions(choice).items():
        _put(path, text)
    write(PERSISTENT, choice)


def remove_companions(kept: Choice) -> list[Path]:
    """Returns those that stay, as something else has edited them."""
    staying = edited(kept)
    for path in _companions(kept).keys() - staying:
        _put(path, None)
    return staying


@contextmanager
def all_or_none(*paths: Path) -> Iterator[None]:
    texts = {path: _text(path) for path in paths}
    try:
        yield
    except BaseException:
        for path, text in texts.items():
            _put(path, text)
        raise

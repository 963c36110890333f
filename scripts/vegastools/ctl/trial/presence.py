# SPDX-License-Identifier: GPL-2.0-only
"""Whether a supervisor is running, speaking to it, and tidying up after it."""
from __future__ import annotations

import fcntl
import json
import os
import signal
import socket
import struct
import sys
import time
from contextlib import suppress

from ... import LabError
from ...common import files
from ...common.fields import Json
from . import loan, state
from .state import LIVE, SAVED, State

# The supervisor holds a write lock on it, which only root can take but anyone can test.
LOCK = LIVE.with_name("running")
SOCKET = LIVE.with_name("socket")
# struct ucred
CREDENTIALS = struct.Struct("iII")
# Seconds for the supervisor to answer, or to end
PATIENCE = 10
LONGEST_REQUEST = 4096
CUT_SHORT = "its process was killed, or the machine went down"


def is_running() -> bool:
    try:
        with open(LOCK) as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except (FileNotFoundError, PermissionError):
        pass
    return False


def announce() -> socket.socket:
    """For the supervisor, which listens on this. The lock lasts as long as its process."""
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    listener.bind(str(SOCKET))
    SOCKET.chmod(0o600)
    listener.listen()
    lock = os.open(LOCK, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    fcntl.lockf(lock, fcntl.LOCK_EX)
    os.fchmod(lock, 0o644)
    return listener


def _connected() -> socket.socket:
    sock = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    sock.settimeout(PATIENCE)
    try:
        sock.connect(str(SOCKET))
    except OSError:
        sock.close()
        raise
    return sock


def ask(changes: Json) -> None:
    """Returns once the supervisor has made these changes to the plan, and published the state."""
    with suppress(OSError), _connected() as sock:
        sock.send(json.dumps(changes).encode())
        if sock.recv(1):
            return
    raise LabError("the trial's process does not answer; 'vegasctl trial stop' ends it")


def end() -> None:
    """One that hangs is killed, which detaches its program all the same."""
    pid = 0
    with suppress(OSError), _connected() as sock:
        pid, _, _ = CREDENTIALS.unpack(
            sock.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, CREDENTIALS.size))
    for how in (signal.SIGTERM, signal.SIGKILL):
        if pid and is_running():
            with suppress(ProcessLookupError):
                os.kill(pid, how)
        deadline = time.monotonic() + PATIENCE
        while is_running() and time.monotonic() < deadline:
            time.sleep(0.02)
    if is_running():
        raise LabError(f"cannot end the trial's process from here; 'fuser {LOCK}' names it")


def tidy() -> None:
    """After a trial has ended, in whatever way. It may be repeated."""
    loan.give_back()
    if last := state.read(LIVE):
        last.ending = last.ending or CUT_SHORT
        try:
            state.write(SAVED, last)
            LIVE.unlink()
        except OSError as error:
            print(f"The trial's report will not outlast a reboot: {error}", file=sys.stderr)
    for path in (files.draft_of(LIVE), files.draft_of(loan.RECORD), SOCKET, LOCK):
        path.unlink(missing_ok=True)


def latest() -> State | None:
    """The running trial, or else the last. It has an ending unless it is running."""
    if (running := is_running()) and not os.geteuid():
        with suppress(LabError):
            ask({})
    found = state.read(LIVE) or state.read(SAVED)
    if found and not running:
        found.ending = found.ending or CUT_SHORT
    return found

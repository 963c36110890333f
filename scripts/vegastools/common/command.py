# SPDX-License-Identifier: GPL-2.0-only
"""Running other programs."""
from __future__ import annotations

import ctypes
import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path
from typing import Iterator

from .. import LabError

PR_SET_PDEATHSIG = 1
SYS_PIDFD_GETFD = 438
libc = ctypes.CDLL(None, use_errno=True)


def which(program: str) -> str:
    """Find a program, in the sbin folders too, which most users' PATH lacks."""
    found = shutil.which(program, path=os.environ.get("PATH", "") + ":/usr/sbin:/sbin")
    if not found:
        raise LabError(f"{program} is not installed; 'make setup' installs or lists what is needed")
    return found


def run(*argv: str | Path, stdin: str = "", cwd: Path | None = None, merged: bool = False,
        env: dict[str, str] | None = None) -> str:
    """Return a program's output, or raise with what it complained of. Env adds to our own."""
    done = subprocess.run([which(str(argv[0])), *argv[1:]], input=stdin, cwd=cwd, text=True,
                          errors="replace", env=env and {**os.environ, **env},
                          stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT if merged else subprocess.PIPE)
    if done.returncode:
        said = (done.stderr or done.stdout).strip() or f"exit status {done.returncode}"
        raise LabError(f"{' '.join(map(str, argv))}: {said}")
    return done.stdout


def sockets_of(pid: int) -> Iterator[socket.socket]:
    """Borrow each of a child's sockets in turn, as far as the kernel allows."""
    process = os.pidfd_open(pid)
    try:
        for link in Path(f"/proc/{pid}/fd").iterdir():
            if link.is_socket():
                if (fd := libc.syscall(SYS_PIDFD_GETFD, process, int(link.name), 0)) >= 0:
                    with socket.socket(fileno=fd) as sock:
                        yield sock
    finally:
        os.close(process)


def die_with_parent() -> None:
    """In a child: do not outlive the parent, and leave Ctrl-C to it."""
    libc.prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    os.setpgid(0, 0)

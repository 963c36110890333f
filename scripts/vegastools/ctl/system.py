# SPDX-License-Identifier: GPL-2.0-only
"""This machine's algorithms and modules."""
import os
import re
import subprocess
from pathlib import Path

from .. import LabError
from ..common import algorithms, command, module_source
from ..common.fields import suggest
from ..common.loading import diagnose

SETTING = "net.ipv4.tcp_congestion_control"
DEFAULT = Path("/proc/sys", *SETTING.split("."))
AVAILABLE = DEFAULT.with_name("tcp_available_congestion_control")
LOADED = Path("/sys/module")
NAME = re.compile(r"[a-zA-Z0-9_][a-zA-Z0-9_-]{0,14}")


def default() -> str:
    return DEFAULT.read_text().strip()


def available() -> list[str]:
    return AVAILABLE.read_text().split()


def loaded() -> list[str]:
    return [module for module in module_source.module_names() if (LOADED / module).exists()]


def modprobe(module: str) -> str:
    """Load a module as the kernel would on demand. Returns the complaint, if it did not load."""
    try:
        program = command.which("modprobe")
    except LabError:
        return "modprobe is not installed; its package is kmod"
    done = subprocess.run([program, "--", module], capture_output=True, text=True,
                          errors="replace", env=os.environ | {"LC_ALL": "C"})
    if (LOADED / module).exists():
        return ""
    # An install rule such as /bin/true succeeds, and loads nothing.
    return done.stderr.strip() or "modprobe ran an install command in its place"


def make_available(name: str) -> None:
    if name in available():
        return
    problem = modprobe(f"tcp_{name}") if NAME.fullmatch(name) else "bad name"
    if name in available():
        return
    if problem and name in algorithms.OURS:
        raise LabError(diagnose("refusal", f"tcp_{name}", problem))
    if problem and name in algorithms.PEERS:
        raise LabError(f"Linux's own tcp_{name} did not load: {problem}")
    known = {*algorithms.ALL, *available()}
    raise LabError(f"no algorithm is called {name!r}; {suggest(name, known)}")

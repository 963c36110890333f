# SPDX-License-Identifier: GPL-2.0-only
"""This machine's algorithms and modules."""
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Iterator

from .. import LabError
from ..common import algorithms, bpf, command, loading, module_source
from ..common.diagnosis import diagnose
from ..common.fields import suggest

SETTING = "net.ipv4.tcp_congestion_control"
DEFAULT = Path("/proc/sys", *SETTING.split("."))
AVAILABLE = DEFAULT.with_name("tcp_available_congestion_control")
LOADED = Path("/sys/module")
TCP_CONGESTION, TCP_CA_NAME_MAX = 13, 16
SYSTEMD = Path("/run/systemd/system")
ROVEGAS_WARNING = ("Warning: rovegas puts an IP option in its packets, and many routers and "
                   "firewalls drop those. Use it only on paths that you run.")


def default() -> str:
    return DEFAULT.read_text().strip()


def available() -> list[str]:
    return AVAILABLE.read_text().split()


def runs_systemd() -> bool:
    return SYSTEMD.is_dir()


def is_built_in(name: str) -> bool:
    return not (loading.folder(name) / "initstate").exists() and not bpf.is_loaded(name)


def form(name: str) -> str:
    """Of an algorithm that is loaded."""
    return "bpf" if bpf.is_loaded(name) else "built-in" if is_built_in(name) else "module"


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


def warn_of(name: str) -> None:
    if name == "rovegas":
        print(ROVEGAS_WARNING, file=sys.stderr)


def make_available(name: str) -> None:
    if name in available():
        return
    problem = modprobe(f"tcp_{name}")
    if name in available():
        return
    if problem and name in algorithms.OURS:
        raise LabError(diagnose("refusal", f"tcp_{name}", problem) + (
            f"\nIts BPF form is installed: 'vegasctl use {name} --bpf'." * bool(bpf.file_of(name))))
    if problem and name in algorithms.PEERS:
        raise LabError(f"Linux's own tcp_{name} did not load: {problem}")
    known = {*algorithms.ALL, *available()}
    raise LabError(f"no algorithm is called {name!r}; {suggest(name, known)}")


def _tcp_modules() -> list[str]:
    """The last loaded comes first, and so before those that it uses."""
    listing = Path("/proc/modules")
    return [line.split()[0] for line in listing.read_text().splitlines()
            if line.startswith("tcp_")] if listing.exists() else []


@contextmanager
def _borrowed_module(name: str) -> Iterator[None]:
    before, added = _tcp_modules(), []
    try:
        try:
            make_available(name)
        finally:
            added = [module for module in _tcp_modules() if module not in before]
        yield
    finally:
        for module in added:
            try:
                loading.remove(module)
            except LabError as error:
                print(f"vegasctl: {module} stays loaded. "
                      f"{diagnose('holders', module) or error}", file=sys.stderr)


@contextmanager
def borrowed(name: str, as_bpf: bool) -> Iterator[None]:
    """What had to be loaded for an algorithm is unloaded afterwards. Where the module will not
    load, an installed BPF object serves.
    """
    with ExitStack() as stack:
        if as_bpf and name in algorithms.OURS:
            stack.enter_context(bpf.present(name))
        else:
            try:
                stack.enter_context(_borrowed_module(name))
            except LabError:
                if not bpf.file_of(name):
                    raise
                stack.enter_context(bpf.present(name))
        yield

# SPDX-License-Identifier: GPL-2.0-only
"""Loading algorithms and setting their parameters, for as long as a case needs them."""
import errno
import os
import stat
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

from .. import ROOT, LabError
from . import algorithms, bpf, command
from .diagnosis import diagnose
from .fields import suggest

UNLOAD_PATIENCE = 10


def folder(algorithm: str) -> Path:
    return Path(f"/sys/module/tcp_{algorithm}")


def parameters_of(module: str) -> dict[str, str]:
    return {path.name: path.read_text().strip()
            for path in sorted(Path("/sys/module", module).glob("parameters/*"))
            if path.stat().st_mode & stat.S_IRUSR}


def read_parameters(algorithm: str) -> dict[str, str]:
    """Of whichever form is loaded."""
    if bpf.is_loaded(algorithm):
        return bpf.read_parameters(algorithm)
    return parameters_of(f"tcp_{algorithm}")


def _write(algorithm: str, values: dict[str, str]) -> None:
    steps, banded = list(values.items()), algorithm in algorithms.OURS
    if banded and "alpha" in values:
        # At no step may alpha exceed beta.
        steps = [("alpha", "1"), *sorted(steps, key=lambda step: step[0] == "alpha")]
    for name, value in steps:
        try:
            (folder(algorithm) / "parameters" / name).write_text(value)
        except OSError as error:
            cause = error.strerror
            if error.errno == errno.EACCES:
                cause = "only root can set it" if os.geteuid() else "it is read-only"
            elif error.errno == errno.EINVAL and banded and name in ("alpha", "beta"):
                cause = "alpha must not exceed beta"
            raise LabError(f"tcp_{algorithm} refused {name}={value}: {cause}") from None


def write_parameters(algorithm: str, values: dict[str, str]) -> dict[str, str]:
    """All of them, or none. Returns what they were."""
    if bpf.is_loaded(algorithm):
        return bpf.write_parameters(algorithm, values)
    before = read_parameters(algorithm)
    for name in values.keys() - before.keys():
        raise LabError(f"{algorithm} has no parameter {name!r}; {suggest(name, before)}")
    try:
        _write(algorithm, values)
    except LabError:
        now = read_parameters(algorithm)
        _write(algorithm, {name: before[name] for name in values if now[name] != before[name]})
        raise
    return {name: before[name] for name in values}


def await_unused(module: str) -> None:
    """Closed sockets and namespaces let go of a module a little later."""
    deadline = time.monotonic() + UNLOAD_PATIENCE
    while int(Path("/sys/module", module, "refcnt").read_text()) and time.monotonic() < deadline:
        time.sleep(0.05)


def remove(module: str) -> None:
    await_unused(module)
    command.run("rmmod", module)


def unload(algorithm: str) -> None:
    remove(f"tcp_{algorithm}")


@contextmanager
def present(module: str) -> Iterator[None]:
    """Afterwards the module is loaded only if it was before."""
    if Path("/sys/module", module).exists():
        yield
        return
    built = ROOT / f"{module}.ko"
    try:
        if built.exists():
            command.run("insmod", built)
        else:
            command.run("modprobe", module)
    except LabError as error:
        raise LabError(diagnose("refusal", module, str(error))) from None
    try:
        yield
    finally:
        remove(module)


@contextmanager
def adjusted(algorithm: str, values: dict[str, str]) -> Iterator[None]:
    """Afterwards these parameters are as they were."""
    before = write_parameters(algorithm, values)
    try:
        yield
    finally:
        write_parameters(algorithm, before)


@contextmanager
def configured(algorithm: str, values: dict[str, str], as_bpf: bool = False) -> Iterator[None]:
    """Afterwards the algorithm, loaded or not, and its parameters are as they were."""
    with bpf.present(algorithm) if as_bpf else present(f"tcp_{algorithm}"):
        with adjusted(algorithm, values):
            yield

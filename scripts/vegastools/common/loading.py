# SPDX-License-Identifier: GPL-2.0-only
"""Loading our modules and setting their parameters, for as long as a case needs them."""
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

from .. import ROOT, LabError
from . import command

UNLOAD_PATIENCE = 10


def diagnose(*arguments: str) -> str:
    """From scripts/diagnose: the cause and the next step, or nothing."""
    done = subprocess.run([ROOT / "scripts/diagnose", *arguments], stdout=subprocess.PIPE,
                          text=True, errors="replace")
    if done.returncode and not done.stdout:
        raise LabError(f"diagnose {arguments[0]} failed with status {done.returncode}")
    return done.stdout.strip()


def folder(algorithm: str) -> Path:
    return Path(f"/sys/module/tcp_{algorithm}")


def read_parameters(algorithm: str) -> dict[str, str]:
    return {path.name: path.read_text().strip()
            for path in sorted((folder(algorithm) / "parameters").iterdir())}


def write_parameters(algorithm: str, values: dict[str, str]) -> None:
    steps = list(values.items())
    if "alpha" in values:
        # At no step may alpha exceed beta.
        steps = [("alpha", "1"), *sorted(steps, key=lambda step: step[0] == "alpha")]
    for name, value in steps:
        try:
            (folder(algorithm) / "parameters" / name).write_text(value)
        except OSError as error:
            raise LabError(f"tcp_{algorithm} refused {name}={value}: {error.strerror}") from None


def _remove(module: str) -> None:
    """Closed sockets and namespaces let go of a module a little later."""
    deadline = time.monotonic() + UNLOAD_PATIENCE
    while int(Path("/sys/module", module, "refcnt").read_text()) and time.monotonic() < deadline:
        time.sleep(0.05)
    command.run("rmmod", module)


def unload(algorithm: str) -> None:
    _remove(f"tcp_{algorithm}")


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
        _remove(module)


@contextmanager
def configured(algorithm: str, values: dict[str, str]) -> Iterator[None]:
    """Afterwards the module, loaded or not, and its parameters are as they were."""
    with present(f"tcp_{algorithm}"):
        before = read_parameters(algorithm)
        try:
            write_parameters(algorithm, values)
            yield
        finally:
            write_parameters(algorithm, before)

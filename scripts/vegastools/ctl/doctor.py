# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl doctor. Each check yields the problems that it finds, each with its fix."""
import os
import re
import textwrap
from pathlib import Path
from typing import Callable, Iterator

from .. import ROOT, LabError
from ..common import algorithms, bpf, command, module_source
from ..common.diagnosis import diagnose
from . import namespaces, overrides, records, system

OLDEST = [5, 10]
TREES = Path("/lib/modules")
INSTALLING = "Install vegas-family-dkms, or run 'make dkms-install' in the source."


def _numbers(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", release)]


def _installed(module: str, release: str) -> str:
    """The digest of its source, or nothing if the module is not installed for that kernel."""
    command.which("modinfo")
    try:
        return command.run("modinfo", "-k", release, "--field=srcversion", module).strip()
    except LabError:
        return ""


def _why_not_built(release: str) -> str:
    headers = TREES / release / "build"
    if cause := diagnose("headers", str(headers)):
        return cause
    try:
        command.run(ROOT / "scripts/build/toolchain", headers)
    except LabError as error:
        return str(error).partition(": ")[2]
    return f"{INSTALLING}\nIf DKMS has the source, 'dkms autoinstall -k {release}' builds it."


def _installed_for(release: str, role: str) -> Iterator[str]:
    left_out = command.run(ROOT / "scripts/build/left-out", TREES / release / "build").split()
    if missing := [module for module in module_source.module_names()
                   if module not in left_out and not _installed(module, release)]:
        yield (f"Not installed for Linux {release}, {role}: {', '.join(missing)}.\n"
               + _why_not_built(release))


def _kernel(release: str) -> Iterator[str]:
    if _numbers(release)[:2] < OLDEST:
        yield f"Linux {release} is too old. Upgrade to 5.10 or later."


def _builds(release: str) -> Iterator[str]:
    if failure := diagnose("dkms"):
        yield failure
    yield from _installed_for(release, "which is running")
    # A kernel that has been removed may leave its folder behind, but not its own modules.
    newest = max((release, *(path.parent.name for path in TREES.glob("*/kernel"))), key=_numbers)
    if newest != release:
        yield from _installed_for(newest, "which the next boot may start")


def _loading(release: str) -> Iterator[str]:
    """Loads each module that is installed, and unloads it again."""
    explained = set()
    for module in module_source.module_names():
        if module in system.loaded():
            installed, running = _installed(module, release), system.LOADED / module / "srcversion"
            if installed and not (running.exists() and running.read_text().strip() == installed):
                yield (f"The loaded {module} is not the installed one. Reboot, or run "
                       f"'rmmod {module}'.\n{diagnose('holders', module)}")
        elif bpf.is_loaded(module.removeprefix("tcp_")):
            continue
        elif os.geteuid() == 0 and _installed(module, release):
            if not (problem := system.modprobe(module)):
                # A socket that chose it meanwhile keeps it.
                if not diagnose("holders", module):
                    command.run("rmmod", module)
            elif (cause := problem.rpartition(": ")[2]) in explained:
                yield f"{module} did not load either: {cause}"
            else:
                explained.add(cause)
                yield diagnose("refusal", module, problem)


def _objects(release: str) -> Iterator[str]:
    """Loads each BPF object whose name is free, and unloads it again."""
    explained = set()
    for name in algorithms.AS_BPF:
        if os.geteuid() == 0 and name not in system.available():
            try:
                with bpf.present(name):
                    pass
            except LabError as error:
                cause = str(error).replace(name, "")
                yield f"{name} did not load either." if cause in explained else str(error)
                explained.add(cause)


def persistence(release: str) -> Iterator[str]:
    try:
        kept = records.read(records.PERSISTENT)
        latest = None if os.geteuid() else records.read(records.of_namespace())
    except LabError as error:
        yield str(error)
        return
    if kept and namespaces.is_the_machines():
        yield from overrides.problems(kept, latest)


def _has_modules() -> bool:
    """Whether they were meant to be installed: DKMS has their source, or a kernel has some."""
    return any(Path("/var/lib/dkms").glob("vegas-family")) or any(
        "/tcp_classic_vegas.ko" in path.read_text() for path in TREES.glob("*/modules.dep"))


def examine() -> bool:
    """Returns whether all is well. One form is enough, but each that is installed must work."""
    has_objects = any(map(bpf.file_of, algorithms.AS_BPF))
    if (cause := diagnose("host")) and not has_objects:
        print(f"{cause}\nAvailable here: {' '.join(system.available())}")
        return False
    checks: dict[str, Callable[[str], Iterator[str]]] = {"The kernel is recent enough": _kernel}
    if has_objects and (cause or not _has_modules()):
        reason = cause.splitlines()[0] if cause else "The modules are not installed."
        print(f"-    Only the BPF form is checked. {reason}")
    else:
        checks |= {"The modules are built and installed": _builds,
                   "Those that are installed load": _loading}
    if has_objects:
        checks["The BPF objects load"] = _objects
    checks["Nothing overrides a persistent choice"] = persistence
    well = True
    for title, check in checks.items():
        problems = list(check(os.uname().release))
        if check in (_loading, _objects) and os.geteuid() and not problems:
            print(f"?    {title}: only root can try")
            continue
        print(f"{'NO ' if problems else 'yes'}  {title}", flush=True)
        for problem in problems:
            print(textwrap.indent(problem.strip(), " " * 7))
        well = well and not problems
    return well

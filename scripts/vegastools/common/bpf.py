# SPDX-License-Identifier: GPL-2.0-only
"""The algorithms in their BPF form. bpftool does all the loading."""
from __future__ import annotations

import functools
import json
import os
import struct
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Iterator

from .. import ROOT, LabError
from . import algorithms, command
from .diagnosis import diagnose
from .fields import Json

# Where 'make bpf' and the package put the objects
FOLDERS = (ROOT / "build/bpf", Path("/usr/lib/vegas-family/bpf"))
# Within those, the objects for kernels that have the hook cwnd_event_tx_start
TX_START = "tx-start"
BTF = Path("/sys/kernel/btf/vmlinux")
AVAILABLE = Path("/proc/sys/net/ipv4/tcp_available_congestion_control")
OPS = "bpf_struct_ops_tcp_congestion_ops"
# bpftool says this once the verifier has passed every program.
NOT_REGISTERED = "can't register struct_ops"
# The verifier's whole log may be longer than a program's arguments can be.
LONGEST_COMPLAINT = 20000
# In the order of enum vegas_estimator
ESTIMATORS = ("paper", "robust")


@functools.cache
def _has_tx_start_hook() -> bool:
    """BTF ends with the names of all the kernel's types and their members."""
    with suppress(OSError):
        return b"\0cwnd_event_tx_start\0" in BTF.read_bytes()
    return False


def file_of(name: str) -> Path | None:
    """The object for the running kernel."""
    file = f"tcp_{name}.bpf.o"
    paths = (newer if (newer := folder / TX_START / file).exists() and _has_tx_start_hook()
             else folder / file for folder in FOLDERS)
    return next((path for path in paths if name in algorithms.AS_BPF and path.exists()), None)


def _is_module(name: str) -> bool:
    return Path(f"/sys/module/tcp_{name}").exists()


def is_loaded(name: str) -> bool:
    """Anyone can tell: the kernel has the name, and no module gave it."""
    return (name in algorithms.AS_BPF and not _is_module(name)
            and name in AVAILABLE.read_text().split())


def tool() -> str:
    try:
        return command.which("bpftool")
    except LabError:
        raise LabError("loading BPF needs bpftool; install that package") from None


def _ask(*arguments: str) -> Any:
    return json.loads(command.run(tool(), "--json", *arguments))


def _registration(name: str) -> Json:
    """Its map. The copies that only older connections use are listed too, in another state."""
    listing = _ask("struct_ops", "dump")
    for about, content in zip(listing[::2], listing[1::2]):
        if (ops := content.get(OPS)) and ops["data"]["name"] == name:
            if ops.get("common", ops)["state"].endswith("_INUSE"):
                return dict(about["bpf_map_info"])
    raise LabError(f"{name} is not registered as BPF")


def _numbers(key: str, value: Any) -> Iterator[tuple[str, int]]:
    """Each number in bpftool's view of a map, in order. A parameter's own has its name."""
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _numbers(key if field == "value" else field, inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _numbers(key, inner)
    else:
        yield key, value


def _data(name: str) -> tuple[str, list[tuple[str, int]]]:
    """The id of the map that holds its variables, and those: each is 32 bits long."""
    types = _registration(name)["btf_id"]
    for each in _ask("map", "show"):
        if each.get("btf_id") == types and each.get("name", "").endswith(".data"):
            (entry,) = _ask("map", "dump", "id", str(each["id"]))
            numbers = list(_numbers("", entry["formatted"]["value"]))
            if 4 * len(numbers) == each["bytes_value"]:
                return str(each["id"]), numbers
    raise LabError(f"the {name} that is loaded as BPF is not this project's")


def _parameters(name: str, numbers: list[tuple[str, int]]) -> dict[str, str]:
    return {key: ESTIMATORS[number == 1] if key == "estimator" else str(number)
            for key, number in sorted(numbers) if key in algorithms.readers(name)}


def read_parameters(name: str) -> dict[str, str]:
    """Empty for those who may not look into BPF maps."""
    with suppress(LabError):
        return _parameters(name, _data(name)[1])
    return {}


def write_parameters(name: str, values: dict[str, str]) -> dict[str, str]:
    """All of them, or none, within the module's ranges. Returns what they were."""
    if not values:
        return {}
    if os.geteuid():
        raise LabError(f"only root can set {name}'s parameters")
    try:
        checked = algorithms.read(f"{name}:" + ",".join(map("=".join, values.items()))).parameters
    except ValueError as problem:
        raise LabError(problem) from None
    map_id, numbers = _data(name)
    before = _parameters(name, numbers)
    for key in checked.keys() - before.keys():
        raise LabError(f"the loaded {name} has no {key}; 'vegasctl use {name} --bpf' upgrades it")
    after = before | checked
    if int(after.get("alpha", 0)) > int(after.get("beta", 0)):
        raise LabError(f"{name} refused alpha={after['alpha']} with beta={after['beta']}: "
                       "alpha must not exceed beta")
    words = {key: ESTIMATORS.index(text) if key == "estimator" else int(text)
             for key, text in checked.items()}
    content = b"".join(struct.pack("I", words.get(key, number)) for key, number in numbers)
    command.run(tool(), "map", "update", "id", map_id, "key", *"0000",
                "value", *map(str, content))
    return {key: before[key] for key in values}


def _attempt(path: Path) -> str:
    """Returns the complaint, if it did not register."""
    program = tool()
    try:
        command.run(program, "struct_ops", "register", path)
    except LabError as error:
        return str(error).partition(f"{path}: ")[2][-LONGEST_COMPLAINT:]
    return ""


def unregister(name: str) -> None:
    """Connections that use it go on, and so does a default that names it."""
    command.run(tool(), "struct_ops", "unregister", "id", str(_registration(name)["id"]))


def register(name: str) -> None:
    """A copy that is loaded gives way once the verifier has passed this one, and hands its
    parameters on.
    """
    if name not in algorithms.AS_BPF:
        raise LabError(f"{name} has no BPF form; those that do are {', '.join(algorithms.AS_BPF)}")
    if not (path := file_of(name)):
        raise LabError(f"there is no tcp_{name}.bpf.o in {' or '.join(map(str, FOLDERS))}; "
                       "install vegas-family-bpf, or run 'make bpf' in the source")
    if _is_module(name):
        raise LabError(diagnose("changeover", f"tcp_{name}"))
    upgrade, kept = is_loaded(name), {}
    if NOT_REGISTERED in (complaint := _attempt(path)) and upgrade:
        kept = read_parameters(name)
        unregister(name)
        complaint = _attempt(path)
    if complaint or not is_loaded(name):
        raise LabError(diagnose("bpf", name, complaint))
    write_parameters(name, kept)


@contextmanager
def present(name: str) -> Iterator[None]:
    """Afterwards it is loaded only if it was before."""
    if is_loaded(name):
        yield
        return
    register(name)
    try:
        yield
    finally:
        unregister(name)

# SPDX-License-Identifier: GPL-2.0-only
"""The kernel's registry of algorithms: what it holds, and adding the user's modules to it."""
import base64
import socket
import subprocess
import tempfile
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Iterator

from .. import LabError
from ..common import command, loading, tcp_info
from ..common.fields import Json
from . import kernel_messages
from .ends import TCP_CONGESTION
from .netns import Namespace

AVAILABLE = Path("/proc/sys/net/ipv4/tcp_available_congestion_control")
# Seconds that a module's init or exit function may take, by the clock of the kernel that runs it
PATIENCE = 30

# In the order of loading: each module's name, its algorithms, and its content unless it is one of
# the kernel's
Modules = list[Json]


def users(modules: Modules) -> list[str]:
    """The names of those that are not the kernel's."""
    return [module["name"] for module in modules if module["content"]]


def available() -> list[str]:
    return AVAILABLE.read_text().split()


def _arguments(module: Json, parameters: dict[str, dict[str, str]]) -> list[str]:
    values: dict[str, str] = {}
    for algorithm in module["algorithms"]:
        for name, value in parameters.get(algorithm, {}).items():
            if values.setdefault(name, value) != value:
                raise LabError(f"{module['name']} has one {name}, and two flows set it differently")
    return list(map("=".join, values.items()))


def _call_into(module: str, program: str, *arguments: str, cwd: str | None = None) -> None:
    """Runs insmod or rmmod. One that hangs in the module cannot be killed, so it is left behind."""
    child = subprocess.Popen([command.which(program), *arguments], cwd=cwd, text=True,
                             errors="replace", stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                             stderr=subprocess.STDOUT)
    try:
        said = child.communicate(timeout=PATIENCE)[0].strip()
    except subprocess.TimeoutExpired:
        path = Path(f"/proc/{child.pid}/stack")
        stack = path.read_text().splitlines() if path.exists() else []
        child.kill()
        found = kernel_messages.innermost(stack, [module])
        raise LabError("\n".join((f"{module} hangs in {found[1] + '()' if found else program}, "
                                  f"which has not returned in {PATIENCE} s", *stack))) from None
    if child.returncode:
        raise LabError(f"{' '.join((program, *arguments))}: "
                       + (said or f"exit status {child.returncode}"))


def _remove(module: str) -> None:
    loading.await_unused(module)
    _call_into(module, "rmmod", module)


@contextmanager
def loaded(modules: Modules, parameters: dict[str, dict[str, str]]) -> Iterator[None]:
    """The parameters, by algorithm, are given on loading, so that read-only ones work too."""
    with ExitStack() as stack:
        for module in modules:
            if not module["content"]:
                stack.enter_context(loading.present(module["name"]))
                continue
            with tempfile.TemporaryDirectory() as folder:
                name = f"{module['name']}.ko"
                Path(folder, name).write_bytes(base64.b64decode(module["content"]))
                _call_into(module["name"], "insmod", f"./{name}", *_arguments(module, parameters),
                           cwd=folder)
            stack.callback(_remove, module["name"])
        yield


def registered_by(modules: Modules) -> list[str]:
    """The algorithms that the last of them adds."""
    with loaded(modules[:-1], {}):
        before = available()
        with loaded(modules[-1:], {}):
            return [name for name in available() if name not in before]


def describe(names: list[str]) -> dict[str, list[str]]:
    """The parameters that can be set, of those that the kernel has, and of any that are loaded."""
    found: dict[str, list[str]] = {}
    for name in (*available(), *names):
        with ExitStack() as stack:
            if name not in available():
                try:
                    command.run("modprobe", "--dry-run", f"tcp_{name}")
                except LabError:
                    continue
                stack.enter_context(loading.present(f"tcp_{name}"))
            if name in available():
                found[name] = [path.name for path in loading.folder(name).glob("parameters/*")
                               if path.stat().st_mode & 0o200]
    return found


def needing_ecn(names: list[str]) -> list[str]:
    """Such an algorithm asks for ECN in its SYN, whatever the host's setting."""
    found = []
    with closing(Namespace()) as ns:
        ns.batch("ip", ["link set lo up"])
        ns.sysctl({"ipv4/tcp_ecn": 0})
        for name in names:
            with ns.entered(), socket.socket() as sock:
                try:
                    sock.setsockopt(socket.IPPROTO_TCP, TCP_CONGESTION, name.encode())
                except OSError as error:
                    raise LabError(f"the kernel refused {name}: {error.strerror}") from None
                sock.setblocking(False)
                sock.connect_ex(("127.0.0.1", 1))
                if tcp_info.of(sock).options & tcp_info.OPTION_ECN:
                    found.append(name)
    return found

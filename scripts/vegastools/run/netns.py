# SPDX-License-Identifier: GPL-2.0-only
"""Network namespaces with no name, which vanish with the process however it ends."""
import ctypes
import os
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

from .. import LabError
from ..common import command

CLONE_NEWNET = 0x40000000
CURRENT = "/proc/thread-self/ns/net"


def _check(result: int) -> None:
    if result:
        raise LabError(f"cannot use network namespaces: {os.strerror(ctypes.get_errno())}")


@contextmanager
def _returning() -> Iterator[None]:
    home = os.open(CURRENT, os.O_RDONLY)
    try:
        yield
    finally:
        command.libc.setns(home, CLONE_NEWNET)
        os.close(home)


class Namespace:
    def __init__(self) -> None:
        with _returning():
            _check(command.libc.unshare(CLONE_NEWNET))
            self.fd = os.open(CURRENT, os.O_RDONLY)
        self.path = f"/proc/{os.getpid()}/fd/{self.fd}"

    def close(self) -> None:
        os.close(self.fd)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets and processes made in here belong to the namespace for life."""
        with _returning():
            _check(command.libc.setns(self.fd, CLONE_NEWNET))
            yield

    def run(self, *argv: str, stdin: str = "") -> str:
        with self.entered():
            return command.run(*argv, stdin=stdin)

    def batch(self, program: str, lines: list[str], *options: str) -> None:
        """Run many ip or tc commands in one process."""
        if lines:
            self.run(program, *options, "-batch", "-", stdin="\n".join(lines) + "\n")

    def sysctl(self, settings: dict[str, object]) -> None:
        """Keys are paths under /proc/sys/net."""
        with self.entered():
            for key, value in settings.items():
                Path("/proc/sys/net", key).write_text(str(value))

    def counters(self) -> dict[str, int]:
        """TCP's, MPTCP's and TLS's counters, as nstat shows them."""
        usual, tls_stat = (Path("/proc/thread-self/net", name) for name in ("netstat", "tls_stat"))
        with self.entered():
            lines = [line.split()[1:] for line in usual.read_text().splitlines()
                     if "TCP" in line.partition(":")[0].upper()]
            tls = tls_stat.read_text().split() if tls_stat.exists() else []
        pairs = [*zip(sum(lines[::2], []), sum(lines[1::2], [])), *zip(tls[::2], tls[1::2])]
        return {name: int(value) for name, value in pairs}

    def counter(self, name: str) -> int:
        return self.counters()[name]

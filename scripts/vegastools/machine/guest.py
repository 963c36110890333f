# SPDX-License-Identifier: GPL-2.0-only
"""A QEMU guest with no network device, which runs this project's functions on request."""
import json
import re
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Callable

from .. import LabError
from ..common import command
from .kernels import Kernel

BOOT_PATIENCE = 600
MEMORY_MB = 2048
# With no source of random numbers the kernel spins for a second to gather some, and Linux 5.10
# goes on gathering during the first case.
CPU = "qemu64,+rdrand"
CMDLINE = ("console=ttyS0 quiet mitigations=off panic=-1 oops=panic softlockup_panic=1 "
           "cryptomgr.notests tsc=reliable")
# Each timer costs the emulator dearly, and a tickless kernel sets more of them. Code that is
# mapped at a new address must be translated anew. Every ten seconds khugepaged would keep the CPU
# from a sender for up to 6 ms, and the gap in its packets can end Gallop-Vegas's slow start.
FAST = ("nohz=off cpuidle.off=1 init_on_alloc=0 hardened_usercopy=off psi=0 "
        "lsm=capability audit=0 thash_entries=2048 norandmaps transparent_hugepage=never")
# How the kernel begins its own report of a fault
FAULT = re.compile(r"BUG[: ]|Oops|WARNING: |cut here|general protection|divide error|Kernel panic"
                   r"|detected stall")
REPORT_LINES = 50


def _report(lines: list[str]) -> str:
    """From the first fault on, or else the end."""
    start = next((number for number, line in enumerate(lines) if FAULT.search(line)),
                 max(len(lines) - REPORT_LINES, 0))
    return "\n".join(lines[start:start + REPORT_LINES])


class Guest:
    """With one CPU, time is virtual: a nanosecond an instruction, and idle time is skipped,
    so the host's load cannot disturb an RTT. More CPUs run in real time, truly at once.
    A fast guest only samples its idle time, which is too coarse to measure CPU cost by.
    """

    def __init__(self, kernel: Kernel, initramfs: Path, cpus: int = 1, fast: bool = True,
                 disk: Path | None = None) -> None:
        self.console = tempfile.TemporaryFile("a+", errors="replace")
        self.socket, theirs = socket.socketpair()
        self.replies = self.socket.makefile("rb")
        clock = ["-icount", "shift=0,sleep=off"] if cpus == 1 else ["-smp", str(cpus)]
        drive = ["-drive", "if=virtio,format=raw,cache=unsafe,file="
                 + str(disk).replace(",", ",,")] if disk else []
        with theirs:
            self.qemu = subprocess.Popen(
                # As a batch job, QEMU's main thread does not interrupt its CPU at every timer.
                [command.which("setpriv"), "--pdeathsig", "KILL", "chrt", "--batch", "0",
                 command.which("qemu-system-x86_64"), "-accel", "tcg", "-cpu", CPU, *clock,
                 "-m", str(MEMORY_MB), "-nodefaults", "-nic", "none", "-display", "none",
                 "-no-reboot", *drive, "-serial", "stdio", "-kernel", kernel.elf or kernel.image,
                 "-initrd", initramfs,
                 "-append", f"{CMDLINE} {FAST if fast and cpus == 1 else ''}",
                 "-chardev", f"socket,id=agent,fd={theirs.fileno()}",
                 "-device", "virtio-serial,max_ports=2", "-device", "virtserialport,chardev=agent"],
                pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL, stdout=self.console,
                stderr=subprocess.STDOUT, start_new_session=True)
        self.booted = False

    def kill(self) -> None:
        """Safe from another thread, where it ends a call under way."""
        self.qemu.kill()

    def close(self) -> None:
        self.kill()
        self.qemu.wait()
        self.replies.close()
        self.socket.close()
        self.console.close()

    def call(self, function: Callable[..., Any], *arguments: object, timeout: float = 900,
             foreign: bool = False) -> Any:
        """Arguments and result travel as JSON. A kernel warning is an error, but a call that loads
        foreign modules lets them print what they like.
        """
        if not self.booted:
            self._reply(BOOT_PATIENCE)
            self.booted = True
        request = {"module": function.__module__, "function": function.__name__,
                   "arguments": arguments, "foreign": foreign}
        return self._reply(timeout, json.dumps(request).encode() + b"\n", foreign)

    def _reply(self, timeout: float, request: bytes = b"", foreign: bool = False) -> Any:
        self.socket.settimeout(timeout)
        try:
            self.socket.sendall(request)
            reply = json.loads(self.replies.readline())
        except (OSError, ValueError) as error:
            what = (f"gave no answer in {timeout:.0f} s" if isinstance(error, TimeoutError) else
                    "stopped" if self.booted else "could not start")
            self.kill()
            self.console.seek(0)
            raise LabError(f"the guest {what}. Its console says:\n"
                           + _report(self.console.read().splitlines())) from None
        warnings = reply["warnings"]
        if warnings and (not foreign or any(map(FAULT.search, warnings))):
            raise LabError("the guest's kernel warned:\n" + _report(warnings))
        if "error" in reply:
            raise LabError("\n".join((reply["error"], *warnings[-5:])))
        return reply["result"]

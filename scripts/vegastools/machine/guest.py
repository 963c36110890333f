# SPDX-License-Identifier: GPL-2.0-only
"""A QEMU guest with no network device, which runs this project's functions on request."""
import fcntl
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO, Any, Callable, Iterator, Sequence

from .. import LabError
from ..common import command
from ..common.fields import Json
from ..run import kernel_messages, printing
from . import faults, patience
from .kernels import Kernel

BOOT_PATIENCE = 600
# Seconds between looks at a guest that sends nothing
POLL = 0.25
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


def _say(line: str) -> None:
    """On a terminal, in place of the ticking line of progress."""
    print("\r\033[K" * sys.stderr.isatty() + line, file=sys.stderr, flush=True)


class Guest:
    """With one CPU, time is virtual: a nanosecond an instruction, and idle time is skipped,
    so the host's load cannot disturb an RTT. More CPUs run in real time, truly at once.
    A fast guest only samples its idle time, which is too coarse to measure CPU cost by.
    One with a long log has room for what a user's module prints.
    """

    def __init__(self, kernel: Kernel, initramfs: Path, cpus: int = 1, fast: bool = True,
                 disk: Path | None = None, long_log: bool = False) -> None:
        self.console = tempfile.TemporaryFile("a+", errors="replace")
        # For QEMU too, so that it starts again once the file is emptied
        fcntl.fcntl(self.console, fcntl.F_SETFL, os.O_APPEND)
        self.socket, theirs = socket.socketpair()
        self.monitor, their_monitor = socket.socketpair()
        log = f" log_buf_len={printing.MOST_BYTES}" * long_log
        clock = ["-icount", "shift=0,sleep=off"] if cpus == 1 else ["-smp", str(cpus)]
        drive = ["-drive", "if=virtio,format=raw,cache=unsafe,file="
                 + str(disk).replace(",", ",,")] if disk else []
        with theirs, their_monitor:
            self.qemu = subprocess.Popen(
                # As a batch job, QEMU's main thread does not interrupt its CPU at every timer.
                [command.which("setpriv"), "--pdeathsig", "KILL", "chrt", "--batch", "0",
                 command.which("qemu-system-x86_64"), "-accel", "tcg", "-cpu", CPU, *clock,
                 "-m", str(MEMORY_MB), "-nodefaults", "-nic", "none", "-display", "none",
                 "-no-reboot", *drive, "-serial", "stdio", "-kernel", kernel.elf or kernel.image,
                 "-initrd", initramfs,
                 "-append", f"{CMDLINE}{log} {FAST if fast and cpus == 1 else ''}",
                 "-chardev", f"socket,id=agent,fd={theirs.fileno()}",
                 "-chardev", f"socket,id=monitor,fd={their_monitor.fileno()}", "-mon", "monitor",
                 "-device", "virtio-serial,max_ports=2", "-device", "virtserialport,chardev=agent"],
                pass_fds=[theirs.fileno(), their_monitor.fileno()], stdin=subprocess.DEVNULL,
                stdout=self.console, stderr=subprocess.STDOUT, start_new_session=True)
        self.booted = False

    def kill(self) -> None:
        """Safe from another thread, where it ends a call under way."""
        self.qemu.kill()

    def close(self) -> None:
        self.kill()
        self.qemu.wait()
        self.monitor.close()
        self.socket.close()
        self.console.close()

    def call(self, function: Callable[..., Any], *arguments: object, timeout: float = 900,
             foreign: Sequence[str] = ()) -> Any:
        """Arguments and result travel as JSON. A kernel warning is an error. A call that loads a
        user's modules names them as foreign: they may print what they like, and get the blame
        for a crash or a hang.
        """
        if not self.booted:
            self._exchange(b"", BOOT_PATIENCE, [])
            self.booted = True
        if foreign:
            self.console.truncate(0)
        request = {"module": function.__module__, "function": function.__name__,
                   "arguments": arguments, "foreign": foreign}
        return self._exchange(json.dumps(request).encode() + b"\n", timeout, list(foreign))

    def _console(self) -> IO[str]:
        self.console.seek(0)
        return self.console

    def _exchange(self, request: bytes, timeout: float, foreign: list[str]) -> Any:
        try:
            self.socket.settimeout(timeout)
            self.socket.sendall(request)
            reply = self._await(time.monotonic() + timeout, foreign)
        except (OSError, ValueError) as error:
            what = (f"gave no answer in {timeout:.0f} s" if isinstance(error, TimeoutError) else
                    "stopped" if self.booted else "could not start")
            self.kill()
            if not foreign:
                raise LabError(f"the guest {what}. Its console says:\n"
                               + _report(self._console().read().splitlines())) from None
            reply = {"error": f"with {' and '.join(foreign)}, the guest {what}"}
        if foreign:
            console = faults.Console(self._console())
            if problem := console.fault(foreign) if console.report else reply.get("error"):
                raise LabError(problem + console.last_lines())
        elif reply["warnings"]:
            raise LabError("the guest's kernel warned:\n" + _report(reply["warnings"]))
        elif "error" in reply:
            raise LabError(reply["error"])
        return reply["result"]

    def _lines(self, deadline: float) -> Iterator[Json | None]:
        """What the guest sends, and None now and then while it sends nothing."""
        self.socket.settimeout(POLL)
        pending = bytearray()
        while time.monotonic() < deadline:
            try:
                data = self.socket.recv(1 << 20)
            except TimeoutError:
                yield None
                continue
            if not data:
                raise ConnectionError
            pending += data
            if b"\n" in data:
                *lines, pending = pending.split(b"\n")
                yield from map(json.loads, lines)
            else:
                # Part of a long reply, which is progress
                yield {"held": ""}
        raise TimeoutError

    def _await(self, deadline: float, foreign: list[str]) -> Json:
        """The reply. Until then the watcher reports, if there are foreign modules."""
        stopwatch, watched, told = patience.Stopwatch(self.qemu.pid), False, False
        lines = self._lines(deadline)
        # Where a process was last seen in a module, and the stopwatch's reading then
        stack: list[str] = []
        seen = 0.0
        while not (line := next(lines)) or "held" in line:
            if line and not line["held"]:
                stopwatch.restart()
                watched, stack = bool(foreign), []
                continue
            spent = stopwatch.read() if watched else 0
            if line:
                stack, seen = line["held"].splitlines(), spent
            if spent - seen > patience.NOTICE:
                stack = []
            if spent > patience.LIMIT:
                return self._give_up(foreign, stack)
            if spent > patience.NOTICE and not told:
                told = True
                found = kernel_messages.innermost(stack, foreign)
                _say(f"Waiting for {found[0]} to return from {found[1]}() ..." if found else
                     f"Waiting for the guest, which {' or '.join(foreign)} may have hung ...")
        return line

    def _give_up(self, foreign: list[str], stack: list[str]) -> Json:
        """With no stack from the watcher, an NMI makes the kernel print where it is, and stop."""
        if not stack:
            self.monitor.sendall(b"nmi\n")
            stopwatch = patience.Stopwatch(self.qemu.pid)
            while self.qemu.poll() is None and stopwatch.read() < patience.NOTICE:
                time.sleep(POLL)
        self.kill()
        return {"error": "\n".join((faults.blame(foreign, stack, "hangs"), *stack))}

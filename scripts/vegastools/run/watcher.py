# SPDX-License-Identifier: GPL-2.0-only
"""A process beside the agent, which tells the host whether a user's module holds up the work.

It outranks every other task, so it falls silent only when the kernel no longer schedules: that
shows a module that spins. One that sleeps, or spins but yields, is found on a task's stack.
machine/patience.py decides when either has gone on too long.
"""
import functools
import json
import os
import re
import signal
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Iterator

from . import kernel_messages

# Seconds of the guest's clock. Emulating that much of a busy CPU takes about a second.
INTERVAL = 0.1
# Above ksoftirqd, which the agent raises to 1
PRIORITY = 2
# Stacks are dear to read. While the CPU is never idle, they are read once in this many intervals.
BUSY_INTERVALS = 10
# When the agent has been blocked for this many intervals, with the CPU idle for most of each, it is
# stuck even if no task is in a module: one may have returned with a lock held.
STUCK_INTERVALS, MOST = 100, 0.8
# How /proc/PID/syscall begins for a task that is ready to run, and for one in clock_nanosleep()
NOT_BLOCKED = (b"running", b"230 ")
# Places in /proc/PID/stat, counted from the field after the name, and a bit of the flags
STATE, FLAGS = 0, 6
PF_KTHREAD = 0x00200000


def status(task: Path) -> list[str]:
    return (task / "stat").read_text(errors="replace").rpartition(")")[2].split()


@functools.cache
def _is_the_kernels(pid: str) -> bool:
    return bool(int(status(Path("/proc", pid))[FLAGS]) & PF_KTHREAD)


def _stacks(states: str) -> Iterator[str]:
    """Of the threads in those states, but the kernel's: a module may keep one for itself."""
    for pid in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError):
            if not _is_the_kernels(pid):
                for task in Path("/proc", pid, "task").iterdir():
                    if status(task)[STATE] in states:
                        yield (task / "stack").read_text()


def _inside(modules: list[str]) -> str:
    """A task that sleeps interruptibly can be killed, and so holds up nothing."""
    return next((stack for stack in _stacks("RD")
                 if kernel_messages.innermost(stack.splitlines(), modules)), "")


def _stuck(agent: Path) -> str:
    return next(_stacks("D"), "") or (agent / "stack").read_text()


def _watch(port: int, modules: list[str]) -> None:
    agent = Path(f"/proc/{os.getppid()}")
    syscall, uptime = os.open(agent / "syscall", os.O_RDONLY), os.open("/proc/uptime", os.O_RDONLY)
    idle, switches, stack, busy, stuck = 0.0, [""], "", 0, 0
    while True:
        idle_before, idle = idle, float(os.pread(uptime, 64, 0).split()[1])
        if blocked := not os.pread(syscall, 256, 0).startswith(NOT_BLOCKED):
            before, switches = switches, re.findall("ctxt.*", (agent / "status").read_text())
            blocked = switches == before
        busy = busy + 1 if idle == idle_before else 0
        stuck = stuck + 1 if blocked and idle - idle_before > MOST * INTERVAL else 0
        if stack or blocked or (busy and not busy % BUSY_INTERVALS):
            stack = _inside(modules) or (_stuck(agent) if stuck > STUCK_INTERVALS else "")
        os.write(port, json.dumps({"held": stack}).encode() + b"\n")
        time.sleep(INTERVAL)


@contextmanager
def watching(port: int, modules: list[str]) -> Iterator[None]:
    """Meanwhile nothing else may write to the port."""
    if not (pid := os.fork()):
        try:
            _watch(port, modules)
        finally:
            os._exit(1)
    try:
        # Set from here, so that its first report comes before any module is loaded
        os.sched_setscheduler(pid, os.SCHED_FIFO, os.sched_param(PRIORITY))
        yield
    finally:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)

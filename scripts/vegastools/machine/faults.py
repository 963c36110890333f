# SPDX-License-Identifier: GPL-2.0-only
"""Telling from a guest's console what went wrong, and which function of a user's module did it."""
import re
from collections import deque
from typing import Iterable

from ..run import kernel_messages

STAMP = re.compile(r"^\[ *\d+\.\d+\] ?")
# How the kernel begins its own report of a fault, by what the culprit did. A module may print
# "BUG:" or "WARNING:" too, so these are exact.
KINDS = {
    "hangs": re.compile(r"watchdog: BUG: soft lockup|rcu: INFO: \w+ (self-)?detected stall"
                        r"|.*NMI received for unknown reason|Kernel panic - not syncing: NMI"),
    "slept where it must not": re.compile(r"BUG: (scheduling while atomic|sleeping function)"),
    "drew a warning": re.compile(r"WARNING: (CPU: \d+ PID|.* at \S+\+0x|possible \w+ locking)"
                                 r"|UBSAN: "),
    "crashed": re.compile(r"BUG: (kernel NULL|unable to handle|(\w+ )?stack guard|KASAN|spinlock)"
                          r"|kernel BUG at|Oops: |general protection fault[:,]|Kernel panic - "
                          r"|(divide error|invalid opcode|stack segment|int3): [0-9a-f]{4} ")}
# Lines that are shown from before a report, and of the report
LAST_LINES, REPORT_LINES = 20, 50
# Registers, code and guessed frames, which would crowd out the stack trace; and QEMU's remark on a
# guest that has stopped its timers
DUMP = re.compile(r"(R[A-Z0-9]{2}|CR2|[CF]S|DR\d|Code): (?!.*\+0x)| \? |qemu\S+ warning: icount")


def _message(line: str) -> str:
    return STAMP.sub("", line)


def is_report(line: str) -> bool:
    return any(pattern.match(_message(line)) for pattern in KINDS.values())


class Console:
    """Its last lines before the first report of a fault, and that report."""

    def __init__(self, lines: Iterable[str]) -> None:
        self.before: deque[str] = deque(maxlen=LAST_LINES)
        self.report: list[str] = []
        for line in map(str.rstrip, lines):
            if self.report or is_report(line):
                if not DUMP.match(_message(line)):
                    self.report.append(line)
            elif not kernel_messages.is_routine(_message(line)):
                self.before.append(line)

    def last_lines(self) -> str:
        """To follow an error's first line."""
        lines = [*self.before, *self.report[:REPORT_LINES]]
        return "\n".join(("\nThe kernel's last lines:", *lines)) if lines else ""

    def fault(self, modules: list[str]) -> str:
        """The report in a line."""
        words = _message(self.report[0])
        kind = next(kind for kind, pattern in KINDS.items() if pattern.match(words))
        return blame(modules, self.report, kind) + (
            ", where it spins" if kind == "hangs" else f": {words}")


def blame(modules: list[str], stack: list[str], deed: str) -> str:
    if found := kernel_messages.innermost(stack, modules):
        return f"{found[0]} {deed} in {found[1]}()"
    return f"with {' and '.join(modules)}, the kernel {deed} in other code"

# SPDX-License-Identifier: GPL-2.0-only
"""How long to wait for a guest in which a user's module may hang.

Neither usual clock will do. The wall clock runs on while a loaded host keeps QEMU waiting, and the
guest's all but stops in a loop of cpu_relax(). So time counts only while QEMU runs, or has nothing
to run, and the count starts anew whenever run/watcher.py reports progress.
"""
import os
import time
from contextlib import suppress
from pathlib import Path

from ..run.watcher import STATE, status

# Seconds without progress after which the user is told what is awaited, and after which the wait
# ends. A healthy guest that is short of CPU reports progress about once in a second.
NOTICE, LIMIT = 5, 15
# Seconds. After a longer gap between readings it is the lab that was stopped, as by Ctrl-Z, and
# the guest's reports may be waiting to be read.
MOST_STEP = 1
# Places in /proc/PID/stat, counted from the field after the name
USER_TIME, SYSTEM_TIME = 11, 12


class Stopwatch:
    """Counts a process's time, but not while it waits for a CPU or a disk, or is stopped."""

    def __init__(self, pid: int) -> None:
        self.folder = Path(f"/proc/{pid}")
        self.restart()

    def _cpu(self) -> float:
        fields = status(self.folder)
        return (int(fields[USER_TIME]) + int(fields[SYSTEM_TIME])) / os.sysconf("SC_CLK_TCK")

    def restart(self) -> None:
        self.spent = 0.0
        self.last: tuple[float, float] | None = None

    def read(self) -> float:
        """It starts at the first reading, and must be read often."""
        # A process or a thread may end meanwhile.
        with suppress(OSError):
            cpu, wall = self._cpu(), time.monotonic()
            if self.last:
                idle = cpu == self.last[0] and all(
                    status(thread)[STATE] == "S" for thread in self.folder.glob("task/*"))
                self.spent += min(wall - self.last[1] if idle else cpu - self.last[0], MOST_STEP)
            self.last = cpu, wall
        return self.spent

# SPDX-License-Identifier: GPL-2.0-only
"""How far a run has come, and how long it has to go."""
import sys
import time

from ..scenario.loader import Job


def clock(seconds: float) -> str:
    return f"{seconds // 60:.0f}:{int(seconds % 60):02}"


class Progress:
    """A line for each finished case, and on a terminal a ticking one below them."""

    def __init__(self, jobs: list[Job], workers: int) -> None:
        self.jobs, self.workers = jobs, workers
        self.done: list[Job] = []
        self.began = self.eta = time.monotonic()
        self.live = sys.stderr.isatty()

    def _status(self) -> str:
        now = time.monotonic()
        left = f", about {clock(max(self.eta - now, 0))} left" if self.done else ""
        return f"[{len(self.done)}/{len(self.jobs)}, {clock(now - self.began)} gone{left}]"

    def say(self, line: str) -> None:
        print("\r\033[K" * self.live + line, file=sys.stderr, flush=True)

    def tick(self) -> None:
        if self.live:
            print(f"\r\033[K{self._status()}", end="", file=sys.stderr, flush=True)

    def finished(self, job: Job) -> None:
        self.done.append(job)
        total, spent = (sum(job.case.cost() for job in jobs) for jobs in (self.jobs, self.done))
        # The other workers are on average halfway through a case like this one.
        spent = min(spent + (self.workers - 1) * job.case.cost() / 2, total)
        self.eta = self.began + (time.monotonic() - self.began) * total / spent
        self.say(" ".join((self._status(), job.scenario, *job.point.values(), f"seed {job.seed}")))

# SPDX-License-Identifier: GPL-2.0-only
"""Guests that stay up from one batch of cases to the next, for a search that chooses as it goes."""
import tempfile
import threading
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path
from typing import Iterable

from .. import LabError
from ..common.fields import Json
from ..run import experiment, registry
from . import initramfs
from .backends import CASE_PATIENCE, Outcomes, Work
from .guest import Guest
from .kernels import Kernel


class StandingGuests(ExitStack):
    """Each boots when it is first needed, and is replaced after an error."""

    def __init__(self, kernel: Kernel, workers: int, modules: Iterable[str], with_ours: bool,
                 with_bpf: bool, long_log: bool) -> None:
        super().__init__()
        self.kernel, self.long_log = kernel, long_log
        self.image = Path(self.enter_context(tempfile.TemporaryDirectory()), "initramfs")
        initramfs.build(kernel, self.image, modules=modules, with_ours=with_ours, with_bpf=with_bpf)
        # A guest dies with the thread that started it, so each thread keeps its own.
        self.threads = ThreadPoolExecutor(workers)
        self.guests: dict[int, Guest] = {}
        self.lock, self.ending = threading.Lock(), False
        self.callback(self._end)

    def _end(self) -> None:
        with self.lock:
            self.ending = True
            for guest in self.guests.values():
                guest.kill()
        self.threads.shutdown(cancel_futures=True)
        for guest in self.guests.values():
            guest.close()

    def _run(self, arguments: Work) -> Json | str:
        with self.lock:
            if self.ending:
                return "interrupted"
            if (thread := threading.get_ident()) not in self.guests:
                self.guests[thread] = Guest(self.kernel, self.image, long_log=self.long_log)
            guest = self.guests[thread]
        try:
            raw: Json = guest.call(experiment.run_case, *arguments, timeout=CASE_PATIENCE,
                                   foreign=registry.users(arguments[-1]))
            return raw
        except LabError as error:
            if not guest.booted:
                raise
            with self.lock:
                self.guests.pop(thread).close()
            return str(error)

    def run(self, work: list[Work]) -> Outcomes:
        """As a backend does."""
        numbers = {self.threads.submit(self._run, each): number for number, each in enumerate(work)}
        while numbers:
            for future in wait(numbers, 1, FIRST_COMPLETED).done:
                yield numbers.pop(future), future.result()
            yield None

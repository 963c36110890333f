# SPDX-License-Identifier: GPL-2.0-only
"""Where jobs run: in guests here, in this machine's own namespaces, or on other machines.

Each backend yields (job number, raw data or error text) as jobs finish, and None now and
then while none does. Closing it ends whatever it started.
"""
import json
import os
import queue
import select
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Callable, Generator, Iterable, Iterator, Sequence

from .. import ROOT, LabError
from ..common import command
from ..common.fields import Json
from ..run import experiment, registry
from ..run.replayer import PROGRAM
from ..scenario import stretches
from ..scenario.case import Case
from ..scenario.case_reader import parse_case
from . import initramfs, kernels, replay_program
from .guest import Guest

# A job is the arguments of experiment.run_case.
Work = tuple[Json, int, bool, dict[str, str], registry.Modules]
Outcome = tuple[int, Json | str]
Outcomes = Generator[Outcome | None, None, None]

# Seconds. Only a hung guest takes this long.
CASE_PATIENCE = 12 * 3600
# Cases to each of parallel's jobs, every one of which boots a guest.
REMOTE_BATCH = 4
ANSWER_MARK = "vegaslab-answer "


def _cases(work: list[Work]) -> Iterator[Case]:
    return (parse_case(table, stretches.unpacked(packed)) for table, _, _, packed, _ in work)


def native(work: list[Work]) -> Outcomes:
    """One at a time: in real time they would disturb each other."""
    if not shutil.which(PROGRAM) and any(case.needs_replayer() for case in _cases(work)):
        os.environ["PATH"] = f"{os.environ.get('PATH', os.defpath)}:{replay_program.built().parent}"
    for number, arguments in enumerate(work):
        try:
            yield number, experiment.run_case(*arguments)
        except LabError as error:
            yield number, str(error)


class GuestPool:
    def __init__(self, kernel: kernels.Kernel, image: Path, work: list[Work]) -> None:
        self.kernel, self.image = kernel, image
        self.todo = list(enumerate(work))
        self.long_log = any(modules for *_, modules in work)
        self.outcomes: queue.SimpleQueue[Outcome | Exception] = queue.SimpleQueue()
        self.lock = threading.Lock()
        self.guests: list[Guest] = []

    def serve(self) -> None:
        """One guest serves case after case, and is replaced after an error."""
        try:
            while self._serve_with_one_guest():
                pass
        except Exception as error:
            self.outcomes.put(error)

    def _next_is_fast(self) -> bool:
        _, (table, *_) = self.todo[0]
        return not table.get("measure_cpu")

    def _serve_with_one_guest(self) -> bool:
        with self.lock:
            if not self.todo:
                return False
            fast = self._next_is_fast()
            guest = Guest(self.kernel, self.image, fast=fast, long_log=self.long_log)
            self.guests.append(guest)
        with closing(guest):
            while True:
                with self.lock:
                    if not self.todo or self._next_is_fast() != fast:
                        return True
                    number, arguments = self.todo.pop(0)
                try:
                    self.outcomes.put((number, guest.call(
                        experiment.run_case, *arguments, timeout=CASE_PATIENCE,
                        foreign=registry.users(arguments[-1]))))
                except LabError as error:
                    if not guest.booted:
                        raise
                    self.outcomes.put((number, str(error)))
                    return True

    def close(self) -> None:
        with self.lock:
            self.todo.clear()
            for guest in self.guests:
                guest.kill()


@contextmanager
def _image(kernel: kernels.Kernel, modules: Iterable[str], with_ours: bool,
           with_bpf: bool = False) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        initramfs.build(kernel, Path(folder, "initramfs"), modules=modules, with_ours=with_ours,
                        with_bpf=with_bpf)
        yield Path(folder, "initramfs")


@contextmanager
def this_machine() -> Iterator[Callable[..., Any]]:
    """As one_guest, for --native."""
    yield lambda function, *arguments, foreign=(): function(*arguments)


@contextmanager
def one_guest(kernel: kernels.Kernel, modules: Sequence[str]) -> Iterator[Callable[..., Any]]:
    """Yields a way to call functions in a guest. That is booted for the first call, and replaced
    after an error.
    """
    def call(function: Callable[..., Any], *arguments: object, foreign: Sequence[str] = ()) -> Any:
        if not alive:
            print(f"Booting Linux {kernel.release} to ask for its algorithms ...", file=sys.stderr)
            image = stack.enter_context(_image(kernel, modules, False))
            alive.append(stack.enter_context(closing(Guest(kernel, image))))
        try:
            return alive[0].call(function, *arguments, foreign=foreign)
        except LabError:
            alive.pop().kill()
            raise

    alive: list[Guest] = []
    with ExitStack() as stack:
        yield call


def guests(work: list[Work], kernel: kernels.Kernel, workers: int) -> Outcomes:
    needed = {module["name"] for *_, modules in work for module in modules if not module["content"]}
    with_ours = any(case.our_modules() or any(way.queue == "aqt" for way in case.ways())
                    for case in _cases(work))
    with_bpf = any(case.as_bpf() for case in _cases(work))
    with ExitStack() as stack:
        image = stack.enter_context(_image(kernel, needed, with_ours, with_bpf))
        pool = GuestPool(kernel, image, work)
        for _ in range(min(workers, len(work))):
            thread = threading.Thread(target=pool.serve)
            thread.start()
            stack.callback(thread.join)
        stack.callback(pool.close)
        for _ in work:
            while True:
                try:
                    outcome = pool.outcomes.get(timeout=1)
                    break
                except queue.Empty:
                    yield None
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome


def answer(outcome: Outcome) -> str:
    """What a worker prints. A login script may print anything before it, on the same line too."""
    return ANSWER_MARK + json.dumps(outcome)


def _answer_in(line: bytes) -> Outcome | None:
    try:
        number, outcome = json.loads(line.partition(ANSWER_MARK.encode())[2])
    except ValueError:
        return None
    return number, outcome


def remote(work: list[Work], logins: list[str], options: list[str], program: str | None,
           jobs: int | None) -> Outcomes:
    """Through GNU parallel to 'vegaslab worker', a line of JSON each way for each case."""
    worker = shlex.join([program or str(ROOT / "scripts/vegaslab"), "worker", *options])
    with tempfile.TemporaryFile("w+") as requests:
        requests.writelines(json.dumps([number, arguments]) + "\n"
                            for number, arguments in enumerate(work))
        requests.seek(0)
        parallel = subprocess.Popen(
            [command.which("parallel"), "--plain", "--pipe", "--line-buffer", "--max-replace-args",
             str(REMOTE_BATCH), *(["--jobs", str(jobs)] if jobs else []),
             *(f"--sshlogin={login}" for login in logins), worker],
            stdin=requests, stdout=subprocess.PIPE, start_new_session=True)
    assert parallel.stdout
    missing, pending = set(range(len(work))), b""
    try:
        while True:
            if not select.select([parallel.stdout], [], [], 1)[0]:
                yield None
                continue
            if not (data := os.read(parallel.stdout.fileno(), 1 << 20)):
                break
            *lines, pending = (pending + data).split(b"\n")
            for outcome in filter(None, map(_answer_in, lines)):
                missing.discard(outcome[0])
                yield outcome
    finally:
        parallel.terminate()
        parallel.communicate()
    for number in sorted(missing):
        yield number, "no worker answered; see the messages above"

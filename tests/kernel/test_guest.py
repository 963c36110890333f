# SPDX-License-Identifier: GPL-2.0-only
"""Runs each function in checks/ inside a guest."""
import importlib
import pkgutil
import shutil
import tempfile
from pathlib import Path

import pytest
import tomli_w

from under_test import NEWEST, OWN, SECOND
from vegastools import LabError
from vegastools.machine import boot_image, initramfs, kernel_choice, kernels, stock_kernels
from vegastools.machine.guest import Guest

from . import checks, debug_kernel

DEBUG = "debug"
FIRST_WITH_BPF = (6, 1)
# The guests that share one kernel's checks
SHARES = 2


def add_toml_writer(image):
    """In checks/native.py the guest stands in for a lab machine, where 'compare' needs it."""
    with tempfile.TemporaryDirectory() as folder, open(image, "ab") as joined:
        stage, layer = Path(folder, "stage"), Path(folder, "layer")
        shutil.copytree(Path(tomli_w.__file__).parent,
                        stage / initramfs.PROJECT / "scripts/tomli_w")
        initramfs.pack(stage, initramfs.INIT, layer)
        joined.write(layer.read_bytes())


def version_of(choice):
    if choice == DEBUG:
        choice = debug_kernel.SERIES
    elif not kernel_choice.is_series(choice):
        choice = boot_image.release(choice)
    return tuple(kernels.numbers(choice)[:2])


def takes_bpf(choice):
    """The sanitizers cannot watch BPF, so the debug kernel is built without it."""
    return choice != DEBUG and version_of(choice) >= FIRST_WITH_BPF


def checks_for(choice):
    """Each with its file's name, its own and its arguments, and its turn."""
    for found in pkgutil.iter_modules(checks.__path__):
        # The debug kernel has no kprobes.
        if (found.name.startswith("bpf_") and not takes_bpf(choice)
                or (found.name, choice) == ("hooks", DEBUG)):
            continue
        module = importlib.import_module(f"{checks.__name__}.{found.name}")
        for name, check in vars(module).items():
            applies = getattr(check, "applies", lambda _: True)
            if name.startswith("check_") and applies(version_of(choice)):
                for turn, arguments in enumerate(getattr(check, "arguments", [()]), len(name)):
                    yield found.name, name.removeprefix("check_"), check, arguments, turn


def usual_checks():
    """All on the machine's own kernel. The slow ones are every other variant of each on a second
    kernel, and those of the hooks on the newest.
    """
    yield from ((OWN, False, each) for each in checks_for(OWN))
    for each in checks_for(SECOND):
        _, _, check, _, turn = each
        if hasattr(check, "once"):
            continue
        if len(getattr(check, "arguments", ())) <= 2 or turn % 2 or hasattr(check, "everywhere"):
            yield SECOND, True, each
    yield from ((NEWEST, True, each) for each in checks_for(NEWEST) if each[0].endswith("hooks"))


def pytest_generate_tests(metafunc):
    named = DEBUG if metafunc.config.getoption("debug_kernel") else metafunc.config.getoption(
        "kernels")
    choices = stock_kernels.SERIES if named == "all" else named.split(",") if named else ()
    chosen = [(choice, False, each) for choice in choices for each in checks_for(choice)]
    cases = []
    for number, (choice, slow, (_, name, check, arguments, _)) in enumerate(
            chosen or usual_checks()):
        cpus = getattr(check, "cpus", 1)
        share = number % SHARES if cpus == 1 and not slow else 0
        marks = [pytest.mark.xdist_group(f"guest-{choice}-{cpus}-{share}"),
                 *[pytest.mark.slow] * slow,
                 *[pytest.mark.all_cores] * (cpus > 1)]
        cases.append(((choice, cpus), pytest.param(
            choice, check, arguments, marks=marks,
            id="-".join((choice, name, *map(str, arguments))))))
    metafunc.parametrize("choice, check, arguments",
                         [case for _, case in sorted(cases, key=lambda each: each[0])])


class Guests:
    """One at a time, which is kept for as long as checks want its kind, and pass."""

    def __init__(self, folder):
        self.image, self.kind, self.guest = folder / "initramfs", None, None
        # Why each kind could not start. Trying again for every check would take hours.
        self.stillborn = {}

    def close(self):
        guest, self.guest = self.guest, None
        if guest:
            guest.close()

    def retire(self):
        try:
            if self.guest and self.kind[0] == DEBUG:
                self.guest.call(debug_kernel.assert_no_leaks)
        finally:
            self.close()

    def _start(self, choice, cpus):
        kernel = debug_kernel.build() if choice == DEBUG else kernel_choice.find(choice)
        initramfs.build(kernel, self.image, ["tests/kernel", "README.md", "docs/vegasctl.md"],
                        ["perf", "nginx"], with_bpf=takes_bpf(choice))
        add_toml_writer(self.image)
        self.kind, self.guest = (choice, cpus), Guest(kernel, self.image, cpus)

    def run(self, choice, check, arguments):
        """Returns what went wrong. A failed check may leave a mess, so its guest is closed."""
        kind = choice, getattr(check, "cpus", 1)
        if kind in self.stillborn:
            return self.stillborn[kind]
        if kind != self.kind:
            self.retire()
        try:
            if not self.guest:
                self._start(*kind)
            self.guest.call(check, *arguments, timeout=3600 if choice == DEBUG else 600)
        except LabError as error:
            if not self.guest or not self.guest.booted:
                self.stillborn[kind] = str(error)
            self.close()
            return str(error)


@pytest.fixture(scope="module")
def guests(tmp_path_factory):
    guests = Guests(tmp_path_factory.mktemp("guest"))
    yield guests
    guests.retire()
    guests.image.unlink(missing_ok=True)


def test_in_guest(choice, check, arguments, guests):
    if problem := guests.run(choice, check, arguments):
        pytest.fail(problem, pytrace=False)

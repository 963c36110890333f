# SPDX-License-Identifier: GPL-2.0-only
"""Running the suites side by side: each of xdist's workers has its own share of the cores."""
import fcntl
import os
import tempfile
from pathlib import Path

import pytest

from vegastools.machine import kernel_choice

pytest_plugins = ["misses"]

ALL_CORES = sorted(os.sched_getaffinity(0))
# Fixtures that run guests or a browser. The tests that share one go to one worker.
COSTLY = {"ran", "features", "sample", "twins", "browser", "programs", "checkpatch", "unpacked",
          "layer"}


def pytest_addoption(parser):
    parser.addoption("--debug-kernel", action="store_true",
                     help="run the guest tests on a kernel with KASAN, UBSAN, lockdep and kmemleak")
    parser.addoption("--kernels", metavar="all|SERIES,...",
                     help="run all the guest tests on each of these kernels")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Those with guests go first, so that short tests are left to even out the workers."""
    for item in items:
        if shared := COSTLY & set(item.fixturenames):
            item.add_marker(pytest.mark.xdist_group(f"{item.path.stem}-{min(shared)}"))
    items.sort(key=lambda item: (not item.get_closest_marker("xdist_group"),
                                 "vegaslab" not in item.fixturenames))


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_protocol(item):
    """The lab starts a guest for each core that it may use. A test that is marked alone waits
    until no other is running, and has them all.
    """
    if not (worker := getattr(item.config, "workerinput", None)):
        yield
        return
    number, count = int(worker["workerid"].removeprefix("gw")), worker["workercount"]
    alone = item.get_closest_marker("alone")
    own = ALL_CORES[number % len(ALL_CORES)::count]
    os.sched_setaffinity(0, ALL_CORES if alone or item.get_closest_marker("all_cores") else own)
    stem = Path(tempfile.gettempdir(), f"vegas-tests-{os.getuid()}")
    with open(f"{stem}.queue", "w") as queue, open(f"{stem}.running", "w") as running:
        # Whoever waits to be alone holds the queue, so that no new test starts.
        fcntl.flock(queue, fcntl.LOCK_EX)
        fcntl.flock(running, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        fcntl.flock(queue, fcntl.LOCK_UN)
        yield


@pytest.fixture
def kernel(request):
    """For under_test.each_kernel"""
    return kernel_choice.find(request.param)

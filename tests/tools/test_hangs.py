# SPDX-License-Identifier: GPL-2.0-only
"""A module that hangs is named and given up on, and a guest that is only slow is waited for."""
import os
import re
import signal
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from under_test import own_kernel
from vegastools import LabError
from vegastools.machine import faults, given_modules, initramfs, patience
from vegastools.machine.guest import Guest
from vegastools.run import experiment

UNRULY = Path(__file__).with_name("own") / "tcp_unruly.c"


@pytest.fixture
def unruly(tmp_path):
    """A guest, and a way to run a case in it with these parameters."""
    def run(when, how, duration="1s"):
        table = {"format": 2, "duration": duration, "link": {"rate": "4mbit", "rtt": "40ms"},
                 "flow": {"algorithm": f"unruly:when={when},how={how}"}}
        modules = [{"name": module.name, "content": module.content, "algorithms": ["unruly"]}]
        return guest.call(experiment.run_case, table, 1, False, {}, modules, foreign=[module.name])

    module, = given_modules.build(given_modules.read(UNRULY), own_kernel())
    initramfs.build(own_kernel(), tmp_path / "image", with_ours=False)
    with closing(Guest(own_kernel(), tmp_path / "image")) as guest:
        yield guest, run


@pytest.mark.slow
@pytest.mark.parametrize("when, how, words", [
    ("exit", "sleep", "tcp_unruly hangs in unruly_exit()"),
    ("ack", "spin", "tcp_unruly hangs in unruly_control(), where it spins"),
    ("init", "deadlock", "tcp_unruly hangs in unruly_init()"),
    ("send", "yield", "tcp_unruly hangs in unruly_event()"),
    ("init", "lock", "with tcp_unruly, the kernel hangs in other code")])
def test_a_hang_is_named_with_what_the_module_last_printed(unruly, capsys, when, how, words):
    _, run = unruly
    with pytest.raises(LabError, match="^" + re.escape(words)) as error:
        # Only the exit function waits for the case to end.
        run(when, how, "1s" if when == "exit" else "600s")
    # An idle guest may reach the limit on unloading sooner than the lab would speak.
    assert when == "exit" or re.search("^Waiting for .*tcp_unruly", capsys.readouterr().err, re.M)
    assert f"] about to {how}\n" in f"{error.value}\n"


@pytest.mark.slow
def test_a_slow_module_on_a_starved_guest_is_waited_for_but_not_after_a_warning(unruly):
    def starve():
        """From the moment that the module begins its nap"""
        while b"about to nap" not in os.pread(guest.console.fileno(), 1 << 16, 0):
            if guest.qemu.poll() is not None:
                return
            time.sleep(0.01)
        guest.qemu.send_signal(signal.SIGSTOP)
        time.sleep(patience.LIMIT + 2)
        starved.set()
        guest.qemu.send_signal(signal.SIGCONT)

    guest, run = unruly
    starved = threading.Event()
    threading.Thread(target=starve, daemon=True).start()
    assert run("init", "nap")["flows"] and starved.is_set()
    with pytest.raises(LabError, match=r"^tcp_unruly drew a warning in unruly_control\(\): WARN"):
        run("ack", "warn")


@contextmanager
def timed(*argv):
    with subprocess.Popen(argv) as child:
        try:
            yield child, patience.Stopwatch(child.pid)
        finally:
            child.kill()


@pytest.mark.parametrize("argv", [("sleep", "inf"), ("sh", "-c", "while :; do :; done")])
def test_time_counts_while_a_process_sleeps_or_runs_and_not_while_it_cannot(argv):
    with timed(*argv) as (child, stopwatch):
        deadline = time.monotonic() + 60
        while stopwatch.read() < 0.05:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        child.send_signal(signal.SIGSTOP)
        os.waitpid(child.pid, os.WUNTRACED)
        before = stopwatch.read()
        time.sleep(0.1)
        assert stopwatch.read() == before


@pytest.mark.parametrize("lines, fault", [
    (["BUG: scheduling while atomic: a/1/0x100", " schedule+0x5/0x9",
      " ? guess+0x1/0x9 [tcp_a]", " hook.cold+0x1/0x9 [tcp_a]", " caller+0x1/0x9 [tcp_a]"],
     "tcp_a slept where it must not in hook(): BUG: scheduling while atomic: a/1/0x100"),
    (["BUG: only its own words", "divide error: 0000 [#1]", "RIP: 0010:hook+0x1/0x9 [tcp_a]"],
     "tcp_a crashed in hook(): divide error: 0000 [#1]"),
    (["kernel BUG at mm/slub.c:1!", " other+0x1/0x9 [veth]"],
     "with tcp_a, the kernel crashed in other code: kernel BUG at mm/slub.c:1!"),
])
def test_a_fault_is_laid_to_the_innermost_function_that_is_sure(lines, fault):
    console = faults.Console(f"[    1.000000] {line}\r\n" for line in lines)
    assert console.fault(["tcp_a"]) == fault
    assert re.findall(r"^\[.*?\] (.*)", console.last_lines(), re.M) == [
        line for line in lines if "guess" not in line]

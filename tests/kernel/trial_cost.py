# SPDX-License-Identifier: GPL-2.0-only
"""A benchmark: what vegasctl trial adds to a short connection.

Usage: PYTHONPATH=scripts:tests /usr/bin/python3 -m kernel.trial_cost [KERNEL]

wrk fetches 1 kB from nginx over loopback, with a new connection each time, as fast as the guest's
one CPU allows. That guest's clock counts a nanosecond for each instruction. Both ends are in the
trial, since the cost of both is what is timed.
"""
import re
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from vegastools.common import columns, command
from vegastools.ctl import system
from vegastools.machine import initramfs, kernel_choice
from vegastools.machine.guest import Guest

from .trials import host, nginx, trial

# With CUBIC as the default: no trial, one that passes these connections by, the control group, and
# the trial group
ROWS = ["", "cubic --port 81", "cubic --share 0%", "cubic --share 100%"]


def instructions_a_fetch():
    said = command.run("wrk", "-t1", "-c8", "-d1s", "-H", "Connection: close",
                       "http://127.0.0.1:80/1000")
    assert "errors" not in said and "Non-2xx" not in said, said
    return 1e9 / float(re.search(r"Requests/sec:\s*(\S+)", said)[1])


def instructions(words):
    with host(), nginx("shop", 80, [1000]):
        system.DEFAULT.write_text("cubic")
        if words:
            trial(f"start {words}")
        return instructions_a_fetch()


def compare(title, function, rows, choice):
    """Print the instructions that the function gives for each row, against the first row's."""
    kernel = kernel_choice.find(choice or kernel_choice.default())
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder, "initramfs")
        initramfs.build(kernel, image, ["tests/kernel"], ["nginx", "wrk"], with_bpf=True)
        with closing(Guest(kernel, image)) as guest:
            costs = [guest.call(function, row) for row in rows]
    print(columns.as_text([[f"{title}, on Linux {kernel.release}", "Instructions", "More"], *(
        [row or "none", f"{cost:,.0f}", f"{cost / costs[0] - 1:.1%}"]
        for row, cost in zip(rows, costs))]))


def main(choice=None):
    compare("Trial", instructions, ROWS, choice)


if __name__ == "__main__":
    # The guest must be able to import the function by its module's name.
    from . import trial_cost
    trial_cost.main(*sys.argv[1:])

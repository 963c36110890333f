# SPDX-License-Identifier: GPL-2.0-only
"""A benchmark: what a short connection costs with modern_vegas, beside CUBIC and BBR.

Usage: PYTHONPATH=scripts:tests /usr/bin/python3 -m kernel.connection_cost [KERNEL]

The method is that of trial_cost.py. Both ends of each connection have the algorithm.
"""
import sys
from contextlib import ExitStack, nullcontext

from vegastools.common import loading
from vegastools.ctl import system

from . import trial_cost
from .trials import host, nginx

ROWS = ["cubic", "bbr", "modern_vegas", "modern_vegas as BPF"]


def instructions(row):
    name, _, form = row.partition(" ")
    with (host(), nullcontext() if name == "cubic" else loading.configured(name, {}, bool(form)),
          ExitStack() as stack):
        # The module cannot be unloaded while it is the default.
        stack.callback(system.DEFAULT.write_text, "cubic")
        system.DEFAULT.write_text(name)
        with nginx("shop", 80, [1000]):
            return trial_cost.instructions_a_fetch()


def main(choice=None):
    trial_cost.compare("Algorithm", instructions, ROWS, choice)


if __name__ == "__main__":
    # The guest must be able to import the function by its module's name.
    from . import connection_cost
    connection_cost.main(*sys.argv[1:])

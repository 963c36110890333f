# SPDX-License-Identifier: GPL-2.0-only
"""Loading a trial's algorithm and setting its parameters, and undoing both.

Each step is written down before it is taken, so that another process can undo it after a kill -9.
"""
from __future__ import annotations

import json
import sys
from contextlib import suppress

from ... import LabError
from ...common import algorithms, bpf, command, files, loading
from .. import system
from . import state
from .state import Plan

RECORD = state.LIVE.with_name("loan.json")


def _load(name: str, as_bpf: bool) -> None:
    """Where the module will not load, an installed BPF object serves."""
    if not (as_bpf and name in algorithms.OURS):
        try:
            system.make_available(name)
            return
        except LabError:
            if not bpf.file_of(name):
                raise
    if not bpf.is_loaded(name):
        bpf.register(name)


def take(plan: Plan) -> None:
    name = plan.algorithm
    record = {"format": state.FORMAT, "algorithm": name, "was_loaded": name in system.available(),
              "before": {}, "after": {}}
    state.make_folder(RECORD)
    files.write(RECORD, json.dumps(record))
    _load(name, plan.as_bpf)
    if plan.parameters:
        record["before"] = loading.read_parameters(name)
        files.write(RECORD, json.dumps(record))
        loading.write_parameters(name, plan.parameters)
        record["after"] = loading.read_parameters(name)
        files.write(RECORD, json.dumps(record))


def give_back() -> None:
    """What something else has set or chosen since is left as it is."""
    try:
        record = json.loads(RECORD.read_text())
    except FileNotFoundError:
        return
    name, before, after = record["algorithm"], record["before"], record["after"]
    try:
        loading.write_parameters(name, {
            key: before[key] for key, value in loading.read_parameters(name).items()
            if before.get(key, value) != value and after.get(key, value) == value})
    except LabError as error:
        print(f"Left {name}'s parameters as they are: {error}.", file=sys.stderr)
    if not record["was_loaded"] and name in system.available() and name != system.default():
        if bpf.is_loaded(name):
            bpf.unregister(name)
        else:
            # An open connection keeps it.
            with suppress(LabError):
                command.run("rmmod", f"tcp_{name}")
    RECORD.unlink()

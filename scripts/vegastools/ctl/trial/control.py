# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl trial start, set and stop."""
from __future__ import annotations

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from typing import Iterator

from ... import LabError
from ...common import command
from ...common.fields import Json
from .. import boot, namespaces, records, system
from . import loan, presence, program, report, scope, state, supervisor
from .state import LIVE, SAVED, Plan, State

NO_CONTROL = "with a share of {} there is only one group, so --stop-if has nothing to compare"


@contextmanager
def _as_root() -> Iterator[int]:
    if os.geteuid():
        raise LabError("only root can start, change or stop a trial; run this with sudo")
    with records.locked() as lock:
        yield lock


def running() -> State | None:
    return state.read(LIVE) if presence.is_running() else None


def settle() -> None:
    """Undo what a killed trial left. Hold records.locked() for this."""
    if not presence.is_running():
        presence.tidy()
        for path in (LIVE, SAVED):
            with suppress(OSError):
                path.parent.rmdir()


def _complete(plan: Plan) -> None:
    """Find its cgroup and its control, and refuse what cannot work."""
    program.check_host()
    if plan.algorithm == "cdg":
        raise LabError("the kernel does not let a BPF program choose cdg")
    if plan.stop_if and plan.share in (0, 1):
        raise LabError(NO_CONTROL.format(report.percent(plan.share)))
    cgroup = scope.root()
    if plan.unit:
        plan.unit, cgroup = scope.of_unit(plan.unit)
    elif plan.cgroup:
        cgroup = scope.of_path(plan.cgroup)
    plan.cgroup = str(cgroup) if plan.unit or plan.cgroup else ""
    plan.control = scope.default_in(cgroup)
    if plan.parameters and plan.algorithm in (plan.control, system.default()):
        raise LabError(f"{plan.algorithm} is the default, so its parameters would reach "
                       "connections outside the trial group too")


def _launch(trial: State, lock: int) -> None:
    """Under systemd it gets a scope of its own, or the end of a login session could kill it."""
    argv = [sys.executable, str(boot.PROGRAM), "trial", "supervise"]
    if system.runs_systemd():
        argv[:0] = [command.which("systemd-run"), "--scope", "--quiet", "--collect",
                    "--description=vegasctl trial", "--"]
    said = subprocess.run(
        argv, input=json.dumps({"state": state.as_json(trial), "lock": lock}), text=True,
        errors="replace", stdout=subprocess.PIPE, stderr=subprocess.STDOUT, pass_fds=[lock],
        start_new_session=True, cwd="/").stdout.strip()
    if not said.endswith(supervisor.READY):
        raise LabError(said or "the trial's process ended before the trial began")


def start(plan: Plan) -> None:
    with _as_root() as lock:
        if other := running():
            raise LabError(f"a trial of {other.plan.algorithm} is running already, and there can "
                           "be only one; 'vegasctl trial stop' ends it")
        _complete(plan)
        # If it is of a later version, it is not ours to replace.
        state.read(SAVED)
        end()
        try:
            loan.take(plan)
            _launch(State(plan, namespace=namespaces.number()), lock)
        except BaseException:
            end()
            raise
    print(f"Started: {report.describe(plan)}. The default stays {plan.control}, and open "
          "connections keep their algorithm.")
    print(*report.limits(plan), "'vegasctl trial report' compares the groups, and "
          "'vegasctl trial stop' ends it, as does a reboot.", sep="\n")
    system.warn_of(plan.algorithm)


def change(changes: Json) -> None:
    with _as_root():
        if not (before := running()):
            raise LabError("no trial is running; 'vegasctl trial start' begins one")
        share = changes.get("share", before.plan.share)
        if changes.get("stop_if") and share in (0, 1):
            raise LabError(NO_CONTROL.format(report.percent(share)))
        presence.ask(changes)
        plan = (running() or before).plan
    print(f"Now: {report.describe(plan)}.", *report.limits(plan), sep="\n")
    if plan.share != before.plan.share:
        print("The comparison begins anew, and the report keeps the last one's conclusion.")


def end() -> None:
    """Hold records.locked() for this."""
    if presence.is_running():
        presence.end()
    settle()


def stop() -> None:
    with _as_root():
        was_running = presence.is_running()
        end()
    if was_running and (last := presence.latest()):
        print(f"Stopped; new connections use {last.plan.control} again, and open ones keep their "
              f"algorithm.\n{report.conclusion(last)}")
    else:
        print("No trial is running.")

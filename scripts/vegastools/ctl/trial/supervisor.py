# SPDX-License-Identifier: GPL-2.0-only
"""The process that a trial lives in: it holds the program, publishes its counts, and guards."""
from __future__ import annotations

import json
import math
import os
import random
import select
import signal
import socket
import sys
import syslog
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ... import LabError
from ...common.fields import Json
from .. import system
from . import figures, presence, report, scope, state
from .counts import BUCKETS, CONTROL, TRIAL, Counts, Label, total
from .program import Program
from .state import LIVE, MOST_STAGES, SAVED, Margin, Stage, State

# Seconds between looks at the cgroup, between looks at the counts, and between writes to the disk
TICK, PUBLISH_INTERVAL, SAVE_INTERVAL = 1, 10, 60
READY = "ready"


class Supervisor:
    def __init__(self, trial: State, program: Program, attachment: scope.Attachment) -> None:
        self.state, self.plan = trial, trial.plan
        self.program, self.attachment = program, attachment
        # The compared connections of the epochs that have ended
        self.past = {CONTROL: Counts(), TRIAL: Counts()}
        # Of a switchback's pair of periods: the shares still to come, and the counts so far
        self.order: list[int] = []
        self.pair: dict[str, Counts] = {}
        self.random = random.Random(self.plan.seed)
        self.began = self.published = self.saved = time.monotonic()
        self.period_ends = math.inf
        trial.started = trial.since = time.time()
        self.share = 0
        self._begin_epoch()

    def _split(self, buckets: list[Counts]) -> dict[str, list[Counts]]:
        return {CONTROL: list(filter(any, buckets[self.share:])),
                TRIAL: list(filter(any, buckets[:self.share]))}

    def _with_past(self, groups: dict[str, list[Counts]]) -> dict[str, Counts]:
        return {group: total((self.past[group], *groups[group])) for group in groups}

    def _begin_epoch(self) -> dict[str, list[Counts]]:
        """Returns the groups of the one that ends. Chance decides which of a pair's periods comes
        first, so that nothing which recurs at fixed times can favour a group.
        """
        share, self.period_ends = self.plan.trial_buckets, math.inf
        if self.plan.switchback:
            self.order = self.order or self.random.sample((0, BUCKETS), 2)
            share, self.period_ends = self.order.pop(), time.monotonic() + self.plan.switchback
        ended = self._split(self.program.begin_epoch(share))
        self.past, self.share = self._with_past(ended), share
        return ended

    def _switch_back(self) -> None:
        group = TRIAL if self.share else CONTROL
        self.pair[group] = total(self._begin_epoch()[group])
        if len(self.pair) == 2:
            self.state.add_pair((self.pair.pop(CONTROL), self.pair.pop(TRIAL)))

    def _change(self, changes: Json) -> None:
        trial, plan = self.state, self.plan
        if "stop_if" in changes:
            plan.stop_if = {key: Margin(*margin) for key, margin in changes["stop_if"].items()}
        if "duration" in changes:
            plan.duration = time.monotonic() - self.began + changes["duration"]
        if changes.get("share", plan.share) != plan.share:
            self.collect()
            stage = Stage(plan.share, trial.since, trial.updated, report.conclusion(trial))
            trial.stages, trial.since = [*trial.stages, stage][-MOST_STAGES:], trial.updated
            plan.share, plan.switchback, trial.pairs = changes["share"], None, []
            self._begin_epoch()

    def collect(self) -> None:
        groups = self._split(self.program.buckets())
        names = {CONTROL: self.plan.control, TRIAL: self.plan.algorithm}
        if not self.plan.switchback:
            self.state.buckets = groups
        self.state.totals = self.program.aside() | {
            Label(names[group], group, "compared"): counts
            for group, counts in self._with_past(groups).items()}
        self.state.updated = time.time()

    def _publish(self) -> None:
        """A full disk must not end the trial, or its guard."""
        self.collect()
        with suppress(OSError):
            state.write(LIVE, self.state)

    def _answer(self, listener: socket.socket) -> None:
        with suppress(OSError, ValueError), listener.accept()[0] as sock:
            sock.settimeout(TICK)
            self._change(json.loads(sock.recv(presence.LONGEST_REQUEST)))
            self._publish()
            sock.send(b"\n")

    def _tick(self) -> str:
        """Returns why the trial must end, if it must."""
        now, trial = time.monotonic(), self.state
        if self.plan.duration and now >= self.began + self.plan.duration:
            return "its time was up"
        if self.plan.algorithm not in system.available():
            return f"something else unloaded {self.plan.algorithm}"
        try:
            self.attachment.renew()
            trial.trouble = ""
        except LabError as error:
            trial.trouble = str(error)
        if now >= self.period_ends:
            self._switch_back()
        if now >= self.published + PUBLISH_INTERVAL:
            self.published = now
            self._publish()
            if key := figures.breach(trial):
                trial.breach = key
                return f"the guard found that {report.limit(key, self.plan.stop_if[key])}"
        if now >= self.saved + SAVE_INTERVAL:
            self.saved = now
            with suppress(OSError):
                state.write(SAVED, trial)
        return ""

    def run(self, listener: socket.socket, signals: socket.socket) -> str:
        """Returns why it ended."""
        while not (ending := self._tick()):
            wait = min(TICK, max(self.period_ends - time.monotonic(), 0))
            ready = select.select([listener, signals], [], [], wait)[0]
            if signals in ready:
                return "it was stopped"
            if ready:
                self._answer(listener)
        return ending


def _report_to_start(words: str) -> None:
    """Raises BrokenPipeError if 'start' has been killed. Afterwards its pipe is closed."""
    try:
        os.write(sys.stdout.fileno(), words.encode())
    finally:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _supervise(trial: State, shared_lock: int, signals: socket.socket) -> None:
    with ExitStack() as stack:
        listener = stack.enter_context(presence.announce())
        program = stack.enter_context(Program(trial.plan))
        program.load()
        # While this is open, the module cannot be unloaded.
        holder = stack.enter_context(socket.socket())
        holder.setsockopt(socket.IPPROTO_TCP, system.TCP_CONGESTION, trial.plan.algorithm.encode())
        attachment = stack.enter_context(closing(scope.Attachment(
            program.fd, Path(trial.plan.cgroup or scope.root()))))
        supervisor = Supervisor(trial, program, attachment)
        supervisor.collect()
        state.make_folder(SAVED)
        try:
            state.write(LIVE, trial)
            attachment.renew()
            _report_to_start(READY)
        except BaseException:
            LIVE.unlink(missing_ok=True)
            raise
        # From here on the trial has begun, and takes the last one's place.
        with suppress(OSError):
            state.write(SAVED, trial)
        os.close(shared_lock)
        try:
            trial.ending = supervisor.run(listener, signals)
        except Exception as error:
            trial.ending = f"it failed: {error!r}"
        attachment.close()
        syslog.syslog(syslog.LOG_WARNING if trial.breach else syslog.LOG_INFO,
                      f"The trial of {trial.plan.algorithm} ended because {trial.ending}.")
        supervisor.collect()
        state.write(LIVE, trial)


def main() -> None:
    """'start' gives the state on standard input. It shares its hold on records.locked() with us,
    so that even if it is killed, no other vegasctl acts until we have begun or given up.
    """
    try:
        order = json.load(sys.stdin)
        trial, shared_lock = state.from_json(order["state"]), order["lock"]
    except (ValueError, LookupError, TypeError):
        raise LabError("only 'vegasctl trial start' runs this") from None
    if os.fork():
        os._exit(0)
    signals, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.fileno())
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    try:
        _supervise(trial, shared_lock, signals)
    except (LabError, OSError) as error:
        with suppress(OSError):
            _report_to_start(str(error))
    finally:
        presence.tidy()

# SPDX-License-Identifier: GPL-2.0-only
"""Running scenarios into a folder."""
import argparse
import json
import os
import sys
from contextlib import closing

from .. import LabError
from ..common import module_source
from ..common.fields import Json
from ..machine import backends, cores
from ..machine.roster import Roster
from ..results import printed
from ..results.store import Store
from ..results.verdicts import TOLERATED
from ..scenario import stretches
from ..scenario.loader import Job, Scenario
from . import reporting
from .platform import Platform
from .progress import Progress


def setup_of(platform: Platform, roster: Roster, pcap: bool) -> Json:
    return platform.setup() | {"pcap": pcap, "sources": {
        name: module.source.label for name, module in roster.providers.items()}}


def work_of(job: Job, roster: Roster, pcap: bool) -> backends.Work:
    return (job.table, job.seed, pcap, stretches.pack(job.case.stretches()),
            roster.modules_for(job.case))


def send_out(work: list[backends.Work], platform: Platform,
             args: argparse.Namespace) -> backends.Outcomes:
    return backends.remote(work, args.sshlogin, platform.worker_options(), args.remote_program,
                           1 if args.native else args.jobs)


def keep(job: Job, raw: Json | str, folder: Store, setup: Json, roster: Roster,
         progress: Progress) -> None:
    """Store a case's raw data, or why it has none."""
    if isinstance(raw, str):
        progress.say(f"vegaslab: {job.scenario} {job.name}: {raw}")
        folder.save_failure(job, raw)
        return
    for source in roster.sources(job.case):
        folder.keep_source(source.label, source.kept)
    folder.save(job, setup, raw)


def _execute(jobs: list[Job], folder: Store, setup: Json, platform: Platform, roster: Roster,
             args: argparse.Namespace) -> None:
    # Longest first, so that no core idles at the end.
    jobs = sorted(jobs, key=lambda job: -job.case.cost())
    work = [work_of(job, roster, args.pcap) for job in jobs]
    workers = 1 if args.native else cores.allowed()
    outcomes = send_out(work, platform, args) if args.sshlogin else platform.run(work, workers)
    progress = Progress(jobs, workers)
    progress.say(f"Running {len(jobs)} case{'s' * (len(jobs) > 1)} into {folder.folder}")
    with closing(outcomes):
        for outcome in outcomes:
            if outcome:
                progress.finished(job := jobs[outcome[0]])
                keep(job, outcome[1], folder, setup, roster, progress)
            progress.tick()
    progress.say("")
    for line in printed.whereabouts(folder.folder, map(folder.case_folder, jobs)):
        progress.say(line)


def serve(args: argparse.Namespace) -> int:
    """The far end of backends.remote."""
    if args.modules != module_source.digest():
        raise LabError(f"{os.uname().nodename} has other module source; check out the same commit")
    requests = [json.loads(line) for line in sys.stdin]
    with closing(Platform(args).run([arguments for _, arguments in requests], 1)) as outcomes:
        for index, raw in filter(None, outcomes):
            print(backends.answer((requests[index][0], raw)), flush=True)
    return 0


def passed(summaries: list[Json], judged: bool = True) -> bool:
    """Whether every case has run and, if they are judged, no expectation failed."""
    return all(summary["complete"] and all(row["verdict"] in TOLERATED or not judged
                                           for row in summary["verdicts"]) for summary in summaries)


def run(scenarios: list[Scenario], folder: Store, args: argparse.Namespace, judged: bool) -> bool:
    if args.page:
        reporting.need_libraries()
    for each in scenarios if args.bpf else ():
        each.prefer_bpf()
    platform = Platform(args)
    roster = platform.roster(scenarios, args.module)
    setup = setup_of(platform, roster, args.pcap)
    with folder.claimed():
        reporting.check_pages(folder, args.page, None)
        jobs = folder.plan(scenarios, setup, args.overwrite)
        if kept := sum(len(each.jobs) for each in scenarios) - len(jobs):
            print(f"Keeping {kept} finished case{'s' * (kept > 1)}", file=sys.stderr)
        if lacking := {name: None for job in jobs for name in roster.lacks(job.case)}:
            print(f"vegaslab: no module that loads has {' or '.join(lacking)}, so those cases are "
                  "left out", file=sys.stderr)
        if possible := [job for job in jobs if not roster.lacks(job.case)]:
            _execute(possible, folder, setup, platform, roster, args)
        for name in set(folder.replacing) - {job.scenario for job in jobs}:
            folder.replace(name)
        for name in folder.replacing:
            print(f"vegaslab: no case of {name} finished, so its earlier results stay",
                  file=sys.stderr)
        shown = [each.name for each in scenarios if each.name not in folder.replacing]
        summaries = reporting.report(folder, args.page, only=shown)
        return passed(summaries, judged) and not folder.replacing and not roster.broken

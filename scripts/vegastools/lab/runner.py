# SPDX-License-Identifier: GPL-2.0-only
"""Running scenarios into a folder, and reporting on what it holds."""
import argparse
import importlib.util
import json
import os
import sys
from contextlib import closing
from pathlib import Path

from .. import LabError
from ..common import columns, module_source
from ..common.fields import Json
from ..machine import backends
from ..report import tables
from ..results import store
from ..results.store import Store
from ..scenario.loader import Job, Scenario
from .progress import Progress


def _setup(args: argparse.Namespace) -> Json:
    """What a stored case must share with this run, to stand in for running it again."""
    return {"platform": "native" if args.native else args.kernel, "pcap": args.pcap,
            "modules": module_source.digest()}


def _here(work: list[backends.Work], args: argparse.Namespace, workers: int) -> backends.Outcomes:
    if not args.native:
        return backends.guests(work, args.kernel, workers)
    if os.geteuid():
        raise LabError("--native needs root, to make namespaces and load modules")
    if not Path("/proc/modules").exists():
        raise LabError("--native needs a kernel that loads modules; leave it out to use a guest")
    return backends.native(work)


def _execute(jobs: list[Job], folder: Store, args: argparse.Namespace) -> None:
    # Longest first, so that no core idles at the end.
    jobs = sorted(jobs, key=lambda job: -job.case.cost())
    work, setup = [(job.table, job.seed, args.pcap) for job in jobs], _setup(args)
    workers = 1 if args.native else args.jobs or len(os.sched_getaffinity(0))
    if args.sshlogin:
        options = [f"--modules={setup['modules']}", f"--kernel={args.kernel}"]
        outcomes = backends.remote(work, args.sshlogin, options + ["--native"] * args.native,
                                   args.remote_program, 1 if args.native else args.jobs)
    else:
        outcomes = _here(work, args, workers)
    progress = Progress(jobs, workers)
    progress.say(f"Running {len(jobs)} case{'s' * (len(jobs) > 1)} into {folder.folder}")
    with closing(outcomes):
        for outcome in outcomes:
            if outcome:
                job, raw = jobs[outcome[0]], outcome[1]
                progress.finished(job)
                if isinstance(raw, str):
                    progress.say(f"vegaslab: {job.scenario} {job.name}: {raw}")
                else:
                    folder.save(job, setup, raw)
            progress.tick()
    progress.say("")


def serve(args: argparse.Namespace) -> int:
    """The far end of backends.remote."""
    if args.modules != module_source.digest():
        raise LabError(f"{os.uname().nodename} has other module source; check out the same commit")
    requests = [json.loads(line) for line in sys.stdin]
    with closing(_here([arguments for _, arguments in requests], args, 1)) as outcomes:
        for index, raw in filter(None, outcomes):
            print(json.dumps([requests[index][0], raw]), flush=True)
    return 0


def _need_matplotlib() -> None:
    if not importlib.util.find_spec("matplotlib"):
        raise LabError("plots need matplotlib; install python3-matplotlib, or pass --no-page")


def report(folder: Store, with_page: bool, markdown: Path | None = None,
           only: list[str] | None = None) -> bool:
    """Returns whether every case has run and no expectation failed."""
    results = folder.summarise()
    summaries = [each.summary for each in results if only is None or each.scenario.name in only]
    for summary in summaries:
        print(summary["title"], end="\n\n")
        if len(summary["cases"]) <= 30 or not summary["verdicts"]:
            print(columns.as_text(tables.figures(summary["cases"])), end="\n\n")
        if summary["verdicts"]:
            print(columns.as_text(tables.verdicts(summary)), end="\n\n")
        if summary["spreads"]:
            print(columns.as_text(tables.spreads(summary)), end="\n\n")
        for warning in tables.warnings(summary):
            print(f"vegaslab: warning: {summary['name']} {warning}", file=sys.stderr)
    if tally := tables.tally(summaries):
        print(f"Verdicts: {tally}", flush=True)
    if with_page or markdown:
        # Imported late: matplotlib is slow to load, and a machine that only measures lacks it.
        _need_matplotlib()
        from ..report import html_page, markdown_page
        if with_page:
            store.write(folder.folder / "index.html", html_page.render(results))
            print(f"Plots: {folder.folder / 'index.html'}")
        if markdown:
            markdown_page.write(results, markdown)
    return all(summary["complete"] and all(row["verdict"] in tables.GOOD
                                           for row in summary["verdicts"]) for summary in summaries)


def run(scenarios: list[Scenario], folder: Store, args: argparse.Namespace) -> bool:
    if args.page:
        _need_matplotlib()
    with folder.claimed():
        jobs = folder.plan(scenarios, _setup(args), args.overwrite)
        if kept := sum(len(each.jobs) for each in scenarios) - len(jobs):
            print(f"Keeping {kept} finished case{'s' * (kept > 1)}", file=sys.stderr)
        if jobs:
            _execute(jobs, folder, args)
        return report(folder, args.page, only=[each.name for each in scenarios])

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
from ..common import columns, files, module_source
from ..common.fields import Json
from ..machine import backends
from ..report import ownership, tables
from ..results.store import Store
from ..scenario import stretches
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
    work = [(job.table, job.seed, args.pcap, stretches.pack(job.case.stretches())) for job in jobs]
    setup = _setup(args)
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
            print(backends.answer((requests[index][0], raw)), flush=True)
    return 0


def _need_matplotlib() -> None:
    if not importlib.util.find_spec("matplotlib"):
        way = ("install python3-matplotlib" if Path(sys.executable).parent == Path("/usr/bin") else
               "run vegaslab by its own name, which uses /usr/bin/python3")
        raise LabError(f"plots need matplotlib, which {sys.executable} lacks; {way}, or pass "
                       "--no-page")


def _check_pages(folder: Store, with_page: bool, markdown: Path | None) -> None:
    """Before any work, whether they can be written."""
    if with_page or markdown:
        _need_matplotlib()
    if with_page:
        ownership.check(folder.folder / "index.html", ownership.PAGE_MARK)
    if markdown:
        ownership.check(markdown, ownership.MARKDOWN_MARK)
        if not markdown.parent.is_dir():
            raise LabError(f"{markdown.parent}: is not a folder; make it first")


def report(folder: Store, with_page: bool, markdown: Path | None = None,
           only: list[str] | None = None) -> list[Json]:
    """Returns the summaries that it printed."""
    _check_pages(folder, with_page, markdown)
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
        for cause in tables.damage(summary):
            print(f"vegaslab: {cause}", file=sys.stderr)
    if tally := tables.tally(summaries):
        print(f"Verdicts: {tally}", flush=True)
    if with_page or markdown:
        # Imported late: matplotlib is slow to load, and a machine that only measures lacks it.
        from ..report import html_page, markdown_page
        if with_page:
            files.write(folder.folder / "index.html", html_page.render(results))
            print(f"Plots: {folder.folder / 'index.html'}")
        if markdown:
            markdown_page.write(results, markdown)
    return summaries


def passed(summaries: list[Json]) -> bool:
    """Whether every case has run and no expectation failed."""
    return all(summary["complete"] and all(row["verdict"] in tables.GOOD
                                           for row in summary["verdicts"]) for summary in summaries)


def run(scenarios: list[Scenario], folder: Store, args: argparse.Namespace) -> bool:
    if args.page:
        _need_matplotlib()
    with folder.claimed():
        _check_pages(folder, args.page, None)
        jobs = folder.plan(scenarios, _setup(args), args.overwrite)
        if kept := sum(len(each.jobs) for each in scenarios) - len(jobs):
            print(f"Keeping {kept} finished case{'s' * (kept > 1)}", file=sys.stderr)
        if jobs:
            _execute(jobs, folder, args)
        for name in set(folder.replacing) - {job.scenario for job in jobs}:
            folder.replace(name)
        for name in folder.replacing:
            print(f"vegaslab: no case of {name} finished, so its earlier results stay",
                  file=sys.stderr)
        shown = [each.name for each in scenarios if each.name not in folder.replacing]
        return passed(report(folder, args.page, only=shown)) and not folder.replacing

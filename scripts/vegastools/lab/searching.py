# SPDX-License-Identifier: GPL-2.0-only
"""The commands survey and hunt. Each returns the exit status."""
import argparse
import itertools
import json
import math
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

from .. import LabError
from ..common import algorithms, columns, files, libraries
from ..common.fields import Json
from ..report import survey_tables, tables
from ..results.growing import GrowingStore
from ..scenario.throughput import Hints
from ..search import checks, hunt as hunting, outcome, shrink, space as spaces, words, writing
from ..search.dimensions import Point
from ..search.situation import Situation
from ..search.space import Space
from ..search.survey import Standing, survey as judge_all
from . import actions, reporting
from .actions import EXPECTATION_FAILED
from .bench import Bench
from .progress import clock

PAGE = "survey.html"
BUDGET = 20 * 60
WORST_SHOWN = 5


def _names(given: list[str]) -> list[str]:
    try:
        return list(dict.fromkeys(str(algorithms.read(name)) for name in given))
    except ValueError as problem:
        raise LabError(problem) from None


def _space(args: argparse.Namespace) -> Space:
    return spaces.load(args.space, args.recordings, Hints(args.replay_column, args.replay_unit))


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


@contextmanager
def _bench(command: str, names: list[str], space: Space,
           args: argparse.Namespace) -> Iterator[Bench]:
    out = args.out or Path("results", f"{command}-{time.strftime('%Y%m%d-%H%M%S')}")
    try:
        with Bench(GrowingStore(out), [*names, *checks.PEERS, *space.choices("others.rival")], args,
                   each_case=command == "survey") as bench:
            yield bench
    except KeyboardInterrupt:
        _say(f"\nvegaslab: interrupted; to resume, run it again with --out {out}")
        raise


def _write(path: Path, content: str) -> None:
    path.parent.mkdir(exist_ok=True)
    files.write(path, content)


def _check_pages(folder: Path, with_page: bool, markdown: Path | None) -> None:
    if with_page:
        reporting.check_html(folder / PAGE)
    reporting.check_pages(GrowingStore(folder), False, markdown)


def _show(found: Json, folder: Path, with_page: bool, markdown: Path | None) -> None:
    print(columns.as_text(survey_tables.standings(found)), survey_tables.noise_floor(found),
          sep="\n\n", end="\n\n")
    for name in found["algorithms"]:
        if worst := survey_tables.misses(found, name)[1:WORST_SHOWN + 1]:
            print(f"Where {name} does worst:")
            for situation, settings, _, what, _ in worst:
                print(f"  {folder / 'situations' / situation}.toml: {settings}\n      {what}")
            print()
    if with_page or markdown:
        # Imported late: matplotlib is slow to load, and a machine that only measures lacks it.
        from ..report import survey_page
        if with_page:
            files.write(folder / PAGE, survey_page.html(found))
            print(f"Page: {folder / PAGE}")
        if markdown:
            survey_page.write_markdown(found, markdown)


def _write_situations(folder: Path, standings: list[Standing], as_bpf: bool) -> None:
    for situation, own in itertools.groupby((each for each in standings if not each.apart),
                                            lambda each: each.situation):
        _write(folder / "situations" / f"{situation.name}.toml", writing.scenario(
            situation, {each.algorithm: each.whole() for each in own}, 1, as_bpf))


def survey(args: argparse.Namespace) -> int:
    libraries.need("scipy", "a survey needs")
    names, space = _names(args.algorithm), _space(args)
    situations = [Situation(space, point)
                  for point in itertools.islice(space.draws(args.seed), args.count)]
    with _bench("survey", names, space, args) as bench:
        folder = bench.folder.folder
        _check_pages(folder, args.page, args.markdown)
        standings = judge_all(bench, situations, names, space.repeats)
        kept = len(bench.records()) + len(bench.failures) - bench.ran
        _say(f"Cases run: {bench.ran}. Kept from before: {kept}.")
        found = {"format": outcome.FORMAT, "seed": args.seed, "algorithms": names,
                 "space": space.source, "repeats": space.repeats,
                 "origin": tables.origin([outcome.as_summary(bench.records())]),
                 "situations": outcome.situations(space, standings),
                 "failures": bench.failures, "warnings": bench.warnings()}
        files.write(folder / outcome.FILE, json.dumps(found, indent=1))
        _write_situations(folder, standings, args.bpf)
        if warned := {name for where in bench.warnings().values() for name in where}:
            _say(f"vegaslab: warning: runs in {len(warned)} of the situations drew warnings, which "
                 f"{PAGE if args.page else outcome.FILE} lists")
        _show(found, folder, args.page, args.markdown)
        return EXPECTATION_FAILED if bench.failures else 0


def _surveyed(folder: Path, space: Space, name: str) -> list[Point]:
    """The points of this space at which the folder's survey has run the algorithm."""
    situations = outcome.read(folder)["situations"] if (folder / outcome.FILE).is_file() else []
    return [space.changed(each["point"], {}) for each in situations
            if name in each["verdicts"] and space.contains(each["point"])
            and Situation(space, each["point"]).name == each["name"]]


def _sentence(hunt: hunting.Hunt, find: hunting.Find) -> str:
    point = find.situation.point
    needed = dict.fromkeys((*words.special(point), *shrink.conditions(hunt.space, point)))
    where = (f"With {words.joined(words.phrases(point, needed))}" if needed else
             "Even on the plainest path")
    return (f"{where}, {hunt.algorithm}'s {writing.figures(find.verdict)}."
            + " The time ran out before this was fully shrunk." * (not find.shrunk))


def hunt(args: argparse.Namespace) -> int:
    for library in ("scipy", "optuna"):
        libraries.need(library, "a hunt needs")
    (name,), space = _names([args.algorithm]), _space(args)
    hunting.narrowed(space, args.target)
    began, finds = time.monotonic(), 0
    with _bench("hunt", [name], space, args) as bench:
        search = hunting.Hunt(bench, space, name, args.target, args.seed,
                              lambda line: _say(f"[{clock(time.monotonic() - began)}] {line}"))
        search.attempt(_surveyed(bench.folder.folder, search.space, name))
        before = len(search.tried)
        seconds = args.budget or (BUDGET if args.count is None else math.inf)
        for find in search.run(began + seconds - time.monotonic(),
                               math.inf if args.count is None else args.count, bench.workers):
            path = bench.folder.folder / "finds" / (
                files.slug(f"{args.target}-{find.situation.name}-{name}") + ".toml")
            _write(path, writing.scenario(find.situation, {name: [find.verdict]},
                                          hunting.FINAL_SEEDS[0], args.bpf,
                                          sentence := _sentence(search, find)))
            print(f"{path}\n    {sentence}", flush=True)
            finds += 1
        print(f"Finds: {finds}. Tries: {len(search.tried) - before}"
              + f", and {before} from a survey" * bool(before)
              + f". Misses that other seeds did not confirm: {search.unconfirmed}. Misses not "
              f"looked into: {len(search.suspects())}. Cases run: {bench.ran}, in "
              f"{clock(time.monotonic() - began)}.")
        if search.exhausted:
            print("It stopped early: whatever else it drew had been tried, or had the conditions "
                  "of a find.")
        return EXPECTATION_FAILED if finds or bench.failures else 0


def report(args: argparse.Namespace) -> int:
    """A survey's folder has a page of its own."""
    if args.after or not (args.folder / outcome.FILE).is_file():
        return actions.report(args)
    libraries.need("scipy", "a survey's pages need")
    _check_pages(args.folder, args.page, args.markdown)
    with GrowingStore(args.folder).claimed():
        _show(outcome.read(args.folder), args.folder, args.page, args.markdown)
    return 0

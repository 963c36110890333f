# SPDX-License-Identifier: GPL-2.0-only
"""Running a search's situations, each as a scenario of its own in one folder of results."""
import argparse
from contextlib import ExitStack, closing
from dataclasses import dataclass, field

from .. import LabError
from ..common import algorithms
from ..common.fields import Json
from ..machine import backends, cores
from ..machine.standing import StandingGuests
from ..results import metrics
from ..results.growing import GrowingStore
from ..results.record import Record
from ..scenario.case_reader import parse_case
from ..scenario.loader import Job, Scenario
from ..scenario.measures import Measure
from ..search import checks, replays, writing
from ..search.situation import Situation
from . import runner
from .platform import Platform
from .progress import Progress


@dataclass
class Kept:
    """What is known of one situation."""
    # By algorithm, how many seeds its scenario has
    seeds: dict[str, int]
    # By algorithm and seed; None for a case that failed
    records: dict[tuple[str, int], Record | None] = field(default_factory=dict)


class Bench(ExitStack):
    """As search.checks.Bench describes. The folder is claimed until it is closed."""

    def __init__(self, folder: GrowingStore, names: list[str], args: argparse.Namespace,
                 each_case: bool) -> None:
        """Names are all the algorithms that may run. With each_case, every case gets a line."""
        super().__init__()
        self.folder, self.args, self.each_case = folder, args, each_case
        self.platform = Platform(args)
        roll = Scenario("algorithms", writing.toml({
            "duration": "1s", "topology": "veth", "flow": {"algorithm": "$algorithm"},
            "sweep": {"algorithm": list(dict.fromkeys(names))}}))
        try:
            self.roster = self.platform.roster([roll], args.module)
        except LabError as error:
            raise LabError(str(error).removeprefix("algorithms: flow[1].algorithm: ")) from None
        self.cases = [job.case for job in roll.jobs]
        if lacking := [name for case in self.cases for name in self.roster.lacks(case)]:
            raise LabError(f"no module that loads has {' or '.join(lacking)}")
        self.setup = runner.setup_of(self.platform, self.roster, args.pcap)
        self.workers = 1 if args.native else cores.allowed()
        self.guests: StandingGuests | None = None
        self.kept: dict[str, Kept] = {}
        self.ran = 0
        self.failures: list[Json] = []
        self.enter_context(folder.claimed())

    def _kept(self, situation: Situation) -> Kept:
        if situation.name not in self.kept:
            steps = self.folder.stored(situation.name).get("sweep", {}).get("algorithm", [])
            self.kept[situation.name] = Kept({step["name"]: step["repeats"] for step in steps})
        return self.kept[situation.name]

    def _scenario(self, situation: Situation, seeds: dict[str, int]) -> Scenario:
        steps = [{"name": name, "repeats": count} for name, count in seeds.items()]
        try:
            scenario = Scenario(situation.name, writing.toml(
                {"title": situation.title(), "repeats": "$repeats", **situation.table,
                 "sweep": {"algorithm": steps}}), replays.already_read(situation.replay))
        except LabError as error:
            raise LabError(f"cannot run the situation '{situation.title()}': {error}") from None
        for job in scenario.jobs if self.args.bpf else ():
            if any(name in algorithms.AS_BPF for name in job.case.algorithms()):
                job.table = {"form": "bpf"} | job.table
                job.case = parse_case(job.table, scenario.recordings)
        return scenario

    def _plan(self, situation: Situation, wanted: dict[str, int]) -> list[tuple[Scenario, Job]]:
        kept = self._kept(situation)
        if all((name, seed) in kept.records
               for name, count in wanted.items() for seed in range(1, count + 1)):
            return []
        seeds = kept.seeds | {name: max(count, kept.seeds.get(name, 0))
                              for name, count in wanted.items()}
        scenario, todo = self._scenario(situation, seeds), []
        for job in scenario.jobs:
            name = job.point["algorithm"]
            if name in wanted and (name, job.seed) not in kept.records:
                if found := self.folder.finished(scenario, job, self.setup, self.args.overwrite):
                    kept.records[name, job.seed] = found
                elif job.seed <= wanted[name]:
                    todo.append((scenario, job))
        if todo or seeds != kept.seeds:
            self.folder.grow(scenario)
            kept.seeds = seeds
        return todo

    def _start(self, work: list[backends.Work]) -> backends.Outcomes:
        if self.args.sshlogin:
            return runner.send_out(work, self.platform, self.args)
        if self.args.native:
            return self.platform.run(work, 1)
        if not self.guests:
            ours = {name for case in self.cases for name in case.our_modules()}
            self.guests = self.enter_context(StandingGuests(
                self.platform.kernel, self.workers,
                {name for module in self.roster.modules.values() for name in module.depends},
                bool(ours), self.args.bpf and bool(ours.intersection(algorithms.AS_BPF)),
                bool(self.args.module)))
        return self.guests.run(work)

    def run(self, needs: list[checks.Need]) -> None:
        wanted: dict[str, tuple[Situation, dict[str, int]]] = {}
        for situation, name, count in needs:
            counts = wanted.setdefault(situation.name, (situation, {}))[1]
            counts[name] = max(count, counts.get(name, 0))
        # Longest first, so that no core idles at the end.
        todo = sorted((each for pair in wanted.values() for each in self._plan(*pair)),
                      key=lambda each: -each[1].case.cost())
        if not (jobs := [job for _, job in todo]):
            return
        progress = Progress(jobs, self.workers)
        work = [runner.work_of(job, self.roster, self.args.pcap) for job in jobs]
        if self.each_case:
            progress.say(f"Running {len(jobs)} case{'s' * (len(jobs) > 1)} into "
                         f"{self.folder.folder}")
        with closing(self._start(work)) as outcomes:
            for outcome in outcomes:
                if outcome:
                    self._keep(*todo[outcome[0]], outcome[1], progress)
                if self.each_case:
                    progress.tick()
        if self.each_case:
            progress.say("")

    def _keep(self, scenario: Scenario, job: Job, raw: Json | str, progress: Progress) -> None:
        if self.each_case:
            progress.finished(job)
        runner.keep(job, raw, self.folder, self.setup, self.roster, progress)
        name, found = job.point["algorithm"], None
        if isinstance(raw, str):
            self.failures.append({"situation": job.scenario, "algorithm": name, "seed": job.seed,
                                  "cause": raw})
        else:
            found = Record(self.folder.case_folder(job), scenario.recordings)
        self.kept[job.scenario].records[name, job.seed] = found
        self.ran += 1

    def has(self, situation: Situation, algorithm: str, seed: int) -> bool:
        return bool(self._kept(situation).records.get((algorithm, seed)))

    def figure(self, situation: Situation, algorithm: str, seed: int,
               measure: Measure) -> float | None:
        found = self._kept(situation).records[algorithm, seed]
        assert found
        return metrics.measure(measure.metric, metrics.View(
            found, list(measure.flows or ()), measure.start, measure.end))

    def warnings(self) -> dict[str, list[str]]:
        """Each with the situations that drew it."""
        found: dict[str, dict[str, None]] = {}
        for each in self.records():
            for warning in each.warnings():
                found.setdefault(warning, {})[each.folder.parent.name] = None
        return {warning: list(names) for warning, names in found.items()}

    def records(self) -> list[Record]:
        """All that have been asked for."""
        return [each for kept in self.kept.values() for each in kept.records.values() if each]

# SPDX-License-Identifier: GPL-2.0-only
"""A folder of results.

    results.json  index.html
    cases/SCENARIO/scenario.toml, recordings/
    cases/SCENARIO/CASE/case.json, flows.csv, links.csv, rounds.csv, waits.csv, probe.csv, *.pcap
    cases/SCENARIO/CASE.failed.json
    sources/MODULE/
"""
import fcntl
import functools
import json
import os
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Iterator

from .. import ROOT, VERSION, LabError
from ..common import command, files
from ..common.fields import Json
from ..scenario import loader
from ..scenario.loader import Job, Scenario
from . import record
from .record import Record
from .series import Damaged
from .summary import Results


@functools.cache
def commit() -> str:
    try:
        return command.run("git", "-C", ROOT, "describe", "--always", "--dirty").strip()
    except LabError:
        return VERSION


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.index = folder / "results.json"
        # Scenarios that are to replace earlier results, each with the cases that must then go
        self.replacing: dict[str, tuple[Scenario, list[Path]]] = {}
        # By the name of such a scenario, its failures, which are stored only once it has its place
        self.held_failures: dict[str, list[tuple[Job, str]]] = {}

    def case_folder(self, job: Job) -> Path:
        return self.folder / "cases" / job.scenario / job.name

    def _failure(self, job: Job) -> Path:
        return self.case_folder(job).with_name(f"{job.name}.failed.json")

    def _source(self, name: str) -> Path:
        return self.folder / "cases" / name / "scenario.toml"

    def _found(self) -> list[Json]:
        """What results.json would list, by the cases themselves."""
        return [{"name": path.parent.name}
                for path in sorted(self.folder.glob("cases/*/scenario.toml"))]

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Make the folder ours, and keep other runs out of it."""
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(self.folder, os.O_RDONLY)
        try:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise LabError(f"{self.folder}: another vegaslab is writing to it") from None
            if not self.index.exists():
                if set(self.folder.iterdir()) - {files.draft_of(self.index)} and not self._found():
                    raise LabError(f"{self.folder}: holds other files; choose another --out")
                self._write_index(self._found())
            self.names()
            yield
        finally:
            os.close(lock)

    def _write_index(self, scenarios: list[Json]) -> None:
        files.write(self.index,
                    json.dumps({"format": record.FORMAT, "scenarios": scenarios}, indent=1))

    def _entries(self) -> list[Json]:
        if not self.index.exists():
            if not (found := self._found()):
                raise LabError(f"{self.folder}: has no results.json and no cases; "
                               "make them with 'vegaslab run'")
            return found
        try:
            entries = record.read_json(self.index).get("scenarios")
            if not isinstance(entries, list):
                raise Damaged(self.index, "is damaged, or not written by vegaslab")
            for number, entry in enumerate(entries, 1):
                name = entry.get("name") if isinstance(entry, dict) else None
                if not isinstance(name, str) or not name or name != files.slug(name):
                    raise Damaged(self.index, f"is damaged: scenario {number} has no proper name")
        except Damaged as error:
            advice = "; delete it, and it is rebuilt from the cases" if self._found() else ""
            raise LabError(f"{error}{advice}") from None
        return entries

    def names(self) -> list[str]:
        return [entry["name"] for entry in self._entries()]

    @staticmethod
    def _identity(job: Job, setup: Json) -> Json:
        """Of the user's modules, a case depends only on those that it runs."""
        return {"table": job.table, "recordings": record.recordings_of(job.case), **setup,
                "sources": {name: source for name, source in setup.get("sources", {}).items()
                            if name in job.case.algorithms()}}

    def keep_source(self, label: str, contents: dict[Path, bytes]) -> None:
        for name, content in contents.items():
            path = self.folder / "sources" / label / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.exists():
                files.write(path, content)

    def _stale(self, job: Job, setup: Json) -> str | None:
        """Why a stored case is not the one that would be run now."""
        about = record.read_about(self.case_folder(job))
        if about["table"].get("format") != job.table.get("format"):
            return "another scenario format, whose hosts have other socket buffers"
        for key, value in self._identity(job, setup).items():
            if about.get(key) != value and (key != "pcap" or value):
                return {"table": "other settings", "modules": "other module source",
                        "recordings": "other recordings", "platform": "another kernel",
                        "pcap": "no pcaps", "sources": "other source for your module"}[key]
        return None

    def _survey(self, loaded: Scenario, setup: Json) -> tuple[dict[Path, str], list[Job]]:
        """What of a scenario's stored results does not match it, and why; and the jobs to run."""
        source = self._source(loaded.name)
        wanted = {self.case_folder(job): job for job in loaded.jobs}
        stale, sound = {}, set()
        for folder in (path.parent for path in sorted(source.parent.glob("[!.]*/case.json"))):
            with suppress(Damaged):
                job = wanted.get(folder)
                if reason := self._stale(job, setup) if job else "other cases":
                    stale[folder] = reason
                else:
                    sound.add(Record(folder, loaded.recordings).folder)
        if (stale or sound) and source.exists() and source.read_bytes() != loaded.source.encode():
            stale[source] = "another scenario file"
        return stale, [job for folder, job in wanted.items() if folder not in sound]

    def plan(self, scenarios: list[Scenario], setup: Json, overwrite: bool) -> list[Job]:
        """Returns the jobs that remain to be run, damaged cases among them.

        Results that do not match stay until their scenario has a new case to show.
        """
        surveys = [self._survey(each, setup) for each in scenarios]
        for each, (stale, _) in zip(scenarios, surveys):
            if stale and not overwrite:
                raise LabError(f"{self.folder}: has results for {each.name} with "
                               f"{next(iter(stale.values()))}; choose another --out, or pass "
                               "--overwrite")
        for each, (stale, _) in zip(scenarios, surveys):
            if stale:
                self.replacing[each.name] = each, [path for path in stale if path.is_dir()]
            else:
                self._enter(each, [])
        return [job for _, todo in surveys for job in todo]

    def _enter(self, loaded: Scenario, stale: list[Path]) -> None:
        source = self._source(loaded.name)
        source.parent.mkdir(parents=True, exist_ok=True)
        loaded.recordings.copy_to(loader.kept_beside(source))
        files.write(source, loaded.source)
        for folder in stale:
            record.remove(folder)
        if loaded.name not in self.names():
            self._write_index([*self._entries(), {"name": loaded.name}])

    def replace(self, name: str) -> None:
        """Let a planned scenario take the place of its earlier results."""
        if name in self.replacing:
            self._enter(*self.replacing.pop(name))
            for job, cause in self.held_failures.pop(name, ()):
                self.save_failure(job, cause)

    def save(self, job: Job, setup: Json, raw: Json) -> Path:
        folder = self.case_folder(job)
        draft = record.save(folder, {**self._identity(job, setup), "seed": job.seed,
                                     "commit": commit(), "date": time.strftime("%Y-%m-%d")}, raw)
        self.replace(job.scenario)
        record.place(draft, folder)
        self._failure(job).unlink(missing_ok=True)
        return folder

    def save_failure(self, job: Job, cause: str) -> None:
        """The case still counts as unfinished, so the next run tries it again."""
        if job.scenario in self.replacing:
            self.held_failures.setdefault(job.scenario, []).append((job, cause))
            return
        files.write(self._failure(job), json.dumps(
            {"format": record.FORMAT, "table": job.table, "cause": cause}))

    def _cause_of_failure(self, job: Job) -> str | None:
        """None unless its last run failed, with the settings that it has now."""
        if not (path := self._failure(job)).exists():
            return None
        found = record.read_json(path)
        return str(found.get("cause")) if found.get("table") == job.table else None

    def load(self, name: str) -> Results:
        loaded, cases, damage = loader.load_kept(self._source(name)), [], []
        failures = []
        for job in loaded.jobs:
            try:
                if (self.case_folder(job) / "case.json").exists():
                    cases.append((job, Record(self.case_folder(job), loaded.recordings)))
                elif cause := self._cause_of_failure(job):
                    failures.append({"name": job.name, "sweep": job.point, "seed": job.seed,
                                     "cause": cause})
            except Damaged as error:
                damage.append(str(error))
        results = Results(loaded, cases, damage)
        results.summary["failures"] = failures
        return results

    def summarise(self) -> list[Results]:
        """Work every figure out anew from the raw data, and write results.json."""
        results = [self.load(name) for name in self.names()]
        self._write_index([each.summary for each in results])
        return results

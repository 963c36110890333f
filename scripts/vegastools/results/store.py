# SPDX-License-Identifier: GPL-2.0-only
"""A folder of results.

    results.json  index.html
    cases/SCENARIO/scenario.toml
    cases/SCENARIO/CASE/case.json, flows.csv, links.csv, rounds.csv, *.pcap
"""
import fcntl
import json
import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

from .. import ROOT, VERSION, LabError
from ..common import command
from ..common.fields import Json
from ..scenario import loader
from ..scenario.loader import Job, Scenario
from . import record
from .record import Record
from .summary import Results


def commit() -> str:
    try:
        return command.run("git", "-C", ROOT, "describe", "--always", "--dirty").strip()
    except LabError:
        return VERSION


def write(path: Path, content: str) -> None:
    """An interruption leaves the old file whole."""
    draft = path.with_name(f".{path.name}.part")
    draft.write_text(content, "utf-8")
    draft.replace(path)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.index = folder / "results.json"

    def case_folder(self, job: Job) -> Path:
        return self.folder / "cases" / job.scenario / job.name

    def _source(self, name: str) -> Path:
        return self.folder / "cases" / name / "scenario.toml"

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
                if any(self.folder.iterdir()):
                    raise LabError(f"{self.folder}: holds other files; choose another --out")
                self._write_index([])
            self.names()
            yield
        finally:
            os.close(lock)

    def _write_index(self, scenarios: list[Json]) -> None:
        write(self.index, json.dumps({"format": record.FORMAT, "scenarios": scenarios}, indent=1))

    def _entries(self) -> list[Json]:
        if not self.index.exists():
            raise LabError(f"{self.folder}: has no results.json; make one with 'vegaslab run'")
        entries = record.read_json(self.index).get("scenarios")
        if not isinstance(entries, list):
            raise LabError(f"{self.index}: is damaged, or not written by vegaslab")
        return entries

    def names(self) -> list[str]:
        return [loader.slug(entry["name"]) for entry in self._entries()]

    def _stale(self, job: Job, setup: Json) -> str | None:
        """Why a stored case is not the one that would be run now."""
        about = record.read_json(self.case_folder(job) / "case.json")
        for key, value in ({"table": job.table} | setup).items():
            if about.get(key) != value and (key != "pcap" or value):
                return {"table": "other settings", "modules": "other module source",
                        "platform": "another kernel", "pcap": "no pcaps"}[key]
        return None

    def plan(self, scenarios: list[Scenario], setup: Json, overwrite: bool) -> list[Job]:
        """Enter the scenarios, and return the jobs that remain to be run."""
        stale, todo = [], []
        for each in scenarios:
            source = self._source(each.name)
            wanted = {self.case_folder(job): job for job in each.jobs}
            stored = [path.parent for path in sorted(source.parent.glob("[!.]*/case.json"))]
            reasons = {folder: self._stale(wanted[folder], setup) if folder in wanted else
                       "other cases" for folder in stored}
            stale += [folder for folder, reason in reasons.items() if reason]
            todo += [job for folder, job in wanted.items() if reasons.get(folder, "not run")]
            if stored and source.read_text("utf-8") != each.source:
                reasons[source] = "another scenario file"
            if not overwrite and (reason := next(filter(None, reasons.values()), None)):
                raise LabError(f"{self.folder}: has results for {each.name} with {reason}; "
                               "choose another --out, or pass --overwrite")
        for folder in stale:
            shutil.rmtree(folder)
        for each in scenarios:
            self._source(each.name).parent.mkdir(parents=True, exist_ok=True)
            write(self._source(each.name), each.source)
        known = self.names()
        self._write_index(self._entries() + [{"name": each.name} for each in scenarios
                                             if each.name not in known])
        return todo

    def save(self, job: Job, setup: Json, raw: Json) -> Record:
        record.save(self.case_folder(job), {"table": job.table, "seed": job.seed,
                                            "commit": commit(), **setup}, raw)
        return Record(self.case_folder(job))

    def load(self, name: str) -> Results:
        loaded = loader.load(self._source(name), name)
        return Results(loaded, [(job, Record(self.case_folder(job))) for job in loaded.jobs
                                if self.case_folder(job).exists()])

    def summarise(self) -> list[Results]:
        """Work every figure out anew from the raw data, and write results.json."""
        results = [self.load(name) for name in self.names()]
        self._write_index([each.summary for each in results])
        return results

# SPDX-License-Identifier: GPL-2.0-only
"""Scenario files: reading them, and expanding them into jobs."""
import hashlib
from dataclasses import dataclass
from pathlib import Path

from .. import LabError
from ..common.fields import Json, Table, listed, text, whole
from ..common.files import slug
from . import curves, default_plots, expectations, link_choice, measures, toml_text
from .case import Case
from .case_reader import CASE_KEYS, parse_case
from .conditions import FORMAT
from .stretches import KeptRecordings, Recordings
from .sweep import Point, Sweep, fill, key_of, variables_in

MAX_CASES = 1000
MAX_FILE_SIZE = 1 << 20
KEYS = ("format", "title", "notes", "paper", "fitted", "omitted", "seed", "repeats", "sweep",
        "expect", "plot")


@dataclass
class Job:
    """One case of a scenario, with one seed."""
    scenario: str
    name: str
    point: Point
    seed: int
    table: Json
    case: Case


class Scenario:
    """Checked whole on reading, so that no mistake waits for a guest to boot."""

    def __init__(self, name: str, source: str, recordings: Recordings | None = None,
                 kept: bool = False) -> None:
        """One that is kept with its results may ask for figures that its cases cannot give."""
        self.name, self.source, self.recordings = name, source, recordings or Recordings()
        data = toml_text.parse(source)
        if (version := Table(data, None).get("format", whole(1, 10**6), 1)) > FORMAT:
            raise LabError(f"format: this vegaslab reads up to {FORMAT}; upgrade it")
        top = Table(data, (*KEYS, *CASE_KEYS))
        self.title = top.get("title", text, name)
        self.notes = top.get("notes", text, "")
        self.paper, self.fitted = top.get("paper", text, ""), top.get("fitted", text, "")
        self.omitted: list[str] = top.get("omitted", lambda each: [*map(text, listed(each))], [])
        self.sweep = sweep = Sweep(top.table("sweep", None))
        first = top.get("seed", whole(0, 2**32), 1)
        # So large a sweep is not walked through.
        total = sweep.size() if sweep.size() > MAX_CASES else sum(
            self._repeats(data, sweep, point) for point in sweep.points())
        if total > MAX_CASES:
            raise top.error("sweep", f"makes {total} cases with the repeats, and "
                                     f"the limit is {MAX_CASES}; split the file")
        template = {key: value for key, value in data.items() if key in CASE_KEYS}
        # A table is stored with its case, and those that format 1 stored have no such key.
        template |= {"format": version} if version > 1 else {}
        self.jobs: list[Job] = []
        cases = measures.Cases(sweep, kept)
        for point in sweep.points():
            table = fill(template, sweep.variables(point))
            case = parse_case(table, self.recordings)
            cases.at[key_of(point)] = case, link_choice.names(table)
            self.jobs += [Job(name, self._job_name(point, seed), point, seed, table, case)
                          for seed in range(first, first + self._repeats(data, sweep, point))]
        used = variables_in([template, data.get("expect"), data.get("repeats")])
        self.unused_axes = [axis for axis, steps in sweep.axes.items()
                            if not any(used & set(variables) for variables in steps.values())]
        rows = expectations.parse(top.tables("expect", expectations.KEYS), cases)
        # A row with no bound is only shown, so nothing that counts verdicts ever meets it.
        self.expectations = [row for row in rows if isinstance(row, expectations.Expectation)]
        self.figures = [row for row in rows if not isinstance(row, expectations.Expectation)]
        self.plots = ([curves.parse(table, cases) for table in top.tables("plot", curves.KEYS)]
                      or default_plots.of(cases))

    def prefer_bpf(self) -> None:
        """Unless the file names a form."""
        for job in self.jobs:
            job.table = {"form": "bpf"} | job.table
            job.case = parse_case(job.table, self.recordings)

    def controls(self) -> set[str]:
        """The titles of the expectations that test a cause, and are not targets."""
        return {row.known.control for row in self.expectations if row.known} - {""}

    @staticmethod
    def _repeats(data: Json, sweep: Sweep, point: Point) -> int:
        filled = fill({"repeats": data.get("repeats", 1)}, sweep.variables(point))
        return Table(filled, None).get("repeats", whole(1, 100), 1)

    @staticmethod
    def _job_name(point: Point, seed: int) -> str:
        """Labels that differ only in punctuation still get folders of their own."""
        digest = hashlib.sha256(repr(list(point.values())).encode()).hexdigest()[:6]
        return f"{slug('-'.join(point.values())) or 'case'}-{digest}-seed{seed}"


def _read(path: Path, name: str, recordings: Recordings, kept: bool = False) -> Scenario:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_SIZE + 1)
        if len(data) > MAX_FILE_SIZE:
            raise LabError("is over the limit of 1 MB")
        return Scenario(name, toml_text.decode(data), recordings, kept)
    except LabError as error:
        raise LabError(f"{path}: {error}") from None


def load(path: Path) -> Scenario:
    """One to be run. An axis that nothing uses would run one case under many names."""
    loaded = _read(path, slug(path.stem) or "scenario", Recordings(path.parent))
    for axis in loaded.unused_axes:
        raise LabError(f'{path}: sweep.{axis}: is not used; write "${axis}" where it belongs')
    return loaded


def load_kept(path: Path) -> Scenario:
    """One that has been run, from its folder among the results."""
    return _read(path, path.parent.name, kept_beside(path), kept=True)


def kept_beside(path: Path) -> KeptRecordings:
    return KeptRecordings(path.with_name("recordings"))

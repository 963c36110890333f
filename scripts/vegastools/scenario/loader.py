# SPDX-License-Identifier: GPL-2.0-only
"""Scenario files: reading them, and expanding them into jobs."""
import codecs
import hashlib
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from .. import LabError
from ..common.fields import Json, Table, text, whole
from . import expectations
from .case import Case
from .case_reader import CASE_KEYS, parse_case
from .sweep import Point, Sweep, fill

FORMAT = 1
MAX_CASES = 1000
MAX_FILE_SIZE = 1 << 20
KEYS = ("format", "title", "notes", "seed", "repeats", "sweep", "expect")


@dataclass
class Job:
    """One case of a scenario, with one seed."""
    scenario: str
    name: str
    point: Point
    seed: int
    table: Json
    case: Case


def slug(words: str) -> str:
    """Fit for a file's name and a page's anchor."""
    return re.sub(r"[^A-Za-z0-9._]+", "-", words).strip("-.")[:100]


def _decode(data: bytes) -> str:
    marks = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
             (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
    encoding = next((name for mark, name in marks if data.startswith(mark)), "utf-8-sig")
    try:
        source = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[:error.start].count(b"\n") + 1
        raise LabError(f"line {line}: is not UTF-8; save the file as UTF-8") from None
    if "\0" in source:
        raise LabError("is not UTF-8 text; save the file as UTF-8")
    return re.sub(r"\r+\n?", "\n", source)


def _toml(source: str) -> Json:
    try:
        return tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = source.split("\n")[int(found[1]) - 1 if found else -1].strip()
        hint = ""
        if bare := re.fullmatch(r"(\w+)\s*=\s*[“”‘’]?([\w$][^\"'#“”‘’]*?)[“”‘’]?\s*(#.*)?", line):
            fixed = bare[2].lower() if bare[2].lower() in ("true", "false") else f'"{bare[2]}"'
            hint = f"; did you mean {bare[1]} = {fixed}?" if "overwrite" not in str(error) else ""
        raise LabError(f"{error} in {line[:60]!r}{hint}") from None


class Scenario:
    """Checked whole on reading, so that no mistake waits for a guest to boot."""

    def __init__(self, name: str, source: str) -> None:
        self.name, self.source = name, source
        data = _toml(source)
        if Table(data, None).get("format", whole(1, 10**6), FORMAT) > FORMAT:
            raise LabError(f"format: this vegaslab reads up to {FORMAT}; upgrade it")
        top = Table(data, (*KEYS, *CASE_KEYS))
        self.title = top.get("title", text, name)
        self.notes = top.get("notes", text, "")
        sweep = Sweep(top.table("sweep", None))
        first, repeats = top.get("seed", whole(0, 2**32), 1), top.get("repeats", whole(1, 100), 1)
        if sweep.size() * repeats > MAX_CASES:
            raise top.error("sweep", f"makes {sweep.size() * repeats} cases with the repeats, and "
                                     f"the limit is {MAX_CASES}; split the file")
        template = {key: value for key, value in data.items() if key in CASE_KEYS}
        self.jobs: list[Job] = []
        for point in sweep.points():
            table = fill(template, sweep.variables(point))
            case = parse_case(table)
            self.jobs += [Job(name, self._job_name(point, seed), point, seed, table, case)
                          for seed in range(first, first + repeats)]
        self._check_axes(sweep)
        cases = {tuple(job.point.values()): job.case for job in self.jobs}
        self.expectations = [
            row for table in top.tables("expect", expectations.KEYS)
            for row in expectations.parse(table, sweep, lambda point: cases[tuple(point.values())])]

    @staticmethod
    def _job_name(point: Point, seed: int) -> str:
        """Labels that differ only in punctuation still get folders of their own."""
        digest = hashlib.sha256(repr(list(point.values())).encode()).hexdigest()[:6]
        return f"{slug('-'.join(point.values())) or 'case'}-{digest}-seed{seed}"

    def _check_axes(self, sweep: Sweep) -> None:
        """An axis that nothing uses would run one case many times under different names."""
        for axis, steps in sweep.axes.items():
            names = {name for variables in steps.values() for name in variables}
            if not any(re.search(rf"[\"']\${re.escape(name)}[\"']", self.source) for name in names):
                raise LabError(f'sweep.{axis}: is not used; write "${axis}" where it belongs')


def load(path: Path, name: str | None = None) -> Scenario:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_SIZE + 1)
        if len(data) > MAX_FILE_SIZE:
            raise LabError("is over the limit of 1 MB")
        return Scenario(name or slug(path.stem) or "scenario", _decode(data))
    except LabError as error:
        raise LabError(f"{path}: {error}") from None

# SPDX-License-Identifier: GPL-2.0-only
"""Our criteria, one for each topic of RFC 9743, as scenarios/criteria.toml lists them."""
import functools
import tomllib
from dataclasses import dataclass
from pathlib import Path

from .. import ROOT
from .sweep import Point, Selection, selects

FILE = Path(ROOT, "scripts/scenarios/criteria.toml")


@dataclass(frozen=True)
class Test:
    """Some of a scenario's cases. Those of the short form are among them, if it has any."""
    scenario: str
    only: Selection
    short: Selection | None

    def covers(self, scenario: str, point: Point) -> bool:
        """The name of a group with a dash after it stands for its members."""
        return (scenario.startswith(self.scenario) if self.scenario.endswith("-")
                else scenario == self.scenario) and selects(self.only, point)


@dataclass(frozen=True)
class Criterion:
    name: str
    title: str
    tests: list[Test]


@functools.cache
def read() -> dict[str, Criterion]:
    return {name: Criterion(name, table["title"], [
        Test(test["scenario"], test.get("only", {}), test.get("short"))
        for test in table.get("tests", [])])
        for name, table in tomllib.loads(FILE.read_text("utf-8")).items()}

# SPDX-License-Identifier: GPL-2.0-only
"""A folder of results whose scenarios gain cases, as a search asks for more."""
from contextlib import suppress

from .. import LabError
from ..common import algorithms
from ..common.fields import Json
from ..scenario import toml_text
from ..scenario.loader import Job, Scenario
from . import record
from .record import Record
from .series import Damaged
from .store import Store


class GrowingStore(Store):
    @staticmethod
    def _identity(job: Job, setup: Json) -> Json:
        """A peer's case outlives a change to our modules."""
        ours = any(name in algorithms.OURS for name in job.case.algorithms())
        return Store._identity(job, setup if ours else setup | {"modules": ""})

    def stored(self, name: str) -> Json:
        """A scenario's file as it stands, or nothing if it is missing or damaged."""
        with suppress(FileNotFoundError, LabError):
            return toml_text.parse(toml_text.decode(self._source(name).read_bytes()))
        return {}

    def grow(self, scenario: Scenario) -> None:
        """It must have all the cases that its earlier form had."""
        self._enter(scenario, [])

    def finished(self, scenario: Scenario, job: Job, setup: Json, overwrite: bool) -> Record | None:
        """None if the case must be run. With overwrite, one that no longer matches is removed."""
        if not ((folder := self.case_folder(job)) / "case.json").exists():
            return None
        with suppress(Damaged):
            if not (reason := self._stale(job, setup)):
                return Record(folder, scenario.recordings)
            if not overwrite:
                raise LabError(f"{self.folder}: has results for {job.point['algorithm']} with "
                               f"{reason}; choose another --out, or pass --overwrite to run "
                               "those again")
            record.remove(folder)
        return None

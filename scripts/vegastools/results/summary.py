# SPDX-License-Identifier: GPL-2.0-only
"""A scenario's entry in results.json: its verdicts, and the figures of each case."""
from collections import Counter

from ..common.fields import Json
from ..scenario.loader import Job, Scenario
from ..scenario.sweep import Point, key_of
from . import intervals, metrics, verdicts
from .figures import Figures
from .record import Record


class Results:
    """A scenario with those of its cases that have finished."""

    def __init__(self, loaded: Scenario, cases: list[tuple[Job, Record]],
                 damage: list[str]) -> None:
        """Damage says what is wrong with each case that was left out for it."""
        self.scenario, self.cases = loaded, cases
        self._due = Counter(key_of(job.point) for job in loaded.jobs)
        self._records: dict[tuple[str, ...], list[Record]] = {}
        entries = [self._case(job, each) for job, each in cases]
        repeated: dict[tuple[str, ...], list[Json]] = {}
        for (job, each), entry in zip(cases, entries):
            self._records.setdefault(key_of(job.point), []).append(each)
            repeated.setdefault(key_of(job.point), []).append(entry)
        self.figures = Figures(self.repeats)
        judged = verdicts.judge_all(loaded.expectations, self.figures)
        self.summary: Json = {
            "name": loaded.name, "title": loaded.title, "notes": loaded.notes,
            "paper": loaded.paper, "fitted": loaded.fitted, "omitted": loaded.omitted,
            "complete": len(cases) == len(loaded.jobs), "damage": damage,
            "verdicts": judged, "spreads": verdicts.spreads(loaded.expectations, judged),
            "figures": [verdicts.show(row, self.figures) for row in loaded.figures],
            "intervals": [self._intervals(each) for each in repeated.values()
                          if len(each) >= intervals.FEWEST and intervals.available()],
            "cases": entries}

    def repeats(self, point: Point) -> list[Record]:
        """All of them, or none."""
        found = self._records.get(key_of(point), [])
        return found if len(found) == self._due[key_of(point)] else []

    @staticmethod
    def _intervals(repeats: list[Json]) -> Json:
        """Of the median of each metric that every repeat has, in the shape of a case's entry."""
        def of(entries: list[Json]) -> Json:
            samples = {name: [each["metrics"][name] for each in entries]
                       for name in entries[0]["metrics"]}
            return {name: found.as_json() for name, values in samples.items()
                    if None not in values and (found := intervals.of_median(values))}

        return {"sweep": repeats[0]["sweep"], "metrics": of(repeats),
                "flows": [{"name": each[0]["name"], "metrics": of(list(each))}
                          for each in zip(*(case["flows"] for case in repeats))]}

    @staticmethod
    def _case(job: Job, each: Record) -> Json:
        def figures(names: list[str] | None) -> Json:
            view = metrics.View(each, names)
            return {name: metrics.measure(name, view) for name in metrics.METRICS}

        whole, flows = figures(None), each.case.flows
        return {"name": job.name, "sweep": job.point, "warnings": each.warnings(),
                **{key: each.about[key] for key in ("seed", "kernel", "commit", "parameters",
                                                    "sources", "date", "socket_buffers")},
                "as_bpf": each.case.as_bpf(), "conditions": each.case.conditions,
                "varying_link": any(way.varies for way in each.case.ways()), "metrics": whole,
                "flows": [{"name": flow.name, "algorithm": flow.algorithm,
                           "setting": str(flow.setting),
                           "workload": flow.workload and flow.workload.name,
                           "metrics": figures([flow.name]) if len(flows) > 1 else whole}
                          for flow in flows]}

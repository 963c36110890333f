# SPDX-License-Identifier: GPL-2.0-only
"""A scenario's entry in results.json: its verdicts, and the figures of each case."""
from ..common.fields import Json
from ..scenario.loader import Job, Scenario
from ..scenario.sweep import Point
from . import metrics, verdicts
from .record import Record


class Results:
    """A scenario with those of its cases that have finished."""

    def __init__(self, loaded: Scenario, cases: list[tuple[Job, Record]],
                 damage: list[str]) -> None:
        """Damage says what is wrong with each case that was left out for it."""
        self.scenario, self.cases = loaded, cases
        judged = verdicts.judge_all(loaded.expectations, self.repeats)
        self.summary: Json = {
            "name": loaded.name, "title": loaded.title, "notes": loaded.notes,
            "paper": loaded.paper, "fitted": loaded.fitted, "omitted": loaded.omitted,
            "complete": len(cases) == len(loaded.jobs), "damage": damage,
            "verdicts": judged, "spreads": verdicts.spreads(loaded.expectations, judged),
            "cases": [self._case(job, each) for job, each in cases]}

    def repeats(self, point: Point) -> list[Record]:
        """All of them, or none."""
        found = [each for job, each in self.cases if job.point == point]
        return found if len(found) == sum(job.point == point for job in self.scenario.jobs) else []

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
                           "metrics": figures([flow.name]) if len(flows) > 1 else whole}
                          for flow in flows]}

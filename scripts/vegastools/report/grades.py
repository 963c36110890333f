# SPDX-License-Identifier: GPL-2.0-only
"""Each algorithm's standing on RFC 9743's topics, by this project's thresholds."""
from ..common.columns import Rows
from ..common.fields import Json
from ..results.summary import Results
from ..scenario import criteria, grading

# By the scenario, the target and what is accepted, each algorithm's verdict
Targets = dict[tuple[str, str, str], dict[str, Json]]


def _cell(verdicts: list[str]) -> str:
    if missed := verdicts.count("fail"):
        return f"missed {missed} of {len(verdicts)}"
    return "met" if set(verdicts) == {"pass"} else "not run"


def _figure(verdict: Json | None) -> str:
    if not verdict or verdict["verdict"] == "not run":
        return "not run"
    figure = str(verdict["measured"]).partition(" (")[0]
    return figure if verdict["verdict"] == "pass" else f"{figure}, missed"


class Grade:
    """Of those results that 'vegaslab grade' made."""

    def __init__(self, results: list[Results]) -> None:
        found: dict[str, Targets] = {each.title: {} for each in criteria.read().values()}
        self.results: list[Results] = []
        for each in results:
            for title, target, algorithm, verdict in self._rows(each):
                found[title].setdefault(target, {})[algorithm] = verdict
                self.results += [each] * (each not in self.results)
        self.criteria = {title: targets for title, targets in found.items() if targets}
        self.others = [title for title in found if title not in self.criteria]
        self.algorithms = list(dict.fromkeys(job.point["algorithm"] for each in self.results
                                             for job in each.scenario.jobs))

    @staticmethod
    def _rows(results: Results) -> list[tuple[str, tuple[str, str, str], str, Json]]:
        name, rows = grading.original(results.scenario.name), []
        for row, verdict in zip(results.scenario.expectations, results.summary["verdicts"]):
            point = dict(row.points[0])
            if name and (algorithm := point.pop("algorithm", None)):
                target = name, ": ".join(filter(None, (row.name, ", ".join(point.values()))))
                rows += [(criterion.title, (*target, row.wanted), algorithm, verdict)
                         for criterion in criteria.read().values()
                         if any(test.covers(name, point) for test in criterion.tests)]
        return rows

    def method(self) -> str:
        short = all(each.scenario.name.startswith(grading.SHORT_PREFIX) for each in self.results)
        return ("RFC 9743 names these topics, and the thresholds are this project's own. A topic "
                f"is met if the algorithm meets every target that {grading.MODEL} is held to in "
                "that topic's scenarios. Those targets ask for a short queue, and many are "
                "relative to CUBIC or BBR, which are measured against themselves there."
                + " This is the short form, with a few paths for each topic and one run of "
                "each, so a figure near its limit could fall either way." * short)

    def untested(self) -> str:
        return f"Not tested: {'; '.join(self.others)}."

    def table(self) -> Rows:
        return [["RFC 9743's topic, by our thresholds", *self.algorithms], *(
            [title, *(_cell([verdicts[name]["verdict"] if name in verdicts else "not run"
                             for verdicts in targets.values()]) for name in self.algorithms)]
            for title, targets in self.criteria.items())]

    def targets(self) -> dict[str, Rows]:
        """For each criterion, what was measured."""
        return {title: [["Scenario", "Target", "Accepted", *self.algorithms], *(
            [*target, *(_figure(verdicts.get(name)) for name in self.algorithms)]
            for target, verdicts in targets.items())] for title, targets in self.criteria.items()}

# SPDX-License-Identifier: GPL-2.0-only
"""Two folders of results side by side."""
from dataclasses import dataclass

from ..common.columns import Rows
from ..common.fields import Json
from ..results.summary import Results
from . import tables


def _change(before: float | None, after: float | None) -> str:
    if before is None or after is None or (after and not before):
        return "–"
    return f"{after / before - 1:+.1%}" if after != before else "0%"


@dataclass
class Pair:
    """One scenario, as each folder has it."""
    before: Results
    after: Results

    def notes(self) -> list[str]:
        old = {tuple(job.point.items()): job.table for job in self.before.scenario.jobs}
        differ = any(old.get(tuple(job.point.items()), job.table) != job.table
                     for job in self.after.scenario.jobs)
        hosts = [{case["conditions"] for case in each.summary["cases"]}
                 for each in (self.before, self.after)]
        return (["The two were run with different settings; see their scenario files."] * differ
                + ["The two had different hosts, which may be the cause of any change."]
                * (all(hosts) and hosts[0] != hosts[1])
                + tables.damage(self.before.summary) + tables.damage(self.after.summary))

    def figures(self) -> Rows:
        """The change is that of the medians."""
        cases = [each.summary["cases"] for each in (self.before, self.after)]
        shown, (old, new) = tables.shown_figures(sum(cases, [])), map(tables.flows, cases)
        absent: Json = {"values": dict.fromkeys(shown, []), "metrics": dict.fromkeys(shown)}
        rows = [["Case", "Algorithm", "Figure", "Before", "After", "Change"]]
        for labels in old | new:
            both = [flows.get(labels, absent) for flows in (old, new)]
            rows += [[*labels, title, *(tables.spread(name, flow["values"][name]) for flow in both),
                      _change(*(flow["metrics"][name] for flow in both))]
                     for name, title in shown.items()]
        return tables.without_empty_case(rows)

    def verdicts(self) -> Rows:
        """Nothing, if neither has any."""
        old, new = ({(row["title"], row["wanted"]): f"{row['measured']}, {row['verdict']}"
                     for row in each.summary["verdicts"]} for each in (self.before, self.after))
        rows = [[*key, old.get(key, "–"), new.get(key, "–")] for key in old | new]
        return [["Expectation", "Accepted", "Before", "After"], *rows] if rows else []


def pairs(before: list[Results], after: list[Results]) -> list[Pair]:
    return [Pair(old, new) for new in after for old in before
            if old.scenario.name == new.scenario.name]


def introduction(sides: dict[str, tuple[str, list[Results]]]) -> list[str]:
    """Sides has each one's folder and results, under Before and After."""
    names = [[each.scenario.name for each in results] for _, results in sides.values()]
    lines = []
    for (side, (folder, results)), own, others in zip(sides.items(), names, names[::-1]):
        alone = [name for name in own if name not in others]
        lines.append(f"{side} is {folder}. {tables.origin([each.summary for each in results])}"
                     + f" It alone has {', '.join(alone)}." * bool(alone))
    return lines

# SPDX-License-Identifier: GPL-2.0-only
"""Two folders of results side by side."""
from dataclasses import dataclass

from ..common.columns import Rows
from ..common.fields import Json
from ..results import intervals
from ..results.summary import Results
from ..scenario import quantities, titles
from ..scenario.expectations import Row
from . import confidence, tables, workload_tables


def _change(before: float | None, after: float | None) -> str:
    if before is None or after is None or (after and not before):
        return "–"
    return f"{after / before - 1:+.1%}" if after != before else "0%"


def _interval_of_change(before: list[float], after: list[float]) -> str:
    found = None not in (*before, *after) and intervals.of_ratio(after, before)
    return confidence.cell(found.as_json() if found else None, lambda ratio: f"{ratio - 1:+.1%}")


def _rows(results: Results) -> dict[tuple[str, ...], tuple[Row, str]]:
    """Each row and its outcome, by what is accepted and then by all that says what it measures."""
    loaded, summary, found = results.scenario, results.summary, {}
    for row, entry in zip([*loaded.expectations, *loaded.figures],
                          summary["verdicts"] + summary["figures"]):
        interval = f" [{confidence.HEADING} {confidence.of_row(entry)}]" * bool(entry["interval"])
        outcome = ", ".join(filter(None, (entry["measured"] + interval,
                                          tables.verdict(entry) if "verdict" in entry else "")))
        found[(entry.get("wanted", "–"), row.name, row.label,
               *sorted(row.facets.values()))] = row, outcome
    return found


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
        absent: Json = {"values": dict.fromkeys(quantities.KINDS, []),
                        "metrics": dict.fromkeys(quantities.KINDS)}
        rows = [["Case", "Algorithm", "Figure", "Before", "After", "Change", confidence.HEADING]]
        for labels in old | new:
            both = [flows.get(labels, absent) for flows in (old, new)]
            rows += [[*labels, title, *(tables.spread(name, flow["values"][name]) for flow in both),
                      _change(*(flow["metrics"][name] for flow in both)),
                      _interval_of_change(*(flow["values"][name] for flow in both))]
                     for name, title in (workload_tables.figures_of(both) | shown).items()]
        if all(row[-1] == "–" for row in rows[1:]):
            rows = [row[:-1] for row in rows]
        return tables.without_empty_case(rows)

    def verdicts(self) -> Rows:
        """With the rows that have no bound. Nothing, if neither folder has any row."""
        old, new = _rows(self.before), _rows(self.after)
        rows = {key: row for key, (row, _) in (old | new).items()}
        # Each folder told only its own rows apart.
        details = titles.details([(titles.compose(row.name, row.label), row.facets)
                                  for row in rows.values()])
        found = [[titles.compose(row.name, row.label, detail), key[0],
                  *(side[key][1] if key in side else "–" for side in (old, new))]
                 for (key, row), detail in zip(rows.items(), details)]
        return [["Expectation", "Accepted", "Before", "After"], *found] if found else []


def pairs(before: list[Results], after: list[Results]) -> list[Pair]:
    return [Pair(old, new) for new in after for old in before
            if old.scenario.name == new.scenario.name]


def methods(found: list[Pair]) -> list[str]:
    """A change is a ratio, so it has that kind of interval."""
    changed = any(pair.before.summary["intervals"] and pair.after.summary["intervals"]
                  for pair in found)
    return list(dict.fromkeys(
        confidence.notes(each.summary for pair in found for each in (pair.before, pair.after))
        + [confidence.METHODS[intervals.BOOTSTRAP]] * changed))


def introduction(sides: dict[str, tuple[str, list[Results]]]) -> list[str]:
    """Sides has each one's folder and results, under Before and After."""
    names = [[each.scenario.name for each in results] for _, results in sides.values()]
    lines = []
    for (side, (folder, results)), own, others in zip(sides.items(), names, names[::-1]):
        alone = [name for name in own if name not in others]
        lines.append(f"{side} is {folder}. {tables.origin([each.summary for each in results])}"
                     + f" It alone has {', '.join(alone)}." * bool(alone))
    return lines

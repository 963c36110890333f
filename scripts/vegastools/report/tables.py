# SPDX-License-Identifier: GPL-2.0-only
"""The tables that the terminal, the page and the docs all show. The first row is the heading."""
import re
import statistics
from collections import Counter
from typing import Iterable

from ..common import units
from ..common.columns import Rows
from ..common.fields import Json
from ..results.verdicts import KNOWN_MISSES
from ..scenario import conditions, quantities
from . import confidence

FIGURES = {"fill_time": "Fill", "goodput": "Goodput", "delay_p95": "Delay (95th)",
           "resent": "Resent"}
# Where the link varies there is no one size to fill, and its own view of the flow says more.
VARYING_FIGURES = {"goodput": "Goodput", "capacity_used": "Capacity used",
                   "queueing_mean": "Queueing (mean)", "queueing_p95": "Queueing (95th)",
                   "delay_p95": "Delay (95th)", "resent": "Resent"}
PROBE_FIGURES = {"probe_delay_median": "Probe (median)", "probe_delay_p95": "Probe (95th)"}
REPEATS = "A figure with repeats is their median, and their range follows it."
VERDICT_COLUMNS = ("Expectation", "Published", "Accepted", "Measured", confidence.HEADING,
                   "Worst run", "Verdict")
# As units.show_seconds() writes one
TIME = r"\d[\d.]* m?s\b"
INTERVALS = f"{confidence.LEVEL} confidence intervals of the medians"


def _median_flow(repeats: tuple[Json, ...]) -> Json:
    values = {name: [flow["metrics"][name] for flow in repeats] for name in quantities.KINDS}
    middle = {name: None if None in found else statistics.median(found)
              for name, found in values.items()}
    return repeats[0] | {"values": values, "metrics": middle}


def medians(cases: list[Json]) -> list[Json]:
    """One case in place of each one's repeats. Its "values" are those of all of them."""
    groups: dict[tuple[str, ...], list[Json]] = {}
    for case in cases:
        groups.setdefault(tuple(case["sweep"].values()), []).append(case)
    return [_median_flow(tuple(group))
            | {"flows": list(map(_median_flow, zip(*(case["flows"] for case in group))))}
            for group in groups.values()]


def any_link_varies(cases: Iterable[Json]) -> bool:
    return any(case["varying_link"] for case in cases)


def shown_figures(cases: list[Json], beside_varying: bool = False) -> dict[str, str]:
    """Beside varying links, all have those links' columns. A workload need not fill the path."""
    flows = [flow for case in cases for flow in case["flows"]]
    shown = ((VARYING_FIGURES if beside_varying or any_link_varies(cases) else FIGURES)
             | PROBE_FIGURES | {"share": "Share"})
    wanted = dict.fromkeys(PROBE_FIGURES, any(case["metrics"]["probe_loss"] is not None
                                              for case in cases)) | {
        "fill_time": not any(flow["workload"] for flow in flows), "share": len(flows) > len(cases)}
    return {name: title for name, title in shown.items() if wanted.get(name, True)}


def spread(name: str, values: list[float | None]) -> str:
    """The median and the range of the repeats that have this figure."""
    if not (found := [value for value in values if value is not None]):
        return "–"
    shown = units.show_spread(found, quantities.KINDS[name].show)
    return shown if found == values else f"{shown} in {len(found)} of {len(values)}"


def _labels(case: Json, flow: Json) -> tuple[str, str]:
    several = len(case["flows"]) > 1
    labels = [label for label in case["sweep"].values() if several or label != flow["setting"]]
    return ", ".join(labels + [flow["name"]] * several), flow["setting"]


def flows(cases: list[Json]) -> dict[tuple[str, str], Json]:
    """Each flow with its repeats' values, by its case's label and its algorithm."""
    return {_labels(case, flow): flow for case in medians(cases) for flow in case["flows"]}


def without_empty_case(rows: Rows) -> Rows:
    return rows if any(row[0] for row in rows[1:]) else [row[1:] for row in rows]


def figures(cases: list[Json], beside_varying: bool = False) -> Rows:
    shown = shown_figures(cases, beside_varying)
    return without_empty_case([["Case", "Algorithm", *shown.values()], *(
        [*labels, *(spread(name, flow["values"][name]) for name in shown)]
        for labels, flow in flows(cases).items())])


def flows_intervals(summary: Json) -> dict[tuple[str, str], Json]:
    """As flows, for those that have repeats enough, with an interval for each metric."""
    found = {tuple(each["sweep"].values()): each["flows"] for each in summary["intervals"]}
    return {_labels(case, flow): flow | {"metrics": own["metrics"]}
            for case in (medians(summary["cases"]) if found else ())
            for flow, own in zip(case["flows"], found.get(tuple(case["sweep"].values()), ()))}


def interval(name: str, flow: Json) -> str:
    return confidence.cell(flow["metrics"].get(name), quantities.KINDS[name].show)


def intervals(summary: Json, beside_varying: bool = False) -> Rows:
    """For the table of figures, in its shape. Empty if no case has repeats enough."""
    shown = shown_figures(summary["cases"], beside_varying)
    rows = [[*labels, *(interval(name, flow) for name in shown)]
            for labels, flow in flows_intervals(summary).items()]
    return without_empty_case([["Case", "Algorithm", *shown.values()], *rows]) if rows else []


def _by_conditions(summaries: list[Json]) -> dict[str, list[str]]:
    """The names of the scenarios that have cases under each."""
    found = {key: [summary["name"] for summary in summaries
                   if any(case["conditions"] == key for case in summary["cases"])]
             for key in conditions.DESCRIPTIONS}
    return {key: names for key, names in found.items() if names}


def hosts(summaries: list[Json]) -> str:
    """The kind that most scenarios have is not followed by all their names."""
    found = sorted(_by_conditions(summaries).items(), key=lambda item: -len(item[1]))
    if len(found) == 1:
        return (f"The hosts had {conditions.DESCRIPTIONS[found[0][0]]}, unless a scenario sets "
                "others.")
    return " ".join(
        (f"In {', '.join(names)}, cases" if number else "Other cases")
        + f" had hosts with {conditions.DESCRIPTIONS[key]}."
        for number, (key, names) in reversed(list(enumerate(found))))


def mixed_hosts(summaries: list[Json]) -> list[str]:
    """A warning, if the conditions called linux mean two things here."""
    found = _by_conditions(summaries)
    if "linux" not in found or conditions.FORMER_LINUX not in found:
        return []
    return [f"{', '.join(found[conditions.FORMER_LINUX])} ran in scenario format 1, with large "
            "socket buffers, and the rest with Linux's own; their figures cannot be compared"]


def origin(summaries: list[Json]) -> str:
    """When, and on what, the cases ran."""
    def every(key: str) -> list[str]:
        return sorted({case[key] for summary in summaries for case in summary["cases"]} - {""})

    dates = every("date")
    when = (f" on {dates[0]}" if len(dates) == 1 else
            f" from {dates[0]} to {dates[-1]}" if dates else "")
    sources = sorted({f"{name} was built from sources/{label}." for summary in summaries
                      for case in summary["cases"] for name, label in case["sources"].items()})
    cases = [case for summary in summaries for case in summary["cases"]]
    if as_bpf := sum(bool(case["as_bpf"]) for case in cases):
        sources.append(f"In {as_bpf} of {len(cases)} cases our algorithms ran as BPF.")
    return " ".join([f"The figures were measured{when} over emulated paths, on Linux "
                     f"{', '.join(every('kernel'))} at commit {', '.join(every('commit'))}.",
                     hosts(summaries), *sources]) if every("kernel") else "No case has finished."


def verdict(row: Json) -> str:
    """To differ from a paper is to miss a target too."""
    return "missed" if row["verdict"] in KNOWN_MISSES else str(row["verdict"])


def verdicts(summary: Json) -> Rows:
    mark = " (fitted set-up)" * bool(summary["fitted"])
    rows = [[row["title"] + mark, row["published"], row["wanted"], row["measured"],
             confidence.of_row(row), row["worst"], verdict(row)] for row in summary["verdicts"]]
    return [list(VERDICT_COLUMNS), *([cell or "–" for cell in row] for row in rows)]


def without_empty_columns(rows: Rows) -> Rows:
    kept = [column for column in zip(*rows) if set(column[1:]) != {"–"} or column[0] == "Measured"]
    return list(map(list, zip(*kept)))


def unjudged(summary: Json) -> Rows:
    """The rows that have no bound. Empty if there is none."""
    mark = " (fitted set-up)" * bool(summary["fitted"])
    rows = [[row["title"] + mark, row["published"] or "–",
             row["measured"] if row["repeats"] else "not run", confidence.of_row(row)]
            for row in summary["figures"]]
    return without_empty_columns([["Figure", "Published", "Measured", confidence.HEADING],
                                  *rows]) if rows else []


def shortfalls(summaries: list[Json]) -> Rows:
    """Every row that did not pass. Empty if there is none."""
    rows = [[summary["name"], *row] for summary in summaries for row in verdicts(summary)[1:]
            if row[-1] != "pass"]
    return without_empty_columns([["Scenario", *VERDICT_COLUMNS], *rows]) if rows else []


def spreads(summary: Json) -> Rows:
    rows = [["Target", "Accepted", "Met", "Lowest", "Lower quartile", "Median", "Upper quartile",
             "Highest"]]
    for spread in summary["spreads"]:
        found = [summary["verdicts"][number]["verdict"] for number in spread["rows"]]
        rows.append([spread["title"], spread["wanted"], f"{found.count('pass')} of {len(found)}",
                     *spread["quartiles"]])
    return rows


def notes(summary: Json) -> list[str]:
    fitted = [f"The set-up was fitted. {summary['fitted']}"] * bool(summary["fitted"])
    return [paragraph for paragraph in summary["notes"].split("\n\n") if paragraph] + fitted


def _in_one_line(titles: list[str]) -> str:
    """'A: x' and 'A: y' become 'A: x; y'."""
    return "; ".join(title.removeprefix(f"{before.partition(': ')[0]}: ")
                     for before, title in zip(["", *titles], titles))


def reasons(summary: Json) -> dict[str, str]:
    """Each cause of a known difference, with the rows that it explains."""
    found: dict[str, list[str]] = {}
    for row in summary["verdicts"]:
        if row["why"]:
            found.setdefault(row["why"], []).append(row["title"])
    return {why: _in_one_line(titles) for why, titles in found.items()}


def failures(summary: Json) -> dict[str, list[str]]:
    """Each cause for which cases failed, with their names. It may be a kernel's whole report."""
    found: dict[str, list[str]] = {}
    for each in summary.get("failures", ()):
        found.setdefault(each["cause"].strip(), []).append(each["name"])
    return found


def _one_of_each_kind(drawn: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Of cases' warnings that differ only in their figures, the one with the longest time."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, warning in drawn:
        kinds.setdefault(re.sub(rf"{TIME}|[\d.]+", "", warning), []).append((name, warning))
    chosen = []
    for alike in kinds.values():
        name, warning = max(alike, key=lambda each: max(
            map(units.seconds, re.findall(TIME, each[1])), default=0))
        if others := len({other for other, _ in alike}) - 1:
            name += f", and {others} more {'run' if others == 1 else 'runs'} much like it"
        chosen.append((name, warning))
    return chosen


def warnings(summary: Json, brief: bool = False) -> list[str]:
    drawn = [(case["name"], warning) for case in summary["cases"] for warning in case["warnings"]]
    return [f"{', '.join(names)}: failed: " + cause.partition("\n")[0]
            for cause, names in failures(summary).items()] + [
        f"{name}: {text}" for name, text in (_one_of_each_kind(drawn) if brief else drawn)] + [
        f"{row['title']}: passes, so its known difference is no longer needed"
        for row in summary["verdicts"] if row["needless_difference"]] + [
        f"{row['title']}: has no figure, since {row['lacks']}"
        for row in summary["verdicts"] + summary["figures"] if row["lacks"]]


def damage(summary: Json) -> list[str]:
    return [f"{cause}; that case has no figures until it is run again"
            for cause in summary["damage"]]


def tally(summaries: list[Json]) -> str:
    counts = Counter(verdict(row) for summary in summaries for row in summary["verdicts"])
    return ", ".join(f"{counts[word]} {word}" for word in ("pass", "missed", "fail", "not run")
                     if counts[word])

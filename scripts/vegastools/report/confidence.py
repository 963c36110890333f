# SPDX-License-Identifier: GPL-2.0-only
"""Confidence intervals in words: their cells in tables, and what a reader must know of them."""
from collections import Counter
from typing import Callable, Iterable

from ..common.fields import Json
from ..results import intervals
from ..scenario import quantities

LEVEL = f"{intervals.CONFIDENCE:.0%}"
HEADING = f"{LEVEL} interval"
METHODS = {
    intervals.ORDER: f"The {LEVEL} confidence interval of a median lies between two of its "
                     "repeats (order statistics), and assumes no distribution.",
    intervals.BOOTSTRAP: f"The {LEVEL} confidence interval of a ratio or a mean of medians is a "
                         "percentile bootstrap over the seeds, and is approximate."}


def cell(interval: Json | None, show: Callable[[float], str]) -> str:
    """A unit that both ends share is given once."""
    if not interval or interval["low"] is None:
        return "–"
    if interval["high"] is None:
        return f"{show(interval['low'])} or more"
    low, high = show(interval["low"]), show(interval["high"])
    number, _, unit = low.partition(" ")
    return f"{number if unit == high.partition(' ')[2] else low} to {high}"


def of_row(row: Json) -> str:
    kind = quantities.RATIO if row["ratio"] else quantities.KINDS[row["metric"]]
    return cell(row["interval"], kind.show)


def notes(summaries: Iterable[Json]) -> list[str]:
    """Which intervals these are, or why there are none. Single runs call for no word."""
    counts, methods = set(), set()
    for summary in summaries:
        counts |= set(Counter(tuple(case["sweep"].values()) for case in summary["cases"]).values())
        methods |= {intervals.ORDER for _ in summary["intervals"]} | {
            row["interval"]["method"] for row in summary["verdicts"] + summary["figures"]
            if row["interval"]}
    found = [words for method, words in METHODS.items() if method in methods]
    if few := min((count for count in counts if 1 < count < intervals.FEWEST), default=0):
        found.append(f"A {LEVEL} confidence interval takes {intervals.FEWEST} repeats, so cases "
                     f"with fewer have none. The range of {few} holds the true median with only "
                     f"{intervals.confidence_of_range(few):.0%} confidence.")
    if max(counts, default=0) >= intervals.FEWEST and not intervals.available():
        found.append("Confidence intervals need scipy; install python3-scipy, and run "
                     "'vegaslab report' on this folder.")
    return found

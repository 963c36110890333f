# SPDX-License-Identifier: GPL-2.0-only
"""A survey's tables and sentences, from what survey.json holds."""
import importlib
import math
import statistics
from typing import Any

from ..common import units
from ..common.columns import Rows
from ..common.fields import Json
from ..search import checks, words
from ..search.checks import TARGETS

COMPANIES = {"none": "Alone", "own": "With its own kind", "others": "With others"}
# A trait is listed if so great an excess of misses would come this seldom by chance.
UNLIKELY = 0.05
MOST_TRAITS = 6
MOST_NOISE = 0.05
FACTORS = ("A factor says how far a figure is from its bound: 2 is twice as good as it must be, "
           "and below 1 it misses. Factors are cut off at 0.01 and 100.")
TRAITS = ("p is the chance of so great an excess of misses if the dimension played no part. "
          "Dozens of dimensions are tested, so one with a p above 0.001 may be there by chance.")

# Situations, each with one algorithm's verdicts there
Judged = list[tuple[Json, list[Json]]]


def _stats() -> Any:
    """It takes a second to load, which other commands are spared."""
    return importlib.import_module("scipy.stats")


def judged(survey: Json, name: str) -> Judged:
    return [(each, each["verdicts"][name]) for each in survey["situations"]
            if each["verdicts"][name]]


def _margin(verdicts: list[Json]) -> float:
    return float(min(each["margin"] for each in verdicts))


def _held(own: Judged) -> int:
    return sum(_margin(verdicts) >= 0 for _, verdicts in own)


def _count(part: int, whole: int) -> str:
    return f"{part} of {whole}" if whole else "–"


def _interval(part: int, whole: int) -> str:
    if not whole:
        return "–"
    low, high = _stats().binomtest(part, whole).proportion_ci(method="wilson")
    return f"{part / whole:.2f} ({low:.2f} to {high:.2f})"


def _on(own: Judged, target: str) -> Judged:
    return [(situation, chosen) for situation, verdicts in own
            if (chosen := [each for each in verdicts if each["target"] == target])]


def bounds() -> Rows:
    slack = units.show_seconds(checks.DELAY_SLACK)
    return [["Company", "Speed", "Also"],
            ["None", f"{checks.OF_BEST_PEER} of the better of CUBIC's and BBR's",
             f"Delay: queueing (95th) is at most BBR's plus {slack}"],
            ["Its own kind", "The same, in total",
             f"Fairness: Jain's index is {checks.JAIN}. Delay: queueing is at most "
             f"{checks.PACKETS_A_FLOW} packets a flow plus {slack}, or {checks.OF_BBRS_DELAY} of "
             "BBR's"],
            ["Others", f"{checks.OF_CUBIC} of CUBIC's in its place",
             f"Harm: the others keep {checks.RIVALS_KEEP} of what they keep beside CUBIC"]]


def conclusion(survey: Json) -> str:
    first, *others = survey["algorithms"]
    own = judged(survey, first)
    said = [f"{first} holds in {_held(own)} of {len(own)} situations drawn at random."]
    for _, settings, _, what, _ in misses(survey, first)[1:2]:
        said.append(f"In its worst ({settings}), {what}.")
    if others:
        said.append("Held to the same bounds, " + words.joined(
            [f"{name} holds in {_held(judged(survey, name))}" for name in others]) + ".")
    return " ".join(said)


def method(survey: Json) -> str:
    durations = [each["duration"] for each in survey["situations"]]
    return (f"{survey['origin']} The survey drew {len(durations)} situations with seed "
            f"{survey['seed']}. Runs lasted {min(durations)} to {max(durations)} s, with a median "
            f"of {statistics.median(durations):.0f} s. A figure near its bound is the median of up "
            f"to {survey['repeats'][-1]} runs.")


def standings(survey: Json) -> Rows:
    every = [judged(survey, name) for name in survey["algorithms"]]
    parts = {"Situations that hold": every}
    parts |= {title: [[each for each in own if each[0]["point"]["company"] == company]
                      for own in every] for company, title in COMPANIES.items()}
    parts |= {f"{target.capitalize()} holds": [_on(own, target) for own in every]
              for target in TARGETS}
    first, *rest = ([title, *(_count(_held(own), len(own)) for own in columns)]
                    for title, columns in parts.items())
    failed = [str(len(survey["situations"]) - len(own)) for own in every]
    return [["", *survey["algorithms"]], first,
            ["As a fraction, with its 95% interval",
             *(_interval(_held(own), len(own)) for own in every)],
            *(row for row in rest if set(row[1:]) != {"–"}),
            *[["Left out, since a case failed", *failed]] * (set(failed) != {"0"})]


def noise_floor(survey: Json) -> str:
    own = [(each, each["noise"]) for each in survey["situations"] if each.get("noise")]
    if not own:
        return "No situation had other algorithms' flows, so there is no noise floor."
    missed = len(own) - _held(own)
    return (f"Noise floor: judged against itself on other seeds, CUBIC misses in {missed} of the "
            f"{len(own)} situations with others, a fraction of {_interval(missed, len(own))}."
            + f" That is above the aim of {MOST_NOISE}, so some misses there may be chance."
            * (missed > MOST_NOISE * len(own)))


def factors(survey: Json, name: str, target: str) -> list[float]:
    """By which it holds in each situation, in rising order. Below 1 it misses."""
    return sorted(math.exp(_margin(verdicts)) for _, verdicts in _on(judged(survey, name), target))


def distributions(survey: Json) -> Rows:
    rows = [["Target", "Algorithm", "Worst", "Lower quartile", "Median", "Upper quartile", "Best"]]
    for target in TARGETS:
        for name in survey["algorithms"]:
            if values := factors(survey, name, target):
                middle = (statistics.quantiles(values, method="inclusive") if values[1:]
                          else values * 3)
                rows.append([target.capitalize(), name,
                             *(units.show_number(round(each, 2))
                               for each in (values[0], *middle, values[-1]))])
    return rows


def misses(survey: Json, name: str) -> Rows:
    """The worst first."""
    rows = [["Situation", "Settings", "Factor", "What misses", "Runs"]]
    for situation, verdicts in sorted(judged(survey, name), key=lambda each: _margin(each[1])):
        if missed := sorted((each for each in verdicts if each["margin"] < 0),
                            key=lambda each: float(each["margin"])):
            rows.append([situation["name"], f"{situation['title']}; {situation['duration']} s",
                         f"{math.exp(missed[0]['margin']):.2f}",
                         "; ".join(each["words"] for each in missed), str(missed[0]["runs"])])
    return rows


def _traits(survey: Json, name: str) -> Rows:
    """Those that go with misses, by Fisher's exact test, the clearest first."""
    own, found = judged(survey, name), []
    for trait in sorted({trait for situation, _ in own for trait in situation["traits"]}):
        sides = [[each for each in own if (trait in each[0]["traits"]) == has]
                 for has in (True, False)]
        counts = [(len(side) - _held(side), _held(side)) for side in sides]
        if (chance := _stats().fisher_exact(counts, alternative="greater")[1]) < UNLIKELY:
            found.append((chance, [trait, *(_count(missed, missed + held)
                                            for missed, held in counts), f"{chance:.1g}"]))
    return [row for _, row in sorted(found)]


def traits(survey: Json, names: list[str], most: int = MOST_TRAITS) -> Rows:
    return [["Algorithm", "Dimension", "Misses with it", "Misses without it", "p"],
            *([name, *row] for name in names for row in _traits(survey, name)[:most])]


def warnings(survey: Json) -> Rows:
    return [["Situation", "Warning in one of its runs"],
            *sorted([name, warning] for warning, names in survey["warnings"].items()
                    for name in names)]

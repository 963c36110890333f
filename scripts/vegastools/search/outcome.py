# SPDX-License-Identifier: GPL-2.0-only
"""What a survey found, as survey.json has it."""
import math
from pathlib import Path

from ..common.fields import Json
from ..results import record
from ..results.record import Record
from ..results.series import Damaged
from . import options, words, writing
from .checks import Verdict
from .dimensions import Point, Range
from .space import Space
from .survey import Standing

FORMAT = 1
FILE = "survey.json"
KEYS = {"seed": int, "algorithms": list, "space": str, "repeats": list, "origin": str,
        "situations": list, "failures": list, "warnings": dict}
SITUATION_KEYS = {"name": str, "title": str, "duration": int, "point": dict, "traits": list,
                  "verdicts": dict}
VERDICT_KEYS = {"target": str, "margin": int | float, "runs": int, "words": str}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _verdict(verdict: Verdict) -> Json:
    return {"target": verdict.check.target, "metric": verdict.check.measure.metric,
            "value": _finite(verdict.value), "peer": verdict.peer,
            "peers_value": _finite(verdict.reference) if verdict.peer else None,
            "bound": _finite(verdict.bound), "margin": verdict.margin, "runs": verdict.runs,
            "words": writing.figures(verdict)}


def _traits(space: Space, point: Point) -> list[str]:
    """What it has in common with other situations. A number is told by its third of the range."""
    found = [f"{name} = {point[name]}"
             for name in (*options.ONE_OF, "others.rival", "others.arrive") if name in point]
    found += [name for name, value in point.items() if value is True]
    for name in ("rate", "rtt", "buffer", "own.flows"):
        if name in point and isinstance(values := space[name].values, Range):
            low, high = space[name].at(1 / 3), space[name].at(2 / 3)
            if len(values.knots) > 1 and not low <= point[name] <= high:
                side, edge = ("below", low) if point[name] < low else ("above", high)
                found.append(f"{name} {side} {words.amount(name, edge)}")
    return found


def situations(space: Space, standings: list[Standing]) -> list[Json]:
    """A list of verdicts is empty where a case failed."""
    found: dict[int, Json] = {}
    for each in standings:
        situation, verdicts = each.situation, list(map(_verdict, each.whole()))
        entry = found.setdefault(id(situation), {
            "name": situation.name, "title": situation.title(), "duration": situation.duration,
            "point": situation.point, "traits": _traits(space, situation.point), "verdicts": {}})
        if each.apart:
            entry["noise"] = verdicts
        else:
            entry["verdicts"][each.algorithm] = verdicts
    return list(found.values())


def as_summary(records: list[Record]) -> Json:
    """As much of a scenario's summary as says when and on what these cases ran."""
    return {"name": "the survey", "cases": [
        each.about | {"as_bpf": each.case.as_bpf(), "conditions": each.case.conditions}
        for each in records]}


def read(folder: Path) -> Json:
    def check(table: object, kinds: Json) -> None:
        for key, kind in kinds.items():
            if not isinstance(table, dict) or not isinstance(table.get(key), kind):
                raise Damaged(folder / FILE, f"is damaged: {key} is missing, or of the wrong "
                                             "kind; repeat the survey's command to mend it")

    check(found := record.read_json(folder / FILE), KEYS)
    for situation in found["situations"]:
        check(situation, SITUATION_KEYS)
        check(situation["verdicts"], dict.fromkeys(found["algorithms"], list))
        for name in found["algorithms"]:
            for verdict in situation["verdicts"][name]:
                check(verdict, VERDICT_KEYS)
    return found

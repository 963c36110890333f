# SPDX-License-Identifier: GPL-2.0-only
"""The scenarios that modern_vegas is held to, rewritten to hold other algorithms to the same."""
import re
from pathlib import Path

from .. import LabError
from ..common.fields import Json, listed
from . import catalogue, criteria, recorded, toml_text
from .expectations import CAUSE_KEYS
from .loader import Scenario, load
from .sweep import Selection
from .throughput import Hints

PREFIX, SHORT_PREFIX = "grade-", "grade-short-"
MODEL = "modern_vegas"
PEERS = ("cubic", "bbr")
REPEATS = 3
# These come from our own tracepoint.
OURS_ALONE = ("base_rtt", "base_rtt_least", "base_rtt_rise", "exit_window")


def original(name: str) -> str | None:
    """The shipped scenario that one of a grade was made from."""
    prefix = SHORT_PREFIX if name.startswith(SHORT_PREFIX) else PREFIX
    return name.removeprefix(prefix) if name.startswith(prefix) else None


def _label(step: object) -> str:
    return str(step["name"] if isinstance(step, dict) else step)


def _expectation(table: Json, sweep: Json) -> Json | None:
    """For every algorithm, if it holds the model to something that any can be held to."""
    where = {axis: listed(labels) for axis, labels in table.get("where", {}).items()}
    if (MODEL not in where.pop("algorithm", [MODEL]) or table["metric"] in OURS_ALONE
            or "average" in table
            or not set(listed(table.get("versus", {}).get("algorithm", []))) <= set(PEERS)):
        return None
    where = {axis: [label for label in labels if label in map(_label, sweep[axis])]
             for axis, labels in where.items()}
    kept = {key: value for key, value in table.items() if key not in ("differs", *CAUSE_KEYS)}
    return kept | {"where": where} if all(where.values()) else None


def _rewritten(model: Scenario, names: list[str], selections: list[Selection],
               short: bool) -> Scenario:
    data = toml_text.parse(model.source)
    sweep = {axis: [step for step in steps
                    if any(_label(step) in each.get(axis, [_label(step)]) for each in selections)]
             for axis, steps in data.get("sweep", {}).items() if axis != "algorithm"}
    repeats = data.get("repeats", 1)
    for key in ("parameters", "plot"):
        data.pop(key, None)
    data |= {
        # Without what it says of the runs that it had
        "notes": " ".join(sentence for sentence in re.split(r"(?<=\.)\s+", model.notes)
                          if not re.search(f"{MODEL}|seeds", sentence)),
        "repeats": 1 if short else repeats if isinstance(repeats, int) else REPEATS,
        "flow": [flow | {"algorithm": "$algorithm"} if flow["algorithm"] == MODEL else flow
                 for flow in listed(data["flow"])],
        "sweep": sweep | {"algorithm": names},
        "expect": list(filter(None, (_expectation(each, sweep) for each in data["expect"]
                                     if each.get("title") not in model.controls())))}
    return Scenario((SHORT_PREFIX if short else PREFIX) + model.name, toml_text.compose({"": data}),
                    model.recordings)


def scenarios(names: list[str], short: bool, only: list[str] | None, recordings: Path | None,
              replay_from: str | None, hints: Hints = Hints()) -> list[Scenario]:
    """For these algorithms and the peers. Only names criteria; it narrows no scenario, so that
    a later run can add to the same folder.
    """
    if (replay_from or any(hints)) and not recordings:
        raise LabError("--replay-from, --replay-column and --replay-unit need --recordings DIR")
    names = list(dict.fromkeys((*names, *PEERS)))
    tests = [(criterion.name, test) for criterion in criteria.read().values()
             for test in criterion.tests if test.short is not None or not short]
    wanted = {test.scenario for name, test in tests if not only or name in only}
    paths = {path.stem: path for group in catalogue.shipped().values() for path in group}
    found = []
    for scenario in dict.fromkeys(test.scenario for _, test in tests if test.scenario in wanted):
        selections = [test.only | (test.short or {} if short else {})
                      for _, test in tests if test.scenario == scenario]
        models = ([load(paths[scenario])] if scenario != recorded.PREFIX else
                  recorded.scenarios(recordings, replay_from, hints) if recordings else [])
        found += [_rewritten(model, names, selections, short) for model in models]
    if not found:
        raise LabError(f"--only: no scenario{' of the short form' * short} tests "
                       + " or ".join(only or ()))
    return found

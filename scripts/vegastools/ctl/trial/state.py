# SPDX-License-Identifier: GPL-2.0-only
"""What a trial was asked to do, what it has counted, and the stored form of both."""
from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ... import LabError
from ...common import files
from ...common.fields import Json
from .counts import BUCKETS, CONTROL, GROUPS, TRIAL, Counts, Label, total

FORMAT = 1
# This one is there from a trial's start until it has been tidied away. Anyone may read both.
LIVE = Path("/run/vegasctl-trial/trial.json")
# This one outlasts a reboot.
SAVED = Path("/var/lib/vegasctl/trial.json")
MOST_PAIRS, MOST_STAGES = 1000, 100

# The control group's counts, and the trial group's
Pair = tuple[Counts, Counts]


class Margin(NamedTuple):
    """A fraction of the control's figure, or else an amount in the figure's own unit."""
    amount: float
    is_absolute: bool = False


class Stage(NamedTuple):
    """An earlier share or switchback, with its times and the last sentence of its report."""
    share: float | None
    since: float
    until: float
    conclusion: str


@dataclass
class Plan:
    """Times are in seconds. With no unit or cgroup, the scope is one network namespace."""
    algorithm: str
    parameters: dict[str, str] = field(default_factory=dict)
    as_bpf: bool = False
    # The algorithm that the connections would have had
    control: str = ""
    unit: str = ""
    cgroup: str = ""
    ports: list[int] = field(default_factory=list)
    to: list[str] = field(default_factory=list)
    # Of the clients. A switchback has none, but the length of a period.
    share: float | None = None
    switchback: float | None = None
    seed: int = 0
    # By figure, how much worse it may be
    stop_if: dict[str, Margin] = field(default_factory=dict)
    duration: float | None = None

    @property
    def trial_buckets(self) -> int:
        return round((self.share or 0) * BUCKETS)


@dataclass
class State:
    plan: Plan
    # Seconds since 1970. The comparison begins anew when the share is changed.
    started: float = 0
    since: float = 0
    updated: float = 0
    # The network namespace that it was started in
    namespace: int = 0
    # Why it ended, and the figure that made the guard end it
    ending: str = ""
    breach: str = ""
    # What keeps it from reaching its cgroup just now
    trouble: str = ""
    # What is compared: each group's buckets that are in use, or a switchback's pairs of periods
    buckets: dict[str, list[Counts]] = field(default_factory=lambda: {CONTROL: [], TRIAL: []})
    pairs: list[Pair] = field(default_factory=list)
    # How many pairs of periods each of those holds, and how many there have been
    pairs_in_each: int = 1
    pairs_seen: int = 0
    # The counts of the whole trial
    totals: dict[Label, Counts] = field(default_factory=dict)
    stages: list[Stage] = field(default_factory=list)

    def add_pair(self, pair: Pair) -> None:
        """Neighbours are merged when there are too many, which keeps each pair balanced."""
        if self.pairs_seen % self.pairs_in_each:
            pair = _merged(self.pairs.pop(), pair)
        elif len(self.pairs) == MOST_PAIRS:
            self.pairs = list(map(_merged, self.pairs[::2], self.pairs[1::2]))
            self.pairs_in_each *= 2
        self.pairs.append(pair)
        self.pairs_seen += 1

    def groups(self) -> dict[str, list[Counts]]:
        """Each group's units of comparison."""
        if not self.plan.switchback:
            return self.buckets
        return {group: [pair[side] for pair in self.pairs] for side, group in enumerate(GROUPS)}


def _merged(one: Pair, other: Pair) -> Pair:
    return total((one[0], other[0])), total((one[1], other[1]))


def as_json(state: State) -> Json:
    return {"format": FORMAT, "columns": Counts._fields, **vars(state), "plan": vars(state.plan),
            "totals": list(state.totals.items())}


def from_json(stored: Json) -> State:
    def counts(row: list[Any]) -> Counts:
        return Counts(**dict(zip(stored["columns"], map(int, row))))

    plan = Plan(**stored["plan"])
    plan.stop_if = {key: Margin(*margin) for key, margin in plan.stop_if.items()}
    return State(
        plan, float(stored["started"]), float(stored["since"]), float(stored["updated"]),
        int(stored["namespace"]), stored["ending"], stored["breach"], stored["trouble"],
        {group: list(map(counts, stored["buckets"][group])) for group in GROUPS},
        [(counts(control), counts(trial)) for control, trial in stored["pairs"]],
        int(stored["pairs_in_each"]), int(stored["pairs_seen"]),
        {Label(*label): counts(row) for label, row in stored["totals"]},
        [Stage(*stage) for stage in stored["stages"]])


def read(path: Path) -> State | None:
    try:
        stored = json.loads(path.read_text())
        if stored["format"] != FORMAT:
            raise LabError(f"{path} has format {stored['format']}, and this vegasctl reads "
                           f"{FORMAT}; upgrade it, or move that file away")
        return from_json(stored)
    except FileNotFoundError:
        return None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise LabError(f"{path} is not as vegasctl wrote it; move it away") from None


def make_folder(path: Path) -> None:
    """The one that this file lies in, open to readers whatever the umask."""
    if not path.parent.exists():
        path.parent.mkdir(parents=True)
        path.parent.chmod(0o755)


def write(path: Path, state: State) -> None:
    make_folder(path)
    with files.replacing(path) as draft, open(draft, "w") as file:
        os.fchmod(file.fileno(), 0o644)
        print(json.dumps(as_json(state), separators=(",", ":")), file=file, flush=True)
        os.fsync(file.fileno())

# SPDX-License-Identifier: GPL-2.0-only
"""The shipped scenarios, and finding the ones that a command names."""
from pathlib import Path

from .. import ROOT, LabError
from ..common.fields import suggest
from . import recorded
from .loader import Scenario, load
from .throughput import Hints

SHIPPED = ROOT / "scripts/scenarios"
# The folders of SHIPPED that 'all' runs
PAPERS = ("gallop", "quick", "vegas-1994", "smooth-new", "rovegas")


def shipped() -> dict[str, list[Path]]:
    """By group, which is the folder's name."""
    groups: dict[str, list[Path]] = {paper: [] for paper in PAPERS}
    for path in sorted(SHIPPED.glob("*/*.toml")):
        groups.setdefault(path.parent.name, []).append(path)
    return groups


def find(words: list[str], recordings: Path | None = None, replay_from: str | None = None,
         hints: Hints = Hints()) -> list[Scenario]:
    """Each word is a file, a shipped scenario, a group of them, or 'all'."""
    groups = shipped()
    known = {path.stem: [path] for paths in groups.values() for path in paths} | groups
    known |= {"all": [path for paper in PAPERS for path in groups[paper]], recorded.GROUP: []}
    paths: dict[Path, None] = {}
    for word in words:
        if word not in known and not Path(word).is_file():
            raise LabError(f"{word}: no such file or scenario; {suggest(word, known)}")
        paths |= dict.fromkeys(known.get(word, [Path(word)]))
    if (recorded.GROUP in words) != bool(recordings) or (
            (replay_from or any(hints)) and not recordings):
        raise LabError(f"the group {recorded.GROUP} and its folder go together: "
                       f"vegaslab run {recorded.COMMAND}")
    found = [(path, load(path)) for path in paths]
    if recordings:
        found += [(recordings, each) for each in recorded.scenarios(recordings, replay_from, hints)]
    names = [scenario.name for _, scenario in found]
    for path, scenario in found:
        if names.count(scenario.name) > 1:
            raise LabError(f"{path}: another scenario is also called {scenario.name}; rename one")
    return [scenario for _, scenario in found]

# SPDX-License-Identifier: GPL-2.0-only
"""The recordings that situations play. Many share one, so each is read only once."""
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..common.fields import Json
from ..scenario import recorded
from ..scenario.stretches import Recording, Recordings, Stretch, Wanted
from ..scenario.throughput import Hints

# A stretch begins at one of so many places, evenly spaced.
PLACES = 100


@dataclass
class Replay:
    """A recording of a link's rate, by its whole path or its synthetic name."""
    name: str
    hints: Hints
    whole: Recording

    @cached_property
    def mean_rate(self) -> float:
        steps = self.whole.steps
        return Stretch(Wanted(self.name, False, 0, None, steps),
                       self.whole.cut(0, steps).tobytes()).rate()

    def keys(self, place: int, duration: int) -> Json:
        """Of a [link] that plays it. A stretch that would carry nothing gives way to the next."""
        spare = max(self.whole.steps // 1000 - duration, 0)
        first = spare * place // (PLACES - 1)
        start = next((second for second in (*range(first, spare + 1), *range(first))
                      if any(self.whole.cut(second * 1000, min(duration * 1000, self.whole.steps)))
                      ), 0)
        keys = {"replay": self.name, "replay_column": self.hints.column,
                "replay_unit": self.hints.unit, "replay_from": f"{start}s"}
        return {key: value for key, value in keys.items() if value}


class Library(dict[str, Replay]):
    """By name. A synthetic link is made when it is first asked for."""

    def __missing__(self, name: str) -> Replay:
        self[name] = Replay(name, Hints(), Recordings().whole(name, False, Hints()))
        return self[name]

    @classmethod
    def of_folder(cls, folder: Path, hints: Hints) -> "Library":
        """Each direction of each link that 'vegaslab run recorded' would play."""
        found = cls()
        for scenario in recorded.scenarios(folder, None, hints):
            stretch = scenario.jobs[0].case.links[0].forward.replay
            assert stretch
            name, own = stretch.wanted.name, stretch.wanted.hints
            path = str(folder.absolute() / name)
            found[path] = Replay(path, own, scenario.recordings.whole(name, False, own))
        return found


def already_read(replay: Replay | None) -> Recordings:
    """For the scenario of a situation that plays this."""
    recordings = Recordings()
    if replay:
        recordings.read[replay.name, False, replay.hints] = replay.whole
    return recordings

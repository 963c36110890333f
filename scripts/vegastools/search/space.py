# SPDX-License-Identifier: GPL-2.0-only
"""A space file, read into dimensions, and draws that cover it evenly."""
import importlib
import itertools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable, Iterator

from .. import ROOT, LabError
from ..common import units
from ..common.fields import Table, listed, whole, within
from ..scenario import loader, synthetic, toml_text
from ..scenario.limits import CHANCE
from ..scenario.throughput import Hints
from . import options, replays
from .dimensions import Choice, Dimension, Point, Range
from .options import Option, Setting

FORMAT = 1
SHIPPED = ROOT / "scripts/scenarios/space.toml"
WEIGHT = within(units.number, "0", "1e6")
# Where in a recording a stretch may begin
OFFSETS = Choice.even(range(replays.PLACES))


@dataclass(frozen=True)
class Space:
    """Each dimension comes after any that it needs."""
    dimensions: tuple[Dimension, ...]
    packets: int
    repeats: tuple[int, ...]
    source: str
    library: replays.Library

    def __getitem__(self, name: str) -> Dimension:
        return next(each for each in self.dimensions if each.name == name)

    def choices(self, name: str) -> list[Any]:
        return [value for each in self.dimensions
                if each.name == name and isinstance(each.values, Choice)
                for value in each.values.weights]

    def point(self, pick: Callable[[Dimension], Any]) -> Point:
        point: Point = {}
        for each in self.dimensions:
            if each.applies(point):
                point[each.name] = pick(each)
        return point

    def contains(self, point: Point) -> bool:
        def allowed(each: Dimension) -> Any:
            if isinstance(each.values, Range):
                return each.values.clip(point.get(each.name, 0))
            return point.get(each.name) if point.get(each.name) in each.values.weights else ()

        # An option that is off need not be in this space at all.
        known = {each.name for each in self.dimensions}
        return self.point(allowed) == {name: value for name, value in point.items()
                                       if name in known or value is not False}

    def changed(self, point: Point, changes: Point) -> Point:
        """What the changes make apply is plain, or else in the middle of its range."""
        given = point | changes
        return self.point(lambda each: given.get(
            each.name, each.at(0.5) if each.plain is None else each.plain))

    def weighted(self, weights: dict[str, dict[Any, float]]) -> "Space":
        """The same, with other weights for some choices."""
        return replace(self, dimensions=tuple(
            replace(each, values=Choice(weights[each.name]), plain=next(iter(weights[each.name])))
            if each.name in weights else each for each in self.dimensions))

    def draws(self, seed: int) -> Iterator[Point]:
        """By a scrambled Sobol sequence, so that however many are taken, they are spread evenly."""
        qmc = importlib.import_module("scipy.stats.qmc")
        # The sequence's first coordinates are the most even, so the amounts take the last.
        names = [each.name for each in sorted(self.dimensions, key=lambda each: "." in each.name)]
        sequence = qmc.Sobol(len(names), seed=seed)
        while True:
            shares = dict(zip(names, map(float, sequence.random(1)[0])))
            yield self.point(lambda each: each.at(shares[each.name]))


def _values(setting: Setting) -> Callable[[object], Range | Choice]:
    def read(given: object) -> Range | Choice:
        if not (values := list(map(setting.read, listed(given)))):
            raise ValueError("is empty; give one value or more")
        if isinstance(values[0], str):
            return Choice.even(values)
        if any(low >= high for low, high in itertools.pairwise(values)):
            raise ValueError("each number of a range must be above the one before")
        return Range(tuple(values))
    return read


def _setting(table: Table, key: str, setting: Setting, name: str,
             needs: tuple[str, tuple[Any, ...]] | None) -> Dimension:
    values = table.need(key, _values(setting))
    plain = (values.at(0) if isinstance(values, Choice) else
             None if setting.plain is None else values.clip(setting.plain))
    return Dimension(name, values, plain, needs, setting.whole)


def _settings(table: Table, name: str, option: Option,
              needs: tuple[str, tuple[Any, ...]]) -> list[Dimension]:
    return [_setting(table, key, setting, f"{name}.{key}", needs)
            for key, setting in option.settings.items()]


def _one_of(top: Table, group: str, left_out: tuple[str, ...]) -> list[Dimension]:
    known, weights, settings = options.ONE_OF[group], {}, []
    tables = top.table(group, known)
    for name in (name for name in known if name in tables):
        table = tables.table(name, ("weight", *known[name].settings))
        own = _settings(table, name, known[name], (group, (name,)))
        if (weight := table.need("weight", WEIGHT)) and name not in left_out:
            weights[name] = weight
            settings += own
    if group not in top:
        weights = {next(iter(known)): 1}
    if not weights:
        raise top.error(group, "has no option to draw; give one a weight"
                        + ", or pass --recordings DIR" * ("recorded" in tables))
    return [Dimension(group, Choice(weights), next(iter(weights))), *settings]


def _any_of(top: Table, group: str) -> list[Dimension]:
    known, found = options.ANY_OF[group], []
    tables = top.table(group, known)
    for name in (name for name in known if name in tables):
        table = tables.table(name, ("chance", *known[name].settings))
        own = _settings(table, name, known[name], (name, (True,)))
        if chance := table.need("chance", CHANCE):
            weights = {False: 1 - chance, True: chance} if chance < 1 else {True: 1.0}
            found += [Dimension(name, Choice(weights), chance == 1), *own]
    return found


def _repeats(given: object) -> tuple[int, ...]:
    counts = tuple(map(whole(1, 50), listed(given)))
    if not counts or list(counts) != sorted(set(counts)):
        raise ValueError("give numbers of runs that rise, such as [1, 3, 7]")
    return counts


def parse(source: str, library: replays.Library) -> Space:
    """The library has the user's recordings, if there are any."""
    recordings = list(library)
    data = toml_text.parse(source)
    if Table(data, None).need("format", whole(1, 10**6)) > FORMAT:
        raise LabError(f"format: this vegaslab reads spaces up to {FORMAT}; upgrade it")
    top = Table(data, ("format", "path", "runs", *options.ONE_OF, *options.ANY_OF))
    path, runs = top.table("path", options.PATH), top.table("runs", ("packets", "repeats"))
    found = [each for group in ("company", "traffic", "link", "queue")
             for each in _one_of(top, group, () if recordings else ("recorded",))]
    found += [_setting(path, key, setting, key,
                       ("link", options.STEADY_LINKS) if key == "rate" else None)
              for key, setting in options.PATH.items()]
    found += [each for group in options.ANY_OF for each in _any_of(top, group)]
    found.append(Dimension("replay.offset", OFFSETS, 0, ("link", (*synthetic.KINDS, "recorded"))))
    if recordings:
        found.append(Dimension("replay.file", Choice.even(recordings), recordings[0],
                               ("link", ("recorded",))))
    return Space(tuple(found), runs.need("packets", whole(100, 10**8)),
                 runs.need("repeats", _repeats), source, library)


def load(path: Path, recordings: Path | None = None, hints: Hints = Hints()) -> Space:
    library = replays.Library.of_folder(recordings, hints) if recordings else replays.Library()
    try:
        with open(path, "rb") as file:
            if len(data := file.read(loader.MAX_FILE_SIZE + 1)) > loader.MAX_FILE_SIZE:
                raise LabError("is over the limit of 1 MB")
        space = parse(toml_text.decode(data), library)
        if recordings and "recorded" not in space.choices("link"):
            raise LabError("link.recorded: has no weight, so --recordings would not be used")
        return space
    except LabError as error:
        raise LabError(f"{path}: {error}") from None

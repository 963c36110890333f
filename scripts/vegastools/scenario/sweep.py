# SPDX-License-Identifier: GPL-2.0-only
"""A scenario's [sweep]: axes whose values stand in for $variables."""
import itertools
import math
import re
from contextlib import suppress
from typing import Any, Iterator

from .. import LabError
from ..common import units
from ..common.fields import Json, Table, listed, suggest

# Where a case lies: a label on each axis.
Point = dict[str, str]
# Some of the labels, on some of the axes.
Selection = dict[str, list[str]]


def _label(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value).strip()


def selects(selection: Selection, point: Point) -> bool:
    return all(point[axis] in labels for axis, labels in selection.items() if axis in point)


def key_of(point: Point) -> tuple[str, ...]:
    """For looking a point up. All of a sweep's points have its axes in the same order."""
    return tuple(point.values())


def variables_in(value: object) -> set[str]:
    if isinstance(value, (dict, list)):
        return {name for item in (value.values() if isinstance(value, dict) else value)
                for name in variables_in(item)}
    return {value[1:]} if isinstance(value, str) and value.startswith("$") else set()


def fill(value: Any, variables: Json, path: str = "") -> Any:
    """A copy in which each string "$name" is that variable's value."""
    if isinstance(value, dict):
        return {key: fill(item, variables, f"{path}.{key}".lstrip("."))
                for key, item in value.items()}
    if isinstance(value, list):
        return [fill(item, variables, f"{path}[{number}]") for number, item in enumerate(value, 1)]
    if isinstance(value, str) and value.startswith("$") and value[1:].isidentifier():
        if value[1:] not in variables:
            raise LabError(f"{path}: {value} is not in [sweep]; {suggest(value[1:], variables)}")
        return variables[value[1:]]
    return value


class Sweep:
    def __init__(self, table: Table) -> None:
        # Axis, label, and the variables that it sets
        self.axes: dict[str, dict[str, Json]] = {}
        for axis, values in table.data.items():
            steps = [self._step(table, axis, value) for value in listed(values)]
            self.axes[axis] = dict(steps)
            if not steps or len(self.axes[axis]) < len(steps):
                raise table.error(axis, "give one or more values, each of them once")
        self._places = {axis: {label: place for place, label in enumerate(labels)}
                        for axis, labels in self.axes.items()}

    @staticmethod
    def _step(table: Table, axis: str, value: object) -> tuple[str, Json]:
        if not isinstance(value, dict):
            return _label(value), {axis: value}
        if "name" not in value:
            raise table.error(axis, 'a table of variables needs a name = "..."')
        return _label(value["name"]), {axis: value["name"], **value}

    def size(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def positions(self, axis: str) -> dict[str, float]:
        """Each label's value, if all are rates, times, sizes or numbers, or differ in one number
        and nothing else, as "k = 2" and "k = 4" do.
        """
        labels = list(self.axes[axis])
        for read in (units.number, units.rate, units.seconds, units.size):
            with suppress(ValueError):
                return {label: read(label) for label in labels}
        parts = [re.split(r"(\d+(?:\.\d+)?)", label) for label in labels]
        if all(len(each) == 3 and each[::2] == parts[0][::2] for each in parts):
            return {label: float(each[1]) for label, each in zip(labels, parts)}
        return {}

    def points(self, selection: Selection | None = None) -> Iterator[Point]:
        """All of them or the selected ones, in the order of the sweep."""
        chosen = (sorted(set(selection[axis]), key=self._places[axis].__getitem__)
                  if selection and axis in selection else labels
                  for axis, labels in self.axes.items())
        for labels in itertools.product(*chosen):
            yield dict(zip(self.axes, labels))

    def variables(self, point: Point) -> Json:
        return {name: value for axis, label in point.items()
                for name, value in self.axes[axis][label].items()}

    def selection(self, parent: Table, key: str) -> Selection:
        table = parent.table(key, self.axes)
        chosen = {axis: list(map(_label, listed(labels))) for axis, labels in table.data.items()}
        for axis, labels in chosen.items():
            for label in labels or [""]:
                if label not in self.axes[axis]:
                    raise table.error(axis, f"{label!r} is not in [sweep]; "
                                            + suggest(label, self.axes[axis]))
        return chosen

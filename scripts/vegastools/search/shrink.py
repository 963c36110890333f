# SPDX-License-Identifier: GPL-2.0-only
"""Making a situation as plain as it can be while it still shows its fault."""
from typing import Callable, Iterator

from .dimensions import Dimension, Point, Range
from .space import Space


def conditions(space: Space, point: Point) -> Point:
    """What is not plain in it."""
    return {name: value for name, value in point.items() if space[name].plain not in (None, value)}


def explains(space: Space, shrunk: Point, point: Point) -> bool:
    """Whether the point has all of a shrunk one's conditions. A number counts as there if it is
    nearer to the condition's value than to the plain one, or lies beyond that value.
    """
    def has(name: str, value: float) -> bool:
        if name not in point or not isinstance((each := space[name]).values, Range):
            return point.get(name) == value
        return bool((point[name] ** 2 > value * each.plain) == (value > each.plain))

    return all(has(name, value) for name, value in conditions(space, shrunk).items()
               if not name.startswith("replay."))


def _plainer(dimension: Dimension, value: float) -> Iterator[float]:
    """The plainest first."""
    if dimension.plain not in (None, value):
        yield dimension.plain
        if dimension.whole and value // 2 > dimension.plain:
            yield value // 2


def shrink(space: Space, point: Point, shows: Callable[[Point], bool]) -> list[Point]:
    """Returns the steps that still showed the fault, from the given point to the plainest."""
    def take(changes: Point) -> bool:
        if (candidate := space.changed(steps[-1], changes)) == steps[-1]:
            return True
        if still := shows(candidate):
            steps.append(candidate)
        return still

    def drop(names: list[str]) -> None:
        """All at once, or else by halves, since most are not needed."""
        names = [name for name in names if name in conditions(space, steps[-1])]
        if names[1:] and not take({name: space[name].plain for name in names}):
            drop(names[:len(names) // 2])
            drop(names[len(names) // 2:])

    steps, before = [point], 0
    # The rate and the link go first, since they set what every later run costs.
    order = sorted(space.dimensions, key=lambda each: each.name not in ("link", "rate"))
    drop([each.name for each in order])
    # Dropping one thing may free another that was needed until then.
    while before < len(steps):
        before = len(steps)
        for each in order:
            if each.name in steps[-1]:
                any(take({each.name: value}) for value in _plainer(each, steps[-1][each.name]))
    numbers = [each for each in order if each.name in steps[-1] and isinstance(each.values, Range)]
    if not take({each.name: each.rounded(steps[-1][each.name], 1) for each in numbers}):
        for each in numbers:
            any(take({each.name: each.rounded(steps[-1][each.name], digits)}) for digits in (1, 2))
    return steps

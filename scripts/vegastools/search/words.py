# SPDX-License-Identifier: GPL-2.0-only
"""A point of the space in words."""
from pathlib import Path
from typing import Iterable

from . import options
from .dimensions import Point


def _owner(name: str) -> str:
    """The dimension whose words include this one."""
    option = name.partition(".")[0]
    if "." not in name or option in options.SWITCHES:
        return option
    return next((group for group, known in options.ONE_OF.items() if option in known), "link")


def _phrase(point: Point, name: str) -> str:
    if name in options.PATH:
        return options.PATH_WORDS[name].format(options.PATH[name].show(point[name]))
    if point[name] == "recorded":
        return f"the recording {Path(point['replay.file']).name}"
    chosen = point[name] if name in options.ONE_OF else name
    option = options.ONE_OF.get(name, options.SWITCHES)[chosen]
    return option.words.format_map({key: setting.show(point[f"{chosen}.{key}"])
                                    for key, setting in option.settings.items()})


def amount(name: str, value: float) -> str:
    """Of one of the path's numbers, or a count."""
    shown = options.PATH[name].show(value) if name in options.PATH else str(value)
    return shown + "×" * (name == "buffer")


def phrases(point: Point, names: Iterable[str]) -> list[str]:
    return [_phrase(point, name) for name in dict.fromkeys(map(_owner, names))]


def special(point: Point) -> list[str]:
    """The dimensions that set it apart from one bulk flow on a constant FIFO link."""
    return [name for name, known in options.ONE_OF.items() if point[name] != next(iter(known))] + [
        name for name in options.SWITCHES if point.get(name)]


def joined(parts: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))

# SPDX-License-Identifier: GPL-2.0-only
"""Reading a TOML table, with errors that name the key and suggest a fix."""
from __future__ import annotations

import difflib
from contextlib import suppress
from typing import Any, Callable, Iterable, TypeVar

from .. import LabError
from . import lookalikes

T = TypeVar("T")
D = TypeVar("D")
Json = dict[str, Any]


def suggest(word: str, known: Iterable[str]) -> str:
    choices = sorted(known)
    if (odd := lookalikes.named(word)) and (meant := lookalikes.plain(word).strip()) in choices:
        return f"it has {odd}; did you mean {meant!r}?"
    if close := difflib.get_close_matches(word.lower(), choices, n=1):
        return f"did you mean {close[0]!r}?"
    return "choose from " + ", ".join(choices) if choices else "none is defined"


def one_of(choices: Iterable[str]) -> Callable[[object], str]:
    def read(value: object) -> str:
        word = str(value).strip().lower()
        if word not in choices:
            raise ValueError(f"{value!r} is not known; {suggest(word, choices)}")
        return word
    return read


def whole(least: int, most: int) -> Callable[[object], int]:
    def read(value: object) -> int:
        digits = str(value).strip()
        if not digits.isdecimal() or len(digits) > 100 or not least <= int(digits) <= most:
            raise ValueError(f"{value!r:.40} is not a whole number from {least} to {most}")
        return int(digits)
    return read


def within(parse: Callable[[object], float], least: str, most: str) -> Callable[[object], float]:
    def read(value: object) -> float:
        if not parse(least) <= parse(value) <= parse(most):
            raise ValueError(f"{value!r} is outside the limits, {least} to {most}")
        return parse(value)
    return read


def boolean(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"write true or false, without quotes, not {value!r}")
    return value


def text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{value!r} should be text in quotes")
    return value.strip()


def listed(value: Any) -> list[Any]:
    """One item may stand for a list of one."""
    return value if isinstance(value, list) else [value]


def _blame_lookalikes(value: object, read: Callable[[object], object], problem: str) -> str:
    """The problem, or its cause if the value would be right as it looks."""
    if isinstance(value, str) and (odd := lookalikes.named(value)):
        with suppress(ValueError):
            read(meant := lookalikes.plain(value))
            return f"{value!r} has {odd}; did you mean {meant!r}?"
    return problem


class Table:
    """A table that may hold only the given keys, or any if they are None."""

    def __init__(self, data: object, keys: Iterable[str] | None, path: str = "") -> None:
        self.path = path
        if not isinstance(data, dict):
            raise LabError(f"{path.rstrip('.')}: should be a table, not {data!r}")
        self.data: Json = data
        for key in data:
            if keys is not None and key not in keys:
                raise self.error(key, f"unknown key; {suggest(key, keys)}")

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def error(self, key: str, problem: str) -> LabError:
        return LabError(f"{self.path}{key if key.isprintable() else repr(key)}: {problem}")

    def need(self, key: str, read: Callable[[object], T]) -> T:
        if key not in self.data:
            raise self.error(key, "missing; add it")
        try:
            return read(self.data[key])
        except ValueError as problem:
            raise self.error(key, _blame_lookalikes(self.data[key], read, str(problem))) from None

    def get(self, key: str, read: Callable[[object], T], default: D) -> T | D:
        return self.need(key, read) if key in self.data else default

    def given(self, readers: dict[str, Callable[[object], Any]]) -> Json:
        """Those of these keys that the table has."""
        return {key: self.need(key, read) for key, read in readers.items() if key in self}

    def table(self, key: str, keys: Iterable[str] | None) -> "Table":
        return Table(self.data.get(key, {}), keys, f"{self.path}{key}.")

    def tables(self, key: str, keys: Iterable[str]) -> list["Table"]:
        return [Table(item, keys, f"{self.path}{key}[{number}].")
                for number, item in enumerate(listed(self.data.get(key, [])), 1)]

# SPDX-License-Identifier: GPL-2.0-only
"""Command lines on which flags and names may come in any order."""
from __future__ import annotations

import argparse
import sys
from typing import Callable, TypeVar

T = TypeVar("T")


def option(read: Callable[[object], T]) -> Callable[[str], T]:
    """Makes argparse show the reader's own words."""
    def convert(value: str) -> T:
        try:
            return read(value)
        except ValueError as problem:
            raise argparse.ArgumentTypeError(problem) from None
    return convert


def _commands(parser: argparse.ArgumentParser) -> dict[str, argparse.ArgumentParser]:
    return next((action.choices for action in parser._actions
                 if isinstance(action, argparse._SubParsersAction)), {})


def parse(parser: argparse.ArgumentParser, argv: list[str] | None) -> argparse.Namespace:
    """argparse mixes flags with names only in a parser that has no commands of its own."""
    words = list(sys.argv[1:] if argv is None else argv)
    if not (commands := _commands(parser)):
        return parser.parse_intermixed_args(words)
    valued = {flag for command in commands.values() for action in command._actions
              if action.nargs is None for flag in action.option_strings}
    for place, word in enumerate(words):
        if word in commands and not valued.intersection(words[:place][-1:]):
            return parse(commands[words.pop(place)], words)
    return parser.parse_args(words)

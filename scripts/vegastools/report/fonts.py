# SPDX-License-Identifier: GPL-2.0-only
"""Drawing users' labels in any script.

matplotlib's own font has Latin, Greek and Cyrillic. For any other character it would draw a box
and print a warning, so such text gets an installed font that has it, or else the code point.
"""
import re
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.text import Text

OWN = "DejaVu Sans"
# These have a drawing for each code, whatever character it stands for.
NOT_UNICODE = ("cm", "Last Resort", "STIXNonUnicode")
MOST_NAMED = 10

# The family for each character that has been met, or None if none has it
_found: dict[str, str | None] = {"\n": OWN}


def _has(family: str, character: str) -> bool:
    try:
        path = font_manager.findfont(font_manager.FontProperties([family]),
                                     fallback_to_default=False)
        return bool(font_manager.get_font(path).get_char_index(ord(character)))
    except (OSError, RuntimeError, ValueError):
        # matplotlib's list of fonts may be stale, and it cannot scale one of bitmaps.
        return False


def _family(character: str) -> str | None:
    if character not in _found:
        families = (OWN, *sorted({font.name for font in font_manager.fontManager.ttflist
                                  if not font.name.startswith(NOT_UNICODE)}))
        _found[character] = next((each for each in families if _has(each, character)), None)
    return _found[character]


def legible(words: str) -> str:
    return "".join(each if _family(each) else f"<U+{ord(each):04X}>"
                   for each in re.sub(r"[^\S\n]", " ", words))


def fit(artist: Any) -> None:
    """Make all the text in a figure, or in a part of one, fit to be drawn."""
    for text in artist.findobj(Text):
        if not (words := text.get_text()).isprintable() or not words.isascii():
            text.set_text(words := legible(words))
            text.set_fontfamily(list(dict.fromkeys((OWN, *map(_family, words)))))


def warnings() -> list[str]:
    """One, if any character has been drawn as its code point."""
    lacking = [each for each, family in _found.items() if not family]
    return [f"no installed font has {''.join(lacking[:MOST_NAMED])!r}"
            + " and others" * (len(lacking) > MOST_NAMED) + ", so the plots show code points; "
            f"install one (such as fonts-noto), delete {matplotlib.get_cachedir()}/fontlist-*, and "
            "run 'vegaslab report'"] * bool(lacking)

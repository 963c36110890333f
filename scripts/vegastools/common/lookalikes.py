# SPDX-License-Identifier: GPL-2.0-only
"""Characters that cannot be seen, or that pass for ASCII, as pasting from a page brings them."""
from __future__ import annotations

import re
import unicodedata

QUOTES = str.maketrans("“”„‟«»″＂‘’‚‛′´`＇", '"' * 8 + "'" * 8)
# Cyrillic, then Greek, then signs
TWINS = str.maketrans("аеорсухіјѕԁһАВЕКМНОРСТХІЈЅ" "οινΑΒΕΖΗΙΚΜΝΟΡΤΥΧ" "−∕⁄∶。",
                      "aeopcyxijsdhABEKMHOPCTXIJS" "oivABEZHIKMNOPTYX" "-//:.") | QUOTES
# Those that show nothing, though Unicode counts them as letters, marks or symbols
BLANK = re.compile("[\u034f\u115f\u1160\u2800\u3164\ufe00-\ufe0f\uffa0]")
MAX_NAMED = 3


def _twin(character: str) -> str:
    kind = unicodedata.category(character)
    if " " <= character <= "~" or character in "\t\n":
        return character
    if kind in ("Cc", "Cf") or BLANK.match(character):
        return ""
    if kind.startswith("Z") or kind == "Pd":
        return "-" if kind == "Pd" else " "
    twin = unicodedata.normalize("NFKC", character.translate(TWINS))
    return twin if twin.isascii() else character


def plain(text: str) -> str:
    """What the text looks like. A word that is really in another script keeps its letters."""
    def part(found: re.Match[str]) -> str:
        twin = "".join(map(_twin, found[0]))
        return twin if twin.isascii() else BLANK.sub("", found[0])

    return re.sub(r"\w+|\W", part, text)


def named(text: str) -> str:
    """Such characters in the text, in words, or nothing if it has none."""
    looks = plain(text)
    odd = [each for each in dict.fromkeys(text) if text.count(each) > looks.count(each)]
    return " and ".join(
        f"U+{ord(each):04X} ({unicodedata.name(each, 'a control character').lower()})"
        for each in odd[:MAX_NAMED])

# SPDX-License-Identifier: GPL-2.0-only
"""The TOML that the lab writes, and its hints for text that was pasted from a page."""
import tomllib

import pytest

from vegastools import LabError
from vegastools.scenario import catalogue, toml_text
from vegastools.scenario.loader import Scenario


@pytest.mark.parametrize("old, new, words", [
    ("title", "format\xa0= 1\ntitle", "U+00A0 (no-break space); did you mean format = 1?"),
    ("title", "format =\xa01\ntitle", "U+00A0 (no-break space); did you mean format = 1?"),
    ("title", "format = 1\u202f\ntitle", "(narrow no-break space); did you mean format = 1?"),
    ("title", "\u200bformat = 1\ntitle", "U+200B (zero width space); did you mean format = 1?"),
    ("title", "format ＝ １\ntitle", "(fullwidth digit one); did you mean format = 1?"),
    ("title", "\xa0\ntitle", "U+00A0 (no-break space); type the line anew"),
    ("[link]", "[link]\xa0# ça", "the line has U+00A0 (no-break space); did you mean [link] # ça?"),
    ("buffer", "buff\u0435r", "(cyrillic small letter ie); did you mean buffer = 20?"),
    ("0.7", "\u22120.7", "U+2212 (minus sign); did you mean min = -0.7?"),
    ('"2mbit"', "\xa02mbit", '(no-break space); did you mean rate = "2mbit"?'),
    ('"2mbit"', "„2mbit“", 'quotation mark); did you mean rate = "2mbit"?'),
    ('"2mbit"', '"2mbit\u200b"', "has U+200B (zero width space); did you mean '2mbit'?"),
    ('"utilisation"', '"utilis\xadation"', "U+00AD (soft hyphen); did you mean 'utilisation'?"),
    ('"reno"', '"r\u0435no"', "(cyrillic small letter ie); did you mean 'reno'?"),
    ("buffer", '"buffer\xa0"', "it has U+00A0 (no-break space); did you mean 'buffer'?"),
], ids=lambda text: ascii(text)[:30])
def test_a_character_that_passes_for_another_is_named(source, old, new, words):
    with pytest.raises(LabError) as error:
        Scenario("mine", source.replace(old, new))
    assert str(error.value).endswith(words)


@pytest.mark.parametrize("text", ["a = 1\na = 1", 'a = "Ж\xa0–"\na = "Ж\xa0–"', "a = [1,,] # \xa0"])
def test_no_hint_is_given_for_another_mistake(text):
    with pytest.raises(LabError) as error:
        toml_text.parse(text)
    assert "did you mean" not in str(error.value) and "U+" not in str(error.value)


def test_any_text_comes_back_as_it_was_written():
    text = 'a "b" \\ \x7f\0\n    "\\u0000",\n] 🙂'
    assert tomllib.loads(toml_text.compose({
        "": {"title": text, "gone": None, "a b.c": float("inf")},
        "link": {"reverse.replay": text, "reverse.rate": 1, "other.gone": None},
        "sweep": {"one": {"name": text}, "two": ["\0"]}})) == {
        "title": text, "a b.c": float("inf"), "link": {"reverse": {"replay": text, "rate": 1}},
        "sweep": {"one": [{"name": text}], "two": ["\0"]}}


def test_a_sweeps_axes_keep_their_order():
    sweep = {"a": [1], "b": [{"name": "x" * 200, "list": [1, 2]}], "c": [2]}
    written = tomllib.loads(toml_text.compose({"sweep": sweep}))["sweep"]
    assert [*written.items()] == [*sweep.items()]


def test_every_shipped_scenario_can_be_written_again():
    for path in catalogue.SHIPPED.glob("*/*.toml"):
        data = tomllib.loads(path.read_text())
        again = tomllib.loads(toml_text.compose({"": data}))
        assert again == data and [*again.get("sweep", ())] == [*data.get("sweep", ())], path

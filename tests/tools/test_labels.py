# SPDX-License-Identifier: GPL-2.0-only
"""The text in plots: names that keep clear of each other, and scripts that the font lacks."""
import itertools
import random
import warnings

import pytest
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from tools.made_up import fill
from vegastools.lab import reporting
from vegastools.report import canvas, fonts, labels, tradeoffs
from vegastools.report.overview import Standing

# No character is assigned to the first. Of matplotlib's fonts, only others than its own have the
# second.
IN_NO_FONT, IN_ANOTHER_FONT = "\U000e0fff", "\N{MATHEMATICAL SCRIPT CAPITAL A}"


@pytest.mark.parametrize("count, spread", [(10, 1), (10, 0.02), (30, 0.1), (25, 0)])
def test_every_name_is_written_and_covers_no_name_or_point(count, spread):
    rng, figure = random.Random(count), canvas.figure()
    axes = figure.subplots()
    axes.set(xlim=(-0.05, 1.05), ylim=(-0.05, 1.05))
    named = [(rng.random() * spread, 1 - rng.random() * spread,
              f"{number}{'W' * rng.randrange(20)}", "C0") for number in range(count)]
    axes.plot(*list(zip(*named))[:2], "o")
    labels.place(axes, named)
    figure.canvas.draw()
    texts = [*axes.texts, *(text for key in figure.legends for text in key.get_texts())]
    assert sorted(text.get_text() for text in texts) == sorted(name for _, _, name, _ in named)
    boxes = [Text.get_window_extent(text) for text in texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    points = [Bbox([at := axes.transData.transform(each[:2]), at]).padded(5) for each in named]
    assert not any(box.count_overlaps(points) for box in boxes)


@pytest.mark.parametrize("label, explained", [("slack 200", True), ("cubic", False)])
def test_a_plot_says_what_slack_is_if_it_names_it(monkeypatch, label, explained):
    monkeypatch.setattr(canvas, "png", lambda figure: figure)
    figure = tradeoffs.draw_standings([Standing(label, "modern_vegas", [1], [0.5])])
    assert any("is a parameter" in text.get_text() for text in figure.texts) == explained


def test_another_font_stands_in_before_a_code_point_does():
    figure = canvas.figure()
    text = figure.text(0, 0, f"é{IN_ANOTHER_FONT}\t{IN_NO_FONT}")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        canvas.png(figure)
        canvas.pdf(figure)
    assert text.get_text() == f"é{IN_ANOTHER_FONT} <U+E0FFF>"


def test_labels_that_the_font_lacks_draw_one_plain_warning(store, source, tmp_path, capsys,
                                                           monkeypatch):
    monkeypatch.setattr(fonts, "_found", {"\n": fonts.OWN})
    odd = IN_NO_FONT + IN_ANOTHER_FONT
    source = source.replace("= 20", '= "$n"').replace(
        '"gallop_vegas", "reno"]', f'{{ name = "{odd}", algorithm = "cubic" }}]\n'
        f'"軸" = [{{ name = "a{odd}", n = 1 }}, {{ name = "b{odd}", n = 2 }}]')
    fill(store, source + f'[[plot]]\ntitle = "{odd}"\nmetric = "goodput"\nagainst = "軸"')
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        reporting.report(store, True, tmp_path / "page.md")
    assert capsys.readouterr().err.count("no installed font has") == 1

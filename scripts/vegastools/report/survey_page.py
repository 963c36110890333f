# SPDX-License-Identifier: GPL-2.0-only
"""A survey's page: all of it as HTML, or in short as Markdown."""
from pathlib import Path

from ..common import files
from ..common.fields import Json
from ..search.checks import TARGETS
from . import canvas, markdown, markup, ownership, survey_tables

# The Markdown page shows so many of the first algorithm's misses, and so many traits of each.
MISSES_SHOWN, TRAITS_SHOWN = 10, 3
PLOT_RANGE = (1 / 16, 16)
PLOT_WORDS = "The fraction of situations at or below each factor"


def _plot(survey: Json) -> bytes:
    names = survey["algorithms"]
    drawn = canvas.figure((8, 5))
    for axes, target in zip(drawn.subplots(2, 2, sharex=True, sharey=True).flat, TARGETS):
        for number, name in enumerate(names):
            values = survey_tables.factors(survey, name, target)
            shares = [index / max(len(values), 1) for index in range(len(values) + 1)]
            axes.step([PLOT_RANGE[0] / 2, *values], shares, where="post",
                      color=canvas.colour(number))
        axes.axvline(1, color="black", linewidth=0.8)
        axes.set(title=target.capitalize(), xscale="log", xlim=PLOT_RANGE, ylim=(0, 1.02))
        axes.set_xticks([0.1, 0.3, 1, 3, 10], ["0.1", "0.3", "1", "3", "10"])
    drawn.supxlabel("Factor by which it holds; left of the line it misses", fontsize=9)
    drawn.supylabel("Fraction of situations", fontsize=9)
    canvas.legend(drawn, list(axes.lines[:len(names)]), names,
                  loc="center left", bbox_to_anchor=(1, 0.5))
    return canvas.png(drawn)


def html(survey: Json) -> str:
    return markup.render("survey.html", survey=survey, tables=survey_tables,
                         plot=(PLOT_WORDS, _plot(survey)))


def write_markdown(survey: Json, page: Path) -> None:
    path = f"plots/{files.slug(page.stem)}.png"
    text = markdown.render(
        "survey.md.j2", survey=survey, tables=survey_tables, shown=MISSES_SHOWN,
        most_traits=TRAITS_SHOWN, title=page.stem.replace("-", " ").capitalize(),
        mark=markdown.Markdown(ownership.MARKDOWN_MARK), plot_words=PLOT_WORDS, plot_path=path)
    markdown.save(page, text, {path: _plot(survey)}, ownership.MARKDOWN_MARK)

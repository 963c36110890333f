# SPDX-License-Identifier: GPL-2.0-only
"""What all plots share."""
import io
import re
import textwrap
from typing import Any, Callable, Iterable

import matplotlib
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from . import fonts, ownership

# Inches. Text in a plot of this width can be read on a phone.
SMALL = (4.2, 2.7)
LINK_COLOUR = "0.85"
# How many letters surely fit in an inch, at the size of a key
LETTERS_AN_INCH = 13
# The room that a key's mark takes, in letters
MARK_LETTERS = 7
MOST_LEVEL_LETTERS = 30
# An axis whose values span this ratio is logarithmic.
WIDE = 12

# Users' labels are text, not formulas. Publishers refuse PDFs with the default Type 3 fonts.
matplotlib.rcParams.update({"text.parse_math": False, "font.size": 9, "axes.grid": True,
                            "grid.alpha": 0.25, "axes.spines.top": False,
                            "axes.spines.right": False, "pdf.fonttype": 42})


def figure(size: tuple[float, float] = SMALL) -> Any:
    return Figure(figsize=size, dpi=150 if size[0] == SMALL[0] else 100, layout="constrained")


def colour(number: int) -> str:
    return str(to_hex(f"C{number}"))


def wrap(words: str, inches: float) -> str:
    """An algorithm's parameters have no spaces between them, and get some if they must part."""
    if len(words := fonts.legible(words)) > (letters := int(inches * LETTERS_AN_INCH)):
        words = re.sub(r"(?<=[,:])(?=[a-z])", " ", words)
    return textwrap.fill(words, letters)


def title(axes: Any, words: str) -> None:
    """In as many lines as it takes. A fifth of a plot's width goes to the labels of its axis."""
    axes.set_title(wrap(words, 0.8 * axes.figure.get_figwidth()), loc="left", fontsize=10)


def is_wide(values: Iterable[float]) -> bool:
    found = list(values)
    return bool(found) and 0 < WIDE * min(found) <= max(found)


def logarithmic(axes: Any, which: str, show: Callable[[float], str]) -> None:
    """For the axis "x" or "y", once its values are drawn. Few decades are marked at 1, 2 and 5."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    least, most = axis.get_minpos(), max(axis.get_data_interval())
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < 100 * least else (1,), numticks=7))
    axis.set_major_formatter(lambda value, _: show(value))
    axis.set_minor_formatter(NullFormatter())


def name_ticks(axis: Any, places: Iterable[float], names: list[str]) -> None:
    """Names that would run together on a level axis are slanted."""
    slanted = axis.axis_name == "x" and len("".join(names)) > MOST_LEVEL_LETTERS
    axis.set_ticks(list(places), [wrap(name, 1.5) for name in names], fontsize=8,
                   **({"rotation": 30, "ha": "right"} if slanted else {}))


def legend(owner: Any, keys: list[Any], labels: list[str], **options: Any) -> None:
    """Given the labels at once, matplotlib would leave out those that start with _."""
    drawn = owner.legend(keys, ["label"] * len(keys), frameon=False, **options)
    for text, label in zip(drawn.get_texts(), labels):
        text.set_text(label)


def key_below(drawn: Any, keys: list[Any], labels: list[str]) -> None:
    """The picture grows downward to hold it, so it can cover nothing."""
    width = drawn.get_figwidth()
    labels = [wrap(label, width - MARK_LETTERS / LETTERS_AN_INCH) for label in labels]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    legend(drawn, keys, labels, loc="upper center", bbox_to_anchor=(0.5, 0), fontsize=8,
           columnspacing=1, borderaxespad=0,
           ncol=max(int(width * LETTERS_AN_INCH / (longest + MARK_LETTERS)), 1))


def _save(drawn: Any, **options: Any) -> bytes:
    """Small plots stand side by side, so they keep their size unless a key hangs below."""
    fonts.fit(drawn)
    image, exact = io.BytesIO(), drawn.get_figwidth() == SMALL[0] and not drawn.legends
    drawn.savefig(image, bbox_inches=None if exact else "tight", **options)
    return image.getvalue()


def png(drawn: Any) -> bytes:
    return _save(drawn, format="png", metadata=dict([ownership.PLOT_MARK.split("\0")]))


def pdf(drawn: Any) -> bytes:
    """With no date, the same results give the same file."""
    return _save(drawn, format="pdf", metadata={"Creator": "vegaslab", "CreationDate": None})

# SPDX-License-Identifier: GPL-2.0-only
"""HTML pages, from templates/. Each is one file with nothing to fetch, and all text is escaped."""
import base64
import re
from dataclasses import dataclass
from pathlib import Path

import jinja2

from ..common.columns import Rows
from . import canvas, plots
from .terms import Terms

MOST_CHARTS = 12
VERDICTS = ("pass", "met", "missed", "fail", "not run")

# Its words, and its PNG
Picture = tuple[str, bytes]
# Rows under a name, which links to an anchor
Group = tuple[str, str, Rows]


@dataclass
class Gallery:
    """Plots that share one key to their colours."""
    title: str
    # Each label, with its colour
    keys: list[tuple[str, str]]
    pictures: list[Picture]


def gallery(chart: plots.Chart, pictures: list[Picture]) -> Gallery:
    return Gallery(chart.title, [(label, canvas.colour(number)) for number, (label, _)
                                 in enumerate(plots.views(chart))], pictures)


def some_of(charts: list[plots.Chart]) -> list[plots.Chart]:
    """Evenly spread, with both ends."""
    if len(charts) <= MOST_CHARTS:
        return charts
    return [charts[index * (len(charts) - 1) // (MOST_CHARTS - 1)] for index in range(MOST_CHARTS)]


def _verdict(cell: object) -> str | None:
    """The style of a cell that begins or ends with one."""
    return next((each.replace(" ", "-") for each in VERDICTS
                 if re.search(f"^{each}( |$)|, {each}$", str(cell))), None)


def _cells(groups: list[Group]) -> list[str]:
    return [cell for name, _, rows in groups for row in ([name], *rows) for cell in row]


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")), autoescape=True,
    undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True,
    keep_trailing_newline=True)
_TEMPLATES.filters.update(verdict=_verdict, cells=_cells, base64=_base64)


def render(template: str, **context: object) -> str:
    return _TEMPLATES.get_template(template).render(terms=Terms(), **context)

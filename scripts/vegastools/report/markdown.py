# SPDX-License-Identifier: GPL-2.0-only
"""Filling Markdown templates, in which all text is escaped, and saving a page with its plots."""
import re
from pathlib import Path

import jinja2

from ..common import files
from ..common.columns import Rows
from . import ownership

TEMPLATES = Path(__file__).with_name("templates")
# It stands in each page of the manual, as ownership.MARKDOWN_MARK does in a user's.
MANUAL_MARK = "`make figures` writes this page"

# PNG files, by the path that the page has for each
Images = dict[str, bytes]


class Markdown(str):
    """Text that is not escaped again."""


def escape(value: object) -> Markdown:
    if isinstance(value, Markdown):
        return value
    return Markdown(re.sub(r"([\\`*\[\]<>|&#])", r"\\\1", " ".join(str(value).split())))


def table(rows: Rows) -> Markdown:
    heading, *body = ("| " + " | ".join(map(escape, row)) + " |" for row in rows)
    return Markdown("\n".join((heading, "|---" * len(rows[0]) + "|", *body)))


def folded(rows: Rows, title: str) -> Markdown:
    return Markdown(f"<details><summary>{escape(title)}</summary>\n\n{table(rows)}\n\n</details>")


def environment() -> jinja2.Environment:
    """jinja2's own escaping is HTML's, so finalize does Markdown's in its place."""
    made = jinja2.Environment(loader=jinja2.FileSystemLoader(TEMPLATES), finalize=escape,
                              undefined=jinja2.StrictUndefined, trim_blocks=True,
                              lstrip_blocks=True)
    made.filters.update(table=table, folded=folded)
    return made


def render(template: str, **values: object) -> str:
    """A template may leave as many blank lines as it likes."""
    text = environment().get_template(template).render(values)
    return re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"


def plots_in(text: str) -> set[str]:
    return set(re.findall(r"^!\[.*\]\((plots/[^/)]+\.png)\)$", text, re.M))


def text_of(page: Path) -> str:
    return page.read_text("utf-8", errors="replace") if page.exists() else ""


def save(page: Path, text: str, images: Images, mark: str) -> None:
    """Only a page that has the mark is replaced. Nothing is written unless all of it may be."""
    ownership.check(page, mark)
    # A plot that our own page shows is ours, marked or not.
    for name in images.keys() - plots_in(text_of(page)):
        ownership.check(page.parent / name, ownership.PLOT_MARK)
    for name, png in images.items():
        (page.parent / name).parent.mkdir(exist_ok=True)
        files.write(page.parent / name, png)
    files.write(page, text)

# SPDX-License-Identifier: GPL-2.0-only
"""docs/pages.toml: the manual's pages of figures, and the command behind each."""
import shlex
from dataclasses import dataclass
from pathlib import Path

from .. import LabError
from ..common import files
from ..common.fields import Table, listed, one_of, suggest, text
from ..report.brief_page import LAYOUTS, Outline
from ..scenario import toml_text

FILE = "docs/pages.toml"
KEYS = ("command", "beside", "title", "layout", "about", "conclusion", "tables", "plots")
# In a command: the user's folder of recordings, and the page if the command writes it itself
RECORDINGS, MARKDOWN = "{recordings}", "{markdown}"


@dataclass
class Entry:
    outline: Outline
    # vegaslab's arguments, without --out
    command: list[str]
    # Scenario files that must lie beside the recordings, by their paths in the source
    beside: list[str]

    @property
    def name(self) -> str:
        return self.outline.name

    def uses(self, placeholder: str) -> bool:
        return any(placeholder in word for word in self.command)


def _texts(value: object) -> list[str]:
    return list(map(text, listed(value)))


def _entry(name: str, table: Table) -> Entry:
    if name != files.slug(name):
        raise LabError(f"{name!r} cannot be the name of a file")
    outline = Outline(name, table.get("title", text, name), **table.given({
        "layout": one_of(LAYOUTS), "about": text, "conclusion": text, "tables": _texts,
        "plots": _texts}))
    return Entry(outline, table.need("command", lambda value: shlex.split(text(value))),
                 table.get("beside", _texts, []))


def read(root: Path, names: list[str]) -> list[Entry]:
    """The pages that are named, in the file's order, or with no name all of them."""
    try:
        top = Table(toml_text.parse(toml_text.decode((root / FILE).read_bytes())), None)
        entries = {name: _entry(name, top.table(name, KEYS)) for name in top.data}
    except LabError as error:
        raise LabError(f"{FILE}: {error}") from None
    # A shell completes a page's name to its path.
    wanted = [Path(name).name.removesuffix(".md") for word in names
              for name in word.replace(",", " ").split()]
    for name in wanted:
        if name not in entries:
            raise LabError(f"{name}: is not a page of figures; {suggest(name, entries)}")
    return [entry for name, entry in entries.items() if name in wanted or not wanted]

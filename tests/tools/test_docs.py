# SPDX-License-Identifier: GPL-2.0-only
"""The manual's links and commands, and what it quotes of its own pages of figures."""
import re
import shlex

import pytest

from vegastools import ROOT
from vegastools.common import arguments
from vegastools.ctl import cli as ctl
from vegastools.lab import cli, manual, manual_pages
from vegastools.report import markdown

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)


def anchors(page):
    """As GitHub makes them from the headings."""
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


def links(page):
    return [link for link in re.findall(r"(?<!\\)\]\(([^)\s]+)\)", prose(page))
            if "://" not in link]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    """A miss has a heading only while it is one, so a link to one that was mended fails here."""
    def is_sound(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    assert [link for link in links(page) if not is_sound(link)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_is_understood(page):
    text = page.read_text()
    examples = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.S | re.M)).replace("\\\n", " ")
    parsers = {"vegaslab": cli._parser(), "vegasctl": ctl.parser()}
    for tool, words in re.findall(r"(vegaslab|vegasctl) (.*)", re.sub(" #.*", "", examples)):
        arguments.parse(parsers[tool], shlex.split(words))
    targets = re.findall(r"^\.PHONY:(.*)", (ROOT / "Makefile").read_text(), re.M)
    assert set(re.findall(r"(?:^|`|sudo )make ([a-z-]+)\b", examples + "".join(
        re.findall(r"`.*?`", prose(page))), re.M)) <= set("".join(targets).split())


def test_every_plot_is_shown():
    shown = {plot for page in PAGES for plot in markdown.plots_in(page.read_text())}
    assert {f"plots/{path.name}" for path in ROOT.glob("docs/plots/*")} == shown


def test_the_readme_quotes_each_pages_opening():
    quoted = manual.QUOTE.findall((ROOT / "README.md").read_text())
    assert quoted and {name for name, _ in quoted} <= {
        entry.name for entry in manual_pages.read(ROOT, [])}
    for name, words in quoted:
        assert words.strip() == (ROOT / f"docs/{name}.md").read_text().split("\n\n")[1]

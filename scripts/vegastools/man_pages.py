# SPDX-License-Identifier: GPL-2.0-only
"""The packages' man pages, drawn from the commands' own parsers, and their hooks for completion.

Usage: python3 -m vegastools.man_pages FOLDER COMPLETER
"""
import argparse
import sys
from pathlib import Path

import argcomplete
from build_manpages.manpage import Manpage

from . import VERSION
from .ctl import cli as ctl
from .lab import cli

DOCS = "/usr/share/doc/vegas-family-tools"


def _page(parser: argparse.ArgumentParser, section: int, see_also: str) -> str:
    summary = str(parser.description).rstrip(".")
    vars(parser).update(
        man_short_description=summary[0].lower() + summary[1:],
        _manpage=[{"heading": "exit status", "content": str(parser.epilog).partition(": ")[2]},
                  {"heading": "files", "content": f"The manual is in {DOCS}."},
                  {"heading": "see also", "content": see_also}])
    # Or the options for all commands would seem to be the last one's.
    parser._action_groups.reverse()
    _, body = str(Manpage(parser)).split("\n", 1)
    return f'.TH {parser.prog.upper()} {section} "" "vegas-family {VERSION}"\n{body}'


def write(folder: Path, completer: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for parser, section, see_also in ((cli._parser(), 1, "vegasctl(8)"),
                                      (ctl.parser(), 8, "vegaslab(1), ss(8), dkms(8)")):
        (folder / f"{parser.prog}.{section}").write_text(_page(parser, section, see_also))
        (folder / parser.prog).write_text(
            argcomplete.shellcode([parser.prog], argcomplete_script=completer))


if __name__ == "__main__":
    write(Path(sys.argv[1]), sys.argv[2])

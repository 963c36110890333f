# SPDX-License-Identifier: GPL-2.0-only
"""The libraries that only some commands need, and what to say when one is missing."""
import importlib.util
import sys
from pathlib import Path

from .. import LabError


def need(library: str, who_needs: str, otherwise: str = "") -> None:
    """`who_needs` begins the message, and `otherwise` ends it with another way out."""
    if not importlib.util.find_spec(library):
        way = (f"install python3-{library.replace('_', '-')}"
               if Path(sys.executable).parent == Path("/usr/bin") else
               "run vegaslab by its own name, which uses /usr/bin/python3")
        raise LabError(f"{who_needs} {library}, which {sys.executable} lacks; {way}{otherwise}")

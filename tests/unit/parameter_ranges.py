# SPDX-License-Identifier: GPL-2.0-only
"""For 'make parameters': writes the tools' table of ranges, as the compiled modules report them."""
import json
from pathlib import Path

from vegastools import ROOT
from vegastools.common import algorithms, command, module_source


def in_order(names, known):
    """The tools list things in the file's order, and seeded draws depend on it. So keep it."""
    return [name for name in known if name in names] + sorted(set(names) - set(known))


def text(programs: Path) -> str:
    names = [name[4:] for name in module_source.module_names() if name.startswith("tcp_")]
    rows = []
    for name in in_order(names, algorithms.OURS):
        lines = command.run(programs / f"test_{name}", "--ranges").splitlines()
        ranges = {key: [int(least), int(most)] for key, least, most in map(str.split, lines)}
        ordered = {key: ranges[key] for key in in_order(ranges, algorithms.OURS.get(name, ()))}
        rows.append(f' "{name}": {json.dumps(ordered)}')
    return "{\n" + ",\n".join(rows) + "\n}\n"


if __name__ == "__main__":
    algorithms.RANGES.write_text(text(ROOT / "build/unit"))

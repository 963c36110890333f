# SPDX-License-Identifier: GPL-2.0-only
"""Rows of text, lined up in columns for a terminal."""
Rows = list[list[str]]


def as_text(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

# SPDX-License-Identifier: GPL-2.0-only
"""Reading text however it was saved, and writing files whole or not at all."""
from __future__ import annotations

import codecs
import re
import shutil
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
         (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def encoding_of(start: bytes) -> str:
    """By the byte-order mark, or else UTF-8."""
    return next((name for mark, name in MARKS if start.startswith(mark)), "utf-8-sig")


def slug(words: str) -> str:
    """Fit for a file's name and a page's anchor."""
    return re.sub(r"[^A-Za-z0-9._]+", "-", words).strip("-.")[:100]


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.part")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """A write that fails, as on a full disk, does not say which file it was for."""
    try:
        yield
    except OSError as error:
        # shutil gathers the errors of a tree's files into one, which has no number.
        cause = error.args[0][0][2].partition("] ")[2] if isinstance(error, shutil.Error) else None
        raise OSError(error.errno, cause or error.strerror, str(path)) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields where to write. An interruption or an error leaves the old file whole."""
    draft = draft_of(path)
    with naming(path):
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def write(path: Path, content: str | bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)

# SPDX-License-Identifier: GPL-2.0-only
"""A recording's lines of text, however the file was packed and saved."""
import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any, Callable, Iterator

from .. import LabError
from ..common import files

CHUNK = 1 << 18
MAX_UNPACKED_MIB = 512
# A table is read whole, and takes many times its size in memory.
MAX_TABLE_MIB = 64
# JSON may come as one line.
MAX_LINE = 1 << 24
# A gz inside a zip has two.
MAX_LAYERS = 2
MAX_LISTED = 12
TAR_MAGIC_AT = 257
DAMAGED = (EOFError, OSError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)
# What comes with a data set, and is not data
PAPERWORK = re.compile(r"(.*/)?(\.[^/]*|(readme|licen[cs]e|copying)[^/]*|[^/]*\.md)", re.I)


class NotText(LabError):
    """The file is a picture, a program or the like."""


def listing(names: list[str]) -> str:
    more = len(names) - MAX_LISTED
    return ", ".join(names[:MAX_LISTED]) + f" and {more} more" * (more > 0)


def _member(file: IO[bytes], name: str = "") -> IO[bytes]:
    """The named file in a zip, or its only one."""
    try:
        archive = zipfile.ZipFile(file)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise LabError("is a spreadsheet's own file; save the sheet as CSV")
        names = [each for each in archive.namelist()
                 if not each.endswith("/") and not PAPERWORK.fullmatch(each)]
        if not names:
            raise LabError("the zip holds no recording")
        if name not in names if name else len(names) > 1:
            raise LabError(f"the zip holds {listing([*map(repr, names)])}; "
                           "name one, as in FILE.zip/NAME")
        return archive.open(name or names[0])
    # zipfile raises a RuntimeError for a password, or for a method that it lacks.
    except (*DAMAGED, RuntimeError, ValueError) as error:
        raise LabError(f"cannot be unpacked ({error})") from None


PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open, b"BZh": bz2.open, b"PK\3\4": _member,
    b"PK\5\6": _member}


def open_path(path: Path) -> IO[bytes]:
    """A path may lead into a zip, as into a folder."""
    for archive in path.parents:
        if archive.suffix.lower() == ".zip" and archive.is_file():
            with open(archive, "rb") as file:
                member = _member(file, str(path.relative_to(archive)))
                try:
                    data = member.read((MAX_UNPACKED_MIB << 20) + 1)
                except DAMAGED as error:
                    raise LabError(f"cannot be unpacked ({error})") from None
                return io.BytesIO(data)
    # A pipe could not be read a second time, to keep it with the results.
    if path.exists() and not path.is_file():
        raise LabError("is not a regular file")
    return open(path, "rb")


def _start_of(file: IO[bytes]) -> bytes:
    start = file.read(2 * TAR_MAGIC_AT)
    file.seek(0)
    return start


def _unpacked(file: IO[bytes]) -> IO[bytes]:
    for _ in range(MAX_LAYERS):
        start = _start_of(file)
        file = next((unpack(file) for magic, unpack in PACKERS.items()
                     if start.startswith(magic)), file)
    if _start_of(file).startswith((b"ustar\0", b"ustar  \0"), TAR_MAGIC_AT):
        raise LabError("is a tar archive; unpack it, and name one of its files")
    return file


def batches(file: IO[bytes]) -> Iterator[list[str]]:
    """The lines, many at a time."""
    line, rest = 1, ""
    try:
        data = _unpacked(file)
        text = io.TextIOWrapper(data, files.encoding_of(_start_of(data)), errors="replace")
        while (chunk := text.read(CHUNK)) or rest:
            if "\0" in chunk:
                line += chunk.partition("\0")[0].count("\n")
                raise NotText(f"line {line}: is not text; a recording is UTF-8, or UTF-16 with a "
                              "byte-order mark, and is plain, gz, xz, bz2 or zip")
            *whole, rest = (rest + (chunk or "\n")).split("\n")
            yield whole
            line += len(whole)
            if len(rest) > MAX_LINE:
                raise LabError(f"line {line}: is longer than {MAX_LINE} characters")
            if data.tell() > MAX_UNPACKED_MIB << 20:
                raise LabError(f"line {line}: unpacks past the limit of {MAX_UNPACKED_MIB} MiB; "
                               "cut the recording shorter")
    except DAMAGED as error:
        raise LabError(f"line {line}: cannot be unpacked ({error})") from None


def all_lines(batches: Iterator[list[str]]) -> list[str]:
    lines: list[str] = []
    size = 0
    for batch in batches:
        lines += batch
        if (size := size + len(batch) + sum(map(len, batch))) > MAX_TABLE_MIB << 20:
            raise LabError(f"line {len(lines)}: passes the limit of {MAX_TABLE_MIB} MiB for a "
                           "table; cut it shorter")
    return lines

# SPDX-License-Identifier: GPL-2.0-only
"""From a file's bytes to TOML's tables, with errors that name the line, and back to text."""
import re
import tomllib
from contextlib import suppress
from typing import Any

from .. import LabError
from ..common import files, libraries, lookalikes
from ..common.fields import Json, listed

MAX_DEPTH = 32
MAX_WORD = 200
STRING_OR_COMMENT = re.compile(r'''"""(?:\\.|[^\\"]|"(?!""))*+"{0,5}|"(?:\\[^\n]|[^\\"\n])*+"?'''
                               r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*""", re.S)
MAX_HINTED_LINE = 1000
# tomli-w moves a list that holds only tables below the other keys, and the order of a sweep's
# axes names its cases. This item keeps such a list in place, and its line is then taken out.
ANCHOR, ANCHOR_LINE = "\0", re.compile(r'^ *"\\u0000",\n(?= *\]$)', re.M)
CONTROL = re.compile(r"[\0-\x08\x0b-\x1f\x7f]")
_QUOTES = "\"'" + "".join(map(chr, lookalikes.QUOTES))
PART_OF_LINE = re.compile(r"""(?P<comment>#.*)|(?P<string>"(?:\\.|[^\\"])*"|'[^']*')"""
                          rf"|(?P<curled>[{_QUOTES}].*?[{_QUOTES}](?!\w))|\w+|.")


def _check_limits(source: str) -> None:
    """Python's parser recurses on nesting, and is quadratic in a key's parts and in digits."""
    bare = STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), source)
    depth = 0
    for number, line in enumerate(bare.split("\n"), 1):
        for bracket in re.findall(r"[][{}]", line):
            depth += 1 if bracket in "[{" else -1
            if depth > MAX_DEPTH:
                raise LabError(f"line {number}: nests past the limit of {MAX_DEPTH} brackets")
        if any(key.count(".") >= MAX_DEPTH for key in re.split("[=,]", line)):
            raise LabError(f"line {number}: a key passes the limit of {MAX_DEPTH} dotted parts")
        if any(len(word) > MAX_WORD for word in re.findall(r"(?<!\w)\d\w*", line)):
            raise LabError(f"line {number}: a number passes the limit of {MAX_WORD} digits")


def decode(data: bytes) -> str:
    try:
        source = data.decode(files.encoding_of(data))
    except UnicodeDecodeError as error:
        line = data[:error.start].count(b"\n") + 1
        raise LabError(f"line {line}: is not UTF-8; save the file as UTF-8") from None
    if "\0" in source:
        raise LabError("is not UTF-8 text; save the file as UTF-8")
    return re.sub(r"\r+\n?", "\n", source)


def _is_toml(line: str) -> bool:
    """By itself, or as the first line of a list."""
    for ending in ("", "\n]"):
        with suppress(tomllib.TOMLDecodeError):
            tomllib.loads(line + ending)
            return True
    return False


def _as_it_looks(line: str) -> tuple[str, str]:
    """The line with ASCII for its look-alikes, and their names. Strings and comments may hold
    anything but control characters.
    """
    looks = odd = ""
    for part in PART_OF_LINE.finditer(line):
        if part["comment"] or part["string"]:
            text = CONTROL.sub("", part[0])
            odd += "".join(CONTROL.findall(part[0]))
        elif part["curled"]:
            text = f'"{part[0][1:-1]}"'
            odd += part[0][0] + part[0][-1]
        else:
            text = lookalikes.plain(part[0])
            odd += f" {part[0]} "
        looks += text
    return looks.strip(), lookalikes.named(odd)


def _syntax_hint(line: str) -> str:
    looks, odd = _as_it_looks(line)
    meant = looks if odd and _is_toml(looks) else ""
    bare = re.fullmatch(r"([\w.-]+)\s*=\s*([\w$][^\"'#]*?)\s*(#.*)?", looks)
    if bare and not _is_toml(looks):
        fixed = bare[2].lower() if bare[2].lower() in ("true", "false") else f'"{bare[2]}"'
        meant = f"{bare[1]} = {fixed}"
    advice = f"; did you mean {meant}?" if meant else "; type the line anew" * bool(odd)
    return f"; the line has {odd}" * bool(odd) + advice


def parse(source: str) -> Json:
    _check_limits(source)
    try:
        return tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = source.split("\n")[int(found[1]) - 1 if found else -1].strip(" \t")
        hint = _syntax_hint(line) if len(line) <= MAX_HINTED_LINE else ""
        raise LabError(f"{error} in {line[:60]!r}{hint}") from None


def _nested(value: Any) -> Any:
    """Without None, and with a table for each dot in a key that TOML would not quote."""
    if isinstance(value, (list, tuple)):
        return [*map(_nested, value)]
    if not isinstance(value, dict):
        return value
    nested: Json = {}
    for key, item in value.items():
        if item is not None:
            *outer, last = key.split(".") if re.fullmatch(r"[\w.-]+", key, re.ASCII) else [key]
            table = nested
            for name in outer:
                table = table.setdefault(name, {})
            table[last] = _nested(item)
    return nested


def compose(tables: dict[str, Json]) -> str:
    """TOML from tables of values. The top table is called "", and None is left out."""
    libraries.need("tomli_w", "writing a scenario needs")
    # Not at the top, since a guest has only the standard library.
    import tomli_w

    data = _nested(tables.get("", {}) | {name: table for name, table in tables.items() if name})
    if "sweep" in data:
        data["sweep"] = {axis: [*listed(steps), ANCHOR] for axis, steps in data["sweep"].items()}
    return ANCHOR_LINE.sub("", tomli_w.dumps(data))

# SPDX-License-Identifier: GPL-2.0-only
"""What a user's module printed during a case, as text files on the case's clock."""
import re
from pathlib import Path
from typing import Iterable, Iterator

from ..common.fields import Json
from ..run import kernel_messages

PRINTK, TRACE_PRINTK = NAMES = ("printk.txt", "trace_printk.txt")
# Of /dev/kmsg: facility and level, sequence number, microseconds, and the message
RECORD = re.compile(r"^(\d+),(\d+),(\d+),[^;\n]*;(.*)", re.M)
ESCAPE = re.compile(rb"\\x([0-9a-f]{2})")
# The kernel's own facility is 0, and the level takes the low three bits.
FIRST_USER_PRIORITY = 1 << 3
# An entry of the trace, or a gap. The entry of a message with no newline does not end its line.
# A function in code that has since been freed, such as init's, appears as an address.
ENTRY = re.compile(r"^CPU:\d+ \[LOST (\d+) EVENTS\]$"
                   r"|.{16}-\d+ +\[\d{3,}\] \S+ +(\d+\.\d{6}): (?:0x[0-9a-f]+: )?", re.M)
LOSS = re.compile(r"^# (\d+) lines? lost", re.M)


def _lost(count: int) -> str:
    return f"# {count} line{'s' * (count > 1)} lost here, for lack of room; print less\n"


def _stamped(time: float, message: str) -> Iterator[str]:
    return (f"{time:.6f} {line}\n" for line in message.removesuffix("\n").split("\n"))


def _printk(records: str, began: float) -> Iterator[str]:
    """The first record is the lab's own, written when the case's clock read 'began'."""
    expected, offset = None, 0.0
    for priority, number, microseconds, escaped in RECORD.findall(records):
        time = int(microseconds) / 1e6
        if expected is None:
            offset = began - time
        elif int(number) > expected:
            yield _lost(int(number) - expected)
        expected = int(number) + 1
        message = ESCAPE.sub(lambda found: bytes([int(found[1], 16)]),
                             escaped.encode()).decode(errors="replace")
        if int(priority) < FIRST_USER_PRIORITY and not kernel_messages.is_routine(message):
            yield from _stamped(time + offset, message)


def _trace_printk(trace: str, origin: float) -> Iterator[str]:
    parts = ENTRY.split(trace)
    for lost, time, message in zip(parts[1::3], parts[2::3], parts[3::3]):
        yield from [_lost(int(lost))] if lost else _stamped(float(time) - origin, message)


def texts(raw: Json) -> dict[str, str]:
    """By file name. There is no file where nothing was printed."""
    if not (printed := raw.get("printed")):
        return {}
    found = {PRINTK: _printk(printed["printk"], printed["began"] - raw["origin"]),
             TRACE_PRINTK: _trace_printk(printed["trace_printk"], raw["origin"])}
    return {name: text for name, lines in found.items() if (text := "".join(lines))}


def whereabouts(results: Path, cases: Iterable[Path]) -> Iterator[str]:
    """A line for the user about each kind of file, if these folders of cases hold any."""
    folders = list(cases)
    for name in NAMES:
        if paths := [path for folder in folders if (path := folder / name).exists()]:
            lost = sum(int(count) for path in paths
                       for count in LOSS.findall(path.read_text("utf-8")))
            where = paths[0] if len(paths) == 1 else results / "cases/*/*" / name
            yield (f"Your module's {Path(name).stem} lines are in {where}"
                   + f"; {lost} more did not fit" * bool(lost))

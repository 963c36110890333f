# SPDX-License-Identifier: GPL-2.0-only
"""Collecting what a user's module prints, with printk() and trace_printk().

The lines wait in the kernel's own ring buffers while a case's clock runs, because reading them
would take the CPU from the case. A ring that fills loses its oldest lines, so each is also emptied
once the module has loaded. results/printed.py turns what was read into text.
"""
import base64
import os
import re
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Iterator

from .. import LabError
from ..common.fields import Json
from . import registry
from .tracing import TRACEFS

# The size of a guest's ring for printk, and the most that is kept of one reading of either ring
MOST_BYTES = 4 << 20
# A line of trace_printk is stored as its arguments, which take under half the room of its text.
TRACE_KB = MOST_BYTES // 2 >> 10
# The kernel refuses a read that is shorter than a record.
READ_SIZE = 8192
# What trace_printk() and trace_puts() compile to
TRACE_CALLS = re.compile(rb"__trace_b?(printk|puts)\0")
TRACE_LOSS = re.compile(rb"^CPU:\d+ \[LOST (\d+) EVENTS\]$", re.M)
TRACE_SETTINGS = {"trace_clock": "mono", "buffer_size_kb": str(TRACE_KB), "options/overwrite": "1",
                  "tracing_on": "1"}


def _drain(fd: int) -> tuple[bytes, bytes]:
    """What did not fit, and the latest that did. Each read gives whole lines."""
    chunks: list[bytes] = []
    with suppress(BlockingIOError):
        while True:
            # This is how /dev/kmsg reports a gap, which its sequence numbers show as well.
            with suppress(BrokenPipeError):
                chunks.extend(iter(lambda: os.read(fd, READ_SIZE), b""))
                break
    text = b"".join(chunks)
    cut = text.find(b"\n", len(text) - MOST_BYTES) + 1 if len(text) > MOST_BYTES else 0
    return text[:cut], text[cut:]


@contextmanager
def _set(path: Path, value: str) -> Iterator[None]:
    """A file of choices brackets the one in force, and an unused ring gives two sizes."""
    text = path.read_text()
    before = re.findall(r"\[(\S+)\]", text) or re.findall(r"\w+", text)[-1:]
    path.write_text(value)
    try:
        yield
    finally:
        path.write_text(before[0])


class Printed:
    def __init__(self) -> None:
        self.printk: list[bytes] = []
        self.trace: list[bytes] = []
        # The monotonic clock's reading at the first record, since printk has a clock of its own
        self.began = 0.0

    def _read(self, kmsg: int, pipe: int | None) -> None:
        # A record of our own also ends a line that the module left without its newline.
        os.write(kmsg, b"<7>vegaslab: reading the log\n")
        self.printk.append(_drain(kmsg)[1])
        if pipe is not None:
            dropped, kept = _drain(pipe)
            if dropped:
                lost = dropped.count(b"\n") + sum(int(n) - 1 for n in TRACE_LOSS.findall(dropped))
                self.trace.append(b"CPU:0 [LOST %d EVENTS]\n" % lost)
            self.trace.append(kept)

    @staticmethod
    def _open(stack: ExitStack, path: Path, mode: int) -> int:
        try:
            fd = os.open(path, mode | os.O_NONBLOCK)
        except OSError as error:
            advice = f"; run 'mount -t tracefs nodev {TRACEFS}'" * (
                path.parent == TRACEFS and not path.exists())
            raise LabError(f"what your module prints cannot be read from {path}: "
                           f"{error.strerror}{advice}") from None
        stack.callback(os.close, fd)
        return fd

    @contextmanager
    def loading(self, modules: registry.Modules,
                parameters: dict[str, dict[str, str]]) -> Iterator[None]:
        """As registry.loaded. The top trace buffer is left alone unless a module writes to it."""
        if not modules:
            yield
            return
        with ExitStack() as stack:
            kmsg, pipe = self._open(stack, Path("/dev/kmsg"), os.O_RDWR), None
            if any(TRACE_CALLS.search(base64.b64decode(each["content"])) for each in modules):
                pipe = self._open(stack, TRACEFS / "trace_pipe", os.O_RDONLY)
                for name, value in TRACE_SETTINGS.items():
                    stack.enter_context(_set(TRACEFS / name, value))
            os.lseek(kmsg, 0, os.SEEK_END)
            self.began = time.monotonic()
            self._read(kmsg, pipe)
            with registry.loaded(modules, parameters):
                self._read(kmsg, pipe)
                yield
                # The trace names a function only while its module is loaded.
                self._read(kmsg, pipe)
            self._read(kmsg, pipe)

    def raw(self) -> Json:
        """Whole once the modules are unloaded."""
        return {"printed": {"began": self.began, "printk": b"".join(self.printk).decode(),
                            "trace_printk": b"".join(self.trace).decode(errors="replace")}
                } if self.printk else {}

# SPDX-License-Identifier: GPL-2.0-only
"""The modules' tracepoints, through an ftrace instance of our own."""
import os
import re
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator

from .. import LabError
from ..common.fields import Json

TRACEFS = Path("/sys/kernel/tracing")
BUFFER_KB = 8192
EVENT = re.compile(r" (\d+\.\d+): \w+_round: src=\S+:(\d+) dst=\S+ (.*)")


@contextmanager
def recording() -> Iterator[Callable[[], str]]:
    """Yields a function that returns the trace so far, stamped with the monotonic clock."""
    if not (TRACEFS / "instances").is_dir():
        raise LabError(f"tracefs is not mounted; run 'mount -t tracefs nodev {TRACEFS}', "
                       "or set trace = false in the scenario")
    instance = TRACEFS / "instances" / f"vegaslab-{os.getpid()}"
    instance.mkdir()
    try:
        for name, value in (("trace_clock", "mono"), ("buffer_size_kb", BUFFER_KB),
                            ("options/overwrite", 0), ("events/vegas/enable", 1)):
            (instance / name).write_text(str(value))
        yield (instance / "trace").read_text
    finally:
        instance.rmdir()


def parse(trace: str, origin: float = 0) -> list[Json]:
    """Each round's time, source port and fields."""
    rounds = []
    for time, port, fields in EVENT.findall(trace):
        row: Json = {"time": round(float(time) - origin, 6), "port": int(port)}
        for name, value in (field.split("=") for field in fields.split()):
            row[name] = int(value) if value.isdigit() else value
        row["delta"] = float(row["delta"])
        rounds.append(row)
    return rounds

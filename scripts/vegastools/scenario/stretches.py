# SPDX-License-Identifier: GPL-2.0-only
"""The stretch of a recording that a case plays, and where a reader of cases gets it.

A web workload's file of sizes takes the same way, whole, to workers and into the results.
"""
import base64
import hashlib
import io
import shutil
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Callable, NamedTuple

from .. import LabError
from ..common import files, units
from . import rate_recordings, size_files, synthetic, unpacking
from .recording_files import CHANCE_BYTES as CHANCE_BYTES
from .recording_files import DELAY_STEP_MS, DelayFile, RateFile
from .sizes import Tabulated
from .throughput import Hints, Throughput

Recording = RateFile | DelayFile | Throughput


class Wanted(NamedTuple):
    """A recording by its name in the scenario, and milliseconds of it for a case's duration."""
    name: str
    is_delay: bool
    start: int
    end: int | None
    duration: int
    hints: Hints = Hints()
    is_sizes: bool = False

    @classmethod
    def of_sizes(cls, name: str) -> "Wanted":
        return cls(name, False, 0, None, 0, is_sizes=True)


@dataclass(frozen=True)
class Stretch:
    """Chances in each millisecond, or milliseconds of delay in each 10. It repeats."""
    wanted: Wanted
    # 16-bit numbers, as vegas-replay reads them; or sizes, from Tabulated.to_bytes()
    data: bytes = field(repr=False)

    @cached_property
    def mean(self) -> float:
        values = memoryview(self.data).cast("H")
        return sum(values) / len(values)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()[:12]

    def rate(self) -> float:
        return self.mean * CHANCE_BYTES * 8000

    def delay_at(self, time: float) -> float:
        values = memoryview(self.data).cast("H")
        return values[int(max(time, 0) * 1000 / DELAY_STEP_MS) % len(values)] / 1000


Source = Callable[[Wanted], Stretch]


def pack(stretches: list[Stretch]) -> dict[str, str]:
    """For the way to a guest or a worker, which has no files of ours."""
    return {repr(each.wanted): base64.b64encode(zlib.compress(each.data)).decode()
            for each in stretches}


def unpacked(packed: dict[str, str]) -> Source:
    return lambda wanted: Stretch(wanted, zlib.decompress(base64.b64decode(packed[repr(wanted)])))


class Recordings:
    """A scenario's recordings. Their paths count from its folder, and each is read once."""

    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder
        self.read: dict[tuple[str, bool, Hints], Recording] = {}
        self.sizes: dict[str, Tabulated] = {}
        self.stretches: dict[Wanted, Stretch] = {}

    def _path(self, name: str) -> Path:
        return Path(name) if name.startswith(synthetic.PREFIX) else self.folder / name

    def _open(self, name: str) -> IO[bytes]:
        path = self._path(name)
        if str(path).startswith(synthetic.PREFIX):
            return io.BytesIO(synthetic.generate(name))
        return unpacking.open_path(path)

    def whole(self, name: str, is_delay: bool, hints: Hints) -> Recording:
        key = name, is_delay, hints
        if key not in self.read:
            with self._open(name) as file:
                batches = unpacking.batches(file)
                self.read[key] = (DelayFile(batches) if is_delay
                                  else rate_recordings.read(batches, hints))
        return self.read[key]

    def logs_read(self) -> list[str]:
        """How each file of rates or sizes was understood, for the user to check."""
        rates = [(name, whole) for (name, is_delay, _), whole in self.read.items()
                 if not is_delay and not name.startswith(synthetic.PREFIX)]
        return [f"Read {self._path(name)}: {each}" for name, each in (*rates, *self.sizes.items())]

    def _sizes(self, wanted: Wanted) -> Stretch:
        with self._open(wanted.name) as file:
            self.sizes[wanted.name] = size_files.read(unpacking.all_lines(unpacking.batches(file)))
        return Stretch(wanted, self.sizes[wanted.name].to_bytes())

    def _cut(self, wanted: Wanted) -> Stretch:
        whole = self.whole(wanted.name, wanted.is_delay, wanted.hints)
        first, length = wanted.start // whole.step_ms, whole.steps * whole.step_ms
        if first >= whole.steps:
            raise LabError(f"ends at {units.show_seconds(length / 1000)}, before the stretch "
                           "begins")
        end = min(length, wanted.end or length, wanted.start + wanted.duration)
        stretch = Stretch(wanted, whole.cut(first, -(-end // whole.step_ms) - first).tobytes())
        if not wanted.is_delay and not stretch.mean:
            raise LabError("carries nothing in the stretch that would be played")
        return stretch

    def __call__(self, wanted: Wanted) -> Stretch:
        if wanted not in self.stretches:
            try:
                self.stretches[wanted] = (self._sizes if wanted.is_sizes else self._cut)(wanted)
            except (LabError, OSError) as error:
                cause = error.strerror if isinstance(error, OSError) else error
                raise LabError(f"{self._path(wanted.name)}: {cause}") from None
        return self.stretches[wanted]

    def copy_to(self, kept: "KeptRecordings") -> None:
        for name in {*self.sizes, *(name for name, _, _ in self.read)}:
            kept.folder.mkdir(exist_ok=True)
            with self._open(name) as source, files.replacing(kept._path(name)) as draft:
                with open(draft, "wb") as target:
                    shutil.copyfileobj(source, target)


class KeptRecordings(Recordings):
    """The copies in a folder of results."""

    def _path(self, name: str) -> Path:
        digest = hashlib.sha256(name.encode()).hexdigest()[:6]
        return self.folder / f"{digest}-{files.slug(Path(name).name)}"

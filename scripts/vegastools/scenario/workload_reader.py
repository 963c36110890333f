# SPDX-License-Identifier: GPL-2.0-only
"""From the keys of a [flow] that names a workload, to that workload."""
from functools import partial
from typing import Callable

from .. import LabError
from ..common import units
from ..common.fields import Table, listed, one_of, within
from . import sizes
from .case import Hosts
from .limits import RATE, TIME, TRANSFER
from .link_reader import file_name
from .stretches import Source, Wanted
from .workloads import Frames, Incast, Video, Web, Workload

# Beside those that any flow may have
KEYS = {"web": ("load", "rate", "size", "sizes", "sizes_file", "reconnect", "transfers"),
        "video": ("count", "ladder", "chunk", "player_buffer"),
        "frames": ("count", "rate", "fps", "key_every", "key_ratio", "deadline"),
        "incast": ("count", "size", "pause", "transfers")}
NAME = one_of(KEYS)
LOAD = 0.5
# From a small picture to 4K, in steps like those of public services
LADDER = (300e3, 750e3, 1.5e6, 3e6, 5e6, 8e6, 16e6)
CHUNK, CHUNKS_HELD = 2, 4
INCAST_SENDERS = 32


def _one(table: Table, *keys: str) -> None:
    if len(given := [key for key in keys if key in table]) > 1:
        raise table.error(given[1], f"give {given[0]} or {given[1]}, not both")


def _sizes(table: Table) -> sizes.Sizes:
    if "size" in table:
        return sizes.Tabulated.of_samples([table.need("size", TRANSFER)])
    return table.need("sizes", sizes.read) if "sizes" in table else sizes.LogNormal()


def _web(table: Table, capacity: float, source: Source) -> Web:
    _one(table, "load", "rate")
    _one(table, "size", "sizes", "sizes_file")
    if not capacity and "rate" not in table:
        raise table.error("load", "is a fraction of the bottleneck, and no link on this flow's way "
                                  "has a rate; give the flow a rate instead")
    load = table.get("load", within(units.number, "0.001", "2"), LOAD)
    rate = table.get("rate", RATE, load * capacity)
    if not (name := table.get("sizes_file", file_name, None)):
        return Web(rate, _sizes(table))
    try:
        file = source(Wanted.of_sizes(name))
    except LabError as error:
        raise table.error("sizes_file", str(error)) from None
    return Web(rate, sizes.Tabulated.from_bytes(file.data), file)


def _ladder(value: object) -> tuple[float, ...]:
    """A list, or rates with commas between them, as a command line gives it."""
    rungs = value.split(",") if isinstance(value, str) else listed(value)
    if not rungs:
        raise ValueError('is empty; write it like ["1mbit", "3mbit"]')
    return tuple(sorted(set(map(RATE, rungs))))


def _video(table: Table) -> Video:
    chunk = table.get("chunk", within(units.seconds, "100ms", "60s"), CHUNK)
    video = Video(table.get("ladder", _ladder, LADDER), chunk,
                  table.get("player_buffer", TIME, CHUNKS_HELD * chunk))
    if video.buffer < 2 * chunk:
        raise table.error("player_buffer", "must hold the chunk that plays and the one that is "
                                           f"fetched; give {units.show_seconds(2 * chunk)} or more")
    return video


def _frames(table: Table) -> Frames:
    return Frames(table.get("rate", RATE, 2e6),
                  table.get("fps", within(units.number, "1", "1000"), 30),
                  table.get("key_every", within(units.seconds, "1ms", "3600s"), 2),
                  table.get("key_ratio", within(units.number, "1", "100"), 5),
                  table.get("deadline", within(units.seconds, "1ms", "60s"), 0.1))


def _incast(table: Table) -> Incast:
    return Incast(table.get("size", TRANSFER, 32_000), table.get("pause", TIME, 0.1))


def check_keys(table: Table, name: str | None, shared: tuple[str, ...],
               plain: tuple[str, ...]) -> None:
    """Any flow may have the shared keys, and one with no workload the plain ones."""
    own = KEYS[name] if name else plain
    for key in table.data:
        if key not in (*shared, *own):
            if name:
                raise table.error(key, f"is not a key of the workload {name}, which has "
                                       + ", ".join(own))
            user = next(name for name, keys in KEYS.items() if key in keys)
            raise table.error(key, f'needs workload = "{user}"; add it')


def read(table: Table, name: str, hosts: Hosts, bottleneck: float, source: Source) -> Workload:
    """The bottleneck's rate counts whole frames, and is 0 if there is none."""
    if hosts.protocol != "tcp":
        raise table.error("workload", f"runs over plain TCP, not {hosts.protocol}; leave out "
                                      "hosts.protocol")
    readers: dict[str, Callable[[Table], Workload]] = {
        "web": partial(_web, capacity=bottleneck * hosts.payload / hosts.packet, source=source),
        "video": _video, "frames": _frames, "incast": _incast}
    return readers[name](table)

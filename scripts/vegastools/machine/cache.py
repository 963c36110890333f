# SPDX-License-Identifier: GPL-2.0-only
"""Folders of what was fetched or built, kept between runs."""
import fcntl
import hashlib
import os
import shutil
import sys
from pathlib import Path
from typing import Callable, Iterable


def folder() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "vegaslab"
    cache.mkdir(parents=True, exist_ok=True)
    return cache


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def marks(paths: Iterable[Path]) -> dict[str, list[int]]:
    """What changes when a file does. Unlike its time of writing, its ctime cannot be put back."""
    return {str(path): [(status := path.stat()).st_size, status.st_ctime_ns] if path.is_file()
            else [] for path in paths}


def cached(name: str, doing: str, fill: Callable[[Path], object],
           is_current: Callable[[Path], bool] = lambda _: True) -> Path:
    """A folder in the cache, filled on first use. One left half-filled, or that is out of date, is
    filled anew.
    """
    entry = folder() / name
    with open(folder() / f"{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (entry / ".complete").exists() or not is_current(entry):
            print(f"{doing} ...", file=sys.stderr, flush=True)
            shutil.rmtree(entry, ignore_errors=True)
            entry.mkdir()
            fill(entry)
            (entry / ".complete").touch()
    return entry

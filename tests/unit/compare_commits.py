# SPDX-License-Identifier: GPL-2.0-only
"""Show whether the modules behave the same in two versions of the source.

Each version is built into this tree's record.c and harness, and runs the same seeded scripts and
simulated links. The status is 0 if every record is the same, and 1 if any differs.
"""
import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from itertools import zip_longest
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def run(*argv: str | Path) -> bytes:
    done = subprocess.run(argv, stdout=subprocess.PIPE)
    if done.returncode:
        print(f"Failed: {' '.join(map(str, argv))}", file=sys.stderr)
        sys.exit(2)
    return done.stdout


def build(version: str, folder: Path) -> dict[str, Path]:
    """Returns each module's recorder. The source is copied, since make cannot take every path."""
    source = folder / "source"
    source.mkdir(parents=True)
    if Path(version).is_absolute() or version.startswith("."):
        for pattern in ("*.[ch]", "[!.]*/*.h"):
            for path in Path(version).glob(pattern):
                (source / path.relative_to(version)).parent.mkdir(exist_ok=True)
                shutil.copy(path, source / path.relative_to(version))
    else:
        run("git", "-C", ROOT, "archive", f"--output={folder}/source.tar", version, "*.[ch]")
        shutil.unpack_archive(folder / "source.tar", source)
    if not any(source.glob("tcp_*.c")):
        print(f"{version} has no tcp_*.c", file=sys.stderr)
        sys.exit(2)
    run("make", "-C", HERE, f"-j{len(os.sched_getaffinity(0))}", "recorders", f"TOP={source}",
        f"O={folder}", "MODE=-O1")
    return {path.name.removeprefix("record_"): path for path in folder.glob("record_*")}


def first_difference(case: str, old: Path, new: Path) -> str:
    calls = (run(program, case).decode().splitlines() for program in (old, new))
    number, was, now = next((number, was.split(), now.split()) for number, (was, now)
                            in enumerate(zip_longest(*calls, fillvalue=""), 1) if was != now)
    changes = [f"{one} became {other}" for one, other in zip(was, now) if one != other]
    return f"{case}, call {number} ({(was or now)[-1]}): " + (
        ", ".join(changes) or "only one version gets this far")


def compare(name: str, old: Path, new: Path, counts: list[str]) -> bool:
    records = [run(program, *counts) for program in (old, new)]
    was, now = ([line.split() for line in record.decode().splitlines()] for record in records)
    changed = [one[0] for one, other in zip(was, now) if one != other]
    print(f"{name:15}{len(was):7}{sum(int(case[1]) for case in was):12}  ",
          *(hashlib.sha256(record).hexdigest()[:12] for record in records),
          f" {len(changed)} differ" if changed else " same", flush=True)
    for kind in ("script", "link"):
        if cases := [case for case in changed if case.startswith(kind)]:
            print(f"    {len(cases)} of the {kind}s; first {first_difference(cases[0], old, new)}")
    return not changed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", help="a commit, or a folder whose path begins with / or .")
    parser.add_argument("new", nargs="?", default=str(ROOT), help="likewise; this tree by default")
    parser.add_argument("--scripts", type=int, default=1000, help="seeds, for each estimator")
    parser.add_argument("--links", type=int, default=150, help="seeds, for each estimator")
    given = parser.parse_args()
    if min(given.scripts, given.links) < 0 or not given.scripts + given.links:
        parser.error("give at least one script or link, and no negative number")
    with tempfile.TemporaryDirectory() as work:
        old, new = build(given.old, Path(work, "old")), build(given.new, Path(work, "new"))
        print(f"{'Module':15}{'Cases':>7}{'Hook calls':>12}   {'Old record':13}New record")
        same = [compare(name, old[name], new[name], [str(given.scripts), str(given.links)])
                for name in sorted(old.keys() & new.keys())]
    for name in sorted(old.keys() ^ new.keys()):
        print(f"{name} is only in {given.old if name in old else given.new}")
    return 0 if all(same) and old.keys() == new.keys() else 1


if __name__ == "__main__":
    sys.exit(main())

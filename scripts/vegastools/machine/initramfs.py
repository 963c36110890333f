# SPDX-License-Identifier: GPL-2.0-only
"""The guest's whole file system: the host's own tools and Python, modules, and this project."""
import hashlib
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Callable, Iterable, Sequence

from .. import ROOT
from ..common import command, files, module_source
from ..run.replayer import PROGRAM
from ..scenario.queues import QUEUES
from . import bpf_objects, replay_program
from .cache import cached
from .kernels import Kernel

PROGRAMS = ("busybox", "ip", "tc", "ss", "iperf3", "nft", "tcpdump", "modprobe", "insmod", "rmmod",
            "modinfo")
MODULES = ("virtio_pci", "virtio_console", "veth", "tcp_diag", "sch_netem", "sch_tbf", "sch_htb",
           "sch_prio", "sch_ingress", "cls_matchall", "act_police", "tun", "nf_tables",
           "nft_numgen", "tls", "gcm", "ctr", "ghash",
           *(f"sch_{queue}" for queue in QUEUES if queue not in ("fifo", "aqt")))
UNUSED_PYTHON = re.compile(r"config-.*|test|idlelib|tkinter|lib2to3|distutils|ensurepip|pydoc_data"
                           r"|(site|dist)-packages|_(sqlite3|curses|dbm|test|codecs_|tkinter).*")
PROJECT = "project"
# Debian's own, whichever Python runs the lab: one under pyenv or conda would not start in there.
PYTHON = Path("/usr/bin/python3")
# Rewritten whenever a library is installed or upgraded
LIBRARY_INDEX = Path("/etc/ld.so.cache")
UNPACKERS = {".xz": ("xz", "-d"), ".gz": ("gzip", "-d"), ".zst": ("zstd", "-dq", "--rm")}

INIT = f"""#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/sbin:/bin PYTHONPATH=/{PROJECT}/scripts:/{PROJECT}/tests
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev
mkdir /dev/shm
mount -t tracefs trace /sys/kernel/tracing
modprobe -a virtio_pci virtio_console tun
{PYTHON} -m vegastools.run.agent
poweroff -f
"""


def _copy(source: Path, target: Path) -> None:
    """With its time, by which Python trusts a compiled file."""
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(source, target)


def _stamp(paths: Iterable[Path]) -> str:
    """Changes when any of these files does, or the recipe."""
    marks = [(str(path), (status := path.stat()).st_size, status.st_mtime_ns)
             for path in paths if path.exists()]
    return hashlib.sha256(repr(marks).encode() + Path(__file__).read_bytes()).hexdigest()[:12]


def _programs(extra: Iterable[str]) -> dict[str, Path]:
    """By their place in the guest."""
    return {"usr/bin/python3": PYTHON, f"sbin/{PROGRAM}": replay_program.built(),
            **{f"{'bin' if name == 'busybox' else 'sbin'}/{name}": Path(command.which(name))
               for name in (*PROGRAMS, *extra)}}


def _add_programs(stage: Path, programs: dict[str, Path]) -> None:
    stdlib = Path(command.run(PYTHON, "-I", "-c", "import os; print(os.__file__)").strip()).parent
    shutil.copytree(stdlib, stage / stdlib.relative_to("/"), ignore_dangling_symlinks=True,
                    ignore=lambda _, names: set(filter(UNUSED_PYTHON.fullmatch, names)))
    for place, path in programs.items():
        _copy(path, stage / place)
    # ldd fails on a static program, having listed the others all the same.
    listing = subprocess.run(["ldd", *programs.values(), *stage.rglob("*.so")],
                             capture_output=True, text=True).stdout
    for library in set(re.findall(r"\s(/\S+) \(0x", listing)):
        _copy(Path(library), stage / library.lstrip("/"))
    for folder in ("proc", "sys", "dev", "etc", "tmp"):
        (stage / folder).mkdir(exist_ok=True)
    (stage / "etc/passwd").write_text("root:x:0:0::/:/bin/sh\n")


def _module_files(kernel: Kernel, names: Iterable[str]) -> list[Path]:
    """With all that they need."""
    # A kernel may lack some, and modprobe then fails, having listed the others all the same.
    listing = subprocess.run(
        [command.which("modprobe"), "--dirname", kernel.root, "--set-version", kernel.release,
         "--config", "/dev/null", "--show-depends", "--all", *names, "crc32c"],
        capture_output=True, text=True).stdout
    return sorted(map(Path, set(re.findall(r"^insmod (.*?) *$", listing, re.M))))


def add_modules(stage: Path, kernel: Kernel, names: Iterable[str], ours: Iterable[Path]) -> None:
    """Uncompressed: that spares the emulator, and the libraries that modprobe would load for it."""
    folder = Path("lib/modules", kernel.release)
    for path in (*_module_files(kernel, names), *(kernel.root / folder).glob("modules.*")):
        _copy(path, copy := stage / path.relative_to(kernel.root))
        if unpacker := UNPACKERS.get(copy.suffix):
            command.run(*unpacker, copy)
    for path in ours:
        _copy(path, stage / folder / "extra" / path.name)
    command.run("depmod", "--basedir", stage, kernel.release)


def _project_files(parts: Iterable[str]) -> list[Path]:
    found = [*module_source.files()]
    for part in (ROOT / part for part in ("scripts", *parts)):
        found += [path for path in (part, *sorted(part.rglob("*")))
                  if path.is_file() and "__pycache__" not in path.parts]
    return found


def add_project(stage: Path, parts: Iterable[str]) -> None:
    for path in _project_files(parts):
        _copy(path, stage / PROJECT / path.relative_to(ROOT))
    command.run(PYTHON, "-I", "-m", "compileall", "-q", "-d", f"/{PROJECT}", stage / PROJECT)


def _archive(stage: Path, archive: Path) -> None:
    command.run("cpio", "--create", "--format=newc", "--owner=0:0", "--null", "-O", archive,
                cwd=stage, stdin="".join(f"{path.relative_to(stage)}\0"
                                         for path in sorted(stage.rglob("*"))))


def _add_init(stage: Path, init: str) -> None:
    (stage / "init").write_text(init)
    (stage / "init").chmod(0o755)


def pack(stage: Path, init: str, archive: Path) -> None:
    _add_init(stage, init)
    _archive(stage, archive)


def _layer(kind: str, sources: Iterable[Path], add: Callable[[Path], object]) -> Path:
    """An archive in the cache, which is built once for these sources."""
    def fill(folder: Path) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as stage, files.naming(folder):
            add(Path(stage))
            _archive(Path(stage), folder / "cpio")

    return cached(f"guest-{kind}-{_stamp(sources)}",
                  f"Packing the guest's {kind}", fill) / "cpio"


def build(kernel: Kernel, archive: Path, parts: Sequence[str] = (), programs: Iterable[str] = (),
          modules: Iterable[str] = (), with_ours: bool = True, with_bpf: bool = False) -> None:
    """Parts of the project, programs of the host and modules of the kernel go in beside the
    usual ones. The kernel unpacks one archive after another, so layers need only be joined.
    """
    def add_ours(stage: Path) -> None:
        add_project(stage, parts)
        _add_init(stage, INIT)
        for folder in objects:
            shutil.copytree(folder, stage / PROJECT / "build/bpf")

    tools = _programs((*programs, *["bpftool"] * with_bpf))
    objects = [bpf_objects.built()] if with_bpf else []
    ours = kernel.our_modules() if with_ours else []
    names = (*MODULES, *modules, *(name for name in kernel.modules() if name.startswith("tcp_")))
    layers = (
        _layer("programs", [*tools.values(), LIBRARY_INDEX],
               lambda stage: _add_programs(stage, tools)),
        _layer("modules", [kernel.image, *_module_files(kernel, names), *ours],
               lambda stage: add_modules(stage, kernel, names, ours)),
        _layer("scripts", [*_project_files(parts), *objects, PYTHON], add_ours))
    with files.naming(archive), open(archive, "wb") as joined:
        for layer in layers:
            with open(layer, "rb") as file:
                shutil.copyfileobj(file, joined)

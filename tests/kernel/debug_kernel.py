# SPDX-License-Identifier: GPL-2.0-only
"""A small kernel from Debian's source, with the checkers in debug.config turned on."""
import hashlib
import os
import re
import time
from pathlib import Path

from vegastools.common import command
from vegastools.machine import cache, kernels, stock_kernels

CONFIG = Path(__file__).with_name("debug.config")
KMEMLEAK = Path("/sys/kernel/debug/kmemleak")
SERIES = "6.1"
SOURCE = f"linux-source-{SERIES}"
# KASAN and UBSAN watch our modules, and the folders whose code handles our data. On the rest they
# would mostly watch lockdep and the unwinder, until the guest could no longer fill a link.
WATCHED = [f"{checker}_SANITIZE=$(if $(filter net/% drivers/net lib kernel/trace,$(obj)),y,n)"
           for checker in ("KASAN", "UBSAN")]


def source(folder, *members):
    """Unpack Debian's kernel source, or these parts of it, into the folder."""
    with stock_kernels.serving(SERIES) as (packages, _):
        packages.unpack([SOURCE], folder)
    archive = folder / f"usr/src/{SOURCE}.tar.xz"
    command.run("tar", "--extract", "--file", archive, "--strip-components=1",
                *(f"{SOURCE}/{member}" for member in members), cwd=folder)
    archive.unlink()


def build():
    def fill(folder):
        source(folder)
        command.run("make", "allnoconfig", f"KCONFIG_ALLCONFIG={CONFIG}", cwd=folder)
        wanted = {line for line in CONFIG.read_text().splitlines() if line.startswith("CONFIG")}
        lost = wanted - set((folder / ".config").read_text().splitlines())
        assert not lost, f"the kernel's configuration dropped {sorted(lost)}"
        command.run("make", f"-j{os.cpu_count()}", *WATCHED, "bzImage", "modules", cwd=folder)
        command.run("make", "modules_install", f"INSTALL_MOD_PATH={folder}/root", cwd=folder)

    recipe = hashlib.sha256("".join((CONFIG.read_text(), *WATCHED)).encode()).hexdigest()
    folder = cache.cached(f"debug-{recipe[:12]}", "Building the debug kernel", fill)
    release = (folder / "include/config/kernel.release").read_text().strip()
    kernel = kernels.Kernel(release, folder / "arch/x86/boot/bzImage", folder, folder / "root")
    for path in (*kernel.our_modules(), folder / "net/ipv4/tcp_input.o"):
        assert b"__asan_report" in path.read_bytes(), f"KASAN does not watch {path}"
    assert b"__ubsan_handle" in b"".join(path.read_bytes() for path in kernel.our_modules())
    return kernel


def assert_no_leaks():
    """In the guest. kmemleak reports an object once it is 5 s old and two scans have missed it."""
    command.run("mount", "-t", "debugfs", "debug", KMEMLEAK.parent)
    for _ in range(2):
        time.sleep(6)
        KMEMLEAK.write_text("scan")
    assert not KMEMLEAK.read_text(), KMEMLEAK.read_text()
    assert re.search(r"debug_locks: +1", Path("/proc/lockdep_stats").read_text()), "lockdep is off"

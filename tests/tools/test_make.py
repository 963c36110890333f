# SPDX-License-Identifier: GPL-2.0-only
"""The Makefile's targets."""
import re
import subprocess

import pytest

from tools import doctored
from under_test import each_kernel, own_kernel
from vegastools import ROOT, LabError
from vegastools.common import command, module_source

MODULES = {f"{name}.ko" for name in module_source.module_names()}


@pytest.mark.slow
def test_build_install_uninstall_and_clean(tmp_path):
    kernel, tree, root = own_kernel(), tmp_path / "tree", tmp_path / "root"
    command.run("make", "dkms-source", f"DKMS_SOURCE={tree}", cwd=ROOT)
    before = set(tree.iterdir())

    def make(*targets):
        kernel.run_make(f"KDIR={kernel.headers}", f"DESTDIR={root}", *targets, cwd=tree)

    make()
    assert {path.name for path in tree.glob("*.ko")} == MODULES
    make("install")
    installed = root / "lib/modules" / kernel.release / "extra"
    assert {path.name for path in installed.iterdir()} == MODULES
    make("uninstall", "clean")
    assert not any(installed.iterdir()) and set(tree.iterdir()) == before


@each_kernel()
def test_no_module_locks_and_only_modern_vegas_allocates(kernel):
    """But for RoVegas's two, which keep a table of connections and a queue."""
    for module in kernel.our_modules():
        if module.stem in ("tcp_rovegas", "sch_aqt"):
            continue
        imports = command.run("nm", "--undefined-only", "--just-symbols", module).split()
        assert "tcp_register_congestion_control" in imports
        # modern_vegas's state does not fit in the socket. What kzalloc() calls varies by kernel.
        slab = [name for name in imports if re.search("kmalloc|kmem_cache_alloc", name)]
        assert bool(slab) == ("kfree" in imports) == (module.stem == "tcp_modern_vegas")
        # The one other buffer is perf's, for the tracepoint.
        assert [name for name in imports if re.search("alloc|lock|mutex", name)
                and name not in slab] == ["perf_trace_buf_alloc"]


def test_missing_headers_are_named():
    done = subprocess.run(["make", "KDIR=/nowhere"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode and "No kernel headers in /nowhere" in done.stderr


def test_help_lists_the_targets():
    listed = {line.split()[0] for line in command.run("make", "-s", "help", cwd=ROOT).splitlines()}
    assert {"install", "uninstall", "load", "unload", "clean", "demo", "test"} <= listed


def test_a_path_with_a_space_gets_one_line(tmp_path):
    tree = tmp_path / "my tree"
    command.run("make", "dkms-source", f"DKMS_SOURCE={tree}", cwd=ROOT)
    done = subprocess.run(["make", f"KDIR={own_kernel().headers}"], cwd=tree, text=True,
                          capture_output=True)
    assert done.returncode and done.stderr.startswith("kbuild cannot build in a path with a space")
    with pytest.raises(LabError, match="my tree: kbuild cannot .* XDG_CACHE_HOME"):
        own_kernel().build(tree)


@pytest.mark.parametrize("option, lost", [("NETFILTER", "tcp_rovegas"), ("NET_SCHED", "sch_aqt")])
def test_a_kernel_that_lacks_an_option_loses_only_the_module_that_needs_it(tmp_path, option, lost):
    kernel, tree, root = own_kernel(), tmp_path / "tree", tmp_path / "root"
    headers = doctored.without_option(kernel, tmp_path / "headers", option)
    command.run("make", "dkms-source", f"DKMS_SOURCE={tree}", cwd=ROOT)
    # The build is slow, and the other modules are all alike in this.
    for name in MODULES - {"tcp_quick_vegas.ko", f"{lost}.ko"}:
        (tree / name).with_suffix(".c").unlink()
    said = kernel.run_make(f"KDIR={headers}", f"DESTDIR={root}", "install", cwd=tree)
    assert f"Left out {lost}" in said
    assert [path.name for path in root.rglob("*.ko")] == ["tcp_quick_vegas.ko"]
    assert command.run("bash", "-c", 'kernel_source_dir=$1; . "$0"; echo ${BUILT_MODULE_NAME[@]}',
                       tree / "dkms.conf", headers) == "tcp_quick_vegas\n"

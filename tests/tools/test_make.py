# SPDX-License-Identifier: GPL-2.0-only
"""The Makefile's targets, and the script that installs packages for them."""
import os
import pty
import re
import subprocess

import pytest

from tools import doctored
from vegastools import ROOT, LabError
from vegastools.common import command, module_source
from vegastools.machine import kernels

MODULES = {f"{name}.ko" for name in module_source.module_names()}


def test_build_install_uninstall_and_clean(tmp_path):
    kernel, tree, root = kernels.stock("6.12"), tmp_path / "tree", tmp_path / "root"
    command.run("make", "dkms-source", f"DKMS_SOURCE={tree}", cwd=ROOT)
    before = set(tree.iterdir())

    def make(*targets):
        command.run("make", "-j2", f"KDIR={kernel.headers}", f"DESTDIR={root}", *targets, cwd=tree)

    make()
    assert {path.name for path in tree.glob("*.ko")} == MODULES
    make("install")
    installed = root / "lib/modules" / kernel.release / "extra"
    assert {path.name for path in installed.iterdir()} == MODULES
    make("uninstall", "clean")
    assert not any(installed.iterdir()) and set(tree.iterdir()) == before


@pytest.mark.parametrize("series", kernels.SERIES)
def test_no_module_allocates_or_locks(series):
    """But for RoVegas's two, which keep a table of connections and a queue."""
    for module in kernels.stock(series).our_modules():
        if module.stem in ("tcp_rovegas", "sch_aqt"):
            continue
        imports = command.run("nm", "--undefined-only", "--just-symbols", module).split()
        assert "tcp_register_congestion_control" in imports
        # The one buffer is perf's, for the tracepoint.
        assert [name for name in imports if re.search("alloc|lock|mutex", name)] == [
            "perf_trace_buf_alloc"]


def test_missing_headers_are_named():
    done = subprocess.run(["make", "KDIR=/nowhere"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode and "No kernel headers in /nowhere" in done.stderr


def test_help_lists_the_targets():
    listed = {line.split()[0] for line in command.run("make", "-s", "help", cwd=ROOT).splitlines()}
    assert {"install", "uninstall", "load", "unload", "clean", "demo", "test"} <= listed


@pytest.mark.parametrize("system, answer, installs, words", [
    ("bookworm", None, True, ""), ("bookworm", b"\n", True, "Go ahead?"),
    ("bookworm", b"n\n", False, "nothing was installed"),
    ("other", None, False, "yourself: iperf3"),
])
def test_installing_what_is_missing(tmp_path, system, answer, installs, words):
    """iperf3 is made to look broken, and apt-get only writes down what it is asked."""
    for name, script in (("iperf3", "exit 1"), ("sudo", '"$@"'),
                         ("apt-get", f'echo "$@" >>{tmp_path}/asked')):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "os-release").write_text(f"VERSION_CODENAME={system}\n")
    (tmp_path / "asked").touch()
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer or b"")
    done = subprocess.run(
        [ROOT / "scripts/install-deps", "lab"], stdin=terminal if answer else subprocess.DEVNULL,
        env={"PATH": f"{tmp_path}:/usr/bin:/bin", "OS_RELEASE": f"{tmp_path}/os-release"},
        capture_output=True, text=True)
    os.close(keyboard)
    os.close(terminal)
    assert (done.returncode == 0) == installs and words in done.stdout + done.stderr
    assert (tmp_path / "asked").read_text().endswith("recommends iperf3\n") == installs


def test_a_path_with_a_space_gets_one_line(tmp_path):
    tree = tmp_path / "my tree"
    command.run("make", "dkms-source", f"DKMS_SOURCE={tree}", cwd=ROOT)
    done = subprocess.run(["make", f"KDIR={kernels.stock('6.1').headers}"], cwd=tree, text=True,
                          capture_output=True)
    assert done.returncode and done.stderr.startswith("kbuild cannot build in a path with a space")
    with pytest.raises(LabError, match="my tree: kbuild cannot .* XDG_CACHE_HOME"):
        kernels.stock("6.1").build(tree)


@pytest.mark.parametrize("option, lost", [("NETFILTER", "tcp_rovegas"), ("NET_SCHED", "sch_aqt")])
def test_a_kernel_that_lacks_an_option_loses_only_the_module_that_needs_it(tmp_path, option, lost):
    kernel, tree, root = kernels.stock("6.1"), tmp_path / "tree", tmp_path / "root"
    headers = doctored.without_option(kernel, tmp_path / "headers", option)
    command.run("make", "dkms-source", f"DKMS_SOURCE={tree}", cwd=ROOT)
    # The build is slow, and the other modules are all alike in this.
    for name in MODULES - {"tcp_quick_vegas.ko", f"{lost}.ko"}:
        (tree / name).with_suffix(".c").unlink()
    said = command.run("make", f"KDIR={headers}", f"DESTDIR={root}", "install", cwd=tree)
    assert f"Left out {lost}" in said
    assert [path.name for path in root.rglob("*.ko")] == ["tcp_quick_vegas.ko"]
    assert command.run("bash", "-c", 'kernel_source_dir=$1; . "$0"; echo ${BUILT_MODULE_NAME[@]}',
                       tree / "dkms.conf", headers) == "tcp_quick_vegas\n"

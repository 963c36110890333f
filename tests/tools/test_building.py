# SPDX-License-Identifier: GPL-2.0-only
"""What the build finds out for itself: the kernel's features and compiler, and DKMS's list."""
import re
import shutil
import subprocess

import pytest

from tools import doctored
from under_test import each_kernel
from vegastools import ROOT, VERSION, LabError
from vegastools.common import command, module_source

CLANG = "CONFIG_CC_IS_CLANG=y\nCONFIG_CLANG_VERSION=150007\n"
GCC = "CONFIG_CC_IS_GCC=y\nCONFIG_GCC_VERSION=130200\n"


@each_kernel()
def test_the_probes_read_stock_headers(kernel):
    modules, version = kernel.our_modules(), tuple(map(int, kernel.series.split(".")))
    assert doctored.features(modules[0].parent) == {name for name, since in (
        ("TCP_SND_CWND", (5, 19)), ("CONG_CONTROL_ACK", (6, 10)), ("TX_START_HOOK", (7, 1)))
        if version >= since}
    assert command.run("modinfo", "--field=version", *modules).split() == [VERSION] * len(modules)


@each_kernel()
def test_the_constants_of_the_bpf_form_are_the_kernels(kernel, tmp_path):
    """libbpf corrects a field's place for each kernel, but not a constant's value."""
    text = (ROOT / "bpf/socket.h").read_text()
    constants = dict(re.findall(r"#define ([A-Z_]+)\t+(\w+)\n", text))
    for names in re.findall(r"enum [\w ]*\{ (.*) \};", text):
        constants |= {name: value for value, name in enumerate(names.split(", "))}
    assert {"ICSK_CA_PRIV_SIZE", "TCP_ECN_QUEUE_CWR", "CA_EVENT_CWND_RESTART"} < set(constants)
    (tmp_path / "Kbuild").write_text("obj-m := constants.o\n")
    (tmp_path / "constants.c").write_text(
        '#include <linux/module.h>\n#include <net/tcp.h>\nMODULE_LICENSE("GPL");\n'
        + "".join(f"static_assert({name} == {value});\n" for name, value in constants.items()))
    kernel.make(tmp_path)
    assert (tmp_path / "constants.ko").exists()


@pytest.mark.slow
def test_the_probes_follow_the_headers_and_not_the_version(tmp_path):
    found = doctored.compile_with(
        tmp_path, [doctored.without_cwnd_helpers, doctored.with_newer_cong_control],
        ["tcp_gallop_vegas"])
    assert "TCP_SND_CWND" not in found and "CONG_CONTROL_ACK" in found


def test_a_broken_compiler_does_not_pass_for_an_old_kernel():
    with pytest.raises(LabError, match="false cannot compile this kernel's <net/tcp.h>"):
        command.run(ROOT / "scripts/build/probe-headers", "false")


@pytest.mark.parametrize("config, installed, given, expected", [
    (CLANG, "clang clang-15 gcc", [], "CC=clang-15 LD=ld."),
    (CLANG + "CONFIG_LD_IS_LLD=y\n", "clang ld.lld", [], "CC=clang LD=ld.lld."),
    (CLANG, "clang clang-15", ["CC=mine"], "CC=mine LD=ld."),
    (CLANG, "gcc", [], "built with clang 15, and its modules need clang"),
    (CLANG + "CONFIG_LD_IS_LLD=y\n", "clang", [], "Install lld"),
    (CLANG + "CONFIG_LTO_CLANG=y\n", "clang", [], "Install llvm"),
    (GCC, "gcc gcc-13 clang", [], "CC=gcc-13 LD=ld."),
    (GCC, "gcc gcc-13", ["CROSS_COMPILE=arm-"], "CC=arm-gcc LD=ld."),
    (GCC, "", [], "Install gcc"),
])
def test_make_picks_the_kernels_compiler(tmp_path, config, installed, given, expected):
    """The kernel's Makefile is a stand-in that shows what it was given."""
    (tmp_path / "include/generated").mkdir(parents=True)
    (tmp_path / "include/generated/utsrelease.h").touch()
    (tmp_path / ".config").write_text(config)
    (tmp_path / "Makefile").write_text(
        "CC = $(CROSS_COMPILE)gcc\nmodules:\n\t@echo CC=$(CC) LD=$(LD).\n")
    for name in ("make", "cat", "sed", "head", "uname", "echo"):
        (tmp_path / name).symlink_to(shutil.which(name))
    for name in installed.split():
        (tmp_path / name).symlink_to(shutil.which("true"))
    done = subprocess.run(["make", "-s", f"KDIR={tmp_path}", *given], cwd=ROOT, text=True,
                          env={"PATH": str(tmp_path)}, capture_output=True)
    assert expected in done.stdout + done.stderr
    assert (done.returncode == 0) == expected.startswith("CC=")


def test_dkms_takes_the_version_and_the_modules_from_the_files(tmp_path):
    command.run("make", "dkms-source", f"DKMS_SOURCE={tmp_path}", cwd=ROOT)
    (tmp_path / "VERSION").write_text("9.8.7\n")
    for name in ("sch_new.c", "sch_new.mod.c"):
        (tmp_path / name).touch()
    version, places, *modules = command.run(
        "bash", "-c", '. "$0"; echo $PACKAGE_VERSION ${#DEST_MODULE_LOCATION[@]} '
        '${BUILT_MODULE_NAME[@]}', tmp_path / "dkms.conf").split()
    assert version == "9.8.7" and int(places) == len(modules)
    assert sorted(modules) == sorted([*module_source.module_names(), "sch_new"])

# SPDX-License-Identifier: GPL-2.0-only
"""The headers and the commands that releases have had are still found under the same names."""
import os
import subprocess

import pytest

from under_test import own_kernel
from vegastools import ROOT, VERSION
from vegastools.common import command, module_source
from vegastools.machine import given_modules

HEADERS = [f"{name}.h" for name in (
    "vegas_common", "vegas_meter", "vegas_socket", "vegas_module", "vegas_compat", "vegas_law",
    "vegas_params", "vegas_robust", "vegas_sysfs", "vegas_trace", "modern_law", "modern_dip",
    "modern_path", "aqt_host", "aqt_skb", "aqt_option")]
MODULE_ONLY = ("aqt_", "vegas_module", "vegas_compat", "vegas_sysfs", "vegas_trace")


def law_that_includes(headers):
    text = (ROOT / "tcp_quick_vegas.c").read_text().replace("quick_vegas", "mine")
    return text.replace('#include "vegas_common.h"\n',
                        "".join(f'#include "{name}"\n' for name in headers))


@pytest.mark.parametrize("name", ["vegasctl", "vegaslab", "draw-paths", "draw-servers"])
def test_a_command_that_the_docs_gave_is_in_its_place(name):
    assert os.access(ROOT / "scripts" / name, os.X_OK)


def test_a_kbuild_folder_finds_every_header_at_the_top_of_a_built_tree(tmp_path):
    kernel = own_kernel()
    (tmp_path / "tcp_mine.c").write_text(
        law_that_includes(name for name in HEADERS if name != "vegas_trace.h")
        + '#undef CREATE_TRACE_POINTS\n#include "vegas_trace.h"\n')
    (tmp_path / "Kbuild").write_text(
        f"obj-m := tcp_mine.o\nccflags-y := -I{kernel.our_modules()[0].parent} "
        f"-DVEGAS_VERSION='\"{VERSION}\"'\n")
    kernel.make(tmp_path)
    assert (tmp_path / "tcp_mine.ko").exists()


@pytest.mark.parametrize("header", ["vegas_law.h", "core/vegas_law.h"])
def test_one_file_may_name_a_header_with_its_folder_or_without(tmp_path, header):
    (tmp_path / "mine.c").write_text(
        f'#include <linux/module.h>\n#include "{header}"\n'
        'static_assert(VEGAS_ONE == 256);\nMODULE_DESCRIPTION("Mine");\nMODULE_LICENSE("GPL");\n')
    built = given_modules.build(given_modules.read(tmp_path / "mine.c"), own_kernel())
    assert [module.name for module in built] == ["mine"]


def test_a_law_in_the_tree_finds_them_as_bpf(tmp_path):
    module_source.copy_to(tmp_path)
    (tmp_path / "tcp_mine.c").write_text(
        law_that_includes(name for name in HEADERS if not name.startswith(MODULE_ONLY)))
    command.run("make", "-C", tmp_path / "bpf", "../build/bpf/tcp_mine.bpf.o")
    assert (tmp_path / "build/bpf/tcp_mine.bpf.o").exists()


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a Git checkout")
def test_git_ignores_the_stand_ins_and_no_source():
    stand_ins = module_source.moved_headers()
    source = [path.relative_to(ROOT) for path in module_source.files()]
    done = subprocess.run(["git", "check-ignore", "--no-index", *stand_ins, *source], cwd=ROOT,
                          text=True, stdout=subprocess.PIPE)
    assert done.stdout.split() == stand_ins

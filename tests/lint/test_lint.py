# SPDX-License-Identifier: GPL-2.0-only
"""The linters. 'make lint' runs these."""
import subprocess
import sys

import pytest

from kernel import debug_kernel
from under_test import SECOND, each_kernel
from vegastools import ROOT
from vegastools.common import module_source
from vegastools.machine import bpf_objects, cache, replay_program

# The arguments of TRACE_EVENT are laid out as in every trace header, and the shim's
# stand-ins for the tracing macros must expand to bare statements. Qdisc is the kernel's name.
# BPF and the shim must define the kernel's macros for attributes. BPF must also define READ_ONCE
# and data_race, and heads its programs by a macro. tcp_unruly.c tests the lab's trace_printk.
CHECKPATCH_EXCEPTIONS = {
    "kernel.h": "VOLATILE,PREFER_DEFINED_ATTRIBUTE_MACRO,DATA_RACE",
    "compiler_attributes.h": "PREFER_DEFINED_ATTRIBUTE_MACRO",
    "modern_stages.h": "PREFER_DEFINED_ATTRIBUTE_MACRO",
    "struct_ops.c": "PREFER_DEFINED_ATTRIBUTE_MACRO,COMPLEX_MACRO",
    "tcp_unruly.c": "TRACE_PRINTK",
    "sch_aqt.c": "CAMELCASE",
    "vegas_trace.h": "OPEN_ENDED_LINE,PARENTHESIS_ALIGNMENT",
    "tracepoint.h": "TRAILING_SEMICOLON,MULTISTATEMENT_MACRO_USE_DO_WHILE"}
STRICT = [ROOT, *(ROOT / folder for folder in module_source.FOLDERS)]
C_FILES = [*(path for path in module_source.files() if path.suffix in (".c", ".h")),
           *sorted(ROOT.glob("tests/**/*.[ch]")), replay_program.SOURCE]


def clean(*argv):
    done = subprocess.run(argv, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def scripts_for(interpreter):
    found = [path for folder in (".ci", "scripts", "debian") for path in (ROOT / folder).rglob("*")
             if path.is_file() and path.read_bytes().startswith(f"#!{interpreter}\n".encode())]
    assert found
    return found


@pytest.fixture(scope="module")
def checkpatch():
    return cache.cached("checkpatch", "Fetching checkpatch", lambda folder: debug_kernel.source(
        folder, "scripts/checkpatch.pl", "scripts/spelling.txt",
        "scripts/const_structs.checkpatch")) / "scripts/checkpatch.pl"


@pytest.mark.parametrize("path", C_FILES, ids=lambda path: str(path.relative_to(ROOT)))
def test_checkpatch(checkpatch, path):
    clean(checkpatch, "--no-tree", "--terse", "--show-types", "--file",
          *["--strict"] * (path.parent in STRICT),
          "--ignore", CHECKPATCH_EXCEPTIONS.get(path.name, "NONE"), path)


@each_kernel(SECOND)
def test_the_compiler_and_sparse_are_silent(kernel, tmp_path):
    output = kernel.build(tmp_path, "W=1", "C=1")
    assert output.count("CHECK") >= len(list(tmp_path.glob("*.ko"))) > 0, output
    assert not [line for line in output.splitlines() if "warning" in line or "error" in line]


def test_the_bpf_build_draws_no_warning(tmp_path):
    """With the warnings of W=1."""
    assert bpf_objects.build(
        tmp_path, "BPF_CFLAGS=-Wextra -Wno-unused-parameter -Wno-sign-compare") == ""


def test_the_replay_program_draws_no_warning(tmp_path):
    clean("gcc", "-O2", "-Wall", "-Wextra", "-Werror", "-fanalyzer", "-c",
          "-o", tmp_path / "replay.o", replay_program.SOURCE)


def test_flake8():
    clean(sys.executable, "-m", "flake8", "scripts", *scripts_for("/usr/bin/python3"), "tests")


def test_mypy():
    clean(sys.executable, "-m", "mypy", "--scripts-are-modules", "scripts/vegastools",
          *scripts_for("/usr/bin/python3"))


def test_vegasctl_needs_nothing_that_python_3_9_lacks(tmp_path):
    clean("env", "MYPYPATH=scripts", sys.executable, "-m", "mypy", "--python-version=3.9",
          f"--cache-dir={tmp_path}", "--package=vegastools.ctl")


def test_shellcheck():
    clean("shellcheck", *scripts_for("/bin/sh"))
    # DKMS sets and reads its variables.
    clean("shellcheck", "--shell=bash", "--exclude=SC2034,SC2154", "dkms.conf")

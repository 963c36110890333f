# SPDX-License-Identifier: GPL-2.0-only
"""A user's module is built, and a guest is asked about it, only when something has changed."""
import base64
import dataclasses
import os

import pytest

from under_test import own_kernel
from vegastools import LabError
from vegastools.machine import answers, given_modules
from vegastools.machine.build_inputs import BuildInputs
from vegastools.run import registry

SOURCE = """\
#include <linux/module.h>
#include "near.h"
#include <far.h>
#warning unfinished
MODULE_DESCRIPTION("one " NEAR FAR);
MODULE_LICENSE("GPL");
"""


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """With an empty cache."""
    found = own_kernel()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return found


def test_a_build_is_reused_until_a_file_that_it_read_changes(kernel, tmp_path, capsys):
    def build():
        module, = given_modules.build(given_modules.read(mine), kernel)
        said = capsys.readouterr().err
        assert f"{mine}/mine.c:4:2: warning: #warning unfinished" in said
        return "Building" in said, base64.b64decode(module.content).split(b"description=")[1][:11]

    (mine := tmp_path / "mine").mkdir()
    (mine / "Kbuild").write_text(f"obj-m := mine.o\nccflags-y := -I{tmp_path}\n")
    (mine / "mine.c").write_text(SOURCE)
    (near := mine / "near.h").write_text('#define NEAR "two "\n')
    (far := tmp_path / "far.h").write_text('#define FAR "six"\n')
    assert build() == (True, b"one two six")
    near.touch()
    assert build() == (False, b"one two six")
    for path, old, new, expected in ((near, "two", "ten", b"one ten six"),
                                     (far, "six", "ten", b"one ten ten")):
        # Neither its size nor its time of writing shows the change.
        status = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        assert build() == (True, expected)
    assert build() == (False, b"one ten ten")


def test_the_kernel_the_environment_and_any_file_make_another_build(kernel, tmp_path, monkeypatch):
    def digest():
        return BuildInputs(copy, kernel).digest()

    (copy := tmp_path / "copy").mkdir()
    (copy / "Kbuild").write_text("ccflags-y := -DGAIN=$(GAIN)\n")
    kernel, seen = dataclasses.replace(kernel, headers=tmp_path), [digest()]
    for change in (lambda: None, lambda: (tmp_path / ".config").write_text("CONFIG_HZ=100\n"),
                   lambda: (copy / "table.dat").write_text("1"),
                   lambda: monkeypatch.setenv("GAIN", "2"),
                   lambda: monkeypatch.setenv("KCFLAGS", "-DDEBUG")):
        change()
        assert digest() not in seen
        seen.append(digest())
    monkeypatch.setenv("UNRELATED", "1")
    assert digest() == seen[-1]


@pytest.mark.parametrize("recipe, reused", [
    ("all:\n\tmake -C /lib/modules/$(shell uname -r)/build M=$(shell pwd)\n", True),
    ("ccflags-y := -DREVISION=$(shell git describe)\n", False),
    ("REVISION != git describe\n", False),
    ("# $(shell date)\n", True),
])
def test_a_recipe_that_asks_a_program_is_built_every_time(kernel, tmp_path, recipe, reused):
    (tmp_path / "Makefile").write_text(recipe)
    inputs = BuildInputs(tmp_path, kernel)
    assert inputs.unchanged(inputs.outside()) == reused


def test_a_guests_answer_is_remembered_and_its_error_is_not(kernel):
    def ask(content, of=kernel):
        return answers.remembered(call, of)(registry.registered_by, [{"content": content}])

    def call(*_):
        if not replies:
            raise LabError("crashed")
        return replies.pop(0)

    replies = [["a"], ["b"], ["c"]]
    assert [ask("1"), ask("1"), ask("2"), ask("1", dataclasses.replace(kernel, digest="other"))
            ] == [["a"], ["a"], ["b"], ["c"]]
    with pytest.raises(LabError):
        ask("3")
    replies.append(["d"])
    assert ask("3") == ["d"]


@pytest.mark.parametrize("code, advice", [
    ("static void control(struct sock *sk) {}\n"
     "struct tcp_congestion_ops ops = {\n\t.cong_control = control };", "before Linux 6.10"),
    ("void f(void);\nvoid f(void) { BUILD_BUG_ON(1000 > ICSK_CA_PRIV_SIZE); }", "allocate the"),
])
def test_a_usual_build_error_comes_with_advice(kernel, tmp_path, code, advice):
    (tmp_path / "mine.c").write_text(f"#include <net/tcp.h>\n{code}\n")
    with pytest.raises(LabError, match=advice):
        given_modules.build(given_modules.read(tmp_path / "mine.c"), kernel)

# SPDX-License-Identifier: GPL-2.0-only
"""The script that installs packages, with stand-ins for the package managers."""
import os
import pty
import subprocess
from pathlib import Path

import pytest

from vegastools import ROOT

MANAGERS = ("apt-get", "dnf", "pacman")


@pytest.fixture
def install(tmp_path):
    """One program looks broken until apt-get, which writes down what it is asked, installs."""
    def script(name, text):
        (tmp_path / name).unlink(missing_ok=True)
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)

    def run(broken, manager="apt-get", known="*", mends=True, stdin=subprocess.DEVNULL):
        for path in Path("/usr/bin").iterdir():
            if path.name not in MANAGERS:
                (tmp_path / path.name).symlink_to(path)
        script(broken, f"test -e {tmp_path}/mended")
        script("sudo", '"$@"')
        script("apt-cache", f'case $2 in {known}) echo "  Candidate: 1" ;; esac')
        script(manager, f'echo "$@" >>{tmp_path}/asked\n'
               + f'case $2 in install) touch {tmp_path}/mended ;; esac' * mends)
        (tmp_path / "asked").touch()
        done = subprocess.run([ROOT / "scripts/build/install-deps", "lab"], stdin=stdin, text=True,
                              env={"PATH": str(tmp_path)}, capture_output=True)
        return (done.returncode, done.stdout + done.stderr,
                (tmp_path / "asked").read_text().partition("recommends ")[2].strip())
    return run


@pytest.mark.parametrize("known, package", [("*", "pahole"), ("dwarves", "dwarves")])
def test_apt_installs_what_it_has(install, known, package):
    assert install("pahole", known=known) == (0, "", package)


def test_a_package_that_apt_lacks_is_named(install):
    status, said, installed = install("iperf3", known="nothing")
    assert status and "apt has no package iperf3" in said and not installed


def test_a_package_that_does_not_help_is_not_asked_for_again_and_again(install):
    status, said, _ = install("iperf3", mends=False)
    assert status and "installed, but do not work: iperf3" in said


@pytest.mark.parametrize("manager, words", [
    ("dnf", "dnf install iproute-tc"), ("pacman", "pacman -S --needed iproute2"),
    ("zypper", "yourself: iproute2")])
def test_other_systems_are_told_in_their_own_terms(install, manager, words):
    status, said, installed = install("tc", manager)
    assert status and words in said and not installed


@pytest.mark.slow
@pytest.mark.parametrize("answer, words, package", [
    (b"\n", "Go ahead?", "iperf3"), (b"n\n", "nothing was installed", "")])
def test_on_a_terminal_it_asks_first(install, answer, words, package):
    """Among the slow tests because it needs /dev/pts, which a bare chroot lacks."""
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    status, said, installed = install("iperf3", stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert words in said and installed == package and bool(status) != bool(package)

# SPDX-License-Identifier: GPL-2.0-only
"""The archive of 'make portable', unpacked in a Debian 11 root with Python 3.9, in guests."""
import json
import shutil
from contextlib import closing

import pytest

from release import in_bullseye
from release.debian_system import checked
from under_test import NEWEST
from vegastools import ROOT, VERSION
from vegastools.common import algorithms, command
from vegastools.machine import archive, cache, initramfs
from vegastools.machine.guest import Guest

PACKAGES = ("python3", "bpftool", "iproute2", "kmod", "dash", "coreutils", "grep", "sed", "mawk")
CTL = f"/opt/vegas-family-{VERSION}/vegasctl"
# Debian 11's bpftool is older than the kernels that can load BPF. The guest has a newer one.
NEWER_BPFTOOL = """#!/bin/sh
exec /proc/1/root/bin/busybox chroot /proc/1/root /sbin/bpftool "$@"
"""


def bullseye(folder):
    with archive.other(["bullseye"]) as source:
        source.unpack(PACKAGES, folder, with_depends=True)
    shutil.rmtree(folder / "usr/share")
    (folder / "usr/bin/awk").symlink_to("mawk")


@pytest.fixture(scope="module")
def layer(tmp_path_factory):
    stage = tmp_path_factory.mktemp("stage")
    root = stage / in_bullseye.ROOT.lstrip("/")
    command.run("cp", "--archive", cache.cached("bullseye", "Fetching Debian 11", bullseye), root)
    for name in ("opt", "run", "usr/local/bin"):
        (root / name).mkdir(parents=True, exist_ok=True)
    command.run("make", "portable", cwd=ROOT)
    command.run("tar", "--extract", "--directory", root / "opt", "--file",
                ROOT / f"build/portable/vegas-family-{VERSION}.tar.gz")
    (stage / "opt").symlink_to(f"{in_bullseye.ROOT}/opt")
    (root / "newer-bpftool").write_text(NEWER_BPFTOOL)
    initramfs.pack(stage, initramfs.INIT, packed := tmp_path_factory.mktemp("layer") / "cpio")
    return packed


@pytest.fixture
def sh(kernel, layer, tmp_path):
    image = tmp_path / "initramfs"
    initramfs.build(kernel, image, ["tests/release"], ["bpftool"], with_ours=False)
    image.write_bytes(image.read_bytes() + layer.read_bytes())
    with closing(Guest(kernel, image)) as guest:
        guest.call(in_bullseye.enter)
        yield checked(lambda script: guest.call(in_bullseye.shell, script))
    image.unlink()


@pytest.mark.parametrize("kernel", ["6.1", NEWEST], indirect=True)
def test_it_runs_where_it_is_unpacked(sh):
    assert sh("python3 --version").startswith("Python 3.9.")
    assert "bpftool is too old" in sh(f"{CTL} use modern_vegas --bpf", fails=True)
    sh("install /newer-bpftool /usr/local/bin/bpftool")
    assert "yes  The BPF objects load" in sh(f"{CTL} doctor")
    sh(f"{CTL} use modern_vegas:slack=200 --bpf")
    state = json.loads(sh(f"{CTL} status --json"))
    assert state["default"] == "modern_vegas" and state["bpf"][0]["parameters"]["slack"] == "200"
    sh(f"{CTL} revert")
    sh(f"{CTL} trial start modern_vegas --stop-if rate=5% --for 1h")
    assert "vegas_trial_running 1" in sh(f"{CTL} metrics")
    assert "Too little data" in sh(f"{CTL} trial report")
    sh(f"{CTL} trial stop")
    assert "cubic" in (said := sh(f"{CTL} status"))
    assert not any(name in said for name in algorithms.AS_BPF)


@pytest.mark.parametrize("kernel", ["5.10"], indirect=True)
def test_on_debian_11s_own_kernel_it_says_what_to_use_instead(sh):
    said = sh(f"{CTL} use quick_vegas --bpf", fails=True)
    assert "Linux 5.10" in said and "is too old" in said and "dkms" in said
    assert "is too old" in sh(f"{CTL} trial start reno", fails=True)
    sh(f"{CTL} use reno && {CTL} status && {CTL} revert")

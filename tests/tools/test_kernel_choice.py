# SPDX-License-Identifier: GPL-2.0-only
"""Which kernel a guest gets, and from which packages."""
import os
import shutil
from types import SimpleNamespace

import pytest

from under_test import own_kernel
from vegastools import LabError
from vegastools.common import command
from vegastools.lab import cli, platform
from vegastools.machine import archive, cores, given_kernel, kernel_choice, stock_kernels


def offering(*names):
    return SimpleNamespace(kernel_packages={f"linux-{name}" for name in names})


@pytest.mark.parametrize("images, release, suffix", [
    (["9+deb12-amd64", "10+deb12-amd64", "10+deb12-amd64-unsigned"], 10, ""),
    (["9+deb12-amd64", "10+deb12-amd64-unsigned"], 10, "-unsigned"),
    (["9+deb12-amd64", "11+deb12-amd64", "12+deb12-rt-amd64"], 9, ""),
])
def test_the_newest_kernel_is_one_that_is_all_there(images, release, suffix):
    source = offering("headers-6.12-amd64", *(f"image-6.12.{name}" for name in images), *(
        f"headers-6.12.{name}-amd64" for name in ("9+deb12", "10+deb12", "12+deb12-rt")))
    name = f"6.12.{release}+deb12-amd64"
    assert stock_kernels.newest("6.12", source) == name
    assert stock_kernels.packages_of(name, source.kernel_packages) == [
        f"linux-image-{name}{suffix}"]
    assert stock_kernels.newest("6.1", source) is None


@pytest.mark.parametrize("series, release, there, needed", [
    ("7", "7.3.4+deb13-amd64", "image binary binary-unsigned modules base", "binary modules base"),
    ("7.3", "7.3.8+deb13-amd64", "binary-unsigned modules base", "binary-unsigned modules base"),
    ("7", "7.3.4+deb13-amd64", "image binary base", ""),
    ("6.8", "6.8.0-45-generic", "image modules modules-extra", "image modules modules-extra"),
    ("5.10", "5.10.0-32-amd64", "image", "image"),
])
def test_each_way_of_packaging_a_kernel(series, release, there, needed):
    source = offering(*(f"{name}-{release}" for name in ("headers", *there.split())))
    assert stock_kernels.newest(series, source) == (release if needed else None)
    assert stock_kernels.packages_of(release, source.kernel_packages) == [
        f"linux-{name}-{release}" for name in needed.split()]


@pytest.mark.parametrize("flavour, image, series", [
    ("amd64", "6.12.48+deb13-amd64", "6.12"), ("generic", "6.8.0-45-generic", "6.8"),
    ("arm64", "6.12.48+deb13-arm64", None)])
def test_the_default_is_the_distributions(monkeypatch, tmp_path, flavour, image, series):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(archive.Archive, "depends", lambda _, package: [
        "linux-firmware", f"linux-image-{image}"] * (package == f"linux-image-{flavour}"))
    assert stock_kernels.own_series() == stock_kernels.own_series() == series


def test_with_no_apt_it_is_an_installed_one_that_has_headers(tmp_path):
    def install(release, image, headers=True):
        for path in (tmp_path / image, *[tmp_path / f"usr/lib/modules/{release}/build/include/"
                                         "generated/utsrelease.h"] * headers):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
        return tmp_path / image

    install("1.11.0-arch1", "usr/lib/modules/1.11.0-arch1/vmlinuz", headers=False)
    with pytest.raises(LabError, match="none is installed with a readable image and its headers"):
        kernel_choice.installed(tmp_path)
    install("1.9.0.fc42", "boot/vmlinuz-1.9.0.fc42")
    newest = install("1.10.0-arch1", "usr/lib/modules/1.10.0-arch1/vmlinuz")
    assert kernel_choice.installed(tmp_path) == newest
    running = install(os.uname().release, f"boot/vmlinuz-{os.uname().release}")
    install("99.0.0", "boot/vmlinuz-99.0.0")
    assert kernel_choice.installed(tmp_path) == running


def test_a_folder_named_as_a_series_counts_only_if_it_holds_a_kernel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "7/boot").mkdir(parents=True)
    assert kernel_choice.is_series("7") and not kernel_choice.is_series("./7")
    (tmp_path / "7/boot/vmlinuz-7.0.0").touch()
    assert not kernel_choice.is_series("7")


def test_a_series_that_nobody_has_is_refused(vegaslab, tmp_path):
    said = vegaslab("compare", "reno", "--kernel", "2.6", cwd=tmp_path, status=2).stderr
    assert "no Linux 2.6 with its headers; choose one of 5.10" in said
    assert not any(tmp_path.iterdir())


def test_a_mirror_that_lacks_a_suite_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv(archive.MIRROR_VARIABLE, tmp_path.as_uri())
    with pytest.raises(LabError, match="lists of bullseye.* name another in VEGASLAB_MIRROR"):
        with archive.other(["bullseye"]):
            pass


def test_a_kernel_that_is_split_into_packages_is_put_together(tmp_path, monkeypatch):
    def package(part, files=(), depends="kmod"):
        name, tree = f"linux-{part}-{kernel.release}", tmp_path / part
        (tree / "DEBIAN").mkdir(parents=True)
        (tree / "DEBIAN/control").write_text(
            f"Package: {name}\nVersion: 1\nArchitecture: amd64\nDepends: {depends}\n"
            "Maintainer: none\nDescription: none\n")
        (home := tree / "usr/lib/modules" / kernel.release).mkdir(parents=True)
        for target, source in files:
            shutil.copy(source, home / target)
        command.run("dpkg-deb", "--build", "-Znone", "--nocheck", tree,
                    tmp_path / f"{name}_1_amd64.deb")
        return tmp_path / f"{name}_1_amd64.deb"

    kernel = own_kernel()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    modules = kernel.root / "lib/modules" / kernel.release
    empty = package("image", depends=", ".join(f"linux-{part}-{kernel.release} (= 1)"
                                               for part in ("base", "binary", "modules")))
    package("binary", [("vmlinuz", kernel.image)])
    with pytest.raises(LabError, match="'apt-get download linux-base-.* linux-modules-"):
        given_kernel.find(empty)
    package("base", [(".", modules / "modules.builtin")])
    package("modules", [(".", path) for name in given_kernel.NEEDED
                        for path in modules.rglob(f"{name}.ko*")])
    found = given_kernel.find(empty)
    assert found.release == kernel.release and found.image.read_bytes() == kernel.image.read_bytes()


def test_jobs_limits_builds_too(monkeypatch, tmp_path):
    kernel = own_kernel()
    monkeypatch.setattr(cores, "_limit", None)
    (tmp_path / "Makefile").write_text("all:\n\t@echo $(MAKEFLAGS)\n")
    chosen = platform.Platform(cli._parser().parse_args(["run", "demo", "--jobs", "5"]))
    assert "-j5" in kernel.run_make(cwd=tmp_path).split() and "--jobs=5" in chosen.worker_options()

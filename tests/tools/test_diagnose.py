# SPDX-License-Identifier: GPL-2.0-only
"""scripts/build/diagnose on made-up systems. tests/release meets the same troubles for real."""
import subprocess

import pytest

from vegastools import ROOT

RELEASE = "6.1.0-18-cloud-amd64"
LOCKDOWN = {"sys/kernel/security/lockdown": "none [integrity] confidentiality"}


@pytest.fixture
def diagnose(tmp_path):
    """Files whose content is None are left out."""
    def run(*arguments, files={}, archive=(), release=RELEASE, user=0):
        programs = {"uname": f"echo {release}", "id": f"echo {user}",
                    "apt-cache": f'grep -Fx "$2" {tmp_path}/archive'}
        for name, content in {
                "proc/modules": "", "etc/os-release": "ID=debian", "archive": "\n".join(archive),
                **{name: f"#!/bin/sh\n{line}\n" for name, line in programs.items()},
                **files}.items():
            if content is not None:
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_text(content)
                (tmp_path / name).chmod(0o755)
        done = subprocess.run([ROOT / "scripts/build/diagnose", *arguments], capture_output=True,
                              text=True, env={"PATH": f"{tmp_path}:/usr/bin", "SYSROOT": tmp_path})
        assert not done.stderr and done.returncode == bool(done.stdout)
        return done.stdout
    return run


def test_a_sound_system_draws_no_complaint(diagnose, tmp_path):
    files = {"k/include/generated/utsrelease.h": "", "sys/module/tcp_x/refcnt": "0"}
    for check in (["host"], ["headers", tmp_path / "k"], ["dkms"], ["holders", "tcp_x"]):
        assert diagnose(*check, files=files) == ""


@pytest.mark.parametrize("files, words", [
    ({"proc/modules": None}, "without support for modules"),
    ({".dockerenv": ""}, "a container"), ({"run/.containerenv": ""}, "a container"),
    ({"proc/1/environ": "A=b\0container=lxc\0"}, "a container"),
    ({"proc/sys/kernel/modules_disabled": "1\n"}, "modules_disabled"),
])
def test_where_no_module_loads_it_points_to_the_lab(diagnose, tmp_path, files, words):
    for check in (["host"], ["refusal", "tcp_x", "Operation not permitted"],
                  ["headers", f"{tmp_path}/lib/modules/{RELEASE}/build"]):
        said = diagnose(*check, files=files)
        assert words in said and "vegaslab run demo" in said and "apt-get" not in said


@pytest.mark.parametrize("system, release, archive, words", [
    ("ID=debian", RELEASE, [RELEASE], f"apt-get install linux-headers-{RELEASE}"),
    ("ID=debian", RELEASE, ["cloud-amd64"],
     "reboot:\n  apt-get update && apt-get install linux-image-cloud-amd64 linux-headers-cloud"),
    ("ID=debian", "6.12.9+deb12-rt-amd64", ["rt-amd64", "6.12-rt-amd64"],
     "linux-image-6.12-rt-amd64"),
    ("ID=pop\nID_LIKE=\"ubuntu debian\"", "5.15.0-91-generic", ["generic"], "linux-image-generic"),
    ("ID=debian", "6.6.1-mine", ["amd64"], "whoever built it"),
    ("ID=rocky\nID_LIKE=\"rhel fedora\"", "5.14.0-1.el9.x86_64", [],
     "dnf install kernel-devel-5.14.0-1.el9.x86_64"),
    ("ID=opensuse-leap", "6.4.0-1-default", [], "kernel-default-devel"),
    ("ID=other", "6.6.1", [], "headers of Linux 6.6.1"),
])
def test_missing_headers_name_the_package(diagnose, tmp_path, system, release, archive, words):
    assert words in diagnose("headers", f"{tmp_path}/lib/modules/{release}/build", release=release,
                             files={"etc/os-release": system},
                             archive=[f"linux-headers-{name}" for name in archive])


def test_the_error_in_a_long_dkms_log_is_shown(diagnose):
    path = "var/lib/dkms/vegas-family/1.2/build/make.log"
    said = diagnose("dkms", files={path: "for kernel 7.0\nx.c:1: error: no\n" + "CC\n" * 99})
    assert path in said and "for kernel 7.0" in said and "x.c:1: error: no" in said


@pytest.mark.parametrize("text, system, words", [
    ("Key was rejected by service", {}, "mokutil --import /var/lib/dkms/mok.pub"),
    ("Required key not available", {"files": {"etc/os-release": "ID=ubuntu"}}, "MOK.der"),
    ("Operation not permitted", {"files": LOCKDOWN}, "mokutil --import"),
    ("Operation not permitted", {"files": LOCKDOWN, "user": 1000}, "Only root"),
    ("Operation not permitted", {}, "CAP_SYS_MODULE"),
    ("Invalid module format", {}, "built for another kernel"),
    ("File exists", {}, "already loaded"),
    ("$(something new) %s", {}, "dmesg"),
])
def test_a_refusal_is_explained(diagnose, text, system, words):
    said = diagnose("refusal", "tcp_x", text, **system)
    assert text in said and words in said


def test_bpf_is_the_way_out_of_a_missing_key_or_headers(diagnose, tmp_path):
    for check in (["refusal", "tcp_x", "Key was rejected by service"],
                  ["headers", f"{tmp_path}/lib/modules/{RELEASE}/build"]):
        assert "vegasctl use NAME --bpf" in diagnose(*check)
    assert "bpf" not in diagnose("refusal", "tcp_x", "Invalid argument")


BTF = {"sys/kernel/btf/vmlinux": ""}
LOG = "\n".join(("-- BEGIN PROG LOAD LOG --", *(f"step {n}:" for n in range(99)), "R1 is wrong",
                 "-- END PROG LOAD LOG --", "failed to load object: Permission denied"))


@pytest.mark.parametrize("text, system, words", [
    ("", {}, "CONFIG_DEBUG_INFO_BTF"),
    (LOG, {"files": BTF, "release": "5.15.0-91-generic"}, "too old"),
    ("Operation not permitted", {"files": BTF}, "BPF is forbidden"),
    ("Function not implemented", {"files": BTF}, "CONFIG_BPF_SYSCALL"),
    (LOG, {"files": BTF}, "  step 98:\n  R1 is wrong\nPlease report"),
    ("$(something new) %s", {"files": BTF}, "$(something new) %s"),
])
def test_a_refusal_of_bpf_is_explained_and_points_to_dkms(diagnose, text, system, words):
    said = diagnose("bpf", "x", text, **system)
    assert words in said and "vegas-family-dkms" in said and "step 1:" not in said

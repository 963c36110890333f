# SPDX-License-Identifier: GPL-2.0-only
"""The Debian packages and DKMS, for real. 'make test-packages' runs these, as root."""
import json
import re
import shutil

import pytest

from release.debian_system import System
from vegastools import ROOT, VERSION
from vegastools.common import algorithms, command, module_source

INSTALL = "dpkg -i /debs/*-dkms_*.deb /debs/*-tools_*.deb"
REMOVE = "dpkg --remove vegas-family-dkms vegas-family-tools"
DEFAULT = "sysctl -n net.ipv4.tcp_congestion_control"
BREAK = "sed -i '1i #error a change upstream' "
MEND = "sed -i 1d "
# DKMS's key serves every module, and dpkg keeps its own books.
FILES = ("find / -xdev \\( -path /ccache -o -path /var/log -o -path '/var/lib/dkms/mok.*' "
         "-o -path '/var/lib/dpkg/*-old' \\) -prune -o -print | sort")


@pytest.fixture(scope="module")
def debs():
    command.run("make", "deb", cwd=ROOT)
    return ROOT / "build/deb"


@pytest.fixture(scope="module")
def unpacked(debs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    for package in debs.glob("*.deb"):
        command.run("dpkg-deb", "--extract", package, folder)
    return folder


@pytest.fixture
def system(debs, tmp_path):
    yield System(tmp_path, debs)
    shutil.rmtree(tmp_path)


def installed_for(sh, kernel):
    names = " ".join(module_source.module_names())
    return sh(f"modinfo -k {kernel.release} --field=version {names}"
              ).split() == [VERSION] * len(module_source.module_names())


def test_lintian_has_nothing_to_say(debs):
    assert command.run("lintian", "--display-info", "--pedantic", *debs.glob("*.changes")) == ""


def test_a_clone_builds_them_with_its_own_version(tmp_path):
    command.run("git", "clone", ROOT.as_uri(), tmp_path)
    (tmp_path / "VERSION").write_text("9.8.7\n")
    command.run("make", "deb", cwd=tmp_path)
    assert {path.name for path in tmp_path.glob("build/deb/*.deb")} == {
        "vegas-family-bpf_9.8.7_amd64.deb",
        *(f"vegas-family-{part}_9.8.7_all.deb" for part in ("dkms", "tools", "lab"))}


@pytest.mark.parametrize("line, expected", [
    ("vegasctl do", "doctor"), ("vegasctl use gal", "gallop_vegas"),
    ("vegasctl trial start gal", "gallop_vegas"),
    ("vegasctl use reno --p", "--persist"), ("vegaslab run dem", "demo")])
def test_completion(unpacked, line, expected):
    hook = (unpacked / "usr/share/bash-completion/completions" / line.split()[0]).read_text()
    script = (hook.replace("/usr/share", f"{unpacked}/usr/share")
              + '\nCOMP_LINE=$0 COMP_POINT=${#0}; read -ra spec < <(complete -p "${0%% *}")\n'
              '"${spec[-2]}" "${spec[-1]}"; echo "${COMPREPLY[@]}"')
    assert command.run("bash", "-c", script, line).split() == [expected]


def test_the_packaged_lab_runs_the_demo_with_no_checkout(unpacked, tmp_path):
    said = command.run(unpacked / "usr/bin/vegaslab", "run", "demo", cwd=tmp_path)
    assert "gallop_vegas" in said and list(tmp_path.glob("results/demo-*/index.html"))


def test_a_failed_build_is_shown_and_removal_leaves_nothing(system):
    sh, header = system.chroot(), "/usr/src/linux-headers-6.1.*-common/include/net/tcp.h"
    sh(f"{FILES} >/var/log/before")
    sh(BREAK + header)
    said = sh(INSTALL, fails=True)
    assert "DKMS could not build" in said and "#error a change upstream" in said
    assert "half-configured" in sh("dpkg --status vegas-family-dkms")
    sh(f"{MEND}{header}; dpkg --configure -a")
    assert installed_for(sh, system.old)
    assert sh("vegasctl --version") == f"vegasctl {VERSION}"
    sh(REMOVE)
    sh(f"{FILES} | diff /var/log/before -")


def test_make_dkms_install(system):
    sh = system.chroot()
    command.run("make", "dkms-source", f"DKMS_SOURCE={system.root}/source", cwd=ROOT)
    shutil.copy(ROOT / "scripts/packaging/dkms-setup",
                system.root / "source/scripts/packaging")
    make = f"make -C /source KDIR=/lib/modules/{system.old.release}/build "
    sh(f"{FILES} >/var/log/before; {BREAK}/source/core/vegas_compat.h")
    said = sh(make + "dkms-install", fails=True)
    assert "#error a change upstream" in said and "are not installed" in said
    sh(f"{MEND}/source/core/vegas_compat.h; {make}dkms-install")
    sh(f"{BREAK}/source/core/vegas_compat.h")
    assert "installed modules were kept" in sh(make + "dkms-install", fails=True)
    assert installed_for(sh, system.old)
    sh(f"{make}dkms-remove; {FILES} | diff /var/log/before -")


@pytest.fixture
def ccache_filled(debs, tmp_path_factory):
    rehearsal = System(tmp_path_factory.mktemp("rehearsal"), debs)
    sh = rehearsal.chroot()
    sh(f"{INSTALL}; dpkg -i /upgrade/*.deb")
    assert installed_for(sh, rehearsal.new)
    shutil.rmtree(rehearsal.root)


def test_install_use_upgrade_reboot_and_remove_in_a_guest(ccache_filled, system):
    system.make_disk()
    old, new = system.old.release, system.new.release
    with system.booted(system.old) as sh:
        said = sh(f"mv /lib/modules/{old}/build /; {INSTALL}; mv /build /lib/modules/{old}")
        assert "NOT built" in said and f"apt-get install linux-headers-{old}" in said
        # What installing that package runs
        sh(f"run-parts --exit-on-error --arg={old} /etc/kernel/header_postinst.d")
        assert sh(DEFAULT) == "cubic" and "vegas" not in sh("lsmod")

        sh("sysctl -w net.ipv4.tcp_congestion_control=gallop_vegas")
        assert "tcp_gallop_vegas" in sh("lsmod")
        sh("sysctl -w net.ipv4.tcp_congestion_control=cubic; "
           "vegasctl use gallop_vegas:gamma=2 --persist")

        sh("dpkg -i /upgrade/linux-image-*.deb")
        assert f"apt-get install linux-headers-{new}" in sh("vegasctl doctor", fails=True)
        sh("dpkg -i /upgrade/linux-headers-*.deb")
        assert installed_for(sh, system.new)

    with system.booted(system.new) as sh:
        assert json.loads(sh("vegasctl status --json"))["default"] == "gallop_vegas"
        assert sh("cat /sys/module/tcp_gallop_vegas/parameters/gamma") == "2"
        assert "NO" not in sh("vegasctl doctor")
        table = sh("unshare --net sh -ec 'ip link set lo up; iperf3 --server --one-off --daemon; "
                   "sleep 5; vegasctl compare 127.0.0.1 gallop_vegas --time 1'")
        assert "b/s" in table.splitlines()[-1]

        sh("echo integrity >/sys/kernel/security/lockdown")
        for attempt in ("vegasctl use quick_vegas", "vegasctl doctor"):
            assert "mokutil --import /var/lib/dkms/mok.pub" in sh(attempt, fails=True)
        assert sh("modinfo --field=signer tcp_quick_vegas") in sh(
            "openssl x509 -inform der -in /var/lib/dkms/mok.pub -noout -subject")

        sh(REMOVE)
        assert sh(DEFAULT) == "cubic" and "vegas" not in sh("lsmod")
        ours = "|".join(("vegas-family", "vegasctl", *algorithms.OURS,
                         *module_source.module_names()))
        assert sh(f"find /etc /run /usr /var | grep -E '{ours}' || :; "
                  f"grep -E '{ours}' /lib/modules/*/modules.dep || :") == ""


def test_the_bpf_package_needs_no_compiler(debs):
    plan = command.run("apt-get", "--simulate", "-oDir::State::status=/dev/null", "install",
                       *debs.glob("*-bpf_*.deb"), *debs.glob("*-tools_*.deb"))
    installed = re.findall(r"^Inst (\S+)", plan, re.M)
    assert "bpftool" in installed and not [
        name for name in installed if re.fullmatch(r"(gcc|clang)(-\d+)?|dkms|linux-head.*", name)]


def test_bpf_persists_across_kernels_and_removal_leaves_nothing(system):
    system.make_disk()
    with system.booted(system.old) as sh:
        sh("echo integrity >/sys/kernel/security/lockdown")
        sh("dpkg -i /debs/*-bpf_*.deb /debs/*-tools_*.deb")
        assert sh(DEFAULT) == "cubic"
        sh("vegasctl use modern_vegas slack=200 --bpf --persist")
        assert "NO" not in (said := sh("vegasctl doctor")) and "yes  The BPF objects" in said
        # The next kernel's own modules, without its headers
        sh("dpkg --unpack /upgrade/linux-image-*.deb; depmod " + system.new.release)

    with system.booted(system.new) as sh:
        state = json.loads(sh("vegasctl status --json"))
        assert state["default"] == "modern_vegas" and not state["modules"]
        assert state["bpf"][0]["parameters"]["slack"] == "200"
        # A second copy would take the new parameters, and leave the default on the first.
        copies = sh("bpftool struct_ops list")
        assert sh("systemctl restart systemd-sysctl; bpftool struct_ops list") == copies
        sh("bpftool struct_ops register /usr/lib/vegas-family/bpf/tcp_new_vegas.bpf.o")
        sh("dpkg --remove vegas-family-bpf")
        assert sh(DEFAULT) == "cubic"
        assert "vegas" not in sh("sysctl net.ipv4.tcp_available_congestion_control")
        sh("dpkg --remove vegas-family-tools")
        assert sh("find /etc /run /usr /var | grep -E 'vegas-family|vegasctl|sysctl.service.d$' "
                  "|| :") == ""


# Prints the algorithm of nginx's end of a new connection.
ACCEPTED = "exec 3<>/dev/tcp/127.0.0.1/80; sleep 1; ss -Htin sport = :80 | tail -n 1"
ATTACHED = "bpftool cgroup tree | grep -c vegas_trial || :"


def test_a_trial_of_a_unit_outlasts_its_restart_but_no_reboot_or_removal(system):
    system.make_disk()
    start = "vegasctl trial start modern_vegas --share 100% --unit "
    with system.booted(system.old) as sh:
        sh("dpkg -i /debs/*-bpf_*.deb /debs/*-tools_*.deb")
        assert "knows no unit 'nginz'" in sh(start + "nginz", fails=True)
        assert "nginx.service is not running" in sh(start + "nginx", fails=True)
        # From a session that systemd then clears out
        sh(f"systemctl start nginx; systemd-run --scope --unit=login {start} nginx.service; "
           "systemctl stop login.scope || :")
        assert "modern_vegas" in sh(ACCEPTED) and sh(DEFAULT) == "cubic"
        sh("systemctl restart nginx; sleep 3")
        assert "modern_vegas" in sh(ACCEPTED)
        assert json.loads(sh("vegasctl trial report --json"))["groups"]["trial"]["connections"] == 2

    with system.booted(system.old) as sh:
        last = json.loads(sh("vegasctl trial report --json"))
        assert not last["running"] and last["groups"]["trial"]["connections"] == 2
        sh("systemctl start nginx")
        assert "cubic" in sh(ACCEPTED) and sh(ATTACHED) == "0"
        sh(start + "nginx")
        assert sh(ATTACHED) == "1"
        assert "Stopped the trial" in sh("dpkg --remove vegas-family-bpf")
        assert "cubic" in sh(ACCEPTED) and sh(ATTACHED) == "0"
        assert "It ended because it was stopped" in sh("vegasctl trial report")
        sh("dpkg --purge vegas-family-tools")
        assert sh("find /etc /run /usr /var | grep -E 'vegas-family|vegasctl' || :") == ""

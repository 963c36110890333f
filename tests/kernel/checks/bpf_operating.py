# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl with the BPF form."""
import json
import os
import pathlib
import shutil
import socket
import statistics
import subprocess
import time
from contextlib import contextmanager

from vegastools.common import bpf, command, loading
from vegastools.ctl import records, system

from ..harness import Path, Stream, algorithm_of, choose, loaded, wait_until
from ..operators import beside_a_server, tidily, vegasctl
from .defaults import problems

NAME = "quick_vegas"
EXIT = bytes([0x95]) + bytes(7)
CLEAR_R0 = bytes([0xb7]) + bytes(7)


def copies():
    return json.loads(command.run("bpftool", "--json", "struct_ops", "list"))


@contextmanager
def spoilt(name):
    """Each of its programs runs off its end."""
    path = bpf.file_of(name)
    sound = path.read_bytes()
    path.write_bytes(sound.replace(EXIT, CLEAR_R0))
    yield
    path.write_bytes(sound)


@contextmanager
def with_systemd():
    records.DROP_IN.parent.parent.mkdir(parents=True)
    yield
    # These fail unless they are empty.
    records.DROP_IN.parent.parent.rmdir()
    records.DROP_IN.parent.parent.parent.rmdir()


def check_loading_again_upgrades_and_breaks_no_connection():
    with tidily(), Path() as path:
        assert "as BPF" in vegasctl("use", "--bpf", NAME, "alpha=5", "beta=7")
        (old,) = (each["id"] for each in copies() if each["name"] == NAME)
        with Stream(path, NAME) as stream:
            stream.flood()
            with spoilt(NAME):
                said = vegasctl("use", NAME, "--bpf", status=2)
            assert "verifier refused" in said and "processed" in said and "New conn" not in said
            assert bpf.is_loaded(NAME) and system.default() == NAME
            vegasctl("use", NAME, "--bpf", "gamma=2")
            assert len([each for each in copies() if each["name"] == NAME]) == 2
            time.sleep(2)
            windows = [time.sleep(0.05) or stream.info.cwnd for _ in range(20)]
            with path.sender.ns.entered():
                state, text = json.loads(vegasctl("status", "--json")), vegasctl("status")
        stream.sock.close()
        assert state["bpf"] == [{"name": NAME, "parameters": {
            "alpha": "5", "beta": "7", "estimator": "robust", "gamma": "2"}}], state
        (flow,) = state["flows"]
        # 21 packets fill the path, and 5 to 7 queue. Quick Vegas never rests, and steps past that.
        assert 25 <= statistics.median(windows) <= 30, windows
        assert flow["form"] == "bpf" and min(windows) - 2 <= flow["window"] <= max(windows) + 2
        assert 0.06 <= flow["min_rtt"] < 0.065 and "~6" in text and "Loaded as BPF" in text, text
        path.close()
        wait_until(lambda: old not in [each["id"] for each in copies()], "the old copy to go",
                   patience=90, step=5)
        assert "Unloaded" in vegasctl("revert")


def check_the_two_forms_do_not_displace_each_other():
    with tidily():
        with loaded(NAME), socket.socket() as sock:
            choose(sock, NAME)
            said = vegasctl("use", NAME, "--bpf", status=2)
            assert f"rmmod tcp_{NAME}" in said and "is in use" in said, said
            assert system.default() == "cubic" and algorithm_of(sock) == NAME
        assert "has no BPF form" in vegasctl("use", "rovegas", "--bpf", status=2)
        assert "must not exceed beta" in vegasctl("use", f"{NAME}:alpha=5", "--bpf", status=2)
        assert not bpf.is_loaded(NAME)
        with bpf.present(NAME):
            assert "loaded already" in vegasctl("use", NAME, "estimator=paper")
            assert bpf.read_parameters(NAME)["estimator"] == "paper"
            assert "Nothing to revert" in vegasctl("revert", "--family")
            vegasctl("revert", "--bpf")
            assert bpf.read_parameters(NAME)["estimator"] == "robust"


def check_a_persistent_bpf_choice_is_loaded_at_boot():
    use = ("use", "smooth_start:grain=5", "--bpf", "--persist")
    with tidily():
        assert "needs systemd" in vegasctl(*use, status=2)
        with with_systemd():
            os.chown("/project/scripts", 1000, 0)
            assert "others than root can change" in vegasctl(*use, status=2)
            os.chown("/project/scripts", 0, 0)
            vegasctl(*use)
            system.DEFAULT.write_text("cubic")
            bpf.unregister("smooth_start")
            shutil.rmtree(records.RUN)
            assert "BPF form is not loaded" in problems()
            command.run(*records.DROP_IN.read_text().partition("ExecStartPre=-")[2].split())
            command.run("sysctl", "-p", records.PERSISTENT)
            assert (system.default(), system.form("smooth_start")) == ("smooth_start", "bpf")
            assert loading.read_parameters("smooth_start")["grain"] == "5" and not problems()
            # As when systemd-sysctl restarts. A second copy would leave the default on the first.
            before = {each["id"] for each in copies()}
            vegasctl("boot")
            assert {each["id"] for each in copies()} <= before
            command.run("/project/scripts/packaging/forget-choice", "--bpf")
            assert not records.PERSISTENT.exists()


def check_a_host_that_cannot_take_bpf_is_told_why():
    with tidily():
        done = subprocess.run(["unshare", "--user", "--map-root-user", "/project/scripts/vegasctl",
                               "use", NAME, "--bpf"], capture_output=True, text=True)
        assert "BPF is forbidden" in done.stderr and "vegas-family-dkms" in done.stderr, done
        command.run("mount", "-t", "tmpfs", "none", "/sys/kernel/btf")
        said = vegasctl("use", NAME, "--bpf", status=2)
        command.run("umount", "/sys/kernel/btf")
        assert "has no BTF" in said and "vegas-family-dkms" in said, said


def check_compare_takes_bpf_when_asked_or_when_the_module_will_not_load():
    with tidily(), beside_a_server(rate="2mbit", rtt="20ms") as host:
        assert f"{NAME} (BPF)" in vegasctl("compare", host, NAME, "--time", "1", "--bpf")
        pathlib.Path("/etc/modprobe.d/test.conf").write_text(f"install tcp_{NAME} /bin/true\n")
        said = vegasctl("compare", host, f"{NAME}:gamma=2", "new_vegas", "--time", "1", "--json")
    assert [run["repeats"][0]["form"] for run in json.loads(said.splitlines()[-1])["runs"]] == [
        "bpf", "module"]

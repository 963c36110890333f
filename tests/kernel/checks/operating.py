# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl status, compare and doctor, and the messages of 'make load' and 'make unload'."""
import json
import os
import pathlib
import signal
import subprocess
import time

from vegastools.common import command, loading
from vegastools.ctl import system
from vegastools.run.processes import Processes

from ..harness import ALL, Path, Stream, choose, each, loaded, only_on
from ..operators import beside_a_server, tidily, vegasctl

PROGRAM = "/project/scripts/vegasctl"


@each("ipv4", "ipv6")
def check_status_agrees_with_the_tracepoint(family):
    with loaded("quick_vegas") as rounds, Path(hosts={"ipv6": family == "ipv6"}) as path:
        with Stream(path, "quick_vegas") as stream, Stream(path, "reno") as other:
            other.send(100)
            stream.flood()
            time.sleep(3)
            with path.sender.ns.entered():
                earlier = len(rounds())
                state = json.loads(vegasctl("status", "--json"))
                meanwhile, text = rounds()[earlier - 1:], vegasctl("status")
            time.sleep(0.3)
            later = rounds()[earlier:]
    (flow,), by_name = state["flows"], {each["name"]: each for each in state["modules"]}
    assert (state["format"], state["default"], state["other_flows"]) == (1, "cubic", {"reno": 1})
    assert by_name["tcp_quick_vegas"]["parameters"]["beta"] == "4"
    assert flow["local"] == {"ipv4": "10.0.0.1", "ipv6": "[fd00::1]"}[family] + f":{stream.port}"
    # It shows one of the rounds that ended as it ran, with the window that followed. A round is
    # traced with the window from before its decision, so the next round has that one.
    assert any(abs(flow["window"] - then["cwnd"]) <= 1
               and round(flow["base_rtt"] * 1e6) == last["base_rtt_us"]
               and last["delta"] > 1 and abs(flow["delta"] - last["delta"]) < 1
               for last, then in zip(meanwhile, later)), (flow, meanwhile, later)
    # The path carries 4 Mb/s, and has lost nothing.
    assert 3e6 < flow["rate"] < 4e6 and 1e6 < flow["bytes"] < 1.6e6 and flow["resent"] == 0, flow
    assert flow["local"] in text and "Other flows: 1 reno" in text


def check_status_watches_until_interrupted():
    watch = subprocess.Popen([PROGRAM, "status", "--json", "--watch", "2"], stdout=subprocess.PIPE)
    first = json.loads(watch.stdout.readline())
    with loaded("new_vegas"):
        second = json.loads(watch.stdout.readline())
    watch.send_signal(signal.SIGTERM)
    assert watch.wait() == 130 and 2 <= second["time"] - first["time"] < 4
    assert "new_vegas" in set(second["available"]) - set(first["available"])


def check_compare_between_namespaces():
    """2 Mb/s and 20 ms, with a buffer that CUBIC can fill and the others should not."""
    with tidily(), beside_a_server(rate="2mbit", rtt="20ms") as host:
        assert "is 'iperf3 --server' running" in vegasctl("compare", host, "--port", "9", status=2)
        said = vegasctl("compare", host, "--time", "2", "--json")
        assert not system.loaded()
    runs = {run["algorithm"]: run for run in json.loads(said.splitlines()[-1])["runs"]}
    assert list(runs) == ["cubic", *(name for name in ALL if name != "rovegas")]
    assert all(1e6 < run["goodput"] < 2e6 and run["rtt_min"] > 0.02 for run in runs.values()), runs
    assert runs["gallop_vegas"]["rtt_p95"] < runs["cubic"]["rtt_p95"], runs


def check_compare_sets_two_settings_side_by_side_and_leaves_no_trace():
    with loaded("quick_vegas"), beside_a_server(rate="2mbit", rtt="20ms") as host:
        before = system.available(), loading.read_parameters("quick_vegas")
        said = vegasctl("compare", host, "quick_vegas:alpha=20,beta=22", "--time", "3", "--json",
                        "quick_vegas:alpha=9", "quick_vegas", "rovegas", status=1)
        assert (system.available(), loading.read_parameters("quick_vegas")) == before
    long, refused, short, _ = json.loads(said.splitlines()[-1])["runs"]
    # A packet takes 6 ms, and the two keep 21 and 3 queued.
    assert long["rtt_median"] - short["rtt_median"] > 0.06, (long, short)
    assert "must not exceed beta" in refused["error"] and long["parameters"]["alpha"] == "20"


def paces(*argv):
    """Whether a socket is seen waiting on its pacing timer while this command runs."""
    sender, seen = subprocess.Popen(argv, stdout=subprocess.DEVNULL), False
    while sender.poll() is None:
        seen = seen or "tcp_pace_kick" in pathlib.Path("/proc/timer_list").read_text()
        time.sleep(0.023)
    assert sender.returncode == 0
    return seen


def check_compare_does_not_inherit_the_defaults_pacing():
    """iperf3's own client, which does, is the control."""
    command.run("modprobe", "tcp_bbr")
    with tidily(), beside_a_server(rate="2mbit", rtt="100ms") as host:
        system.DEFAULT.write_text("bbr")
        assert not paces(PROGRAM, "compare", host, "reno", "--time", "1")
        time.sleep(1)
        assert paces("iperf3", "-c", host, "-C", "reno", "-t", "1")


@only_on(lambda version: version < (6, 1))
def check_an_old_kernel_refuses_a_trial():
    with tidily():
        assert "is too old" in vegasctl("trial", "start", "modern_vegas", status=2)
        assert not system.loaded() and not pathlib.Path("/run/vegasctl-trial").exists()


def check_doctor_finds_each_fault():
    with tidily():
        before = system.loaded()
        assert "NO" not in vegasctl("doctor") and system.loaded() == before
        pathlib.Path("/etc/modprobe.d/test.conf").write_text(
            "options tcp_gallop_vegas alpha=5\ninstall tcp_quick_vegas /bin/true\n")
        said = vegasctl("doctor", status=1)
        assert "refused a parameter" in said and "A rule in /etc/modprobe.d/ bars it" in said
        assert "refused a parameter" in vegasctl("use", "gallop_vegas", status=2)


def check_doctor_compares_what_is_loaded_with_what_is_installed():
    installed = pathlib.Path("/lib/modules", os.uname().release, "extra/tcp_new_vegas.ko")
    content, aside = installed.read_bytes(), pathlib.Path("/tmp/tcp_new_vegas.ko")
    at = content.index(b"srcversion=") + len("srcversion=")
    aside.write_bytes(content[:at] + b"X" + content[at + 1:])
    command.run("insmod", aside)
    installed.with_name("tcp_quick_vegas.ko").rename("/tmp/away")
    said = vegasctl("doctor", status=1)
    pathlib.Path("/tmp/away").rename(installed.with_name("tcp_quick_vegas.ko"))
    loading.unload("new_vegas")
    assert "The loaded tcp_new_vegas is not the installed one" in said, said
    assert "which is running: tcp_quick_vegas." in said and "No kernel headers" in said, said


def check_unloading_names_each_holder():
    with loaded("gallop_vegas"), loading.present("sch_aqt"), Path("loopback") as path:
        path.sender.ns.run("tc", "qdisc", "add", "dev", "lo", "root", "aqt")
        listener = path.listener()
        choose(listener, "gallop_vegas")
        path.sender.ns.sysctl({"ipv4/tcp_congestion_control": "gallop_vegas"})
        with Processes("sleep", path.case.hosts) as resident:
            resident.spawn(path.sender, "sleep", 1000)
            done = subprocess.run(["/project/scripts/build/modules", "unload", "tcp_gallop_vegas",
                                   "sch_aqt"], capture_output=True, text=True)
        path.sender.ns.sysctl({"ipv4/tcp_congestion_control": "cubic"})
        port = listener.getsockname()[1]
    assert done.returncode == 1 and "tcp_congestion_control in the namespace" in done.stderr, done
    assert f":{port} " in done.stderr and f"pid={os.getpid()}," in done.stderr, done
    assert "the qdisc on lo" in done.stderr, done

# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl, and the messages of 'make load' and 'make unload'."""
import io
import json
import os
import pathlib
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout

from vegastools.common import command, loading
from vegastools.ctl import choice, cli, system
from vegastools.run.processes import Processes

from ..harness import ALL, Path, Stream, choose, each, loaded

PROGRAM = "/project/scripts/vegasctl"


def vegasctl(*argv, status=0):
    """In this process, which spares the emulator Python's start."""
    said = io.StringIO()
    with redirect_stdout(said), redirect_stderr(said):
        assert cli.main(list(argv)) == status, said.getvalue()
    return said.getvalue()


@contextmanager
def tidily():
    """What is loaded in here is unloaded, and what is configured is removed."""
    folders = [pathlib.Path("/etc", name) for name in ("sysctl.d", "modprobe.d")]
    for folder in (*folders, choice.RUN.parent):
        folder.mkdir(exist_ok=True)
    yield
    assert system.default() == "cubic" and not list(choice.RUN.glob("*"))
    for folder in folders:
        shutil.rmtree(folder)
    for name in ALL:
        if loading.folder(name).exists():
            loading.unload(name)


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
    (flow,), by_name = state["flows"], {each["name"]: each for each in state["modules"]}
    assert (state["format"], state["default"], state["other_flows"]) == (1, "cubic", {"reno": 1})
    assert by_name["tcp_quick_vegas"]["parameters"]["beta"] == "4"
    assert flow["local"] == {"ipv4": "10.0.0.1", "ipv6": "[fd00::1]"}[family] + f":{stream.port}"
    last = min(meanwhile, key=lambda row: abs(row["rtt_us"] - flow["rtt"] * 1e6))
    assert abs(flow["window"] - last["cwnd"]) <= 1, (flow, last)
    assert round(flow["base_rtt"] * 1e6) == last["base_rtt_us"]
    assert last["delta"] > 1 and abs(flow["delta"] - last["delta"]) < 1, (flow, last)
    assert flow["local"] in text and "Other flows: 1 reno" in text


def check_status_watches_until_interrupted():
    watch = subprocess.Popen([PROGRAM, "status", "--json", "--watch", "2"], stdout=subprocess.PIPE)
    first = json.loads(watch.stdout.readline())
    with loaded("new_vegas"):
        second = json.loads(watch.stdout.readline())
    watch.send_signal(signal.SIGTERM)
    assert watch.wait() == 130 and 2 <= second["time"] - first["time"] < 4
    assert "new_vegas" in set(second["available"]) - set(first["available"])


def check_revert_undoes_a_run_of_choices():
    with tidily():
        assert "Nothing to revert" in vegasctl("revert")
        system.DEFAULT.write_text("reno")
        vegasctl("use", "gallop_vegas")
        assert system.default() == "gallop_vegas" and not choice.PERSISTENT.exists()
        choice.PERSISTENT.with_name("zzz.conf").write_text(f"{system.SETTING}=bbr\n")
        assert "zzz.conf chooses another" in vegasctl("use", "quick_vegas", "--persist")
        assert "next boot chooses quick_vegas" in vegasctl("use", "new_vegas")
        vegasctl("revert")
        assert system.default() == "reno" and not choice.PERSISTENT.exists()
        # What someone else sets between two choices is what the second one found.
        vegasctl("use", "gallop_vegas")
        system.DEFAULT.write_text("cubic")
        vegasctl("use", "new_vegas")
        vegasctl("revert")


def check_each_namespace_reverts_alone():
    with tidily(), Path("loopback") as path:
        vegasctl("use", "reno", "--persist")
        with path.sender.ns.entered():
            assert "another network namespace" in vegasctl("use", "reno", "--persist", status=2)
            vegasctl("use", "gallop_vegas")
            assert "allowed_congestion_control" in vegasctl("use", "westwood", status=2)
            vegasctl("revert")
            assert system.default() == "cubic"
        assert system.default() == "reno" and choice.PERSISTENT.exists()
        vegasctl("revert")


def check_a_choice_that_fails_changes_nothing():
    with tidily():
        assert "did you mean 'gallop_vegas'" in vegasctl("use", "galop_vegas", status=2)
        assert "no algorithm" in vegasctl("use", "reno\nvm.swappiness=1", status=2)
        os.seteuid(65534)
        try:
            assert "only root" in vegasctl("use", "reno", status=2)
        finally:
            os.seteuid(0)
        vegasctl("use", "cubic", "--persist")
        next(choice.RUN.iterdir()).unlink()
        choice.PERSISTENT.write_text(choice.PERSISTENT.read_text().replace('"cubic"', '"gone"'))
        assert f"remove {choice.PERSISTENT}." in vegasctl("revert", status=2)
        choice.PERSISTENT.write_text("mine\n")
        assert "move it away" in vegasctl("use", "reno", "--persist", status=2)
        assert choice.PERSISTENT.read_text() == "mine\n"
        command.run("mount", "-t", "tmpfs", "-o", "ro", "none", choice.PERSISTENT.parent)
        assert "still cubic" in vegasctl("use", "reno", "--persist", status=2)
        command.run("umount", choice.PERSISTENT.parent)


def check_compare_between_namespaces():
    """2 Mb/s and 20 ms, with a buffer that CUBIC can fill and the others should not."""
    with tidily(), Path(rate="2mbit", rtt="20ms") as path, path.sender.ns.entered():
        host = path.receiver.address
        # Over the shaped path, which otherwise takes only the lab's own ports
        command.run("ip", "rule", "add", "dport", "5201", "table", "1")
        assert "is 'iperf3 --server' running" in vegasctl("compare", host, status=2)
        with Processes("iperf3", path.case.hosts) as server:
            server.spawn(path.receiver, "iperf3", "-s", "-B", host, "--forceflush")
            server.await_output("listening")
            said = vegasctl("compare", host, "--time", "2", "--json")
    runs = {run["algorithm"]: run for run in json.loads(said.splitlines()[-1])["runs"]}
    assert list(runs) == ["cubic", *ALL]
    assert all(1e6 < run["goodput"] < 2e6 and run["rtt_min"] > 0.02 for run in runs.values()), runs
    assert runs["gallop_vegas"]["rtt_p95"] < runs["cubic"]["rtt_p95"], runs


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
            done = subprocess.run(["/project/scripts/modules", "unload", "tcp_gallop_vegas",
                                   "sch_aqt"], capture_output=True, text=True)
        path.sender.ns.sysctl({"ipv4/tcp_congestion_control": "cubic"})
        port = listener.getsockname()[1]
    assert done.returncode == 1 and "tcp_congestion_control in the namespace" in done.stderr, done
    assert f":{port} " in done.stderr and f"pid={os.getpid()}," in done.stderr, done
    assert "the qdisc on lo" in done.stderr, done

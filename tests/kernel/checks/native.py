# SPDX-License-Identifier: GPL-2.0-only
"""vegaslab --native, with the guest standing in for a lab machine."""
import json
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from vegastools.common import command, loading
from vegastools.run import tracing

from ..harness import each, loaded, wait_until

COMPARE = ["/project/scripts/vegaslab", "compare", "gallop_vegas", "--rate", "2mbit",
           "--estimator", "paper", "--native", "--no-page"]


def running():
    return [name for name in command.run("ps", "-o", "comm").split()
            if name in ("iperf3", "vegas-replay")]


def host_state():
    return (command.run("ip", "-oneline", "address"), command.run("ip", "rule"),
            command.run("tc", "qdisc"), command.run("nft", "list", "ruleset"),
            command.run("sh", "-c", "cd /proc/sys/net/ipv4; grep . ip_forward tcp_?mem tcp_con*"),
            list((tracing.TRACEFS / "instances").iterdir()), running(),
            loading.folder("gallop_vegas").exists() and loading.read_parameters("gallop_vegas"))


def check_a_run_measures_and_leaves_the_host_alone():
    with loaded("gallop_vegas"), tempfile.TemporaryDirectory() as out:
        before = host_state()
        command.run(*COMPARE, "--duration", "5s", "--out", out)
        assert host_state() == before
        case = json.loads(Path(out, "results.json").read_text())["scenarios"][0]["cases"][0]
    assert case["parameters"]["gallop_vegas"]["estimator"] == "paper"
    assert 0.85 < case["metrics"]["utilisation"] <= 1


def check_a_recording_is_replayed():
    before = host_state()
    with tempfile.TemporaryDirectory() as out:
        Path(out, "link").write_text("6\n")
        command.run(*COMPARE[:2], "cubic", "--native", "--no-page", "--replay", f"{out}/link",
                    "--rtt", "20ms", "--buffer", "20", "--queue", "codel", "--duration", "3s",
                    "--out", f"{out}/results")
        results = json.loads(Path(out, "results/results.json").read_text())
    # A packet in every 6 ms
    assert 0.85 < results["scenarios"][0]["cases"][0]["metrics"]["goodput"] / (8 * 1448 / 0.006) < 1
    assert host_state() == before


@each("SIGINT", "SIGTERM")
def check_an_interrupted_run_cleans_up(name):
    before = host_state()
    with tempfile.TemporaryDirectory() as out:
        lab = subprocess.Popen([*COMPARE, "--out", out], stderr=subprocess.PIPE, text=True)
        wait_until(lambda: len(running()) == 2, "iperf3", step=0.2)
        time.sleep(1)
        lab.send_signal(getattr(signal, name))
        said = lab.communicate()[1]
        assert "to resume" in said and lab.returncode == 130, said
    assert host_state() == before


def check_a_failed_run_cleans_up():
    before = host_state()
    with tempfile.TemporaryDirectory() as out:
        Path(out, "nft").write_text("#!/bin/sh\necho no tables today >&2; exit 1\n")
        Path(out, "nft").chmod(0o755)
        lab = subprocess.run([*COMPARE, "--loss", "1%", "--out", f"{out}/results"], text=True,
                             capture_output=True, env={"PATH": f"{out}:/sbin:/bin"})
    assert "no tables today" in lab.stderr and lab.returncode == 1, lab
    assert host_state() == before

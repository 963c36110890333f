# SPDX-License-Identifier: GPL-2.0-only
"""vegaslab from end to end, in real guests."""
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pytest
import tomli_w

from under_test import OWN, SECOND, own_kernel
from vegastools import ROOT, LabError
from vegastools.common import command, module_source
from vegastools.machine import initramfs
from vegastools.results import metrics
from vegastools.results.store import Store
from vegastools.scenario import catalogue

# Each variant turns on one feature, on a chain of two links. Its effect is plain arithmetic.
FEATURES = """
format = 2
duration = "12s"
estimator = "paper"
[[link]]
rate = "1mbit"
delay = "10ms"
buffer = 30
loss = "$loss"
queue = "$queue"
[[link]]
rate = "2mbit"
delay = "5ms"
reverse.rate = "500kbit"
[[flow]]
name = "there"
algorithm = "$algorithm"
rtt = "50ms"
stop = "10s"
[[flow]]
name = "back"
algorithm = "reno"
from = 3
to = 2
start = "10.5s"
size = "50kB"
[[traffic]]
rate = "500kbit"
on = "20ms"
off = "$off"
start = "$cross"
[[change]]
at = "6s"
rate = "$rate"
[sweep]
feature = [
""" + "".join("{ " + ", ".join(f'{key} = "{value}"' for key, value in (dict(
    name=name, algorithm="quick_vegas", loss="0%", queue="fifo", off="0s", cross="11.9s",
    rate="1mbit") | own).items()) + " },\n" for name, own in {
        "change": dict(rate="500kbit"), "constant": dict(cross="0s"),
        "on-off": dict(cross="0s", off="20ms", algorithm="reno"), "loss": dict(loss="4%"),
        "codel": dict(queue="codel", algorithm="reno")}.items()) + "]"


@pytest.fixture(scope="module")
def features(vegaslab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("features")
    (folder / "features.toml").write_text(FEATURES)
    vegaslab("run", "features.toml", "--out", "out", "--pcap", cwd=folder)
    return {job.point["feature"]: record
            for job, record in Store(folder / "out").load("features").cases}


@pytest.mark.parametrize("feature, flow, metric, start, end, least, most", [
    # 1 Mb/s carries 956 kb/s of payload.
    ("change", "there", "goodput", 2, 6, 940e3, 965e3),
    ("change", "there", "goodput", 7, 10, 465e3, 490e3),
    # The flow's own 50 ms, and a packet's 12.1 and 6.1 ms on the links, and its ACK's 1.1
    ("change", "there", "base_rtt", 0, 6, 0.069, 0.071),
    # 35 packets at 500 kb/s take 0.84 s.
    ("change", "back", "transfer_time", 0, 12, 0.83, 0.9),
    ("constant", "there", "utilisation", 2, 10, 0.47, 0.53),
    ("on-off", "there", "utilisation", 2, 10, 0.68, 0.83),
    ("loss", "there", "delivered", 0, 10, 0.935, 0.98),
    # Reno would fill the buffer's 360 ms.
    ("codel", "there", "delay_p95", 5, 10, 0, 0.12),
])
def test_a_feature_has_its_effect(features, feature, flow, metric, start, end, least, most):
    view = metrics.View(features[feature], [flow], start, end)
    assert least <= metrics.measure(metric, view) <= most


def test_the_lab_runs_the_bpf_form(vegaslab, source, tmp_path):
    """Such a guest is given none of our modules. A packet takes 6 ms, and at least alpha queue."""
    (tmp_path / "mine.toml").write_text(source.replace('"2s"', '"6s"').replace(
        '"gallop_vegas", "reno"', '"quick_vegas:alpha=10,beta=12"'))
    vegaslab("run", "mine.toml", "--out", "out", "--no-page", "--bpf", cwd=tmp_path)
    results = Store(tmp_path / "out").load("mine")
    (_, record), = results.cases
    assert results.summary["cases"][0]["as_bpf"] == ["quick_vegas"]
    assert metrics.measure("delay_mean", metrics.View(record, None, 3, 6)) >= 10 * 0.006
    assert "other settings" in vegaslab("run", "mine.toml", "--out", "out", cwd=tmp_path,
                                        status=2).stderr


def test_the_guest_gets_only_the_python_that_it_needs(tmp_path):
    """cpio lists only the first layer, which has the programs."""
    initramfs.build(own_kernel(), tmp_path / "image", with_ours=False)
    names = command.run("cpio", "--list", "--file", tmp_path / "image")
    assert "/json/" in names and "dist-packages" not in names and "/config-3" not in names


def test_a_guests_layers_are_packed_once(tmp_path, capsys):
    for name in ("first", "second"):
        capsys.readouterr()
        initramfs.build(own_kernel(), tmp_path / name, with_ours=False)
    assert not capsys.readouterr().err
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


def test_a_run_leaves_its_files(features):
    folder = features["loss"].folder
    assert "10.0.0.1.10000 > " in command.run("tcpdump", "-nc", "9", "-r", folder / "flow1.pcap")
    results = json.loads((folder.parents[2] / "results.json").read_text())
    case = results["scenarios"][0]["cases"][0]
    assert (results["format"], case["seed"], case["kernel"]) == (1, 1, own_kernel().release)
    assert case["commit"] and case["parameters"]["quick_vegas"]["beta"] == "4"
    assert "data:image/png" in (folder.parents[2] / "index.html").read_text()


@pytest.mark.parametrize("kernel, ipv6", [(OWN, "false"),
                                          pytest.param(SECOND, "true", marks=pytest.mark.slow)])
def test_slow_start_ends_at_the_initial_ssthresh(vegaslab, source, tmp_path, kernel, ipv6):
    (tmp_path / "mine.toml").write_text(
        'conditions = "paper"\nsample_every = "10ms"\n'
        f'hosts = {{ initial_ssthresh = 8, ipv6 = {ipv6}, packet = "1514B" }}\n'
        + source.replace('"gallop_vegas", ', "").replace('"40ms"', '"400ms"').replace("0.7", "0"))
    vegaslab("run", "mine.toml", "--out", "out", "--no-page", "--kernel", kernel, cwd=tmp_path)
    (_, record), = Store(tmp_path / "out").load("mine").cases
    # Four whole rounds take the window from 2 to 4, 8, 9 and 10. Doubling would give 32.
    assert metrics.measure("window_peak", metrics.View(record)) == pytest.approx(10, abs=1)
    assert len(record.connections[0].samples.time) == pytest.approx(200, rel=0.1)


def test_an_interrupted_run_resumes(vegaslab, source, tmp_path):
    (tmp_path / "mine.toml").write_text(source.replace('"2s"', '"8s"').replace("0.7", "1.5"))
    arguments = ("run", "mine.toml", "--out", "out", "--jobs", "1", "--no-page")
    lab = subprocess.Popen([ROOT / "scripts/vegaslab", *arguments], cwd=tmp_path)
    while not (done := list(tmp_path.glob("out/cases/mine/[!.]*/case.json"))):
        assert lab.poll() is None
        time.sleep(0.02)
    children = [pid for task in Path(f"/proc/{lab.pid}/task").iterdir()
                for pid in (task / "children").read_text().split()]
    lab.send_signal(signal.SIGINT)
    assert lab.wait() == 130
    assert children and not any(Path("/proc", pid).exists() for pid in children)
    first = done[0].stat().st_mtime_ns
    # No flow can use 1.5 of a link, so the expectation fails.
    again = vegaslab(*arguments, cwd=tmp_path, status=1)
    assert "Keeping 1 finished case" in again.stderr and "Verdicts: 2 fail" in again.stdout
    assert done[0].stat().st_mtime_ns == first


@pytest.mark.slow
@pytest.mark.alone
def test_parallel_merges_its_workers_results(vegaslab, tmp_path):
    names = ["cubic", "reno", "gallop_vegas", "quick_vegas", "new_vegas"]
    vegaslab("compare", *names, "--rate", "2 Mb/s", "--rtt", "40ms", "--duration", "2s",
             "--buffer", "1000", "--sshlogin", "2/:", "--out", tmp_path / "it's here", "--no-page")
    cases = json.loads((tmp_path / "it's here/results.json").read_text())["scenarios"][0]["cases"]
    assert [case["flows"][0]["algorithm"] for case in cases] == names
    assert all(0.7 < case["metrics"]["utilisation"] <= 1 for case in cases)


def test_a_worker_that_cannot_start_fails_the_run(vegaslab, tmp_path):
    done = vegaslab("compare", "reno", "-S", ":", "--remote-program", "/no/vegaslab", "--out",
                    tmp_path, "--no-page", status=1)
    assert "no worker answered" in done.stderr


def test_a_guest_that_cannot_start_fails_the_run(vegaslab, tmp_path):
    qemu = tmp_path / "qemu-system-x86_64"
    qemu.write_text("#!/bin/sh\necho no such machine\n")
    qemu.chmod(0o755)
    done = vegaslab("compare", "reno", "--out", tmp_path / "out", status=2,
                    env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert "could not start" in done.stderr and "no such machine" in done.stderr


@pytest.mark.parametrize("arguments, words", [
    (("compare", "galop_vegas"), "algorithm: 'galop_vegas' is not known; did you mean 'gallop_"),
    (("compare", "reno", "--rate", "20"), "--rate: the unit of '20' is unclear"),
    (("compare", "reno", "--rtt", '1ms"\nx="'), "--rtt: "),
    (("--rate", "20", "compare", "reno", "--rtt", "1ms", "bbr"), "--rate: the unit"),
    (("run", "demo", "--out", "compare", "galop"), "galop: no such file"),
    (("compare", "reno", "--queue", "fq:target=1ms"), "--queue: fq:target: unknown key"),
    (("compare", "reno", "--module", "gone.c"), "--module: gone.c: No such file"),
    (("compare", "reno", "--module", "."), "--module: .: has no Kbuild or Makefile"),
    (("compare", "reno", "--kernel", "new"), "--kernel: new: is neither a path nor a series"),
    (("compare", "reno", "--kernel", __file__), "is not an x86 kernel's bzImage"),
    (("grade", "modern_vega", "--short"), "did you mean 'modern_vegas'?"),
    (("run", "galop"), "did you mean 'gallop'?"), (("report", "nowhere"), "has no results.json"),
])
def test_a_mistake_stops_it_before_anything_is_made(vegaslab, tmp_path, arguments, words):
    done = vegaslab(*arguments, cwd=tmp_path, status=2)
    assert words in done.stderr and done.stderr.count("\n") == 1 and not any(tmp_path.iterdir())


def test_the_cross_check_holds_what_ns2_measures():
    loaded, = catalogue.find(["ns2-cross-check"])
    for path, job in zip(tomllib.loads(loaded.source)["sweep"]["path"], loaded.jobs, strict=True):
        flow = job.case.flows[0]
        seconds = command.run("ns", Path(__file__).with_name("vegas.tcl"),
                              str(job.case.rate(flow)), str(job.case.rtt(flow)))
        assert path["ns2"] == f"{float(seconds):.2f}s"


@pytest.mark.slow
@pytest.mark.alone
def test_the_targets_and_a_sample_of_the_papers(vegaslab, tmp_path):
    done = vegaslab("run", "demo", "paper-startup", "ns2-cross-check", "gallop-buffer-30",
                    "--out", tmp_path, "--no-page")
    assert done.stdout.endswith("Verdicts: 21 pass\n")


@pytest.mark.slow
def test_the_lab_runs_from_a_path_with_a_space_under_another_python(tmp_path):
    """That Python's own library is no use in a guest, as with pyenv's."""
    tree, home = tmp_path / "my tree", tmp_path / "python"
    module_source.copy_to(tree)
    shutil.copytree(ROOT / "scripts", tree / "scripts", dirs_exist_ok=True)
    stdlib = Path(os.__file__).parent
    shutil.copytree(stdlib, home / "lib" / stdlib.name, symlinks=True)
    (home / "bin").mkdir()
    python = shutil.copy(sys.executable, home / "bin")
    assert command.run(python, "-c", "import os; print(os.__file__)").startswith(str(home))
    compare = (python, tree / "scripts/vegaslab", "compare", "reno", "--rate", "1mbit",
               "--duration", "1s", "--no-page")
    with pytest.raises(LabError, match="needs tomli_w, which .* lacks; run vegaslab by its own"):
        command.run(*compare, cwd=tmp_path)
    shutil.copytree(Path(tomli_w.__file__).parent, home / "lib" / stdlib.name / "tomli_w")
    assert "reno" in command.run(*compare, cwd=tmp_path)

# SPDX-License-Identifier: GPL-2.0-only
"""A user's own modules and kernel, and the kernel's own algorithms, in real guests."""
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from under_test import each_kernel, own_kernel
from vegastools import ROOT, LabError
from vegastools.common import algorithms, command
from vegastools.machine import given_kernel, given_modules, kernels, stock_kernels
from vegastools.machine.roster import Roster
from vegastools.results.store import Store
from vegastools.scenario.loader import Scenario

OWN = Path(__file__).with_name("own")
PATH = ("--rate", "4mbit", "--rtt", "100ms", "--duration", "3s", "--no-page")


def cases_in(folder):
    return {job.point["algorithm"]: (record, case) for each in Store(folder).summarise()
            for (job, record), case in zip(each.cases, each.summary["cases"])}


@pytest.fixture(scope="module")
def ran(vegaslab, tmp_path_factory):
    """A Kbuild folder, and one file that is a law on our core."""
    home = tmp_path_factory.mktemp("home")
    shutil.copytree(OWN, home / "my modules")
    (home / "my law.c").write_text(
        (ROOT / "tcp_quick_vegas.c").read_text().replace("quick_vegas", "my_vegas"))
    before = set(home.rglob("*"))
    done = vegaslab("compare", "fixed", "--module", "my modules", "faulty", "fixed:window=8",
                    "stillborn", "fixed_ecn", "my_vegas", "--module", "my law.c", "vegas", "dctcp",
                    "vegas:alpha=10,beta=12", *PATH, "--queue", "codel:target=1s,ce_threshold=9ms",
                    "--out", home.parent / "own", cwd=home, status=1)
    assert set(home.rglob("*")) == before
    return SimpleNamespace(said=done.stderr, out=home.parent / "own",
                           cases=cases_in(home.parent / "own"))


@pytest.mark.parametrize("name, window", [("fixed", 4), ("fixed:window=8", 8)])
def test_two_settings_of_a_users_algorithm_stand_side_by_side(ran, name, window):
    record, case = ran.cases[name]
    assert record.connections[0].samples["cwnd"][-1] == window
    assert case["parameters"]["fixed"] == {"window": str(window)}


def test_a_law_on_our_core_builds_from_one_file(ran):
    assert ran.cases["my_vegas"][1]["metrics"]["utilisation"] > 0.7


def test_a_crash_gives_the_kernels_message_and_costs_only_its_own_cases(ran):
    assert set(ran.cases) == {"fixed", "fixed:window=8", "fixed_ecn", "my_vegas", "vegas", "dctcp",
                              "vegas:alpha=10,beta=12"}
    for culprit in ("tcp_fixed crashed in faulty_control",
                    "tcp_stillborn crashed in stillborn_init"):
        assert re.search(rf"^vegaslab: .*: {culprit}\(\): BUG: kernel NULL pointer", ran.said, re.M)
    assert "RIP: 0010:faulty_control" in ran.said and "RIP: 0010:stillborn_init" in ran.said
    assert "no module that loads has stillborn" in ran.said


def test_results_keep_the_source_that_ran(ran):
    label = ran.cases["fixed"][1]["sources"]["fixed"]
    assert (ran.out / "sources" / label / "tcp_fixed.c").read_text() == (
        OWN / "tcp_fixed.c").read_text()
    assert ran.cases["vegas"][1]["sources"] == {}


def test_the_kernels_algorithms_take_parameters(ran):
    assert ran.cases["vegas:alpha=10,beta=12"][1]["parameters"]["vegas"]["alpha"] == "10"
    assert ran.cases["vegas"][1]["parameters"] == {}


def test_an_algorithm_that_needs_ecn_gets_it(ran):
    record, case = ran.cases["dctcp"]
    assert record.about["counters"][0]["TCPDeliveredCE"] and not case["metrics"]["resent"]
    assert [name for name, (each, _) in ran.cases.items() if each.about["needing_ecn"]] == [
        "fixed_ecn", "dctcp"]
    assert not case["warnings"] and "TCPDeliveredCE" not in ran.cases["my_vegas"][0].about[
        "counters"][0]


@each_kernel()
def test_every_algorithm_of_debians_kernels_is_known(kernel):
    assert {name[4:] for name in kernel.modules() if name.startswith("tcp_")} - {
        "diag", "sigpool"} == {*algorithms.PEERS, "cubic"}


def test_a_build_error_shows_the_compilers_words(vegaslab, tmp_path):
    (tmp_path / "mine.h").write_text("\nint x = missing;\n")
    (tmp_path / "mine.c").write_text('#include "mine.h"\n')
    said = vegaslab("compare", "mine", "--module", "mine.c", cwd=tmp_path, status=2).stderr
    assert re.search(rf"{tmp_path}/mine.h:2:9: error: .missing. undeclared", said)
    assert len(list(tmp_path.iterdir())) == 2


def test_only_source_files_make_a_module_another(tmp_path):
    folder = shutil.copytree(OWN, tmp_path / "own")
    first = given_modules.read(folder).label
    for name in ("notes.txt", "tcp_fixed.mod.c", "out/results.json", "out/sources/a.c"):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("1")
    assert given_modules.read(folder).label == first
    (folder / "more.h").write_text("1")
    assert given_modules.read(folder).label != first


@pytest.mark.parametrize("module, registers, named, words", [
    ("tcp_bbr", ["x"], "x", "already has a module called tcp_bbr; rename its file"),
    ("tcp_x", ["bbr"], "bbr", "already has an algorithm called bbr; change the .name"),
    ("tcp_x", [], "x", "no algorithm is registered by tcp_x"),
    ("tcp_x", ["mine"], "mines", "'mines' is not known; did you mean 'mine'"),
    ("tcp_x", ["mine"], "mine:gian=1", "no parameter 'gian' that can be set; did you mean 'gain'"),
    ("tcp_x", ["mine"], "reno:beta=1", "reno has no parameter 'beta'"),
    ("tcp_x", ["mine"], "htcp", "'htcp' is not known"),
])
def test_a_name_that_cannot_run_is_refused(source, module, registers, named, words):
    answers = iter(({"reno": []}, registers))
    roster = Roster([given_modules.Module(module, "", [], ["gain"], given_modules.read(OWN))])
    with pytest.raises(LabError, match=words):
        roster.ask(lambda *_, **__: next(answers), set(), {"tcp_bbr"})
        roster.check(Scenario("mine", source.replace('"reno"', f'"{named}"')))


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """Debian's 6.12 as dpkg-deb would leave it: with no index, and headers that expect /usr/src."""
    stock, folder = stock_kernels.stock("6.12"), tmp_path_factory.mktemp("kernel") / "root"
    command.run("cp", "--archive", "--symbolic-link", stock.image.parents[1], folder)
    for path in (*folder.glob("boot/vmlinuz-*"), *folder.glob("usr/src/*amd64/Makefile")):
        content = path.read_bytes()
        path.unlink()
        path.write_bytes(content.replace(bytes(stock.image.parents[1]), b""))
    for path in folder.glob("usr/lib/modules/*/modules.dep*"):
        path.unlink()
    return folder


@pytest.mark.slow
def test_a_kernel_given_by_its_path_boots_and_is_built_for(vegaslab, unpacked, tmp_path):
    (tmp_path / "tcp_fixed.c").write_text((OWN / "tcp_fixed.c").read_text())
    before = set(unpacked.rglob("*"))
    vegaslab("compare", "bbr", "fixed", "--kernel", next(unpacked.glob("boot/vmlinuz-*")), *PATH,
             "--module", "tcp_fixed.c", "--out", "out", cwd=tmp_path)
    for record, case in cases_in(tmp_path / "out").values():
        assert case["kernel"] == stock_kernels.stock("6.12").release and case["metrics"]["goodput"]
        assert record.about["platform"] == f"{case['kernel']}-{given_kernel.find(unpacked).digest}"
    assert set(unpacked.rglob("*")) == before


def test_a_build_tree_that_lacks_an_option_is_told_which(tmp_path):
    stock = own_kernel()
    (tmp_path / "arch/x86/boot").mkdir(parents=True)
    shutil.copy(stock.image, tmp_path / kernels.IN_TREE)
    (tmp_path / "modules.builtin").write_text("".join(
        f"kernel/{name}.ko\n" for name in ("virtio_pci", "virtio_console", "tcp_diag")))
    shutil.copy(next(stock.root.glob("lib/modules/*/kernel/drivers/net/veth.ko*")), tmp_path)
    with pytest.raises(LabError, match="needs a kernel with CONFIG_NET_SCH_NETEM$"):
        given_kernel.find(tmp_path)


@pytest.mark.slow
def test_the_walk_through_works_as_written(tmp_path):
    steps = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/walk-through.md").read_text(), re.S)
    done = subprocess.run(["sh", "-ec", "".join(steps)], cwd=tmp_path, text=True,
                          capture_output=True,
                          env=os.environ | {"PATH": f"{ROOT}/scripts:{os.environ['PATH']}"})
    assert done.returncode == 0, done.stderr
    first = json.loads((tmp_path / "first/results.json").read_text())["scenarios"][0]["cases"]
    half, most = ([case["metrics"]["goodput"] for case in first[at:at + 2]] for at in (0, 2))
    assert all(map(float.__lt__, half, most))
    assert re.search(r"^mine:keep=85 .* Mb/s \([\d.]+ to [\d.]+\)", done.stdout, re.M)
    assert re.search(r"^mine +Goodput .* \+\d+\.\d%$", done.stdout, re.M)
    assert re.search(r"^Protection against bufferbloat +missed", done.stdout, re.M)
    assert all((tmp_path / name).exists() for name in ("second/changes.html", "graded/index.html"))
    paced = cases_in(tmp_path / "paced")
    for name, rate in (("steady", 2e6), ("steady:kbps=4000", 4e6)):
        # The first of its 50 round trips carries little.
        assert paced[name][1]["metrics"]["goodput"] == pytest.approx(rate, rel=0.06)
    assert re.search(r"^-\d\.\d{6} steady: 4000 kb/s, using 4 of \d+ bytes$", done.stdout, re.M)
    # 2 Mb/s for 100 ms and a little is 17 or 18 packets of 1448 bytes. Twice that, and 4.
    assert re.search(r"^\d\.\d{6} steady_control: rtt_us=10\d{4} cwnd=(38|40)$", done.stdout, re.M)

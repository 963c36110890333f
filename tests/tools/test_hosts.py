# SPDX-License-Identifier: GPL-2.0-only
"""Which hosts a scenario gets, what is said of them, and that a case's place does not matter."""
import shutil
from contextlib import closing

import pytest

from kernel import first_case
from tools.made_up import STORED, fill
from under_test import own_kernel
from vegastools import LabError
from vegastools.lab import reporting
from vegastools.machine import initramfs
from vegastools.machine.guest import Guest
from vegastools.results import buffers, metrics
from vegastools.results.store import Store
from vegastools.scenario import catalogue, grading
from vegastools.scenario.loader import Scenario

LARGE = 256 << 20
STOCK = {"receive": [4096, 131072, 6 << 20], "send": [4096, 16384, 4 << 20]}
# In one guest, each case and then its twin. The second set-up first needs nftables and a policer
# while its clock runs.
TWINS = """
format = 2
duration = "1s"
sample_every = "5ms"
change = "$change"
link = { rate = "10mbit", rtt = "20ms", buffer = 100 }
flow = { algorithm = "reno", name = "$place" }
[sweep]
place = ["first", "later"]
setup = [{ name = "plain", change = [] },
         { name = "with more", change = [{ at = "500ms", mark = "1%", policer = "100mbit" }] }]
"""
RECEIVERS = """
format = 2
duration = "2s"
hosts = "$hosts"
link = { rate = "50mbit", rtt = "100ms", buffer = 100 }
flow = { algorithm = "$algorithm" }
[sweep]
algorithm = ["smooth_start", "classic_vegas"]
receiver = [{ name = "stock", hosts = {} },
            { name = "large", hosts = { initial_receive_buffer = "32MiB" } }]
"""
LATE = """
format = 2
duration = "3s"
hosts.window_opens = "$opens"
link = { rate = "4mbit", rtt = "100ms", buffer = 1000 }
flow = { algorithm = "reno", read_after = "$reads" }
sweep.late = [{ name = "opens", opens = "1.5s", reads = "0s" },
              { name = "reads", opens = "0s", reads = "1.5s" }]
"""


def case_of(source):
    return Scenario("mine", source).jobs[0].case


@pytest.mark.parametrize("head, expected", [
    ("", (LARGE, LARGE, 32 << 20)), ("format = 1\n", (LARGE, LARGE, 32 << 20)),
    ("format = 2\n", (None, None, None)),
    ('format = 2\nconditions = "paper"\n', (LARGE, LARGE, 32 << 20)),
    ('format = 2\nhosts.receive_buffer = "1MB"\n', (None, 10**6, None)),
])
def test_the_format_decides_the_buffers(source, head, expected):
    hosts = case_of(head + source).hosts
    assert (hosts.send_buffer, hosts.receive_buffer, hosts.initial_receive_buffer) == expected


@pytest.mark.parametrize("hosts, words", [
    ('receive_buffer = "1MB", initial_receive_buffer = "2MB"', "exceeds receive_buffer"),
    ('receive_buffer = 65536', "hosts.receive_buffer: "),
    ('window_opens = "1s", protocol = "mptcp"', "MPTCP cannot reopen a window"),
])
def test_a_receiver_that_cannot_be_is_refused(source, hosts, words):
    with pytest.raises(LabError, match=words):
        case_of(f"format = 2\nhosts = {{ {hosts} }}\n{source}")


def test_nothing_that_is_shipped_has_the_former_hosts(tmp_path):
    (tmp_path / "a.down").write_text("1")
    found = [*catalogue.find([*catalogue.shipped(), "recorded"], tmp_path),
             *grading.scenarios(["reno"], True, None, None, None)]
    assert {job.case.conditions for each in found for job in each.jobs} == {"linux", "paper"}


@pytest.mark.parametrize("rate, more, short", [
    # With 400 ms, 40 Mb/s holds 1.9 MB of payload, 50 Mb/s 2.4 MB and 80 Mb/s 3.8 MB. Half of the
    # send buffer is 2.1 MB, and half of the receive buffer 3.1 MB.
    ("40mbit", "", []), ("50mbit", "", ["send"]), ("80mbit", "", ["send", "receive"]),
    ("80mbit", 'hosts.send_buffer = "1MB"', ["receive"]), ("80mbit", "flow.count = 2", []),
    ("80mbit", 'flow.size = "1MB"', []), ("80mbit", 'flow.rate = "1mbit"', []),
    ("1mbit", 'change = { at = "1s", rate = "50mbit" }', ["send"]),
])
def test_a_path_that_stock_buffers_cannot_fill_is_pointed_out(rate, more, short):
    case = case_of(f'format = 2\nduration = "2s"\nlink = {{ rate = "{rate}", rtt = "400ms" }}\n'
                   f'flow.algorithm = "reno"\n{more}')
    assert [words.split()[-1] for words in buffers.warnings(case, STOCK)] == [
        f"hosts.{way}_buffer" for way in short]


def test_that_warning_reaches_the_results(store, source):
    source = "format = 2\n" + source.replace("2mbit", "500mbit")
    assert "set hosts.send_buffer" in fill(store, source).summary["cases"][0]["warnings"][0]


def page_of(store, tmp_path):
    reporting.report(store, False, tmp_path / "page.md")
    return (tmp_path / "page.md").read_text()


def test_each_page_says_which_hosts_it_had(store, source, tmp_path, capsys):
    fill(store, source)
    assert "The hosts had the large socket buffers of scenario format 1" in page_of(store, tmp_path)
    assert "warning" not in capsys.readouterr().err
    fill(store, Scenario("newer", f"format = 2\n{source}"))
    assert ("In mine, cases had hosts with the large socket buffers of scenario format 1"
            in (page := page_of(store, tmp_path))) and "Linux's own socket buffers" in page
    assert "mine ran in scenario format 1" in capsys.readouterr().err


def test_cases_of_two_formats_do_not_share_a_scenario(store, source, tmp_path, capsys):
    fill(store, source)
    with pytest.raises(LabError, match="another scenario format, whose hosts have other socket"):
        fill(store, f"format = 2\n{source}")
    fill(later := Store(tmp_path / "later"), f"format = 2\n{source}")
    reporting.side_by_side(store, later, False)
    assert "The two had different hosts" in capsys.readouterr().out


def test_a_stored_folder_says_which_hosts_it_had(tmp_path):
    assert "The hosts had the papers' conditions" in page_of(
        Store(shutil.copytree(STORED, tmp_path / "old")), tmp_path)


def run(vegaslab, folder, **scenarios):
    for name, text in scenarios.items():
        (folder / f"{name}.toml").write_text(text)
    vegaslab("run", *folder.glob("*.toml"), "--out", folder / "out", "--jobs", "1", "--no-page")
    return {tuple(job.point.values()): record for name in scenarios
            for job, record in Store(folder / "out").load(name).cases}


@pytest.fixture(scope="module")
def twins(vegaslab, tmp_path_factory):
    return run(vegaslab, tmp_path_factory.mktemp("twins"), twins=TWINS)


@pytest.mark.parametrize("setup", ["plain", "with more"])
def test_a_case_has_the_same_figures_first_and_later_in_its_guest(twins, setup):
    def figures(record):
        times = record.queues["1", "forward"].time
        return (max(map(float.__sub__, times[1:], times)),
                metrics.measure("fill_time", metrics.View(record)))

    (gap, fill_time), later = figures(twins["first", setup]), figures(twins["later", setup])
    # A module takes 45 ms or more to load, and the fill is seen to within a sample.
    assert gap == pytest.approx(later[0], abs=0.002)
    assert fill_time == pytest.approx(later[1], abs=0.006)


def test_no_module_loads_while_a_cases_clock_runs(tmp_path):
    plain = {"format": 2, "duration": "300ms", "link": {"rtt": "10ms", "queue": "codel",
                                                        "rate": "1mbit"},
             "flow": {"algorithm": "htcp"}}
    initramfs.build(own_kernel(), tmp_path / "image", ["tests/kernel"], with_ours=False)
    with closing(Guest(own_kernel(), tmp_path / "image")) as guest:
        for more in ({}, {"hosts": {"protocol": "tls", "ipv6": True}},
                     {"hosts": {"protocol": "mptcp"}, "probe": "20ms"},
                     {"change": {"at": "100ms", "loss": "1%", "reverse": {"policer": "1mbit"}}}):
            assert guest.call(first_case.modules_loaded_late, plain | more) == [], more


@pytest.fixture(scope="module")
def ran(vegaslab, tmp_path_factory):
    return run(vegaslab, tmp_path_factory.mktemp("receivers"), receivers=RECEIVERS, late=LATE)


def goodput(record, *times):
    return metrics.measure("goodput", metrics.View(record, None, *times))


@pytest.mark.parametrize("algorithm", ["smooth_start", "classic_vegas"])
def test_a_stock_receiver_does_not_spoil_the_start(ran, algorithm):
    assert goodput(ran[algorithm, "stock"]) >= 0.9 * goodput(ran[algorithm, "large"])


@pytest.mark.parametrize("late, most", [("opens", 8 * 16384 / 0.1), ("reads", 8 * 2 * 1448 / 0.5)])
def test_a_late_receiver_holds_its_sender_back_and_then_lets_it_go(ran, late, most):
    """16 KiB in each round trip, or only what a probe of the closed window carries"""
    assert goodput(ran[late,], 0.9, 1.4) <= 1.2 * most and goodput(ran[late,], 2.2, 3) > 3.5e6

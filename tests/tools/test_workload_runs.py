# SPDX-License-Identifier: GPL-2.0-only
"""Workloads and the timing of flows in real guests, against arithmetic and a real server."""
import statistics
from contextlib import closing

import pytest

from tools import real_server
from under_test import OWN
from vegastools.machine import initramfs, kernel_choice
from vegastools.machine.guest import Guest
from vegastools.results import metrics
from vegastools.results.store import Store
from vegastools.run.experiment import run_case
from vegastools.scenario import toml_text

LINK = {"rate": "4mbit", "delay": "20ms", "buffer": 100}
RTT = 0.04
# The time of a full packet, of 1448 bytes in 1514, on that link
PACKET = 8 * 1514 / 4e6
# What a guest's own work may add to a transfer: its system calls, and one pass of the sampler
SLACK = 0.002
SMALL = "lognormal:median=5kB,sigma=1,max=50kB"


def case(duration, *flows, link=LINK, **top):
    return {"format": 2, "duration": duration, "link": link, **top,
            "flow": [{"algorithm": "cubic"} | flow for flow in flows]}


def lone(**keys):
    """Five packets, which fit the first window, about once a second"""
    return {"workload": "web", "size": "7240B", "rate": "58kbit", "transfers": 5, **keys}


QUICK = {
    "new": case("30s", lone()),
    "kept": case("30s", lone(reconnect=False)),
    "fast-open": case("30s", lone(), hosts={"fast_open": True}),
    "frames": case("2s", {"workload": "frames", "rate": "347520bit", "fps": 10, "key_ratio": 1}),
    "video": case("9s", {"workload": "video", "ladder": ["200kbit", "1mbit", "8mbit"],
                         "chunk": "1s"}),
    "starved": case("12s", {"workload": "video", "ladder": ["400kbit"], "chunk": "1s"},
                    link=LINK | {"rate": "209116bit", "delay": "1ms"}),
    "incast": case("9s", {"workload": "incast", "count": 8, "size": "7240B", "transfers": 3}),
    "overload": case("6s", {"workload": "web", "load": 2, "size": "50kB"},
                     link=LINK | {"rate": "1mbit", "buffer": 1000}),
    "seeded": case("2s", {"workload": "web", "algorithm": "$algorithm", "sizes": SMALL},
                   {"start": "1s"}, link={"replay": "synthetic:cellular", "rtt": "40ms"},
                   hosts={"ipv6": True}, sweep={"algorithm": ["modern_vegas", "bbr"]}),
    "crowd": case("5s", {"count": 32, "size": "32kB"},
                  link={"rate": "10mbit", "rtt": "10ms", "buffer": 64}),
    "joiners": case("3s", {}, {"start": "1.5s"}, {"start": "2s", "workload": "frames",
                                                  "rate": "100kbit"}),
    "iperf3": case("400ms", {"start": "200ms"}, link=LINK | {"delay": "$delay"}, sample_every="1ms",
                   sweep={"delay": ["1ms", "100ms"]}),
    "lost-syn": case("2s", {"size": "1kB", "start": "300ms"}, link=LINK | {"loss": "100%"},
                     change={"at": "800ms", "loss": "0%"}),
    "too-fast": case("200ms", {"workload": "web", "size": "100B", "rate": "8mbit"},
                     link={"rate": "1gbit", "rtt": "1ms"}),
}
LARGE = {
    "many": case("400s", {"workload": "web", "size": "1kB", "load": 0.3, "reconnect": False,
                          "transfers": 20000}),
    "thousand": case("60s", {"workload": "incast", "count": 1000, "size": "1kB", "transfers": 1},
                     link=LINK | {"buffer": 1000}),
    "bbr-crowd": case("6s", {"algorithm": "bbr", "count": 100},
                      link={"rate": "10mbit", "rtt": "40ms", "buffer": 300}),
}


def run(vegaslab, folder, cases):
    for name, table in cases.items():
        (folder / f"{name}.toml").write_text(toml_text.compose({"": table}))
    vegaslab("run", *folder.glob("*.toml"), "--out", folder / "out", "--no-page")
    return lambda name: [record for _, record in Store(folder / "out").load(name).cases]


@pytest.fixture(scope="module")
def ran(vegaslab, tmp_path_factory):
    return run(vegaslab, tmp_path_factory.mktemp("quick"), QUICK)


@pytest.fixture(scope="module")
def sample(vegaslab, tmp_path_factory):
    return run(vegaslab, tmp_path_factory.mktemp("large"), LARGE)


def measure(record, name, *view):
    return metrics.measure(name, metrics.View(record, *view))


def just_over(least, slack=SLACK):
    return pytest.approx(least + slack / 2, abs=slack / 2)


@pytest.mark.parametrize("name, rtts", [("new", 2), ("kept", 1), ("fast-open", 1)])
def test_a_request_on_an_idle_path(ran, name, rtts):
    record, = ran(name)
    assert (measure(record, "completed"), measure(record, "unfinished")) == (5, 0)
    assert measure(record, "completion_median") == just_over(rtts * RTT + 5 * PACKET)
    assert measure(record, "slowdown_median") == just_over(1, SLACK / RTT)
    assert measure(record, "medium_completion_median") is None
    assert record.connections[0].samples["bytes_acked"][-1] == pytest.approx(5 * 7240, abs=10)
    assert not record.warnings()


def test_frames_on_an_idle_path(ran):
    # 347520 bits a second are ten frames of three packets.
    record, = ran("frames")
    assert [each.size for each in record.connections[0].arrivals] == [3 * 1448] * 20
    assert measure(record, "frame_delay_median") == just_over(3 * PACKET)
    assert measure(record, "frame_delay_p99") == just_over(3 * PACKET)
    assert measure(record, "late_frames") == 0


def test_a_player_climbs_to_the_rate_that_fits(ran):
    # The first chunk is 25 kB, in two windows. That is 1.7 Mb/s, and 0.8 of it is over 1.
    record, = ran("video")
    chunks = record.connections[0].arrivals
    assert [each.size for each in chunks] == [25000] + [125000] * (len(chunks) - 1)
    # With a buffer of four, it has then fetched four more than it has played.
    assert len(chunks) == 8 + 4
    assert [measure(record, name) for name in ("switches", "stalls", "stall_time")] == [1, 0, 0]
    assert RTT + 17 * PACKET < measure(record, "startup_time") < 2 * RTT + 18 * PACKET


def test_a_player_on_half_its_rate_stalls_for_half_the_time(ran):
    # The link carries 200 kb/s of payload, so a second of video takes two to come.
    record, = ran("starved")
    assert measure(record, "startup_time") == pytest.approx(2, rel=0.01)
    assert measure(record, "stalls") == 5
    assert measure(record, "stall_time") == pytest.approx(5, rel=0.01)


def test_incast_senders_begin_together(ran):
    # All 40 packets fit the buffer, so the link is busy from the first to the last.
    record, = ran("incast")
    assert measure(record, "round_time_p99") == just_over(RTT + 40 * PACKET)
    assert (measure(record, "completed"), measure(record, "timeouts")) == (3 * 8, 0)
    assert max(part.lag for each in record.connections for part in each.arrivals) < 2 * SLACK


def test_an_overload_leaves_transfers_unfinished_and_they_count(ran):
    record, = ran("overload")
    arrivals = record.connections[0].arrivals
    done = [each.end - each.due for each in arrivals if each.finished]
    # In 6 s the link carries 717 kB of payload, which is 14 of them at most.
    assert len(done) <= 14 < len(arrivals)
    assert measure(record, "unfinished") == len(arrivals) - len(done)
    assert measure(record, "completion_mean") > statistics.fmean(done)


def test_every_algorithm_meets_the_same_arrivals(ran):
    first, second = ([(round(each.due, 5), each.size) for each in record.connections[0].arrivals
                      if each.due < 1.9] for record in ran("seeded"))
    assert first == second and len(first) > 50
    assert all(0 < measure(record, "share", ["flow2"]) < 1 for record in ran("seeded"))


@pytest.mark.parametrize("name", ["crowd", "joiners"])
def test_flows_start_when_the_scenario_says(ran, name):
    record, = ran(name)
    own = [each for each in record.connections if each.started is not None]
    assert len(own) == {"crowd": 32, "joiners": 2}[name]
    for each in own:
        assert each.started - each.flow.route.start == just_over(0, 0.01 + SLACK)
    assert not record.warnings()


def test_iperf3_starts_on_time_too(ran):
    for record in ran("iperf3"):
        only, = record.connections
        assert record.case.by_iperf3(only.flow) and not record.warnings()
        assert only.began_at == just_over(only.due, 0.01)


def test_the_worst_transfer_of_a_crowd_ends_with_the_last(ran):
    record, = ran("crowd")
    last = max(end for each in record.connections for _, end, _ in each.transfers)
    assert last == just_over(measure(record, "worst_transfer_time"), 0.01 + SLACK)


def test_a_late_joiners_handshake_meets_the_queue(ran):
    # By then CUBIC has queued over 30 packets.
    record, = ran("joiners")
    assert record.connections[1].samples["srtt_us"][0] / 1e6 > RTT + 30 * PACKET


def test_a_case_whose_timing_was_not_kept_says_so(ran):
    # A SYN is sent again after a second.
    record, = ran("lost-syn")
    assert measure(record, "start_delay") == pytest.approx(1, abs=0.05)
    assert any("flow1 began up to" in each and "handshake was lost" in each
               for each in record.warnings())
    assert any("transfers late" in each for each in ran("too-fast")[0].warnings())


@pytest.mark.slow
def test_twenty_thousand_transfers(sample):
    record, = sample("many")
    assert measure(record, "completed") == 20000 and not record.warnings()
    # An M/D/1 queue at the load r holds a packet for r / (2 - 2r) of its own time on the link.
    sending = 8 * 1066 / 4e6
    load = sending * record.case.flows[0].workload.per_second()
    assert measure(record, "completion_mean") == just_over(
        RTT + sending * (1 + load / (2 - 2 * load)), SLACK / 2)


@pytest.mark.slow
def test_a_thousand_connections(sample):
    record, = sample("thousand")
    assert measure(record, "completed") == 1000
    assert measure(record, "round_time_mean") == pytest.approx(RTT + 1000 * 8 * 1066 / 4e6,
                                                               rel=0.01)


@pytest.mark.slow
def test_a_crowd_in_recovery_carries_no_more_than_the_link(sample):
    record, = sample("bbr-crowd")
    assert measure(record, "resent") > 1000
    for second in range(1, 5):
        assert measure(record, "goodput", None, second, second + 2) == pytest.approx(
            0.98 * 10e6 * 1448 / 1514, rel=0.03)
        assert measure(record, "utilisation", None, second, second + 1) <= 1


@pytest.mark.slow
def test_nginx_and_curl_take_as_long(tmp_path):
    table = case("60s", {"workload": "web", "load": 0.6, "transfers": 100,
                         "sizes": "lognormal:median=25kB,sigma=1.2,max=500kB"})
    kernel = kernel_choice.find(OWN)
    initramfs.build(kernel, tmp_path / "image", ["tests/tools/real_server.py"], ["nginx", "curl"])
    with closing(Guest(kernel, tmp_path / "image")) as guest:
        real = guest.call(real_server.fetch_all, table, 1)
        ours = [(size, end - due) for due, _, size, _, end, _
                in guest.call(run_case, table, 1, False, {}, [])["arrivals"]]
    assert [size for size, _ in real] == [size for size, _ in ours]
    figures = [[statistics.fmean(times), *statistics.quantiles(times, n=20)[9::9]]
               for times in ([time for _, time in each] for each in (real, ours))]
    print("mean, median and 95th, of nginx and of the lab:", figures)
    assert figures[1] == pytest.approx(figures[0], rel=0.05)

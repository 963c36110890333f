# SPDX-License-Identifier: GPL-2.0-only
"""Reading workloads, what they draw, and their figures from made-up arrivals."""
import itertools
import shlex
import statistics

import pytest

from tools.made_up import SETUP, raw
from vegastools import LabError
from vegastools.common import arguments
from vegastools.lab import cli, comparing
from vegastools.results import censored, metrics
from vegastools.results.record import Record
from vegastools.run.player import Player
from vegastools.scenario import sizes, toml_text
from vegastools.scenario.loader import Scenario
from vegastools.scenario.workloads import Frames, Video

# It carries 1448 kB of payload a second, and a full packet takes 1 ms.
LINK = {"rate": "12112kbit", "delay": "20ms"}


def job(*flows, **top):
    table = {"format": 2, "duration": "2s", "link": LINK, **top,
             "flow": [{"algorithm": "reno"} | flow for flow in flows]}
    return Scenario("mine", toml_text.compose({"": table})).jobs[0]


def workload(**flow):
    return job(flow).case.flows[0].workload


def compared(line):
    return comparing.scenario(arguments.parse(cli._parser(), ["compare", *shlex.split(line)]))


@pytest.fixture
def recorded(store):
    return lambda flow, **data: Record(store.save(job(flow), SETUP, raw() | data))


def figures(record, *names, start=0):
    return [metrics.measure(name, metrics.View(record, start=start)) for name in names]


@pytest.mark.parametrize("words", ["lognormal", "lognormal:sigma=0.5,max=30kB", "pareto",
                                   "pareto:shape=1", "pareto:min=1kB,shape=0.5,max=100kB"])
def test_the_mean_size_is_that_of_the_draws(words):
    distribution, steps = sizes.read(words), 100_000
    assert distribution.mean() == pytest.approx(statistics.fmean(
        distribution.quantile((step + 0.5) / steps) for step in range(steps)), rel=1e-3)


def test_the_sizes_quantiles():
    # A log-normal's 84.13th percentile is its median times e ** sigma.
    assert sizes.read("lognormal:median=1 kB,sigma=1").quantile(0.8413) == pytest.approx(2718, 1e-3)
    # A quarter of a Pareto of shape 2 lies above twice its least.
    assert sizes.read("pareto:min=1kB,shape=2").quantile(0.75) == pytest.approx(2000)
    assert sizes.read("pareto:max=20kB").quantile(0.99) == pytest.approx(20e3)


def test_arrivals_are_poisson_at_the_load():
    # Half of 1448 kB a second, in transfers of 7240 bytes, is 100 a second.
    web = workload(workload="web", size="7240B")
    times = [time for time, _ in itertools.islice(web.arrivals("a"), 40_000)]
    gaps = [after - before for before, after in zip(times, times[1:])]
    assert [statistics.fmean(gaps), statistics.stdev(gaps)] == pytest.approx([0.01] * 2, rel=0.02)


def test_the_seed_decides_the_sizes_whatever_the_load():
    def drawn(load, seed):
        return [size for _, size in itertools.islice(
            workload(workload="web", load=load).arrivals(seed), 50)]

    assert drawn(0.2, "a") == drawn(0.9, "a") != drawn(0.2, "b")


def test_key_frames_are_within_the_rate():
    # Each second has 1300 bytes, in nine frames and one of four times their size.
    frames = list(itertools.islice(Frames(8 * 1300, 10, 1, 4, 0.1).arrivals(), 11))
    assert frames == [(tick / 10, 100 if tick % 10 else 400) for tick in range(11)]


def test_the_player():
    player = Player(Video((8e3, 16e3, 32e3), 1, 2))
    assert player.next_size() == 1000
    # 80 kb/s is enough for the top. It holds one chunk of two, so it asks again at once.
    assert (player.received(0, 0.1, 1000), player.next_size()) == pytest.approx((0.1, 4000))
    # Now it holds until 2.1 s, and has room for a third from 1.1 s.
    assert player.received(0.1, 0.5, 4000) == pytest.approx(1.1)
    # The harmonic mean of 80, 80 and 10 kb/s is 24, and 0.8 of that is 19.2.
    assert (player.received(1.1, 4.3, 4000), player.next_size()) == (4.3, 2000)
    assert player.stalls == [(2.1, 4.3)]


def test_an_unfinished_time_passes_its_weight_to_the_longer_ones():
    weighted = censored.weigh([(1, True), (2, False), (3, True), (5, True)])
    assert weighted == [(1, 1), (3, 1.5), (5, 1.5)]
    assert (censored.mean(weighted), censored.quantile(0.5, weighted)) == (3.25, 3)
    assert censored.quantile(0.99, censored.weigh([(1, True), (9, False)])) == 9


def test_the_figures_of_web_requests(recorded):
    # The least is two RTTs and 1 ms for each packet: 90 ms for the small, and 180 for the medium.
    record = recorded({"workload": "web"}, arrivals=[
        (0.1, 0, 14480, 0, 0.19, 1), (0.2, 0, 14480, 0, 0.47, 1), (0.5, 0, 144800, 0, 0.86, 1),
        (0.6, 0, 2e6, 0, 2, 0), (1.99, 0, 14480, 0, 2, 0)])
    assert figures(record, "small_completion_mean", "small_slowdown_p99", "medium_slowdown_median",
                   "large_completion_p95", "completion_p99", "completed", "unfinished"
                   ) == pytest.approx([0.18, 3, 2, 1.4, 1.4, 3, 2])
    assert figures(record, "completed", "video_rate", start=0.3) == [1, None]


def test_the_figures_of_frames(recorded):
    # The way out takes 20 ms. Of the two that the end cuts short, only one is past its deadline.
    record = recorded({"workload": "frames"}, arrivals=[
        (0, 0, 9, 0, 0.03, 1), (0.5, 0, 9, 0, 0.61, 1), (1, 0, 9, 0, 1.13, 1), (1.5, 0, 9, 0, 2, 0),
        (1.95, 0, 9, 0, 2, 0)])
    assert figures(record, "late_frames", "frame_delay_p99") == pytest.approx([2 / 4, 0.48])


def test_the_figures_of_a_player(recorded):
    # It starts at 0.2 s, runs out at 0.7 until 1, and again at 1.5 until the end.
    record = recorded({"workload": "video", "chunk": "500ms"}, arrivals=[
        (0, 0, 1000, 0, 0.2, 1), (0.2, 0, 3000, 0, 1, 1), (1, 0, 9000, 0, 2, 0)])
    assert figures(record, "video_rate", "switches", "startup_time", "stalls", "stall_time"
                   ) == pytest.approx([32e3, 1, 0.2, 2, 0.8])


def test_a_round_lasts_until_its_last_sender_is_done(recorded):
    record = recorded({"workload": "incast", "count": 2}, transfers=[[], []],
                      unfinished=[None] * 2, arrivals=[
        (0, 0, 9, 0, 0.1, 1), (0, 1, 9, 0, 0.3, 1), (1, 0, 9, 0, 1.5, 1), (1, 1, 9, 0, 1.2, 1)])
    assert figures(record, "round_time_mean") == pytest.approx([0.4 + 0.02])


def test_data_counts_when_it_is_sacked(recorded):
    # 1000 bytes arrive in each sample. A hole keeps the ACK still from 0.5 s until 1.5 s.
    rows = [(step / 10, 0, 46056, 10, 0, 1000 * (5 if 5 < step < 15 else step), 10 * step, 1448,
             1000 * (step - 5) * (5 < step < 15)) for step in range(21)]
    assert figures(recorded({}, flows=rows), "goodput", start=1) == pytest.approx([80e3])


@pytest.mark.parametrize("data, words", [
    ({"starts": [(0.005, 0.014, 0.009)]}, None),
    ({"starts": [(0.005, 0.105, 0.09)]}, "flow1 began up to 100 ms late: the CPU could not"),
    ({"starts": [(0.005, 1.505, 0)]}, "flow1 began up to 1.5 s late: the handshake was lost"),
    ({"changed": [(1, 1.04)]}, None),
    ({"changed": [(1, 1.01), (1, 1.2)]}, "1 of 2 changes were made late, by up to 200 ms"),
    ({"arrivals": [(0, 0, 9, 9000, 0.1, 1)]}, None),
    ({"arrivals": [(0, 0, 9, 11000, 0.1, 1)]}, "the CPU sent 1 of flow1's 1 transfers late")])
def test_a_warning_of_timing(recorded, data, words):
    found = recorded({"workload": "web"}, **data).warnings()
    assert [each[:len(words or "")] for each in found] == [words] * bool(words)


def test_only_a_flow_that_is_first_and_alone_goes_to_iperf3():
    def by_iperf3(*flows, **top):
        case = job(*flows, **top).case
        return [case.by_iperf3(flow) for flow in case.flows]

    assert by_iperf3({}, {"start": "1s"}) == [True, False]
    assert by_iperf3({}, {}) == [False, False]
    assert by_iperf3({}, traffic={"rate": "1mbit"}) == [True]
    assert by_iperf3({"start": "1s"}, traffic={"rate": "1mbit"}) == [False]


@pytest.mark.parametrize("flow, top, words", [
    ({"workload": "wbe"}, {}, "workload: .*web"),
    ({"load": 0.5}, {}, 'load: needs workload = "web"'),
    ({"workload": "video", "load": 0.5}, {}, "load: is not a key of the workload video"),
    ({"workload": "web", "load": 60}, {}, "load: .*2"),
    ({"workload": "web", "load": 0.5, "rate": "1mbit"}, {}, "give load or rate, not both"),
    ({"workload": "web"}, {"link": {"rtt": "9ms"}}, "give the flow a rate instead"),
    ({"workload": "web", "sizes": "pareto:alpha=1"}, {}, "pareto has no 'alpha'"),
    ({"workload": "web", "sizes": "lognormal:max=1kB"}, {}, "cuts off most of the sizes"),
    ({"workload": "web", "sizes": "sizes.txt"}, {}, "give that as sizes_file"),
    ({"workload": "web", "size": "1B"}, {}, "the limit is 1000000"),
    ({"workload": "web"}, {"hosts": {"protocol": "tls"}}, "runs over plain TCP"),
    ({"workload": "video", "ladder": []}, {}, "ladder: is empty"),
    ({"workload": "video", "player_buffer": "3s"}, {}, "give 4 s or more"),
    ({"workload": "frames"}, {"expect": {"metric": "stalls"}}, 'workload = "video"')])
def test_a_mistake_is_named(flow, top, words):
    with pytest.raises(LabError, match=words):
        job(flow, **top)


def test_compare_takes_a_workloads_keys_and_a_rival():
    case = compared("bbr --workload web:load=0.3,reconnect=false --sizes pareto --beside cubic "
                    "--rate 12112kbit").jobs[0].case
    tested, rival = case.flows
    assert (tested.workload.rate, tested.workload.sizes, tested.reconnect) == (
        pytest.approx(0.3 * 8 * 1448e3), sizes.Pareto(), False)
    assert (rival.algorithm, rival.workload, case.duration) == ("cubic", None, 60)
    assert compared("bbr --workload video:ladder=2mbit,1mbit").jobs[0].case.flows[
        0].workload.ladder == (1e6, 2e6)


@pytest.mark.parametrize("flags, words", [
    ("--workload web:load=9", "--workload: load: "), ("--sizes pareto", "--sizes: needs"),
    ("--workload web --sizes zipf", "--sizes: "), ("--beside cubic:", "--beside: "),
    ("--beside bbr:a=1", "--beside: two give bbr different parameters")])
def test_compare_names_the_flag(flags, words):
    with pytest.raises(LabError, match="^" + words):
        compared(f"bbr {flags}")

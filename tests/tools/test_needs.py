# SPDX-License-Identifier: GPL-2.0-only
"""What each metric needs of a case, and metrics of a chosen link."""
import pytest

from tools.made_up import SETUP, fill, raw
from vegastools import LabError
from vegastools.report import tables
from vegastools.results import metrics
from vegastools.results.record import Record
from vegastools.scenario import link_choice, quantities, toml_text
from vegastools.scenario.loader import Scenario

LINK = {"rate": "2mbit", "rtt": "40ms"}
BULK, SHORT = {"algorithm": "reno"}, {"algorithm": "reno", "size": "1kB", "name": "short"}
OURS = {"algorithm": "quick_vegas"}
CHAIN = {"link": [LINK, {"rate": "4mbit", "reverse.rate": "1mbit"}]}


def scenario(expect, kept=False, **top):
    return Scenario("mine", toml_text.compose({"": {
        "duration": "2s", "link": LINK, "flow": BULK, "expect": expect} | top}), kept=kept)


@pytest.mark.parametrize("metric, row, top, words, mended", [
    ("transfer_time", {}, {}, "transfers (a size), and flow1 has none", {"flow": SHORT}),
    ("worst_transfer_time", {}, {"flow": [BULK, SHORT]}, "set flows to short", {"flow": SHORT}),
    ("probe_loss", {}, {}, "a probe", {"probe": "20ms"}),
    ("cpu_per_byte", {}, {}, "measure_cpu = true", {"measure_cpu": True}),
    ("base_rtt", {}, {}, "reno leaves none", {"flow": [BULK, OURS]}),
    ("exit_window", {}, {"flow": [BULK, OURS]}, "reno leaves none", {"flow": [OURS, BULK]}),
    ("base_rtt_rise", {}, {"flow": OURS, "trace": False}, "trace = false", {"trace": True}),
    ("base_rtt", {}, {"flow": OURS, "form": "bpf"}, "none as BPF", {"form": "module"}),
    ("drops", {}, {"link": {"policer": "1mbit"}}, "a link with a rate", {"link": LINK}),
    ("utilisation", {}, {"link": {"rtt": "1ms"}}, "crosses none", {"link": {"policer": "1mbit"}}),
    ("queue_mean", {}, {"flow": BULK | {"from": 2, "to": 1}}, "crosses none", {"flow": BULK}),
    ("fill_time", {}, {"link": {"rate": "1mbit"}}, "a path with a delay", {"link": LINK}),
    ("queueing_p95", {}, {"link": LINK | {"queue": "sfq"}, "flow": [BULK] * 2}, "a shared sfq",
     {"flow": BULK}),
    ("goodput", {"to": "1s"}, {"flow": BULK | {"start": "1s"}}, "runs between", {"flow": BULK}),
    ("goodput", {"from": "1s"}, {"flow": BULK | {"stop": "1s"}}, "runs between", {"flow": BULK}),
    ("drops", {"link": 1, "direction": "reverse"}, {}, "link 1 has none in the reverse direction",
     {"link": LINK | {"reverse.rate": "1mbit"}}),
    ("utilisation", {"link": 2}, CHAIN | {"flow": BULK | {"to": 2}}, "crosses link 2",
     {"flow": BULK}),
])
def test_a_case_that_cannot_give_a_metric_is_refused(metric, row, top, words, mended):
    for bound in ({}, {"min": 0}):
        with pytest.raises(LabError, match=rf"^expect\[1\].metric: {metric} needs ") as error:
            scenario({"metric": metric} | row | bound, **top)
        assert words in str(error.value)
    assert scenario({"metric": metric} | row, **top | mended).figures


def test_a_rival_must_meet_the_needs_too():
    with pytest.raises(LabError, match=r"cubic leaves none \(in the case cubic\)"):
        scenario({"metric": "base_rtt", "where.a": "quick_vegas", "versus.a": "cubic"},
                 flow={"algorithm": "$a"}, sweep={"a": ["quick_vegas", "cubic"]})


@pytest.mark.parametrize("top, data", [({}, {}), ({"link": None, "topology": "veth"},
                                                  {"links": []})])
def test_a_metric_is_refused_exactly_if_a_plain_case_gives_no_figure(store, top, data):
    loaded = scenario([{"metric": name} for name in quantities.METRICS], kept=True, **top)
    job, = loaded.jobs
    view = metrics.View(Record(store.save(job, SETUP, raw() | data)))
    assert {row.name for row in loaded.figures if row.measure.lack(job.case)} == {
        name for name in quantities.METRICS if metrics.measure(name, view) is None}


def test_stored_results_with_such_a_row_open_and_name_the_cause(store, source):
    source = source.replace('"utilisation"\nmin = 0.7', '"transfer_time"\nmax = "1s"')
    summary = fill(store, Scenario("mine", source, kept=True)).summary
    assert [row["verdict"] for row in summary["verdicts"]] == ["fail", "fail"]
    assert tables.warnings(summary)[1] == (
        "transfer_time: reno: has no figure, since transfer_time needs flows with transfers "
        "(a size), and flow1 has none")


def measured(store, row, flows=1, **top):
    """In each 0.1 s link 1 sends 20 kB, link 2 sends 10 kB, and its reverse 2.5 kB."""
    job, = (loaded := scenario(row, **CHAIN | top)).jobs
    links = [(step / 10, number, way, sent * step, drops * step, queue, 1000 * queue, None)
             for step in range(21) for number, way, sent, drops, queue in (
                 (1, "forward", 20000, 1, 5), (2, "forward", 10000, 2, 7),
                 (2, "reverse", 2500, 3, 9))]
    data = raw() | {"links": links, "flows": [(time, number, *rest) for time, _, *rest
                                              in raw()["flows"] for number in range(flows)]}
    with store.claimed():
        store.plan([loaded], SETUP, False)
        store.save(job, SETUP, data | {key: data[key] * flows for key in (
            "timeouts", "transfers", "unfinished", "counters")})
    return store.summarise()[0].summary["figures"][0]["value"]


@pytest.mark.parametrize("metric, link, direction, value", [
    ("drops", None, None, 20), ("drops", 2, None, 40), ("drops", "2", "reverse", 60),
    ("queue_peak", 2, "forward", 7), ("queue_mean", 2, "reverse", 9),
    ("capacity_used", 1, None, 0.8), ("capacity_used", 2, None, 0.2),
    ("queueing_mean", 2, None, 0.014),           # 7000 bytes at 4 Mb/s
    ("queueing_p95", 2, "reverse", 0.072),       # 9000 bytes at 1 Mb/s
    ("utilisation", 2, None, 0.25 * 1514 / 1448),
    ("drops_in_a_window", 2, "reverse", 4),      # 30 a second, for 40 ms and 9 × 12.1 ms
])
def test_a_metric_of_a_chosen_link(store, metric, link, direction, value):
    row = {"metric": metric, "link": link, "direction": direction}
    assert measured(store, {key: row[key] for key in row if row[key]}) == pytest.approx(value)


def test_a_links_utilisation_counts_only_the_flows_that_cross_it(store):
    assert measured(store, {"metric": "utilisation", "link": 2}, 2,
                    flow=[BULK | {"to": 2}, BULK]) == pytest.approx(0.25 * 1514 / 1448)


@pytest.mark.parametrize("row, words", [
    ({"link": 3}, "link: no link is called 3; choose from 1, 2"),
    ({"link": True}, "link: no link is called True"),
    ({"direction": "reverse"}, "direction: needs link"),
    ({"link": 1, "direction": "revers"}, "did you mean 'reverse'"),
    ({"link": 1, "metric": "goodput"}, "goodput is not measured at a link; these are: utilisation"),
])
def test_a_mistaken_link(row, words):
    with pytest.raises(LabError, match=words):
        scenario({"metric": "drops"} | row, **CHAIN)


def test_the_names_of_links():
    assert link_choice.names({"link": [{}, {"name": " core "}]}) == {"core": 2}
    for names, words in ((["a", "a"], "link 1 has the same name"), (["2"], "should be a word"),
                         ([""], "should be a word"), ([2], "should be text")):
        with pytest.raises(LabError, match=rf"link\[{len(names)}\].name: .*{words}"):
            link_choice.names({"link": [{"name": name} for name in names]})

# SPDX-License-Identifier: GPL-2.0-only
"""A scenario's plots and its workloads' tables, from raw data whose figures are arithmetic."""
import csv
import re

import pytest

from tools.made_up import SETUP, raw
from vegastools import LabError
from vegastools.lab import reporting
from vegastools.report import canvas, changes, sweeps, tables, workload_tables
from vegastools.results import distributions
from vegastools.scenario import curves, default_plots, toml_text, workload_reader
from vegastools.scenario.loader import Scenario

GRID = {"duration": "2s", "link": {"rate": "2mbit", "rtt": "$rtt", "buffer": "$n"},
        "flow": {"algorithm": "$algorithm"},
        "sweep": {"algorithm": ["cubic", "reno"], "n": [3, 1, 2], "rtt": ["10ms", "40ms"]}}


def scenario(*plots, **top):
    return Scenario("mine", toml_text.compose({"": GRID | {"plot": list(plots) or None} | top}))


def on_the_grid(job):
    """n Mb/s, times 10 at 40 ms, times 2 for Reno, times the seed."""
    point = job.point
    return raw(int(point["n"]) * (10 if point["rtt"] == "40ms" else 1)
               * (2 if point["algorithm"] == "reno" else 1) * job.seed)


def run(store, loaded, made=on_the_grid):
    with store.claimed():
        for job in store.plan([loaded], SETUP, False):
            if data := made(job):
                store.save(job, SETUP, data)
    return store.summarise()[0]


@pytest.fixture
def drawn(monkeypatch):
    """Gives each picture's axes, by its title."""
    monkeypatch.setattr(canvas, "png", lambda figure: figure.axes[0])
    return lambda results: dict(sweeps.pictures(results))


def cells(axes):
    """By the names of each one's column and row."""
    across, up = ([tick.get_text() for tick in axis.get_ticklabels()]
                  for axis in (axes.xaxis, axes.yaxis))
    return {(across[text.get_position()[0]], up[text.get_position()[1]]): text.get_text()
            for text in axes.texts}


def test_a_heat_map_has_a_panel_for_each_algorithm_on_one_scale(store, drawn):
    panels = drawn(run(store, scenario({"metric": "goodput", "against": ["n", "rtt"]})))
    assert list(panels) == ["Goodput (cubic)", "Goodput (reno)"]
    assert list(cells(panels["Goodput (reno)"]).items()) == [
        ((str(n), rtt), f"{2 * n * factor} Mb/s")
        for rtt, factor in (("10ms", 1), ("40ms", 10)) for n in (1, 2, 3)]
    for axes, scale in zip(panels.values(), (1e6, 2e6)):
        mesh, = axes.collections
        assert mesh.get_clim() == pytest.approx((1e6, 60e6))
        assert list(mesh.get_array().flat) == pytest.approx([scale * value for value in
                                                             (1, 2, 3, 10, 20, 30)])


def test_a_heat_map_of_ratios_is_centred_on_one_and_shows_its_gaps(store, drawn):
    loaded = scenario({"metric": "goodput", "against": ["rtt", "n"], "where.algorithm": "reno",
                       "versus.algorithm": "cubic"})
    axes = drawn(run(store, loaded, lambda job: job is not loaded.jobs[0] and on_the_grid(job))
                 )["Goodput against cubic: reno"]
    assert {place for place, words in cells(axes).items() if words != "2×"} == {("10ms", "3")}
    assert axes.collections[0].norm(1) == pytest.approx(0.5)
    assert axes.collections[0].get_array().mask.sum() == 1


def test_a_line_has_a_bar_for_each_interval_and_its_points_are_kept(store, drawn):
    results = run(store, scenario({"metric": "goodput", "against": "n"}, repeats=9, sweep={
        "algorithm": ["cubic"], "n": [1, 2], "rtt": ["10ms"]}))
    # Of 9 repeats, the 2nd and the 8th hold the median with 1 - 2 * (1 + 9) / 512 = 96%.
    assert [bar.get_segments()[0].tolist() for bar in drawn(results)["Goodput"].collections] == [
        [[n, pytest.approx(2e6 * n)], [n, pytest.approx(8e6 * n)]] for n in (1, 2)]
    sweeps.write_files(results, store.folder / "plots")
    heading, first, _ = csv.reader((store.folder / "plots/plot1.csv").read_text().splitlines())
    assert heading == ["series", "n", "goodput (bit/s)", "low", "high", "repeats"]
    assert list(map(float, first[1:])) == pytest.approx([1, 5e6, 2e6, 8e6, 9])


def test_a_report_writes_each_plot_for_a_paper_and_removes_only_its_own_old_ones(store):
    run(store, scenario({"metric": "goodput", "against": ["n", "rtt"]}),
        lambda job: job.point["n"] == "1" and job.point["rtt"] == "10ms" and raw())
    (folder := store.folder / "cases/mine/plots").mkdir()
    for name in ("plot7.pdf", "mine.pdf"):
        (folder / name).touch()
    reporting.report(store, True)
    assert {path.name for path in folder.iterdir()} == {
        "mine.pdf", "plot1.csv", "plot1-1.pdf", "plot1-2.pdf"}
    pdf = (folder / "plot1-1.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf


def test_a_figure_across_cases(store, drawn):
    cubic, reno = drawn(run(store, scenario({"metric": "goodput", "across": ["n", "rtt"]}))
                        )["Goodput"].lines
    assert list(reno.get_xdata()) == pytest.approx([2e6 * n for n in (1, 1, 2, 3, 10, 20, 30)])
    assert list(cubic.get_ydata()) == pytest.approx([count / 6 for count in range(7)])


def test_a_distribution_says_how_many_cases_gave_nothing(store, drawn):
    loaded = scenario({"metric": "goodput", "across": ["n", "rtt"]})
    results = run(store, loaded, lambda job: job is not loaded.jobs[0] and on_the_grid(job))
    key, = drawn(results)["Goodput"].figure.legends
    assert [text.get_text() for text in key.get_texts()] == ["cubic (5 of 6 cases)", "reno"]


@pytest.mark.parametrize("plot, words", [
    ({"metric": "goodput"}, "against: missing; add it, or across or distribution"),
    ({"metric": "goodput", "against": ["n", "rtt", "algorithm"]}, "or two for a heat map"),
    ({"metric": "goodput", "against": ["n", "n"]}, "each of them once"),
    ({"metric": "goodput", "against": []}, "one or more axes"),
    ({"metric": "goodput", "against": ["n", "rtt"], "where.n": 1}, "two or more values"),
    ({"metric": "goodput", "against": "n", "tail": True}, "tail: does not go with against"),
    ({"metric": "transfer_time", "against": "n"}, "metric: transfer_time needs flows with"),
    ({"distribution": "delay", "metric": "goodput"}, "metric: does not go with distribution"),
    ({"distribution": "delay"}, "leaves 12 lines, and a plot holds 10; select fewer, or add an"),
    ({"distribution": "dealy"}, "did you mean 'delay'"),
    ({"distribution": "slowdown", "across": "n"}, "distribution: slowdown needs a flow with"),
])
def test_a_plot_that_cannot_be_drawn_is_refused(plot, words):
    with pytest.raises(LabError, match=re.escape(words)):
        scenario(plot)


def test_a_plot_may_have_cases_that_lack_its_metric():
    assert scenario({"metric": "base_rtt", "against": "n"},
                    sweep=GRID["sweep"] | {"algorithm": ["cubic", "quick_vegas"]}).plots


def test_every_list_of_distributions_and_workloads_agrees():
    assert set(curves.DISTRIBUTIONS) == set(distributions.DISTRIBUTIONS)
    assert (set(workload_reader.KEYS) == set(default_plots.DISTRIBUTIONS)
            == set(default_plots.METRICS) - {None}
            == {layout.workload for layout in workload_tables.LAYOUTS})


def test_every_distribution_is_drawn_even_with_no_values(store):
    """Stored results open although their cases lack what is asked."""
    cases = run(store, loaded := with_workload("web"), lambda job: raw()).cases
    source = loaded.source + "".join(f'\n[[plot]]\ndistribution = "{name}"\ntail = {tail}'
                                     for name in list(curves.DISTRIBUTIONS)[:7]
                                     for tail in ("true", "false"))
    (store.folder / "cases/mine/scenario.toml").write_text(source)
    assert cases and len(sweeps.pictures(store.load("mine"))) == 14


def with_workload(name, *others, **top):
    return scenario(link={"rate": "2mbit", "delay": "20ms"}, sweep={"algorithm": ["reno"]}, flow=[
        {"name": "own", "algorithm": "$algorithm", "workload": name, "count": 1
         if name == "incast" else None}, *others], **top)


def arriving(*arrivals):
    """Each is due at a time, has a size, takes a time, and finishes or not."""
    return raw() | {"arrivals": [(due, 0, size, 0, due + took, int(finished))
                                 for due, size, took, finished in arrivals]}


# A hundred of 10 kB, which take 1 to 100 ms
SMALL = [(number / 100, 10_000, number / 1000, True) for number in range(1, 101)]


def test_a_web_workload_shows_its_figures_by_size(store, tmp_path, capsys):
    # One of 2 MB is cut short after 0.5 s. Of 101, the 51st, 96th and 100th are the quantiles.
    run(store, with_workload("web"), lambda job: arriving(*SMALL, (1.5, 2_000_000, 0.5, False)))
    reporting.report(store, True)
    said = capsys.readouterr().out
    assert [re.split("  +", line) for line in said.splitlines()[2:8]] == [
        ["Web: completion time" + workload_tables.CUT_SHORT],
        ["Algorithm", "Sizes", "Median", "95th", "99th", "Finished", "Unfinished"],
        ["reno", "all", "51 ms", "96 ms", "100 ms", "100", "1"],
        ["reno", "up to 100 kB", "50 ms", "95 ms", "99 ms"],
        ["reno", "over 1 MB", "500 ms", "500 ms", "500 ms"], [""]]
    assert "Web: slowdown" in said and "Fill" not in said
    page = (store.folder / "index.html").read_text()
    assert "<td>up to 100 kB</td><td>50 ms</td>" in page and '<img alt="Slowdown"' in page


def test_a_distribution_pools_repeats_and_an_unfinished_transfer_weighs_on_longer_ones(store,
                                                                                       drawn):
    results = run(store, with_workload("web", repeats=2, plot=[
        {"distribution": "completion", "tail": True}]), lambda job: arriving(
            (0.1, 1000, 0.1 * job.seed, True), (0.2, 1000, 0.25, False), (0.3, 1000, 0.5, True)))
    line, = drawn(results)["Completion time"].lines
    # Of the six, one takes 0.1 s and one 0.2 s. Those cut short count with the two of 0.5 s.
    assert line.get_xydata().tolist() == [pytest.approx(point) for point in (
        [0.1, 1], [0.1, 5 / 6], [0.2, 4 / 6], [0.5, 0])]


@pytest.mark.parametrize("workload, arrivals, row, plot", [
    # Two chunks of 2 s, at 1 and 3 Mb/s
    ("video", [(0, 250_000, 0.4, True), (0.4, 750_000, 1, True)],
     ["2 Mb/s", "0", "0 ms", "1", "400 ms"], "Chunk rate"),
    # Less the way out of 20 ms, one is within the deadline of 100 ms and one past it.
    ("frames", [(0, 1000, 0.03, True), (0.1, 1000, 0.22, True)],
     ["10 ms", "200 ms", "200 ms", "0.5"], "Frame delay"),
    # With the way back of 20 ms
    ("incast", [(0, 1000, 0.03, True), (0.5, 1000, 0.28, True)],
     ["50 ms", "300 ms", "300 ms", "0", "0"], "Round time"),
])
def test_each_other_workload_shows_its_own(store, drawn, workload, arrivals, row, plot):
    results = run(store, with_workload(workload), lambda job: arriving(*arrivals))
    (_, found), = workload_tables.of(results.summary).values()
    assert found == ["reno", *row]
    assert len(drawn(results)[plot].lines[0].get_xdata()) == 3


def test_flows_side_by_side_show_both_shares(store):
    def made(job):
        own = arriving(*SMALL)
        return own | {key: own[key] * 2 for key in ("timeouts", "transfers", "unfinished",
                                                    "counters")} | {
            "flows": own["flows"] + [(time, 1, *rest) for time, _, *rest in raw(3)["flows"]]}

    loaded = with_workload("web", {"name": "rival", "algorithm": "cubic"})
    summary = run(store, loaded, made).summary
    assert [(row[1], row[-1]) for row in tables.figures(summary["cases"])] == [
        ("Algorithm", "Share"), ("reno", "0.25"), ("cubic", "0.75")]
    assert {row[1] for row in workload_tables.of(summary)["Web: slowdown"][1:]} == {"reno"}


def test_a_workloads_figures_have_intervals_and_are_set_beside_another_folders(store):
    results = run(store, with_workload("web", repeats=6),
                  lambda job: arriving((0.1, 1000, job.seed / 10, True)))
    assert workload_tables.of(results.summary)[f"Web: completion time, {tables.INTERVALS}"][1][
        :3] == ["reno", "all", "100 to 600 ms"]
    assert ["reno", "Completion time, up to 100 kB (99th)", *["350 ms (100 to 600)"] * 2] in [
        row[:4] for row in changes.Pair(results, results).figures()]

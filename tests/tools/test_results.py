# SPDX-License-Identifier: GPL-2.0-only
"""Figures and the folder, from made-up samples whose answers are plain arithmetic."""
import json
import re

import pytest

from tools.made_up import SETUP, STORED, fill, raw
from vegastools.lab import reporting
from vegastools.report import canvas, html_page, plots
from vegastools.results import metrics
from vegastools.results.record import Record
from vegastools.results.store import Store
from vegastools.scenario import quantities
from vegastools.scenario.loader import Scenario


@pytest.mark.parametrize("metric, start, value", [
    ("goodput", 0, 1e6),                         # 12500 bytes in each 0.1 s
    ("utilisation", 1, 0.5 * 1514 / 1448),
    ("fill_time", 0, 0.7),                       # 95% of 6.6 packets is 6.3
    ("fill_rtts", 0, 0.7 / 0.04),
    ("settle_time", 1, 0.8),                     # it ends near 19, and 18 is within a packet
    ("delay_p95", 0, 0.019),                     # the 20th of 21; the path takes 46.056 ms
    ("delay_mean", 1, 0.015),
    ("resent", 1, 1), ("delivered", 0, 0.99), ("drops", 1, 2), ("queue_peak", 0, 6),
    ("capacity_used", 0, 0.8),                   # 20 of the 25 kB in each 0.1 s
    ("queueing_p95", 0, 0.06),                   # six times 2500 bytes, of 10 ms each
    ("exit_window", 0, None), ("transfer_time", 0, None), ("goodput", 3, None),
])
def test_a_metric(store, source, metric, start, value):
    view = metrics.View(fill(store, source).cases[0][1], start=start)
    assert metrics.measure(metric, view) == pytest.approx(value)


def test_a_page_shows_repeats_by_their_median_range_and_interval(store, source, tmp_path):
    with store.claimed():
        for job in store.plan([Scenario("mine", "repeats = 7\n" + source)], SETUP, False):
            store.save(job, SETUP, raw(job.seed ** 2))
    reporting.report(store, False, tmp_path / "page.md")
    assert re.findall(r"\| reno \|.*?\| (.*?) \|", (tmp_path / "page.md").read_text()) == [
        "16 Mb/s (1 to 49)", "1 to 49 Mb/s"]


@pytest.mark.parametrize("idle, warned", [(0.5, False), (0.02, True)])
def test_a_busy_cpu_is_warned_of(store, source, idle, warned):
    assert bool(fill(store, source, idle=idle).summary["cases"][0]["warnings"]) == warned


def test_users_text_stays_text(store, source, tmp_path):
    nasty = r"<script>$\frac{$ | ../x"
    source = source.replace('"Two algorithms"', f"'{nasty}'\nnotes = '{nasty}'")
    results = fill(store, source.replace(
        '"gallop_vegas"', f"{{ name = '{nasty}', algorithm = 'cubic' }}"))
    html = html_page.render([results])
    assert "<script" not in html and "&lt;script&gt;" in html
    assert all(link.startswith(("#", "data:")) for link in re.findall('(?:src|href)="(.*?)"', html))
    reporting.report(store, False, tmp_path / "page.md")
    assert r"\<script\>" in (tmp_path / "page.md").read_text()
    assert len(list(store.folder.glob("cases/mine/*/case.json"))) == 2


def test_results_of_format_1_open_whole():
    def figures(case):
        return {name: pytest.approx(value) for name, value in case["metrics"].items()}

    stored = json.loads((STORED / "results.json").read_text())["scenarios"][0]
    now = Store(STORED).load(stored["name"]).summary
    assert now["complete"] and len(now["cases"]) == len(stored["cases"]) > 0
    assert [row["verdict"] for row in now["verdicts"]] == ["pass", "differs", "pass"]
    for old, new in zip(stored["cases"], now["cases"]):
        assert {name: new["metrics"][name] for name in old["metrics"]} == figures(old)


def test_a_window_that_passes_through_has_not_settled(store, source):
    windows = [90, 50, 20, 30, 40] + [50] * 16
    data = raw() | {"flows": [(step / 10, 0, 46056, cwnd, 0, 12500 * step, 10 * step, 1448, 0)
                              for step, cwnd in enumerate(windows)]}
    job = Scenario("mine", source).jobs[0]
    view = metrics.View(Record(store.save(job, SETUP, data)))
    assert metrics.measure("settle_time", view) == 0.5


def test_a_label_may_start_with_an_underscore(store, source, monkeypatch):
    results = fill(store, source.replace('"gallop_vegas"', '{ name = "_a", algorithm = "cubic" }'))
    monkeypatch.setattr(canvas, "png", lambda figure: figure)
    legend, = plots.draw(plots.charts(results.cases)[0]).legends
    assert [text.get_text() for text in legend.get_texts()] == ["_a", "reno"]


def view_of(store, source, start=0, **data):
    job = Scenario("mine", source).jobs[0]
    return metrics.View(Record(store.save(job, SETUP, raw() | data)), start=start)


@pytest.mark.parametrize("metric, start, value", [
    ("queue_peak", 0, 30), ("queue_mean", 1, 30), ("drops", 0, 10 * 1 + 10 * 4),
    ("capacity_used", 0, 0.5),                   # of 250 kB, and then of 125
    ("queueing_mean", 1.1, 0.03),                # 3750 bytes at 1 Mb/s
])
def test_queue_figures_follow_the_bottleneck(store, source, metric, start, value):
    source += '[change]\nat = "1s"\nlink = 2\nrate = "1mbit"\n'
    source = source.replace("[link]", "[[link]]").replace("[flow]",
                                                          '[[link]]\nrate = "9mbit"\n[flow]')
    links = [row for step in range(21) for row in (
        (step / 10, 1, "forward", 12500 * step, step, 5, 0, None),
        (step / 10, 2, "forward", 6250 * step, 4 * step, 30, 3750, None))]
    view = view_of(store, source, start, links=links)
    assert metrics.measure(metric, view) == pytest.approx(value)


@pytest.mark.parametrize("metric, value", [
    ("capacity_used", 0.4), ("utilisation", 0.25 * 1500 / 1448),
    ("queueing_mean", (90 * 0.001 + 6 * 0.02 + 4 * 0.5) / 100), ("queueing_p95", 0.02),
])
def test_figures_of_a_varying_link(store, source, metric, value):
    links = [(step / 10, 1, "forward", 20000 * step, 0, 0, 0, 50000 * step) for step in range(21)]
    waits = [(0.5, 1, "forward", "1000:50 500000:4"), (2, 1, "forward", "1000:40 20000:6")]
    view = view_of(store, source.replace("[link]", '[link]\nservice = "poisson"'), links=links,
                   waits=waits)
    assert metrics.measure(metric, view) == pytest.approx(value)


@pytest.mark.parametrize("unfinished, worst", [(1.9, 0.4), (1.2, 0.8)])
def test_the_worst_transfer_may_be_one_that_never_finished(store, source, unfinished, worst):
    view = view_of(store, source.replace("[flow]", '[flow]\nsize = "1kB"\npause = "0.1s"'),
                   transfers=[[[0, 0.1, 1], [0.2, 0.6, 1], [0.7, 0.9, 1]]], unfinished=[unfinished])
    assert metrics.measure("median_transfer_time", view) == pytest.approx(0.2)
    assert metrics.measure("worst_transfer_time", view) == pytest.approx(worst)


def test_drops_in_a_window_span_the_rtt_and_the_queue(store, source):
    # 40 ms, and 10 packets of 6.056 ms: the last 100 ms. The drops come at 0.3, 0.5 and 0.55 s.
    links = [(step / 20, 1, "forward", 0, 4 * (step >= 6) + 3 * (step >= 10) + 2 * (step >= 11),
              10, 0, None) for step in range(41)]
    assert metrics.measure("drops_in_a_window", view_of(store, source, links=links)) == 3 + 2


def test_every_metric_that_a_scenario_may_name_is_measured():
    assert list(metrics.METRICS) == list(quantities.KINDS)


def test_a_page_of_links_opens_with_one_table_of_them_all(store, source, tmp_path):
    fill(store, Scenario("even", source))
    fill(store, Scenario("random", source.replace("[link]", '[link]\nservice = "poisson"')))
    reporting.report(store, False, tmp_path / "page.md")
    text = (tmp_path / "page.md").read_text()
    assert "| Link | gallop_vegas | reno |" in text and text.count("| Capacity used |") == 2
    assert text.count("| Two algorithms | 0.8, 60 ms | 0.8, 60 ms |") == 2


def test_standings_give_the_median_and_the_worst_link_against_bbr(store, source, tmp_path):
    source = source.replace('"reno"', '"bbr"').replace("[link]", '[link]\nservice = "poisson"')
    with store.claimed():
        # BBR sends 20 kB in each step and waits 100 ms.
        for name, sent, wait in (("a", 18000, 10), ("b", 10000, 20), ("c", 16000, 70)):
            loaded = Scenario(name, source.replace("Two algorithms", name))
            for job, (size, ms) in zip(store.plan([loaded], SETUP, False),
                                       ((sent, wait), (20000, 100))):
                store.save(job, SETUP, raw() | {
                    "waits": [(1, 1, "forward", f"{ms}000:9")],
                    "links": [(step / 10, 1, "forward", size * step, 0, 0, 0, 25000 * step)
                              for step in range(21)]})
    reporting.report(store, False, tmp_path / "page.md")
    assert "| gallop_vegas | 0.80× | 0.50× | 0.20× | 0.70× |" in (tmp_path / "page.md").read_text()
    assert (tmp_path / "plots/page.png").exists()


@pytest.mark.parametrize("metric, value", [
    ("probe_delay_median", 0.002), ("probe_delay_p95", 0.009), ("probe_loss", 0.25)])
def test_figures_of_the_probe(store, source, metric, value):
    view = view_of(store, 'probe = "0.5s"\n' + source,
                   probe=[(0, 41000), (0.5, 0), (1, 49000), (1.5, 42000)])
    assert metrics.measure(metric, view) == pytest.approx(value)


def test_delta_is_scaled_for_its_steady_state(store, source, monkeypatch):
    view = view_of(store, source)
    view.record.connections[0].rounds.columns.update(
        delta=[500, 90] + [2] * 8, alpha=[1] * 10, beta=[4] * 10)
    view.record.connections[0].rounds.time.extend(range(10))
    monkeypatch.setattr(canvas, "png", lambda figure: figure.axes[0])
    drawn = dict(plots.small_plots(plots.Chart("", [("a", view.record)])))
    assert drawn[plots.PANELS["delta"]].get_ylim() == (0, 1.5 * 4)
    # The link's 2 Mb/s lie behind the flow's 1, and the last of 21 delays is 20 ms.
    link, = drawn[plots.PANELS["goodput"]].collections
    assert link.get_paths()[0].vertices[:, 1].max() == pytest.approx(2)
    assert drawn[plots.DELAYS].lines[0].get_xydata()[-1] == pytest.approx([20, 1])


def test_two_folders_stand_side_by_side(vegaslab, store, source, tmp_path):
    fill(store, source)
    later, before = Store(tmp_path / "later"), sorted(store.folder.rglob("*"))
    with later.claimed():
        for job in later.plan([Scenario("mine", source.replace('"reno"', '"bbr"'))], SETUP, False):
            later.save(job, SETUP, raw(1.5))
    said = vegaslab("report", store.folder, "--no-page", later.folder).stdout
    rows = [re.split("  +", line) for line in said.splitlines()]
    assert ["gallop_vegas", "Goodput", "1 Mb/s", "1.5 Mb/s", "+50.0%"] in rows
    assert ["reno", "Goodput", "2 Mb/s", "–", "–"] in rows
    # 1 and 1.5 Mb/s of 2, with 1514 bytes for each 1448
    assert ["utilisation: gallop_vegas", "at least 0.7", "0.523, fail", "0.784, pass"] in rows
    assert sorted(store.folder.rglob("*")) == before
    assert "no scenario of the same name" in vegaslab("report", later.folder, STORED,
                                                      status=2).stderr

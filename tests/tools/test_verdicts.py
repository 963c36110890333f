# SPDX-License-Identifier: GPL-2.0-only
"""Verdicts, their causes, and the papers' claims. Gallop carries 1 Mb/s here, and Reno 2."""
import re

import pytest

from tools.made_up import SETUP, fill, raw
from vegastools.lab import reporting, runner
from vegastools.report import canvas, claims, html_page, sweeps, tables
from vegastools.results import verdicts
from vegastools.results.figures import Figures
from vegastools.results.record import Record
from vegastools.scenario.loader import Scenario


def expecting(source, words):
    return source.replace('"utilisation"\nmin = 0.7', f'"goodput"\n{words}')


def of_gallop(store, source, words):
    return fill(store, expecting(source, f'where.algorithm = "gallop_vegas"\n{words}')).summary


def fill_with(store, source, speed):
    with store.claimed():
        for job in store.plan([Scenario("mine", source)], SETUP, False):
            store.save(job, SETUP, raw(speed(job)))
    return store.summarise()[0]


@pytest.mark.parametrize("expectation, verdict", [
    ('published = "1.3mbit"', "pass"),           # 1 is 23% below
    ('published = "1.4mbit"', "fail"),           # and here 29%
    ('published = "1.3mbit"\ntolerance = "20%"', "fail"),
    ('published = "1.1mbit"\nmargin = "110kbit"', "pass"),
    ('published = "1.1mbit"\nmargin = "90kbit"', "fail"),
    ('versus.algorithm = "reno"\nmin = 0.49\nmax = 0.51', "pass"),
    ('versus.algorithm = ["gallop_vegas", "reno"]\nmin = 0.49\nmax = 0.51', "pass"),
    ('versus.algorithm = "reno"\nmin = 0.9\nor_within = "1.1mbit"', "pass"),     # 2 - 1
    ('versus.algorithm = "reno"\nmin = 0.9\nor_within = "0.9mbit"', "fail"),
    ('published = "2mbit"\ndiffers = { why = "x", max = "1.1mbit" }', "differs"),
    ('published = "2mbit"\ndiffers = { why = "x", min = "1.1mbit" }', "fail"),
    ('min = "2mbit"\ndiffers = { why = "x", min = "0.9mbit" }', "missed"),
])
def test_a_verdict(store, source, expectation, verdict):
    assert [row["verdict"] for row in of_gallop(store, source, expectation)["verdicts"]] == [
        verdict]
    assert runner.passed(reporting.report(store, False)) == (verdict != "fail")


@pytest.mark.parametrize("cause, control, said", [
    ("", "1mbit", "The cause is unknown."),
    ('why = "Rain."', "1mbit", "Rain."),
    ('why = "Rain."\ncontrol = "Dry"', "1mbit", "Rain. The control, “Dry”, bears this out."),
    ('why = "Rain."\ncontrol = "Dry"', "2mbit",
     "The cause is unknown. The control, “Dry”, does not bear out this guess: Rain."),
])
def test_a_cause_stands_only_if_every_row_of_its_control_passes(store, source, cause, control,
                                                                said):
    rows = of_gallop(store, source, f'min = "2mbit"\n{cause}\ndiffers.min = "0.9mbit"\n'
                     f'[[expect]]\ntitle = "Dry"\nmetric = "goodput"\nmin = "{control}"')
    assert [row["why"] for row in rows["verdicts"]] == [said, "", ""]


@pytest.mark.parametrize("least, warnings", [("0.9mbit", 1), ("2mbit", 0)])
def test_a_difference_that_is_no_longer_needed_is_reported(store, source, least, warnings):
    summary = of_gallop(store, source, f'min = "{least}"\ndiffers.min = "0.5mbit"')
    assert sum("no longer needed" in line for line in tables.warnings(summary)) == warnings


@pytest.mark.parametrize("target, worst", [
    ('min = "2mbit"', "1 Mb/s of 3"), ('max = "5mbit"', "9 Mb/s of 3"),
    ('published = "6mbit"', "1 Mb/s of 3"), ('published = "4mbit"', "9 Mb/s of 3")])
def test_a_row_with_repeats_shows_its_worst(store, source, target, worst):
    results = fill_with(store, "repeats = 3\n" + expecting(source, target),
                        lambda job: job.seed ** 2)
    row = results.summary["verdicts"][0]
    assert (row["measured"], row["worst"]) == ("4 Mb/s", worst)


def test_a_cause_names_each_expectation_once():
    rows = [{"title": title, "why": "x"} for title in ("Fill: a", "Fill: b: c", "Delay: a", "Jain")]
    assert tables.reasons({"verdicts": rows}) == {"x": "Fill: a; b: c; Delay: a; Jain"}


def test_an_average_over_an_axis_is_one_row(store, source):
    results = fill(store, expecting(source, 'average = "algorithm"\nmin = "1mbit"'))
    assert [row["value"] for row in results.summary["verdicts"]] == [1.5e6]


@pytest.mark.parametrize("unfilled, verdict", [(1, "pass"), (2, "fail")])
def test_a_median_counts_a_fill_that_never_came_as_the_slowest(store, source, unfilled, verdict):
    loaded = Scenario("mine", "repeats = 3\n" + source.replace('"utilisation"', '"fill_time"')
                      .replace("min = 0.7", 'max = "1s"').replace(', "reno"', ""))
    stuck = raw() | {"flows": [(*row[:3], 2, *row[4:]) for row in raw()["flows"]]}
    records = [Record(store.save(job, SETUP, stuck if number < unfilled else raw()))
               for number, job in enumerate(loaded.jobs)]
    judged = verdicts.judge(loaded.expectations[0], Figures(lambda point: records))
    assert judged["verdict"] == verdict


@pytest.fixture
def swept(store, source):
    """Case n carries n Mb/s."""
    source = source.replace("= 20", '= "$n"').replace(', "reno"]',
                                                      f"]\nn = {list(range(13, 0, -1))}")
    return fill_with(store, expecting(source, 'min = "2.5mbit"'), lambda job: int(job.point["n"]))


def test_many_rows_are_summed_up_and_those_that_pass_are_folded(store, swept, tmp_path):
    reporting.report(store, False, tmp_path / "page.md")
    shown, folded = (tmp_path / "page.md").read_text().split("Rows that pass: 11 of 13")
    # Of 13, the quartiles are the 4th, 7th and 10th.
    assert "| 11 of 13 | 1 Mb/s | 4 Mb/s | 7 Mb/s | 10 Mb/s | 13 Mb/s |" in shown
    assert re.findall(r"goodput: (\d+) .* (\w+) \|", shown) == [("2", "fail"), ("1", "fail")]
    assert folded.count("| pass |") == 11


def test_a_sweep_is_drawn_against_its_values(swept, monkeypatch):
    monkeypatch.setattr(canvas, "png", lambda figure: figure.axes[0])
    line, = dict(sweeps.pictures(swept))["Goodput"].lines
    assert line.get_xydata().tolist() == [[n, pytest.approx(n * 1e6)] for n in range(1, 14)]


def test_lines_that_end_together_are_named_clear_of_each_other(store, source, monkeypatch):
    source = source.replace("= 20", '= "$n"').replace('"reno"]', '"bbr", "cubic"]\nn = [1, 2, 3]')
    monkeypatch.setattr(canvas, "png", lambda figure: figure.axes[0])
    axes = dict(sweeps.pictures(fill(store, source)))["Goodput"]
    assert [text.get_text() for text in axes.texts] == ["gallop_vegas", "bbr", "cubic"]
    assert len({text.get_position() for text in axes.texts}) == 3 and not axes.get_legend()


@pytest.mark.parametrize("least, verdict", [
    ("1mbit", "holds"), ("2mbit", "holds in part: 1 of 2"), ("3mbit", "did not hold")])
def test_a_central_claim(store, source, least, verdict):
    results = fill(store, 'paper = "Ours"\n' + expecting(
        source, f'min = "{least}"\nclaim = "fast"\ncentral = "It is fast"'))
    assert claims.table([results])[1:] == [
        ["Ours", "It is fast", "fast", "1 Mb/s to 2 Mb/s", verdict]]


def test_pages_say_what_was_fitted_and_what_was_left_out(store, source, tmp_path):
    results = fill(store, 'paper = "Ours"\nfitted = "By eye."\nomitted = "Table <9>."\n'
                   + expecting(source, 'min = "2mbit"\ncentral = "It is fast"'))
    reporting.report(store, False, tmp_path / "page.md")
    for text, table in (((tmp_path / "page.md").read_text(), r"Table \<9\>."),
                        (html_page.render([results]), "Table &lt;9&gt;.")):
        assert text.count("(fitted set-up)") == 2 and "on a fitted set-up" in text
        assert "By eye." in text and table in text


@pytest.mark.parametrize("failed", [1, 2])
def test_a_page_gives_a_failures_cause_and_asks_again_only_for_untried_cases(store, source, failed):
    with store.claimed():
        for job in store.plan([Scenario("mine", source)], SETUP, False)[:failed]:
            store.save_failure(job, "the kernel crashed\nRIP: <tcp_mine+0x1>")
    page = html_page.render(store.summarise())
    assert page.count("failed: the kernel crashed</p>") == page.count("RIP: &lt;tcp_mine") == 1
    assert ("repeat the command" in page) == (failed == 1)

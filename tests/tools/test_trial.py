# SPDX-License-Identifier: GPL-2.0-only
"""The parts of vegasctl trial and metrics that need no kernel. tests/kernel has the rest."""
import json
import pathlib

import pytest
from crowds import by_periods, by_share

from vegastools import LabError
from vegastools.common import arguments, command
from vegastools.ctl import cli, metrics
from vegastools.ctl.flows import Flow
from vegastools.ctl.trial import figures, options, presence, report, state
from vegastools.ctl.trial.counts import Counts, Label, total
from vegastools.ctl.trial.state import Margin, Plan, State

FORMAT_1 = pathlib.Path(__file__).with_name("trial-format-1.json")
# 1 Mb/s, 100 ms of delay and 1% resent
CLIENT = Counts(connections=2, measured=2, sent=1000, resent=10, delivered=1000,
                delay_us=100_000_000, bytes=50_000, busy_us=400_000)


def plan_of(words):
    return options._plan(arguments.parse(cli.parser(), ["trial", *words.split()]))


def alike(clients=20, **changes):
    return State(Plan("reno", control="cubic", share=0.5), buckets={
        "control": [CLIENT] * clients, "trial": [CLIENT._replace(**changes)] * clients})


def test_options_come_in_any_order_and_may_be_repeated():
    assert plan_of("--for 1.5h start --port 443,80 --to 192.0.2.7/24 bbr --port 80 --seed 7 --to "
                   "::ffff:10.0.0.0/104 --stop-if rate=10%,delay=20ms --stop-if Rate-Small:5%"
                   ) == Plan("bbr", ports=[80, 443], to=["192.0.2.0/24", "10.0.0.0/8"], share=0.05,
                             seed=7, duration=5400, stop_if={
                                 "rate": Margin(0.1), "delay": Margin(0.02, True),
                                 "rate_small": Margin(0.05)})
    turns = plan_of("start reno --switchback 10m")
    assert (turns.share, turns.switchback) == (None, 600)
    assert plan_of("start reno --share 0%").share == 0


@pytest.mark.parametrize("words, cause", [
    ("--share 5", 'did you mean "5%"'), ("--share 101%", "outside the limits"),
    ("--share 0.05%", "not a multiple of 0.1%"), ("--for 24", '"24min" or "24h"'),
    ("--share 5% --switchback 1min", "not allowed with"), ("--unit a --cgroup b", "not allowed"),
    ("--to example.org", "write an address"), ("--port 0", "from 1 to 65535"),
    ("--stop-if rate", "like rate=10%"), ("--stop-if resent=1%", "did you mean 'resends'"),
    ("--stop-if rate=5ms", "unclear"), ("--stop-if rate=100%", "cannot fall")])
def test_bad_options_are_named(words, cause, capsys):
    with pytest.raises(SystemExit):
        plan_of(f"start reno {words}")
    assert cause in capsys.readouterr().err


def test_an_empty_unit_does_not_mean_every_service():
    with pytest.raises(LabError, match="need a name"):
        plan_of("start reno --unit=")


@pytest.mark.parametrize("trial, verdict, sentence", [
    (alike(), "no difference found", "No difference found between reno and cubic."),
    (alike(delay_us=25_000_000, resent=0), "better",
     "reno is better than cubic: 75% less delay and 100% fewer resends."),
    (alike(delay_us=25_000_000, busy_us=500_000), "worse",
     "reno is worse than cubic: 20% lower rate, though 75% less delay."),
    (alike(timeouts=3), "worse", "reno is worse than cubic: more timeouts."),
    (alike(9, delay_us=1), "too little data", "Too little data: each group needs 10 clients"),
    (State(Plan("reno", share=1)), "too little data", "Too little data: with a share of 100%"),
    (State(Plan("reno", switchback=60)), "too little data", "Too little data: it takes 6 pairs")])
def test_the_report_ends_in_one_sentence(trial, verdict, sentence):
    assert report.as_text(trial).splitlines()[-1].startswith(sentence)
    assert json.loads(json.dumps(report.as_json(trial), allow_nan=False))["verdict"] == verdict


@pytest.mark.parametrize("margin, trips", [(Margin(0.045, True), True), (Margin(0.45), True),
                                           (Margin(0.055, True), False), (Margin(0.55), False)])
def test_a_margin_is_an_amount_or_a_part_of_the_controls_figure(margin, trips):
    trial = alike(delay_us=150_000_000)
    trial.plan.stop_if = {"rate": Margin(0), "delay": margin}
    assert figures.breach(trial) == ("delay" if trips else None)


def test_a_long_switchback_stays_bounded_and_loses_nothing():
    trial = State(Plan("reno", switchback=1))
    for _ in range(4500):
        trial.add_pair((CLIENT, CLIENT))
    # Merged three times: 562 of 8, and 4 in the last
    assert [pair[0].connections // 2 for pair in trial.pairs] == [8] * 562 + [4]
    assert total(trial.groups()["trial"]).bytes == 4500 * CLIENT.bytes


def test_a_state_comes_back_as_it_was_written(tmp_path):
    for trial in (next(by_share(1, 100, 0.5, 1, stop_if={"delay": Margin(0.02, True)})),
                  by_periods(1, 7, 5, 1)):
        trial.totals = {Label("bbr", "trial", "route"): CLIENT}
        state.write(tmp_path / "state", trial)
        assert report.as_text(state.read(tmp_path / "state")) == report.as_text(trial)


def test_a_report_of_format_1_is_read_after_a_reboot(monkeypatch, tmp_path, capsys):
    for name, path in (("LOCK", tmp_path / "no"), ("LIVE", tmp_path / "no"), ("SAVED", FORMAT_1)):
        monkeypatch.setattr(presence, name, path)
    report.show(False)
    said = capsys.readouterr().out
    assert "the machine went down" in said and "1 by a route" in said and "at 5%: Too" in said
    assert said.endswith("reno is better than cubic: 75% less delay.\n")


@pytest.mark.parametrize("text, cause", [('{"format": 2}', "has format 2"), ("", "not as vegasctl"),
                                         ('{"format": 1, "plan": []}', "not as vegasctl")])
def test_another_format_is_refused(tmp_path, text, cause):
    (tmp_path / "state").write_text(text)
    with pytest.raises(LabError, match=cause):
        state.read(tmp_path / "state")


@pytest.mark.parametrize("trial", [None, state.read(FORMAT_1)])
def test_promtool_passes_the_metrics(trial):
    live = [Flow("a", "b", name, 10, 0.03, None, None, 0.02, 500, 8000, 1)
            for name in ("reno", "reno", 'odd"\\name')]
    text = metrics.as_text("cubic", live, trial)
    assert command.run("promtool", "check", "metrics", stdin=text, merged=True) == ""
    assert {'vegas_open_connections{algorithm="cubic"} 0',
            f"vegas_trial_running {int(bool(trial))}",
            'vegas_open_rate_bytes_per_second{algorithm="reno"} 2000.0'} <= set(text.splitlines())
    assert bool(trial) == ('vegas_trial_delay_seconds_total{algorithm="reno",group="trial",'
                           'cause="compared"} 250.0\n' in text)


@pytest.mark.parametrize("typed, address", [
    ("9180", ("127.0.0.1", 9180)), (":9180", ("127.0.0.1", 9180)), ("[::1]:1", ("::1", 1)),
    ("0.0.0.0:9180", ("0.0.0.0", 9180)), ("::1", None), ("localhost", None)])
def test_metrics_listen_on_loopback_unless_told_otherwise(typed, address):
    if address:
        assert metrics.address(typed) == address
    else:
        with pytest.raises(ValueError, match="write"):
            metrics.address(typed)

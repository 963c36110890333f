# SPDX-License-Identifier: GPL-2.0-only
"""The parts of vegasctl that need no kernel. tests/kernel/checks/operating.py has the rest."""
import json
import socket
import threading
from dataclasses import replace

import pytest

from vegastools import LabError
from vegastools.common import algorithms, arguments
from vegastools.common.settings import Setting
from vegastools.ctl import cli, compare, overrides, records, system
from vegastools.ctl.iperf3 import Busy, Run, Unreachable, send

RUN = Run("reno", 5e6, [ms / 1000 for ms in range(100, 0, -1)], 7)
RENO, CUBIC = Setting("reno"), Setting("cubic")


@pytest.fixture
def iperf3(monkeypatch):
    """A stand-in that gives these runs, or raises these errors, in turn."""
    def answer(*answers):
        def send(*_, left=list(answers)):
            if isinstance(each := left.pop(0), Exception):
                raise each
            return each

        monkeypatch.setattr(compare.iperf3, "send", send)
        monkeypatch.setattr(compare.system, "available", lambda: algorithms.ALL)
        monkeypatch.setattr(compare.system, "default", lambda: "reno")
    return answer


def test_compare_works_out_its_figures_and_keeps_the_host_as_text(iperf3, capsys):
    iperf3(RUN)
    assert compare.compare("-s; $(x)", 1, 1, [RENO], 1, True)
    run = {"goodput": 5e6, "rtt_min": 0.001, "rtt_median": 0.051, "rtt_p95": 0.095, "resent": 7}
    assert json.loads(capsys.readouterr().out) == {"format": 1, "host": "-s; $(x)", "runs": [
        {"algorithm": "reno", "parameters": {}, **run, "repeats": [run | {"form": "built-in"}]}]}


def test_compare_credits_no_algorithm_with_anothers_run_and_waits_for_the_server(iperf3, capsys):
    iperf3(RUN, Busy("the server is busy"), RUN)
    assert not compare.compare("server", 1, 1, [CUBIC, RENO], 1, False)
    table, errors = capsys.readouterr()
    assert "sent with reno instead" in errors
    assert [row.split()[:2] for row in table.splitlines()[1:]] == [["cubic", "failed:"],
                                                                   ["reno", "5"]]


@pytest.mark.parametrize("answer, error, words", [
    (b"\xff", Busy, "busy with another test"), (b"", Busy, "does not allow reno"),
    (b"\xfe", LabError, "gave up"), (b"SSH-2.0", LabError, "does not answer as iperf3")])
def test_a_server_that_does_not_take_the_run_is_named(answer, error, words):
    def serve():
        with server.accept()[0] as control:
            control.recv(100)
            control.sendall(answer)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        with pytest.raises(error, match=words):
            send(*server.getsockname(), 1, "reno")


@pytest.mark.parametrize("error", [Unreachable, Busy])
def test_a_refusal_is_one_row_that_says_why(iperf3, capsys, monkeypatch, error):
    monkeypatch.setattr(compare, "SERVER_PATIENCE", 0)
    words = "the cause"
    iperf3(RUN, error(words), RUN, error(words))
    assert not compare.compare("server", 1, 1, [RENO, CUBIC], 2, False)
    reno, cubic = capsys.readouterr().out.splitlines()[1:]
    assert "5 Mb/s (5 to 5)" in reno and "failed" not in reno
    assert cubic.split()[:2] == ["cubic", "failed:"] and cubic.count(words) == 1


def test_with_no_server_at_all_compare_stops_at_once(iperf3):
    iperf3(Unreachable("is 'iperf3 --server' running on server"), RUN)
    with pytest.raises(LabError, match="is 'iperf3 --server' running on server"):
        compare.compare("server", 1, 1, [CUBIC, RENO], 1, False)


def test_repeats_give_the_median_and_the_range(iperf3, capsys):
    iperf3(*(replace(RUN, goodput=rate) for rate in (9e6, 2e6, 3e6)), LabError("a broken pipe"))
    assert not compare.compare("server", 1, 1, [RENO], 4, False)
    row = capsys.readouterr().out.splitlines()[1]
    assert "3 Mb/s (2 to 9)" in row and row.endswith("1 of 4 failed: a broken pipe")


@pytest.mark.parametrize("named", [[], [Setting("rovegas")]])
def test_rovegas_runs_only_when_named_and_then_with_a_warning(iperf3, capsys, named):
    iperf3(*[RUN] * 9)
    compare.compare("server", 1, 1, named, 1, True)
    out, errors = capsys.readouterr()
    ran = [run["algorithm"] for run in json.loads(out)["runs"]]
    assert len(ran) == (1 if named else len(algorithms.OURS))
    assert ("rovegas" in ran) == ("many routers" in errors) == bool(named)


@pytest.mark.parametrize("argv", [
    "compare server --time 5 cubic bbr", "compare --time 5 server cubic bbr",
    "--time 5 compare server cubic bbr", "compare server cubic --time=5 bbr"])
def test_flags_and_names_come_in_any_order(argv):
    args = arguments.parse(cli.parser(), argv.split())
    assert (args.command, args.host, args.time, args.algorithm) == ("compare", "server", 5,
                                                                    ["cubic", "bbr"])


@pytest.mark.parametrize("argv, words", [
    ("status --watch 0", "outside the limits"), ("status --watch soon", "cannot read 'soon'"),
    ("compare server --port 70000", "from 1 to 65535"), ("compare server --time 0", "from 1 to"),
])
def test_bad_options_are_named(argv, words, capsys):
    with pytest.raises(SystemExit):
        arguments.parse(cli.parser(), argv.split())
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("systemd, files, named", [
    (True, {"etc/sysctl.conf": "bbr", "etc/sysctl.d/99-sysctl.conf": "bbr"}, []),
    (False, {"etc/sysctl.conf": "bbr"}, ["etc/sysctl.conf"]),
    (True, {"lib/sysctl.d/zzz.conf": "bbr"}, ["lib/sysctl.d/zzz.conf"]),
    (True, {"lib/sysctl.d/zzz.conf": "bbr", "etc/sysctl.d/zzz.conf": ""}, []),
    (True, {"etc/sysctl.d/zzz.conf": "bbr", "lib/sysctl.d/zzzz.conf": "reno"}, [])])
def test_only_a_file_that_wins_at_boot_overrides_a_choice(tmp_path, monkeypatch, systemd, files,
                                                          named):
    for name, chosen in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(chosen and f"{system.SETTING} = {chosen}\n")
    monkeypatch.setattr(overrides, "SYSCTL_FOLDERS", (tmp_path / "etc", tmp_path / "lib"))
    monkeypatch.setattr(overrides, "SYSCTL_CONF", tmp_path / "etc/sysctl.conf")
    monkeypatch.setattr(system, "runs_systemd", lambda: systemd)
    assert overrides.at_boot("reno") == [tmp_path / name for name in named]
    assert overrides.on_reload("reno") == (systemd and "etc/sysctl.conf" in files)


def test_a_record_of_format_1_is_read_and_others_are_refused(tmp_path):
    path = tmp_path / "record"
    record = ("# Written by vegasctl; 'vegasctl revert' removes it. "
              '{"format": 1, "before": "bbr"}\nnet.ipv4.tcp_congestion_control = new_vegas\n')
    path.write_text(record)
    assert records.read(path) == records.Choice("new_vegas", "bbr")
    for text, words in ((record.replace("1", "2"), "has format 2"), ("", "not as vegasctl wrote"),
                        (record.splitlines()[0], "not as"), (record.splitlines()[1], "not as"),
                        (record + "vm.swappiness = 1\n", "not as")):
        path.write_text(text)
        with pytest.raises(LabError, match=words):
            records.read(path)

# SPDX-License-Identifier: GPL-2.0-only
"""Parameters, the tracepoint, and the answers to inet_diag and TCP_CC_INFO."""
import errno
import re
import socket
import struct
import time
from collections import Counter
from contextlib import closing

from vegastools import LabError
from vegastools.common import algorithms, command, loading
from vegastools.run import counters
from vegastools.run.topology import DATA_PORTS

from ..harness import ALL, DELAY_BASED, Path, Stream, each, loaded

INET_DIAG_VEGASINFO, TCP_CC_INFO = 3, 26
# 60 ms, and 1514 bytes at 4 Mb/s
BASE_RTT_US = 60_000 + 3028
PERF_DATA = "/tmp/perf.data"
PERF_RECORD = ("perf", "record", "-a", "-o", PERF_DATA, "--no-buildid", "--no-bpf-event",
               "--synth=no")
OWN_FIELDS = {"classic_vegas": "held", "gallop_vegas": "incr", "quick_vegas": "succ",
              "new_vegas": "lift", "smooth_start": "divisor", "rovegas": "forward_us",
              "modern_vegas": "floor_us"}


def near_base(microseconds):
    """Hosts and routers add a little."""
    return BASE_RTT_US <= microseconds < BASE_RTT_US + 2000


def refuses(path, value):
    try:
        path.write_text(value)
    except OSError as error:
        return error.errno == errno.EINVAL
    return False


@each(*ALL)
def check_bad_parameters_are_refused(algorithm):
    with loaded(algorithm):
        before = loading.read_parameters(algorithm)
        assert before["estimator"] == ("paper" if algorithm == "classic_vegas" else "robust")
        for name in before:
            path = loading.folder(algorithm) / "parameters" / name
            for value in ("-1", "10001", "fast", "1.5", "\n"):
                assert refuses(path, value), (name, value)
        if "alpha" in before:
            assert refuses(loading.folder(algorithm) / "parameters/alpha", "5")
        assert loading.read_parameters(algorithm) == before


@each(*ALL)
def check_the_lab_knows_each_range(algorithm):
    with loaded(algorithm, **({"beta": 10000} if algorithm in DELAY_BASED else {})):
        ranges = algorithms.OURS[algorithm]
        assert {*ranges, "estimator"} == set(loading.read_parameters(algorithm))
        for name, read in ranges.items():
            path = loading.folder(algorithm) / "parameters" / name
            for value in ("10001", "10000", "65", "64", "9", "8", "2", "1", "0"):
                try:
                    valid = read(value) is not None
                except ValueError:
                    valid = False
                assert refuses(path, value) != valid, (name, value)


def check_thresholds_at_load_time():
    command.run("modprobe", "tcp_gallop_vegas", "alpha=5", "beta=8")
    assert loading.read_parameters("gallop_vegas")["alpha"] == "5"
    loading.unload("gallop_vegas")
    try:
        command.run("modprobe", "tcp_gallop_vegas", "alpha=5")
    except LabError as error:
        assert "Invalid argument" in str(error)
    assert not loading.folder("gallop_vegas").exists()


def check_parameters_reach_only_new_connections():
    with loaded("quick_vegas") as rounds, Path() as path, Stream(path, "quick_vegas") as old:
        loading.write_parameters("quick_vegas", {"alpha": "7", "beta": "9"})
        with Stream(path, "quick_vegas") as new:
            old.send(50_000)
            new.send(50_000)
        assert {(row["port"], row["alpha"], row["beta"]) for row in rounds()} == {
            (old.port, 2, 4), (new.port, 7, 9)}


@each(*ALL)
def check_the_tracepoint_fires_once_a_round(algorithm):
    """The buffer holds all of Reno's slow start, since no round ends during recovery."""
    with (loaded(algorithm, estimator="paper") as rounds,
          Path(hosts={"quickack": True}, buffer=1000) as path):
        with Stream(path, algorithm) as stream:
            stream.flood()
            time.sleep(2)
            rows = rounds()
    assert rows[0]["phase"] == "slow_start" and OWN_FIELDS[algorithm] in rows[0]
    for last, row in zip(rows, rows[1:]):
        assert row["time"] - last["time"] > 0.99 * BASE_RTT_US / 1e6
        assert near_base(row["base_rtt_us"])
        delta = row["cwnd"] * (row["rtt_us"] - row["base_rtt_us"]) / row["rtt_us"]
        # The trace rounds the window down, and delta to two places. modern_vegas counts the
        # packets that were in flight, and its window has grown since: in slow start up to fourfold.
        least = delta / 4 if algorithm == "modern_vegas" else delta
        assert row["phase"] == "unused" or least - 0.02 < row["delta"] < delta + 1, row
    assert len(rows) >= 6 and max(row["delta"] for row in rows) > 1


def check_perf_reads_the_tracepoint():
    with loaded("gallop_vegas"), Path() as path, Stream(path, "gallop_vegas") as stream:
        stream.flood()
        command.run(*PERF_RECORD, "-e", "vegas:*", "sleep", "1")
    listing = command.run("perf", "script", "-i", PERF_DATA)
    assert re.search(rf"vegas:gallop_vegas_round: src=10.0.0.1:{stream.port} .* "
                     r"phase=avoidance cwnd=\d+ .* delta=\d+\.\d\d .* incr=\d+", listing), listing


@each(*ALL)
def check_a_profile_finds_little_time_in_the_module(algorithm):
    """The module runs so briefly that the clock may never catch it there.

    Its tracepoint is therefore sampled in the same profile. Those samples are taken inside the
    module by construction, so they prove that an address in it is recorded and recognised.
    """
    with loading.configured(algorithm, {}), Path(rate="20mbit", rtt="10ms") as path:
        with Stream(path, algorithm) as stream:
            stream.flood()
            time.sleep(0.5)
            command.run(*PERF_RECORD, "-e", "cpu-clock/period=49999/",
                        "-e", f"vegas:{algorithm}_round", "sleep", "1")
        _, size, *_, start = next(line for line in command.run("cat", "/proc/modules").splitlines()
                                  if line.startswith(f"tcp_{algorithm} ")).split()[:6]
    inside = range(int(start, 16), int(start, 16) + int(size))
    clock, rounds = Counter(), Counter()
    for line in command.run("perf", "script", "-i", PERF_DATA, "-F", "event,ip").splitlines():
        event, address = line.split()
        (rounds if event.startswith("vegas:") else clock)[int(address, 16)] += 1
    assert rounds and all(address in inside for address in rounds), (rounds, inside)
    # The commonest address is the idle loop's.
    busy = dict(clock.most_common()[1:])
    ours = sum(count for address, count in busy.items() if address in inside)
    assert ours < 0.05 * sum(busy.values()), (ours, sum(busy.values()))


@each(*ALL)
def check_vegas_info(algorithm):
    with loaded(algorithm), Path() as path, Stream(path, algorithm) as stream:
        stream.send(200_000)
        stream.drain()
        by_option = stream.sock.getsockopt(socket.IPPROTO_TCP, TCP_CC_INFO, 20)
        with closing(counters.Sockets(path.sender.ns, False, INET_DIAG_VEGASINFO)) as sockets:
            by_diag = next((info for port, _, info in sockets.read(DATA_PORTS)
                            if port == stream.port), b"")
    assert by_option == by_diag
    if algorithm not in DELAY_BASED:
        assert by_option == b""
        return
    enabled, _, base_rtt, rtt = struct.unpack("4I", by_option)
    assert enabled == 1 and near_base(base_rtt) and rtt >= base_rtt

# SPDX-License-Identifier: GPL-2.0-only
"""What applications and networks do to a live connection."""
import time

from vegastools.common import command, loading

from ..harness import (ALL, CWR, DELAY_BASED, LOSS, OPEN, RECOVERY, Path, Stream, algorithm_of,
                       choose, each, loaded, wait_until, with_a_steady_window)
from .loss import settled, start_at

# The default path carries 4 Mb/s * 1448 / 1514 of payload.
BYTES_A_SECOND = 478_000


def fills_the_link(stream, payload=BYTES_A_SECOND):
    before = stream.info.acked
    time.sleep(2)
    return stream.info.acked - before > 2 * 0.9 * payload


@each(*ALL)
def check_switching_in_every_phase(algorithm):
    """To the algorithm and away again, so that it starts and ends in each."""
    def switch(stream):
        for name in ("cubic", algorithm):
            choose(stream.sock, name)
            assert algorithm_of(stream.sock) == name

    with loaded(algorithm), Path(hosts={"ecn": True}) as path, Stream(path, algorithm) as stream:
        switch(stream)
        stream.flood()
        time.sleep(0.1)
        assert stream.info.cwnd < stream.info.ssthresh
        switch(stream)
        time.sleep(2)
        for rule, state in (("", OPEN), ("numgen inc mod 100000 0 ip ecn set ce", CWR),
                            ("numgen inc mod 100000 0 drop", RECOVERY), ("drop", LOSS)):
            path.filter(rule)
            stream.await_state(state)
            switch(stream)
            path.filter()
            stream.await_state(OPEN)
        time.sleep(2)
        assert fills_the_link(stream)


@each("gallop_vegas", "quick_vegas", "new_vegas", "modern_vegas")
def check_taking_over_from_cubic_drains_its_queue(algorithm):
    with loaded(algorithm), Path(buffer=1000) as path, Stream(path, "cubic") as stream:
        stream.flood()
        wait_until(lambda: stream.info.cwnd > 60, "CUBIC to build a queue")
        choose(stream.sock, algorithm)
        time.sleep(3)
        # 21 packets fill the path, and beta + 2 may queue.
        assert stream.info.cwnd <= 27 and fills_the_link(stream), stream.info


@each(*ALL)
def check_the_window_clamp_holds(algorithm):
    with loaded(algorithm), Path() as path:
        # Linux reads a locked cwnd from the metrics that an earlier connection left.
        path.sender.ns.sysctl({"ipv4/tcp_no_metrics_save": 0})
        path.sender.ns.run("ip", *"route replace default dev eth0 table 1 cwnd lock 12".split())
        with Stream(path, algorithm) as first:
            first.send(1000)
        first.sock.close()
        wait_until(lambda: "cwnd" in path.sender.ns.run("ip", "tcp_metrics"), "saved metrics")
        with Stream(path, algorithm) as stream:
            stream.flood()
            windows = [time.sleep(0.01) or stream.info.cwnd for _ in range(150)]
        assert max(windows) == 12, windows


@each(*ALL)
def check_a_smaller_path_mtu_is_not_congestion(algorithm):
    mss = 940 if algorithm == "rovegas" else 948
    with with_a_steady_window(algorithm), Path(buffer=1000) as path:
        # Linux notes a path's MTU on the route that it finds without the ports.
        path.sender.ns.batch("ip", ["route flush table 1", "route replace default dev eth0"])
        with Stream(path, algorithm) as stream:
            before = settled(stream)
            path.routers[0].batch("ip", ["link set lo up", "address add 10.0.255.1 dev lo",
                                         "link set right mtu 1000"])
            wait_until(lambda: stream.info.mss == mss, "the new MSS", 5)
            assert stream.await_state(OPEN).ssthresh >= before.cwnd * 3 // 4, (before, stream.info)
            time.sleep(1.5)
            assert fills_the_link(stream, 500_000 * mss / 1014)


@each(*ALL)
def check_sequence_numbers_may_wrap(algorithm):
    with loaded(algorithm), Path() as path:
        with Stream(path, algorithm, start_at(2**32 - 1_500_000)) as stream:
            assert settled(stream).acked < 1_500_000
            assert fills_the_link(stream) and stream.info.acked > 1_500_000


@each(*ALL)
def check_an_unused_window_does_not_grow(algorithm):
    with loaded(algorithm), Path() as path, Stream(path, algorithm) as stream:
        for _ in range(30):
            stream.send(3000)
            stream.drain()
        assert stream.info.cwnd == 10


@each(*DELAY_BASED)
def check_unloading_is_refused_while_in_use(algorithm):
    with loaded(algorithm), Path() as path, Stream(path, algorithm) as stream:
        stream.flood()
        assert "is in use" in command.run("sh", "-c", f"! /sbin/rmmod tcp_{algorithm} 2>&1")
        time.sleep(0.3)
    assert not loading.folder(algorithm).exists()


@each(0, 1)
def check_spike_suppression(on):
    """Everything in flight is ACKed at once. Two segments may then follow in each RTT / W."""
    with loaded("classic_vegas", spike_suppression=on), Path() as path:
        with Stream(path, "classic_vegas") as stream:
            window = settled(stream).cwnd
            stream.drain()
            stream.flood()
            time.sleep(0.015)
            burst = stream.info.unacked
    # 15 ms is a quarter of the RTT, and the stack sends two segments at a time.
    assert (burst <= 2 * window / 4 + 2) == bool(on), (burst, window)

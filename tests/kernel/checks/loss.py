# SPDX-License-Identifier: GPL-2.0-only
"""Loss, timeouts and marks, from the real stack."""
import time
from dataclasses import replace

from vegastools.scenario.case import Change, Link

from ..harness import (ALL, CWR, DELAY_BASED, LOSS, OPEN, RECOVERY, Path, Stream, each, loaded,
                       on_every_kernel, wait_until, with_a_steady_window)

FIRST_SEQUENCE = 1_000_000
TCP_REPAIR, TCP_REPAIR_QUEUE, TCP_QUEUE_SEQ, TCP_SEND_QUEUE = 19, 20, 21, 2


def start_at(sequence):
    """For Stream's prepare: choose the connection's first sequence number."""
    def prepare(sock):
        for option, value in ((TCP_REPAIR, 1), (TCP_REPAIR_QUEUE, TCP_SEND_QUEUE),
                              (TCP_QUEUE_SEQ, sequence.to_bytes(4, "little")), (TCP_REPAIR, 0)):
            sock.setsockopt(6, option, value)
    return prepare


def lose(path, first, times):
    """Drop the full segment that starts within 1448 bytes from this offset."""
    first += FIRST_SEQUENCE
    path.filter(f"tcp sequence {first}-{first + 1447} numgen inc mod 1000 < {times} drop")


def settled(stream):
    stream.flood()
    time.sleep(3)
    return stream.await_state(OPEN)


def time_out_for_nothing(path, stream):
    """The ACKs are held up for 1.5 s. Returns once the stack has undone the timeout."""
    link = path.links[0]
    path.change(Change(0, 0, Link(link.forward, replace(link.reverse, delay=1.5))))
    time.sleep(0.02)
    path.change(Change(0, 0, link))
    stream.await_state(LOSS)
    return stream.await_state(OPEN)


def on_entering(stream, state):
    """The connection just before it, and just after."""
    def entered():
        seen.append(stream.info)
        return seen[-1].state == state

    seen = [stream.info]
    wait_until(entered, f"state {state}", step=0.001)
    return seen[-2:]


def around_a_mark(path, stream):
    """Mark one packet of a settled flow. Returns the connection just before its cut, and after."""
    settled(stream)
    path.filter("numgen inc mod 100000 0 ip ecn set ce")
    return on_entering(stream, CWR)


def a_mark_takes_a_quarter(path, stream):
    before, after = around_a_mark(path, stream)
    assert abs(after.ssthresh - before.cwnd * 3 // 4) <= 1 and not after.resent, (before, after)


@on_every_kernel
@each(*ALL)
def check_data_survives_a_lossy_path(algorithm):
    with loaded(algorithm), Path(loss="3%", reverse={"loss": "3%"}) as path:
        with Stream(path, algorithm) as stream:
            stream.send(600_000)
        assert stream.info.resent >= 5


def check_a_loss_with_one_duplicate_ack_needs_no_timeout():
    with loaded("classic_vegas"), Path() as path:
        lose(path, 1448, 1)
        with Stream(path, "classic_vegas", start_at(FIRST_SEQUENCE)) as stream:
            stream.send(3 * 1448)
        assert stream.info.resent == 1
        assert path.sender.ns.counter("TCPTimeouts") == 0


@each(("classic_vegas", 1, 3), ("classic_vegas", 2, 2), ("gallop_vegas", 1, 3),
      ("gallop_vegas", 2, 2), ("smooth_start", 1, 2))
def check_quarters_left_after_losing_a_packet(algorithm, times, quarters):
    with loaded(algorithm), Path(buffer=1000) as path:
        lose(path, 2_000_000, times)    # after 4 s
        with Stream(path, algorithm, start_at(FIRST_SEQUENCE)) as stream:
            settled(stream)
            before, after = on_entering(stream, RECOVERY)[0], stream.await_state(OPEN)
            assert abs(after.ssthresh - before.cwnd * quarters // 4) <= 1, (before, after)
            assert after.resent == times and path.sender.ns.counter("TCPTimeouts") == 0


@each(*DELAY_BASED)
def check_an_ecn_mark_takes_a_quarter(algorithm):
    with (with_a_steady_window(algorithm), Path(hosts={"ecn": True}) as path,
          Stream(path, algorithm) as stream):
        a_mark_takes_a_quarter(path, stream)


@each(*DELAY_BASED)
def check_a_timeout_halves_ssthresh_and_restarts(algorithm):
    """From two packets, as the papers have it, or from RFC 5681's one."""
    with with_a_steady_window(algorithm), Path() as path, Stream(path, algorithm) as stream:
        settled(stream)
        path.filter("drop")
        before, after = on_entering(stream, LOSS)
        assert after.cwnd == (1 if algorithm == "modern_vegas" else 2), after
        assert abs(after.ssthresh - before.cwnd // 2) <= 1, (before, after)
        time.sleep(2)
        assert stream.info.ssthresh == after.ssthresh, "a repeated timeout cut again"
        path.filter()


@each("paper", "robust")
def check_smooth_start_approaches_ssthresh_after_a_timeout(estimator):
    with loaded("smooth_start", estimator=estimator) as rounds:
        with Path(rate="20mbit", buffer=100) as path, Stream(path, "smooth_start") as stream:
            settled(stream)
            path.filter("drop")
            ssthresh = stream.await_state(LOSS).ssthresh
            since = time.monotonic()
            path.filter()
            wait_until(lambda: stream.info.cwnd > ssthresh + 1, "additive increase")
        windows = [row["cwnd"] for row in rounds() if row["time"] > since]
    approach = [ssthresh // 2, ssthresh * 3 // 4, ssthresh]
    knee = windows.index(approach[0])
    # The paper restarts from one packet.
    doubling = [1, 2, 4, 8, 16][estimator == "robust":]
    assert ssthresh >= 32 and windows[:len(doubling)] == doubling, (ssthresh, windows)
    assert windows[knee:knee + 3] == approach, (ssthresh, windows)


@each(*ALL)
def check_undo_restores_what_a_spurious_timeout_took(algorithm):
    with (with_a_steady_window(algorithm) as rounds, Path(buffer=1000) as path,
          Stream(path, algorithm) as stream):
        before = settled(stream)
        base_rtt_us = rounds()[-1]["base_rtt_us"]
        # Quick Vegas never rests, and may take a step or two before the timeout.
        least = min(before.cwnd, *(row["cwnd"] for row in rounds()[-4:]))
        after = time_out_for_nothing(path, stream)
        assert after.cwnd >= least - 1, (before, after)
        time.sleep(2)
        assert rounds()[-1]["base_rtt_us"] <= base_rtt_us, rounds()
        assert stream.info.cwnd >= 20, "the path is no longer full"

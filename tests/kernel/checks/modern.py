# SPDX-License-Identifier: GPL-2.0-only
"""modern_vegas on a real stack: what that leaves to a module with cong_control, and company."""
import time
from contextlib import ExitStack

from vegastools.common import tcp_info

from ..harness import OPEN, RECOVERY, Path, Stream, loaded, on_one_kernel, wait_until
from .loss import FIRST_SEQUENCE, lose, settled, start_at

NAME = "modern_vegas"


def check_a_loss_that_only_racks_timer_finds_is_counted():
    """One packet follows the lost one, which is too few for any ACK to show the loss."""
    with loaded(NAME, forgive_loss=0) as rounds, Path() as path:
        lose(path, 1448, 1)
        with Stream(path, NAME, start_at(FIRST_SEQUENCE)) as stream:
            stream.send(3 * 1448)
        assert stream.info.resent == 1 and stream.info.cwnd == 10 * 3 // 4, (stream.info, rounds())


def check_a_tail_that_a_probe_repaired_is_not_taken_for_a_mark():
    with loaded(NAME), Path() as path:
        lose(path, 2 * 1448, 1)
        with Stream(path, NAME, start_at(FIRST_SEQUENCE)) as stream:
            for _ in range(2):
                stream.send(3 * 1448)
                stream.drain()
        assert path.sender.ns.counter("TCPLossProbeRecovery") == 1
        assert stream.info.cwnd >= 10, stream.info


def check_a_mark_during_recovery_cuts_once():
    """One packet is lost, which is forgiven, and the ninth after it is marked."""
    with (loaded(NAME, dips=0), Path(hosts={"ecn": True}) as path,
          Stream(path, NAME) as stream):
        before = settled(stream)
        path.filter("numgen inc mod 100000 0 drop\n"
                    "add rule inet test out oif right numgen inc mod 100000 8 ip ecn set ce")
        stream.await_state(RECOVERY)
        seen = []
        wait_until(lambda: seen.append(stream.info) or seen[-1].state == OPEN, "recovery's end")
        assert min(each.cwnd for each in seen if each.state == RECOVERY) <= before.cwnd * 3 // 4 + 1
        time.sleep(1)
        assert stream.info.cwnd >= before.cwnd * 3 // 4, (before, stream.info)


def check_a_kept_connection_starts_again_after_idle():
    with loaded(NAME), Path(rate="20mbit") as path, Stream(path, NAME) as stream:
        assert settled(stream).cwnd > 90
        stream.drain()
        # The window is kept for 2 s. Seven timeouts of under 0.5 s then leave none of the rest.
        time.sleep(6)
        stream.send(20 * 1448)
        time.sleep(0.04)
        assert stream.info.unacked == 10, stream.info


def watch(streams, seconds):
    """The bytes that each gets through, and the 95th percentile of the first's RTT in ms."""
    before, rtts = [stream.info.acked for stream in streams], []
    for _ in range(100):
        time.sleep(seconds / 100)
        rtts.append(tcp_info.of(streams[0].sock).rtt / 1000)
    return [stream.info.acked - was for stream, was in zip(streams, before)], sorted(rtts)[94]


@on_one_kernel
def check_it_holds_a_share_beside_cubic():
    """The buffer is three times the path, so steering alone would keep 3 packets of 60."""
    with (loaded(NAME), Path(buffer=60) as path, Stream(path, NAME) as ours,
          Stream(path, "cubic") as rival):
        ours.flood()
        time.sleep(2)
        rival.flood()
        time.sleep(4)
        carried, _ = watch([ours, rival], 24)
    assert 0.25 < carried[0] / sum(carried) < 0.75, carried


@on_one_kernel
def check_a_crowd_shares_evenly_with_a_short_queue():
    """Six packets for each of six flows are 109 ms at 4 Mb/s. The buffer holds 606 ms."""
    with loaded(NAME), Path(buffer=200) as path, ExitStack() as stack:
        streams = []
        for _ in range(6):
            streams.append(stack.enter_context(Stream(path, NAME)))
            streams[-1].flood()
            time.sleep(0.7)
        time.sleep(16)
        carried, rtt = watch(streams, 12)
    jain = sum(carried) ** 2 / 6 / sum(each ** 2 for each in carried)
    assert jain > 0.9 and rtt < 60 + 109, (carried, rtt)

# SPDX-License-Identifier: GPL-2.0-only
"""That the kernel calls every hook which a module fills, with the events that it waits for."""
import os
import pathlib
import re
import socket
import time
from contextlib import ExitStack, contextmanager

from vegastools.run.tracing import BUFFER_KB, TRACEFS

from ..harness import (ALL, DELAY_BASED, OPEN, Path, Stream, choose, each, loaded,
                       on_every_kernel, only_on, with_a_steady_window)
from . import loss
from .observing import TCP_CC_INFO

# Words of struct tcp_congestion_ops, in the kernel where it is longest
OPS_WORDS = 24
CA_EVENT_CWND_RESTART = 1
TCP_ECN_ACCURATE = 3


@contextmanager
def probing(probes):
    """By its name, where each kprobe is and what it fetches. Yields a way to read their trace."""
    def define(lines):
        # Opening it in any other way removes the probes that are there.
        events = os.open(TRACEFS / "kprobe_events", os.O_WRONLY)
        os.write(events, "".join(lines).encode())
        os.close(events)

    define(f"p:hooks/{name} {place}\n" for name, place in probes.items())
    (TRACEFS / "trace").write_text("")
    # Before Linux 6.7 it stays tiny if an instance's buffer was the first to be used.
    (TRACEFS / "buffer_size_kb").write_text(str(BUFFER_KB))
    (TRACEFS / "events/hooks/enable").write_text("1")
    try:
        yield (TRACEFS / "trace").read_text
    finally:
        (TRACEFS / "events/hooks/enable").write_text("0")
        define(f"-:hooks/{name}\n" for name in probes)


@contextmanager
def with_its_hooks(algorithm):
    """Loads it, and yields the functions in the very table that it gave the kernel."""
    table = f"tcp_register_congestion_control ops=+0($arg1):x64[{OPS_WORDS}]"
    with ExitStack() as stack:
        with probing({"table": table}) as trace:
            stack.enter_context(with_a_steady_window(algorithm))
            words = {int(word, 16) for word in re.findall(r"0x\w+", trace().rpartition("ops=")[2])}
        symbols = re.findall(rf"(?m)^(\w+) [tT] (\w+)\t\[tcp_{algorithm}\]$",
                             pathlib.Path("/proc/kallsyms").read_text())
        # Where the table is shorter, that of the tracepoint follows it.
        yield {name for address, name in symbols
               if int(address, 16) in words and not name.startswith("__")}


def live_through_everything(algorithm):
    """A start, a timeout and its undo, an idle spell, a question, and a switch away."""
    with Path(buffer=1000) as path, Stream(path, algorithm) as stream:
        loss.settled(stream)
        loss.time_out_for_nothing(path, stream)
        stream.drain()
        time.sleep(10)
        stream.send(3000)
        stream.sock.getsockopt(socket.IPPROTO_TCP, TCP_CC_INFO, 20)
        choose(stream.sock, "reno")


@on_every_kernel
@each(*ALL)
def check_every_hook_is_called(algorithm):
    with with_its_hooks(algorithm) as hooks:
        # init, release, pkts_acked, ssthresh, undo_cwnd, set_state, cwnd_event, get_info, and
        # cong_avoid or cong_control
        assert len(hooks) >= 9, hooks
        with probing({name: f"tcp_{algorithm}:{name} second=$arg2:u32" for name in hooks}) as trace:
            live_through_everything(algorithm)
            calls = set(re.findall(r": (\w+): \(.* second=(\d+)", trace()))
    assert {name for name, _ in calls} == hooks, hooks - {name for name, _ in calls}
    if "vegas_cwnd_event" in hooks:
        assert ("vegas_cwnd_event", str(CA_EVENT_CWND_RESTART)) in calls


@on_every_kernel
@each(*ALL)
def check_the_window_restarts_after_idle(algorithm):
    with loaded(algorithm), Path(rate="10mbit") as path, Stream(path, algorithm) as stream:
        assert loss.settled(stream).cwnd > 20
        stream.drain()
        time.sleep(4)
        stream.send(20 * 1448)
        assert stream.info.cwnd == 10, stream.info


@only_on(lambda version: version >= (7,))
@each(*DELAY_BASED)
def check_a_mark_that_accurate_ecn_reports_takes_a_quarter(algorithm):
    with with_a_steady_window(algorithm), Path() as path:
        for host in (path.sender, path.receiver):
            host.ns.sysctl({"ipv4/tcp_ecn": TCP_ECN_ACCURATE})
        with Stream(path, algorithm) as stream:
            loss.a_mark_takes_a_quarter(path, stream)
            stream.await_state(OPEN)
            # Classic ECN would count every packet ACKed until the receiver heard of the cut.
            assert path.sender.ns.counter("TCPDeliveredCE") == 1

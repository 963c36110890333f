# SPDX-License-Identifier: GPL-2.0-only
"""A host's TCP settings. What a case does not ask for stays as the kernel has it."""
from pathlib import Path

from ..scenario.case import Hosts
from .netns import Namespace

# For clients and for every listener, with no cookie, so that a first connection has it too
FAST_OPEN = 0x607
SMALL_WRITES_UNSENT = 32 << 10


def socket_buffers(ns: Namespace) -> dict[str, list[int]]:
    """The least, the first and the largest size, as in tcp_rmem and tcp_wmem."""
    with ns.entered():
        return {way: [*map(int, Path("/proc/sys/net/ipv4", name).read_text().split())]
                for way, name in (("receive", "tcp_rmem"), ("send", "tcp_wmem"))}


def _sizes(own: list[int], first: int | None, most: int | None) -> str:
    most = most or max(own[2], first or 0)
    return f"{own[0]} {min(first or own[1], most)} {most}"


def apply(ns: Namespace, hosts: Hosts) -> None:
    own = socket_buffers(ns)
    settings: tuple[tuple[object, str, object], ...] = (
        (hosts.receive_buffer or hosts.initial_receive_buffer, "tcp_rmem",
         _sizes(own["receive"], hosts.initial_receive_buffer, hosts.receive_buffer)),
        (hosts.send_buffer, "tcp_wmem", _sizes(own["send"], None, hosts.send_buffer)),
        (not hosts.window_scaling, "tcp_window_scaling", 0),
        (not hosts.save_metrics, "tcp_no_metrics_save", 1),
        (not hosts.sack, "tcp_sack", 0),
        (not hosts.timestamps, "tcp_timestamps", 0),
        (not hosts.restart_after_idle, "tcp_slow_start_after_idle", 0),
        (hosts.ecn, "tcp_ecn", 1),
        (hosts.mtu_probing, "tcp_mtu_probing", hosts.mtu_probing),
        (hosts.fast_open, "tcp_fastopen", FAST_OPEN),
        (hosts.small_writes, "tcp_notsent_lowat", SMALL_WRITES_UNSENT))
    ns.sysctl({f"ipv4/{name}": value for wanted, name, value in settings if wanted})

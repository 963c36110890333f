# SPDX-License-Identifier: GPL-2.0-only
"""The lab's hosts, beside a namespace as the kernel makes it."""
import pathlib
import time
from contextlib import closing, suppress

from vegastools.common import tcp_info
from vegastools.run.netns import Namespace

from ..harness import Path, Stream


def settings(ns):
    found = {}
    with ns.entered():
        for path in pathlib.Path("/proc/sys/net").rglob("*"):
            # Reading these two draws a warning. Some others are folders, or may only be written.
            if path.name in ("base_reachable_time", "retrans_time"):
                continue
            with suppress(OSError):
                found[str(path.relative_to("/proc/sys/net"))] = path.read_text().split()
    return found


def differences(path):
    with closing(Namespace()) as fresh:
        stock = settings(fresh)
    return [{key: value for key, value in settings(host.ns).items()
             if stock.get(key, value) != value and key != "ipv4/tcp_fastopen_key"}
            for host in (path.sender, path.receiver)]


def check_the_hosts_have_the_kernels_own_settings():
    with Path() as path:
        for found in differences(path):
            assert found and all(key.endswith("/disable_ipv6") for key in found), found


def check_the_hosts_of_format_1_keep_their_buffers():
    with Path(format=1) as path:
        for found in differences(path):
            assert {key: value for key, value in found.items() if "tcp" in key} == {
                "ipv4/tcp_rmem": ["4096", str(32 << 20), str(256 << 20)],
                "ipv4/tcp_wmem": ["4096", "16384", str(256 << 20)],
                "ipv4/tcp_no_metrics_save": ["1"]}, found


def offered(hosts):
    """The largest window in 2 s, on a path that holds 500 kB."""
    with Path(hosts=hosts, rate="20mbit", rtt="200ms") as path, Stream(path, "reno") as stream:
        stream.flood()
        return max(time.sleep(0.05) or tcp_info.of(stream.sock).snd_wnd for _ in range(40))


def check_a_receivers_window_grows_as_far_as_it_is_allowed():
    assert offered({}) > 500_000
    assert 100_000 <= offered({"receive_buffer": "250kB"}) <= 250_000
    assert 60_000 <= offered({"window_scaling": False}) <= 65535

# SPDX-License-Identifier: GPL-2.0-only
"""What the docs say of an iperf3 server that lacks the algorithm, in a namespace of our own."""
import json
from contextlib import closing

import pytest

from vegastools import ROOT
from vegastools.common import command
from vegastools.run.netns import Namespace
from vegastools.run.processes import Processes
from vegastools.run.topology import Host

# Both ends share a kernel, so the server's own setsockopt() answers as a kernel without it would.
LACKING = """
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/syscall.h>
#include <unistd.h>

int setsockopt(int fd, int level, int name, const void *value, socklen_t size)
{
    if (level != IPPROTO_TCP || name != TCP_CONGESTION)
        return syscall(SYS_setsockopt, fd, level, name, value, size);
    errno = ENOENT;
    return -1;
}
"""


@pytest.fixture
def ns(tmp_path):
    library = tmp_path / "lacking.so"
    command.run("gcc", "-shared", "-fPIC", "-x", "c", "-", "-o", library, stdin=LACKING)
    with closing(Namespace()) as ns, Processes("iperf3", None) as server:
        ns.run("ip", "link", "set", "lo", "up")
        ns.sysctl({"ipv4/tcp_congestion_control": "reno"})
        server.spawn(Host(ns, "127.0.0.1"), "env", f"LD_PRELOAD={library}", "iperf3", "--server",
                     "--forceflush")
        server.await_output("listening")
        yield ns


def test_with_reverse_it_sends_with_its_default(ns):
    report = json.loads(ns.run("iperf3", "-c", "127.0.0.1", "-R", "-C", "cubic", "-t1", "--json"))
    assert report["end"]["sender_tcp_congestion"] == "reno"


def test_compare_needs_nothing_of_it(ns):
    said = ns.run(ROOT / "scripts/vegasctl", "compare", "127.0.0.1", "cubic", "--time=1", "--json")
    assert json.loads(said)["runs"][0]["goodput"] > 0

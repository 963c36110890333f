# SPDX-License-Identifier: GPL-2.0-only
"""Making a guest's first case like its later ones.

The kernel loads a module on its first use, which takes a guest's one CPU for up to 100 ms. So all
that a case will first ask for while its clock runs is asked for once before, in a spare namespace.
"""
import random
import time
from contextlib import closing
from dataclasses import replace

from ..scenario.case import Case
from . import counters, senders
from .ends import Ends
from .netns import Namespace
from .ways import Way

# Seconds. The kernel takes namespaces apart some time after they are closed.
SETTLING = 1


def _connect(ns: Namespace, case: Case) -> None:
    """TLS and its ciphers are modules."""
    ends, address = Ends(case.flows[0], case.hosts), ("::1" if case.hosts.ipv6 else "127.0.0.1", 0)
    with ns.entered(), ends.listen(address) as listener:
        senders.discard(ends.connect(address, listener.getsockname()[:2]))


def _change(ns: Namespace, case: Case) -> None:
    """A change may bring the first loss, mark or policer, or the first queue."""
    tried = set()
    for change in case.changes:
        for way in (change.link.forward, change.link.reverse):
            parts = way.queue, *map(bool, (way.rate, way.loss, way.mark, way.policer))
            if parts not in tried:
                tried.add(parts)
                device = f"spare{len(tried)}"
                ns.batch("ip", [f"link add name {device} type veth peer name {device}-peer"])
                plain = replace(way, replay=None, replay_delay=None, service="even")
                Way(ns, device, case.hosts, random.Random(0), [plain]).build(plain)


def rehearse(case: Case) -> None:
    with closing(Namespace()) as ns:
        ns.batch("ip", ["link set lo up"])
        with closing(counters.Sockets(ns, case.hosts.ipv6)) as sockets:
            list(sockets.messages())
        if case.hosts.protocol != "tcp":
            _connect(ns, case)
        _change(ns, case)


def settle() -> None:
    time.sleep(SETTLING)

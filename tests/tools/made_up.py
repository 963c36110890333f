# SPDX-License-Identifier: GPL-2.0-only
"""Raw data whose figures are plain arithmetic, as a guest would return it."""
from pathlib import Path

from vegastools.scenario.loader import Scenario

SETUP = {"platform": "6.1", "pcap": False, "modules": "a"}
STORED = Path(__file__).with_name("format-1")


def raw(speed=1, idle=0.9):
    """20 samples in 2 s: the window grows by a packet in each, and the RTT by a millisecond."""
    return {"kernel": "6.1", "parameters": {}, "timeouts": [0], "transfers": [[]], "pcaps": {},
            "origin": 0, "trace": "", "waits": [], "unfinished": [None], "counters": [{}],
            "needing_ecn": [], "probe": None, "starts": [], "changed": [], "arrivals": [],
            "port_stride": 256,
            "socket_buffers": {"receive": [4096, 131072, 6 << 20], "send": [4096, 16384, 4 << 20]},
            "cpu": [(0, 0), (1, idle), (2, 2 * idle)],
            "flows": [(step / 10, 0, 46056 + 1000 * step, step, step // 10, speed * 12500 * step,
                       10 * step, 1448, 0) for step in range(21)],
            "links": [(step / 10, 1, "forward", 20000 * step, step // 5, step % 7,
                       2500 * (step % 7), 25000 * step) for step in range(21)]}


def fill(store, source, **options):
    loaded = Scenario("mine", source) if isinstance(source, str) else source
    with store.claimed():
        for job in store.plan([loaded], SETUP, False):
            store.save(job, SETUP, raw(2 if job.point["algorithm"] == "reno" else 1, **options))
    return store.summarise()[0]

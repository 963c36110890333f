# SPDX-License-Identifier: GPL-2.0-only
"""What is counted of a set of connections."""
from __future__ import annotations

from typing import Iterable, NamedTuple

GROUPS = CONTROL, TRIAL = "control", "trial"
# In the order of enum cause. The last is for what found the kernel's table of causes full.
CAUSES = {"compared": "Compared", "route": "A route chose",
          "application": "The application chose", "other_default": "Another default",
          "refused": "The kernel would not switch",
          "outlived": "Open since an earlier share or turn",
          "no_memory": "The kernel lacked memory", "overflow": "Too many kinds to list"}
# The clients are hashed into this many buckets, so a share is a whole number of them.
BUCKETS = 1000


class Counts(NamedTuple):
    """As struct counts, but for the busy times, which are in microseconds. Each only grows."""
    connections: int = 0
    # Of those, how many then changed algorithm, and how many gave any figures
    overridden: int = 0
    measured: int = 0
    # Packets
    sent: int = 0
    resent: int = 0
    delivered: int = 0
    timeouts: int = 0
    # RTT above the connection's least, summed over the delivered packets
    delay_us: int = 0
    # Of all connections, of those that have reached 100 kB, and of those that have reached 1 MB
    bytes: int = 0
    bytes_from_medium: int = 0
    bytes_from_large: int = 0
    busy_us: int = 0
    busy_us_from_medium: int = 0
    busy_us_from_large: int = 0


class Label(NamedTuple):
    algorithm: str
    group: str
    cause: str


def total(parts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip(*parts)))

# SPDX-License-Identifier: GPL-2.0-only
"""How far a scenario's values may go, and readers that hold them to it."""
from typing import Callable

from ..common import units
from ..common.fields import within

MAX_FLOWS = 1024
MAX_GROUPS = 32
MAX_LINKS = 16
MAX_CHANGES = 1000
MAX_BUFFER = 1_000_000
MAX_SAMPLES = 100_000
MAX_TRANSFERS = 1_000_000

TIME = within(units.seconds, "0s", "3600s")
DELAY = within(units.seconds, "0s", "10s")
OFFSET = within(units.seconds, "0s", "1440min")
RATE = within(units.rate, "1kbit", "10gbit")
CHANCE = within(units.percent, "0%", "100%")


def size(least: str, most: str) -> Callable[[object], int]:
    return lambda value: round(within(units.size, least, most)(value))


TRANSFER = size("1B", "1000GB")

# SPDX-License-Identifier: GPL-2.0-only
"""How many cores this process may keep busy, with guests or with builds."""
import os

_limit: int | None = None


def limit(jobs: int | None) -> None:
    """As --jobs says, or with None not at all."""
    global _limit
    _limit = jobs


def allowed() -> int:
    return _limit or len(os.sched_getaffinity(0))

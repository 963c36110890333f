# SPDX-License-Identifier: GPL-2.0-only
"""How vegasctl status lays out many flows."""
import os

import pytest

from vegastools.ctl import status
from vegastools.ctl.flows import Flow


def snapshot(count, time=0, sent=1):
    flows = [Flow("[2001:db8::1]:443", f"[2001:db8:ffff::{number:x}]:50000", "modern_vegas", 10,
                  0.03, None, None, 0.02, sent * number, number * 7919 % count * 1000, 0)
             for number in range(count)]
    return {"time": time, "default": "cubic", "available": ["reno", "cubic"], "modules": [],
            "bpf": [], "trial": None, "other_flows": {"cubic": 3},
            "flows": [vars(flow) | {"form": "bpf"} for flow in flows]}


@pytest.mark.parametrize("columns, lines", [(80, 24), (200, 60), (70, 8)])
def test_a_frame_fills_the_terminal_with_the_busiest(columns, lines):
    frame = status.as_text(snapshot(10_000), os.terminal_size((columns, lines))).splitlines()
    assert len(frame) == lines - 1 and max(map(len, frame)) <= columns
    rows = [line for line in frame if "Mb/s" in line]
    assert " 10 Mb/s" in rows[0] and f"and {10_000 - len(rows):,} more" in "".join(frame)


def test_with_no_terminal_every_flow_is_listed():
    assert status.as_text(snapshot(500)).count("[2001:db8::1]:443") == 500


def test_watching_measures_each_rate_between_frames():
    now = snapshot(3, time=2, sent=1001)
    status._measure_rates(now, snapshot(2))
    # 1000 bytes in 2 s. The new flow keeps the stack's own figure.
    assert [flow["rate"] for flow in now["flows"]] == [0, 4000, snapshot(3)["flows"][2]["rate"]]

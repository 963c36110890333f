# SPDX-License-Identifier: GPL-2.0-only
import pytest

from vegastools.common import units


@pytest.mark.parametrize("read, typed, value", [
    *((units.rate, typed, 50e6) for typed in (
        "50Mbps", "50 Mb/s", "50mbit", "50mbps", "50 Mbit/s", "50MBIT", " 50\u00a0Mbps ",
        "0.05gbit", "50000kbit", "6.25MB/s", "5e7 bit")),
    (units.rate, "1KiB/s", 8192),
    *((units.seconds, typed, 0.1) for typed in ("0.1s", ".1 s", "100ms", "100 MS", "100000µs")),
    (units.seconds, "2min", 120), (units.seconds, 0, 0),
    (units.size, "480kB", 480_000), (units.size, "1MiB", 1 << 20), (units.size, "9 bytes", 9),
    (units.percent, "0.5 %", 0.005), (units.number, "1.6x", 1.6),
])
def test_a_quantity_is_read(read, typed, value):
    assert read(typed) == pytest.approx(value)


@pytest.mark.parametrize("read, typed, complaint", [
    *((units.rate, typed, "unclear") for typed in (50, "50", "50M", "50MB", "50MBPS", "50ms")),
    *((units.seconds, typed, "unclear") for typed in (20, "20m")),
    (units.size, "1Mb", "unclear"), (units.percent, 0.5, "unclear"),
    (units.seconds, "-1s", "negative"),
    *((units.seconds, typed, "cannot read") for typed in ("0,1s", "1,000ms", "", True, "1e999s")),
])
def test_a_doubtful_one_is_refused(read, typed, complaint):
    with pytest.raises(ValueError, match=complaint):
        read(typed)

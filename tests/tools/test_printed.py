# SPDX-License-Identifier: GPL-2.0-only
"""What a user's module prints is kept with its case, in order and on the case's clock."""
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from vegastools.results import printed, record

UNRULY = Path(__file__).with_name("own") / "tcp_unruly.c"
# For some 50 ACKs, more than either ring holds
FLOOD = 2500


@pytest.fixture(scope="module")
def ran(vegaslab, tmp_path_factory):
    out = tmp_path_factory.mktemp("printed") / "out"
    done = vegaslab("compare", f"unruly:lines={FLOOD}", "unruly", "reno", "--module", UNRULY,
                    "--rate", "4mbit", "--rtt", "40ms", "--duration", "1500ms", "--no-page",
                    "--jobs", "1", "--out", out)
    flood, = out.glob("cases/*/unruly-lines*")
    plain, = set(out.glob("cases/*/unruly-*")) - {flood}
    return SimpleNamespace(said=done.stderr, out=out, flood=flood, plain=plain)


def numbered(text):
    """Each line's stamp, its number, and the nanoseconds that the module read"""
    return [(float(time), int(number), int(now)) for time, number, now in re.findall(
        r"^(\S+) (?:unruly_control: )?line (\d+) at (\d+)$", text, re.M)]


@pytest.mark.parametrize("name, first", [
    ("printk.txt", ["BUG: no fault, in µs", "WARNING: nor this"]),
    ("trace_printk.txt", ["hello", "again"])])
def test_a_case_keeps_its_own_lines_from_init_to_exit(ran, name, first):
    text = (ran.plain / name).read_text("utf-8")
    rows, lines = numbered(text), [line.split(" ", 1) for line in text.splitlines()]
    assert [words for _, words in lines[:2]] == first and float(lines[0][0]) < 0
    assert [number for _, number, _ in rows] == list(range(len(lines) - 3))
    assert lines[-1][1] == f"goodbye after {len(rows)}"
    # ACKs come all through the case, and a line is stamped just after the module read its clock.
    assert -0.1 < rows[0][0] < 0.2 and 1.4 < rows[-1][0] < 1.6
    offsets = [now / 1e9 - time for time, _, now in rows]
    assert max(offsets) - min(offsets) < 0.001


@pytest.mark.parametrize("name, others", [("printk.txt", 50), ("trace_printk.txt", 0)])
def test_every_line_of_a_flood_is_kept_or_counted(ran, name, others):
    """The kernel's log also loses the few lines that it printed as the links came up."""
    text = (ran.flood / name).read_text("utf-8")
    lost = sum(map(int, printed.LOSS.findall(text)))
    numbers = [number for _, number, _ in numbered(text)]
    assert numbers == list(range(numbers[0], int(text.split()[-1])))
    assert 0 < numbers[0] <= lost <= numbers[0] + others
    assert re.match(r"-\S+ (BUG: no fault|hello)", text)


def test_a_case_without_the_module_has_no_such_file(ran):
    assert len(list(ran.out.glob("cases/*/reno*/case.json"))) == 1
    assert not list(ran.out.glob("cases/*/reno*/*printk*"))


def test_the_user_is_told_where_the_lines_are_and_they_go_with_their_case(tmp_path):
    cases = [tmp_path / "cases/a" / name for name in "bc"]
    for folder in cases:
        folder.mkdir(parents=True)
        (folder / "printk.txt").write_text("0.1 a\n# 7 lines lost here\n")
    (cases[0] / "trace_printk.txt").write_text("0.1 # 1 line lost\n")
    assert list(printed.whereabouts(tmp_path, cases)) == [
        f"Your module's printk lines are in {tmp_path}/cases/*/*/printk.txt; 14 more did not fit",
        f"Your module's trace_printk lines are in {cases[0]}/trace_printk.txt"]
    record.remove(cases[0])
    assert not cases[0].exists()

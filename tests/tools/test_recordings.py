# SPDX-License-Identifier: GPL-2.0-only
"""Recordings as users have them: read, refused, cut to a stretch, and made up."""
import gzip
import lzma
import tracemalloc

import pytest

from tools.made_up import SETUP, fill
from vegastools import LabError
from vegastools.scenario import catalogue, loader, synthetic, unpacking
from vegastools.scenario.stretches import Recordings, Wanted

CLEAN = "1\n1\n3\n6\n6\n6\n"
CHANCES = [2, 0, 1, 0, 0, 3]


@pytest.fixture
def read(tmp_path):
    def values(content, is_delay=False, start=0, end=None, duration=3_600_000):
        (tmp_path / "my link").write_bytes(content if isinstance(content, bytes)
                                           else content.encode())
        stretch = Recordings(tmp_path)(Wanted("my link", is_delay, start, end, duration))
        return memoryview(stretch.data).cast("H")
    return values


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress])
@pytest.mark.parametrize("content", [
    CLEAN.encode(), CLEAN.encode("utf-8-sig"), CLEAN.encode("utf-16"), CLEAN.strip().encode(),
    *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n", " \n", "\t\r\n ")),
    b"\n1\n1 \n3\n6\n\n06\n6\n ",
])
def test_a_recording_may_be_saved_in_any_usual_way(read, content, pack):
    assert list(read(pack(content))) == CHANCES
    assert list(read(pack(content), is_delay=True)) == [1, 1, 3, 6, 6, 6]


def test_a_line_may_straddle_two_reads(read, monkeypatch):
    monkeypatch.setattr(unpacking, "CHUNK", 3)
    assert list(read(CLEAN.replace("\n", " \r\n").replace("6", "006"))) == CHANCES


def test_time_zero_is_the_end_of_the_last_lap(read):
    assert list(read("0\n0\n1\n2\n")) == [1, 3]


@pytest.mark.parametrize("start, end, duration, chances", [
    (2, None, 99, [1, 0, 0, 3]), (1, 4, 99, [0, 1, 0]), (0, 99, 3, [2, 0, 1])])
def test_a_stretch(read, start, end, duration, chances):
    assert list(read(CLEAN, False, start, end, duration)) == chances


def test_a_stretch_of_delays(read):
    assert list(read("5\n6\n7\n8\n", True, 10, 30)) == [6, 7]


@pytest.mark.parametrize("content, options, words", [
    (b"", [], "line 1: the recording is empty"), (b"\n \n", [], "line 1: the recording is empty"),
    (b"1\n5\n\n4\n", [], "line 4: goes backwards, from 5 to 4 ms"),
    (b"1\nms\n", [], "line 2: 'ms' is not a whole number"),
    (b"1\n1\n2.5\n", [], "line 3: '2.5' is not a whole number"),
    (b"1\n-2\n", [], "line 2: '-2' is not"), (b"1 2\n", [], "is not a rate file"),
    (b"0\n", [], "line 1: the recording ends at 0 ms"),
    (b"1700000000000\n", [], "line 1: 1700000000000 ms is past the limit of 24 hours"),
    (b"9" * 5000 + b"\n", [], "line 1: 99999999999999999999 ms is past the limit"),
    (bytes(10**6), [], "line 1: is not text"),
    (b"1\n" * 70000, [], "line 1: passes the limit of 65535 lines"),
    (lzma.compress(CLEAN.encode())[:-20], [], "line 1: cannot be unpacked"),
    (gzip.compress(CLEAN.encode(), mtime=0)[:-9], [], "line 1: cannot be unpacked"),
    (b"1\n", ["--replay-from", "1s"], "ends at 1 ms, before the stretch begins"),
    (b"1\n99999\n", ["--replay-from", "1s"], "carries nothing in the stretch"),
    (None, [], "No such file or directory"),
], ids=lambda value: str(value)[:30])
def test_a_bad_recording_gets_one_line_before_anything_is_made(vegaslab, tmp_path, content,
                                                               options, words):
    if content is not None:
        (tmp_path / "my link").write_bytes(content)
    done = vegaslab("compare", "reno", "--replay", "my link", *options, cwd=tmp_path, status=2)
    assert done.stderr.startswith(f"vegaslab: --replay: my link: {words}")
    assert done.stderr.count("\n") == 1 and not (tmp_path / "results").exists()


def test_a_file_that_unpacks_past_the_limit_is_refused(read):
    line = b" " * 63 + b"\n"
    with pytest.raises(LabError, match=r"my link: line 839\d{4}: unpacks past the limit of 512"):
        read(gzip.compress(line * (1 << 14)) * 600)     # 512 MiB are 8388608 of these lines


def test_memory_grows_with_the_length_and_no_faster(read):
    """An hour with a chance in every tenth millisecond, against six minutes."""
    def peak(minutes):
        content = "".join(f"{time}\n" for time in range(10, minutes * 60_000 + 1, 10)).encode()
        tracemalloc.start()
        values = read(content)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert sum(values) == minutes * 6000
        return size

    assert peak(60) < min(10 * peak(6), 30e6)


def test_a_path_counts_from_the_scenarios_folder_and_results_keep_the_file(store, source, tmp_path):
    (tmp_path / "links").mkdir()
    recording = tmp_path / "links/a b.xz"
    recording.write_bytes(lzma.compress(CLEAN.encode()))
    (tmp_path / "mine.toml").write_text(source.replace('rate = "2mbit"', 'replay = "links/a b.xz"'))
    loaded = loader.load(tmp_path / "mine.toml")
    assert loaded.jobs[0].case.links[0].forward.rate == 12e6     # six chances in 6 ms
    fill(store, loaded)
    recording.write_text("2\n")
    with pytest.raises(LabError, match="other recordings"):
        store.plan([loader.load(tmp_path / "mine.toml")], SETUP, False)
    recording.unlink()
    assert [record.case.links[0].forward.rate for _, record in store.load("mine").cases] == [
        12e6] * 2


@pytest.mark.parametrize("kind", synthetic.KINDS)
def test_a_synthetic_link_follows_its_seed_and_varies(kind):
    one, again, other = (Recordings()(Wanted(f"synthetic:{kind}{seed}", False, 0, None, 60_000))
                         for seed in ("", ":1", ":2"))
    assert one.data == again.data != other.data and 4e6 < one.rate() < 40e6
    values = memoryview(one.data).cast("H")
    tenths = [sum(values[time:time + 100]) for time in range(0, 60_000, 100)]
    assert max(tenths) > 2 * min(tenths)


def test_the_recorded_group_pairs_a_folders_files(tmp_path):
    for name in ("a b.down.xz", "a b.up", "sky.down", "sky.delay", "README.md"):
        (tmp_path / name).write_text("20\n" if "delay" in name else "2\n" if "up" in name else "1")
    cases = {each.name: each.jobs[0].case for each in catalogue.find(["recorded"], tmp_path)}
    assert {name: (case.links[0].forward.rate, case.links[0].reverse.rate, case.rtt(case.flows[0]))
            for name, case in cases.items()} == {
        "recorded-a-b-down": (12e6, 6e6, 0.04), "recorded-a-b-up": (6e6, 12e6, 0.04),
        "recorded-sky-down": (12e6, 0, 0.04)}


def test_a_recording_keeps_its_credit(tmp_path):
    (tmp_path / "a.down").write_text("1")
    (tmp_path / "a.credit").write_text('Recorded\r\nby "us".\n', "utf-16")
    assert catalogue.find(["recorded"], tmp_path)[0].notes.endswith('Recorded by "us".')


def test_the_recorded_group_says_what_it_needs(vegaslab, tmp_path):
    assert "--recordings DIR" in vegaslab("run", "recorded", status=2).stderr
    assert "NAME.down" in vegaslab("run", "recorded", "--recordings", tmp_path, status=2).stderr

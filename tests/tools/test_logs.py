# SPDX-License-Identifier: GPL-2.0-only
"""Logs of throughput as people have them: read to the right rates, or refused with the cause."""
import bz2
import gzip
import io
import itertools
import json
import lzma
import tarfile
import zipfile

import pytest

from tools.made_up import SETUP, fill
from vegastools import LabError
from vegastools.scenario import catalogue, loader, stretches
from vegastools.scenario.case_reader import parse_case
from vegastools.scenario.stretches import Recordings, Wanted
from vegastools.scenario.throughput import Hints

# In Mb/s, a second each. 12 Mb/s is 1000 packets of 1500 bytes in a second.
RATES = [12, 1.2, 0, 6]
PACKETS = [1000, 100, 0, 500]
BARE = "0\t12\n1\t1.2\n2\t0\n3\t6\n"
SEVERAL = "time,speed,DL_bitrate,UL_bitrate\n" + "".join(
    f"{time},50,{rate * 1000:g},120\n" for time, rate in enumerate(RATES))


def table(times=range(4), rates=RATES, header="", separator=","):
    return header + "".join(f"{time}{separator}{rate}\n" for time, rate in zip(times, rates))


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred():
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("log"))
    return data.getvalue()


def iperf(protocol="TCP", sums=("sum",), **more):
    return {"start": {"test_start": {"protocol": protocol}}, "intervals": [
        {name: {"start": time, "end": time + 1, "bits_per_second": rate * 1e6 / (1 + number),
                **more} for number, name in enumerate(sums)} for time, rate in enumerate(RATES)]}


@pytest.fixture
def packets(tmp_path):
    """Those that may leave in each second."""
    def read(content, *hints, name="log", start=0):
        content = json.dumps(content, indent=1) if isinstance(content, dict) else content
        (tmp_path / name.split("/")[0]).write_bytes(
            content if isinstance(content, bytes) else content.encode())
        recordings = Recordings(tmp_path)
        stretch = recordings(Wanted(name, False, start, None, 60_000, Hints(*hints)))
        read.said, = recordings.logs_read()
        values = memoryview(stretch.data).cast("H")
        return [sum(values[first:first + 1000]) for first in range(0, len(values), 1000)]
    return read


def test_two_bare_columns_are_seconds_and_megabits_and_the_lab_says_so(packets):
    assert packets(BARE) == PACKETS
    assert "4 s at a mean of 4.8 Mb/s" in packets.said      # 19.2 Mb in 4 s
    assert "assumed seconds and Mb/s" in packets.said


@pytest.mark.parametrize("content", [
    *(table(separator=each) for each in (",", ";", " ", "|", ", ", "   ", " \t ", "\xa0")),
    BARE.replace("\n", "\r\n"), BARE.replace("\n", "\r"), BARE.replace("\n", "\t\t\n\n"),
    BARE.encode("utf-16"), BARE.encode("utf-8-sig"), BARE.strip(),
    BARE.replace(".", ","), table(separator=";").replace(".", ","),
    '"0","12"\n"1","1,2"\n"2","0"\n"3","6"\n', "sep=;\n" + table(separator=";"),
    "Office survey\n\t\n" + BARE, "# made on 2024-03-01\n" + BARE, "０．０" + BARE[1:],
    table(rates=[f"{rate:e}" for rate in RATES]), table(header="time,rate\n") + "Mean,4.8\n",
    "t,bw\n0,12\n1,1.2\nt,bw\n2,0\n3,6\n", table(RATES, range(4), "Throughput,Time\n"),
    ",time,Mbps\n" + table([f"{time},{time}" for time in range(4)]),
    table(header="Zeit [s],Durchsatz [Mbit/s] für heute\n").encode("cp1252"),
    *(pack(BARE.encode()) for pack in (gzip.compress, lzma.compress, bz2.compress)),
    zipped(**{"a/log.txt": BARE, "README.md": "1 2", "__MACOSX/a/._log.txt": "\0"}),
    zipped(log=gzip.compress(BARE.encode(), mtime=0)),
], ids=itertools.count())
def test_a_log_may_be_saved_in_any_usual_way(packets, content):
    assert packets(content) == PACKETS


@pytest.mark.parametrize("times", [
    [100, 101, 102, 103], ["0s", "1000 ms", "2s", "3 s"],
    *([(1_700_000_000 + time) * scale for time in range(4)] for scale in (1, 10**3, 10**6, 10**9)),
    *([form.format(second) for second in range(5, 9)] for form in (
        "2019.12.16_12.27.0{}", "2019-12-16T12:27:0{}.250Z", "2019-12-16 12:27:0{}+05:30",
        "16/12/2019 12:27:0{}", "12/16/19 1:27:0{} PM", "Mon Dec 16 12:27:0{} 2019",
        "Dec 16 12:27:0{}", "16-Dec-2019 12:27:0{}", "2019121612270{}", "12:27:0{}", "27:0{}.0",
        "2019-12-16,12:27:0{}")),
    ["23:59:58", "23:59:59", "00:00:00", "00:00:01"],
    # Midnight, with the day first, the month first and the year first
    *([f"{before} 23:59:58", f"{before} 23:59:59", f"{after} 00:00:00", f"{after} 00:00:01"]
      for before, after in (("01/02/2024", "02/02/2024"), ("02/01/2024", "02/02/2024"),
                            ("12.02.24", "13.02.24"), ("31.01.2024", "01.02.2024"),
                            ("2024.02.01", "2024.02.02"), ("2023-12-31", "2024-01-01"),
                            ("Dec 31", "Jan 1"), ("Feb 28", "Mar 1"), ("Feb 28", "Feb 29"))),
    ["2024-03-31T01:59:58+01:00", "2024-03-31T01:59:59+01:00", "2024-03-31T03:00:00+02:00",
     "2024-03-31T03:00:01+02:00"],
    [f"{45352.5 + time / 86400:.10f}" for time in range(4)],
], ids=lambda times: f"{times[0]} {times[-1]}")
def test_times_may_be_written_in_any_usual_way(packets, times):
    assert packets(table(times)) == PACKETS


@pytest.mark.parametrize("header, per_megabit, hints", [
    ("time,rate (kb/s)", 1000, ()), ("t,rateKbps", 1000, ()), ("t,bits_per_second", 10**6, ()),
    ("t,MB/s", 1 / 8, ()), ("t,KiB/s", 10**6 / 8192, ()), ("t,Gbit/s", 1e-3, ()),
    ("time,bytes", 125_000, ()), ("time,rate\ns,kbit/s", 1000, ()),
    ("time,bytes\n,-", 125_000, ()), ("# time rate_kbps", 1000, ()),
    ("time,rate", 1000, ("", "kbit")), ("", 125, ("", "kB/s")), ("", 125_000, ("", "bytes")),
    ("TIME,RATE (MBPS)", 1, ("", "mbit")),
])
def test_the_unit_comes_from_the_header_or_the_user(packets, header, per_megabit, hints):
    rates = [f"{rate * per_megabit:.10g}" for rate in RATES]
    assert packets(table(rates=rates, header=header + "\n", separator=" " if "#" in header
                         else ","), *hints) == PACKETS


@pytest.mark.parametrize("content, hints", [
    (SEVERAL, ("DL_bitrate", "kbit")), (SEVERAL, ("dl_bitrate", "kb/s")), (SEVERAL, ("3", "kbps")),
    (SEVERAL.partition("\n")[2], ("1,3", "kbit")),
    (table(range(0, 4000, 1000), header="time_ms,Mbps\n"), ()),
    (table(range(0, 4000, 1000)), ("", "ms,mbit")),
    (table(rates=["12 Mb/s", "1200 kbit/s", "0", "750kB/s"]), ()),
    (table(rates=["1.500.000", "150.000", 0, "750.000"], separator=";"), ("", "bytes")),
    (table(rates=['"12,000.0"', '"1,200.0"', 0, '"6,000.0"']), ("", "kbit")),
    (table(range(5), [7, 1_500_007, 1_650_007, 1_650_007, 2_400_007], "time,total_bytes\n"), ()),
    # A clock, the time so far, a place, bytes, and the step
    ("".join(f"{1453121790686 + 1000 * time} {1000 * time + 39} 51.03 3.73 {rate * 125_000:.0f} "
             "1000\n" for time, rate in enumerate(RATES)), ("5", "bytes")),
], ids=itertools.count())
def test_columns_and_units(packets, content, hints):
    assert packets(content, *hints) == PACKETS


def test_bytes_come_whole_so_a_mark_in_them_is_for_thousands(packets):
    assert packets("time;bytes\n0;150.000\n1;750.000\n") == [100, 500]
    assert packets('time,bytes\n0,"150,000"\n1,"750,000"\n') == [100, 500]


@pytest.mark.parametrize("times, rates, wanted, remark", [
    # Half a second of 12 Mb/s and half of 6 are 750 packets. The last row lasts a usual step.
    ([0, 0.5, 2, 3], [12, 6, 12, 1.2], [750, 500, 1000, 100], "4 s"),
    ([0, 1, 1, 2], [12, 12, 6, 1.2], [1000, 750, 100], "repeated times: 1"),
    ([0, 1, 2, 6], [12, 0, 6, 12], [1000, 0, 500, 500, 500, 500, 1000], "the longest 4 s from 2 s"),
    (range(4), [12, "", "NaN", 6], [1000, 1000, 1000, 500], "rows with no time or rate: 2"),
    (["n/a", 1, 2, 3], RATES, PACKETS[1:], "rows with no time or rate: 1"),
    # 18 kb/s is a packet and a half in each second.
    (range(4), [0.018] * 4, [2, 1, 1, 2], "18 kb/s"),
])
def test_uneven_steps_repeats_and_gaps(packets, times, rates, wanted, remark):
    assert packets(table(times, rates)) == wanted and remark in packets.said


def test_a_stretch_of_a_log(packets):
    assert packets(BARE, start=500) == [550, 50, 250, 250]


def test_iperf3s_json(packets):
    test = iperf()
    stream = [{"event": "start", "data": test["start"]},
              *({"event": "interval", "data": each} for each in test["intervals"])]
    for content in (test, "warning: a word\n" + json.dumps(test), iperf("UDP", jitter_ms=1),
                    "\n".join(map(json.dumps, stream)),
                    iperf("UDP") | {"server_output_json": iperf("UDP", jitter_ms=1)}):
        assert packets(content) == PACKETS
    assert packets(iperf(sums=("sum", "sum_bidir_reverse")), "sum_bidir_reverse") == [
        500, 50, 0, 250]
    test["intervals"][0]["sum"]["omitted"] = True
    assert packets(test) == PACKETS[1:]


def test_a_path_may_lead_into_a_zip(packets):
    assert packets(zipped(a="1\n", b=BARE), name="both.zip/b") == PACKETS


@pytest.mark.parametrize("content, hints, words", [
    (SEVERAL, (), r"--replay-column \(in a scenario, replay_column\) one of 'DL_bitrate', 'UL_"),
    (SEVERAL, ("DL_bitrate",), "does not give the unit of column 'DL_bitrate'; give --replay-unit"),
    (SEVERAL, ("DL", "kbit"), "has no columns called 'DL'.*'DL_bitrate'"),
    (SEVERAL, ("time", "kbit"), "column 'time' has times"),
    (SEVERAL, ("3", "furlongs"), "cannot be 'furlongs'"),
    (SEVERAL, ("", "", True), "--reverse-replay-column .*reverse.replay_column"),
    ("0 1 5\n1 2 6\n2 3 5\n", (), "which columns have the times and the rates"),
    (table(header="t,MBPS\n"), (), "does not give the unit"),
    (table(header="t,kbps\n"), ("", "mbit"), "the header gives column 'kbps' in kb/s, not Mb/s"),
    (table(header="t,rtt_ms\n"), (), "which column has the rates"),
    (table(rates=[5e6, 6e6, 4e6, 5e6]), (), "unlikely to be Mb/s"),
    (table(range(0, 400, 100)), (), "the unit of the times in column 1, which step by 100"),
    (table(range(40), range(1, 41)), (), "only ever rises"),
    (table(["12:30", "12:31", "12:32"]), (), "may end in seconds or in minutes"),
    (table([0, 2, 1, 3]), (), "line 3: '1' in column 1 goes backwards"),
    (table([1, 1, 1]), (), "never advance"), (table(rates=[0] * 4), (), "every rate .* is zero"),
    (table(rates=[1, -1, 2, 3]), (), "line 2: '-1' in column 2 is negative"),
    (table(rates=[1, 2, "oops", 3]), (), "line 3: 'oops' in column 2 is not a number"),
    *((table([cell, 1, 2, 3]), (), "line 1: .* is not a number")
      for cell in ("#DIV/0!", "inf", "about 0")),
    (table([0, "#REF!", 2, 3]), (), "line 2: '#REF!'"),
    (table(["2024-02-28 10:00:00", "2024-02-30 10:00:01"]), (), "line 2: .* is not a date"),
    ("time;kbps;ping\n0;30;8.5\n1;11.962;9.5\n", (), "line 3: .* may have decimals or thousands"),
    ("time;kbps\n0;24.925\n1;11.962\n", (), "line 2: .* may have decimals or thousands"),
    ("time,flow,Mbps\n0,a,1\n0,b,2\n1,a,1\n1,b,3\n", (), "for each value of column 'flow'"),
    (BARE + "4\t1\t1\n", (), "line 5: has 3 cells"),
    (table(["2024-01-01 10:00:00", "2024-01-03 10:00:00"]), (), "the limit is 24"),
    ("1\n2\n", ("", "kbit"), "has one column"), ("", ("2",), "is empty"),
    ("Mbps\n1\n2\n", (), "needs a column of times"),
    (zipped(a=BARE, b=BARE), (), "holds 'a', 'b'; name one"), (zipped(a=BARE)[:-9], (), "unpacked"),
    (zipped(**{"[Content_Types].xml": ""}), (), "save the sheet as CSV"), (tarred(), (), "a tar"),
    (iperf("UDP"), (), "a UDP sender's report"), (iperf(), ("", "kbit"), "leave out --replay-unit"),
    (iperf(sums=("sum", "sum_bidir_reverse")), (), "choose with --replay-column"),
    (json.dumps(iperf())[:-9], (), "line 1: the JSON is damaged or cut short"),
    ({"intervals": [], "error": "unable to connect"}, (), "unable to connect"),
    ({"intervals": [3]}, (), "is not as iperf3 writes it"), ({"a": 1}, (), "not iperf3's"),
    ("[ ID] Interval  Transfer\n", (), "run iperf3 with -J"),
], ids=itertools.count())
def test_what_is_unclear_or_wrong_is_refused_with_the_cause(packets, content, hints, words):
    with pytest.raises(LabError, match=words):
        packets(content, *hints)


@pytest.mark.parametrize("form", [
    "{}", '"{}"', "{},,", "{};", "{}.0", "{},00", '"{},0"', "{:.3E}", "{:,}", '"{:,}"', "{:_}"])
@pytest.mark.parametrize("title", ["", "ms\r\n", "Verizon, downlink\r\n\r\n"])
def test_a_mahimahi_file_survives_a_spreadsheet(packets, form, title):
    lines = [form.format(time).replace("_", "\xa0") for time in (5, 1020, 1020, 1500, 3000)]
    assert packets(title + "\r\n".join(lines)) == [1, 3, 1]
    assert "3 s at a mean of 20 kb/s (a Mahimahi rate file)" in packets.said


@pytest.mark.parametrize("cell", ["#DIV/0!", "NaN", "inf"])
def test_a_failed_cell_is_neither_a_title_nor_a_comment(packets, cell):
    with pytest.raises(LabError, match="line 1: .* is not a whole number"):
        packets(f"{cell}\n1\n2\n")


def test_a_scenario_reads_one_log_both_ways_and_the_results_keep_it(store, source, tmp_path):
    (tmp_path / "drive.zip").write_bytes(zipped(a=SEVERAL, b=BARE))
    (tmp_path / "mine.toml").write_text(source.replace('rate = "2mbit"', """
        replay = "drive.zip/a"
        replay_column = "DL_bitrate"
        replay_unit = "kbit"
        reverse = { replay = "drive.zip/a", replay_column = 4, replay_unit = "kbit" }"""))
    loaded = loader.load(tmp_path / "mine.toml")
    fill(store, loaded)
    assert not store.plan([loader.load(tmp_path / "mine.toml")], SETUP, False)
    (tmp_path / "drive.zip").unlink()
    job = loaded.jobs[0]
    sent = parse_case(job.table, stretches.unpacked(stretches.pack(job.case.stretches())))
    for case in (job.case, sent, store.load("mine").cases[0][1].case):
        # The case lasts 2 s.
        assert (case.links[0].forward.rate, case.links[0].reverse.rate) == pytest.approx(
            (6.6e6, 120e3))


def test_compare_names_the_flag_that_is_needed(vegaslab, tmp_path):
    (tmp_path / "log").write_text(SEVERAL)
    for flags, words in ((["--replay", "log"], "--replay: log: does not say which column"),
                         (["--replay", "log", "--replay-column", "3"], "give --replay-unit"),
                         (["--replay-unit", "kbit"], "--replay-unit: needs a log")):
        assert words in vegaslab("compare", "reno", *flags, cwd=tmp_path, status=2).stderr


def test_the_recorded_group_takes_a_folder_of_mixed_logs(tmp_path, capsys):
    for name, content in {"bus": BARE, "car.csv": SEVERAL, "run.json": json.dumps(iperf()),
                          "README": "1 2\n3 4\n", "map.png": "\0"}.items():
        (tmp_path / name).write_text(content)
    with pytest.raises(LabError, match="car.csv: does not say which column"):
        catalogue.find(["recorded"], tmp_path)
    found = catalogue.find(["recorded"], tmp_path, None, Hints("DL_bitrate", "kbit"))
    assert {each.name: each.jobs[0].case.links[0].forward.rate for each in found} == {
        f"recorded-{name}-down": pytest.approx(4.8e6) for name in ("bus", "car", "run")}
    assert "leaving out" in capsys.readouterr().err

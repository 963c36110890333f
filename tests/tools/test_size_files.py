# SPDX-License-Identifier: GPL-2.0-only
"""A web workload's file of sizes: read, refused, sent to workers and kept with the results."""
import gzip
import itertools

import pytest

from tools.made_up import SETUP
from vegastools import LabError
from vegastools.results import record
from vegastools.scenario import loader, size_files, stretches
from vegastools.scenario.case_reader import parse_case

WEB = """format = 2
duration = "2s"
link = { rate = "10mbit", rtt = "20ms" }
flow = { algorithm = "reno", workload = "web", sizes_file = "in/sizes.gz" }
"""


def read(text):
    return size_files.read(text.split("\n"))


@pytest.mark.parametrize("text", [
    "1000\n500\n1000\n25500", "size\n\n1000\n500\n1000\nNaN\n25500\n", "1e3\n500.0\n1000\n25500",
    "# bytes\n1,000\n500\n1,000\n25,500", "1.000\n500\n1.000\n25.500", "1 000\n500\n1 000\n25 500",
    '"1000";;\n"500";;\n"1000";;\n"25500";;', "1 kB\n500 B\n1000\n25,5kB",
    "Our server\nsize (kB)\n1\n0.5\n1\n25.5",
    "url,status,bytes\n/a,200,1000\n/b,200,500\n/a,200,1000\n/c,200,25500",
    "size,note\n1000,a\n500,b\n1000,c\n25500,d", ",size\n0,1000\n1,500\n2,1000\n3,25500",
], ids=itertools.count())
def test_each_line_of_a_list_is_as_likely_as_another(text):
    sizes = read(text)
    assert [sizes.quantile(each) for each in (0.01, 0.24, 0.26, 0.74, 0.76, 0.99)] == [
        500, 500, 1000, 1000, 25500, 25500]
    assert sizes.mean() == 7000


@pytest.mark.parametrize("text", [
    "1000 0.5\n2000 0.75\n10000 1", "1000,50\n2000,75\n10000,100", "1000;0,5\n2000;0,75\n10000;1",
    "1000 0\n1000 50\n2000 75\n10000 100", "1kB\t50%\n2kB\t75%\n10kB\t100%",
    "size_kB,CDF (%)\n1,50\n2,75\n10,100", "cdf,size\n0.5,1000\n0.75,2000\n1,10000",
    "2375.0\n1000 0.5\n2000 0.75\n10000 1.0",
    "bytes,count,cumulative\n1000,2,0.5\n2000,1,0.75\n10000,1,1",
], ids=itertools.count())
def test_cumulative_probabilities_are_joined_by_straight_lines(text):
    sizes = read(text)
    assert [sizes.quantile(each) for each in (0.1, 0.5, 0.625, 0.875)] == [1000, 1000, 1500, 6000]
    assert sizes.mean() == 0.5 * 1000 + 0.25 * 1500 + 0.25 * 6000


def test_a_long_list_keeps_its_mean_and_its_shape():
    sizes = read("\n".join(map(str, range(1, 25_002))))
    assert len(sizes.sizes) == 2 * size_files.MAX_STEPS and sizes.mean() == pytest.approx(12_501)
    assert sizes.quantile(0.99) == pytest.approx(24_751, abs=2)


@pytest.mark.parametrize("text, words", [
    ("", "has no sizes"), ("size\n", "has no sizes"), ("0\n0", "hardly a size"),
    ("10\n-1\n10", "line 2: '-1' in column 1 is not a size"), ("10\n1e13", "line 2: .* 1000 GB"),
    ("10\nten\n10", "line 2: 'ten' in column 1 is not a number"),
    ("#DIV/0!\n10\n20\n30", "line 1: '#DIV/0!'"), ("10 kb\n20 kb", "line 1: .* unit that is unc"),
    ("size (packets)\n10\n20", "the unit of column .* is unclear"),
    ("100 0.5\n200 0.3\n300 0.2", "line 2: '0.3' .* less than the one above"),
    ("200 0.5\n100 1", "line 2: '100' .* less than the one above"),
    ("100 0.2\n200 0.9", "end at 0.9; cumulative ones end at 1 or 100%"),
    ("100,0.2\n200,\n300,1\n400,1", "line 2: '' in column 2"),
    ("size,cdf\n100,NaN\n200,0.5\n300,1", "line 2: 'NaN' in column 'cdf'"),
    ("6 1 0.15\n13 1 0.2\n19 1 1", "which of its 3 columns"),
])
def test_what_is_unclear_or_wrong_is_refused_with_the_cause(text, words):
    with pytest.raises(LabError, match=words):
        read(text)


def test_the_file_goes_to_workers_and_stays_with_the_results(store, tmp_path):
    (tmp_path / "mine.toml").write_text(WEB)
    with pytest.raises(LabError, match=r"flow\[1\].sizes_file: .*in/sizes.gz: No such file"):
        loader.load(tmp_path / "mine.toml")
    (file := tmp_path / "in/sizes.gz").parent.mkdir()
    file.write_bytes(gzip.compress("1000\r\n3000\r\n".encode("utf-16")))
    loaded = loader.load(tmp_path / "mine.toml")
    assert "from 1000 to 3000 bytes" in loaded.recordings.logs_read()[0]
    job, = store.plan([loaded], SETUP, False)
    file.write_text("1000\n3001\n")
    assert (record.recordings_of(loader.load(tmp_path / "mine.toml").jobs[0].case)
            != record.recordings_of(job.case))
    file.unlink()
    sent = parse_case(job.table, stretches.unpacked(stretches.pack(job.case.stretches())))
    kept = loader.load_kept(store.folder / "cases/mine/scenario.toml").jobs[0].case
    assert sent == kept == job.case
    arrivals = itertools.islice(sent.flows[0].workload.arrivals("1"), 100)
    assert {size for _, size in arrivals} == {1000, 3000}


def test_compare_names_the_flag(vegaslab, tmp_path):
    for more, words in (([], "--sizes-file: gone: No such file"),
                        (["--sizes", "pareto"], "give sizes or sizes_file, not both")):
        assert words in vegaslab("compare", "reno", "--workload", "web", "--sizes-file", "gone",
                                 *more, cwd=tmp_path, status=2).stderr

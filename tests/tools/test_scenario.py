# SPDX-License-Identifier: GPL-2.0-only
import pytest

from vegastools import LabError
from vegastools.scenario import catalogue, loader, quantities

SHIPPED = [path for paths in catalogue.shipped().values() for path in paths]


@pytest.fixture
def load(tmp_path):
    def read(content):
        path = tmp_path / "mine.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return loader.load(path)
    return read


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_scenario_loads_and_explains_itself(path):
    loaded = loader.load(path)
    assert loaded.jobs and loaded.notes and loaded.title != loaded.name


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_verdict_can_fail(path):
    for row in loader.load(path).expectations:
        least, most = row.bounds
        if row.published in ("higher", "lower", "fairer", "faster", "shorter", "fewer"):
            assert not least <= 1 <= most, row.name
        if row.measure.metric == "jain" and row.wanted.startswith("within"):
            assert most - least == pytest.approx(2 * 0.03), row.name
        if known := row.known:
            # A count may be off by one.
            low, high = known.bounds
            assert high - low <= max(0.35 * high, 2 * (row.kind is quantities.NUMBER)), row.name
            assert known.control or not known.why or "unknown" in known.why, row.name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_may_be_saved_in_any_usual_way(load, source, encoding, newline):
    loaded = load(source.replace("Two", "Twö").replace("\n", newline).encode(encoding))
    assert loaded.title == "Twö algorithms" and loaded.jobs[0].case.links[0].forward.rate == 2e6


@pytest.mark.parametrize("old, new, words", [
    ("buffer", "bufer", "link[1].bufer: unknown key; did you mean 'buffer'?"),
    ("[flow]", "[flows]", "flows: unknown key; did you mean 'flow'?"),
    ('"reno"', '"re no"', "flow[1].algorithm: no algorithm is called 're no'"),
    ('"reno"', '"reno:x"', "flow[1].algorithm: cannot read 'x'; write NAME:KEY=VALUE"),
    ('"reno"', '"reno:x=1 y=2"', "cannot read 'x=1 y=2'"), ('"reno"', '"bbr:a=1,a=2"', "twice"),
    ('"reno"', '"modern_vegas:slak=1"', "modern_vegas:slak: unknown key; did you mean 'slack'?"),
    ('"reno"', '"modern_vegas:slack=1001"', "slack: '1001' is not a whole number from 0 to 1000"),
    ("[flow]", '[[flow]]\nalgorithm = "reno:a=1"\n[[flow]]', "give reno different parameters"),
    ("buffer", 'queue = "codel:targt=1ms"\nbuffer', "queue: codel:targt: unknown key; did you"),
    ("buffer", 'queue = "cake:rtt=5"\nbuffer', "cake:rtt: the unit of '5' is unclear"),
    ("buffer", "loss_burst = 3\nbuffer", "link[1].loss_burst: needs loss"),
    ('"2mbit"', '"2M"', "link[1].rate: the unit of '2M' is unclear; did you mean \"2mbit\""),
    ('"2mbit"', "2mbit", 'did you mean rate = "2mbit"?'),
    ('"2mbit"', "“2mbit”", 'did you mean rate = "2mbit"?'),
    ('"2s"', '"2000min"', "duration: '2000min' is outside the limits, 100ms to 3600s"),
    ('duration = "2s"', "", "duration: missing"),
    ('"$algorithm"', '"$algoritm"', "$algoritm is not in [sweep]; did you mean 'algorithm'?"),
    ('"$algorithm"', '"reno"', "sweep.algorithm: is not used"),
    ('"$algorithm"', '"reno" # "$algorithm"', "sweep.algorithm: is not used"),
    ("title", "a = " + "[" * 5000 + "\ntitle", "line 1: nests past the limit of 32"),
    ("title", "a = " + "{b = " * 5000 + "\ntitle", "line 1: nests past the limit of 32"),
    ("title", "a." * 40000 + "a = 1\ntitle", "line 1: a key passes the limit of 32"),
    ("[link]", "[" + '"a" . ' * 40000 + "a]", "line 4: a key passes the limit of 32"),
    ("title", f"seed = {'9' * 5000}\ntitle", "line 1: a number passes the limit of 200"),
    ("title", f"seed = 0x{'f' * 5000}\ntitle", "line 1: a number passes the limit of 200"),
    ("title", f'seed = "{"9" * 5000}"\ntitle', "is not a whole number from 0 to"),
    ("buffer", 'replay = "synthetic:wifi"\nbuffer', "link[1].rate: the recording sets the rate"),
    ("buffer", 'replay = "synthetic:wi-fi"\nbuffer', "did you mean 'wifi'?"),
    ("buffer", 'replay_from = "1s"\nbuffer', "replay_from: needs a recording"),
    ("buffer", 'policer_bucket = "9kB"\nbuffer', "policer_bucket: needs policer"),
    ("[flow]", "[flow]\nreconnect = true", "flow[1].reconnect: needs pause"),
    ("[flow]", "[flow]\ncount = 1025", "flow[1].count: 1025 is not a whole number from 1 to 1024"),
    ("[flow]", '[flow]\nrtt = "10ms"', "flow[1].rtt: needs links, and at least their 40 ms"),
    ("[flow]", '[flow]\nstart = "3s"', "flow[1].start: is not before"),
    ("[sweep]", "[sweep]\n" + "".join(f"v{n} = [1, 2, 3]\n" for n in range(40)), "limit is 1000"),
    ("[sweep]", "[parameters.quick_vegas]\nalpha = 9\nbeta = 3\n[sweep]", "alpha at most beta"),
    ("[sweep]", '[change]\nat = "1s"\nqueue = "codel"\n[sweep]', "cannot add a queue or alter"),
    ('"utilisation"', '"utilization"', "did you mean 'utilisation'?"),
    ("min = 0.7", 'min = 0.7\ndiffers.why = "x"', "expect[1].differs[1].min: nothing to check"),
    ("min = 0.7", 'central = "x"', "expect[1].central: needs a bound; add min, max or published"),
    ("min = 0.7", "differs.min = 1", "expect[1].differs: needs a bound"),
    ("min = 0.7", 'tolerance = "1%"', "expect[1].tolerance: needs published"),
    ("min = 0.7", 'min = 0.7\nwhere.algorithm = "rno"', "did you mean 'reno'?"),
    ("min = 0.7", 'min = 0.7\nflows = "x"', "expect[1].flows: no such flow"),
    ("min = 0.7", "min = 0.7\nmargin = 0.1", "expect[1].margin: needs published"),
    ("min = 0.7", 'published = 1\nmargin = 0.1\ntolerance = "1%"', "margin or tolerance, not both"),
    ("min = 0.7", 'min = 0.7\ndiffers = { min = 0.1, control = "x" }', "control: needs why"),
    ("min = 0.7", 'min = 0.7\nwhy = "y"\ncontrol = "x"\ndiffers.min = 0.1', "has the title 'x'"),
    ("[sweep]", '[plot]\nmetric = "jain"\nagainst = "algoritm"\n[sweep]', "mean 'algorithm'?"),
    ("[sweep]", '[plot]\nmetric = "jain"\nagainst = "algorithm"\nwhere.algorithm = "reno"\n[sweep]',
     "plot[1].against: needs two or more values"),
    ('"2s"', '"101s"\nsample_every = "1ms"', "sample_every: makes over 100000 samples"),
    ("title", "format = 3\nnovelty = 1\ntitle", "format: this vegaslab reads up to 2"),
], ids=lambda text: text[:40])
def test_a_mistake_gets_one_line_that_names_it(load, source, old, new, words):
    with pytest.raises(LabError) as error:
        load(source.replace(old, new))
    assert "mine.toml: " in str(error.value) and words in str(error.value)
    assert "\n" not in str(error.value)


def test_the_limits_leave_text_and_comments_alone(load, source):
    words = "[{" * 40 + "a." * 40 + "1" * 300
    loaded = load(f"# {words}\nnotes = '''\n{words}'''\n" + source.replace("Two", f'\\"{words}'))
    assert loaded.notes == words


def test_a_buffer_may_be_given_in_bytes(load, source):
    # 100000 / 1514
    assert load(source.replace("= 20", '= "100kB"')).jobs[0].case.links[0].forward.buffer == 66


def test_a_legacy_encoding_is_named(load, source):
    with pytest.raises(LabError, match="line 1: is not UTF-8"):
        load(source.replace("Two", "Twö").encode("cp1252"))


def test_sweeps_and_repeats_multiply(load, source):
    jobs = load("seed = 7\nrepeats = 2\n" + source.replace("20", '"$size"').replace(
        "[sweep]", '[sweep]\nsize = ["10x", 5]')).jobs
    # 2 Mb/s * 40 ms is 6.6 packets.
    assert [(job.case.links[0].forward.buffer, job.case.flows[0].algorithm, job.seed)
            for job in jobs] == [(size, name, seed) for size in (66, 5)
                                 for name in ("gallop_vegas", "reno") for seed in (7, 8)]
    assert len({job.name for job in jobs}) == 8


def test_a_names_parameters_override_the_files(load, source):
    case = load('estimator = "paper"\nparameters.quick_vegas = { gamma = 2, alpha = 1, beta = 2 }\n'
                + source.replace('"reno"', '"Quick_Vegas: beta = 9, gamma=03"')).jobs[1].case
    assert case.parameters == {
        "quick_vegas": {"estimator": "paper", "alpha": "1", "beta": "9", "gamma": "3"}}
    assert load(source.replace('"reno"', '"Mine:gains=1,2,x=-3"')).jobs[1].case.parameters == {
        "Mine": {"gains": "1,2", "x": "-3"}}


def test_repeats_may_follow_the_sweep(load, source):
    jobs = load('repeats = "$n"\n' + source.replace(
        '"gallop_vegas", "reno"', '{ name = "cubic", n = 1 }, { name = "reno", n = 2 }')).jobs
    assert [(job.point["algorithm"], job.seed) for job in jobs] == [("cubic", 1), ("reno", 1),
                                                                    ("reno", 2)]


def test_a_change_keeps_what_it_does_not_name(load, source):
    case = load(source + '[[change]]\nat = "1.5s"\nrtt = "80ms"\n'
                         '[[change]]\nat = "1s"\nrate = "1mbit"').jobs[0].case
    assert [(case.rate(case.flows[0], time), case.rtt(case.flows[0], time))
            for time in (0, 1, 2)] == [(2e6, 0.04), (1e6, 0.04), (1e6, 0.08)]


def test_all_is_the_papers():
    names = {each.name for each in catalogue.find(["all", "gallop"])}
    assert {"gallop-startup", "quick-groups", "vegas-alone", "new-vegas-reroute"} <= names
    assert not {"demo", "quick-groups-full"} & names

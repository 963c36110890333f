# SPDX-License-Identifier: GPL-2.0-only
"""The group 'servers': that it covers every pair, and a sample of it in real guests."""
import itertools
from dataclasses import asdict

import pytest

from vegastools import ROOT, LabError
from vegastools.common import algorithms, command
from vegastools.results.store import Store
from vegastools.run.senders import Stream
from vegastools.scenario import catalogue, toml_text

DRAW = ROOT / "scripts/draw-servers"
# The sample's server that MTU probing stalls, as it does Reno, and the same one in the whole
STALLED, IN_THE_WHOLE = "5: smooth_start, bulk", "38: smooth_start, bulk"


def settings(case):
    flow, hosts = case.flows[0], asdict(case.hosts)
    return {"window": (hosts.pop("window_scaling"), hosts.pop("window_opens")),
            "options": (hosts.pop("timestamps"), hosts.pop("sack")),
            "algorithm": flow.algorithm, "mtu_falls": case.limits_mtu(), **hosts,
            "workload": (flow.size, flow.record, flow.rate, flow.read_rate)}


def values_of(servers):
    return {item for server in servers for item in server.items()}


@pytest.fixture(scope="module")
def servers():
    loaded, = catalogue.find(["servers-pairwise"])
    return [settings(job.case) for job in loaded.jobs if job.point["host"] == "its own"]


@pytest.fixture(scope="module")
def sample(vegaslab, tmp_path_factory):
    folder = tmp_path_factory.mktemp("servers")
    (least, most), = (row.known.bounds for row in catalogue.find(["servers-pairwise"])[0]
                      .expectations if row.known and row.label == IN_THE_WHOLE)
    drawn = toml_text.parse(command.run(DRAW, "1", "--sample"))
    drawn["expect"][-1]["differs"] = [{"where.server": STALLED, "min": least, "max": most}]
    (folder / "sample.toml").write_text(toml_text.compose({"": drawn}))
    vegaslab("run", "sample.toml", "--kernel", "6.12", "--out", "out", "--no-page", cwd=folder)
    return Store(folder / "out").load("sample")


def test_the_shipped_file_is_the_one_that_its_notes_name():
    """Its known misses were added afterwards."""
    shipped = toml_text.parse(catalogue.find(["servers-pairwise"])[0].source)
    del shipped["expect"][-1]["why"], shipped["expect"][-1]["differs"]
    assert shipped == toml_text.parse(command.run(DRAW, "1"))


def test_every_two_values_meet(servers):
    values = values_of(servers)
    met = {frozenset(pair) for server in servers
           for pair in itertools.combinations(server.items(), 2)}
    wanted = {frozenset(pair) for pair in itertools.combinations(values, 2)
              if pair[0][0] != pair[1][0]}
    assert wanted - met == {frozenset({("protocol", "mptcp"), other}) for other in (
        ("fast_open", True), ("max_pacing_rate", 9e6), ("window", (True, 2)))}
    assert {("window", (True, 0)), ("window", (False, 0)), ("options", (False, False))} < values
    assert {value for key, value in values if key == "algorithm"} == set(algorithms.OURS)


@pytest.mark.slow
def test_a_sample_keeps_every_rule(sample, servers, hold_to_targets):
    # Three rules for each module, but smooth_start may fill the queue.
    assert len(sample.summary["verdicts"]) == 20
    hold_to_targets(sample.summary)
    assert values_of(settings(record.case) for _, record in sample.cases) == values_of(servers)


@pytest.mark.slow
def test_each_setting_takes_effect(sample):
    for job, record in sample.cases:
        hosts, counters = record.case.hosts, record.about["counters"][0]
        for is_set, names in (
                (hosts.protocol == "mptcp", ("MPCapableSYNACKRX", "MPCapableACKRX")),
                (hosts.protocol == "tls", ("TlsTxSw",)), (hosts.ecn, ("TCPDeliveredCE",)),
                (hosts.fast_open, ("TCPFastOpenActive", "TCPFastOpenPassive"))):
            assert is_set == any(name in counters for name in names), (job.name, names, counters)
        samples = record.connections[0].samples
        if record.case.limits_mtu():
            assert samples.gain("bytes_sent", 5, 9) < 1280 * samples.gain("packets_sent", 5, 9)


def test_damaged_data_is_noticed():
    class Wire:
        def __init__(self):
            self.data = bytearray()

        def sendall(self, data, flags):
            self.data += data

        def recv(self, size, flags):
            data, self.data = self.data[:min(size, 999)], self.data[min(size, 999):]
            return data

    case, wire = catalogue.find(["servers-pairwise"])[0].jobs[2].case, Wire()
    writer, reader = (Stream(case.flows[0], case.hosts) for _ in range(2))
    writer.write(wire, 400_000, 0)
    wire.data[300_000] ^= 1
    reader.read(wire, 300_000)
    with pytest.raises(LabError, match="arrived damaged"):
        reader.read(wire, 100_000)

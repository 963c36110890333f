# SPDX-License-Identifier: GPL-2.0-only
"""The manual's tables of keys, and its commands, held to the code."""
import re
import shlex
import tomllib

import pytest

from vegastools import ROOT, LabError
from vegastools.common import arguments, units
from vegastools.lab import cli
from vegastools.scenario import (case_reader, catalogue, curves, expectations, link_reader,
                                 loader, quantities, queues, toml_text, workload_reader,
                                 workloads)
from vegastools.scenario.loader import Scenario

REFERENCE = (ROOT / "docs/scenarios.md").read_text()
WORKLOADS = (ROOT / "docs/workloads.md").read_text()
FIGURES = (ROOT / "docs/figures.md").read_text()
BASE = {"format": 2, "duration": "2s", "link": {"rate": "2mbit", "delay": "5ms"},
        "flow": {"algorithm": "reno"}}


def rows(heading):
    """Of the tables under a heading, without their own headings."""
    pages = FIGURES + REFERENCE + WORKLOADS
    section = re.split(r"\n##+ ", pages.partition(f"# {heading}\n")[2])[0]
    return [[cell.strip() for cell in line.split("|")[1:-1]]
            for body in re.findall(r"\|---.*\n((?:\|.*\n)+)", section)
            for line in body.splitlines()]


def quoted(cell):
    return re.findall(r"`(.*?)`", cell)


def keys(*headings):
    return {word.strip("[]").split(".")[-1 if "differs" in word else 0]
            for heading in headings for row in rows(heading) for word in quoted(row[0])}


def scenario(**top):
    return Scenario("mine", toml_text.compose({"": BASE | top}))


def test_every_key_is_described_and_every_described_key_exists():
    tables = {"hosts", "link", "flow", "traffic", "change", "sweep", "expect", "plot"}
    assert keys("Top level") | tables == {*loader.KEYS, *case_reader.CASE_KEYS}
    assert keys("[hosts]") == set(case_reader.HOSTS)
    assert keys("[link]") | {"reverse"} == set(link_reader.LINK_KEYS)
    assert keys("[flow] and [traffic]") == {
        *case_reader.ANY_FLOW_KEYS, *case_reader.PLAIN_FLOW_KEYS, "on", "off"}
    assert keys("[[expect]]") == set(expectations.KEYS)
    assert {name: keys(name) for name in workload_reader.KEYS} == {
        name: set(own) for name, own in workload_reader.KEYS.items()}
    assert keys("Metrics") | {
        name.replace("CLASS_", prefix).replace("STATISTIC", statistic)
        for name in keys("Figures") for prefix in workloads.SIZE_CLASSES
        for statistic in workloads.STATISTICS} == set(quantities.KINDS)
    assert keys("[[plot]]") == set(curves.KEYS)
    assert {quoted(name)[0]: set(quoted(settings)) for name, settings in rows("Queues")} == {
        name: set(settings) for name, settings in queues.QUEUES.items()}


@pytest.mark.parametrize("row, column, conditions", [
    pytest.param(row, column, conditions, id=f"{conditions}-{row[0]}") for row in rows("[hosts]")
    for column, conditions in ((1, "linux"), (2, "paper"))
    if row[1] != "none" and row[column] != "the kernel's"])
def test_the_hosts_defaults(row, column, conditions):
    words = row[1 if row[column] == "the same" else column].replace("`none`", '"none"')
    words = re.sub(r"`(\w+)`", r'"\1"', words).replace("`", "")
    given = dict(zip(quoted(row[0]), tomllib.loads(f"a = [{words}]")["a"], strict=True))
    assert (scenario(conditions=conditions).jobs[0].case
            == scenario(hosts=given, conditions=conditions).jobs[0].case)


@pytest.mark.parametrize("key, value", [
    (quoted(key)[0], value.strip("`")) for key, value, _ in rows("[link]")
    if re.fullmatch(r"\d+|true|`\w+`", value) and key != "`delay`"])
def test_the_links_defaults(key, value):
    link = BASE["link"] | {key: value == "true" or value}
    assert scenario(link=link).jobs[0].case == scenario().jobs[0].case


@pytest.mark.parametrize("workload, key, value", [
    (name, quoted(key)[0], value.strip("`")) for name in workload_reader.KEYS
    for key, value, _ in rows(name) if re.fullmatch(r"[\d.]+|true|`.*`", value)])
def test_the_workloads_defaults(workload, key, value):
    flow = BASE["flow"] | {"workload": workload}
    assert (scenario(flow=flow | tomllib.loads(f"{key} = {value}")).jobs[0].case
            == scenario(flow=flow).jobs[0].case)


def test_the_example_of_a_workload_loads():
    example, = re.findall(r"```toml\n(.*?)```", WORKLOADS, re.S)
    assert Scenario("mine", example).jobs[0].case.flows[0].workload.name == "web"


def test_the_default_topology():
    assert scenario().jobs[0].case.topology == "dumbbell"
    assert scenario(link=[BASE["link"]] * 2).jobs[0].case.topology == "chain"
    assert scenario(link=None, topology="veth").jobs[0].case.topology == "veth"
    with pytest.raises(LabError, match='add a ..link.., or set topology to "veth" or "loopback"'):
        scenario(link=None)


def test_every_unit_is_read():
    readers = {"Rate": units.rate, "Time": units.seconds, "Size": units.size,
               "Chance": units.percent, "Buffer": lambda value: units.buffer(value, 50, 1000)}
    assert {kind: [readers[kind](word.strip('"')) for word in quoted(examples)]
            for kind, examples, _ in rows("Units")} == {
        "Rate": [50e6, 50e6, 50e6, 1.6e6], "Time": [0.1, 0.1, 250e-6, 120],
        "Size": [1000, 480e3, 2**20], "Chance": [0.005], "Buffer": [100, 100, 100]}


def test_the_examples_load():
    whole, sweep = re.findall(r"```toml\n(.*?)```", REFERENCE, re.S)
    assert len(Scenario("mine", whole).expectations) == 1
    paths = scenario(link={"rate": "$rate", "rtt": "$rtt"}, **tomllib.loads(sweep))
    assert [job.case.links[0].forward.rate for job in paths.jobs] == [8e6, 2e6]


def test_the_examples_of_figures_load():
    whole, *plots = re.findall(r"```toml\n(.*?)```", FIGURES, re.S)
    loaded = Scenario("mine", "\n".join((whole, *plots)))
    assert len(loaded.expectations) == len(loaded.figures) == 3 * 2
    assert len(loaded.plots) >= "".join(plots).count("[[plot]]")


def test_where_a_variable_works():
    def swept(value, **top):
        return scenario(**top, sweep={"v": [value]})

    assert swept("3s", duration="$v").jobs[0].case.duration == 3
    assert len(swept(2, repeats="$v").jobs) == 2
    assert swept("7", **{"parameters.quick_vegas.gamma": "$v"}, flow={
        "algorithm": "quick_vegas"}).jobs[0].case.parameters == {"quick_vegas": {"gamma": "7"}}
    row, = swept("jain", expect={"metric": "$v", "min": 1}).expectations
    assert row.measure.metric == "jain"
    assert (swept(1, title="$v").title, swept(1, notes="$v").notes) == ("$v", "$v")
    for top in ({"seed": "$v"}, {"format": "$v"}, {"duration": "$v s"},
                *({"expect": {"metric": "jain", "min": 1, key: "$v"}}
                  for key in ("where.v", "average"))):
        with pytest.raises(LabError, match=r"\$v"):
            swept(1, **top)


@pytest.mark.parametrize("most, top", [
    (3600, lambda n: {"duration": f"{n}s"}),
    (1024, lambda n: {"flow": {"algorithm": "reno", "count": n}}),
    (32, lambda n: {"flow": [BASE["flow"]] * n}),
    (32, lambda n: {"traffic": [{"rate": "1mbit"}] * n}),
    (16, lambda n: {"link": [BASE["link"]] * n}), (1000, lambda n: {"change": [{"at": "1s"}] * n}),
    (1000, lambda n: {"sweep": {"v": list(range(n))}}), (10, lambda n: {"link": {"rtt": f"{n}s"}}),
    (10, lambda n: {"link": {"rate": f"{n}gbit"}}),
])
def test_a_limit(most, top):
    assert re.search(rf"\b{most}\b", str(rows("Limits"))) and scenario(**top(most)).jobs
    with pytest.raises(LabError):
        scenario(**top(most + 1))


COMMANDS = [line for page in ("README.md", "docs/lab.md", "docs/workloads.md")
            for line in re.findall(r"^scripts/vegaslab (.*)",
                                   (ROOT / page).read_text().replace("\\\n", " "), re.M)]


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_is_understood(line):
    args = arguments.parse(cli._parser(), shlex.split(line, comments=True))
    groups = catalogue.shipped()
    assert set(getattr(args, "scenarios", ())) <= {
        "all", "recorded", *groups, *(path.stem for paths in groups.values() for path in paths),
        *(f"DIR/{path.name}" for path in catalogue.SHIPPED.glob("*.toml"))}

# SPDX-License-Identifier: GPL-2.0-only
"""'make figures', in a small repository whose lab needs no guest."""
import lzma
import re
import shutil
import subprocess
import sys

import pytest

from tools.made_up import SETUP, raw
from tools.test_plots import arriving, run, with_workload
from vegastools import ROOT, LabError
from vegastools.common import arguments, command
from vegastools.lab import cli, manual, manual_pages
from vegastools.report import brief_page, markdown_page, short_grade
from vegastools.report.brief_page import Outline
from vegastools.report.findings import Findings
from vegastools.results.summary import Results
from vegastools.scenario import catalogue, grading
from vegastools.scenario.loader import Scenario

SCENARIO = """format = 2
title = "Two <b>algorithms</b>"
duration = "2s"
link = { rate = "2mbit", rtt = "40ms" }
flow.algorithm = "$algorithm"
sweep.algorithm = ["gallop_vegas", "reno"]
"""
# made_up.raw delivers 12500 bytes in each 0.1 s, which is 1 Mb/s, and Reno twice that.
EXPECT = '[[expect]]\ntitle = "Goodput"\nmetric = "goodput"\nmin = "{}mbit"\n'
PAGES = """
[first]
command = "run first"
plots = "first"
conclusion = '''
Reno gets {{ figure("first", "goodput", algorithm="reno") }},
and the slowest {{ rows("first", "Goodput").lowest }}.

That is all.'''

[second]
command = "run second"

[linked]
command = "run {recordings}/linked.toml"
beside = "scripts/scenarios/linked.toml"
"""
README = "Before\n<!-- make figures: first -->\nStale\n<!-- end -->\nAfter\n"


class Tree:
    def __init__(self, root, log):
        self.root, self.log = root, log

    def git(self, *words):
        return command.run("git", "-C", self.root, "-c", "user.name=a", "-c", "user.email=a@b",
                           "-c", "commit.gpgsign=false", *words).strip()

    def commit(self, **contents):
        for name, content in contents.items():
            (self.root / name).parent.mkdir(exist_ok=True)
            (self.root / name).write_text(content)
        self.git("add", "--all")
        self.git("commit", "--message=a")
        return self.git("rev-parse", "--short", "HEAD")

    def make(self, *words):
        """The exit status, and how many cases ran."""
        self.log.write_text("")
        status = manual.main([*words, "--flags=--no-page"], self.root)
        return status, len(self.log.read_text().split())

    def page(self, name):
        return (self.root / f"docs/{name}.md").read_text()

    def stamp(self, name):
        return re.search(r"at commit (.*?)\. ", self.page(name))[1]


@pytest.fixture
def tree(tmp_path, monkeypatch):
    made = Tree(root := tmp_path / "my tree", tmp_path / "cases")
    monkeypatch.setenv("CASES_LOG", str(made.log))
    shutil.copytree(ROOT / "scripts/vegastools", root / "scripts/vegastools",
                    ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(catalogue.SHIPPED, root / "scripts/scenarios", ignore=lambda folder, names: [
        name for name in names if not name.endswith(".toml")])
    for name in ("VERSION", ".gitignore", *(path.name for path in ROOT.glob("tcp_*.c"))):
        shutil.copy(ROOT / name, root)
    (root / "scripts/vegaslab").write_text(
        f"#!{sys.executable}\nimport sys\nsys.path.append({str(ROOT / 'tests')!r})\n"
        "from tools.lab_with_no_guest import main\nmain()\n")
    (root / "scripts/vegaslab").chmod(0o755)
    made.git("init")
    made.first = made.commit(**{
        "README.md": README, "docs/pages.toml": PAGES,
        "scripts/scenarios/mine/first.toml": SCENARIO + EXPECT.format(0.5),
        "scripts/scenarios/mine/second.toml": SCENARIO + EXPECT.format(1.5),
        "scripts/scenarios/linked.toml": SCENARIO.replace('rate = "2mbit"', 'replay = "a.down"')})
    return made


def test_every_page_gets_one_stamp_and_a_failed_expectation_is_shown(tree, tmp_path, capfd):
    (recordings := tmp_path / "my links").mkdir()
    (recordings / "a.down").write_text("6\n12\n")
    assert tree.make(f"--recordings={recordings}") == (1, 6)
    # The first page had changed the tree before the second was measured.
    assert {tree.stamp(name) for name in ("first", "second", "linked")} == {tree.first}
    assert tree.page("first").startswith(
        "# first\n\nReno gets 2 Mb/s, and the slowest 1 Mb/s.\n\nThat is all.\n\n"
        "**Every row that is judged meets its target: 2 of 2.**")
    assert "**Of the 2 rows that are judged, 1 misses its target.**" in tree.page("second")
    assert "### Two \\<b\\>algorithms\\</b\\>" in tree.page("second")
    assert "second.md: written, with an expectation that failed" in capfd.readouterr().out
    assert (tree.root / "README.md").read_text() == README.replace(
        "Stale", "Reno gets 2 Mb/s, and the slowest 1 Mb/s.")
    assert [path.name for path in (tree.root / "docs/plots").iterdir()] == ["first.png"]
    assert [path.name for path in recordings.iterdir()] == ["a.down"]


@pytest.mark.parametrize("stop, status", [("interrupt", 130), ("crash", 2)])
def test_a_run_that_stopped_writes_no_page_and_resumes(tree, monkeypatch, stop, status):
    with monkeypatch.context() as patch:
        patch.setenv("CASES_LEFT", "1")
        patch.setenv("STOP", stop)
        # A crash leaves the other page to be tried, and an interruption does not.
        assert tree.make("first second") == (status, 2 if stop == "crash" else 1)
    assert not list(tree.root.glob("docs/*.md"))
    assert tree.make("docs/first.md") == (0, 1)
    assert [path.name for path in tree.root.glob("docs/*.md")] == ["first.md"]


def test_only_a_change_of_the_source_starts_a_new_run(tree, capfd):
    assert tree.make("first") == (0, 2)
    tree.commit(**{"docs/pages.toml": PAGES.replace('plots = "first"', 'title = "Other"')})
    assert tree.make("first") == (0, 0)
    assert tree.stamp("first") == tree.first and tree.page("first").startswith("# Other")
    assert not (tree.root / "docs/plots/first.png").exists()

    (tree.root / "VERSION").write_text("9.9\n")
    assert tree.make("first") == (2, 0)
    assert "VERSION: has changes that no commit holds" in capfd.readouterr().err
    later = tree.commit()
    assert tree.make("first") == (0, 2) and tree.stamp("first") == later
    assert tree.make("first", f"--commit={tree.first}") == (0, 0)
    assert tree.stamp("first") == tree.first

    tree.commit(**{"docs/pages.toml": PAGES.replace("run first", "run second")})
    assert tree.make("first") == (2, 0)
    assert "came from 'vegaslab run first'" in capfd.readouterr().out


def test_a_command_may_write_its_page_itself(tree):
    lab = tree.root / "scripts/vegaslab"
    lab.write_text("#!/bin/sh\nprintf '# Title\\n\\nFresh\\n\\nMore\\n' >\"$3\"\n")
    tree.commit(**{"docs/pages.toml": 'first.command = "survey --markdown {markdown}"'})
    assert tree.make() == (0, 0) and tree.page("first").endswith("More\n")
    assert (tree.root / "README.md").read_text() == README.replace("Stale", "Fresh")


def test_a_page_that_somebody_wrote_stays(tree, capfd):
    tree.commit(**{"docs/first.md": "Mine"})
    assert tree.make("first")[0] == 2 and tree.page("first") == "Mine"
    assert "first.md: was not written by vegaslab" in capfd.readouterr().out


def test_a_mistake_is_named_before_anything_runs(tree, capfd):
    for words, cause in ((["frist"], "frist: is not a page of figures; did you mean 'first'?"),
                         ([], "recorded links are needed for linked; give their folder"),
                         (["--recordings=/no/such"], "/no/such: is not a folder"),
                         (["first", "--commit=nope"], "nope: is not a commit")):
        assert tree.make(*words) == (2, 0) and cause in capfd.readouterr().err
    tree.commit(**{"docs/pages.toml": PAGES.replace("plots", "plot")})
    assert tree.make("first") == (2, 0) and "first.plot: unknown key" in capfd.readouterr().err
    assert not (tree.root / "results").exists()


def test_make_passes_its_variables_on():
    def said(*variables):
        return subprocess.run(["make", "-s", "figures", *variables], cwd=ROOT, text=True,
                              capture_output=True, stdin=subprocess.DEVNULL).stderr

    assert "dmeo: is not a page" in said("PAGES=safety dmeo")
    assert "/no such: is not a folder" in said("PAGES=forms", "RECORDINGS=/no such")


def filled(store, source, speeds):
    """The cases' goodputs, in Mb/s and in the jobs' order."""
    with store.claimed():
        for job, speed in zip(store.plan([Scenario("mine", source)], SETUP, False), speeds,
                              strict=True):
            store.save(job, SETUP, raw(speed))
    return store.summarise()


def test_a_known_difference_is_a_miss_and_the_worst_run_is_of_any_row(store):
    source = "repeats = 3\n" + SCENARIO + EXPECT.format(4) + 'differs = { min = 0, max = "4mbit" }'
    # The medians are 3 and 5, and the slowest run is in the row that passes.
    text = brief_page.render(Outline("a", "A"), filled(store, source, [2, 3, 4, 1, 5, 6])).text
    assert "1 misses its target" in text
    assert "| at least 4 Mb/s | 1 of 2 | 3 Mb/s to 5 Mb/s | 1 Mb/s (reno) |" in text
    assert "| Goodput: gallop_vegas | at least 4 Mb/s | 3 Mb/s | 2 Mb/s of 3 | missed |" in text


def test_a_warning_that_many_runs_draw_stands_once_with_its_worst_run(store):
    results, = filled(store, "repeats = 2\n" + SCENARIO, [1, 1, 1, 1])
    cases = results.summary["cases"]
    late = "flow{} began up to {} late: the {}"
    for case, drawn in zip(cases, [
            [late.format(1, "900 ms", "handshake"), late.format(2, "40.5 ms", "handshake")],
            [late.format(1, "1.1 s", "handshake")], [late.format(1, "2 ms", "CPU")], []]):
        case["warnings"] = drawn
    page = brief_page.render(Outline("a", "A"), [results]).text
    assert page.partition("Warnings from mine:")[2].strip().splitlines() == [
        f"- {cases[1]['name']}, and 1 more run much like it: {cases[1]['warnings'][0]}",
        f"- {cases[2]['name']}: {cases[2]['warnings'][0]}"]


def test_rows_with_no_bound_stand_side_by_side(store):
    results = filled(store, SCENARIO + '[[expect]]\ntitle = "Speed"\nmetric = "goodput"', [1, 2])
    assert re.search(r"Figure \| gallop_vegas \| reno \|\n.*\n.*\| Speed \| 1 Mb/s \| 2 Mb/s \|",
                     brief_page.render(Outline("a", "A"), results).text)


def test_a_conclusion_may_quote_the_median_of_rows_with_no_bound(store):
    source = SCENARIO.replace('"reno"', '"reno", "cubic"')
    results = filled(store, source + '[[expect]]\ntitle = "Speed"\nmetric = "goodput"', [1, 8, 2])
    assert Findings(results).fill('{{ rows("mine", "Speed").median }}') == "2 Mb/s"


def test_a_users_page_has_a_workloads_own_table(store, tmp_path):
    results = run(store, with_workload("web"), lambda job: arriving((0.1, 1000, 0.25, True)))
    markdown_page.write([results], tmp_path / "page.md")
    assert "| reno | all | 250 ms | 250 ms | 250 ms | 1 | 0 |" in (tmp_path / "page.md").read_text()


def test_every_published_row_is_kept(store):
    source = SCENARIO + EXPECT.format(0.5) + (
        '[[expect]]\ntitle = "Speed"\nmetric = "goodput"\npublished = "2mbit"\ncentral = "Fast"')
    text = brief_page.render(Outline("a", "A", "papers"), filled(store, source, [1, 2])).text
    assert "| Fast | 2 Mb/s | 1 Mb/s to 2 Mb/s | holds in part: 1 of 2 |" in text
    assert re.findall(r"\| (\w+: \w+) \| 2 Mb/s \| within 25% \| (\d) Mb/s", text) == [
        ("Speed: gallop_vegas", "1"), ("Speed: reno", "2")]
    assert "Goodput: reno" not in text


@pytest.mark.parametrize("template, cause", [
    ('rows("mien", "Goodput")', "no scenario 'mien'; did you mean 'mine'"),
    ('rows("mine", "Godput")', "mine has no row 'Godput'"),
    ('rows("mine", "Goodput", algorithm="bbr")', "has no row 'Goodput' for"),
    ('rows("mine", "Goodput").lowets', "no attribute 'lowets'"),
    ('figure("mine", "goodput", flow="other")', "with a flow 'other'"),
    ('standing("bbr")', "no scenario of this page runs 'bbr'"), ("rows(", "unexpected")])
def test_a_conclusion_cannot_quote_what_was_not_measured(template, cause):
    results = [Results(Scenario("mine", SCENARIO + EXPECT.format(1)), [], [])]
    with pytest.raises(LabError, match=cause):
        Findings(results).fill(f"{{{{ {template} }}}}")


def test_a_short_grade_does_not_call_met_what_the_full_scenario_misses(tmp_path, monkeypatch):
    (tmp_path / "internet-policer.toml").write_text(
        SCENARIO + EXPECT.format(4) + 'differs = { where.algorithm = "reno", max = "4mbit" }')
    monkeypatch.setattr(catalogue, "shipped", lambda: {"mine": list(tmp_path.iterdir())})
    topic = "Protection against high packet loss"

    class Short:
        def table(self):
            return [["Topic", "gallop_vegas", "reno"], [topic, "met", "met"],
                    ["Wired paths", "met", "met"]]

    assert short_grade.grade_table(Short())[1:] == [[topic, "met", "missed in full"],
                                                    ["Wired paths", "met", "met"]]


@pytest.mark.parametrize("entry", manual_pages.read(ROOT, []), ids=lambda entry: entry.name)
def test_a_shipped_page_can_be_written_from_its_scenarios(entry, tmp_path):
    """A row that was renamed is found here, and not after a run of hours."""
    recordings = {"Verizon-LTE-short.down.xz", "starlink.down.xz"}
    for name in entry.beside:
        shutil.copy(ROOT / name, tmp_path)
        recordings.update(re.findall(r'"(\S+\.xz)"', (ROOT / name).read_text()))
    # Two minutes each: of a chance to send in every 100 ms, or of a delay for every 10 ms
    for name in recordings:
        lines = [20] * 12000 if ".delay" in name else range(100, 120001, 100)
        (tmp_path / name).write_bytes(lzma.compress("\n".join(map(str, lines)).encode()))
    args = arguments.parse(cli._parser(), [
        word.replace(manual_pages.RECORDINGS, str(tmp_path)) for word in entry.command]
        + ["--out", "none"])
    if entry.uses(manual_pages.MARKDOWN):
        assert str(args.markdown) == manual_pages.MARKDOWN
        return
    scenarios = (catalogue.find(args.scenarios, args.recordings) if "scenarios" in args
                 else grading.scenarios(args.algorithm, args.short, None, None, None))
    names = {each.name for each in scenarios}
    assert {*entry.outline.tables,
            *(name.removesuffix("-tradeoff") for name in entry.outline.plots)} <= names
    page = brief_page.render(entry.outline, [Results(each, [], []) for each in scenarios])
    assert page.text.startswith(f"# {entry.outline.title}\n\n") and "{" not in page.text

# SPDX-License-Identifier: GPL-2.0-only
"""A folder of results: nothing in it is lost, and nothing damaged is believed."""
import errno
import json
import os
import shutil
from pathlib import Path

import pytest

from tools.made_up import SETUP, STORED, fill, raw
from vegastools import LabError
from vegastools.lab import reporting
from vegastools.scenario.loader import Scenario


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def first_case(folder):
    return sorted(folder.glob("cases/*/*/case.json"))[0].parent


@pytest.mark.parametrize("edit, setup, reason, redone", [
    (("2mbit", "3mbit"), {}, "other settings", 2), (('"reno"', '"bbr"'), {}, "other cases", 1),
    (("0.7", "0.8"), {}, "another scenario file", 0),
    (("", ""), {"modules": "b"}, "other module", 2),
])
def test_a_result_is_replaced_only_on_request(store, source, edit, setup, reason, redone):
    fill(store, source)
    files = {path: path.read_bytes() for path in store.folder.rglob("*.*")}
    changed = [Scenario("mine", source.replace(*edit))]
    with pytest.raises(LabError, match=f"{reason}.*--overwrite"):
        store.plan(changed, SETUP | setup, False)
    assert files == {path: path.read_bytes() for path in store.folder.rglob("*.*")}
    assert len(store.plan(changed, SETUP | setup, True)) == redone


def test_a_folder_that_is_not_ours_is_refused(store, source):
    store.folder.mkdir()
    (store.folder / "index.html").write_text("mine")
    with pytest.raises(LabError, match="holds other files"):
        fill(store, source)


def test_two_runs_cannot_share_a_folder(store, source):
    with store.claimed(), pytest.raises(LabError, match="another vegaslab"):
        fill(store, source)


def test_a_newer_format_is_named(store, source):
    fill(store, source)
    store.index.write_text('{"format": 2}')
    with pytest.raises(LabError, match="has format 2"):
        store.summarise()


def test_overwriting_keeps_the_users_files(store, source):
    fill(store, source)
    notes = [folder / "notes.csv" for folder in (store.folder, *store.folder.glob("cases/*/*-*"))]
    for path in notes:
        path.write_text("mine")
    changed = Scenario("mine", source.replace("2mbit", "3mbit").replace('"reno"', '"bbr"'))
    for job in store.plan([changed], SETUP, True):
        store.save(job, SETUP, raw())
    assert [path.read_text() for path in notes] == ["mine"] * 3
    assert len(list(store.folder.rglob("flows.csv"))) == 2
    assert [case["sweep"]["algorithm"] for case in store.summarise()[0].summary["cases"]] == [
        "gallop_vegas", "bbr"]


@pytest.mark.parametrize("options, status", [
    ([], 2), (["-S", ":", "--remote-program", "/no/vegaslab"], 1)])
def test_overwriting_loses_nothing_if_the_run_cannot_start(vegaslab, store, source, tmp_path,
                                                           options, status):
    (tmp_path / "qemu-system-x86_64").symlink_to(shutil.which("false"))
    fill(store, source)
    before = contents(store.folder)
    (tmp_path / "mine.toml").write_text(source.replace("2mbit", "3mbit"))
    done = vegaslab("run", tmp_path / "mine.toml", "--out", store.folder, "--overwrite",
                    "--no-page", *options, status=status,
                    env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert contents(store.folder) == before and "Mb/s" not in done.stdout


@pytest.mark.parametrize("name", ["out/index.html", "page.md", "plots/mine.png"])
def test_a_report_replaces_only_what_it_wrote(store, source, tmp_path, name):
    fill(store, source)
    (tmp_path / "plots").mkdir()
    (tmp_path / name).write_text("mine")
    with pytest.raises(LabError, match=f"{name}: was not written by vegaslab"):
        reporting.report(store, "html" in name, tmp_path / "page.md")
    assert (tmp_path / name).read_text() == "mine"
    (tmp_path / name).unlink()
    for page in ("page.md", "page.md", "other.md"):
        reporting.report(store, "html" in name, tmp_path / page)
    assert (tmp_path / name).stat().st_size > 100


def without_last_lines(count):
    return lambda text: "".join(text.splitlines(True)[:-count])


def edited(**values):
    return lambda text: json.dumps(json.loads(text) | values)


@pytest.mark.parametrize("name, edit, cause", [
    ("flows.csv", without_last_lines(1), "is cut short: it has 20 rows, and 21 were written"),
    ("flows.csv", lambda text: text[:-2], "is cut short"), ("flows.csv", lambda _: "", "cut short"),
    ("flows.csv", lambda text: text.replace("cwnd", "x"), "line 2: is damaged"),
    ("flows.csv", lambda text: text.replace("46056", "nan"), "line 2: is damaged"),
    ("links.csv", without_last_lines(9), "is cut short"), ("rounds.csv", None, "is missing"),
    ("case.json", lambda text: text[:50], "is damaged"), ("case.json", lambda _: "[]", "damaged"),
    ("case.json", lambda _: '{"format": 1}', "table is missing"),
    ("case.json", edited(cpu=[]), "wrong length"), ("case.json", edited(cpu=[[1]]), "cpu is"),
    ("case.json", edited(transfers=[]), "wrong length"), ("case.json", edited(seed="1"), "seed"),
])
def test_a_damaged_case_gives_no_figure_and_is_run_again(vegaslab, store, source, name, edit,
                                                         cause):
    fill(store, source)
    path = first_case(store.folder) / name
    path.write_text(edit(path.read_text())) if edit else path.unlink()
    done = vegaslab("report", store.folder, "--no-page", status=2)
    assert done.stderr.startswith(f"vegaslab: {path}: ") and done.stderr.count("\n") == 1
    assert cause in done.stderr and done.stdout.count("Mb/s") == 1 and "reno" in done.stdout
    redo = store.plan([Scenario("mine", source)], SETUP, False)
    assert [store.case_folder(job) for job in redo] == [path.parent]
    assert fill(store, source).summary["complete"]


@pytest.mark.parametrize("name", ["flows.csv", "links.csv"])
def test_a_released_case_that_is_cut_short_is_noticed_too(vegaslab, tmp_path, name):
    shutil.copytree(STORED, tmp_path / "old")
    path = first_case(tmp_path / "old") / name
    path.write_text(without_last_lines(2)(path.read_text()))
    assert f"{path}: is cut short" in vegaslab("report", tmp_path / "old", "--no-page",
                                               status=2).stderr


def test_a_released_scenario_opens_though_it_would_now_be_refused(store, source):
    source = source.replace("[sweep]", '# "$unused"\n[sweep]\nunused = [1]')
    assert fill(store, source).summary["complete"]


def test_a_lost_index_is_rebuilt(vegaslab, store, source):
    fill(store, source)
    before = store.index.read_text()
    store.index.unlink()
    vegaslab("report", store.folder, "--no-page")
    assert store.index.read_text() == before
    store.index.unlink()
    with store.claimed():
        assert store.plan([Scenario("mine", source)], SETUP, False) == []


@pytest.mark.parametrize("entry", [5, {}, {"name": 5}, {"name": "../x"}])
def test_a_damaged_entry_is_named(vegaslab, store, source, entry):
    fill(store, source)
    store.index.write_text(json.dumps({"format": 1, "scenarios": [entry]}))
    assert vegaslab("report", store.folder, status=2).stderr == (
        f"vegaslab: {store.index}: is damaged: scenario 1 has no proper name; delete it, and it "
        "is rebuilt from the cases\n")


def test_a_lone_draft_of_the_index_is_no_obstacle(store, source):
    store.folder.mkdir()
    (store.folder / ".results.json.part").write_text('{"for')
    assert fill(store, source).summary["complete"]


def test_a_full_disk_names_the_file_and_keeps_the_old_one(vegaslab, store, source):
    fill(store, source)
    before = contents(store.folder)
    (store.folder / ".results.json.part").symlink_to("/dev/full")
    assert vegaslab("report", store.folder, status=2).stderr == (
        f"vegaslab: {store.index}: No space left on device\n")
    assert contents(store.folder) == before


def test_a_full_disk_keeps_the_case_that_was_to_be_replaced(store, source, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    fill(store, source)
    before = contents(store.folder)
    job = store.plan([Scenario("mine", source)], SETUP | {"modules": "b"}, True)[0]
    monkeypatch.setattr(Path, "write_text", full)
    with pytest.raises(OSError) as error:
        store.save(job, SETUP, raw())
    assert error.value.filename == str(store.case_folder(job))
    assert contents(store.folder) == before


def test_a_change_to_a_users_module_makes_only_its_cases_stale(store, source):
    loaded = Scenario("mine", source.replace("gallop_vegas", "own"))
    old, new = (SETUP | {"sources": {"own": label}} for label in ("own-1", "own-2"))
    with store.claimed():
        for job in store.plan([loaded], old, False):
            store.save(job, old, raw())
    with pytest.raises(LabError, match="other source for your module"):
        store.plan([loaded], new, False)
    assert [job.point["algorithm"] for job in store.plan([loaded], new, True)] == ["own"]


def test_a_failed_case_keeps_its_cause_until_it_has_run(store, source):
    def failures():
        return store.summarise()[0].summary["failures"]

    loaded, changed = Scenario("mine", source), Scenario("mine", source.replace("2mbit", "3mbit"))
    with store.claimed():
        failed, finished = store.plan([loaded], SETUP, False)
        store.save_failure(failed, "the guest stopped")
        store.save(finished, SETUP, raw())
        assert failures() == [{"name": failed.name, "sweep": {"algorithm": "gallop_vegas"},
                               "seed": 1, "cause": "the guest stopped"}]
        assert store.plan([loaded], SETUP, False) == [failed]
        failed, finished = store.plan([changed], SETUP, True)
        store.save(finished, SETUP, raw())
        assert failures() == []
        failed, finished = store.plan([loaded], SETUP, True)
        store.save_failure(failed, "it stopped again")
        store.save(finished, SETUP, raw())
        assert [each["cause"] for each in failures()] == ["it stopped again"]
        store.save(failed, SETUP, raw())
    assert failures() == [] and not list(store.folder.rglob("*.failed.json"))

# SPDX-License-Identifier: GPL-2.0-only
"""A pytest plugin that keeps a missed target from counting as a pass.

A row within the band of a known miss fails no test, since the band guards against its getting
worse. A test that meets such a row is counted as missed, and the row is printed at the end.
"""
import pytest

from vegastools.results import verdicts

# The names of properties, which xdist carries from its workers with each report
MISSED, DECLARED = "missed", "declared misses"


@pytest.fixture
def hold_to_targets(record_property):
    """Takes a scenario's summary."""
    def hold(summary):
        rows = summary["verdicts"]
        assert rows and [row for row in rows if row["verdict"] not in verdicts.TOLERATED] == []
        for row in rows:
            if not row["met"]:
                record_property(MISSED, f"{summary['name']}: {row['title']}: {row['measured']}, "
                                        f"and the target is {row['wanted']}")
    return hold


def _noted(report, name):
    return [value for key, value in getattr(report, "user_properties", ())
            if key == name and report.when == "call"]


@pytest.hookimpl(tryfirst=True)
def pytest_report_teststatus(report):
    if report.passed and _noted(report, MISSED):
        return MISSED, "m", ("MISSED", {"yellow": True})
    return None


def pytest_terminal_summary(terminalreporter):
    reports = [report for each in terminalreporter.stats.values() for report in each]
    if rows := [row for report in reports for row in _noted(report, MISSED)]:
        terminalreporter.section("missed targets", yellow=True)
        for row in rows:
            terminalreporter.line(f"MISSED {row}")
    if declared := [each for report in reports for each in _noted(report, DECLARED)]:
        missed, total = map(sum, zip(*declared))
        terminalreporter.line(f"By their own files, the shipped scenarios miss {missed} of their "
                              f"{total} targets.")


def pytest_unconfigure(config):
    """End with a line that any CI can read. A test that missed is in neither count."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and reporter.stats and not hasattr(config, "workerinput"):
        passed, failed, errors = (len(reporter.stats.get(key, ()))
                                  for key in ("passed", "failed", "error"))
        print(f"{passed} passed, {failed + errors} failed")

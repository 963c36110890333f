# SPDX-License-Identifier: GPL-2.0-only
"""A short grade, set right by what the full scenarios are known to show.

The short form has one run of a few cases, so it can meet a target that the full scenario misses.
"""
from ..common.columns import Rows
from ..scenario import catalogue, criteria, grading, loader
from .grades import Grade

MISSED_IN_FULL = "missed in full"


def _known_misses() -> set[tuple[str, str]]:
    """Each topic's title and algorithm for which a shipped scenario records one."""
    paths = {path.stem: path for group in catalogue.shipped().values() for path in group}
    return {(criterion.title, row.points[0].get("algorithm", grading.MODEL))
            for criterion in criteria.read().values() for test in criterion.tests
            if test.scenario in paths for row in loader.load(paths[test.scenario]).expectations
            if row.known and test.covers(test.scenario, row.points[0])}


def grade_table(grade: Grade) -> Rows:
    (heading, *rows), known = grade.table(), _known_misses()
    return [heading, *([MISSED_IN_FULL if cell == "met" and (row[0], name) in known
                        else cell for name, cell in zip(heading, row)] for row in rows)]

# SPDX-License-Identifier: GPL-2.0-only
"""The known misses of the group 'recorded', as scenarios/recorded-misses.toml lists them."""
import functools
import tomllib
from pathlib import Path

from .. import ROOT
from ..common.fields import Json
from .expectations import DIFFERS_KEYS

FILE = Path(ROOT, "scripts/scenarios/recorded-misses.toml")


@functools.cache
def _read() -> Json:
    return tomllib.loads(FILE.read_text("utf-8"))


def added_to(expectations: list[Json], link: str, way: str, start: str | None) -> list[Json]:
    """These [[expect]] tables with the misses of one replay, and then the controls of those."""
    bands = {miss["metric"]: {key: miss[key] for key in DIFFERS_KEYS if key in miss}
             for miss in _read().get("miss", ())
             if (miss["link"], miss["way"], miss.get("replay_from")) == (link, way, start)}
    controls = {band.get("control") for band in bands.values()}
    return [*(table | {"differs": [bands[table["metric"]]]} if table["metric"] in bands else table
              for table in expectations),
            *(table for table in _read().get("control", ()) if table["title"] in controls)]

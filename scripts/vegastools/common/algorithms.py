# SPDX-License-Identifier: GPL-2.0-only
"""The algorithms that are known without asking a kernel, and the range of each parameter."""
import json
import re
from pathlib import Path
from typing import Callable

from .. import LabError
from . import settings
from .fields import Table, one_of, whole

ESTIMATOR = one_of(("paper", "robust"))

# 'make parameters' writes this file from the modules' source, which may not be installed.
RANGES = Path(__file__).with_name("parameters.json")
OURS: dict[str, dict[str, Callable[[object], object]]] = {
    name: {key: whole(*limits) for key, limits in ranges.items()}
    for name, ranges in json.loads(RANGES.read_text()).items()}

# RoVegas needs netfilter hooks and memory of its own, which only a module has.
AS_BPF = tuple(name for name in OURS if name != "rovegas")

# Linux's own. The first two are built into Debian's kernels.
BUILT_IN = ("cubic", "reno")
PEERS = ("bbr", "vegas", "bic", "cdg", "dctcp", "highspeed", "htcp", "hybla", "illinois", "lp",
         "nv", "scalable", "veno", "westwood", "yeah")
ALL = (*OURS, *BUILT_IN, *PEERS)

# The kernel keeps 15 characters.
NAME = re.compile(r"\w[\w.+-]{0,14}", re.ASCII)


def readers(name: str) -> dict[str, Callable[[object], object]]:
    """For all the parameters of one of ours."""
    return OURS[name] | {"estimator": ESTIMATOR}


def read(value: object) -> settings.Setting:
    """Whether a kernel has that algorithm, and those parameters if it is not ours, is left open."""
    given = settings.split(value)
    name = given.name.lower() if given.name.lower() in ALL else given.name
    if not NAME.fullmatch(name):
        raise ValueError(f"no algorithm is called {name!r:.60}; a name is one word of at most 15 "
                         "characters, and parameters follow it as NAME:KEY=VALUE")
    if name not in OURS:
        return settings.Setting(name, given.parameters)
    try:
        values = Table(given.parameters, readers(name), f"{name}:").given(readers(name))
    except LabError as error:
        raise ValueError(error) from None
    return settings.Setting(name, {key: str(values[key]) for key in given.parameters})

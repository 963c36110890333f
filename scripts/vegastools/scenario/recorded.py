# SPDX-License-Identifier: GPL-2.0-only
"""The group 'recorded': a scenario for each link in a folder of the user's recordings."""
import re
from pathlib import Path

from .. import LabError
from ..common import algorithms, files
from . import toml_text
from .loader import FORMAT, Scenario
from .stretches import Recordings

GROUP = "recorded"
PREFIX = f"{GROUP}-"
COMMAND = f"{GROUP} --recordings DIR"
FILE = re.compile(r"([^.].*)\.(down|up|delay|credit)(\.gz|\.xz)?", re.I)
OPPOSITE = {"down": "up", "up": "down"}
WAYS = {"down": "downlink", "up": "uplink"}


def _links(folder: Path) -> dict[str, dict[str, str]]:
    """Each link's files, by their role."""
    links: dict[str, dict[str, str]] = {}
    for path in sorted(folder.iterdir()):
        if found := FILE.fullmatch(path.name):
            roles = links.setdefault(found[1], {})
            if (other := roles.setdefault(found[2].lower(), path.name)) != path.name:
                raise LabError(f"{path}: {other} is the same recording by its name; remove one")
    return links


def _source(name: str, way: str, roles: dict[str, str], start: str | None, credit: str) -> str:
    link = {"replay": roles[way], "reverse.replay": roles.get(OPPOSITE[way]), "replay_from": start,
            "buffer": "500"}
    notes = "The link is replayed, with a buffer of 500 packets"
    if "delay" in roles:
        link |= {"replay_delay": roles["delay"], "loss": "0.2%"}
        notes += ", its recorded delay and 0.2% loss."
    else:
        link["rtt"] = "40ms"
        notes += " and an RTT of 40 ms."
    if OPPOSITE[way] in roles:
        notes += f" The ACKs take the recorded {WAYS[OPPOSITE[way]]}."
    notes += f" One run of 40 s each, from {start or 'the start'}. {credit}"
    return toml_text.compose({
        "": {"format": FORMAT, "title": f"{name}, {WAYS[way]}", "duration": "40s",
             "notes": notes.strip()},
        "link": link, "flow": {"algorithm": "$algorithm"},
        "sweep": {"algorithm": [*algorithms.OURS, "cubic", "bbr"]}})


def _credit(folder: Path, roles: dict[str, str]) -> str:
    if "credit" not in roles:
        return ""
    path = folder / roles["credit"]
    try:
        return " ".join(toml_text.decode(path.read_bytes()).split())
    except LabError as error:
        raise LabError(f"{path}: {error}") from None


def scenarios(folder: Path, start: str | None) -> list[Scenario]:
    found = [Scenario(files.slug(f"{PREFIX}{name}-{way}"),
                      _source(name, way, roles, start, _credit(folder, roles)), Recordings(folder))
             for name, roles in _links(folder).items() for way in WAYS if way in roles]
    if not found:
        raise LabError(f"{folder}: has no recordings; call them NAME.down or NAME.up, with "
                       "NAME.delay if there is one, each plain, .gz or .xz")
    return found

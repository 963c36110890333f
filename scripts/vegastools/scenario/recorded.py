# SPDX-License-Identifier: GPL-2.0-only
"""The group 'recorded': a scenario for each link in a folder of the user's recordings."""
import re
from pathlib import Path

from .. import LabError
from ..common import algorithms, files
from ..common.fields import Json
from . import toml_text
from .conditions import FORMAT
from .loader import Scenario
from .stretches import Recordings

GROUP = "recorded"
PREFIX = f"{GROUP}-"
COMMAND = f"{GROUP} --recordings DIR"
FILE = re.compile(r"([^.].*)\.(down|up|delay|credit)(\.gz|\.xz)?", re.I)
OPPOSITE = {"down": "up", "up": "down"}
WAYS = {"down": "downlink", "up": "uplink"}
JUDGED, PEER = "modern_vegas", "bbr"
DEFAULT_SLACK, OTHER_SLACKS = 100, (0, 200, 400)
# Each metric's title and target
TARGETS: dict[str, tuple[str, Json]] = {"capacity_used": ("Capacity used", {"min": 0.9}),
                                        "queueing_p95": ("Queueing", {"max": 0.4})}
# Where the queueing target is known to be missed: public recordings, from their second minute
KNOWN_START = "60s"
KNOWN_MISSES = {("ATT-LTE-driving-2016", "up"): (0.75, 0.92),
                ("TMobile-UMTS-driving", "up"): (0.77, 0.95), ("starlink", "down"): (0.49, 0.6)}
CAUSE = {"why": "One setting of slack serves every link, and here it keeps too long a queue.",
         "control": "Queueing with slack 0, against the default's"}


def _links(folder: Path) -> dict[str, dict[str, str]]:
    """Each link's files, by their role."""
    links: dict[str, dict[str, str]] = {}
    for path in sorted(folder.iterdir()):
        if found := FILE.fullmatch(path.name):
            roles = links.setdefault(found[1], {})
            if (other := roles.setdefault(found[2].lower(), path.name)) != path.name:
                raise LabError(f"{path}: {other} is the same recording by its name; remove one")
    return links


def _algorithms() -> list[Json]:
    plain = [{"name": name, "repeats": 3 if name in (JUDGED, PEER) else 1, "slack": DEFAULT_SLACK}
             for name in (*algorithms.OURS, "cubic", PEER)]
    return plain + [{"name": f"slack {slack}", "algorithm": JUDGED, "repeats": 1, "slack": slack}
                    for slack in OTHER_SLACKS]


def _expectations(known: tuple[float, float] | None) -> list[Json]:
    used, queueing = ({"title": f"{title} against BBR's", "metric": metric,
                       "where.algorithm": JUDGED, "versus.algorithm": PEER, **target}
                      for metric, (title, target) in TARGETS.items())
    if not known:
        return [used, queueing]
    return [used, queueing | {"differs": [{"min": known[0], "max": known[1], **CAUSE}]},
            {"title": CAUSE["control"], "metric": "queueing_p95", "where.algorithm": "slack 0",
             "versus.algorithm": JUDGED, "max": 0.8}]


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
    notes += (f" Runs last 40 s, from {start or 'the start'}. {JUDGED} and BBR have three seeds, "
              f"and the rest one. The rows named for slack are {JUDGED}'s. {credit}")
    known = KNOWN_MISSES.get((name, way)) if start == KNOWN_START else None
    return toml_text.compose({
        "": {"format": FORMAT, "title": f"{name}, {WAYS[way]}", "duration": "40s",
             "notes": notes.strip(), "repeats": "$repeats", "expect": _expectations(known)},
        "link": link, "flow": {"algorithm": "$algorithm"},
        f"parameters.{JUDGED}": {"slack": "$slack"}, "sweep": {"algorithm": _algorithms()}})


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

# SPDX-License-Identifier: GPL-2.0-only
"""The group 'recorded': a scenario for each link in a folder of the user's recordings."""
import re
import sys
from pathlib import Path

from .. import LabError
from ..common import algorithms, files
from ..common.fields import Json
from . import known_misses, rate_recordings, toml_text
from .conditions import FORMAT
from .loader import Scenario
from .log_table import NoTable
from .stretches import Recordings, Wanted
from .throughput import Hints
from .unpacking import PAPERWORK

GROUP = "recorded"
PREFIX = f"{GROUP}-"
COMMAND = f"{GROUP} --recordings DIR"
FILE = re.compile(r"([^.].*)\.(down|up|delay|credit)(\.gz|\.xz|\.bz2|\.zip)?", re.I)
# A log may have any name, and these endings are not part of its link's.
LOG_ENDINGS = re.compile(r"(\.(csv|tsv|txt|log|dat|json|jsonl|ndjson))?(\.(gz|xz|bz2|zip))?$", re.I)
OPPOSITE = {"down": "up", "up": "down"}
WAYS = {"down": "downlink", "up": "uplink"}
JUDGED, PEER = "modern_vegas", "bbr"
DEFAULT_SLACK, OTHER_SLACKS = 100, (0, 200, 400)
# Each metric's title and target
TARGETS: dict[str, tuple[str, Json]] = {"capacity_used": ("Capacity used", {"min": 0.9}),
                                        "queueing_p95": ("Queueing", {"max": 0.4})}


def _links(folder: Path) -> dict[str, dict[str, str]]:
    """Each link's files, by their role."""
    links: dict[str, dict[str, str]] = {}
    for path in sorted(folder.iterdir()):
        if found := FILE.fullmatch(path.name):
            roles = links.setdefault(found[1], {})
            if (other := roles.setdefault(found[2].lower(), path.name)) != path.name:
                raise LabError(f"{path}: {other} is the same recording by its name; remove one")
    return links


def _hints_for(folder: Path, name: str, hints: Hints) -> Hints:
    """The hints, or none if only then the file can be read: a folder may mix formats."""
    problems = []
    for each in dict.fromkeys((hints, Hints())):
        try:
            Recordings(folder).whole(name, False, each)
            return each
        except LabError as error:
            problems.append(error)
    raise problems[0]


def _add_logs(folder: Path, links: dict[str, dict[str, str]], hints: Hints) -> dict[str, Hints]:
    """Any other file that is a log is a downlink. Returns the hints for each file.

    An unclear log is an error, unless the folder names its recordings as .down and .up.
    """
    named = [roles[way] for roles in links.values() for way in WAYS if way in roles]
    suited = dict.fromkeys(named, Hints())
    for name in named if hints != Hints() else ():
        try:
            suited[name] = _hints_for(folder, name, hints)
        except LabError as error:
            raise LabError(f"{folder / name}: {error}") from None
    for path in sorted(folder.iterdir()):
        if not path.is_file() or FILE.fullmatch(path.name) or PAPERWORK.fullmatch(path.name):
            continue
        try:
            if not rate_recordings.is_log(path):
                raise NoTable("is not a log of throughput, nor called NAME.down or NAME.up")
            suited[path.name] = _hints_for(folder, path.name, hints)
        except (LabError, OSError) as error:
            if not named and not isinstance(error, NoTable):
                raise LabError(f"{path}: {error}") from None
            print(f"vegaslab: leaving out {path}: {error}", file=sys.stderr)
            continue
        name = LOG_ENDINGS.sub("", path.name, 1)
        taken = "down" in links.get(name, ())
        links.setdefault(path.name if taken else name, {})["down"] = path.name
    if suited and hints != Hints() and hints not in suited.values():
        # They suit no file, so they are a mistake. Reading one with them tells which.
        Recordings(folder)(Wanted(min(suited), False, 0, None, 1, hints))
    return suited


def _algorithms() -> list[Json]:
    plain = [{"name": name, "repeats": 3 if name in (JUDGED, PEER) else 1, "slack": DEFAULT_SLACK}
             for name in (*algorithms.OURS, "cubic", PEER)]
    return plain + [{"name": f"slack {slack}", "algorithm": JUDGED, "repeats": 1, "slack": slack}
                    for slack in OTHER_SLACKS]


def _expectations() -> list[Json]:
    return [{"title": f"{title} against BBR's", "metric": metric, "where.algorithm": JUDGED,
             "versus.algorithm": PEER, **target} for metric, (title, target) in TARGETS.items()]


def _source(name: str, way: str, roles: dict[str, str], start: str | None, credit: str,
            hints: dict[str, Hints]) -> str:
    link = {"replay": roles[way], "reverse.replay": roles.get(OPPOSITE[way]), "replay_from": start,
            "buffer": "500"}
    for key in ("replay", "reverse.replay"):
        column, unit, _ = hints.get(link[key] or "", Hints())
        link |= {f"{key}_column": column or None, f"{key}_unit": unit or None}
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
    return toml_text.compose({
        "": {"format": FORMAT, "title": f"{name}, {WAYS[way]}", "duration": "40s",
             "notes": notes.strip(), "repeats": "$repeats",
             "expect": known_misses.added_to(_expectations(), name, way, start)},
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


def scenarios(folder: Path, start: str | None, hints: Hints = Hints()) -> list[Scenario]:
    links = _links(folder)
    suited = _add_logs(folder, links, hints)
    found = [Scenario(files.slug(f"{PREFIX}{name}-{way}"),
                      _source(name, way, roles, start, _credit(folder, roles), suited),
                      Recordings(folder))
             for name, roles in links.items() for way in WAYS if way in roles]
    if not found:
        raise LabError(f"{folder}: has no recordings; it needs logs of throughput, or rate files "
                       "called NAME.down or NAME.up, with NAME.delay if there is one")
    return found

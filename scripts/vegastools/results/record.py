# SPDX-License-Identifier: GPL-2.0-only
"""One finished case on disk: case.json, and its time series as CSV."""
import base64
import json
import re
import shutil
from pathlib import Path
from typing import Any, Iterable, Sequence

from .. import LabError
from ..common import files
from ..common.fields import Json
from ..run import tracing
from ..run.sampler import sample_interval
from ..run.topology import DATA_PORTS, connection_at
from ..scenario.case import Case
from ..scenario.case_reader import parse_case
from ..scenario.stretches import Source
from . import buffers, printed, timing
from .connection import Connection, arrivals_in
from .series import Damaged, Keyed, Series, read_csv, write_csv

FORMAT = 1
# A reader must do without the last one.
FLOW_COLUMNS = ("time", "connection", "srtt_us", "cwnd", "resent", "bytes_acked", "packets_sent",
                "bytes_sent", "bytes_sacked")
# A reader must do without the last two.
LINK_COLUMNS = ("time", "link", "direction", "bytes", "drops", "queue", "backlog", "capacity")
WAIT_COLUMNS = ("time", "link", "direction", "wait_us", "packets")
PROBE_COLUMNS = ("time", "rtt_us")
ARRIVAL_COLUMNS = ("time", "connection", "bytes", "lag_us", "end", "finished")
OUR_FILES = re.compile(r"case\.json|(flows|links|rounds|waits|probe|arrivals)\.csv|flow\d+\.pcap")
BUSY_LIMIT = 0.9

# What case.json must hold: a type, a list of one shape, or a tuple of so many numbers
NUMBER = int | float
SHAPES: Json = {"table": dict, "seed": int, "commit": str, "kernel": str, "parameters": dict,
                "timeouts": [int], "transfers": [[(NUMBER,) * 3]], "cpu": [(NUMBER,) * 2],
                "unfinished": [NUMBER | None], "rows": dict, "recordings": [str],
                "sources": dict, "needing_ecn": [str], "counters": [dict], "date": str,
                "socket_buffers": dict, "starts": [(NUMBER | None,) * 3],
                "changed": [(NUMBER,) * 2]}


def read_json(path: Path) -> Json:
    """A stored file of ours, of this format or an earlier one."""
    try:
        data: Json = json.loads(path.read_text("utf-8-sig"))
        newer = data["format"] > FORMAT
    except (ValueError, RecursionError) as error:
        raise Damaged(path, f"is damaged, or not written by vegaslab ({error})") from None
    except (KeyError, TypeError):
        raise Damaged(path, "is damaged, or not written by vegaslab (no format)") from None
    if newer:
        raise LabError(f"{path}: has format {data['format']}, and this vegaslab reads up to "
                       f"{FORMAT}; upgrade it")
    return data


def recordings_of(case: Case) -> list[str]:
    return [stretch.digest for stretch in case.stretches()]


def remove(folder: Path) -> None:
    """A user's own files stay, and so then does the folder."""
    (folder / "case.json").unlink(missing_ok=True)
    for path in folder.iterdir():
        if OUR_FILES.fullmatch(path.name) or path.name in printed.NAMES:
            path.unlink()
    if not any(folder.iterdir()):
        folder.rmdir()


def _tables(raw: Json) -> dict[str, tuple[Iterable[str], list[Any]]]:
    stride = raw["port_stride"]
    rounds = [{"time": row["time"], "connection": connection_at(row.pop("port"), stride)[0], **row}
              for row in tracing.parse(raw["trace"], raw["origin"]) if row["port"] in DATA_PORTS]
    columns = {"time": None, "connection": None} | {key: None for row in rounds for key in row}
    waits = [(*where, *pair.split(":")) for *where, pairs in raw["waits"] for pair in pairs.split()]
    return {"flows.csv": (FLOW_COLUMNS, raw["flows"]), "links.csv": (LINK_COLUMNS, raw["links"]),
            "rounds.csv": (columns, [[row.get(key) for key in columns] for row in rounds]),
            **({"waits.csv": (WAIT_COLUMNS, waits)} if waits else {}),
            **({"arrivals.csv": (ARRIVAL_COLUMNS, raw["arrivals"])} if raw["arrivals"] else {}),
            **({} if raw["probe"] is None else {"probe.csv": (PROBE_COLUMNS, raw["probe"])})}


def save(folder: Path, about: Json, raw: Json) -> Path:
    """Writes the case beside its folder, and returns that draft, for place()."""
    draft, tables = files.draft_of(folder), _tables(raw)
    kept = {key: raw[key] for key in ("kernel", "parameters", "timeouts", "transfers",
                                      "unfinished", "counters", "cpu", "needing_ecn",
                                      "socket_buffers", "starts", "changed")}
    kept["rows"] = {name: len(rows) for name, (_, rows) in tables.items()}
    shutil.rmtree(draft, ignore_errors=True)
    try:
        with files.naming(folder):
            draft.mkdir(parents=True)
            for name, table in tables.items():
                write_csv(draft / name, *table)
            for name, data in raw["pcaps"].items():
                (draft / Path(name).name).write_bytes(base64.b64decode(data))
            for name, text in printed.texts(raw).items():
                (draft / name).write_text(text, "utf-8")
            (draft / "case.json").write_text(json.dumps({"format": FORMAT, **about, **kept}))
    except OSError:
        shutil.rmtree(draft, ignore_errors=True)
        raise
    return draft


def place(draft: Path, folder: Path) -> None:
    """case.json comes last, since it is what makes a case finished."""
    if folder.exists():
        remove(folder)
    folder.mkdir(exist_ok=True)
    for path in sorted(draft.iterdir(), key=lambda path: path.name == "case.json"):
        path.replace(folder / path.name)
    draft.rmdir()


def _fits(value: object, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(item, shape[0]) for item in value)
    if isinstance(shape, tuple):
        return isinstance(value, list) and len(value) == len(shape) and _fits(value, [shape[0]])
    return isinstance(value, shape)


def read_about(folder: Path) -> Json:
    path = folder / "case.json"
    about: Json = {"unfinished": [], "rows": {}, "recordings": [], "sources": {}, "counters": [],
                   "needing_ecn": [], "date": "", "socket_buffers": {}, "starts": [],
                   "changed": []} | read_json(path)
    for key, shape in SHAPES.items():
        if not _fits(about.get(key), shape):
            raise Damaged(path, f"is damaged: {key} is missing, or of the wrong kind")
    if not _fits(list(about["socket_buffers"].values()), [(int,) * 3]):
        raise Damaged(path, "is damaged: socket_buffers is of the wrong kind")
    return about


class Record:
    """Read and checked whole, so that no figure comes from part of a case."""

    def __init__(self, folder: Path, recordings: Source | None = None) -> None:
        self.folder = folder
        self.about = about = read_about(folder)
        try:
            self.case = parse_case(about["table"], recordings)
        except LabError as error:
            raise Damaged(folder / "case.json", f"is damaged: {error}") from None
        flows = [flow for flow in self.case.flows for _ in range(flow.count)]
        unfinished = about["unfinished"] or [None] * len(flows)
        starts = about["starts"] or [(None, None, 0)] * len(flows)
        if not about["cpu"] or len(about["timeouts"]) != len(self.case.flows) or not (
                len(about["transfers"]) == len(unfinished) == len(starts) == len(flows)):
            raise Damaged(folder / "case.json", "is damaged: a list is of the wrong length")
        if about["recordings"] != recordings_of(self.case):
            raise Damaged(folder / "case.json", "ran other recordings than those kept beside it")
        self.end: float = about["cpu"][-1][0]
        samples = self._read("flows.csv", FLOW_COLUMNS[1:2], FLOW_COLUMNS[:-1])
        rounds = self._read("rounds.csv", FLOW_COLUMNS[1:2], FLOW_COLUMNS[:2])
        arrivals = (self._read("arrivals.csv", ARRIVAL_COLUMNS[1:2], ARRIVAL_COLUMNS)
                    if "arrivals.csv" in about["rows"] else {})
        self.connections = [
            Connection(flow, samples[str(number),], rounds[str(number),],
                       about["transfers"][number], unfinished[number],
                       arrivals_in(arrivals.get((str(number),), Series())), due, started, lag or 0)
            for number, (flow, (due, started, lag)) in enumerate(zip(flows, starts))]
        # Both by link number and direction
        self.queues = dict(self._read("links.csv", LINK_COLUMNS[1:3], LINK_COLUMNS[:-2]))
        self.waits = dict(self._read("waits.csv", WAIT_COLUMNS[1:3], WAIT_COLUMNS)
                          if "waits.csv" in about["rows"] else {})
        self.probe = self._read("probe.csv", (), PROBE_COLUMNS)[()] if self.case.probe else Series()
        if not about["rows"]:
            self._check_ends(samples)

    def _read(self, name: str, keys: Sequence[str], needed: Sequence[str]) -> Keyed:
        return read_csv(self.folder / name, keys, needed, self.about["rows"].get(name))

    def _check_ends(self, samples: Keyed) -> None:
        """Where case.json has no counts of rows, the samples must at least reach the end."""
        def reach(found: Keyed) -> float:
            return max((series.time[-1] for series in found.values() if series.time), default=-1)

        if any(way.rate for way in self.case.ways()) and reach(self.queues) < self.end:
            raise Damaged(self.folder / "links.csv", "is cut short")
        stop = max(flow.route.stop for flow in self.case.flows)
        due = self.end if stop >= self.case.duration else min(stop, self.end) - 2 * sample_interval(
            self.case)
        # With no samples and nothing carried, no flow ever connected.
        carried = not self.queues or any(queue["bytes"][-1] for queue in self.queues.values())
        if reach(samples) < due and carried:
            raise Damaged(self.folder / "flows.csv", "is cut short")

    def warnings(self) -> list[str]:
        late = timing.warnings(self.case, self.connections, self.about["changed"], self.end)
        return self._busy() + late + buffers.warnings(self.case, self.about["socket_buffers"]) + [
            f"{flow.algorithm} needs ECN and saw no mark, so it acted on loss alone; choose a "
            "queue that marks, such as codel:ce_threshold=1ms"
            for flow, counters in zip(self.case.flows, self.about["counters"])
            if flow.algorithm in self.about["needing_ecn"] and "TCPDeliveredCE" not in counters]

    def _busy(self) -> list[str]:
        cpu = self.about["cpu"]
        busy = [1 - (idle - idle0) / (time - time0)
                for (time0, idle0), (time, idle) in zip(cpu, cpu[1:]) if time - time0 > 0.2]
        limited = sum(share > BUSY_LIMIT for share in busy)
        if limited * 10 > len(busy) and any(map(self.case.rate, self.case.flows)):
            return [f"the CPU, not the link, was the limit for {limited} of {len(busy)} seconds; "
                    + timing.SLOW_DOWN]
        return []

# SPDX-License-Identifier: GPL-2.0-only
"""One finished case on disk: case.json, and its time series as CSV."""
import base64
import csv
import json
import shutil
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Iterable, Iterator, Sequence

from .. import LabError
from ..common.fields import Json
from ..run import tracing
from ..run.connections import PREAMBLE
from ..run.topology import DATA_PORTS
from ..scenario.case import Flow
from ..scenario.case_reader import parse_case

FORMAT = 1
FLOW_COLUMNS = ("time", "connection", "srtt_us", "cwnd", "resent", "bytes_acked", "packets_sent",
                "bytes_sent")
LINK_COLUMNS = ("time", "link", "direction", "bytes", "drops", "queue")
BUSY_LIMIT = 0.9


def read_json(path: Path) -> Json:
    """A stored file of ours, of this format or an earlier one."""
    try:
        data: Json = json.loads(path.read_text("utf-8"))
        newer = data["format"] > FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise LabError(f"{path}: is damaged, or not written by vegaslab ({error})") from None
    if newer:
        raise LabError(f"{path}: has format {data['format']}, and this vegaslab reads up to "
                       f"{FORMAT}; upgrade it")
    return data


def _write_csv(path: Path, columns: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with open(path, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows((columns, *rows))


def save(folder: Path, about: Json, raw: Json) -> None:
    """The folder appears whole or not at all."""
    draft = folder.with_name(f".{folder.name}.part")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    _write_csv(draft / "flows.csv", FLOW_COLUMNS, raw["flows"])
    _write_csv(draft / "links.csv", LINK_COLUMNS, raw["links"])
    rounds = [{"time": row["time"], "connection": row.pop("port") - DATA_PORTS[0], **row}
              for row in tracing.parse(raw["trace"], raw["origin"]) if row["port"] in DATA_PORTS]
    columns = {"time": None, "connection": None} | {key: None for row in rounds for key in row}
    _write_csv(draft / "rounds.csv", columns, ([row.get(key) for key in columns] for row in rounds))
    for name, data in raw["pcaps"].items():
        (draft / Path(name).name).write_bytes(base64.b64decode(data))
    kept = {key: raw[key] for key in ("kernel", "parameters", "timeouts", "transfers", "cpu")}
    (draft / "case.json").write_text(json.dumps({"format": FORMAT, **about, **kept}))
    shutil.rmtree(folder, ignore_errors=True)
    draft.rename(folder)


class Series:
    """Columns of samples, in order of time."""

    def __init__(self) -> None:
        self.columns: dict[str, list[float]] = defaultdict(list)
        self.time = self.columns["time"]

    def __getitem__(self, name: str) -> list[float]:
        return self.columns[name]

    def between(self, name: str, start: float, end: float) -> list[float]:
        return self[name][bisect_right(self.time, start - 1e-9):bisect_right(self.time, end)]

    def at(self, name: str, time: float) -> float:
        """A counter's value, interpolated. It is 0 before the first sample."""
        after, values = bisect_right(self.time, time), self[name]
        if after in (0, len(values)):
            return values[-1] if after else 0
        share = (time - self.time[after - 1]) / (self.time[after] - self.time[after - 1])
        return values[after - 1] + share * (values[after] - values[after - 1])

    def gain(self, name: str, start: float, end: float) -> float:
        return self.at(name, end) - self.at(name, start)


@dataclass
class Connection:
    flow: Flow
    samples: Series
    rounds: Series
    transfers: Sequence[Sequence[float]]

    @cached_property
    def began(self) -> float:
        """When data was first seen on its way."""
        if self.transfers:
            return self.transfers[0][0]
        return next((time for time, sent in zip(self.samples.time, self.samples["bytes_sent"])
                     if sent > PREAMBLE), self.flow.route.start)


class Record:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.about = read_json(folder / "case.json")
        self.case = parse_case(self.about["table"])
        self.end: float = self.about["cpu"][-1][0]

    def _series(self, name: str, *keys: str) -> dict[tuple[str, ...], Series]:
        found: dict[tuple[str, ...], Series] = defaultdict(Series)
        try:
            for row in self._rows(name):
                series = found[tuple(row.pop(key) for key in keys)]
                if "phase" in row:
                    row["slow_start"] = str(int(row.pop("phase") == "slow_start"))
                for column, value in row.items():
                    if value != "":
                        series[column].append(float(value))
        except (ValueError, KeyError, TypeError) as error:
            raise LabError(f"{self.folder / name}: is damaged ({error})") from None
        return found

    def _rows(self, name: str) -> Iterator[dict[str, str]]:
        with open(self.folder / name, newline="", encoding="utf-8-sig") as file:
            yield from csv.DictReader(file)

    @cached_property
    def connections(self) -> list[Connection]:
        samples, rounds = (self._series(name, "connection") for name in ("flows.csv", "rounds.csv"))
        flows = [flow for flow in self.case.flows for _ in range(flow.count)]
        return [Connection(flow, samples[str(number),], rounds[str(number),],
                           self.about["transfers"][number]) for number, flow in enumerate(flows)]

    @cached_property
    def queues(self) -> dict[tuple[str, ...], Series]:
        """By link number and direction."""
        return dict(self._series("links.csv", "link", "direction"))

    def warnings(self) -> list[str]:
        cpu = self.about["cpu"]
        busy = [1 - (idle - idle0) / (time - time0)
                for (time0, idle0), (time, idle) in zip(cpu, cpu[1:]) if time - time0 > 0.2]
        limited = sum(share > BUSY_LIMIT for share in busy)
        if limited * 10 > len(busy) and any(map(self.case.rate, self.case.flows)):
            return [f"the CPU, not the link, was the limit for {limited} of {len(busy)} seconds; "
                    "divide the rates and multiply the delays by one factor"]
        return []

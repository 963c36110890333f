# SPDX-License-Identifier: GPL-2.0-only
"""From a point of the space to the settings of a scenario."""
import hashlib
import json
import math

from ..common import units
from ..common.fields import Json
from ..scenario import synthetic
from ..scenario.case import Hosts
from ..scenario.conditions import FORMAT
from . import words
from .dimensions import Point, significant
from .space import Space

TESTED, RIVALS = "tested", "rivals"
PACKET_BITS = 8 * Hosts().packet
LEAST_BUFFER = 4

# A run should last this many seconds or RTTs, whichever is longer, and twice that in company.
WANTED_SECONDS, WANTED_RTTS = 12, 60
# To keep within its packets it is cut, but not below these: seconds, RTTs and full buffers, or
# chunks with their pauses.
LEAST_SECONDS, LEAST_RTTS, LEAST_BUFFERS, LEAST_CHUNKS = 3, 30, 3, 6
LONGEST = 600
# Fractions of a run: the last flow has arrived; a step, outage or new route comes; measuring
# begins. A crowd has longer to even out.
ARRIVED, EVENT, MEASURED, MEASURED_IN_CROWD = 0.2, 0.4, 1 / 3, 0.5
# A crowd arrives in this many groups. Each needs a pair of hosts, which take long to build.
GROUPS = 4
# Samples in a run. Traffic that comes and goes needs more, for its queue to be seen.
SAMPLES, SAMPLES_OF_BURSTS = 90, 300

# Lighter in the tail than the workload's default, so that a short run has many transfers
WEB_SIZES = "lognormal:median=20kB,sigma=1.2,max=400kB"
# A short run needs short chunks, and a ratio of video rates needs a ladder with close rungs.
VIDEO_CHUNK, VIDEO_BUFFER, VIDEO_LEAST_SECONDS = "500ms", "2s", 8
VIDEO_RUNGS = [0.8 ** step for step in range(16, -1, -1)]
# The highest rung is the link's rate, or in a crowd this many fair shares.
VIDEO_TOP = 4
# The shortest wait of ACKs, as a fraction of the longest
SHORTEST_HOLD = {"bursty_acks": 1 / 8, "held_acks": 0.4}


def time_text(seconds: float) -> str:
    seconds = significant(seconds, 3)
    return f"{seconds:g}s" if seconds >= 1 else f"{seconds * 1e3:g}ms"


def _rate_text(rate: float) -> str:
    return f"{significant(rate, 3) / 1e6:g}mbit"


def _percent_text(share: float) -> str:
    return f"{share * 100:g}%"


def _size_text(size: float) -> str:
    return f"{size / 1e3:g}kB"


class Situation:
    """Its table is a scenario's, with "$algorithm" for the algorithm under test."""

    def __init__(self, space: Space, point: Point) -> None:
        self.point = point
        self.company: str = point["company"]
        played = (synthetic.PREFIX + point["link"] if point["link"] in synthetic.KINDS else
                  point.get("replay.file"))
        self.replay = space.library[played] if played else None
        self.rate: float = self.replay.mean_rate if self.replay else point["rate"]
        self.buffer = max(round(point["buffer"] * self.rate * point["rtt"] / PACKET_BITS),
                          LEAST_BUFFER)
        # Its fair share of the link, as a fraction
        self.share: float = 1 / (point.get("own.flows", 1) + point.get("others.flows", 0))
        self.duration = self._duration(space.packets)
        self.measured_from = self._at(MEASURED_IN_CROWD if self.company == "own" else MEASURED)
        flows = self._own_flows()
        self.own: list[str] = [flow["name"] for flow in flows]
        in_bursts = point["traffic"] != "bulk" and self.company == "none"
        samples = SAMPLES_OF_BURSTS if in_bursts else SAMPLES
        table = {"format": FORMAT, "duration": f"{self.duration}s", "trace": False,
                 "sample_every": time_text(significant(self.duration / samples, 2)),
                 "hosts": self._hosts(), "link": self._link(), "change": self._changes(),
                 "flow": flows + self._other_flows()}
        self.table: Json = {key: value for key, value in table.items() if value not in ({}, [])}
        self.name = "s" + hashlib.sha256(json.dumps(self.table).encode()).hexdigest()[:8]

    def title(self) -> str:
        path = [units.show_seconds(self.point["rtt"]), f"buffer {self.buffer}"]
        if not self.replay:
            path.insert(0, units.show_rate(self.rate))
        return "; ".join((", ".join(path), *words.phrases(self.point, words.special(self.point))))

    def is_shared(self) -> bool:
        """Whether several connections cross the link."""
        return len(self.table["flow"]) > 1 or self.point["traffic"] == "web"

    def least_rate(self) -> float:
        """Of the link itself, before any policer."""
        return self.rate * min(float(self.point.get("stepping.factor", 1)), 1)

    def _duration(self, packets: int) -> int:
        point, alone = self.point, self.company == "none"
        rtt = point["rtt"] * point.get("longer_route.factor", 1)
        wanted = max(WANTED_SECONDS, WANTED_RTTS * rtt) * (1 if alone else 2)
        load = point.get("web.load", point.get("frames.load", 1)) if alone else 1
        load *= EVENT + (1 - EVENT) * point.get("stepping.factor", 1)
        load += point.get("upload.factor", 0)
        turn = point.get("chunks.pause", 0) + 8 * point.get("chunks.size", 0) / (
            self.share * self.least_rate())
        least = max(VIDEO_LEAST_SECONDS if point["traffic"] == "video" else LEAST_SECONDS,
                    LEAST_RTTS * rtt + LEAST_BUFFERS * self.buffer * PACKET_BITS / self.rate,
                    LEAST_CHUNKS * turn)
        affordable = packets * PACKET_BITS / (self.rate * load)
        # As long again after an outage as it took, since the retransmit timer backs off.
        lost = 2 * point.get("outage.length", 0)
        return min(int(math.ceil(max(min(wanted, affordable), least) + lost)), LONGEST)

    def _at(self, share: float) -> float:
        return significant(share * self.duration, 2)

    def _delay(self, rtt: float) -> Json:
        """Jitter and reordering need a delay on the way out."""
        if self.point.get("jitter") or self.point.get("reordering"):
            return {"delay": time_text(rtt / 2)}
        return {"rtt": time_text(rtt)}

    def _link(self) -> Json:
        point = self.point
        link: Json = (self.replay.keys(point["replay.offset"], self.duration) if self.replay else
                      {"rate": _rate_text(self.rate)})
        link |= self._delay(point["rtt"]) | {"buffer": self.buffer}
        if point["queue"] != "fifo":
            link["queue"] = point["queue"]
        if point.get("loss"):
            link["loss"] = _percent_text(point["loss.amount"])
        if point.get("jitter"):
            link["jitter"] = time_text(point["jitter.amount"] * point["rtt"] / 2)
        if point.get("reordering"):
            link["reorder"] = _percent_text(point["reordering.amount"])
        if point.get("policer"):
            link["policer"] = _rate_text(point["policer.factor"] * self.rate)
        return link | ({"reverse": back} if (back := self._way_back()) else {})

    def _way_back(self) -> Json:
        """ACKs that are held leave in bursts anyway, so held_acks overrides bursty_acks."""
        point = self.point
        back: Json = {}
        for trouble, shortest in SHORTEST_HOLD.items():
            if hold := point.get(f"{trouble}.hold"):
                back["slot"] = [time_text(shortest * hold), time_text(hold)]
        if point.get("upload"):
            rate = point["upload.factor"] * self.rate
            back |= {"rate": _rate_text(rate),
                     "buffer": max(round(point["upload.queue"] * rate / PACKET_BITS), LEAST_BUFFER)}
        return back

    def _changes(self) -> list[Json]:
        point, at, change, after = self.point, self._at(EVENT), Json(), []
        if point["link"] == "stepping":
            change["rate"] = _rate_text(point["stepping.factor"] * self.rate)
        if point.get("longer_route"):
            change |= self._delay(point["longer_route.factor"] * point["rtt"])
        if point.get("outage"):
            change["loss"] = "100%"
            after = [{"at": f"{at + point['outage.length']:g}s",
                      "loss": _percent_text(point.get("loss.amount", 0))}]
        return [{"at": time_text(at), **change}, *after] if change else []

    def _hosts(self) -> Json:
        point = self.point
        settings: dict[str, Json] = {
            "ecn": {"ecn": True}, "no_timestamps": {"timestamps": False}, "fq": {"qdisc": "fq"},
            "offload": {"offload": True},
            "small_window": {"receive_buffer": _size_text(point.get("small_window.size", 0))}}
        return {key: value for name, keys in settings.items() if point.get(name)
                for key, value in keys.items()}

    def _traffic(self) -> Json:
        point = self.point
        match point["traffic"]:
            case "web":
                return {"workload": "web", "load": point["web.load"], "sizes": WEB_SIZES}
            case "video":
                top = min(VIDEO_TOP * self.share, 1) * self.rate
                return {"workload": "video", "chunk": VIDEO_CHUNK, "player_buffer": VIDEO_BUFFER,
                        "ladder": [_rate_text(significant(rung * top, 2))
                                   for rung in VIDEO_RUNGS]}
            case "frames":
                least = min(self.least_rate(), self.rate * point.get("policer.factor", 1))
                return {"workload": "frames",
                        "rate": _rate_text(point["frames.load"] * self.share * least)}
            case "chunks":
                return {"size": _size_text(point["chunks.size"]),
                        "pause": time_text(point["chunks.pause"])}
        return {}

    def _own_flows(self) -> list[Json]:
        """One has the situation's traffic, and any others of its kind are bulk."""
        first = {"name": TESTED, "algorithm": "$algorithm", **self._traffic()}
        if self.point.get("others.arrive") == "before":
            first["start"] = time_text(self._at(ARRIVED))
        joiners = self.point.get("own.flows", 1) - 1
        groups = min(joiners, GROUPS - 1)
        return [first, *({"name": f"joiners{number}", "algorithm": "$algorithm",
                          "count": (joiners + number - 1) // groups,
                          "start": time_text(self._at(ARRIVED * number / groups))}
                         for number in range(1, groups + 1))]

    def _other_flows(self) -> list[Json]:
        point, flows = self.point, list[Json]()
        if self.company == "others":
            flows.append({"name": RIVALS, "algorithm": point["others.rival"],
                          "count": point["others.flows"]})
            if point["others.arrive"] == "after":
                flows[0]["start"] = time_text(self._at(ARRIVED))
        if point.get("upload"):
            flows.append({"name": "upload", "algorithm": "cubic", "from": 2, "to": 1})
        return flows

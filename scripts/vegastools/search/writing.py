# SPDX-License-Identifier: GPL-2.0-only
"""A situation as a scenario file whose expectations are its checks, and a miss as a sentence."""
import math

from ..common import units
from ..common.fields import Json
from ..scenario import quantities, toml_text
from .checks import Verdict
from .situation import Situation, time_text

SHOWN = {"cubic": "CUBIC", "bbr": "BBR"}
FIGURES = {"goodput": "goodput", "slowdown_mean": "mean slowdown", "video_rate": "video rate",
           "frame_delay_p95": "frame delay (95th)", "transfer_time": "time for a chunk",
           "queueing_p95": "queueing (95th)", "delay_p95": "added RTT (95th)",
           "jain": "Jain's index"}


def toml(data: Json) -> str:
    return toml_text.compose({"": data})


def _is_relative(verdict: Verdict) -> bool:
    """Whether a peer's figure set the bound."""
    return bool(verdict.peer) and (not verdict.check.floor or verdict.bound > verdict.check.floor)


def figures(verdict: Verdict) -> str:
    """Such as "goodput is 2 Mb/s, against BBR's 9 Mb/s"."""
    def show(value: float) -> str:
        return "endless" if value == math.inf else quantities.show(metric, value)

    metric, peer = verdict.check.measure.metric, SHOWN.get(verdict.peer or "")
    if verdict.check.target == "harm":
        return f"rivals keep {show(verdict.value)}, against {show(verdict.reference)} beside {peer}"
    against = (f"{peer}'s {show(verdict.reference)}" if _is_relative(verdict) else
               f"a bound of {show(verdict.bound)}")
    return f"{FIGURES[metric]} is {show(verdict.value)}, against {against}"


def _expectation(verdict: Verdict, algorithm: str) -> Json:
    """Of two bounds that would each do, or two peers, it has the one that decided."""
    check, measure = verdict.check, verdict.check.measure
    row: Json = {"title": check.target.capitalize(), "metric": measure.metric,
                 "flows": list(measure.flows or ()), "from": time_text(measure.start),
                 "where": {"algorithm": algorithm}}
    side = "min" if check.more_is_better else "max"
    if not _is_relative(verdict):
        is_time = quantities.KINDS[measure.metric].read is units.seconds
        return row | {side: time_text(check.floor) if is_time else check.floor}
    return row | {"versus": {"algorithm": verdict.peer}, side: round(check.factor, 3)} | (
        {"or_within": time_text(check.slack)} if check.slack else {})


def scenario(situation: Situation, verdicts: dict[str, list[Verdict]], seed: int, as_bpf: bool,
             notes: str = "") -> str:
    """Verdicts are by algorithm, and their runs began with this seed."""
    every = [(name, verdict) for name, own in verdicts.items() for verdict in own]
    peers = [verdict.peer for _, verdict in every if _is_relative(verdict)]
    head = {"format": situation.table["format"], "title": situation.title(), "notes": notes,
            "seed": seed, "repeats": max((verdict.runs for _, verdict in every), default=1),
            "form": "bpf" * as_bpf}
    expect = [_expectation(verdict, name) for name, verdict in every]
    return toml({key: value for key, value in head.items() if value} | situation.table
                | {"sweep": {"algorithm": list(dict.fromkeys((*verdicts, *peers)))}}
                | ({"expect": expect} if expect else {}))

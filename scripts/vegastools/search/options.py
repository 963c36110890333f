# SPDX-License-Identifier: GPL-2.0-only
"""The options that a space may name: how their settings are read, and how they are put in words."""
from dataclasses import dataclass, field
from typing import Any, Callable

from ..common import algorithms, units
from ..common.fields import one_of, whole, within
from ..scenario import synthetic


@dataclass(frozen=True)
class Setting:
    read: Callable[[object], Any]
    show: Callable[[Any], str] = str
    # Shrinking tries this value, or the nearest that the space has.
    plain: float | None = None
    whole: bool = False


@dataclass(frozen=True)
class Option:
    """Its words have a {} for each setting."""
    words: str
    settings: dict[str, Setting] = field(default_factory=dict)


def _time(least: str, most: str, plain: float | None = None) -> Setting:
    return Setting(within(units.seconds, least, most), units.show_seconds, plain)


def _number(least: str, most: str, plain: float | None = None) -> Setting:
    return Setting(within(units.number, least, most), units.show_number, plain)


def _percent(least: str, most: str) -> Setting:
    return Setting(within(units.percent, least, most),
                   lambda value: f"{units.show_number(value * 100)}%")


def _flows(least: int) -> Setting:
    return Setting(whole(least, 200), plain=least, whole=True)


SIZE = Setting(within(units.size, "8kB", "100MB"), lambda value: f"{value / 1e3:.0f} kB")
LOAD = _number("0.01", "0.95")

PATH = {"rate": Setting(within(units.rate, "100kbit", "1gbit"), units.show_rate, 5e6),
        "rtt": _time("100us", "2s", 0.04), "buffer": _number("0.01", "100", 2)}
PATH_WORDS = {"rate": "a rate of {}", "rtt": "an RTT of {}", "buffer": "a buffer of {}× the path"}
STEADY_LINKS = ("constant", "stepping")

# A situation has one option of each. The first is the plainest.
ONE_OF: dict[str, dict[str, Option]] = {
    "link": {
        "constant": Option("a constant rate"),
        "stepping": Option("a step to {factor}× the rate", {"factor": _number("0.05", "20")}),
        **{kind: Option(f"a synthetic {kind} link") for kind in synthetic.KINDS},
        "recorded": Option("a recorded link")},
    "queue": {"fifo": Option("a FIFO"),
              **{name: Option(name) for name in ("codel", "fq_codel", "pie", "cake", "sfq", "fq")}},
    "company": {
        "none": Option("no other flow"),
        "own": Option("{flows} flows of its own kind", {"flows": _flows(2)}),
        "others": Option("{flows} of {rival} arriving {arrive} it", {
            "rival": Setting(lambda name: str(algorithms.read(name))),
            "flows": Setting(whole(1, 200), lambda count: f"{count} flow{'s' * (count > 1)}", 1,
                             True),
            "arrive": Setting(one_of(("before", "after")))})},
    "traffic": {
        "bulk": Option("bulk traffic"),
        "web": Option("web traffic at {load} of the link", {"load": LOAD}),
        "video": Option("video"),
        "frames": Option("frames at {load} of its share", {"load": LOAD}),
        "chunks": Option("chunks of {size}, {pause} apart",
                         {"size": SIZE, "pause": _time("1ms", "10s")})}}

# A situation has any number of each.
ANY_OF: dict[str, dict[str, Option]] = {
    "trouble": {
        "loss": Option("{amount} random loss", {"amount": _percent("0.001%", "50%")}),
        "bursty_acks": Option("ACKs in bursts up to {hold} apart", {"hold": _time("1ms", "1s")}),
        "held_acks": Option("ACKs held for up to {hold}", {"hold": _time("1ms", "1s")}),
        "jitter": Option("jitter of {amount} of the delay", {"amount": _percent("1%", "100%")}),
        "reordering": Option("{amount} reordering", {"amount": _percent("0.01%", "50%")}),
        "outage": Option("an outage of {length}", {"length": _time("10ms", "60s")}),
        "policer": Option("a policer at {factor} of the rate", {"factor": _number("0.05", "1")}),
        "longer_route": Option("a route that grows {factor}× as long",
                               {"factor": _number("1.01", "5")}),
        "upload": Option("an upload on a way back with {factor} of the rate and {queue} of buffer",
                         {"factor": _number("0.02", "1"), "queue": _time("1ms", "10s")})},
    "hosts": {
        "ecn": Option("ECN"),
        "small_window": Option("a receive buffer of {size}", {"size": SIZE}),
        "no_timestamps": Option("no timestamps"),
        "fq": Option("fq on the sender"),
        "offload": Option("offload")}}
SWITCHES = {name: option for group in ANY_OF.values() for name, option in group.items()}

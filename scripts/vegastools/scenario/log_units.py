# SPDX-License-Identifier: GPL-2.0-only
"""What a log's headings say of their columns, and the units that they name."""
import re
from typing import NamedTuple

from ..common import units

TIMES = units.TIMES | {
    "ns": 1e-9, "nsec": 1e-9, "nanos": 1e-9, "nanoseconds": 1e-9, "micros": 1e-6,
    "microseconds": 1e-6, "millis": 1e-3, "msecs": 1e-3, "millisecond": 1e-3,
    "milliseconds": 1e-3, "h": 3600, "hr": 3600, "hour": 3600, "hours": 3600}
TIME_WORDS = re.compile(r"\w*time|time\w*|\w*stamp|date|t|ts|elapsed|epoch|utc|clock|start|end")
RATE_WORDS = re.compile(r"\w*(rate|put|bandwidth)|bw|thr|thp|thpt|tp|capacity|[du]l|[rt]x"
                        r"|(down|up)(load|link)?")
# These make a "rate" or a "download" something other than throughput.
OTHER_WORDS = {"loss", "lost", "drop", "error", "frame", "sample", "packet", "packets", "pps",
               "retransmit", "retransmission", "rtt", "delay", "latency", "jitter", "ping", "%",
               "percent", "time", "duration"}
UNIT = re.compile(r"(?<![^\W_])(?P<prefix>kilo|mega|giga|[kmg]i?|)(?P<what>bits?|bytes?|b)"
                  r"(?:(?P<ps>ps)|(?:\s*/\s*|[ _-]?per[ _-]?|_(?=s))(?P<per>[^\W\d_]+))?"
                  r"(?![^\W_])", re.I)


class Unit(NamedTuple):
    """So many bits a second or, for an amount, so many bits in the row's interval."""
    bits: float
    is_amount: bool = False

    def __str__(self) -> str:
        for prefix, scale in units.PREFIXES.items():
            for what, bits in (("b", 1), ("B", 8)):
                if scale * bits == self.bits:
                    prefix = prefix if prefix == "k" else prefix.title()
                    return prefix + what + ("" if self.is_amount else "/s")
        return f"{self.bits:g} b/s"


def _unit(found: re.Match[str]) -> Unit | None:
    """None if it could be read in two ways, as MBPS and kb can."""
    prefix, what, per = found["prefix"].lower(), found["what"], (found["per"] or "").lower()
    if found["ps"] == "PS" and what == "B" or what == "b" and not (per or found["ps"]):
        return None
    is_bytes = what == "B" or what.lower().startswith("byte")
    bits = units.PREFIXES.get(prefix) or units.PREFIXES[prefix[0]]
    bits *= 8 if is_bytes else 1
    if per in TIMES or found["ps"]:
        return Unit(bits / TIMES.get(per, 1))
    if is_bytes:
        return Unit(bits, True) if per in ("", "interval", "row") else None
    # As in tc, mbit is a rate.
    return Unit(bits) if prefix and not per else None


def rate_unit(text: str) -> Unit | None:
    """The unit, if the text is one and nothing else."""
    if text.lower() == "bit":
        return Unit(1)
    found = UNIT.fullmatch(text)
    return _unit(found) if found else None


def is_unit(text: str) -> bool:
    return text.lower() in TIMES or len(text) > 1 and bool(UNIT.fullmatch(text))


class Heading:
    """A column's name, or any other words that may speak of units."""

    def __init__(self, text: str) -> None:
        # Words part at a capital, as in rateKbps, but not within a unit, as in kBps or MiB.
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[DU]L)(?=[A-Z])", " ", text)
        mentions = [found for found in UNIT.finditer(spaced) if found[0] != "b"
                    and (found[0] != "B" or "(B)" in text or "[B]" in text)]
        words = re.findall(r"[^\W\d_]+|%", UNIT.sub(" ", spaced).lower())
        self.time_unit = next((TIMES[word] for word in reversed(words) if word in TIMES), None)
        names_rate = any(map(RATE_WORDS.fullmatch, words))
        self.mentions_unit = bool(mentions)
        self.is_rate = self.mentions_unit or (
            names_rate and not OTHER_WORDS.intersection(words) and not self.time_unit)
        self.is_time = not self.is_rate and not names_rate and (
            any(map(TIME_WORDS.fullmatch, words)) or bool(words) and set(words) <= set(TIMES))
        self.words = set(words)
        found = {_unit(each) for each in mentions}
        self.unit = found.pop() if len(found) == 1 else None
        # "Throughput (bytes)" may be for a second or for a row, and "100 kb/s" is a multiple.
        if self.unit and (self.unit.is_amount and re.search(r"rate|put\b|bandwidth|bw|speed",
                                                            " ".join(words))
                          or re.search(r"[(\[]\s*[x×*]?\s*\d|\b[x×]\s*10", text)):
            self.unit = None

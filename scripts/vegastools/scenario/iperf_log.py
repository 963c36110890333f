# SPDX-License-Identifier: GPL-2.0-only
"""iperf3's JSON, from -J or --json-stream, as throughput over time."""
import json
import re
from typing import Any, Iterator

from .. import LabError
from ..common.fields import Json
from .log_table import NoTable
from .log_units import Unit, rate_unit
from .throughput import Hints, Throughput

# iperf3 may print warnings before and between its objects.
OPENING = re.compile(r'^\s*?(\{|\[\s*[\[{]|\[\s*$)', re.M)
DIRECTIONS = ("sum", "sum_bidir_reverse")


def _objects(text: str) -> Iterator[Json]:
    rest = 0
    while found := OPENING.search(text, rest):
        try:
            value, rest = json.JSONDecoder().raw_decode(text, found.start(1))
        except json.JSONDecodeError as error:
            raise LabError(f"line {error.lineno}: the JSON is damaged or cut short "
                           f"({error.msg})") from None
        except (RecursionError, ValueError):
            raise LabError("the JSON nests too deeply, or has too long a number") from None
        yield from (each for each in (value if isinstance(value, list) else [value])
                    if isinstance(each, dict))


def _tests(text: str) -> list[Json]:
    """Each as -J gives it. A stream may end with that form too, which adds nothing."""
    whole, streamed = [], list[Json]()
    for each in _objects(text):
        if "intervals" in each:
            whole.append(each)
        elif "event" in each and "data" in each:
            if each["event"] == "start" or not streamed:
                streamed.append({"intervals": []})
            if each["event"] == "interval":
                streamed[-1]["intervals"].append(each["data"])
            else:
                streamed[-1][each["event"]] = each["data"]
    return streamed or whole


def _direction(test: Json, hints: Hints) -> str:
    known = [name for name in DIRECTIONS if name in test["intervals"][0]] or ["sum"]
    if hints.column in known or len(known) == 1 and hints.column in ("", "bits_per_second"):
        return hints.column if hints.column in known else known[0]
    raise LabError(f"iperf3's test has {' and '.join(map(repr, known))}"
                   + ", from the client and to it" * (len(known) > 1)
                   + f"; choose with {hints.option('column')}")


def _only_offered(test: Json, direction: str) -> bool:
    """A UDP sender reports the rate that it was told to send at, whatever arrived."""
    settings = test.get("start", {}).get("test_start", {})
    return settings.get("protocol") == "UDP" and "jitter_ms" not in test["intervals"][0][direction]


def _spell(interval: Any) -> tuple[float, float]:
    length, rate = float(interval["end"] - interval["start"]), float(interval["bits_per_second"])
    if not (length >= 0 and rate >= 0):
        raise ValueError("a negative time or rate")
    return length, rate


def _read(text: str, hints: Hints) -> Throughput:
    if not (tests := _tests(text)):
        raise NoTable("is JSON, but not iperf3's; save its times and rates as CSV")
    if not (measured := [test for test in tests if test["intervals"]]):
        raise LabError("iperf3 reported no intervals: "
                       + repr(tests[-1].get("error", "run it with -i 1"))[:200])
    if len(measured) > 1:
        raise LabError(f"holds {len(measured)} of iperf3's tests; give each a file of its own")
    if hints.unit and rate_unit(hints.unit) != Unit(1):
        raise LabError(f"iperf3 gives bits a second; leave out {hints.option('unit')}")
    test = measured[0]
    direction = _direction(test, hints)
    remarks = [f"iperf3's {direction!r}"]
    if _only_offered(test, direction):
        test = test.get("server_output_json", {})
        if not test.get("intervals") or _only_offered(test, direction):
            raise LabError("is a UDP sender's report, which does not say what arrived; use the "
                           "receiver's JSON")
        remarks.append("as the server received it")
    kept = [each[direction] for each in test["intervals"] if not each[direction].get("omitted")]
    if len(kept) < len(test["intervals"]):
        remarks.append("without the intervals that it omitted")
    return Throughput([*map(_spell, kept)], remarks)


def read(text: str, hints: Hints) -> Throughput:
    try:
        return _read(text, hints)
    except (LookupError, TypeError, AttributeError, ValueError, OverflowError):
        raise LabError("is not as iperf3 writes it: each interval needs a sum, with a start, an "
                       "end and bits_per_second, none of them negative") from None

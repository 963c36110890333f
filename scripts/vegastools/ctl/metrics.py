# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl metrics, in Prometheus's text format."""
from __future__ import annotations

import math
import socket
import socketserver
import sys
from collections import defaultdict
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Callable, Iterable, Iterator

from .. import LabError
from ..common.fields import whole
from . import flows, system
from .flows import Flow
from .trial import figures, presence
from .trial.counts import Counts
from .trial.state import State

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
LOOPBACK = "127.0.0.1"
# Seconds for a scraper to send its request, or to take the answer
PATIENCE = 10
ESCAPES = str.maketrans({"\\": r"\\", '"': r'\"', "\n": r"\n"})

Sample = tuple[dict[str, str], float]

# Of the connections that are open now, so all of them can fall.
OPEN: dict[str, tuple[str, Callable[[list[Flow]], float]]] = {
    "connections": ("Open connections.", len),
    "sent_bytes": ("Bytes that they have had acknowledged.",
                   lambda found: sum(flow.bytes for flow in found)),
    "resent_packets": ("Packets that they have resent.",
                       lambda found: sum(flow.resent for flow in found)),
    "rate_bytes_per_second": ("The sum of their latest delivery rates.",
                              lambda found: sum(flow.rate for flow in found) / 8),
    "delay_seconds": ("The mean of their smoothed RTT above their least.", lambda found: sum(
        max(flow.rtt - (flow.min_rtt or flow.rtt), 0) for flow in found) / max(len(found), 1)),
}
COUNTERS: dict[str, tuple[str, Callable[[Counts], float]]] = {
    "connections": ("Connections that began here, or were moved here.", lambda c: c.connections),
    "overridden_connections": ("Of those, the ones whose program then chose an algorithm.",
                               lambda c: c.overridden),
    "sent_packets": ("Packets of data, resent ones included.", lambda c: c.sent),
    "resent_packets": ("Packets resent.", lambda c: c.resent),
    "delivered_packets": ("Packets delivered.", lambda c: c.delivered),
    "timeouts": ("Retransmission timeouts.", lambda c: c.timeouts),
    "delay_seconds": ("RTT above the connection's least, summed over the delivered packets.",
                      lambda c: c.delay_us / 1e6),
}
# As in a histogram the classes are cumulative, since a growing connection never leaves one.
LEAST_SIZES = ("0", "100000", "1000000")
BY_SIZE: dict[str, tuple[str, Callable[[Counts], Iterable[float]]]] = {
    "sent_bytes": ("Bytes acknowledged", lambda c: (c.bytes, c.bytes_from_medium,
                                                    c.bytes_from_large)),
    "busy_seconds": ("Time with data to send", lambda c: (
        each / 1e6 for each in (c.busy_us, c.busy_us_from_medium, c.busy_us_from_large))),
}


def _family(name: str, meaning: str, samples: Iterable[Sample]) -> Iterator[str]:
    yield f"# HELP vegas_{name} {meaning}"
    yield f"# TYPE vegas_{name} {'counter' if name.endswith('_total') else 'gauge'}"
    for labels, value in samples:
        pairs = ",".join(f'{key}="{text.translate(ESCAPES)}"' for key, text in labels.items())
        number = "+Inf" if value == math.inf else value
        yield f"vegas_{name}{{{pairs}}} {number}" if pairs else f"vegas_{name} {number}"


def _of_flows(default: str, live: list[Flow]) -> Iterator[str]:
    yield from _family("default_info", "The default algorithm.", [({"algorithm": default}, 1)])
    by_name: dict[str, list[Flow]] = defaultdict(list, {default: []})
    for flow in live:
        by_name[flow.algorithm].append(flow)
    for name, (meaning, figure) in OPEN.items():
        yield from _family(f"open_{name}", meaning, (
            ({"algorithm": each}, figure(by_name[each])) for each in sorted(by_name)))


def _of_trial(trial: State) -> Iterator[str]:
    plan, totals = trial.plan, sorted(trial.totals.items())
    yield from _family("trial_info", "The running trial, or the last.",
                       [({"algorithm": plan.algorithm, "control": plan.control}, 1)])
    for name, meaning, value in (
            ("share_ratio", "Its share of the clients, or of the time.",
             0.5 if plan.share is None else plan.share),
            ("start_time_seconds", "When it began.", trial.started),
            ("update_time_seconds", "When its counts were read.", trial.updated),
            ("stopped_by_guard", "Whether --stop-if ended it.", int(bool(trial.breach)))):
        yield from _family(f"trial_{name}", meaning, [({}, value)])
    for name, (meaning, count) in COUNTERS.items():
        yield from _family(f"trial_{name}_total", meaning,
                           ((label._asdict(), count(counts)) for label, counts in totals))
    for name, (meaning, by_size) in BY_SIZE.items():
        yield from _family(
            f"trial_{name}_total", f"{meaning}, of connections that have reached min_size bytes.",
            ((label._asdict() | {"min_size": size}, value) for label, counts in totals
             for size, value in zip(LEAST_SIZES, by_size(counts))))
    ratios = {key: figures.compare(trial, key).ratio for key in figures.FIGURES}
    yield from _family(
        "trial_interval_ratio", "The report's interval for the trial's figure over the control's.",
        (({"figure": key, "end": end}, value) for key, ratio in ratios.items() if ratio
         for end, value in ratio._asdict().items()))


def as_text(default: str, live: list[Flow], trial: State | None) -> str:
    running = _family("trial_running", "Whether a trial is running.",
                      [({}, int(bool(trial and not trial.ending)))])
    lines = (*_of_flows(default, live), *running, *(_of_trial(trial) if trial else ()))
    return "\n".join(lines) + "\n"


def _now() -> str:
    return as_text(system.default(), flows.read(), presence.latest())


def address(value: object) -> tuple[str, int]:
    """A port alone is on loopback."""
    host, _, port = str(value).strip().rpartition(":")
    if ":" in host and not (host.startswith("[") and host.endswith("]")):
        raise ValueError(f"cannot read {value!r}; write an IPv6 address like [::1]:9180")
    try:
        return host.strip("[]") or LOOPBACK, whole(0, 65535)(port)
    except ValueError:
        raise ValueError(f"{value!r} has no port from 0 to 65535; write PORT or ADDRESS:PORT"
                         ) from None


class _Handler(BaseHTTPRequestHandler):
    timeout = PATIENCE

    def do_GET(self) -> None:
        status, text = HTTPStatus.NOT_FOUND, "The metrics are at /metrics.\n"
        if self.path.partition("?")[0] == "/metrics":
            try:
                status, text = HTTPStatus.OK, _now()
            except (LabError, OSError) as error:
                status, text = HTTPStatus.INTERNAL_SERVER_ERROR, f"{error}\n"
        self.send_response(status)
        self.send_header("Content-Type", CONTENT_TYPE)
        self.send_header("Content-Length", str(len(body := text.encode())))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)


def show(listen: tuple[str, int] | None) -> None:
    """With an address, until interrupted."""
    if not listen:
        print(_now(), end="", flush=True)
        return
    host = f"[{listen[0]}]" if ":" in listen[0] else listen[0]
    try:
        server = _Server(*listen)
    except (OSError, TypeError) as error:
        raise LabError(f"cannot listen on {host}:{listen[1]}: "
                       f"{getattr(error, 'strerror', None) or error}") from None
    with server:
        print(f"Serving http://{host}:{server.socket.getsockname()[1]}/metrics", file=sys.stderr)
        server.serve_forever()

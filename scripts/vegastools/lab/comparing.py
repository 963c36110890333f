# SPDX-License-Identifier: GPL-2.0-only
"""The flags of 'vegaslab compare' that describe its experiment, and the scenario that they make."""
import argparse
import re
from pathlib import Path

from .. import LabError
from ..common import settings
from ..common.arguments import option
from ..common.fields import Json, suggest, whole
from ..scenario import conditions, toml_text, workload_reader
from ..scenario.loader import Scenario
from ..scenario.queues import QUEUES

SETTING = "NAME[:KEY=VALUE,...]"
PROBE_INTERVAL = "20ms"
# The flags for the link: each one's key in a scenario, its value's kind, and its help
LINK_FLAGS = {
    "rate": ("rate", "RATE", "default: 50mbit, unless --replay sets it"),
    "rtt": ("rtt", "TIME", "default: 100ms, or none beyond that of --replay-delay"),
    "buffer": ("buffer", "SIZE", "packets, bytes (100kB) or times the path (2x); default: 100"),
    "loss": ("loss", "PERCENT", "random loss; default: 0%%"),
    "loss-burst": ("loss_burst", "PACKETS", "how many are lost in a row, on average"),
    "queue": ("queue", SETTING, f"{', '.join(QUEUES)}; default: fifo"),
    "service": ("service", "KIND", "poisson serves packets at random times; default: even"),
    "replay": ("replay", "FILE", "a log of throughput, iperf3's JSON, a Mahimahi rate file, or "
               "synthetic:cellular, wifi or satellite"),
    "replay-column": ("replay_column", "[TIME,]RATE", "the log's columns, by name or number"),
    "replay-unit": ("replay_unit", "[TIME,]RATE", "their units, like kbit, MB/s or ms,bytes"),
    "reverse-replay": ("reverse.replay", "FILE", "a recording for the way back"),
    "reverse-replay-column": ("reverse.replay_column", "[TIME,]RATE", "its columns"),
    "reverse-replay-unit": ("reverse.replay_unit", "[TIME,]RATE", "its units"),
    "replay-delay": ("replay_delay", "FILE", "a file of one-way delays, one for each 10 ms"),
    "replay-from": ("replay_from", "TIME", "where in the recordings to start"),
    "replay-to": ("replay_to", "TIME", "where to go back to that start"),
}
# The flags for keys of the flow whose values would not fit into --workload's
FLOW_FLAGS = {"sizes": (SETTING, "of web transfers: lognormal, the default, or pareto"),
              "sizes-file": ("FILE", "their sizes, one on each line or with cumulative "
                             "probabilities")}
# The rate, the RTT, the buffer and the duration. Each workload has a path that it is met on.
DEFAULTS = {None: ("50mbit", "100ms", "100", "20s"), "web": ("20mbit", "40ms", "4x", "60s"),
            "video": ("10mbit", "40ms", "4x", "60s"), "frames": ("4mbit", "40ms", "4x", "30s"),
            "incast": ("10mbit", "10ms", "64", "20s")}


def _workload(value: object) -> settings.Setting:
    setting = settings.split(value)
    known = workload_reader.KEYS[workload_reader.NAME(setting.name)]
    for key in setting.parameters:
        if key not in known:
            raise ValueError(f"{setting.name} has no {key!r}; {suggest(key, known)}")
    return setting


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("algorithm", nargs="+", metavar=SETTING)
    parser.add_argument("--workload", type=option(_workload), metavar=SETTING,
                        help=f"send {', '.join(workload_reader.KEYS)} in place of an endless flow; "
                        "each has its own defaults for the path and the duration")
    parser.add_argument("--beside", metavar=SETTING,
                        help="add an endless flow of this algorithm, and show both shares")
    for flag, (*_, kind, words) in (FLOW_FLAGS | LINK_FLAGS).items():
        parser.add_argument(f"--{flag}", metavar=kind, help=words)
    parser.add_argument("--duration", metavar="TIME", help="default: 20s")
    parser.add_argument("--estimator", help="paper or robust (default: each module's own)")
    parser.add_argument("--repeats", type=option(whole(1, 100)), metavar="N",
                        help="runs of each, shown by their median and range")
    parser.add_argument("--probe", action="store_true",
                        help="measure the latency of small packets beside each flow")


def _given(args: argparse.Namespace, flag: str) -> object:
    return getattr(args, flag.replace("-", "_"))


def _flows(args: argparse.Namespace) -> list[Json]:
    flow: Json = {"algorithm": "$algorithm"}
    if args.workload:
        flow["workload"] = args.workload.name
        flow |= {key: {"true": True, "false": False}.get(value, value)
                 for key, value in args.workload.parameters.items()}
    for flag in FLOW_FLAGS:
        if (value := _given(args, flag)) is not None:
            if flow.get("workload") != "web":
                raise LabError(f"--{flag}: needs --workload web; add it")
            flow[flag.replace("-", "_")] = value
    if not args.beside:
        return [flow]
    return [{"name": "tested", **flow},
            {"name": "beside", "algorithm": args.beside, "background": True}]


def _in_flags(error: LabError, args: argparse.Namespace) -> LabError:
    """The scenario's error, about the flag that made the key."""
    key, _, cause = str(error).partition(": ")
    flags = {f"link[1].{key}": f"--{flag}" for flag, (key, _, _) in LINK_FLAGS.items()} | {
        f"flow[1].{flag.replace('-', '_')}": f"--{flag}" for flag in FLOW_FLAGS} | {
        "duration": "--duration", "estimator": "--estimator", "flow[1].workload": "--workload",
        "flow[2].algorithm": "--beside", "flow": "--beside" if args.beside else "--workload",
        "flow[1].algorithm": "algorithm"}
    key = flags.get(key) or re.sub(r"^flow\[1\]\.", "--workload: ", key.removeprefix("sweep."))
    return LabError(f"{key}: {cause}")


def scenario(args: argparse.Namespace) -> Scenario:
    rate, rtt, buffer, duration = DEFAULTS[args.workload and args.workload.name]
    link: Json = {"rate": None if args.replay else rate, "rtt": None if args.replay_delay else rtt,
                  "buffer": buffer, "loss": "0%", "queue": "fifo"}
    link |= {key: value for flag, (key, _, _) in LINK_FLAGS.items()
             if (value := _given(args, flag)) is not None}
    title = ", ".join(filter(None, (
        args.workload and str(args.workload), link["rate"] or Path(args.replay).name,
        link["rtt"] or Path(args.replay_delay or "").name, f"buffer {link['buffer']}",
        args.beside and f"beside {args.beside}")))
    flow, *others = _flows(args)
    source = toml_text.compose({
        "": {"format": conditions.FORMAT, "title": title,
             "duration": duration if args.duration is None else args.duration,
             "estimator": args.estimator, "repeats": args.repeats,
             "probe": PROBE_INTERVAL if args.probe else None,
             "flow": [flow, *others] if others else None},
        "link": link, **({} if others else {"flow": flow}), "sweep": {"algorithm": args.algorithm}})
    try:
        return Scenario("compare", source)
    except LabError as error:
        raise _in_flags(error, args) from None

# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl compare: a short iperf3 run to the user's server with each algorithm in turn."""
import json
import math
import shutil
import subprocess
import sys
import time

from .. import LabError
from ..common import algorithms, columns, units
from ..common.fields import Json
from . import FORMAT, system

# Seconds: to connect; beyond a run's own length; and for the server to listen again after a run.
CONNECT_PATIENCE, RUN_PATIENCE, SERVER_PATIENCE = 5, 30, 5
SAMPLE_INTERVAL = 0.1


class Unreachable(LabError):
    """The control connection failed, which no algorithm is to blame for."""


def _iperf3(host: str, port: int, seconds: int, algorithm: str) -> Json:
    try:
        done = subprocess.run(
            ["iperf3", f"--client={host}", f"--port={port}", f"--time={seconds}",
             f"--congestion={algorithm}", f"--interval={SAMPLE_INTERVAL}", "--json",
             f"--connect-timeout={CONNECT_PATIENCE * 1000}"],
            capture_output=True, text=True, errors="replace", timeout=seconds + RUN_PATIENCE)
        # After an error, some versions print a second object.
        report: Json = json.JSONDecoder().raw_decode(done.stdout.lstrip())[0]
    except subprocess.TimeoutExpired:
        raise LabError(f"iperf3 did not finish in {seconds + RUN_PATIENCE} s; "
                       "the path may drop this algorithm's packets") from None
    except ValueError:
        raise LabError(f"iperf3 failed: {done.stderr.strip() or done.returncode}") from None
    if not (error := report.get("error")):
        return report
    if "congestion" in error.lower():
        raise LabError(f"iperf3: {error}; run this as root, or add {algorithm} to "
                       "net.ipv4.tcp_allowed_congestion_control")
    if "busy" in error or "unable to connect to server" in error or (
            "control" in error and not report.get("intervals")):
        raise Unreachable(f"iperf3: {error}; is 'iperf3 --server' running on {host}, "
                          f"idle, with port {port} open?")
    raise LabError(f"iperf3: {error}")


def figures(report: Json, algorithm: str) -> Json:
    """Goodput in bits a second, and the sender's smoothed RTT in seconds."""
    end = report["end"]
    if (used := end.get("sender_tcp_congestion")) != algorithm:
        raise LabError(f"iperf3 sent with {used or 'an unknown algorithm'} instead")
    rtts = sorted(stream["rtt"] / 1e6 for interval in report["intervals"]
                  for stream in interval["streams"] if stream.get("rtt"))
    if not rtts:
        raise LabError("iperf3 reported no RTT")
    return {"goodput": end["sum_received"]["bits_per_second"], "rtt_min": rtts[0],
            "rtt_median": rtts[len(rtts) // 2], "rtt_p95": rtts[math.ceil(0.95 * len(rtts)) - 1],
            "resent": end["sum_sent"]["retransmits"]}


def _measure(host: str, port: int, seconds: int, algorithm: str, patience: float) -> Json:
    system.make_available(algorithm)
    deadline = time.monotonic() + patience
    while True:
        try:
            return figures(_iperf3(host, port, seconds, algorithm), algorithm)
        except Unreachable:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.2)


def _table(runs: list[Json]) -> str:
    rows = [["Algorithm", "Goodput", "RTT (least)", "RTT (median)", "RTT (95th)", "Resent"]]
    for run in runs:
        rows.append([run["algorithm"], "failed", *"----"] if "error" in run else [
            run["algorithm"], units.show_rate(run["goodput"]),
            *(units.show_seconds(run[key]) for key in ("rtt_min", "rtt_median", "rtt_p95")),
            str(run["resent"])])
    return columns.as_text(rows)


def compare(host: str, port: int, seconds: int, names: list[str], as_json: bool) -> bool:
    """Returns whether every run gave figures. Those that did are shown however it ends."""
    if not shutil.which("iperf3"):
        raise LabError("compare needs iperf3, here and on the server; install that package")
    runs: list[Json] = []
    try:
        for name in dict.fromkeys(names or (system.default(), *algorithms.OURS)):
            print(f"Sending to {host} with {name} for {seconds} s ...", file=sys.stderr, flush=True)
            try:
                run = _measure(host, port, seconds, name, SERVER_PATIENCE if runs else 0)
            except Unreachable:
                raise
            except LabError as error:
                print(f"vegasctl: {error}", file=sys.stderr)
                run = {"error": str(error)}
            runs.append({"algorithm": name, **run})
    finally:
        if runs:
            print(json.dumps({"format": FORMAT, "host": host, "runs": runs}) if as_json
                  else _table(runs))
    return not any("error" in run for run in runs)

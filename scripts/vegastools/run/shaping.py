# SPDX-License-Identifier: GPL-2.0-only
"""The tc and nft commands that make one direction of a link.

netem's limit counts the packets in its delay line, so delay and queue are two qdiscs:

    1: netem (delay) -> 2: netem (rate and buffer)
    1: netem (delay) -> 3: tbf (rate) -> 2: another queue discipline
"""
import random

from ..scenario.case import Direction

QUEUE_HANDLE = 2
LOSS_PERIOD = 100_000
UNLIMITED = 10_000_000


def _us(seconds: float) -> str:
    return f"{seconds * 1e6:.0f}us"


def qdiscs(device: str, way: Direction, packet: int, verb: str = "add") -> list[str]:
    # A rate, however high, stops jitter and a lowered delay from reordering packets.
    delay = f"delay {_us(way.delay)} {_us(way.jitter)} rate 1000gbit limit {UNLIMITED}"
    if way.delay:
        delay += f" reorder {way.reorder * 100:f}%"
    if way.slot:
        delay += f" slot {_us(way.slot[0])} {_us(way.slot[1])}"
    start = f"qdisc {verb} dev {device}"
    lines = [f"{start} root handle 1: netem {delay}"]
    rate, limit = f"rate {way.rate:.0f}bit", f"limit {way.buffer}"
    if way.rate and way.queue == "fifo":
        lines.append(f"{start} parent 1:1 handle {QUEUE_HANDLE}: netem {rate} {limit}")
    elif way.rate:
        lines.append(f"{start} parent 1:1 handle 3: tbf {rate} burst {2 * packet} "
                     f"limit {way.buffer * packet}")
        # aqt's limit is the device's txqueuelen. Neither it nor sfq can be changed in place.
        options = {"aqt": "", "sfq": limit}.get(way.queue, f"{limit} ecn")
        if verb == "add" or way.queue not in ("aqt", "sfq"):
            lines.append(f"{start} parent 3:1 handle {QUEUE_HANDLE}: {way.queue} {options}")
    return lines


def _loss(chance: float, rng: random.Random) -> str:
    """netem's own loss cannot be seeded before Linux 6.6, so we number the packets to drop."""
    if chance == 1:
        return "drop"
    period = round(min(max(LOSS_PERIOD / 100 / chance, 1000), 2**31))
    doomed = sorted(rng.sample(range(period), max(round(chance * period), 1)))
    return f"numgen inc mod {period} {{ {', '.join(map(str, doomed))} }} drop"


def filters(device: str, way: Direction, packet: int, rng: random.Random) -> str:
    """An nft script that replaces the device's loss and policer."""
    rules = []
    if way.loss:
        rules.append(_loss(way.loss, rng))
    if way.policer:
        # nft's bucket of bytes holds at least a second. Ours counts packets, and holds 100 ms.
        packets = max(round(way.policer / 8 / packet), 1)
        rules.append(f"limit rate over {packets}/second burst {max(packets // 10, 5)} packets drop")
    table = f"inet {device}"
    return (f"add table {table}\ndelete table {table}\nadd table {table}\n"
            f"add chain {table} out {{ type filter hook forward priority 0; }}\n"
            + "".join(f'add rule {table} out oif "{device}" {rule}\n' for rule in rules))

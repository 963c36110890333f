# SPDX-License-Identifier: GPL-2.0-only
"""The AQT option between real stacks: hosts, the router, and what lies between them."""
import json
import pathlib
import re
import socket
import time
from contextlib import contextmanager

from vegastools.common import command, loading

from ..harness import DATA_PORTS, OPEN, RECOVERY, Path, Stream, choose, each, loaded, wait_until
from ..middlebox import NO_ECHO, Middlebox, option
from .loss import on_entering, settled

FAMILIES = ("ipv4", "ipv6")


@contextmanager
def network(family="ipv4", offload=False, queue="aqt", parameters=None, **link):
    """Yields the path and the senders' rounds. A receiver traces one too, as it closes."""
    with loaded("rovegas", **parameters or {}) as rounds:
        with Path(hosts={"ipv6": family == "ipv6", "offload": offload}, queue=queue,
                  **link) as path:
            yield path, lambda: [row for row in rounds() if row["port"] in DATA_PORTS]


def both_ends(path):
    stream = Stream(path, "rovegas")
    choose(stream.peer, "rovegas")
    return stream


def counters(host):
    with host.ns.entered():
        lines = pathlib.Path("/proc/thread-self/net/rovegas").read_text().splitlines()
    return {name: int(count) for name, count in map(str.split, lines)}


def faults(host):
    return {name: count for name, count in counters(host).items() if count and name != "opened"}


def share_of_the_link(stream, seconds=2):
    before = stream.info
    time.sleep(seconds)
    return (stream.info.acked - before.acked) / before.mss * 1514 * 8 / seconds / 4e6


def qdisc(router, device="right"):
    return next(each for each in json.loads(router.run("tc", "-s", "-j", "qdisc", "show", "dev",
                                                       device)) if each["kind"] == "aqt")


@each(*((family, offload) for family in FAMILIES for offload in (False, True)))
def check_the_option_is_stamped_and_echoed(family, offload):
    """Behind the middlebox the receiver verifies every checksum, so a bad one is a resend."""
    with network(family, offload) as (path, rounds):
        box = Middlebox(path)
        with both_ends(path) as stream:
            settled(stream)
        full = [packet for packet in box.data if packet.payload == stream.info.mss]
        assert stream.info.mss == (1412 if family == "ipv6" else 1440) and not stream.info.resent
        assert len(full) > 500 and {packet.size for packet in full} == {1500}
        assert {packet.options[:2] for packet in full} == {option(ipv6=family == "ipv6")[:2]}
        assert {packet.echo for packet in full} == {NO_ECHO}
        echoes = [packet.echo for packet in box.acks if packet.options]
        assert len(echoes) > 0.9 * len(box.acks)
        assert set(echoes) <= {packet.time for packet in box.data}
        # 1 to 3 packets wait, and another with each delayed ACK, for 3 ms each.
        assert 3000 < sum(row["forward_us"] for row in rounds()[-10:]) / 10 < 18000, rounds()
        assert not faults(path.sender) and not faults(path.receiver)


@each(*FAMILIES)
def check_base_rtt_is_right_behind_a_standing_queue(family):
    with network(family, buffer=1000) as (path, rounds), Stream(path, "reno") as filler:
        filler.flood()
        wait_until(lambda: filler.info.cwnd > 80, "Reno to queue 180 ms")
        filler.sock.setsockopt(socket.SOL_SOCKET, 47, 500_000)  # SO_MAX_PACING_RATE
        with both_ends(path) as stream:
            stream.send(30_000)
        last = rounds()[-1]
        assert 60_000 <= last["base_rtt_us"] < 61_000 and last["rtt_us"] > 150_000, last


def check_a_queue_of_acks_is_not_a_backlog():
    """The ACKs of a full link would need 330 / 2 * 74 bytes a second, which is 98 kb/s."""
    with network(reverse={"rate": "64kbit", "buffer": 5, "queue": "aqt"}) as (path, rounds):
        with both_ends(path) as stream:
            stream.flood()
            time.sleep(6)
            assert share_of_the_link(stream) > 0.85 and rounds()[-1]["backward_us"] > 20_000


@each("no router", "no echo", "stripped from data", "stripped from ACKs")
def check_without_times_it_is_robust_vegas(case):
    def strip(packet):
        return b""

    with network(queue="fifo" if case == "no router" else "aqt") as (path, rounds):
        box = Middlebox(path, on_data=strip if "data" in case else None,
                        on_ack=strip if "ACKs" in case else None)
        with Stream(path, "rovegas") if case == "no echo" else both_ends(path) as stream:
            settled(stream)
            # 21 packets fill the path, and beta + 2 may queue.
            assert share_of_the_link(stream) > 0.85 and stream.info.cwnd <= 26, stream.info
        assert not any(row["forward_us"] or row["backward_us"] for row in rounds())
        assert all(packet.options for packet in box.data if packet.payload)


@each(("ipv4", "on_data", 0), ("ipv6", "on_data", 0), ("ipv4", "on_ack", 0),
      ("ipv4", "on_data", 300_000), ("ipv6", "on_ack", 300_000))
def check_it_gives_up_on_a_path_that_drops_options(family, way, sent_before):
    with network(family) as (path, _):
        box = Middlebox(path)
        with both_ends(path) as stream:
            stream.send(sent_before)
            stream.drain()
            setattr(box, way, lambda packet: None)
            stream.send(800_000 if sent_before else 300_000)
        assert faults(path.sender) == {"gave_up": 1}
        assert stream.info.mss == (1428 if family == "ipv6" else 1448)
        assert not any(packet.options for packet in box.data[-100:] + box.acks[-50:])


def check_an_outage_does_not_end_the_option():
    with network() as (path, rounds), both_ends(path) as stream:
        settled(stream)
        path.filter("drop")
        time.sleep(2)
        path.filter()
        time.sleep(4)
        assert rounds()[-1]["forward_us"] and not faults(path.sender)


def check_a_few_timeouts_in_a_row_do_not_end_the_option():
    with network() as (path, _):
        box = Middlebox(path)
        with both_ends(path) as stream:
            stream.send(50_000)
            stream.drain()
            box.on_data = lambda packet: None
            stream.flood()
            wait_until(lambda: path.sender.ns.counter("TCPTimeouts") >= 3, "timeouts", step=0.05)
            box.on_data = None
            time.sleep(2)
        assert box.acks[-2].options and not faults(path.sender)


BAD_OPTIONS = {
    ("ipv4", "short"): (bytes((94, 4, 0, 0)), "malformed"),
    ("ipv4", "long"): (bytes((94, 12)) + bytes(10), "malformed"),
    ("ipv4", "twice"): (option(1, 1) * 2, "duplicated"),
    ("ipv4", "impossible"): (option(0xfffffe, 0xfffffe), "impossible"),
    ("ipv6", "short"): (bytes((62, 4, 0, 0, 0, 0)), "malformed"),
    ("ipv6", "twice"): (option(1, 1, True) * 2, "duplicated"),
    ("ipv6", "impossible"): (option(0, 10**6, True), "impossible")}


@each(*BAD_OPTIONS)
def check_a_bad_option_is_ignored_and_counted(family, case):
    options, counter = BAD_OPTIONS[family, case]
    with network(family, reverse={"rate": "4mbit", "queue": "aqt"}) as (path, rounds):
        box = Middlebox(path, on_ack=lambda packet: options)
        with both_ends(path) as stream:
            stream.send(200_000)
        spoilt = sum(bool(packet.options) for packet in box.acks)
        assert set(faults(path.sender)) == {counter} and spoilt > 50
        assert 0.9 * spoilt <= faults(path.sender)[counter] <= spoilt
        assert qdisc(path.routers[1], "left")["overlimits"] == (counter != "impossible") * spoilt
        # Believed, the option would lower BaseRTT, or raise it as a longer route does.
        bases = [row["base_rtt_us"] for row in rounds()]
        assert bases == sorted(bases, reverse=True) and 60_000 <= bases[-1] < 64_000, bases


def check_a_lying_peer_gets_no_more_than_reno():
    """It calls the forward queue a backward one, which hides all of it."""
    with network(buffer=20) as (path, rounds):
        Middlebox(path, on_ack=lambda packet: option(packet.echo, 0))
        with both_ends(path) as stream:
            settled(stream)
            before, _ = on_entering(stream, RECOVERY)
            assert before.cwnd > 35 and stream.await_state(OPEN).ssthresh <= before.cwnd // 2 + 1
        steps = [row["cwnd"] - last["cwnd"] for last, row in zip(rounds(), rounds()[1:])
                 if last["phase"] == "avoidance"]
        assert max(steps) == 1, steps


@each(*FAMILIES)
def check_other_algorithms_packets_are_untouched(family):
    with network(family) as (path, _):
        box = Middlebox(path)
        with Stream(path, "cubic") as stream:
            choose(stream.peer, "rovegas")
            stream.send(50_000)
        assert len(box.data) > 30 and not any(packet.options for packet in box.data + box.acks)
        assert stream.info.mss == (1428 if family == "ipv6" else 1448)


def check_the_applications_own_options_come_first():
    with network() as (path, _):
        box = Middlebox(path)
        with both_ends(path) as stream:
            stream.sock.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, bytes((1, 1, 1, 1)))
            stream.send(50_000)
            stream.drain()
            choose(stream.sock, "cubic")
            assert stream.info.mss == 1444
        assert {packet.options for packet in box.data if packet.payload} == {bytes((1, 1, 1, 1))}


def check_an_ipv6_socket_may_carry_ipv4():
    with network() as (path, _):
        box, listener = Middlebox(path), path.listener()
        with path.sender.ns.entered(), socket.socket(socket.AF_INET6) as sock:
            choose(sock, "rovegas")
            sock.bind((f"::ffff:{path.sender.address}", 10001))
            sock.connect((f"::ffff:{path.receiver.address}", listener.getsockname()[1]))
            sock.sendall(b"x")
            wait_until(lambda: any(packet.payload for packet in box.data), "the byte")
        assert next(packet for packet in box.data if packet.payload).options[0] == 94


@each("tbf rate 1mbit burst 1600 limit 100000", "htb default 1")
def check_the_qdisc_with_stock_tc(shaper):
    """tc loads the module. 20 frames of 1250 bytes arrive at once, and one leaves every 10 ms."""
    with Path("dumbbell", rtt="1ms") as path:
        router, box = path.routers[0], Middlebox(path)
        router.batch("ip", ["link set right txqueuelen 8"])
        router.batch("tc", ["qdisc delete dev right root",
                            f"qdisc add dev right root handle 1: {shaper}"]
                     + ["class add dev right parent 1: classid 1:1 htb rate 1mbit burst 1 cburst 1 "
                        "quantum 1514"] * ("htb" in shaper))
        router.run(*"tc qdisc add dev right parent 1:1 aqt".split())
        # A stand-in for the receiver, so that no ICMP error comes back
        for host, port in ((path.receiver, 9), (path.sender, 10000)):
            with host.ns.entered():
                sock = path.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            sock.bind((host.address, port))
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, b"\1" + option(7, 9) + b"\1\1\1")
        for _ in range(20):
            sock.sendto(bytes(1250 - 54), (path.receiver.address, 9))
        time.sleep(0.2)
        times = [int.from_bytes(packet.options[3:6], "big") for packet in box.data]
        assert len(times) == 9 and 7 < times[0] < 100, times
        assert all(9000 < late - early < 10100 for early, late in zip(times[1:], times[2:])), times
        assert {packet.options[6:9] for packet in box.data} == {bytes((0, 0, 9))}
        assert re.search(r"qdisc aqt .*\n Sent 11250 bytes 9 pkt \(dropped 11, overlimits 0",
                         router.run(*"tc -s qdisc show dev right".split()))
        assert "in use" in command.run("sh", "-c", "! /sbin/rmmod sch_aqt 2>&1")
        router.run(*"tc qdisc delete dev right root".split())
    command.run("rmmod", "sch_aqt")


def check_state_goes_with_the_socket_and_the_namespace():
    """On unloading, the module warns if its table is not empty."""
    with loading.configured("rovegas", {}):
        with Path("veth") as path:
            for _ in range(3):
                with both_ends(path) as stream:
                    stream.send(10_000)
                    choose(stream.sock, "reno")
                    choose(stream.sock, "rovegas")
            assert counters(path.sender)["opened"] == 6 and not faults(path.sender)
    assert not loading.folder("rovegas").exists()

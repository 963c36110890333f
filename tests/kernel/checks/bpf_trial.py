# SPDX-License-Identifier: GPL-2.0-only
"""Whom vegasctl trial reaches, what it counts, and how it begins and ends."""
import http.client
import json
import os
import pathlib
import signal
import socket
import subprocess
import time
from contextlib import closing

from vegastools.common import bpf, command, loading, tcp_info
from vegastools.ctl import system
from vegastools.ctl.trial import loan, presence, program, state
from vegastools.run import counters

from ..harness import Path, Stream, algorithm_of, choose, on_every_kernel, on_one_kernel, wait_until
from ..operators import vegasctl
from ..trials import (CGROUPS, PROGRAM, Service, attached, await_end, cgroup, client, exchange,
                      host, inside, report, supervisors, trial)

NOBODY = 65534
# As in bpf/trial.c
SLOTS = 16384
ADDRESSES = [form.format(number) for form in ("10.1.0.{}", "fd00::{}") for number in range(1, 101)]


def chosen(service):
    return {address for address in ADDRESSES if service.gives(address) == "reno"}


def aside():
    return {(row["cause"], row["algorithm"]): row["connections"]
            for row in report()["not_compared"]}


@on_every_kernel
def check_an_address_decides_the_group_in_both_families_and_directions():
    with host(), Service("shop") as shop:
        with shop.connection() as (earlier, _):
            trial("start reno --share 25% --cgroup shop --seed 1")
            few = chosen(shop)
            assert algorithm_of(earlier) == system.default() == "cubic"
        # Of each family's 100, 25 are expected, with a standard deviation of 4.3.
        assert all(13 <= sum(mark in each for each in few) <= 37 for mark in ".:"), few
        with Service() as far:
            for address in ADDRESSES[::5]:
                with inside(cgroup("shop")):
                    outgoing = client("::1" if ":" in address else "127.0.0.1")
                with outgoing:
                    outgoing.connect((address, far.port))
                    assert (algorithm_of(outgoing) == "reno") == (address in few)
                    far.listener.accept()[0].close()
        trial("set --share 60%")
        assert few < (more := chosen(shop)) and 100 <= len(more) <= 140
        assert [stage["share"] for stage in report()["earlier"]] == [0.25]
        assert not any(address in state.LIVE.read_text() for address in ADDRESSES)


def check_ports_and_prefixes_narrow_it_within_its_namespace():
    with host(), Service() as named, Service() as other, Path("loopback") as elsewhere:
        trial(f"start reno --share 100% --port {named.port} --to 10.1.0.0/25,fd00::/120")
        assert [named.gives(each) for each in ("10.1.0.127", "10.1.0.128", "fd00::ff", "fd00::100")
                ] == ["reno", "cubic", "reno", "cubic"]
        assert other.gives("10.1.0.1") == "cubic"
        with socket.create_connection(("10.1.0.1", named.port)) as outgoing:
            assert algorithm_of(outgoing) == "reno"
        trial("stop")
        trial("start reno --share 100%")
        with Stream(elsewhere) as stream:
            stream.send(10)
            assert (algorithm_of(stream.sock), other.gives()) == ("cubic", "reno")


@on_every_kernel
def check_connections_count_by_the_algorithm_that_they_really_have():
    with host(), Service("shop") as shop, Service("shop") as choosy:
        choose(choosy.listener, "cubic")
        for route in ("10.2.0.0/16 dev lo congctl cubic", "10.3.0.0/16 dev lo congctl lock cubic"):
            command.run("ip", "route", "add", "local", *route.split())
        trial("start modern_vegas:slack=200 --bpf --share 100% --cgroup /sys/fs/cgroup/shop")
        assert system.form("modern_vegas") == "bpf"
        assert [shop.gives("10.2.0.1"), shop.gives("10.3.0.1"), choosy.gives()] == ["cubic"] * 3
        with shop.connection() as (ours, theirs):
            choose(ours, "reno")
            exchange(ours, theirs)
        with shop.connection() as (ours, theirs):
            exchange(ours, theirs, 2_000_000)
            assert algorithm_of(ours) == "modern_vegas"
            # All but its last round trip, while it is open
            assert 1_900_000 < report()["groups"]["trial"]["bytes"] <= 2_000_000
        found = report()
        assert aside() == {("route", "cubic"): 2, ("application", "cubic"): 1,
                           ("application", "reno"): 1}
        assert vegasctl("metrics").count('min_size="1000000"} 2000000\n') == 1
    assert found["overridden"] == {"route": 2, "application": 2}
    assert [found["groups"]["trial"][key] for key in ("connections", "bytes")] == [1, 2_000_000]


@on_every_kernel
def check_resends_and_timeouts_are_the_stacks_own():
    with host(), Path() as path, path.sender.ns.entered():
        trial("start gallop_vegas --share 100%")
        with Stream(path) as stream:
            stream.send(50_000)
            stream.drain()
            path.filter("drop")
            stream.send(20_000)
            time.sleep(2)
            path.filter()
        stack = tcp_info.of(stream.sock)
        stream.sock.close()
        found, timeouts = report(), path.sender.ns.counter("TCPTimeouts")
        trial("stop")
    counted = found["groups"]["trial"]
    assert timeouts and [counted[key] for key in ("packets", "resent", "timeouts")] == [
        stack.data_segs_out, stack.total_retrans, timeouts], (counted, stack, timeouts)
    assert abs(found["figures"]["rate"]["trial"] * stack.busy_time / 8e6 - 70_000) < 700, found


@on_one_kernel
def check_a_switchback_takes_turns_and_ends_on_time():
    with host(), Service("shop") as shop:
        trial("start reno --switchback 2s --for 25s --cgroup shop")
        time.sleep(1)
        turns = []
        for _ in range(12):
            began = time.monotonic()
            (name,) = {shop.gives(address) for address in ADDRESSES[::40]}
            turns.append(name)
            time.sleep(began + 2 - time.monotonic())
        await_end(2)
        found = report()
        assert shop.gives() == "cubic"
    assert all(set(pair) == {"cubic", "reno"} for pair in zip(turns[::2], turns[1::2])), turns
    assert [(each["periods"], each["connections"]) for each in found["groups"].values()] == [
        (6, 30), (6, 30)]
    assert found["ending"] == "its time was up" and found["figures"]["resends"]["interval"]


@on_one_kernel
def check_a_connection_whose_slot_is_taken_counts_all_the_same():
    """A socket gets its cookie when that is first asked for, and cookies count up."""
    def new_cookie():
        with closing(socket.SocketType(socket.AF_UNIX)) as sock:
            return counters.cookie_of(sock)

    with host(), Service("shop") as shop:
        trial("start reno --share 100% --cgroup shop")
        with shop.connection() as (first, its_client):
            last = counters.cookie_of(first) + SLOTS - 1
            while new_cookie() < last:
                pass
            with shop.connection() as (second, theirs):
                assert counters.cookie_of(second) - counters.cookie_of(first) == SLOTS
                exchange(second, theirs, 3000)
                exchange(first, its_client, 500)
        counted = report()["groups"]["trial"]
    assert (counted["connections"], counted["bytes"]) == (2, 3500)


def check_it_follows_a_cgroup_that_is_made_anew():
    """As systemd does at a restart."""
    with host(), Service("restarted") as old:
        trial("start reno --share 100% --cgroup restarted")
        with old.connection() as (ours, theirs):
            (CGROUPS / "restarted").rmdir()
            time.sleep(1.5)
            assert "reaches no new connection just now" in trial("report")
            with Service("restarted") as new:
                time.sleep(1.5)
                assert new.gives() == "reno"
            exchange(ours, theirs)
        assert report()["groups"]["trial"]["bytes"] == 2000 and not report()["warnings"]


def check_other_programs_on_the_cgroup_are_left_alone():
    """A second copy of ours, with an empty plan, stands in for one."""
    def other(*words):
        command.run("bpftool", "cgroup", words[0], cgroup(words[1]), "sock_ops", "pinned",
                    "/sys/fs/bpf/other", *words[2:])

    with host(), Service("outer") as outer:
        command.run("bpftool", "prog", "load", program.check_host(), "/sys/fs/bpf/other")
        cgroup("outer/inner")
        for flags, target in (((), "outer"), (("override",), "outer/inner")):
            other("attach", "outer", *flags)
            assert "without 'multi'" in trial(f"start reno --cgroup {target}", status=2)
            assert len(attached()) == 1
            other("detach", "outer")
        other("attach", "outer", "multi")
        trial("start reno --share 100% --cgroup outer")
        assert outer.gives() == "reno" and len(attached()) == 2
        trial("stop")
        other("detach", "outer")
        os.remove("/sys/fs/bpf/other")


@on_one_kernel
def check_each_refusal_changes_nothing():
    def everything():
        return attached(), system.available(), supervisors(), sorted(
            path for folder in ("/run/vegasctl-trial", "/var/lib/vegasctl")
            for path in pathlib.Path(folder).glob("*"))

    def refused(words, cause):
        before = everything()
        assert cause in (said := trial(words, status=2)), said
        wait_until(lambda: everything() == before, "all to be as before", 1, step=0.2)

    with host():
        for words, cause in (
                ("report", "there has been no trial"), ("set --share 1%", "no trial is running"),
                ("start modern_vegas --unit nginx", "there is no unit 'nginx'"),
                ("start modern_vegas --cgroup nowhere", "there is no cgroup 'nowhere'"),
                ("start modern_vega", "did you mean 'modern_vegas'"), ("start cdg", "choose cdg"),
                ("start quick_vegas:alpha=9", "must not exceed beta"),
                ("start quick_vegas:alpha=9 --bpf", "must not exceed beta"),
                ("start cubic:beta=600", "is the default"),
                ("start reno --share 100% --stop-if rate=1%", "nothing to compare")):
            refused(words, cause)
        command.run("mount", "-t", "tmpfs", "none", "/sys/kernel/btf")
        refused("start modern_vegas", "has no BTF")
        command.run("umount", "/sys/kernel/btf")
        sound = (path := program.check_host()).read_bytes()
        path.write_bytes(sound.replace(b"chrono_start", b"chrono_absnt"))
        refused("start modern_vegas", "verifier refused")
        path.write_bytes(sound)
        trial("start reno")
        refused("start modern_vegas", "a trial of reno is running already")
        assert "a trial of reno is running" in vegasctl("use", "reno", status=2)
        assert "Trial: reno for 5%" in vegasctl("status")


@on_one_kernel
def check_every_way_of_ending_leaves_the_old_algorithm_and_the_report():
    def killed():
        os.kill(*supervisors(), signal.SIGKILL)

    def hung():
        os.kill(*supervisors(), signal.SIGSTOP)
        trial("stop")

    with host(), Service("shop") as shop:
        for end in (lambda: trial("stop"), lambda: vegasctl("revert"), killed, hung,
                    lambda: command.run("/project/scripts/packaging/forget-choice", "--bpf")):
            trial("start quick_vegas:gamma=2 --bpf --share 100% --cgroup shop")
            assert "Stopped" not in vegasctl("revert", "--family")
            assert shop.gives() == "quick_vegas" and report()["running"]
            end()
            await_end()
            assert shop.gives() == "cubic" and not attached()
            found = report()
            assert not found["running"] and found["groups"]["trial"]["bytes"] == 1000, found
            trial("stop")
            assert not bpf.is_loaded("quick_vegas")


@on_one_kernel
def check_a_start_that_is_killed_at_any_step_leaves_no_trial():
    steps = (loan.RECORD.exists, lambda: loading.read_parameters("new_vegas")["gamma"] == "2",
             supervisors, presence.is_running)
    with host(), Service("shop") as shop, loading.present("tcp_new_vegas"):
        before = loading.read_parameters("new_vegas")
        for step in steps:
            # At the lowest priority, so that it cannot run past the step unseen.
            start = subprocess.Popen([PROGRAM, "trial", "start", "new_vegas:gamma=2",
                                      "--share=100%"], preexec_fn=lambda: os.nice(19))
            wait_until(step, "that step", step=0.001)
            start.kill()
            assert start.wait() == -signal.SIGKILL
            await_end()
            assert shop.gives() == "cubic" and not attached()
            assert "No trial is running" in trial("stop") and not state.SAVED.exists()
            assert loading.read_parameters("new_vegas") == before


@on_one_kernel
def check_anyone_can_read_the_report_and_the_metrics():
    with host(), Service("shop") as shop:
        trial("start reno --share 100% --cgroup shop")
        server = subprocess.Popen([PROGRAM, "metrics", "--listen", "9180"], user=NOBODY,
                                  stderr=subprocess.PIPE)
        assert b"http://127.0.0.1:9180/metrics" in server.stderr.readline()
        with shop.connection() as (ours, theirs):
            exchange(ours, theirs)
            time.sleep(12)
            scraper = http.client.HTTPConnection("127.0.0.1", 9180)
            scraper.request("GET", "/metrics")
            lines = scraper.getresponse().read().decode().splitlines()
        with socket.socket() as outsider:
            assert outsider.connect_ex(("10.0.0.1", 9180))
        server.terminate()
        assert server.wait() == 130
        assert {"vegas_trial_running 1", 'vegas_open_sent_bytes{algorithm="reno"} 1000',
                'vegas_trial_connections_total{algorithm="reno",group="trial",cause="compared"} 1'
                } <= set(lines), lines
        said = [subprocess.run([PROGRAM, "trial", *words], user=NOBODY, capture_output=True,
                               text=True) for words in (["report", "--json"], ["stop"])]
        assert json.loads(said[0].stdout)["running"] and "only root" in said[1].stderr, said

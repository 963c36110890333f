# SPDX-License-Identifier: GPL-2.0-only
"""Loading an algorithm, and each way of choosing it."""
import json
import os
import pathlib
import socket

from vegastools import LabError
from vegastools.common import command, loading
from vegastools.run.processes import Processes

from ..harness import ALL, Path, Stream, algorithm_of, choose, each, loaded, on_every_kernel

BOTH_FAMILIES = [(algorithm, family) for algorithm in ALL for family in ("ipv4", "ipv6")]
DEFAULT = "ipv4/tcp_congestion_control"


def available():
    return pathlib.Path("/proc/sys/net/ipv4/tcp_available_congestion_control").read_text().split()


@on_every_kernel
@each(*ALL)
def check_sysctl_loads_it_and_it_unloads(algorithm):
    setting = pathlib.Path("/proc/sys/net", DEFAULT)
    assert algorithm not in available()
    setting.write_text(algorithm)
    try:
        with socket.socket() as sock:
            assert algorithm_of(sock) == algorithm
    finally:
        setting.write_text("cubic")
    loading.unload(algorithm)
    assert algorithm not in available()


@on_every_kernel
@each(*BOTH_FAMILIES)
def check_all_three_ways_of_choosing(algorithm, family):
    """The sysctl is set in a namespace of our own, as in a container."""
    with loaded(algorithm) as rounds, Path(hosts={"ipv6": family == "ipv6"}) as path:
        with Stream(path, algorithm) as by_option:
            by_option.send(60_000)
        with Processes("iperf3", path.case.hosts) as server:
            server.spawn(path.receiver, "iperf3", "-s", "-B", path.receiver.address, "--forceflush")
            server.await_output("listening")
            result = json.loads(path.sender.ns.run(
                "iperf3", "-c", path.receiver.address, "-B", path.sender.address,
                "--cport", "19999", "-C", algorithm, "-t", "1", "--json"))
        assert result["end"]["sender_tcp_congestion"] == algorithm
        assert result["end"]["sum_received"]["bytes"] > 100_000
        path.sender.ns.sysctl({DEFAULT: algorithm})
        with Stream(path) as by_default:
            by_default.send(60_000)
        path.sender.ns.sysctl({DEFAULT: "reno"})
        assert {by_option.port, 19999, by_default.port} <= {row["port"] for row in rounds()}


@each(*ALL)
def check_an_accepted_socket_inherits_it(algorithm):
    with loaded(algorithm) as rounds, Path("loopback") as path:
        listener, client = path.listener(), path.socket(path.sender)
        choose(listener, algorithm)
        client.connect(listener.getsockname())
        with listener.accept()[0] as accepted:
            assert algorithm_of(accepted) == algorithm
            accepted.sendall(bytes(5000))
            assert len(client.recv(5000, socket.MSG_WAITALL)) == 5000
        assert listener.getsockname()[1] in {row["port"] for row in rounds()}


@each(*ALL)
def check_an_unprivileged_user_may_choose_it(algorithm):
    command.run("modprobe", "tcp_vegas")
    with loaded(algorithm):
        os.seteuid(65534)
        try:
            with socket.socket() as sock:
                choose(sock, algorithm)
                try:
                    choose(sock, "vegas")
                except PermissionError:
                    pass
                assert algorithm_of(sock) == algorithm, "Linux's vegas should have been refused"
        finally:
            os.seteuid(0)


def check_make_load_and_unload():
    script = "/project/scripts/build/modules"
    folder = pathlib.Path("/lib/modules", os.uname().release, "extra")
    names = [f"tcp_{algorithm}" for algorithm in ALL]
    command.run(script, "load", *names, cwd=folder)
    assert set(ALL) <= set(available())
    assert "already loaded" in command.run(script, "load", *names, cwd=folder)
    with socket.socket() as sock:
        choose(sock, ALL[0])
        try:
            command.run(script, "unload", *names)
            raise AssertionError("unloaded a module in use")
        except LabError as error:
            assert f"{names[0]} is in use" in str(error)
        assert set(ALL) & set(available()) == {ALL[0]}
    command.run(script, "unload", *names)
    assert not set(ALL) & set(available())

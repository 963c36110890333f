# SPDX-License-Identifier: GPL-2.0-only
"""The BPF form on real connections: the modules' own checks, and what the shim does otherwise."""
import json
import pathlib
from contextlib import contextmanager, nullcontext

from vegastools.common import algorithms, bpf, command, loading, tcp_info

from ..harness import Path, Stream, each, in_a_guest_of_its_own, loaded, on_every_kernel
from . import assumptions, choosing, loss, modern, sockets


@on_every_kernel
@each(*algorithms.AS_BPF)
def check_bpftool_alone_loads_the_object(algorithm):
    """It has the module's parameters and defaults, and carries data over a lossy path."""
    with loaded(algorithm):
        defaults = loading.read_parameters(algorithm)
    command.run("bpftool", "struct_ops", "register", bpf.file_of(algorithm))
    assert bpf.is_loaded(algorithm) and bpf.read_parameters(algorithm) == defaults
    loss.check_data_survives_a_lossy_path(algorithm)
    choosing.check_an_unprivileged_user_may_choose_it(algorithm)
    command.run("bpftool", "struct_ops", "unregister", "name", algorithm)
    assert not bpf.is_loaded(algorithm)


@on_every_kernel
@each("gallop_vegas", "modern_vegas")
def check_bpf_meets_the_stack_as_the_module_does(algorithm):
    with bpf.present(algorithm):
        loss.check_an_ecn_mark_takes_a_quarter(algorithm)
        loss.check_a_timeout_halves_ssthresh_and_restarts(algorithm)
        sockets.check_an_unused_window_does_not_grow(algorithm)
        sockets.check_taking_over_from_cubic_drains_its_queue(algorithm)
        sockets.check_switching_in_every_phase(algorithm)
        turning_pacing_off_does_not_lower_the_least_rtt(algorithm)
        if algorithm == "modern_vegas":
            modern.check_a_loss_that_only_racks_timer_finds_is_counted()
            modern.check_a_kept_connection_starts_again_after_idle()
        else:
            loss.check_quarters_left_after_losing_a_packet(algorithm, 1, 3)
            loss.check_quarters_left_after_losing_a_packet(algorithm, 2, 2)


@contextmanager
def little_socket_memory(path):
    """The limit is the host's up to Linux 6.7, and each namespace's since."""
    limit = pathlib.Path("/proc/sys/net/core/optmem_max")
    with path.sender.ns.entered():
        own = limit.exists()
    with path.sender.ns.entered() if own else nullcontext():
        before = limit.read_text()
        limit.write_text("128")
        try:
            yield
        finally:
            limit.write_text(before)


@on_every_kernel
def check_with_no_memory_for_its_state_modern_vegas_is_reno():
    """Socket storage is charged to optmem_max. With its state, a mark takes only a quarter."""
    with bpf.present(modern.NAME), Path(hosts={"ecn": True}, buffer=40) as path:
        with little_socket_memory(path):
            stream = Stream(path, modern.NAME)
        with stream:
            before, after = loss.around_a_mark(path, stream)
    assert before.cwnd >= 20 and abs(after.ssthresh - before.cwnd // 2) <= 1, (before, after)


def turning_pacing_off_does_not_lower_the_least_rtt(algorithm):
    """As in assumptions.py, but with no trace to read, by the stack's own figure."""
    with Path(rate="100mbit", rtt="400ms") as path, Stream(path, algorithm) as stream:
        assumptions.switch_away_while_paced(stream)
        least = tcp_info.of(stream.sock).min_rtt
    assert least >= 400_000


def check_a_parameter_reaches_bpf_flows():
    with bpf.present("classic_vegas"):
        for on in (0, 1):
            sockets.check_spike_suppression(on)


@in_a_guest_of_its_own
def check_lockdown_refuses_the_module_and_takes_bpf():
    def use(*arguments):
        return command.run("sh", "-c", '/project/scripts/vegasctl use "$@" 2>&1; echo "status $?"',
                           "sh", *arguments)

    pathlib.Path("/run").mkdir(exist_ok=True)
    command.run("mount", "-t", "securityfs", "none", "/sys/kernel/security")
    lockdown = pathlib.Path("/sys/kernel/security/lockdown")
    lockdown.write_text("integrity")
    said = use("gallop_vegas")
    assert "mokutil" in said and "vegasctl use NAME --bpf" in said and "status 2" in said, said
    assert "status 0" in use("gallop_vegas:gamma=2", "--bpf")
    with Path("loopback") as path, Stream(path, "gallop_vegas") as stream:
        stream.send(100_000)
    state = json.loads(command.run("/project/scripts/vegasctl", "status", "--json"))
    assert state["default"] == "gallop_vegas" and state["bpf"][0]["parameters"]["gamma"] == "2"
    lockdown.write_text("confidentiality")
    said = use("quick_vegas", "--bpf")
    assert "lockdown=confidentiality" in said and "status 2" in said, said

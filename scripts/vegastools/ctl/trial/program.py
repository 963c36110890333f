# SPDX-License-Identifier: GPL-2.0-only
"""bpf/trial.c, loaded. The layouts here are those of its maps."""
from __future__ import annotations

import ipaddress
import os
import socket
import struct
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from ... import LabError
from ...common import bpf, command
from ...common.diagnosis import diagnose
from . import syscalls
from .counts import BUCKETS, CAUSES, GROUPS, Counts, Label
from .state import Plan

OBJECT = "trial.bpf.o"
BANKS, PORTS, MOST_PREFIXES = 2, 65536, 256
PLAN = struct.Struct(f"16s16sQQI{BANKS}IHH{PORTS // 8}s")
PEER = struct.Struct("II16s")
# Of a peer's key, the bits that tell its family
FAMILY_BITS = 32
LABEL = struct.Struct("16sII")
COUNTS = struct.Struct(f"{len(Counts._fields)}Q")
FIRST_BUSY = Counts._fields.index("busy_us")
SO_NETNS_COOKIE = 71
# It ticks once a jiffy.
CLOCK_MONOTONIC_COARSE = 6


def _refusal(complaint: str) -> LabError:
    """The modules are no way out here, so that advice is left off."""
    lines = diagnose("bpf", "The trial's program", complaint).splitlines()
    return LabError("\n".join(line.replace("all but modern_vegas use", "a trial uses")
                              for line in lines if "vegas-family-dkms" not in line))


def check_host() -> Path:
    """Returns the object, if it has a chance of loading."""
    if int(os.uname().release.partition(".")[0]) < 6 or not bpf.BTF.exists():
        raise _refusal("")
    for folder in bpf.FOLDERS:
        if (folder / OBJECT).exists():
            return folder / OBJECT
    raise LabError(f"there is no {OBJECT} in {' or '.join(map(str, bpf.FOLDERS))}; "
                   "install vegas-family-bpf, or run 'make bpf' in the source")


def _netns_cookie() -> int:
    with socket.socket() as sock:
        return int(struct.unpack("Q", sock.getsockopt(socket.SOL_SOCKET, SO_NETNS_COOKIE, 8))[0])


def _counts(values: bytes) -> list[Counts]:
    jiffy_us, none = round(time.clock_getres(CLOCK_MONOTONIC_COARSE) * 1e6), Counts()
    return [Counts(*row[:FIRST_BUSY], *(jiffies * jiffy_us for jiffies in row[FIRST_BUSY:]))
            if any(row) else none for row in COUNTS.iter_unpack(values)]


class Program(ExitStack):
    """Closing it unloads it, once its links are closed too."""

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self.plan, self.epoch, self.shares = plan, 0, [0] * BANKS
        self.netns_cookie = 0 if plan.unit or plan.cgroup else _netns_cookie()

    def load(self) -> None:
        path = check_host()
        try:
            with syscalls.private_bpffs() as mount:
                folder = f"/proc/self/fd/{mount}"
                done = subprocess.run(
                    [bpf.tool(), "prog", "load", path, f"{folder}/program", "pinmaps",
                     f"{folder}/maps"], pass_fds=[mount], capture_output=True, text=True,
                    errors="replace", preexec_fn=command.die_with_parent)
                if done.returncode:
                    raise _refusal(done.stderr[-bpf.LONGEST_COMPLAINT:])
                self.fd = self._open(f"{folder}/program")
                self._plans, prefixes, self._buckets, self._aside = (
                    syscalls.Map(self._open(f"{folder}/maps/{name}"))
                    for name in ("plans", "prefixes", "buckets", "aside"))
        except OSError as error:
            raise _refusal(str(error)) from None
        if (self._plans.value_size, self._buckets.value_size) != (PLAN.size, COUNTS.size):
            raise LabError(f"{path} is of another version than this vegasctl; install or build it "
                           "again")
        for network in map(ipaddress.ip_network, self.plan.to):
            prefixes.put(PEER.pack(FAMILY_BITS + network.prefixlen, network.version == 6,
                                   network.network_address.packed), b"\1")

    def _open(self, path: str) -> int:
        self.callback(os.close, fd := syscalls.open_pinned(path))
        return fd

    def _write_plan(self) -> None:
        plan = self.plan
        ports = sum(1 << port for port in set(plan.ports)).to_bytes(PORTS // 8, "little")
        self._plans.put(bytes(4), PLAN.pack(
            plan.algorithm.encode(), plan.control.encode(), plan.seed, self.netns_cookie,
            self.epoch, *self.shares, bool(plan.ports), bool(plan.to), ports))

    def begin_epoch(self, trial_buckets: int) -> list[Counts]:
        """Returns the last epoch's buckets. The new bank is made ready before it is named."""
        last, bank = self.epoch % BANKS, (self.epoch + 1) % BANKS
        self._buckets.clear(range(bank * BUCKETS, (bank + 1) * BUCKETS))
        self.shares[bank] = trial_buckets
        self._write_plan()
        self.epoch += 1
        self._write_plan()
        return self._entries(last * BUCKETS, BUCKETS)

    def _entries(self, first: int, count: int) -> list[Counts]:
        return _counts(self._buckets.read()[1][first * COUNTS.size:(first + count) * COUNTS.size])

    def buckets(self) -> list[Counts]:
        """Those of this epoch."""
        return self._entries(self.epoch % BANKS * BUCKETS, BUCKETS)

    def aside(self) -> dict[Label, Counts]:
        keys, values = self._aside.read()
        causes = list(CAUSES)
        found = {Label(name.rstrip(b"\0").decode(errors="replace"), GROUPS[group], causes[cause]):
                 counts for (name, group, cause), counts in zip(LABEL.iter_unpack(keys),
                                                                _counts(values))}
        (overflow,) = self._entries(BANKS * BUCKETS, 1)
        return found | ({Label("", "", causes[-1]): overflow} if any(overflow) else {})

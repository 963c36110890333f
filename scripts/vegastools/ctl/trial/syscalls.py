# SPDX-License-Identifier: GPL-2.0-only
"""What bpftool cannot do for us: hold BPF objects by descriptors that die with the process."""
from __future__ import annotations

import ctypes
import errno
import os
import re
import struct
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

from ... import LabError
from ...common.command import libc

# The number of bpf(2) on each 64-bit machine. The other three are the same on all of these.
SYS_BPF = {"x86_64": 321, "aarch64": 280, "riscv64": 280, "loongarch64": 280, "ppc64": 361,
           "ppc64le": 361, "s390x": 351}
SYS_FSOPEN, SYS_FSCONFIG, SYS_FSMOUNT = 430, 431, 432
FSCONFIG_CMD_CREATE, CLOSE_ON_EXEC = 6, 1
OBJ_GET, PROG_QUERY, MAP_LOOKUP_BATCH, MAP_UPDATE_BATCH, LINK_CREATE = 7, 16, 24, 26, 28
MAP_UPDATE_ELEM = 2
CGROUP_SOCK_OPS, F_ALLOW_MULTI = 3, 2
# Of union bpf_attr. A query writes past the fields that it is given, so there is room for them all.
ATTRIBUTES_SIZE = 256
BATCH = "QQQQII"


def _call(number: int, *arguments: object) -> int:
    words = (ctypes.c_long(each) if isinstance(each, int) else each for each in arguments)
    if (result := int(libc.syscall(ctypes.c_long(number), *words))) < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def _bpf(command: int, layout: str, *fields: int, tolerated: int = 0) -> tuple[int, ...]:
    """Returns the result, and then the fields as the kernel left them."""
    if os.uname().machine not in SYS_BPF or struct.calcsize("P") != 8:
        raise LabError(f"a trial needs a 64-bit Python on one of {', '.join(SYS_BPF)}")
    attributes, result = ctypes.create_string_buffer(ATTRIBUTES_SIZE), 0
    struct.pack_into(layout, attributes, 0, *fields)
    try:
        result = _call(SYS_BPF[os.uname().machine], command, attributes, ATTRIBUTES_SIZE)
    except OSError as error:
        if error.errno != tolerated:
            raise
    return (result, *struct.unpack_from(layout, attributes))


@contextmanager
def private_bpffs() -> Iterator[int]:
    """A BPF file system that is mounted nowhere. What is pinned in it goes with this descriptor."""
    context = _call(SYS_FSOPEN, b"bpf", CLOSE_ON_EXEC)
    try:
        _call(SYS_FSCONFIG, context, FSCONFIG_CMD_CREATE, 0, 0, 0)
        mount = _call(SYS_FSMOUNT, context, CLOSE_ON_EXEC, 0)
    finally:
        os.close(context)
    try:
        yield mount
    finally:
        os.close(mount)


def open_pinned(path: str) -> int:
    name = ctypes.create_string_buffer(os.fsencode(path))
    return _bpf(OBJ_GET, "Q", ctypes.addressof(name))[0]


def _about(fd: int, field: str) -> int:
    text = Path(f"/proc/self/fdinfo/{fd}").read_text()
    return int(re.findall(rf"^{field}:\s*(\d+)", text, re.M)[0])


def attach(program: int, cgroup: int) -> int:
    """Beside whatever is attached already. Closing the link that this returns detaches it."""
    return _bpf(LINK_CREATE, "III", program, cgroup, CGROUP_SOCK_OPS)[0]


def is_attached(link: int) -> bool:
    """Not once its cgroup has been removed and the last of that cgroup's sockets has closed."""
    return bool(_about(link, "cgroup_id"))


def has_exclusive_program(cgroup: int) -> bool:
    """One that was attached without 'multi'. Ours would be refused, or would displace it."""
    *_, flags, _, count = _bpf(PROG_QUERY, "IIIIQI", cgroup, CGROUP_SOCK_OPS, 0, 0, 0, 0)
    return bool(count) and not flags & F_ALLOW_MULTI


class Map:
    def __init__(self, fd: int) -> None:
        self.fd = fd
        self.key_size, self.value_size, self.capacity = (
            _about(fd, field) for field in ("key_size", "value_size", "max_entries"))

    def put(self, key: bytes, value: bytes) -> None:
        buffers = (ctypes.create_string_buffer(key, self.key_size),
                   ctypes.create_string_buffer(value, self.value_size))
        _bpf(MAP_UPDATE_ELEM, "IQQ", self.fd, *map(ctypes.addressof, buffers))

    def clear(self, indices: range) -> None:
        """Those entries of an array."""
        keys = (ctypes.c_uint32 * len(indices))(*indices)
        values = ctypes.create_string_buffer(self.value_size * len(indices))
        _bpf(MAP_UPDATE_BATCH, BATCH, 0, 0, ctypes.addressof(keys), ctypes.addressof(values),
             len(indices), self.fd)

    def read(self) -> tuple[bytes, bytes]:
        """All the keys, and all the values."""
        place, keys, values = (ctypes.create_string_buffer(size) for size in (
            self.key_size, self.key_size * self.capacity, self.value_size * self.capacity))
        *_, count, _ = _bpf(MAP_LOOKUP_BATCH, BATCH, 0,
                            *map(ctypes.addressof, (place, keys, values)), self.capacity, self.fd,
                            tolerated=errno.ENOENT)
        return keys.raw[:count * self.key_size], values.raw[:count * self.value_size]

# SPDX-License-Identifier: GPL-2.0-only
"""Our table of struct tcp_info, against the kernel's own header."""
import struct

from vegastools.common import command, tcp_info


def test_each_field_lies_where_the_header_has_it():
    command.run("gcc", "-fsyntax-only", "-x", "c", "-", stdin=(
        "#include <stddef.h>\n#include <linux/tcp.h>\n" + "".join(
            f"_Static_assert(offsetof(struct tcp_info, tcpi_{name}) == {offset} && sizeof("
            f'((struct tcp_info *)0)->tcpi_{name}) == {struct.calcsize(kind)}, "{name}");\n'
            for name, (offset, kind) in tcp_info.FIELDS.items())))


def test_a_layout_skips_what_it_was_not_asked_for():
    data = bytearray(b"\xff" * tcp_info.ALL.size)
    struct.pack_into("I", data, 68, 5)
    struct.pack_into("Q", data, 120, 7)
    assert tcp_info.layout("rtt", "bytes_acked").unpack_from(data) == (5, 7)
    assert tcp_info.unpack(data).bytes_acked == 7

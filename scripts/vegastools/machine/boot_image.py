# SPDX-License-Identifier: GPL-2.0-only
"""Reading a bzImage, by the x86 boot protocol."""
import re
import struct
from pathlib import Path

from .. import LabError
from ..common import command

SECTOR = 0x200
# Places in the header: its mark, the number of sectors of setup code, where the version lies, and
# the compressed kernel's offset and length
MARK, MARK_AT, SETUP_AT, VERSION_AT, PAYLOAD_AT = b"HdrS", 0x202, 0x1F1, 0x20E, 0x248
# The build appends the kernel's size to the compressed stream.
TRAILER = 4
DECOMPRESSORS = {b"\xfd7zXZ": (".xz", "xz", "-d"), b"\x28\xb5\x2f\xfd": (".zst", "zstd", "-dq")}


def release(image: Path) -> str:
    with open(image, "rb") as file:
        start = file.read(1 << 16)
    place = SECTOR + int.from_bytes(start[VERSION_AT:VERSION_AT + 2], "little")
    if not start.startswith(MARK, MARK_AT) or not (found := re.match(rb"\d[\w.+~-]*",
                                                                     start[place:])):
        raise LabError("is not an x86 kernel's bzImage or vmlinuz")
    return found[0].decode()


def decompress(image: Path, elf: Path) -> None:
    """Writes nothing for a kernel that is compressed otherwise than Debian's and Ubuntu's."""
    content = image.read_bytes()
    offset, length = struct.unpack_from("<II", content, PAYLOAD_AT)
    payload = content[(content[SETUP_AT] + 1) * SECTOR + offset:][:length - TRAILER]
    for mark, (suffix, *program) in DECOMPRESSORS.items():
        if payload.startswith(mark):
            packed = elf.with_name(elf.name + suffix)
            packed.write_bytes(payload)
            command.run(*program, packed)
            packed.unlink(missing_ok=True)

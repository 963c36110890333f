# SPDX-License-Identifier: GPL-2.0-only
"""What a sending process tells the lab: lines of numbers in a file that they share."""
import os
import tempfile
from collections import defaultdict


class Journal:
    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile("a+")
        self.offset = 0
        self.entries: dict[str, list[list[float]]] = defaultdict(list)

    def close(self) -> None:
        self.file.close()

    def note(self, kind: str, *numbers: float) -> None:
        """In the child, from any thread. One write appends the whole line."""
        os.write(self.file.fileno(), f"{kind} {' '.join(map(str, numbers))}\n".encode())

    def read(self, kind: str) -> list[list[float]]:
        """In the lab. All of this kind so far, for the cost of reading what is new."""
        fd = self.file.fileno()
        new = os.pread(fd, os.fstat(fd).st_size - self.offset, self.offset)
        whole = new[:new.rfind(b"\n") + 1]
        self.offset += len(whole)
        for name, *words in map(str.split, whole.decode().splitlines()):
            self.entries[name].append([int(word) if word.isdecimal() else float(word)
                                       for word in words])
        return self.entries[kind]

# SPDX-License-Identifier: GPL-2.0-only
"""The hosts that a scenario starts from, by its format and its conditions."""
from dataclasses import replace

from .case import VAST, Hosts

# Format 2 gave the conditions "linux" Linux's own socket buffers. A file that names none is 1.
FORMAT = 2
NAMES = ("linux", "paper")
FORMER_LINUX = "linux, format 1"

# Buffers that no path fills, as the papers' simulator has. No connection learns from another.
UNLIMITED = Hosts(send_buffer=256 << 20, receive_buffer=256 << 20, initial_receive_buffer=VAST,
                  save_metrics=False)
HOSTS = {"linux": Hosts(), FORMER_LINUX: UNLIMITED,
         "paper": replace(UNLIMITED, packet=1000, initial_window=2, quickack=True,
                          small_writes=True)}
DESCRIPTIONS = {
    "linux": "Linux's own socket buffers",
    FORMER_LINUX: "the large socket buffers of scenario format 1 (32 MiB at first to receive, and "
                  "up to 256 MiB), which are not Linux's own",
    "paper": "the papers' conditions, with large socket buffers"}


def meant_by(name: str, version: int) -> str:
    """The key of HOSTS."""
    return FORMER_LINUX if (name, version) == ("linux", 1) else name

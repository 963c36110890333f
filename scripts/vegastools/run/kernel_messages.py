# SPDX-License-Identifier: GPL-2.0-only
"""Reading what the kernel prints: its stack traces, and what it says of the lab's own doings."""
import re
from typing import Container, Iterable

# A function of a module, in a stack trace. A frame marked "?" is only the unwinder's guess. The
# compiler names the parts and clones of a function by suffixes such as .cold and .isra.0.
FRAME = re.compile(r"(\? )?(\w+)[\w.]*\+0x[0-9a-f]+/0x[0-9a-f]+ \[(\w+)")
# Of a boot's last steps, of loading an unsigned module, and of making namespaces and links
ROUTINE = re.compile(
    r"\w+: (loading out-of-tree module taints|module verification failed)|hrtimer: interrupt took"
    r"|IPv6: ADDRCONF\(|HTB: quantum of class|netem: version|NET: Registered |tun: Universal"
    r"|(device \S+|\S+:) (entered|left) promiscuous mode|Mirror/redirect action|cryptd: max_cpu"
    r"|\w+ version of gcm_enc|AES CTR mode by8|tsc: Refined|clocksource: (tsc|Switched)"
    r"|random: crng init|vegaslab: ")
# The box that the kernel draws when a module first uses trace_printk()
NOTICE = re.compile(r"$|\*{58}$|\*\* .{52} \*\*$")


def is_routine(message: str) -> bool:
    return bool(ROUTINE.match(message) or NOTICE.match(message))


def innermost(lines: Iterable[str], modules: Container[str]) -> tuple[str, str] | None:
    """The first of these modules that a stack trace passes through, and its function."""
    for line in lines:
        for guessed, function, module in FRAME.findall(line):
            if module in modules and not guessed:
                return module, function
    return None

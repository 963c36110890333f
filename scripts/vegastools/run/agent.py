# SPDX-License-Identifier: GPL-2.0-only
"""The guest's only job: call the functions that the host names, a line of JSON each way."""
import importlib
import json
import os
import re
import time
import traceback
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Iterator

from .. import LabError
from ..common.fields import Json
from . import watcher

KERN_WARNING = 4
SYSCTLS = Path("/proc/sys/kernel")
# While a user's module is tried, the console gets every line, since a crash leaves nothing else.
# The first fault stops the kernel, as does the NMI by which the host asks where it spins.
ON_TRIAL = {"printk": "8", "panic_on_warn": "1", "panic_on_rcu_stall": "1",
            "unknown_nmi_panic": "1"}
# What loading an unsigned module says, what ours say of a refused parameter, and the timer's
# remark when several fall due in a row.
EXPECTED = re.compile(r"taints kernel|tainting kernel|^tcp_\w+: \w+ (\(\d+\) )?must "
                      r"|^hrtimer: interrupt took")


def kernel_warnings(kmsg: int) -> list[str]:
    warnings: list[str] = []
    while True:
        try:
            fields, _, rest = os.read(kmsg, 8192).decode(errors="replace").partition(";")
        except BlockingIOError:
            return warnings
        except BrokenPipeError:
            fields, rest = "0", "the kernel's log overflowed"
        message = rest.split("\n")[0]
        if int(fields.split(",")[0]) & 7 <= KERN_WARNING and not EXPECTED.search(message):
            warnings.append(message)


def answer(request: Json) -> Json:
    try:
        function = getattr(importlib.import_module(request["module"]), request["function"])
        return {"result": function(*request["arguments"])}
    except LabError as error:
        return {"error": str(error)}
    except Exception:
        return {"error": traceback.format_exc()}


def encoded(reply: Json, warnings: list[str]) -> bytes:
    return json.dumps(reply | {"warnings": warnings}).encode()


@contextmanager
def on_trial(port: int, modules: list[str]) -> Iterator[None]:
    with ExitStack() as stack:
        for name, value in ON_TRIAL.items():
            if (path := SYSCTLS / name).exists():
                stack.callback(path.write_text, path.read_text())
                path.write_text(value)
        with watcher.watching(port, modules):
            yield


def hurry_softirqs() -> None:
    """Packets that wait for the sampler's turn on the CPU to end would leave in a burst."""
    Path("/proc/sys/kernel/sched_rt_runtime_us").write_text("-1")
    for name in Path("/proc").glob("[0-9]*/comm"):
        with suppress(OSError):
            if name.read_text().startswith("ksoftirqd/"):
                os.sched_setscheduler(int(name.parent.name), os.SCHED_FIFO, os.sched_param(1))


def main() -> None:
    hurry_softirqs()
    kmsg = os.open("/dev/kmsg", os.O_RDONLY | os.O_NONBLOCK)
    os.lseek(kmsg, 0, os.SEEK_END)
    while not (ports := list(Path("/dev").glob("vport*p1"))):
        time.sleep(0.01)
    port = os.open(ports[0], os.O_RDWR)
    with open(port, "rb", closefd=False) as requests, open(port, "wb") as replies:
        reply = encoded({"result": "ready"}, kernel_warnings(kmsg))
        while True:
            replies.write(reply + b"\n")
            replies.flush()
            while not (line := requests.readline()):
                time.sleep(0.01)
            request = json.loads(line)
            if request["foreign"]:
                with on_trial(port, request["foreign"]):
                    reply = encoded(answer(request), [])
                # The host has these lines from the console.
                os.lseek(kmsg, 0, os.SEEK_END)
            else:
                reply = encoded(answer(request), kernel_warnings(kmsg))


if __name__ == "__main__":
    main()

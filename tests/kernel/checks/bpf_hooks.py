# SPDX-License-Identifier: GPL-2.0-only
"""As hooks.py, for the BPF form."""
import json
import pathlib
import subprocess

from vegastools.common import algorithms, bpf, command

from ..harness import each, on_every_kernel, only_on
from . import hooks

STATISTICS = pathlib.Path("/proc/sys/kernel/bpf_stats_enabled")


def programs():
    return {each["id"]: each for each in json.loads(command.run("bpftool", "--json", "prog"))}


@on_every_kernel
@each(*algorithms.AS_BPF)
def check_every_bpf_hook_is_called(algorithm):
    before = programs()
    with bpf.present(algorithm):
        STATISTICS.write_text("1")
        hooks.live_through_everything(algorithm)
        STATISTICS.write_text("0")
        runs = [(each["name"], each.get("run_cnt", 0)) for key, each in programs().items()
                if key not in before and each["type"] == "struct_ops"]
    # All of the module's but get_info
    assert len(runs) >= 8 and all(count for _, count in runs), runs


@on_every_kernel
@each("modern_vegas", "quick_vegas")
def check_the_bpf_form_restarts_after_idle(algorithm):
    with bpf.present(algorithm):
        hooks.check_the_window_restarts_after_idle(algorithm)


@only_on(lambda version: version >= (7,))
def check_the_object_that_would_miss_a_hook_is_refused_with_advice():
    older = bpf.FOLDERS[0] / "tcp_modern_vegas.bpf.o"
    done = subprocess.run(["bpftool", "struct_ops", "register", older], capture_output=True,
                          text=True)
    assert not bpf.is_loaded("modern_vegas")
    assert "needs the object of the same name in tx-start/" in done.stderr, done.stderr[-2000:]

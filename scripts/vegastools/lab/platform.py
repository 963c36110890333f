# SPDX-License-Identifier: GPL-2.0-only
"""The kernel that a command's flags choose, with the user's modules, and running cases on it."""
import argparse
import os
from functools import cached_property
from pathlib import Path

from .. import LabError
from ..common import algorithms, module_source
from ..common.fields import Json
from ..machine import answers, backends, cores, given_modules, kernel_choice, kernels
from ..machine.roster import Roster
from ..scenario.loader import Scenario


class Platform:
    def __init__(self, args: argparse.Namespace) -> None:
        self.native: bool = args.native
        self.named: str | None = args.kernel
        self.jobs: int | None = args.jobs
        self.elsewhere = bool(getattr(args, "sshlogin", None))
        cores.limit(self.jobs)
        if self.native and self.named and not kernel_choice.is_series(self.named):
            raise LabError("--native uses this machine's kernel; leave out --kernel, or --native")

    @cached_property
    def choice(self) -> str:
        return self.named or kernel_choice.default(self.elsewhere)

    @property
    def is_given(self) -> bool:
        return not self.native and not kernel_choice.is_series(self.choice)

    @cached_property
    def kernel(self) -> kernels.Kernel:
        if not self.native:
            return kernel_choice.find(self.choice)
        if os.geteuid():
            raise LabError("--native needs root, to make namespaces and load modules")
        if not Path("/proc/modules").exists():
            raise LabError("--native needs a kernel that loads modules; leave it out for a guest")
        return kernels.running()

    def setup(self) -> Json:
        """What a stored case must share with this run, to stand in for running it again."""
        if self.native:
            name = "native"
        elif self.is_given:
            name = f"{self.kernel.release}-{self.kernel.digest}"
        elif self.elsewhere and "." in self.choice:
            name = self.choice
        else:
            # "7" is another kernel once the next is out.
            name = self.kernel.series
        return {"platform": name, "modules": module_source.digest()}

    def worker_options(self) -> list[str]:
        where = "--native" if self.native else "--kernel=" + (
            str(Path(self.choice).absolute()) if self.is_given else self.setup()["platform"])
        return [f"--modules={module_source.digest()}", where,
                *[f"--jobs={self.jobs}"] * bool(self.jobs)]

    def roster(self, scenarios: list[Scenario], paths: list[Path]) -> Roster:
        """Checks the scenarios' names. A guest is booted only for what Debian's kernels are not
        known to have.
        """
        if paths and self.native and self.elsewhere:
            raise LabError("--module with --native builds for this machine alone; leave out "
                           "--sshlogin")
        sources = list(map(given_modules.read, paths))
        roster = Roster([module for source in sources
                         for module in given_modules.build(source, self.kernel)])
        foreign = [flow.setting for each in scenarios for job in each.jobs
                   for flow in job.case.flows if flow.algorithm not in algorithms.OURS]
        in_doubt = paths or self.is_given or any(each.parameters for each in foreign) or (
            self.native and any(each.name not in algorithms.ALL for each in foreign))
        if in_doubt and not (self.native and self.elsewhere):
            needed = [name for module in roster.modules.values() for name in module.depends]
            with (backends.this_machine() if self.native
                  else backends.one_guest(self.kernel, needed)) as call:
                roster.ask(call if self.native else answers.remembered(call, self.kernel),
                           {each.name for each in foreign
                            if each.parameters or each.name not in algorithms.ALL},
                           self.kernel.modules())
        for each in scenarios:
            roster.check(each)
        return roster

    def run(self, work: list[backends.Work], workers: int) -> backends.Outcomes:
        kernel = self.kernel
        return backends.native(work) if self.native else backends.guests(work, kernel, workers)

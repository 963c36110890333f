# SPDX-License-Identifier: GPL-2.0-only
"""The algorithms that a run can name: ours, its kernel's, and those of the user's modules."""
import graphlib
import sys
from typing import Any, Callable, Iterable

from .. import LabError
from ..common import algorithms, module_source
from ..common.fields import suggest
from ..run import registry
from ..scenario.case import Case
from ..scenario.loader import Scenario
from .given_modules import Module, Source

# Calls a function on the kernel that will run the cases
Call = Callable[..., Any]


class Roster:
    """Until it has asked, it takes the kernel to have what Debian's have."""

    def __init__(self, modules: list[Module]) -> None:
        self.modules: dict[str, Module] = {}
        for module in modules:
            if other := self.modules.get(module.name):
                raise LabError(f"--module: {other.source.given} and {module.source.given} both "
                               f"build {module.name}; rename one")
            self.modules[module.name] = module
        # Each algorithm's parameters, where they are known
        self.known: dict[str, list[str] | None] = dict.fromkeys(algorithms.ALL)
        self.providers: dict[str, Module] = {}
        # The user's modules that did not survive loading, whose algorithms' names are unknown
        self.broken: list[str] = []

    def chain(self, names: Iterable[str]) -> registry.Modules:
        """These modules, each after those that it needs."""
        needs: dict[str, list[str]] = {}
        todo = list(names)
        for name in todo:
            if name not in needs:
                needs[name] = self.modules[name].depends if name in self.modules else []
                todo += needs[name]
        return [{"name": name,
                 "content": self.modules[name].content if name in self.modules else "",
                 "algorithms": [algorithm for algorithm, module in self.providers.items()
                                if module.name == name]}
                for name in graphlib.TopologicalSorter(needs).static_order()]

    def _learn(self, module: Module, call: Call, taken: set[str]) -> None:
        where = f"--module: {module.source.given}"
        if module.name in taken:
            raise LabError(f"{where}: the lab already has a module called {module.name}; rename "
                           "its file")
        chain = self.chain([module.name])
        try:
            names = call(registry.registered_by, chain, foreign=registry.users(chain))
        except LabError as error:
            self.broken.append(module.name)
            advice = "\nIts algorithm's .name is taken; change it." * ("File exists" in str(error))
            print(f"vegaslab: {where}: {module.name} did not load and unload: {error}{advice}",
                  file=sys.stderr)
            return
        for name in names:
            if name in self.known or name in algorithms.ALL or f"tcp_{name}" in taken:
                raise LabError(f"{where}: the lab already has an algorithm called {name}; change "
                               "the .name of its tcp_congestion_ops")
            self.known[name], self.providers[name] = module.parameters, module
        if names:
            print(f"{module.name} registers {', '.join(names)}", file=sys.stderr)

    def ask(self, call: Call, wanted: set[str], kernels_modules: set[str]) -> None:
        self.known = {name: None for name in algorithms.ALL
                      if name in algorithms.OURS or f"tcp_{name}" in kernels_modules}
        self.known |= call(registry.describe, sorted(
            name for name in wanted - algorithms.OURS.keys() if f"tcp_{name}" in kernels_modules))
        for module in self.modules.values():
            self._learn(module, call, kernels_modules | set(module_source.module_names()))
        if self.modules and not self.providers and not self.broken:
            raise LabError(f"--module: no algorithm is registered by {' or '.join(self.modules)}; "
                           "call tcp_register_congestion_control() from module_init()")

    def check(self, scenario: Scenario) -> None:
        for job in scenario.jobs:
            for number, flow in enumerate(job.case.flows, 1):
                where, name = f"{scenario.name}: flow[{number}].algorithm", flow.algorithm
                if name not in self.known and not self.broken:
                    raise LabError(f"{where}: {name!r} is not known; {suggest(name, self.known)}")
                if name not in algorithms.OURS and (has := self.known.get(name)) is not None:
                    for key in flow.setting.parameters.keys() - set(has):
                        raise LabError(f"{where}: {name} has no parameter {key!r} that can be "
                                       f"set; {suggest(key, has)}")

    def lacks(self, case: Case) -> list[str]:
        return [name for name in case.algorithms() if name not in self.known]

    def modules_for(self, case: Case) -> registry.Modules:
        return self.chain(self.providers[name].name for name in case.algorithms()
                          if name in self.providers)

    def sources(self, case: Case) -> list[Source]:
        return [self.providers[name].source for name in case.algorithms() if name in self.providers]

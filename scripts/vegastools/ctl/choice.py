# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl use and revert."""
from __future__ import annotations

import os
import shlex
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Iterator

from .. import LabError
from ..common import algorithms, bpf, loading
from ..common.settings import Setting
from . import boot, namespaces, overrides, records, system
from .records import DROP_IN, OPTIONS, PERSISTENT, RUN, Change, Choice
from .trial import control as trials

# A module refuses to load with one of these past the other, so they are kept together.
BAND = {"alpha", "beta"}
MOST_LISTED = 10


@contextmanager
def _record() -> Iterator[Path]:
    """This namespace's record, which no other vegasctl touches meanwhile."""
    if os.geteuid():
        raise LabError("only root can change the default; run this with sudo")
    with records.locked():
        yield records.of_namespace()


def _set_default(name: str) -> None:
    system.make_available(name)
    try:
        system.DEFAULT.write_text(name)
    except OSError as error:
        raise LabError(
            f"the kernel refused {system.SETTING}={name}: {error.strerror}. In a container, "
            "/proc/sys must be writable, and the host must list the algorithm in "
            "net.ipv4.tcp_allowed_congestion_control") from None


def _standing(choice: Choice | None, algorithm: str) -> dict[str, Change]:
    """The parameters that are still as we set them."""
    now = loading.read_parameters(algorithm)
    changes = choice.parameters.get(algorithm, {}) if choice else {}
    return {name: change for name, change in changes.items() if now.get(name) == change.after}


def _set_parameters(setting: Setting, last: Choice | None, undo: ExitStack) -> dict[str, Change]:
    """Returns all of that algorithm's that we have set."""
    name, names = setting.name, set(setting.parameters)
    changes, before = _standing(last, name), loading.read_parameters(name)
    undo.callback(loading.write_parameters, name,
                  loading.write_parameters(name, setting.parameters))
    if name in algorithms.OURS and names & BAND:
        names |= BAND
    return changes | {key: Change(changes[key].before if key in changes else before[key], value)
                      for key, value in loading.read_parameters(name).items() if key in names}


def _load(name: str, as_bpf: bool, undo: ExitStack) -> set[str]:
    """Returns the name if it is newly registered as BPF."""
    if not as_bpf:
        system.make_available(name)
        return set()
    fresh = not bpf.is_loaded(name)
    bpf.register(name)
    if fresh:
        undo.callback(bpf.unregister, name)
    return {name} if fresh else set()


def _spare_trial(name: str) -> None:
    trials.settle()
    if (trial := trials.running()) and (name == trial.plan.algorithm
                                        or trial.namespace == namespaces.number()):
        raise LabError(f"a trial of {trial.plan.algorithm} is running, and this would change what "
                       "it compares; 'vegasctl trial stop' ends it")


def use(setting: Setting, persist: bool, as_bpf: bool = False) -> None:
    name = setting.name
    with _record() as record, ExitStack() as undo:
        if persist and not namespaces.is_the_machines():
            raise LabError("--persist sets the whole machine's default, but this is another "
                           "network namespace; leave it out, or run it outside")
        _spare_trial(name)
        current = system.default()
        kept = records.read(PERSISTENT) if namespaces.is_the_machines() else None
        last = records.read(record) or kept
        registered = _load(name, as_bpf, undo) | set(last.registered if last else ())
        loader = str(boot.PROGRAM) if bpf.is_loaded(name) else ""
        if persist and loader:
            boot.check(name)
        changes = _set_parameters(setting, last, undo)
        if persist and changes and system.is_built_in(name):
            raise LabError(f"{name} is built into this kernel, so only the kernel's command line "
                           f"can keep its parameters, as tcp_{name}.KEY=VALUE")
        # A run of choices is undone as one, unless something else has set the default since.
        choice = Choice(name, last.before if last and last.algorithm == current else current,
                        (last.parameters if last else {}) | {name: changes},
                        loader, tuple(sorted(registered)))
        _set_default(name)
        undo.callback(_set_default, current)
        try:
            with records.all_or_none(record, *(PERSISTENT, OPTIONS, DROP_IN) * persist):
                records.write(record, choice)
                if persist:
                    records.persist(replace(choice, parameters={name: changes},
                                            registered=(name,) if loader else ()))
        except OSError as error:
            raise LabError(f"cannot record the choice in {error.filename or 'a file'}: "
                           f"{error.strerror}; the default is still {current}") from None
        undo.pop_all()
    print(f"New connections use {Setting(name, choice.values())}{', as BPF,' * bool(loader)} "
          f"{'from now on' if persist else 'until the next boot'}; "
          f"'vegasctl revert' restores {choice.before}.")
    print("That includes those that running servers accept, unless a program or a route chooses "
          "for them. Open connections keep their algorithm.")
    if namespaces.is_the_machines():
        print("Other network namespaces keep their default, but new ones, such as a new "
              "container's, start with this.")
    system.warn_of(name)
    if loader and not as_bpf:
        print("That form was loaded already. For the module, choose another default, run "
              f"'bpftool struct_ops unregister name {name}', and try again.")
    if persist:
        for path in overrides.at_boot(name):
            print(f"Warning: {path} chooses another, and may win at boot; remove its line.")
        if overrides.on_reload(name):
            print(f"Warning: {overrides.SYSCTL_CONF} chooses another. The boot keeps this choice, "
                  "but 'sysctl -p' or 'sysctl --system' would undo it; remove its line.")
    elif kept and (kept.algorithm, kept.values()) != (name, choice.values()):
        print(f"The next boot chooses {Setting(kept.algorithm, kept.values())}, from {PERSISTENT}.")


def _restore_parameters(last: Choice) -> None:
    for algorithm, changes in last.parameters.items():
        ours, now = _standing(last, algorithm), loading.read_parameters(algorithm)
        for name in sorted(changes.keys() & now.keys() - ours.keys()):
            print(f"Left {algorithm}'s {name} at {now[name]}: something else set it.")
        try:
            loading.write_parameters(algorithm, {name: ours[name].before for name in ours})
        except LabError as error:
            print(f"Left {algorithm}'s parameters as they are: {error}.")


def _unregister(names: set[str]) -> None:
    """But not what is still the default here, or is another namespace's choice."""
    chosen = {system.default()}
    for path in RUN.glob("net-*.conf"):
        with suppress(LabError):
            chosen |= {choice.algorithm} if (choice := records.read(path)) else set()
    for name in sorted(filter(bpf.is_loaded, names)):
        if name in chosen:
            print(f"Left {name} loaded as BPF: it is still a default.")
        else:
            bpf.unregister(name)
            print(f"Unloaded {name}'s BPF form; connections that use it go on.")


def _name_heirs(names: set[str]) -> None:
    """A namespace starts with the machine's default. Nothing tells that from a choice that its
    owner made, so it is named and not changed.
    """
    heirs = [(path, name) for number, path in namespaces.others().items()
             if not records.of_namespace(number).exists()
             and (name := namespaces.default_in(path)) in names]
    if heirs:
        print("A network namespace keeps the default that it began with. To change these too, "
              "restart them, or run:")
    for path, name in heirs[:MOST_LISTED]:
        print(f"  nsenter --net={shlex.quote(str(path))} sysctl -w "
              f"{system.SETTING}={system.default()}    # has {name}")
    if heirs[MOST_LISTED:]:
        print(f"  and likewise for {len(heirs) - MOST_LISTED} more, which 'lsns -t net' lists")


def _stop_trial(modules: bool, as_bpf: bool) -> bool:
    """Every trial needs the BPF objects, and only one of a module needs the modules."""
    trials.settle()
    if not (trial := trials.running()):
        return False
    name = trial.plan.algorithm
    needs_modules = name in algorithms.OURS and not bpf.is_loaded(name)
    if ((as_bpf or not modules or needs_modules)
            and (namespaces.is_the_machines() or trial.namespace == namespaces.number())):
        trials.end()
        print(f"Stopped the trial of {name}.")
        return True
    return False


def revert(modules: bool = False, as_bpf: bool = False) -> None:
    """With either flag, only if that form of one of the family was chosen."""
    def concerns(choice: Choice) -> bool:
        return not (modules or as_bpf) or (
            choice.algorithm in algorithms.OURS and (as_bpf if choice.loader else modules))

    with _record() as record:
        stopped = _stop_trial(modules, as_bpf)
        paths = [record, PERSISTENT] if namespaces.is_the_machines() else [record]
        choices = {path: choice for path in paths if (choice := records.read(path))}
        current = system.default()
        if not any(map(concerns, choices.values())):
            print(f"Nothing{' else' * stopped} to revert; the default is {current}.")
            return
        last = next(iter(choices.values()))
        if current == last.algorithm:
            try:
                _set_default(last.before)
            except LabError as error:
                raise LabError(f"cannot restore {last.before}: {error}\nTo give that up, remove "
                               f"{' and '.join(map(str, choices))}.") from None
            print(f"New connections use {last.before} again.")
        else:
            print(f"Left the default at {current}: vegasctl chose {last.algorithm}, and "
                  "something else has changed it since.")
        _restore_parameters(last)
        if PERSISTENT in choices:
            for path in records.remove_companions(choices[PERSISTENT]):
                print(f"Left {path}: something else has edited it.")
            print(f"The next boot no longer chooses {choices[PERSISTENT].algorithm}.")
        for path in choices:
            path.unlink()
        _unregister({name for each in choices.values() for name in each.registered})
        if namespaces.is_the_machines():
            _name_heirs({last.algorithm, *last.parameters} - {system.default()})

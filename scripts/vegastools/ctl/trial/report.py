# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl trial report: the two groups side by side, and one sentence."""
from __future__ import annotations

import json
import math
import time
from typing import Iterator

from ... import LabError
from ...common import columns, units
from ...common.fields import Json
from ...common.settings import Setting
from .. import FORMAT
from . import figures, intervals, presence
from .counts import BUCKETS, CAUSES, CONTROL, GROUPS, TRIAL, Counts, total
from .figures import BETTER, FIGURES, NO_DIFFERENCE, TOO_LITTLE, WORSE, Comparison
from .state import Margin, Plan, State

Comparisons = dict[str, Comparison]


def percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def _change(fraction: float | None) -> str:
    if fraction is None:
        return "-"
    if fraction == math.inf:
        return "no bound"
    return f"{100 * fraction:+.{1 if abs(fraction) < 0.1 else 0}f}%"


def _moment(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))


def describe(plan: Plan) -> str:
    where = plan.unit or plan.cgroup or "the network namespace"
    if plan.ports:
        where += f" on port {' or '.join(map(str, plan.ports))}"
    if plan.to:
        where += f" in {' or '.join(plan.to)}"
    whom = (f"in turns of {units.show_duration(plan.switchback)} for all" if plan.switchback
            else f"for {percent(plan.share or 0)}")
    return f"{Setting(plan.algorithm, plan.parameters)} {whom} of the clients of {where}"


def limit(key: str, margin: Margin) -> str:
    figure = FIGURES[key]
    amount = figure.show(margin.amount) if margin.is_absolute else percent(margin.amount)
    return f"the {figure.noun} {'are' if figure.is_count else 'is'} worse by more than {amount}"


def limits(plan: Plan) -> Iterator[str]:
    if plan.duration:
        yield f"It ends {units.show_duration(plan.duration)} after its start."
    if plan.stop_if and plan.share in (0, 1):
        yield "With only one group, the guard has nothing to compare."
    elif plan.stop_if:
        yield f"It stops if {', or if '.join(limit(*each) for each in plan.stop_if.items())}."


def _compare(trial: State) -> Comparisons:
    return {key: figures.compare(trial, key) for key in FIGURES}


def verdict(compared: Comparisons) -> str:
    """One figure that is worse outweighs any that are better."""
    found = {each.verdict for each in compared.values()}
    return next(word for word in (WORSE, BETTER, NO_DIFFERENCE, TOO_LITTLE) if word in found)


def _differences(compared: Comparisons, wanted: str) -> str:
    """The size classes are named only where they tell more than the whole."""
    keys = [key for key, each in compared.items() if each.verdict == wanted]
    words = []
    for each in (compared[key] for key in keys if not ("rate" in keys and key.startswith("rate_"))):
        more = (wanted == BETTER) == each.figure.is_rate
        word = (("lower", "higher") if each.figure.is_rate else
                ("fewer", "more") if each.figure.is_count else ("less", "more"))[more]
        amount = "" if each.change is None else _change(each.change)[1:] + " "
        words.append(f"{amount}{word} {each.figure.noun}")
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def _lack(trial: State) -> str:
    plan = trial.plan
    if plan.share in (0, 1):
        return f"with a share of {percent(plan.share)} there is no other group to compare with"
    if plan.switchback:
        return f"it takes {intervals.FEWEST_PAIRS} pairs of periods with traffic"
    return (f"each group needs {intervals.FEWEST_CLIENTS} clients that were sent data; wait, raise "
            "the share, or for few addresses use --switchback")


def conclusion(trial: State) -> str:
    compared, ours, theirs = _compare(trial), trial.plan.algorithm, trial.plan.control
    better, worse = _differences(compared, BETTER), _differences(compared, WORSE)
    return {WORSE: f"{ours} is worse than {theirs}: {worse}" + f", though {better}" * bool(better),
            BETTER: f"{ours} is better than {theirs}: {better}",
            NO_DIFFERENCE: f"No difference found between {ours} and {theirs}",
            TOO_LITTLE: f"Too little data: {_lack(trial)}"}[verdict(compared)] + "."


def _clients(trial: State, group: str) -> int | None:
    """From how many of the group's buckets are still empty, as long as any is."""
    size = {TRIAL: trial.plan.trial_buckets, CONTROL: BUCKETS - trial.plan.trial_buckets}[group]
    used = len(trial.buckets[group])
    if trial.plan.switchback or used == size > 0:
        return None
    return used and round(-size * math.log(1 - used / size))


def _amounts(counts: Counts) -> Json:
    return {"connections": counts.connections - counts.overridden, "bytes": counts.bytes,
            "packets": counts.sent, "resent": counts.resent, "timeouts": counts.timeouts}


def _figure(each: Comparison) -> Json:
    """JSON has no infinity, so an open end is null."""
    return {CONTROL: each.control, TRIAL: each.trial, "change": each.change,
            "interval": each.ratio and [end - 1 if end < math.inf else None for end in each.ratio],
            "verdict": each.verdict}


def _warnings(trial: State) -> Iterator[str]:
    if trial.trouble and not trial.ending:
        yield f"It reaches no new connection just now: {trial.trouble}."
    everything = total(trial.totals.values())
    if 2 * everything.measured < everything.connections:
        yield ("Most connections have given no figures. They have sent nothing yet, or another "
               "sockops program turns the callbacks off.")


def as_json(trial: State) -> Json:
    plan, compared, groups = trial.plan, _compare(trial), trial.groups()
    names = {CONTROL: plan.control, TRIAL: plan.algorithm}
    aside = [label._asdict() | _amounts(counts) for label, counts in sorted(trial.totals.items())
             if label.cause != "compared"]
    return {
        "format": FORMAT, "running": not trial.ending, "ending": trial.ending or None,
        "breach": trial.breach or None, "started": trial.started, "since": trial.since,
        "updated": trial.updated,
        "plan": vars(plan) | {"stop_if": {key: margin._asdict()
                                          for key, margin in plan.stop_if.items()}},
        "groups": {group: {"algorithm": names[group], "clients": _clients(trial, group),
                           "periods": trial.pairs_seen if plan.switchback else None,
                           **_amounts(total(groups[group]))} for group in GROUPS},
        "figures": {key: _figure(each) for key, each in compared.items()},
        "overridden": {cause: sum(row["connections"] for row in aside if row["cause"] == cause)
                       for cause in ("route", "application")},
        "not_compared": aside, "earlier": [stage._asdict() for stage in trial.stages],
        "warnings": list(_warnings(trial)), "verdict": verdict(compared),
        "conclusion": conclusion(trial)}


def _table(trial: State, summary: Json) -> str:
    def row(title: str, key: str) -> list[str]:
        values = (summary["groups"][group][key] for group in GROUPS)
        return [title, *("many" if value is None else units.show_size(value) if key == "bytes"
                         else f"{value:,}" for value in values), "", "", ""]

    rows = [["", "Control", "Trial", "Change", "Interval", ""],
            ["Algorithm", trial.plan.control, trial.plan.algorithm, "", "", ""],
            row("Periods", "periods") if trial.plan.switchback else
            row("Clients, about", "clients"),
            row("Connections", "connections"), row("Sent", "bytes")]
    for each in _compare(trial).values():
        rows.append([each.figure.title, *("-" if value is None else each.figure.show(value)
                                          for value in (each.control, each.trial)),
                     _change(each.change),
                     " to ".join(_change(end - 1) for end in each.ratio or ()) or "-",
                     each.verdict if each.verdict in (BETTER, WORSE) else ""])
    return (f"{columns.as_text(rows)}\nThe intervals hold together with {percent(1 - figures.RISK)}"
            f" confidence, by {'periods' if trial.plan.switchback else 'clients'}.")


def _not_compared(summary: Json) -> str:
    line = "Overridden: {route:,} by a route, and {application:,} by the application.".format(
        **summary["overridden"])
    rows = [[CAUSES[row["cause"]], row["group"], row["algorithm"], f"{row['connections']:,}",
             units.show_size(row["bytes"])] for row in summary["not_compared"]]
    heads = ["Not compared, since the start", "Group", "In use", "Connections", "Sent"]
    return line + f"\n{columns.as_text([heads, *rows])}" * bool(rows)


def as_text(trial: State) -> str:
    summary = as_json(trial)
    status = ([f"It ended because {trial.ending}."] if trial.ending else
              ["It is running.", *limits(trial.plan)])
    earlier = [f"Until {_moment(stage.until)}, "
               f"{'in turns' if stage.share is None else 'at ' + percent(stage.share)}: "
               + stage.conclusion for stage in trial.stages]
    parts = ([f"Trial of {describe(trial.plan)}",
              f"Counted from {_moment(trial.since)} to {_moment(trial.updated)}.", *status],
             [_table(trial, summary)], [_not_compared(summary)], earlier, summary["warnings"],
             [summary["conclusion"]])
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def show(in_json: bool) -> None:
    if not (trial := presence.latest()):
        raise LabError("there has been no trial; 'vegasctl trial start' begins one")
    print(json.dumps(as_json(trial)) if in_json else as_text(trial))

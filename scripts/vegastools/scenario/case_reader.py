# SPDX-License-Identifier: GPL-2.0-only
"""From one case's table, its variables filled in, to a Case. docs/scenarios.md is the reference."""
import math
from dataclasses import replace
from typing import Any, Callable

from ..common import algorithms, units
from ..common.fields import Json, Table, boolean, one_of, text, whole, within
from . import conditions, workload_reader
from .case import Case, Flow, Hosts, Link, Route, Traffic
from .limits import (DELAY, MAX_FLOWS, MAX_GROUPS, MAX_LINKS, MAX_SAMPLES, MAX_TRANSFERS, RATE,
                     TIME, TRANSFER, size)
from .link_reader import read_changes, read_links
from .stretches import Recordings, Source
from .workloads import Incast, Web

CASE_KEYS = ("topology", "duration", "conditions", "estimator", "trace", "hosts", "link", "flow",
             "traffic", "change", "parameters", "until_full", "measure_cpu", "probe",
             "sample_every", "form")
ROUTE_KEYS = ("from", "to", "start", "stop")
ANY_FLOW_KEYS = ("name", "algorithm", "rtt", "background", "workload", *ROUTE_KEYS)
PLAIN_FLOW_KEYS = ("count", "size", "pause", "random", "transfers", "reconnect", "record", "rate",
                   "warm_up", "read_rate", "verify", "read_after")
FLOW_KEYS = {*ANY_FLOW_KEYS, *PLAIN_FLOW_KEYS}.union(*workload_reader.KEYS.values())

HOSTS: dict[str, Callable[[object], Any]] = {
    "packet": size("256B", "9014B"), "initial_window": whole(1, 1000),
    "initial_ssthresh": whole(0, 10**6),
    **dict.fromkeys(("send_buffer", "receive_buffer", "initial_receive_buffer"),
                    size("8kB", "500MB")),
    "window_opens": TIME, "qdisc": one_of(("none", "fq", "fq_codel")),
    "mtu_probing": whole(0, 2), "max_pacing_rate": RATE,
    "protocol": one_of(("tcp", "mptcp", "tls")),
    **dict.fromkeys(("quickack", "small_writes", "offload", "sack", "ecn", "ipv6", "timestamps",
                     "restart_after_idle", "fast_open", "accepts", "window_scaling",
                     "save_metrics"), boolean)}


def _route(table: Table, links: list[Link], duration: float) -> Route:
    routers = max(len(links), 1) + 1
    route = Route(table.get("from", whole(1, routers), 1) - 1,
                  table.get("to", whole(1, routers), routers) - 1,
                  table.get("start", TIME, 0), min(table.get("stop", TIME, duration), duration))
    if route.source == route.sink:
        raise table.error("to", "is the same router as from; set both")
    if route.start >= route.stop:
        raise table.error("start", "is not before stop and the end; lower it or raise duration")
    return route


def _with_workload(flow: Flow, table: Table, name: str, hosts: Hosts, links: list[Link],
                   source: Source) -> Flow:
    workload = workload_reader.read(table, name, hosts, flow.route.rate(links), source)
    transfers = flow.transfers if "transfers" in table else None
    if isinstance(workload, Incast):
        flow = flow if "count" in table else replace(flow, count=workload_reader.INCAST_SENDERS)
    elif not transfers:
        expected = flow.count * workload.per_second() * (flow.route.stop - flow.route.start)
        if expected > MAX_TRANSFERS:
            raise table.error("workload", f"would make about {expected:.0f} transfers, and the "
                                          f"limit is {MAX_TRANSFERS}; shorten it, or send fewer")
    return replace(flow, workload=workload, transfers=transfers, size=None, pause=None, rate=0,
                   reconnect=table.get("reconnect", boolean, isinstance(workload, Web)))


def _flow(table: Table, number: int, hosts: Hosts, links: list[Link], duration: float,
          source: Source) -> Flow:
    workload = table.get("workload", workload_reader.NAME, None)
    workload_reader.check_keys(table, workload, ANY_FLOW_KEYS, PLAIN_FLOW_KEYS)
    route = _route(table, links, duration)
    least = route.rtt(links)
    extra = table.get("rtt", DELAY, least) - least
    if extra < -1e-9 or (extra and not links):
        raise table.error("rtt", f"needs links, and at least their {units.show_seconds(least)}")
    for key, needs in (("pause", "size"), ("random", "pause"), ("transfers", "pause"),
                       ("reconnect", "pause"), ("warm_up", "rate")):
        if key in table and needs not in table and not workload:
            raise table.error(key, f"needs {needs}; add it")
    once = 1 if "size" in table and "pause" not in table else None
    flow = Flow(table.get("name", text, f"flow{number}"),
                table.need("algorithm", algorithms.read), route,
                table.get("count", whole(1, MAX_FLOWS), 1), round(extra, 9),
                table.get("size", TRANSFER, None), table.get("pause", TIME, None),
                table.get("random", boolean, False),
                table.get("transfers", whole(1, MAX_TRANSFERS), once),
                table.get("reconnect", boolean, False),
                table.get("record", size("1B", "1MB"), None), table.get("rate", RATE, 0),
                table.get("warm_up", TIME, 0), table.get("background", boolean, False),
                table.get("read_rate", RATE, 0), table.get("read_after", TIME, 0),
                table.get("verify", boolean, False))
    if workload:
        return _with_workload(flow, table, workload, hosts, links, source)
    if flow.warm_up and flow.reconnect:
        raise table.error("warm_up", "warms one connection up; leave out reconnect")
    if route.start + flow.warm_up >= route.stop:
        raise table.error("warm_up", "lasts to the flow's end; shorten it, or leave it out")
    return flow


def _flows(top: Table, hosts: Hosts, links: list[Link], duration: float,
           source: Source) -> list[Flow]:
    flows = [_flow(table, number, hosts, links, duration, source)
             for number, table in enumerate(top.tables("flow", FLOW_KEYS), 1)]
    if not flows:
        raise top.error("flow", "missing; add a [[flow]] with an algorithm")
    if len(flows) > MAX_GROUPS or sum(flow.count for flow in flows) > MAX_FLOWS:
        raise top.error("flow", f"the limit is {MAX_FLOWS} flows in {MAX_GROUPS} tables")
    if len({flow.name for flow in flows}) < len(flows):
        raise top.error("flow", "two have the same name; rename one")
    return flows


def _traffic(top: Table, links: list[Link], duration: float) -> list[Traffic]:
    tables = top.tables("traffic", ("rate", "on", "off", *ROUTE_KEYS))
    if len(tables) > (MAX_GROUPS if links else 0):
        raise top.error("traffic", f"the limit is {MAX_GROUPS}, and they need a link")
    spell = within(units.seconds, "1ms", "3600s")
    for table in tables:
        if ("on" in table) != ("off" in table):
            raise table.error("on", "give both on and off, or neither")
    return [Traffic(_route(table, links, duration), table.need("rate", RATE),
                    table.get("on", spell, duration), table.get("off", TIME, 0))
            for table in tables]


def _parameters(top: Table, flows: list[Flow]) -> dict[str, dict[str, str]]:
    """Those of the algorithms in use; a sweep may name others. Ours are there even with none."""
    named: dict[str, dict[str, str]] = {}
    for flow in flows:
        if named.setdefault(flow.algorithm, flow.setting.parameters) != flow.setting.parameters:
            raise top.error("flow", f"two give {flow.algorithm} different parameters, but its "
                                    "module has one set; run them as two cases")
    tables = top.table("parameters", algorithms.OURS)
    estimator = top.given({"estimator": algorithms.ESTIMATOR})
    result = {name: values for name, values in named.items() if values}
    for name in algorithms.OURS:
        table = tables.table(name, algorithms.readers(name))
        values = estimator | table.given(algorithms.readers(name)) | named.get(name, {})
        alpha, beta = int(values.get("alpha", 0)), int(values.get("beta", 0))
        if bool(alpha) != bool(beta) or alpha > beta:
            raise table.error("alpha", "give alpha and beta together, with alpha at most beta")
        if name in named:
            result[name] = {key: str(value) for key, value in values.items()}
    return result


def parse_case(data: Json, source: Source | None = None) -> Case:
    top = Table(data, (*CASE_KEYS, "format"))
    duration = top.need("duration", within(units.seconds, "100ms", "3600s"))
    basis = conditions.meant_by(top.get("conditions", one_of(conditions.NAMES), "linux"),
                                top.get("format", whole(1, conditions.FORMAT), 1))
    given = top.table("hosts", HOSTS).given(HOSTS)
    hosts = replace(conditions.HOSTS[basis], **given)
    if given.get("initial_receive_buffer", 0) > (hosts.receive_buffer or math.inf):
        raise top.error("hosts.initial_receive_buffer", "exceeds receive_buffer; raise that")
    if hosts.window_opens and hosts.protocol == "mptcp":
        raise top.error("hosts.window_opens", "MPTCP cannot reopen a window; leave one out")
    if hosts.ipv6 and hosts.packet < 1294:
        raise top.error("hosts.packet", 'IPv6 needs at least "1294B"')
    source = source or Recordings()
    links = read_links(top, hosts, duration, source)
    counts = {"dumbbell": (1, 1), "chain": (1, MAX_LINKS), "veth": (0, 0), "loopback": (0, 0)}
    if not links and "topology" not in top:
        raise top.error("link", 'missing; add a [[link]], or set topology to "veth" or "loopback"')
    topology = top.get("topology", one_of(counts), "chain" if len(links) > 1 else "dumbbell")
    least, most = counts[topology]
    if not least <= len(links) <= most:
        wanted = f"{least} to {most}" if least < most else most
        raise top.error("link", f"a {topology} takes {wanted} [[link]], not {len(links)}")
    flows = _flows(top, hosts, links, duration, source)
    if hosts.accepts and any(flow.reconnect and not flow.workload for flow in flows):
        raise top.error("hosts.accepts", "a sender that accepts cannot reconnect; leave one out")
    if duration > MAX_SAMPLES * top.get("sample_every", TIME, duration) > 0:
        raise top.error("sample_every", f"makes over {MAX_SAMPLES} samples; raise it")
    return Case(topology, duration, hosts, links, flows, _traffic(top, links, duration),
                read_changes(top, links, hosts, duration), _parameters(top, flows),
                top.get("trace", boolean, True), top.get("until_full", boolean, False),
                top.get("measure_cpu", boolean, False),
                top.get("probe", within(units.seconds, "1ms", "10s"), None),
                top.get("sample_every", within(units.seconds, "1ms", "10s"), None),
                top.get("form", one_of(("module", "bpf")), "module"), basis)

# SPDX-License-Identifier: GPL-2.0-only
"""A web workload's requests, made by curl and answered by nginx. It runs inside the guest."""
import itertools
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from vegastools.common import command
from vegastools.run.processes import Processes, sleep_until
from vegastools.run.topology import Network, Ports
from vegastools.scenario.case_reader import parse_case

NGINX = """
daemon off; master_process off; user root root; pid {folder}/pid;
events {{ }}
http {{
    access_log off; sendfile on;
    client_body_temp_path {folder}; proxy_temp_path {folder}; fastcgi_temp_path {folder};
    uwsgi_temp_path {folder}; scgi_temp_path {folder};
    server {{ listen {address}; root {folder}; }}
}}
"""
# Seconds. A guest takes tens of milliseconds to start curl, so each is started before the first
# request, and waits to read its URL.
STARTING = 0.1


def fetch_all(table, seed):
    """Each request's size, as curl received it, and curl's own time for it."""
    case = parse_case(table)
    flow, = case.flows
    arrivals = list(itertools.islice(flow.workload.arrivals(f"web {flow.name} {seed}"),
                                     flow.transfers))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        pair, = stack.enter_context(Network(case, seed, [])).flows
        address = f"{pair.sender.address}:{Ports(case).of(0)}"
        for _, size in arrivals:
            (folder / str(size)).write_bytes(bytes(size))
        (folder / "conf").write_text(NGINX.format(folder=folder, address=address))
        for name, line in (("passwd", "root:x:0:0::/:\n"), ("group", "root:x:0:\n")):
            Path("/etc", name).write_text(line)
        server = stack.enter_context(Processes("nginx", case.hosts))
        server.spawn(pair.sender, "nginx", "-e", "stderr", "-c", folder / "conf")
        with pair.receiver.ns.entered():
            clients = [subprocess.Popen(
                [command.which("curl"), "--silent", "--fail", "--output", "/dev/null", "--config",
                 "-", "--write-out", "%{size_download} %{time_total}"],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE) for _ in arrivals]
        origin = time.monotonic() + STARTING * len(clients)
        for client, (due, size) in zip(clients, arrivals):
            sleep_until(origin + due)
            client.stdin.write(f"url = http://{address}/{size}\n".encode())
            client.stdin.close()
        found = [list(map(float, client.stdout.read().split())) for client in clients]
        server.check()
        assert not any([client.wait() for client in clients])
        return found

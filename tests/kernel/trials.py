# SPDX-License-Identifier: GPL-2.0-only
"""What the checks of vegasctl trial share. It runs inside the guest."""
import json
import pathlib
import shutil
import socket
import subprocess
from contextlib import ExitStack, closing, contextmanager, suppress

from vegastools.common import command
from vegastools.ctl.trial import presence, state
from vegastools.run.netns import Namespace

from .harness import algorithm_of, wait_until
from .operators import tidily, vegasctl

CGROUPS = pathlib.Path("/sys/fs/cgroup")
PROGRAM = "/project/scripts/vegasctl"
IP_FREEBIND = 15


def trial(words, status=0):
    return vegasctl("trial", *words.split(), status=status)


def report():
    return json.loads(trial("report --json"))


def attached():
    """The names of the programs on all cgroups."""
    return [program["name"] for cgroup in json.loads(command.run(
        "bpftool", "--json", "cgroup", "tree", CGROUPS)) for program in cgroup["programs"]]


def supervisors():
    found = []
    for path in pathlib.Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            found += [int(path.parent.name)] * path.read_bytes().endswith(b"\0supervise\0")
    return found


def await_end(patience=60):
    wait_until(lambda: not presence.is_running() and not supervisors(), "the trial to end",
               patience, step=0.05)


def cgroup(name):
    (CGROUPS / name).mkdir(exist_ok=True)
    return CGROUPS / name


@contextmanager
def inside(path):
    """Sockets and processes that are made in here belong to that cgroup."""
    (path / "cgroup.procs").write_text("0")
    try:
        yield
    finally:
        (CGROUPS / "cgroup.procs").write_text("0")


@contextmanager
def host():
    """In a namespace of its own, in which all of 10/8 and fd00::/16 is local. It checks that the
    trial, if one is still running, stops and leaves nothing.
    """
    if not (CGROUPS / "cgroup.procs").exists():
        command.run("mount", "-t", "cgroup2", "none", CGROUPS)
    with tidily(), closing(Namespace()) as ns, ns.entered():
        command.run("ip", "link", "set", "lo", "up")
        yield ns
        trial("stop")
        await_end()
        assert not attached() and not state.LIVE.parent.exists()
        shutil.rmtree(state.SAVED.parent, ignore_errors=True)


def client(address):
    sock = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET)
    sock.setsockopt(socket.IPPROTO_IP, IP_FREEBIND, 1)
    sock.bind((address, 0))
    return sock


class Service(ExitStack):
    """A listener for both families, which clients in its own namespace reach from any address."""

    def __init__(self, group=None):
        super().__init__()
        for prefix in ("10.0.0.0/8", "fd00::/16"):
            command.run("ip", "route", "replace", "local", prefix, "dev", "lo")
        with inside(cgroup(group) if group else CGROUPS):
            self.listener = self.enter_context(socket.create_server(
                ("", 0), family=socket.AF_INET6, dualstack_ipv6=True))
        self.port = self.listener.getsockname()[1]

    @contextmanager
    def connection(self, address="10.0.0.1"):
        """Yields the server's end, and the client's."""
        with client(address) as theirs:
            theirs.connect(("::1" if ":" in address else "127.0.0.1", self.port))
            with self.listener.accept()[0] as ours:
                yield ours, theirs

    def gives(self, address="10.0.0.1"):
        with self.connection(address) as (ours, theirs):
            exchange(ours, theirs)
            return algorithm_of(ours)


def exchange(ours, theirs, size=1000):
    """Afterwards all of it has been acknowledged."""
    for start in range(0, size, 20_000):
        ours.sendall(bytes(part := min(size - start, 20_000)))
        assert len(theirs.recv(part, socket.MSG_WAITALL)) == part
    theirs.sendall(b".")
    ours.recv(1)


@contextmanager
def nginx(name, port, sizes):
    """In a cgroup of that name. It serves a file of each size, named for that."""
    folder = pathlib.Path("/tmp", name)
    folder.mkdir()
    for size in sizes:
        (folder / str(size)).write_bytes(bytes(size))
    pathlib.Path("/etc/group").write_text("root:x:0:\n")
    temporary = "".join(f"{kind}_temp_path {folder}; "
                        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "conf").write_text(
        f"daemon off; user root; pid {folder}/pid; events {{}} http {{ {temporary} sendfile on; "
        f"access_log {folder}/log; server {{ listen {port}; root {folder}; }} }}")
    with inside(cgroup(name)):
        server = subprocess.Popen([command.which("nginx"), "-e", "stderr", "-c", folder / "conf"])
    try:
        wait_until(lambda: (folder / "pid").exists(), "nginx", 10)
        yield server
    finally:
        server.terminate()
        server.wait()
        shutil.rmtree(folder)

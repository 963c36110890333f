# SPDX-License-Identifier: GPL-2.0-only
"""The Python's imports and the C's includes follow the architecture in CONTRIBUTING.md."""
import ast
import importlib.util
import re

import pytest

from vegastools import ROOT
from vegastools.common import module_source

PACKAGE = ROOT / "scripts/vegastools"
STAGES = ["common", "scenario", "run", "machine", "results", "search", "report", "lab"]
ALLOWED = {stage: STAGES[:number + 1] for number, stage in enumerate(STAGES)} | {
    "ctl": ["common", "ctl"]}
FOLDERS = sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))


def imported_by(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name("." * node.level + (node.module or ""),
                                                     package)
                yield from (f"{module}.{alias.name}".split(".") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_imports_only_what_lies_below_it(folder):
    used = {name[1] for name in imported_by(folder) if name[0] == "vegastools"} & set(FOLDERS)
    assert used and used <= set(ALLOWED[folder])


def test_the_architecture_shows_the_folders_in_their_order():
    drawn = re.findall(r"^ (\w+)/ {2,}\w", (ROOT / "CONTRIBUTING.md").read_text(), re.M)
    assert drawn == STAGES[::-1]


# Each part of the C: its files, and the parts that they may include
PARTS = {
    "types": (r"core/vegas_(sample|law|params|robust)\.h", ["types"]),
    "sampling": (r"core/vegas_(sampler|socket|module|compat|sysfs|trace)\.h|bpf/(shim|socket)\.h",
                 ["types", "sampling"]),
    "estimators": (r"core/vegas_(rtt|estimator)\.h", ["types", "estimators"]),
    "stage": (r"core/vegas_stage\.h", []),
    "modern": (r"modern/\w+\.h", ["types", "estimators", "stage", "modern"]),
    "meter": (r"core/vegas_meter\.h", ["estimators", "sampling"]),
    "hooks": (r"vegas_common\.h", ["meter"]),
    "aqt": (r"aqt/\w+\.h", ["aqt"]),
    "router": (r"sch_aqt\.c", ["aqt", "sampling"]),
    "rovegas": (r"tcp_rovegas\.c", ["hooks", "aqt"]),
    "modern_vegas": (r"tcp_modern_vegas\.c|bpf/modern_stages\.h", ["modern", "sampling"]),
    "papers": (r"tcp_\w+\.c", ["hooks"]),
    "bpf": (r"bpf/(struct_ops\.c|trial\.[ch]|linux/\w+\.h)", ["bpf"])}
MAY_READ_THE_SOCKET = ("sampling", "stage", "aqt", "router", "bpf")
NO_SOCKET = ("types", "estimators", "modern")
C_FILES = [str(path.relative_to(ROOT)) for path in module_source.files()
           if path.suffix in (".c", ".h")]
# Of the kernel's TCP, hooks may use a cast, their own state, Reno's law, and these types' names.
HARMLESS = re.compile(r"tcp_sk|inet_csk_ca|tcp_reno_\w+|tcp_(congestion_ops|ca_event|cc_info)"
                      r"|tcp_unregister_congestion_control")
# The layer's functions for one form, which read the socket directly
GLUE = r"vegas_(?:ca_state|saw_timestamp|jiffy_us|head_resent_us)"


def part_of(name):
    found = [part for part, (files, _) in PARTS.items() if re.fullmatch(files, name)]
    assert found, f"give {name} a place in the architecture"
    return found[0]


def code_of(name):
    return re.sub(r'/\*.*?\*/|//[^\n]*|"[^"\n]*"', "", (ROOT / name).read_text(), flags=re.S)


def socket_reads(code):
    pointers = ["rs", *re.findall(r"struct (?:sock|ack_sample|rate_sample) \*(\w+)", code)]
    return [*(name for name in re.findall(rf"\b(?:(?:tcp|inet|icsk)_\w+|{GLUE})", code)
              if not HARMLESS.fullmatch(name)),
            *re.findall(rf"(?:\b(?:{'|'.join(pointers)})|(?:tcp_sk|sock_net)\(\w+\))\s*->", code)]


@pytest.mark.parametrize("name", C_FILES)
def test_a_c_file_includes_only_what_lies_below_it(name):
    text, (_, allowed) = (ROOT / name).read_text(), PARTS[part_of(name)]
    for header in re.findall(r'#\s*include "(.*)"', text):
        path = ((ROOT / name).parent / header).resolve()
        assert str(path.relative_to(ROOT)) in C_FILES, header
        assert part_of(str(path.relative_to(ROOT))) in allowed, header
    if part_of(name) in NO_SOCKET:
        assert set(re.findall(r"#\s*include <(.*)>", text)) <= {
            f"linux/{header}.h" for header in ("kernel", "math64", "minmax", "types")}


@pytest.mark.parametrize("name", [name for name in C_FILES
                                  if part_of(name) not in MAY_READ_THE_SOCKET])
def test_only_the_sampling_layer_reads_the_socket_or_differs_between_kernels(name):
    code = code_of(name)
    assert socket_reads(code) == []
    # All but a header's own guard
    assert re.findall(r"#\s*if(?!ndef \w+_H\n).*", code) == []
    if part_of(name) in NO_SOCKET:
        assert not re.search(r"\b(sk|sock)\b", code)


@pytest.mark.parametrize("code", [
    "tcp_sk(sk)->snd_cwnd", "struct tcp_sock *tp = tcp_sk(sk);", "tcp_is_cwnd_limited(sk)",
    "f(struct sock *s) { s->sk_pacing_rate", "f(const struct ack_sample *a) { a->rtt_us",
    "rs->losses", "inet_csk(sk)", "sock_net(sk)->ipv4", "vegas_ca_state(sk)"])
def test_each_way_of_reading_the_socket_is_noticed(code):
    assert socket_reads(code)

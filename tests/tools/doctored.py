# SPDX-License-Identifier: GPL-2.0-only
"""Stock headers, altered to stand in for kernels with other backports and options."""
import re
import shutil

from vegastools.common import module_source
from vegastools.machine import stock_kernels

# As in 5.10, where comparing two types draws a warning.
STRICT_MINMAX = "".join(f"""
#undef {name}
#define {name}(a, b) __builtin_choose_expr(sizeof((typeof(a) *)1 == (typeof(b) *)1), \\
        {name}_t(typeof(a), a, b), 0)
""" for name in ("min", "max"))


def without_cwnd_helpers(header):
    guarded, _, rest = header.replace("tcp_snd_cwnd", "no_such_helper").rpartition("#endif")
    return f"{guarded}{STRICT_MINMAX}#endif{rest}"


def with_newer_cong_control(header):
    return header.replace("(*cong_control)(struct sock *sk,",
                          "(*cong_control)(struct sock *sk, u32 ack, int flag,")


def without_option(kernel, folder, option):
    """A copy of the headers, without CONFIG_option and those that are named after it."""
    shutil.copytree(kernel.headers, folder, symlinks=True)
    for link in filter(lambda path: path.is_symlink(), folder.iterdir()):
        link.unlink()
        link.symlink_to((kernel.headers / link.name).resolve())
    makefile = folder / "Makefile"
    makefile.write_text(makefile.read_text().replace(f"={kernel.headers}\n", f"={folder}\n"))
    for name in (".config", "include/config/auto.conf", "include/generated/autoconf.h"):
        path = folder / name
        path.write_text(re.sub(rf"(?m)^.*CONFIG_{option}.*\n", "", path.read_text()))
    return folder


def features(folder):
    return set(re.findall(r"#define VEGAS_HAVE_(\w+)",
                          (folder / "generated/vegas_features.h").read_text()))


def compile_with(folder, edits, modules):
    """For 6.1 with <net/tcp.h> edited, and C89 as before 5.18. Returns the features found."""
    kernel = stock_kernels.stock("6.1")
    header = next(kernel.headers.parent.glob("*-common/include/net/tcp.h")).read_text()
    for edit in edits:
        assert edit(header) != header
        header = edit(header)
    (folder / "overlay/net").mkdir(parents=True)
    (folder / "overlay/net/tcp.h").write_text(header)
    module_source.copy_to(folder)
    output = kernel.run_make("-C", kernel.headers, f"M={folder}", "KCFLAGS=-std=gnu89",
                             f"NOSTDINC_FLAGS=-nostdinc -I{folder}/overlay",
                             *(f"{module}.o" for module in modules))
    assert "warning" not in output, output
    return features(folder)

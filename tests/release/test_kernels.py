# SPDX-License-Identifier: GPL-2.0-only
"""Compiling for kernels that no test boots. 'make test-kernels' runs these."""
import pytest

from kernel import debug_kernel
from under_test import OWN
from vegastools import ROOT, LabError
from vegastools.common import command, module_source
from vegastools.machine import archive, cache, stock_kernels

# Debian's name for each flavour, with its architecture, compiler and readelf's name for that.
FLAVOURS = {"cloud-amd64": ("amd64", "", "X86-64"), "rt-amd64": ("amd64", "", "X86-64"),
            "arm64": ("arm64", "aarch64-linux-gnu-", "AArch64"),
            "armmp": ("armhf", "arm-linux-gnueabihf-", "ARM")}
HOSTS_SERIES = [series for host in [archive.Archive()] for series in stock_kernels.SERIES
                if stock_kernels.newest(series, host)]
CLANG_CONFIG = """64BIT MODULES MODULE_UNLOAD NET INET IPV6 NETFILTER NET_SCHED
                  LTO_CLANG_THIN""".split()


def make(tree, headers, *options):
    """As a user would. Returns the modules."""
    command.run("make", "dkms-source", f"DKMS_SOURCE={tree}", cwd=ROOT)
    output = command.run("make", "-j2", f"KDIR={headers}", *options, cwd=tree, merged=True)
    modules = sorted(tree.glob("*.ko"))
    assert [module.stem for module in modules] == module_source.module_names()
    assert "warning:" not in output, output
    return modules


def headers_for(series, flavour):
    """From the host's own suites, whose cross compilers are installed, and its kbuild."""
    def fill(folder):
        with archive.other(architecture=FLAVOURS[flavour][0]) as source:
            headers = stock_kernels.unpack_headers(
                stock_kernels.newest(series, source, [flavour]), folder, source)
            tools = [name for name in source.depends(headers.name) if "kbuild" in name]
        archive.Archive().unpack(tools, folder)

    folder = cache.cached(f"headers-{series}-{flavour}", f"Fetching {flavour}'s headers", fill)
    return next(folder.glob(f"usr/src/linux-headers-*-{flavour}"))


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("series", HOSTS_SERIES)
def test_debians_flavours(series, flavour, tmp_path):
    _, cross, machine = FLAVOURS[flavour]
    for module in make(tmp_path, headers_for(series, flavour), f"CROSS_COMPILE={cross}"):
        assert machine in command.run("readelf", "--file-header", module)
        release = command.run("modinfo", "--field=vermagic", module).split()[0]
        assert release.startswith(f"{series}.") and release.endswith(flavour)


def test_a_plain_64_bit_division_would_fail_the_armhf_build(tmp_path):
    (tmp_path / "tcp_divides.c").write_text(
        '#include "core/vegas_compat.h"\nu64 a, b;\nint init_module(void) { return a / b; }\n'
        'MODULE_LICENSE("GPL");\n')
    with pytest.raises(LabError, match="__aeabi_uldivmod.* undefined"):
        make(tmp_path, headers_for(OWN, "armmp"), "vegas-sources=tcp_divides.c",
             f"CROSS_COMPILE={FLAVOURS['armmp'][1]}")


def test_a_kernel_built_with_clang(tmp_path):
    """Only configured and prepared, so it has no list of symbols to link against."""
    def fill(folder):
        debug_kernel.source(folder)
        (folder / "wanted").write_text("".join(f"CONFIG_{name}=y\n" for name in CLANG_CONFIG))
        for target in ("allnoconfig", "modules_prepare"):
            command.run("make", "-j2", "LLVM=1", "KCONFIG_ALLCONFIG=wanted", target, cwd=folder)

    headers = cache.cached("clang-6.1", "Preparing a kernel with clang", fill)
    assert "CONFIG_LTO_CLANG=y" in (headers / ".config").read_text()
    for module in make(tmp_path, headers, "KBUILD_MODPOST_WARN=1"):
        comment = command.run("readelf", "--string-dump=.comment", module)
        assert "clang" in comment and "GCC" not in comment


@pytest.mark.parametrize("series", stock_kernels.SERIES)
def test_each_kernels_own_compiler_has_no_warning(series, tmp_path):
    assert "warning" not in stock_kernels.stock(series).build(tmp_path, "W=1").lower()

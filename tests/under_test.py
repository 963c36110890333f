# SPDX-License-Identifier: GPL-2.0-only
"""The kernels that the tests use. 'make test' needs only the machine's own."""
import pytest

from vegastools.machine import kernel_choice, stock_kernels

OWN = kernel_choice.default()
# On the other side of Linux 6.10's change to cong_control
SECOND = "6.12" if OWN == "6.1" else "6.1"
NEWEST = stock_kernels.SERIES[-1]


def own_kernel():
    return kernel_choice.find(OWN)


def each_kernel(*others):
    """Gives a test the argument kernel: the machine's own, and among the slow tests these."""
    return pytest.mark.parametrize("kernel", [
        pytest.param(choice, marks=[pytest.mark.slow] * (choice != OWN))
        for choice in dict.fromkeys((OWN, *(others or (SECOND, NEWEST))))], indirect=True)

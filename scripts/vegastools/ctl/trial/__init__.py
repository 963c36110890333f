# SPDX-License-Identifier: GPL-2.0-only
"""vegasctl trial: an algorithm for a share of real connections, measured beside the rest.

bpf/trial.c chooses and counts. One process, the supervisor, holds the only references to it, so
the kernel detaches it however that process ends. The supervisor publishes the trial's state, from
which anyone can draw a report or metrics.
"""

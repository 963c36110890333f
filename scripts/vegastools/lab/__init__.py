# SPDX-License-Identifier: GPL-2.0-only
"""vegaslab's commands, which take a scenario through every stage."""

# SPDX-License-Identifier: GPL-2.0-only
"""Tables, plots and pages of results. It runs on the host."""

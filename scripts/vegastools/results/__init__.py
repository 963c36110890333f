# SPDX-License-Identifier: GPL-2.0-only
"""Storing finished cases, and the metrics and verdicts on them. It runs on the host."""

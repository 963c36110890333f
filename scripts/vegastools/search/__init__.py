# SPDX-License-Identifier: GPL-2.0-only
"""Looking for an algorithm's weaknesses: a space of situations, a survey of it, and a hunt."""

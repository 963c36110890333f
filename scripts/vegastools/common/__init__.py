# SPDX-License-Identifier: GPL-2.0-only
"""What the lab and vegasctl share. It runs on any machine, and imports no stage."""

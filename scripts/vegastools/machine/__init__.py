# SPDX-License-Identifier: GPL-2.0-only
"""Where cases run: kernels, guests and workers. It runs on the host."""

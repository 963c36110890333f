# SPDX-License-Identifier: GPL-2.0-only
"""Reading scenario files and recordings into cases. A guest reads its case with this too."""

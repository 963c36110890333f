# SPDX-License-Identifier: GPL-2.0-only
"""What happens in the namespaces. It runs in the guest, or on the host under --native."""

/* SPDX-License-Identifier: GPL-2.0-only */
/* What scripts/build/probe-headers would find in the shim, and what Kbuild adds. */
#define VEGAS_HAVE_TCP_SND_CWND 1
#define VEGAS_HAVE_CONG_CONTROL_ACK 1
/* VEGAS_HAVE_TX_START_HOOK is not set */
#define VEGAS_VERSION "test"

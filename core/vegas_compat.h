/* SPDX-License-Identifier: GPL-2.0-only */
/* What differs between kernels, from Linux 5.10 on. Every module includes this.
 *
 * scripts/build/probe-headers defines VEGAS_HAVE_NAME for each feature that it finds:
 *
 *   TCP_SND_CWND      tcp_snd_cwnd() and tcp_snd_cwnd_set(): 5.19, and backports
 *   CONG_CONTROL_ACK  cong_control takes (sk, ack, flag, rs), not (sk, rs): 6.10
 *   TX_START_HOOK     CA_EVENT_TX_START goes to cwnd_event_tx_start, and no longer
 *                     to cwnd_event: 7.1
 */
#ifndef VEGAS_COMPAT_H
#define VEGAS_COMPAT_H

#include <linux/module.h>
#include <net/tcp.h>

#include <generated/vegas_features.h>

MODULE_VERSION(VEGAS_VERSION);

#ifndef VEGAS_HAVE_TCP_SND_CWND
static inline u32 tcp_snd_cwnd(const struct tcp_sock *tp)
{
	return tp->snd_cwnd;
}

static inline void tcp_snd_cwnd_set(struct tcp_sock *tp, u32 packets)
{
	tp->snd_cwnd = packets;
}
#endif

#ifdef VEGAS_HAVE_CONG_CONTROL_ACK
#define VEGAS_CONTROL_ARGS struct sock *sk, u32 ack, int flag, const struct rate_sample *rs
#else
#define VEGAS_CONTROL_ARGS struct sock *sk, const struct rate_sample *rs
#endif

/* For the ops table of a module that needs CA_EVENT_TX_START. A kernel reports
 * that event to only one of the two functions.
 */
#ifdef VEGAS_HAVE_TX_START_HOOK
#define VEGAS_EVENT_OPS(event, tx_start) .cwnd_event = event, .cwnd_event_tx_start = tx_start
#else
#define VEGAS_EVENT_OPS(event, tx_start) .cwnd_event = event
#endif

#endif /* VEGAS_COMPAT_H */

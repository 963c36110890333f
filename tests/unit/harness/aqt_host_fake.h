/* SPDX-License-Identifier: GPL-2.0-only */
/* Stands in for aqt_host.h, which needs netfilter and is tested in a guest.
 * The Makefile includes this ahead of tcp_rovegas.c.
 */
#ifndef AQT_HOST_H
#define AQT_HOST_H

#include "aqt_option.h"
#include "flow.h"

struct aqt_flow {
	struct aqt_times last;
};

static struct {
	/* A test may set these. */
	struct aqt_times times;		/* in every ACK */
	bool no_memory;
	int start_error;

	struct aqt_flow flow;
	unsigned int impossible, timeouts, open;
	bool started;
} aqt;

#define aqt_count(net, counter) (aqt.impossible++)

static struct aqt_flow *aqt_flow_open(struct sock *sk)
{
	aqt.open += !aqt.no_memory;
	return aqt.no_memory ? NULL : &aqt.flow;
}

static void aqt_flow_close(struct sock *sk, struct aqt_flow *flow)
{
	aqt.open--;
	*flow = (struct aqt_flow){};
}

static void aqt_flow_timed_out(struct sock *sk, struct aqt_flow *flow)
{
	aqt.timeouts++;
}

static void aqt_flow_acked(const struct sock *sk, struct aqt_flow *flow)
{
}

static struct aqt_times aqt_flow_times(const struct sock *sk, struct aqt_flow *flow)
{
	u64 noise = tcp_sk(sk)->snd_una * 0x9e3779b97f4a7c15ULL;

	flow->last = aqt.times;
	if (((const struct flow *)sk)->peer_lies)
		flow->last = (struct aqt_times){ (noise >> 40) >> (noise >> 8) % 25,
						 (noise >> 16 & AQT_MAX_US) >> (noise >> 3) % 25 };
	return flow->last;
}

static int aqt_host_start(const struct tcp_congestion_ops *owner)
{
	aqt.started = !aqt.start_error;
	return aqt.start_error;
}

static void aqt_host_stop(void)
{
	shim_warnings += !aqt.started;
	memset(&aqt, 0, sizeof(aqt));
}

#endif /* AQT_HOST_H */

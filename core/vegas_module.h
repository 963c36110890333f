/* SPDX-License-Identifier: GPL-2.0-only */
/* The sampling layer's glue for the module form: what a kernel module does in a
 * way that BPF cannot. bpf/shim.h has the same functions for the BPF form.
 */
#ifndef VEGAS_MODULE_H
#define VEGAS_MODULE_H

#include <linux/inet_diag.h>
#include <linux/math64.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <net/tcp.h>

#include "vegas_compat.h"
#include "vegas_sysfs.h"

#define CREATE_TRACE_POINTS
#include "vegas_trace.h"

/* The socket */

static inline u8 vegas_ca_state(const struct sock *sk)
{
	return inet_csk(sk)->icsk_ca_state;
}

static inline bool vegas_saw_timestamp(const struct tcp_sock *tp)
{
	return tp->rx_opt.saw_tstamp;
}

static inline u32 vegas_jiffy_us(const struct sock *sk)
{
	return jiffies_to_usecs(1);
}

/* When the oldest packet in flight was resent, or 0 if it was not. */
static inline u64 vegas_head_resent_us(const struct sock *sk)
{
	const struct sk_buff *head = tcp_rtx_queue_head(sk);

	if (!head || !(TCP_SKB_CB(head)->sacked & TCPCB_SACKED_RETRANS))
		return 0;
	return tcp_skb_timestamp_us(head);
}

static inline void vegas_start_pacing(struct sock *sk)
{
	cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE, SK_PACING_NEEDED);
}

/* The stack times a packet from tcp_wstamp_ns, which pacing has moved into the
 * future. Once pacing stops the packet leaves sooner than that, and its RTT would
 * read too short. So bring tcp_wstamp_ns back to the present.
 */
static inline void vegas_stop_pacing(struct sock *sk)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (cmpxchg(&sk->sk_pacing_status, SK_PACING_NEEDED, SK_PACING_NONE) == SK_PACING_NEEDED)
		tp->tcp_wstamp_ns = min(tp->tcp_wstamp_ns, tp->tcp_clock_cache);
}

/* Reporting */

#define vegas_trace __PASTE(trace_, VEGAS_TRACE_EVENT)

static inline bool vegas_tracing(void)
{
	return __PASTE(__PASTE(trace_, VEGAS_TRACE_EVENT), _enabled)();
}

/* As in Linux's vegas, tcpv_rtt is BaseRTT. tcpv_minrtt is the last round's D.
 * The socket is not locked.
 */
static size_t vegas_info(u32 ext, int *attr, union tcp_cc_info *info,
			 u32 samples, u32 base_rtt_us, u32 rtt_us)
{
	if (!(ext & BIT(INET_DIAG_VEGASINFO - 1)))
		return 0;
	info->vegas = (struct tcpvegas_info){
		.tcpv_enabled = 1,
		.tcpv_rttcnt = samples,
		.tcpv_rtt = base_rtt_us,
		.tcpv_minrtt = rtt_us,
	};
	*attr = INET_DIAG_VEGASINFO;
	return sizeof(info->vegas);
}

/* Storage, for state that does not fit the socket's private area */

struct vegas_storage {
	void *state;
	const struct sock *owner;	/* a cloned socket must not use its parent's state */
	/* For get_info, which holds no lock and so may not follow the pointer */
	u32 samples, base_rtt_us, rtt_us;
};

/* Defines NAME_create() for init, NAME_get(), and NAME_destroy() for release. The first
 * two return NULL if the socket has no @type. Some kernels call init or release
 * twice in a row, and init may run in a softirq.
 */
#define VEGAS_DEFINE_STORAGE(name, type)					\
static __always_inline type *name##_get(const struct sock *sk)			\
{										\
	const struct vegas_storage *storage = inet_csk_ca(sk);			\
										\
	return storage->owner == sk ? storage->state : NULL;			\
}										\
										\
static void name##_destroy(struct sock *sk)					\
{										\
	kfree(name##_get(sk));							\
	((struct vegas_storage *)inet_csk_ca(sk))->owner = NULL;		\
}										\
										\
static type *name##_create(struct sock *sk)					\
{										\
	struct vegas_storage *storage = inet_csk_ca(sk);			\
										\
	name##_destroy(sk);							\
	storage->owner = sk;							\
	storage->state = kzalloc(sizeof(type), GFP_ATOMIC | __GFP_NOWARN);	\
	return storage->state;							\
}

static inline void vegas_storage_publish(struct sock *sk, u32 samples, u32 base_rtt_us, u32 rtt_us)
{
	struct vegas_storage *storage = inet_csk_ca(sk);

	WRITE_ONCE(storage->samples, samples);
	WRITE_ONCE(storage->base_rtt_us, base_rtt_us);
	WRITE_ONCE(storage->rtt_us, rtt_us);
}

static inline size_t vegas_storage_info(struct sock *sk, u32 ext, int *attr,
					union tcp_cc_info *info)
{
	const struct vegas_storage *storage = inet_csk_ca(sk);

	return vegas_info(ext, attr, info, READ_ONCE(storage->samples),
			  READ_ONCE(storage->base_rtt_us), READ_ONCE(storage->rtt_us));
}

/* Loading */

static int __init vegas_register(struct tcp_congestion_ops *ops)
{
	if (vegas_check_band(vegas_params.alpha.value, vegas_params.beta.value))
		return -EINVAL;
	vegas_registered = true;
	return tcp_register_congestion_control(ops);
}

#endif /* VEGAS_MODULE_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The sampling layer's glue for the BPF form, in place of core/vegas_module.h. */
#ifndef VEGAS_BPF_SHIM_H
#define VEGAS_BPF_SHIM_H

#include "socket.h"
#include "../core/vegas_law.h"

/* The socket */

/* Bit fields move between kernels. libbpf relocates them only if read with this macro. */
#define vegas_ca_state(sk)	((u8)BPF_CORE_READ_BITFIELD(inet_csk(sk), icsk_ca_state))
#define vegas_saw_timestamp(tp)	((bool)BPF_CORE_READ_BITFIELD(tp, rx_opt.saw_tstamp))

static inline bool tcp_is_cwnd_limited(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return BPF_CORE_READ_BITFIELD(tp, is_cwnd_limited) ||
	       (tcp_in_slow_start(tp) && 2 * tp->max_packets_out > tp->snd_cwnd);
}

/* libbpf learns HZ only from the kernel's config file, which a host may lack. But
 * the stack keeps the retransmit timeout both in microseconds and in jiffies, and
 * their ratio is a jiffy.
 */
static inline u32 vegas_jiffy_us(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return max(((tp->srtt_us >> 3) + tp->rttvar_us) / inet_csk(sk)->icsk_rto, 1U);
}

/* The verifier needs a bounded loop. A red-black tree of 2^24 packets is no deeper. */
#define VEGAS_TREE_DEPTH 48

/* When the oldest packet in flight was resent, or 0 if it was not. tcp_rtx_queue
 * is in a union, and the verifier allows a direct read only of its other member.
 * So BPF_CORE_READ() walks the tree.
 */
static inline u64 vegas_head_resent_us(const struct sock *sk)
{
	const struct rb_node *left = BPF_CORE_READ(sk, tcp_rtx_queue.rb_node), *node;
	const struct tcp_skb_cb *cb;
	const struct sk_buff *head;

	if (!left)
		return 0;
	for (int depth = 0; depth < VEGAS_TREE_DEPTH && left; depth++) {
		node = left;
		left = BPF_CORE_READ(node, rb_left);
	}
	head = (void *)node - bpf_core_field_offset(struct sk_buff, rbnode);
	cb = (void *)head + bpf_core_field_offset(struct sk_buff, cb);
	if (!(BPF_CORE_READ(cb, sacked) & TCPCB_SACKED_RETRANS))
		return 0;
	return BPF_CORE_READ(head, skb_mstamp_ns) / 1000;
}

static inline void vegas_start_pacing(struct sock *sk)
{
	if (sk->sk_pacing_status == SK_PACING_NONE)
		sk->sk_pacing_status = SK_PACING_NEEDED;
}

/* BPF may not write tcp_wstamp_ns, the time that pacing has set for the next
 * packet. If that packet left sooner, its RTT would read too short. So pacing
 * stops only at a call that finds that time already past.
 */
static inline void vegas_stop_pacing(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (sk->sk_pacing_status == SK_PACING_NEEDED && tp->tcp_wstamp_ns <= tp->tcp_clock_cache)
		sk->sk_pacing_status = SK_PACING_NONE;
}

/* Reporting: BPF has neither tracepoints of its own nor get_info. */

union tcp_cc_info;

#define vegas_tracing() false

static inline void vegas_trace(const struct sock *sk, enum vegas_phase phase,
			       const struct vegas_round *r, const struct vegas_report *law)
{
}

static inline size_t vegas_info(u32 ext, int *attr, union tcp_cc_info *info,
				u32 samples, u32 base_rtt_us, u32 rtt_us)
{
	return 0;
}

/* Storage: a map with an entry for each socket, charged to net.core.optmem_max */

#define VEGAS_MAP_SK_STORAGE	24
#define VEGAS_MAP_NO_PREALLOC	1
#define VEGAS_STORAGE_CREATE	1

#define VEGAS_DEFINE_STORAGE(name, state_type)						\
struct {										\
	__uint(type, VEGAS_MAP_SK_STORAGE);						\
	__uint(map_flags, VEGAS_MAP_NO_PREALLOC);					\
	__type(key, int);								\
	__type(value, state_type);							\
} name##_storage SEC(".maps");								\
											\
static __always_inline state_type *name##_get(struct sock *sk)				\
{											\
	return bpf_sk_storage_get(&name##_storage, sk, NULL, 0);			\
}											\
											\
static __always_inline void name##_destroy(struct sock *sk)				\
{											\
	bpf_sk_storage_delete(&name##_storage, sk);					\
}											\
											\
static __always_inline state_type *name##_create(struct sock *sk)			\
{											\
	name##_destroy(sk);								\
	return bpf_sk_storage_get(&name##_storage, sk, NULL, VEGAS_STORAGE_CREATE);	\
}

#define vegas_storage_publish(sk, samples, base_rtt_us, rtt_us)	((void)(rtt_us))
#define vegas_storage_info(sk, ext, attr, info)			0

/* Loading. The parameters are in the object's .data map, and vegasctl checks their ranges. */

#define VEGAS_CONTROL_ARGS	struct sock *sk, const struct rate_sample *rs

/* libbpf refuses an object that names a hook which the kernel lacks. So a law that
 * needs CA_EVENT_TX_START is built twice, with and without Linux 7.1's hook for it.
 */
#ifdef VEGAS_HAVE_TX_START_HOOK
#define VEGAS_EVENT_OPS(event, tx_start) .cwnd_event = event, .cwnd_event_tx_start = tx_start
#else
#define VEGAS_EVENT_OPS(event, tx_start) .cwnd_event = event
#endif

struct tcp_congestion_ops {
	void (*init)(struct sock *sk);
	void (*release)(struct sock *sk);
	void (*pkts_acked)(struct sock *sk, const struct ack_sample *sample);
	void (*cong_avoid)(struct sock *sk, u32 ack, u32 acked);
	void (*cong_control)(struct sock *sk, const struct rate_sample *rs);
	u32 (*ssthresh)(struct sock *sk);
	u32 (*undo_cwnd)(struct sock *sk);
	void (*set_state)(struct sock *sk, u8 new_state);
	void (*cwnd_event)(struct sock *sk, enum tcp_ca_event event);
#ifdef VEGAS_HAVE_TX_START_HOOK
	void (*cwnd_event_tx_start)(struct sock *sk);
#endif
	u32 (*sndbuf_expand)(struct sock *sk);
	size_t (*get_info)(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info);
	void *owner;
	u32 flags;
	char name[16];
};

#define __read_mostly
#define THIS_MODULE		NULL
#define module_param_cb(...)
#define MODULE_PARM_DESC(...)
#define MODULE_DESCRIPTION(text)
#define MODULE_LICENSE(text)	char vegas_license[] SEC("license") = text
#define module_driver(ops, ...)	static const struct tcp_congestion_ops *const vegas_ops = &(ops)

#endif /* VEGAS_BPF_SHIM_H */

// SPDX-License-Identifier: GPL-2.0-only
/* The kernel's half of 'vegasctl trial': a cgroup sockops program that gives an
 * algorithm to a share of new connections, and counts how both groups fare.
 *
 * A keyed hash of the peer's address puts each connection in one of BUCKETS
 * buckets, and the lowest buckets make up the trial group. Counts are kept by
 * bucket, so that vegasctl can tell how much clients differ among themselves
 * without any address being stored.
 *
 * The share is fixed for an epoch. vegasctl starts a new epoch to change it, and
 * in a switchback at each period. Epochs use two banks of buckets in turn, so the
 * last one can be read while the next one fills.
 *
 * A connection that would spoil the comparison is counted aside, by algorithm and
 * cause. scripts/vegastools/ctl/trial/program.py mirrors the maps' layouts.
 */
#include "trial.h"

#define BUCKETS		1000
#define BANKS		2
#define SLOTS		16384
#define MAX_ASIDE	128
#define MAX_PREFIXES	256
#define PORTS		65536

/* The bytes at which a connection enters the next size class */
#define MEDIUM_BYTES	100000
#define LARGE_BYTES	1000000
enum { SMALL, MEDIUM, LARGE, CLASSES };

/* Why a connection is not compared */
enum cause {
	COMPARED,
	BY_ROUTE,	/* its route names an algorithm */
	BY_APPLICATION,	/* its program chose one, or another sockops program did */
	OTHER_DEFAULT,	/* its namespace's default is not the control's algorithm */
	REFUSED,	/* the kernel would not switch it */
	OUTLIVED,	/* its epoch has ended */
	NO_MEMORY,	/* there was no room for its state, so only it is counted */
};

union name {
	char text[TCP_CA_NAME_MAX];
	u64 words[2];
};

struct plan {
	union name algorithm, control;
	u64 seed;
	u64 netns_cookie;		/* or 0, for every namespace */
	u32 epoch;
	u32 trial_buckets[BANKS];
	u16 by_port, by_prefix;
	u8 ports[PORTS / 8];		/* a bit for each */
};

struct peer {
	u32 prefix_bits;		/* as an LPM trie's key begins */
	u32 is_ipv6;
	u32 address[4];
};

/* Every count only grows. So an entry of bytes and busy covers the connections
 * that have reached its class, those that went on to a higher one included.
 */
struct counts {
	u64 connections;
	u64 overridden;			/* of those, how many then changed algorithm */
	u64 measured;			/* and how many we have been called for since */
	u64 sent, resent, delivered;	/* packets */
	u64 timeouts;
	u64 delay_us;			/* RTT above the least, summed over delivered */
	u64 bytes[CLASSES];
	u64 busy[CLASSES];		/* jiffies with data unsent or unacknowledged */
};

struct label {
	union name algorithm;
	u32 in_trial;
	u32 cause;
};

/* Where a connection is counted, and the stack's totals when it last was */
struct flow {
	struct label label;
	u64 bytes;
	u32 busy, sent, resent, delivered;
	u32 least_rtt_us;
	u32 epoch, ca_key;
	u16 bucket;
	bool was_set, measured, finished;
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, u32);
	__type(value, struct plan);
} plans SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_PREFIXES);
	__type(key, struct peer);
	__type(value, u8);
} prefixes SEC(".maps");

/* The entry after both banks takes what finds the next map full. */
#define OVERFLOW (BANKS * BUCKETS)

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, OVERFLOW + 1);
	__type(key, u32);
	__type(value, struct counts);
} buckets SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_ASIDE);
	__type(key, struct label);
	__type(value, struct counts);
} aside SEC(".maps");

/* Allocating and freeing a socket's storage costs as much as all the rest of this
 * program. So a connection takes the slot that its cookie points to, if that is
 * free, and only otherwise gets storage.
 */
struct slot {
	u64 cookie;			/* or 0, while it is free */
	struct flow flow;
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, SLOTS);
	__type(key, u32);
	__type(value, struct slot);
} slots SEC(".maps");

/* The kernel frees an entry with its socket, even if we never see it close. */
struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct flow);
} flows SEC(".maps");

/* Choosing */

/* An IPv4 client is the same peer whether it meets an IPv4 or a dual-stack socket. */
static __always_inline void read_peer(const struct bpf_sock_ops *ctx, struct peer *peer)
{
	u32 *address = peer->address;

	*peer = (struct peer){ .prefix_bits = 8 * (sizeof(*peer) - sizeof(peer->prefix_bits)) };
	if (ctx->family == AF_INET) {
		address[0] = READ_ONCE(ctx->remote_ip4);
		return;
	}
	address[0] = READ_ONCE(ctx->remote_ip6[0]);
	address[1] = ctx->remote_ip6[1];
	address[2] = ctx->remote_ip6[2];
	address[3] = ctx->remote_ip6[3];
	peer->is_ipv6 = address[0] || address[1] || address[2] != bpf_htonl(0xffff);
	if (!peer->is_ipv6) {
		address[0] = address[3];
		address[2] = 0;
		address[3] = 0;
	}
}

static __always_inline bool in_scope(struct bpf_sock_ops *ctx, const struct plan *plan,
				     const struct peer *peer)
{
	u16 local = ctx->local_port, remote = bpf_ntohl(READ_ONCE(ctx->remote_port));
	u16 port = ctx->op == BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB ? local : remote;

	if (plan->by_port && !(plan->ports[port / 8] & BIT(port % 8)))
		return false;
	if (plan->netns_cookie && plan->netns_cookie != bpf_get_netns_cookie(ctx))
		return false;
	return !plan->by_prefix || bpf_map_lookup_elem(&prefixes, peer);
}

/* 2^64 over the golden ratio. Multiplying by it spreads a bit over all higher ones. */
#define GOLDEN_RATIO_64 0x9e3779b97f4a7c15ULL

static __always_inline u64 stir(u64 x)
{
	x *= GOLDEN_RATIO_64;
	return x ^ x >> 32;
}

static __always_inline u32 bucket_of(const struct peer *peer, u64 seed)
{
	u64 hash = seed;

#pragma unroll
	for (int i = 0; i < 4; i++)
		hash = stir(hash ^ peer->address[i]);
	return stir(hash) % BUCKETS;
}

static __always_inline bool was_set(const struct tcp_sock *tp)
{
	return BPF_CORE_READ_BITFIELD(inet_csk(tp), icsk_ca_setsockopt);
}

/* The kernel protects only a locked congctl from us, so look at the route itself. */
static __always_inline bool route_chooses(const struct tcp_sock *tp)
{
	const struct dst_entry *dst = ((const struct sock *)tp)->sk_dst_cache;
	u32 key = 0;

	if (dst)
		bpf_probe_read_kernel(&key, sizeof(key),
				      (u32 *)(dst->_metrics & ~DST_METRICS_FLAGS) + RTAX_CC_ALGO - 1);
	return key;
}

static __always_inline void note_algorithm(struct flow *flow, const struct tcp_sock *tp)
{
	const struct tcp_congestion_ops *ops = inet_csk(tp)->icsk_ca_ops;

	flow->ca_key = ops->key;
	flow->was_set = was_set(tp);
#pragma unroll
	for (int i = 0; i < TCP_CA_NAME_MAX; i++)
		flow->label.algorithm.text[i] = ops->name[i];
}

/* The stack initialises the algorithm just after this callback. So the one that we
 * replace has never run, and has left nothing behind, such as BBR's pacing.
 */
static __always_inline enum cause choose(struct bpf_sock_ops *ctx, struct plan *plan,
					 struct flow *flow, const struct tcp_sock *tp)
{
	const u64 *name = flow->label.algorithm.words;
	bool has_control;

	note_algorithm(flow, tp);
	if (route_chooses(tp))
		return BY_ROUTE;
	if (flow->was_set)
		return BY_APPLICATION;
	has_control = name[0] == plan->control.words[0] && name[1] == plan->control.words[1];
	if (flow->label.in_trial) {
		if (bpf_setsockopt(ctx, SOL_TCP, TCP_CONGESTION, plan->algorithm.text,
				   TCP_CA_NAME_MAX))
			return REFUSED;
		note_algorithm(flow, tp);
		/* DCTCP hands a connection without ECN over to Reno. */
		if (name[0] != plan->algorithm.words[0] || name[1] != plan->algorithm.words[1])
			return REFUSED;
	}
	return has_control ? COMPARED : OTHER_DEFAULT;
}

/* Counting */

#define add(count, amount) ((void)__sync_fetch_and_add(&(count), amount))

static __always_inline struct counts *counts_of(const struct flow *flow)
{
	u32 index = flow->epoch % BANKS * BUCKETS + flow->bucket;

	if (flow->label.cause != COMPARED) {
		struct counts *counts = bpf_map_lookup_elem(&aside, &flow->label);

		if (!counts) {
			struct counts none = {};

			bpf_map_update_elem(&aside, &flow->label, &none, BPF_NOEXIST);
			counts = bpf_map_lookup_elem(&aside, &flow->label);
		}
		if (counts)
			return counts;
		index = OVERFLOW;
	}
	return bpf_map_lookup_elem(&buckets, &index);
}

static __always_inline void count_connection(const struct flow *flow)
{
	struct counts *counts = counts_of(flow);

	if (counts)
		add(counts->connections, 1);
}

/* As tcpi_busy_time */
static __always_inline u32 busy_jiffies(const struct tcp_sock *tp)
{
	u32 busy = tp->chrono_stat[0] + tp->chrono_stat[1] + tp->chrono_stat[2];

	if (BPF_CORE_READ_BITFIELD(tp, chrono_type))
		busy += (u32)bpf_jiffies64() - tp->chrono_start;
	return busy;
}

/* A connection that enters a class brings along all that it has sent so far. */
static __always_inline void count_class(struct counts *counts, int class, u64 least,
					const struct flow *flow, u64 bytes, u32 busy)
{
	bool was_in = flow->bytes >= least;

	if (bytes < least)
		return;
	add(counts->bytes[class], bytes - (was_in ? flow->bytes : 0));
	add(counts->busy[class], busy - (was_in ? flow->busy : 0));
}

static __always_inline void count_progress(struct counts *counts, struct flow *flow,
					   const struct tcp_sock *tp)
{
	/* bytes_acked alone would include the SYN and the FIN. */
	u64 bytes = max(min(tp->bytes_acked, tp->bytes_sent - tp->bytes_retrans), flow->bytes);
	u32 delivered = tp->delivered - flow->delivered;
	u32 busy = busy_jiffies(tp), rtt_us = tp->srtt_us >> 3;

	count_class(counts, SMALL, 0, flow, bytes, busy);
	count_class(counts, MEDIUM, MEDIUM_BYTES, flow, bytes, busy);
	count_class(counts, LARGE, LARGE_BYTES, flow, bytes, busy);
	add(counts->sent, tp->data_segs_out - flow->sent);
	add(counts->resent, tp->total_retrans - flow->resent);

	/* The stack forgets its own least RTT after five minutes. */
	flow->least_rtt_us = min(flow->least_rtt_us, tp->rtt_min.s[0].v);
	if (rtt_us >= flow->least_rtt_us) {
		add(counts->delivered, delivered);
		add(counts->delay_us, (u64)delivered * (rtt_us - flow->least_rtt_us));
	}
	flow->bytes = bytes;
	flow->busy = busy;
	flow->sent = tp->data_segs_out;
	flow->resent = tp->total_retrans;
	flow->delivered = tp->delivered;
}

/* The callbacks */

static __always_inline struct slot *slot_for(u64 cookie)
{
	u32 index = cookie % SLOTS;

	return bpf_map_lookup_elem(&slots, &index);
}

static __always_inline struct flow *new_flow(struct bpf_sock_ops *ctx, struct tcp_sock *tp)
{
	u64 cookie = bpf_get_socket_cookie(ctx);
	struct slot *slot = slot_for(cookie);

	if (slot && !__sync_val_compare_and_swap(&slot->cookie, 0, cookie))
		return &slot->flow;
	return bpf_sk_storage_get(&flows, tp, NULL, BPF_SK_STORAGE_GET_F_CREATE);
}

static __always_inline void established(struct bpf_sock_ops *ctx, struct plan *plan,
					struct tcp_sock *tp)
{
	u32 epoch = READ_ONCE(plan->epoch);
	struct flow flow = {};
	struct flow *stored;
	struct peer peer;

	read_peer(ctx, &peer);
	if (!in_scope(ctx, plan, &peer))
		return;
	flow.epoch = epoch;
	flow.bucket = bucket_of(&peer, plan->seed);
	flow.label.in_trial = flow.bucket < plan->trial_buckets[epoch % BANKS];
	flow.label.cause = choose(ctx, plan, &flow, tp);
	/* The handshake is no algorithm's doing. */
	flow.resent = tp->total_retrans;
	flow.delivered = tp->delivered;
	flow.least_rtt_us = U32_MAX;

	stored = new_flow(ctx, tp);
	if (stored) {
		*stored = flow;
		/* All programs share these flags. */
		bpf_sock_ops_cb_flags_set(ctx, ctx->bpf_sock_ops_cb_flags | BPF_SOCK_OPS_RTT_CB_FLAG |
					  BPF_SOCK_OPS_RTO_CB_FLAG | BPF_SOCK_OPS_STATE_CB_FLAG);
	} else {
		flow.label.cause = NO_MEMORY;
	}
	count_connection(&flow);
}

static __always_inline void account(const struct plan *plan, struct flow *flow,
				    const struct tcp_sock *tp, bool timed_out)
{
	struct counts *counts;

	if (flow->label.cause == COMPARED && flow->epoch != plan->epoch)
		flow->label.cause = OUTLIVED;
	counts = counts_of(flow);
	if (!counts)
		return;
	if (!flow->measured)
		add(counts->measured, 1);
	flow->measured = true;

	if (flow->ca_key != inet_csk(tp)->icsk_ca_ops->key || flow->was_set != was_set(tp)) {
		add(counts->overridden, 1);
		note_algorithm(flow, tp);
		flow->label.cause = BY_APPLICATION;
		counts = counts_of(flow);
		if (!counts)
			return;
		add(counts->connections, 1);
		add(counts->measured, 1);
	}
	if (timed_out)
		add(counts->timeouts, 1);
	count_progress(counts, flow, tp);
}

/* Called once a round trip, at each timeout, just before our FIN, and at the close. */
static __always_inline void progressed(struct bpf_sock_ops *ctx, const struct plan *plan,
				       struct tcp_sock *tp)
{
	u64 cookie = bpf_get_socket_cookie(ctx);
	struct slot *slot = slot_for(cookie);
	struct flow *flow;

	if (slot && READ_ONCE(slot->cookie) != cookie)
		slot = NULL;
	flow = slot ? &slot->flow : bpf_sk_storage_get(&flows, tp, NULL, 0);
	if (!flow || flow->finished)
		return;
	account(plan, flow, tp, ctx->op == BPF_SOCK_OPS_RTO_CB);

	/* A lone FIN is left out: the stack counts its wait as busy, and its loss as a timeout. */
	if (ctx->op != BPF_SOCK_OPS_STATE_CB ||
	    (ctx->args[1] != TCP_CLOSE && tp->snd_una != tp->write_seq))
		return;
	flow->finished = true;
	if (slot)
		__sync_val_compare_and_swap(&slot->cookie, cookie, 0);
}

static __always_inline bool ends_sending(u32 new_state)
{
	return new_state == TCP_FIN_WAIT1 || new_state == TCP_LAST_ACK || new_state == TCP_CLOSE;
}

/* Any other result would make the stack ignore the other programs' replies. */
#define CARRY_ON 1

SEC("sockops")
int vegas_trial(struct bpf_sock_ops *ctx)
{
	u32 op = ctx->op, first = 0;
	bool is_new = op == BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB ||
		      op == BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB;
	bool closes = op == BPF_SOCK_OPS_STATE_CB && ends_sending(ctx->args[1]);
	struct bpf_sock *sk;
	struct tcp_sock *tp;
	struct plan *plan;

	if (!is_new && !closes && op != BPF_SOCK_OPS_RTT_CB && op != BPF_SOCK_OPS_RTO_CB)
		return CARRY_ON;
	sk = ctx->sk;
	if (!sk)
		return CARRY_ON;
	tp = bpf_skc_to_tcp_sock(sk);
	plan = bpf_map_lookup_elem(&plans, &first);
	if (!tp || !plan)
		return CARRY_ON;
	if (is_new)
		established(ctx, plan, tp);
	else
		progressed(ctx, plan, tp);
	return CARRY_ON;
}

char vegas_license[] SEC("license") = "GPL";

/* SPDX-License-Identifier: GPL-2.0-only */
/* The AQT option at the two ends of a TCP connection.
 *
 * TCP has no hook for IP options, so netfilter hooks add and read them:
 *
 *   sender                                         receiver
 *   LOCAL_OUT: data gets AQT = 0  -------------->  LOCAL_IN: note AQT by end_seq
 *   LOCAL_IN: note both by ack_seq  <------------  LOCAL_OUT: the ACK echoes it
 *   pkts_acked: aqt_flow_times()
 *
 * The hooks do not hold the socket's lock. They find a connection's struct
 * aqt_flow in an RCU table, and leave the times there as atomic words.
 */
#ifndef AQT_HOST_H
#define AQT_HOST_H

#include <linux/hash.h>
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>
#include <linux/proc_fs.h>
#include <linux/rhashtable.h>
#include <linux/seq_file.h>
#include <net/netns/generic.h>
#include <net/tcp.h>

#include "aqt_skb.h"

/* Counters, which /proc/net/rovegas shows for each namespace */

enum aqt_counter {
	AQT_OPENED,
	AQT_MALFORMED,
	AQT_DUPLICATED,
	AQT_IMPOSSIBLE,
	AQT_GAVE_UP,
	AQT_NO_STATE,
	AQT_NOT_ADDED,
	AQT_COUNTERS
};

static const char * const aqt_counter_names[AQT_COUNTERS] = {
	[AQT_OPENED] = "opened",
	[AQT_MALFORMED] = "malformed",
	[AQT_DUPLICATED] = "duplicated",
	[AQT_IMPOSSIBLE] = "impossible",
	[AQT_GAVE_UP] = "gave_up",
	[AQT_NO_STATE] = "no_state",
	[AQT_NOT_ADDED] = "not_added",
};

struct aqt_net {
	atomic_long_t counters[AQT_COUNTERS];
};

static unsigned int aqt_net_id __read_mostly;

static void aqt_count(const struct net *net, enum aqt_counter counter)
{
	struct aqt_net *an = net_generic(net, aqt_net_id);

	atomic_long_inc(&an->counters[counter]);
}

static int __maybe_unused aqt_counters_show(struct seq_file *seq, void *unused)
{
	struct aqt_net *an = net_generic(seq_file_single_net(seq), aqt_net_id);
	int i;

	for (i = 0; i < AQT_COUNTERS; i++)
		seq_printf(seq, "%s %ld\n", aqt_counter_names[i],
			   atomic_long_read(&an->counters[i]));
	return 0;
}

/* A note holds one packet's times, from the netfilter hook until TCP handles that
 * packet. Packets may wait for the socket's lock, so the hook can run several ahead
 * of TCP, and notes are hashed by sequence number. A collision costs one sample.
 */

#define AQT_NOTE_BITS 5

struct aqt_notes {
	/* The low 16 bits of a sequence number, AQT and AQT-Echo; inverted, so
	 * that an empty slot reads as AQT_NO_ECHO in both.
	 */
	atomic64_t slots[1 << AQT_NOTE_BITS];
};

static void aqt_note(struct aqt_notes *notes, u32 seq, struct aqt_times times)
{
	atomic64_set(&notes->slots[hash_32(seq, AQT_NOTE_BITS)],
		     ~((u64)seq << 48 | (u64)min(times.time_us, AQT_MAX_US) << 24 | times.echo_us));
}

/* A note can be taken once. If there is none, both times are AQT_NO_ECHO. */
static struct aqt_times aqt_take_note(struct aqt_notes *notes, u32 seq)
{
	atomic64_t *slot = &notes->slots[hash_32(seq, AQT_NOTE_BITS)];
	u64 note = ~atomic64_read(slot);

	if (note >> 48 != (u16)seq)
		return (struct aqt_times){ AQT_NO_ECHO, AQT_NO_ECHO };
	atomic64_set(slot, 0);
	return (struct aqt_times){ (note >> 24) & AQT_NO_ECHO, note & AQT_NO_ECHO };
}

/* Flows */

/* Many paths drop packets with options, which to the sender is a timeout:
 *
 *   TRYING --new data is ACKed--> WORKS --timeout--> PAUSED --Loss ends--> TRYING
 *      '--timeout--> PAUSED, or with no retry left OFF, for good
 */
enum aqt_mode { AQT_TRYING, AQT_WORKS, AQT_PAUSED, AQT_OFF };

/* Timeouts in a row that are tolerated on a path that has carried the option
 * before, since congestion can cause them too.
 */
#define AQT_RETRIES 4

struct aqt_key {
	struct in6_addr local, remote;	/* IPv4 addresses are mapped */
	const struct net *net;
	__be16 local_port, remote_port;
};

/* Without the padding at its end */
#define AQT_KEY_LEN offsetofend(struct aqt_key, remote_port)

struct aqt_flow {
	struct rhash_head node;
	struct aqt_key key;
	struct aqt_notes data, acks;
	enum aqt_mode mode;		/* written under the socket's lock */

	/* The hooks do not touch these. */
	const struct sock *sk;
	u32 trying_from;		/* snd_nxt when options were last turned on */
	u32 retries;
	struct aqt_times last;		/* what aqt_flow_times() last gave */
	struct rcu_head rcu;
};

static const struct rhashtable_params aqt_flow_params = {
	.head_offset = offsetof(struct aqt_flow, node),
	.key_offset = offsetof(struct aqt_flow, key),
	.key_len = AQT_KEY_LEN,
	.automatic_shrinking = true,
};

static struct rhashtable aqt_flows;
static const struct tcp_congestion_ops *aqt_owner __read_mostly;

/* Have TCP leave room for the option in each packet, or stop doing so. The
 * application may have set options of its own meanwhile.
 */
static void aqt_reserve(struct sock *sk, const struct aqt_flow *flow, bool on)
{
	struct inet_connection_sock *icsk = inet_csk(sk);
	unsigned int own = 0, room = AQT_ROOM_V4;

	rcu_read_lock();
	if (ipv6_addr_v4mapped(&flow->key.remote)) {
		const struct ip_options_rcu *opt = rcu_dereference(inet_sk(sk)->inet_opt);

		own = opt ? opt->opt.optlen : 0;
#if IS_ENABLED(CONFIG_IPV6)
	} else {
		const struct ipv6_txoptions *opt = rcu_dereference(inet_sk(sk)->pinet6->opt);

		own = opt ? opt->opt_flen + opt->opt_nflen : 0;
		room = AQT_ROOM_V6;
#endif
	}
	rcu_read_unlock();
	icsk->icsk_ext_hdr_len = own ?: on * room;
	if (sk->sk_state != TCP_CLOSE)
		icsk->icsk_sync_mss(sk, icsk->icsk_pmtu_cookie);
}

static void aqt_socket_key(const struct sock *sk, struct aqt_key *key)
{
	key->net = sock_net(sk);
	key->local_port = inet_sk(sk)->inet_sport;
	key->remote_port = inet_sk(sk)->inet_dport;
	ipv6_addr_set_v4mapped(inet_sk(sk)->inet_saddr, &key->local);
	ipv6_addr_set_v4mapped(inet_sk(sk)->inet_daddr, &key->remote);
#if IS_ENABLED(CONFIG_IPV6)
	if (sk->sk_family == AF_INET6 && !ipv6_addr_v4mapped(&sk->sk_v6_daddr)) {
		key->local = sk->sk_v6_rcv_saddr;
		key->remote = sk->sk_v6_daddr;
	}
#endif
}

/* Returns NULL if the connection must do without the option. */
static struct aqt_flow *aqt_flow_open(struct sock *sk)
{
	struct aqt_flow *flow = kzalloc(sizeof(*flow), GFP_ATOMIC | __GFP_NOWARN), *old;

	if (!flow)
		goto none;
	aqt_socket_key(sk, &flow->key);
	flow->sk = sk;
	flow->trying_from = tcp_sk(sk)->snd_nxt;

	rcu_read_lock();
	old = rhashtable_lookup_get_insert_fast(&aqt_flows, &flow->node, aqt_flow_params);
	if (!IS_ERR_OR_NULL(old) && old->sk != sk)
		old = ERR_PTR(-EEXIST);		/* the same addresses, in another VRF */
	rcu_read_unlock();
	if (old) {
		kfree(flow);
		if (IS_ERR(old))
			goto none;
		return old;			/* Fast Open may call init twice */
	}
	aqt_count(sock_net(sk), AQT_OPENED);
	aqt_reserve(sk, flow, true);
	return flow;
none:
	aqt_count(sock_net(sk), AQT_NO_STATE);
	return NULL;
}

static void aqt_flow_close(struct sock *sk, struct aqt_flow *flow)
{
	rhashtable_remove_fast(&aqt_flows, &flow->node, aqt_flow_params);
	aqt_reserve(sk, flow, false);
	kfree_rcu(flow, rcu);
}

static void aqt_flow_timed_out(struct sock *sk, struct aqt_flow *flow)
{
	if (flow->mode >= AQT_PAUSED)
		return;
	if (flow->retries) {
		flow->retries--;
		WRITE_ONCE(flow->mode, AQT_PAUSED);
	} else {
		WRITE_ONCE(flow->mode, AQT_OFF);
		aqt_reserve(sk, flow, false);
		aqt_count(sock_net(sk), AQT_GAVE_UP);
	}
}

static void aqt_flow_acked(const struct sock *sk, struct aqt_flow *flow)
{
	if (flow->mode == AQT_PAUSED && inet_csk(sk)->icsk_ca_state != TCP_CA_Loss) {
		flow->trying_from = tcp_sk(sk)->snd_nxt;
		WRITE_ONCE(flow->mode, AQT_TRYING);
	} else if (flow->mode == AQT_TRYING && after(tcp_sk(sk)->snd_una, flow->trying_from)) {
		flow->retries = AQT_RETRIES;
		WRITE_ONCE(flow->mode, AQT_WORKS);
	}
}

/* The times in the ACK that TCP is working on, or zeroes if it has no echo. */
static struct aqt_times aqt_flow_times(const struct sock *sk, struct aqt_flow *flow)
{
	flow->last = aqt_take_note(&flow->acks, tcp_sk(sk)->snd_una);
	if (flow->last.echo_us == AQT_NO_ECHO)
		flow->last = (struct aqt_times){};
	return flow->last;
}

/* The hooks */

static struct aqt_flow *aqt_packet_flow(const struct sk_buff *skb, const struct tcphdr *th,
					const struct nf_hook_state *state)
{
	struct aqt_key key = { .net = state->net, .local_port = th->source,
			       .remote_port = th->dest };

	if (state->pf == NFPROTO_IPV6) {
		key.local = ipv6_hdr(skb)->saddr;
		key.remote = ipv6_hdr(skb)->daddr;
	} else {
		ipv6_addr_set_v4mapped(ip_hdr(skb)->saddr, &key.local);
		ipv6_addr_set_v4mapped(ip_hdr(skb)->daddr, &key.remote);
	}
	if (state->hook == NF_INET_LOCAL_IN) {
		swap(key.local, key.remote);
		swap(key.local_port, key.remote_port);
	}
	return rhashtable_lookup(&aqt_flows, &key, aqt_flow_params);
}

/* A pure ACK carries the option only to echo one, and only once. ACKs are never
 * resent, so the receiver cannot notice a path that drops options. The sender
 * does, by a timeout, and then resends without the option and gets a plain ACK.
 */
static unsigned int aqt_hook_out(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	bool v6 = state->pf == NFPROTO_IPV6;
	unsigned int fixed = v6 ? AQT_FIXED_V6 : AQT_FIXED_V4;
	const struct sock *sk = skb->sk;
	const struct tcphdr *th;
	struct aqt_flow *flow;
	u32 echo_us;

	if (!sk || !sk_fullsock(sk) || sk->sk_type != SOCK_STREAM ||
	    sk->sk_protocol != IPPROTO_TCP || READ_ONCE(inet_csk(sk)->icsk_ca_ops) != aqt_owner)
		return NF_ACCEPT;
	/* Leave alone a packet with other options, and a tunnel's outer one. */
	if ((v6 ? ipv6_hdr(skb)->nexthdr : ip_hdr(skb)->protocol) != IPPROTO_TCP ||
	    skb_transport_offset(skb) != fixed)
		return NF_ACCEPT;
	th = tcp_hdr(skb);
	flow = aqt_packet_flow(skb, th, state);
	if (!flow || th->syn || th->rst || READ_ONCE(flow->mode) >= AQT_PAUSED)
		return NF_ACCEPT;
	echo_us = aqt_take_note(&flow->data, ntohl(th->ack_seq)).time_us;
	if ((echo_us != AQT_NO_ECHO || skb->len > fixed + tcp_hdrlen(skb)) &&
	    aqt_skb_insert(skb, v6, echo_us))
		aqt_count(state->net, AQT_NOT_ADDED);
	return NF_ACCEPT;
}

/* TCP has not checked the segment yet. A note counts only if TCP later accepts
 * one with the same sequence number.
 */
static unsigned int aqt_hook_in(void *priv, struct sk_buff *skb, const struct nf_hook_state *state)
{
	bool v6 = state->pf == NFPROTO_IPV6;
	const struct tcphdr *th;
	struct aqt_times times;
	struct aqt_flow *flow;
	unsigned int len, end;
	struct tcphdr copy;
	const u8 *ip;
	int option;

	if (likely(v6 ? ipv6_hdr(skb)->nexthdr != NEXTHDR_HOP : ip_hdrlen(skb) == AQT_FIXED_V4))
		return NF_ACCEPT;
	option = aqt_skb_find(skb, &len);
	if (option < 0)
		aqt_count(state->net, option == -EEXIST ? AQT_DUPLICATED : AQT_MALFORMED);
	ip = skb_network_header(skb);
	if (option <= 0 || (v6 ? ip[AQT_FIXED_V6] : ip_hdr(skb)->protocol) != IPPROTO_TCP)
		return NF_ACCEPT;
	th = skb_header_pointer(skb, len, sizeof(copy), &copy);
	flow = th ? aqt_packet_flow(skb, th, state) : NULL;
	if (!flow)
		return NF_ACCEPT;

	times = aqt_read(ip + option);
	end = len + __tcp_hdrlen(th);
	if (skb->len > end)
		aqt_note(&flow->data, ntohl(th->seq) + skb->len - end, times);
	if (times.echo_us != AQT_NO_ECHO)
		aqt_note(&flow->acks, ntohl(th->ack_seq), times);
	return NF_ACCEPT;
}

/* These priorities put the hooks between the socket and NAT, so that a packet's
 * addresses are the socket's own.
 */
static const struct nf_hook_ops aqt_hooks[] = {
	{ .hook = aqt_hook_out, .pf = NFPROTO_IPV4, .hooknum = NF_INET_LOCAL_OUT,
	  .priority = NF_IP_PRI_RAW_BEFORE_DEFRAG - 1 },
	{ .hook = aqt_hook_in, .pf = NFPROTO_IPV4, .hooknum = NF_INET_LOCAL_IN,
	  .priority = NF_IP_PRI_NAT_SRC + 1 },
#if IS_ENABLED(CONFIG_IPV6)
	{ .hook = aqt_hook_out, .pf = NFPROTO_IPV6, .hooknum = NF_INET_LOCAL_OUT,
	  .priority = NF_IP6_PRI_RAW_BEFORE_DEFRAG - 1 },
	{ .hook = aqt_hook_in, .pf = NFPROTO_IPV6, .hooknum = NF_INET_LOCAL_IN,
	  .priority = NF_IP6_PRI_NAT_SRC + 1 },
#endif
};

static int __net_init aqt_net_init(struct net *net)
{
	int err;

	if (IS_ENABLED(CONFIG_PROC_FS) &&
	    !proc_create_net_single("rovegas", 0444, net->proc_net, aqt_counters_show, NULL))
		return -ENOMEM;
	err = nf_register_net_hooks(net, aqt_hooks, ARRAY_SIZE(aqt_hooks));
	if (err)
		remove_proc_entry("rovegas", net->proc_net);
	return err;
}

/* In pre_exit, so that an RCU grace period passes before the counters are freed. */
static void __net_exit aqt_net_pre_exit(struct net *net)
{
	nf_unregister_net_hooks(net, aqt_hooks, ARRAY_SIZE(aqt_hooks));
	remove_proc_entry("rovegas", net->proc_net);
}

static struct pernet_operations aqt_net_ops = {
	.init = aqt_net_init,
	.pre_exit = aqt_net_pre_exit,
	.id = &aqt_net_id,
	.size = sizeof(struct aqt_net),
};

/* Sockets that use @owner get the option. */
static int __init aqt_host_start(const struct tcp_congestion_ops *owner)
{
	int err = rhashtable_init(&aqt_flows, &aqt_flow_params);

	if (err)
		return err;
	aqt_owner = owner;
	err = register_pernet_subsys(&aqt_net_ops);
	if (err)
		rhashtable_destroy(&aqt_flows);
	return err;
}

/* Each flow's socket holds a reference to the module, so the table is empty by now. */
static void aqt_host_stop(void)
{
	unregister_pernet_subsys(&aqt_net_ops);
	WARN_ON_ONCE(atomic_read(&aqt_flows.nelems));
	rhashtable_destroy(&aqt_flows);
}

#endif /* AQT_HOST_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The fields of the stack that the algorithms use, and its inline functions.
 *
 * libbpf finds each field by name in the running kernel's BTF, so neither their
 * order nor what is left out matters. Only the sampling layer reads them,
 * and only shim.h the bit fields.
 */
#ifndef VEGAS_BPF_SOCKET_H
#define VEGAS_BPF_SOCKET_H

#include <linux/kernel.h>

#include <bpf/bpf_helpers.h>
#include <bpf/bpf_core_read.h>

#define ICSK_CA_PRIV_SIZE	104
#define TCP_INIT_CWND		10
#define TCP_INFINITE_SSTHRESH	0x7fffffff
#define TCP_ECN_QUEUE_CWR	2
#define TCPCB_SACKED_RETRANS	2
#define TCP_CONG_NON_RESTRICTED	1

enum { SK_PACING_NONE, SK_PACING_NEEDED };
enum { TCP_CA_Open, TCP_CA_Disorder, TCP_CA_CWR, TCP_CA_Recovery, TCP_CA_Loss };
enum tcp_ca_event { CA_EVENT_TX_START, CA_EVENT_CWND_RESTART };

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct rb_node { struct rb_node *rb_left; };
struct rb_root { struct rb_node *rb_node; };
struct tcp_skb_cb { u8 sacked; };
struct netns_ipv4 { u8 sysctl_tcp_slow_start_after_idle; };
struct net { struct netns_ipv4 ipv4; };
struct sock_common { struct { struct net *net; } skc_net; };
struct minmax_sample { u32 v; };
struct minmax { struct minmax_sample s[3]; };
struct tcp_rack { u64 mstamp; };

struct sk_buff {
	struct rb_node rbnode;
	u64 skb_mstamp_ns;
	char cb[48];
};

struct sock {
	struct sock_common __sk_common;
	struct rb_root tcp_rtx_queue;
	unsigned long sk_pacing_rate, sk_max_pacing_rate;
	u32 sk_pacing_status;
};

struct inet_connection_sock {
	u32 icsk_rto;
	u8 icsk_ca_state:5;
	u64 icsk_ca_priv[ICSK_CA_PRIV_SIZE / sizeof(u64)];
};

struct tcp_options_received {
	u32 rcv_tsval;
	u16 saw_tstamp:1;
};

struct tcp_sock {
	u32 snd_cwnd, snd_cwnd_clamp, snd_ssthresh, prior_cwnd, prior_ssthresh;
	u32 snd_una, snd_nxt, snd_wnd, write_seq, mss_cache, tlp_high_seq, undo_marker;
	u32 packets_out, max_packets_out, sacked_out, lost_out, retrans_out;
	u32 delivered, delivered_ce, lost, app_limited, reord_seen;
	u32 srtt_us, mdev_us, rttvar_us, lsndtime;
	u64 tcp_mstamp, delivered_mstamp, first_tx_mstamp, tcp_wstamp_ns, tcp_clock_cache;
	u64 bytes_acked;
	u8 ecn_flags;
	u8 is_cwnd_limited:1;
	struct tcp_options_received rx_opt;
	struct tcp_rack rack;
	struct minmax rtt_min;
};

struct ack_sample {
	u32 pkts_acked;
	s32 rtt_us;
};

struct rate_sample {
	long rtt_us;
	s32 delivered;
	u32 acked_sacked;
	bool is_app_limited, is_retrans;
};

/* libbpf drops the suffix, and so looks for this member in the kernel's own ops. */
struct tcp_congestion_ops___newer {
	void (*cwnd_event_tx_start)(struct sock *sk);
};

#pragma clang attribute pop

#define tcp_sk(sk)		((struct tcp_sock *)(sk))
#define inet_csk(sk)		((struct inet_connection_sock *)(sk))
#define inet_csk_ca(sk)		((void *)inet_csk(sk)->icsk_ca_priv)
#define sock_net(sk)		((sk)->__sk_common.skc_net.net)
#define tcp_jiffies32		((u32)bpf_jiffies64())
#define after(a, b)		((s32)((b) - (a)) < 0)

#define tcp_snd_cwnd(tp)		((tp)->snd_cwnd)
#define tcp_snd_cwnd_set(tp, packets)	((tp)->snd_cwnd = (packets))
#define tcp_min_rtt(tp)			((tp)->rtt_min.s[0].v)
#define tcp_in_initial_slowstart(tp)	((tp)->snd_ssthresh >= TCP_INFINITE_SSTHRESH)

static inline bool tcp_in_slow_start(const struct tcp_sock *tp)
{
	return tp->snd_ssthresh > tp->snd_cwnd;
}

static inline u32 tcp_packets_in_flight(const struct tcp_sock *tp)
{
	return tp->packets_out + tp->retrans_out - tp->sacked_out - tp->lost_out;
}

/* libbpf fills this in, from the kernel's release. */
extern int LINUX_KERNEL_VERSION __kconfig;

static inline bool vegas_linux_is_at_least(int major, int minor)
{
	return LINUX_KERNEL_VERSION >> 8 >= (major << 8 | minor);
}

/* The kernel lets a congestion control call these. */
void tcp_reno_cong_avoid(struct sock *sk, u32 ack, u32 acked) __ksym;
u32 tcp_reno_ssthresh(struct sock *sk) __ksym;
u32 tcp_reno_undo_cwnd(struct sock *sk) __ksym;

#endif /* VEGAS_BPF_SOCKET_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The part of a TCP socket that a congestion control can see. */
#ifndef SHIM_NET_TCP_H
#define SHIM_NET_TCP_H

#include <endian.h>

#include <linux/inet_diag.h>
#include <linux/kernel.h>
#include <linux/string.h>

#define ICSK_CA_PRIV_SIZE	104
#define TCP_CA_NAME_MAX		16
#define TCP_CONG_NON_RESTRICTED	1
#define TCP_INFINITE_SSTHRESH	0x7fffffff
#define TCP_INIT_CWND		10
#define TCPCB_SACKED_RETRANS	2
#define TCP_ECN_QUEUE_CWR	2

#define ntohs(port) be16toh(port)

enum tcp_ca_state { TCP_CA_Open, TCP_CA_Disorder, TCP_CA_CWR, TCP_CA_Recovery, TCP_CA_Loss };
enum tcp_ca_event { CA_EVENT_TX_START, CA_EVENT_CWND_RESTART, CA_EVENT_COMPLETE_CWR,
		    CA_EVENT_LOSS };
enum sk_pacing { SK_PACING_NONE, SK_PACING_NEEDED, SK_PACING_FQ };

struct sk_buff {
	u64 sent_us;
	u8 sacked;
};

#define TCP_SKB_CB(skb) (skb)

/* Each of these begins with the one before it. None holds a pointer, so a test
 * may copy a connection and run the copy on.
 */
struct sock {
	u32 sk_pacing_status;
	unsigned long sk_pacing_rate, sk_max_pacing_rate;
	struct sk_buff oldest;		/* the head of the retransmit queue */
};

struct inet_sock {
	struct sock sk;
	__be16 inet_sport, inet_dport;
};

struct inet_connection_sock {
	struct inet_sock inet;
	u8 icsk_ca_state;
	u8 icsk_retransmits;
	u32 icsk_rto;
	u64 icsk_ca_priv[ICSK_CA_PRIV_SIZE / sizeof(u64)];
};

struct tcp_sock {
	struct inet_connection_sock icsk;
	u64 tcp_mstamp, delivered_mstamp, first_tx_mstamp, bytes_acked;
	u64 tcp_wstamp_ns, tcp_clock_cache;
	u32 snd_una, snd_nxt, snd_wnd, write_seq, mss_cache, tlp_high_seq;
	u32 snd_cwnd, snd_cwnd_cnt, snd_cwnd_clamp, snd_ssthresh;
	u32 prior_cwnd, prior_ssthresh, undo_marker;
	u32 delivered, packets_out, sacked_out, lost_out, retrans_out, reord_seen;
	u32 max_packets_out, app_limited, lsndtime;
	u32 lost, dsack_dups, delivered_ce;
	u8 ecn_flags;
	u32 lowest_rtt_us, srtt_us, mdev_us;
	bool is_cwnd_limited;
	struct {
		u64 mstamp;		/* when the newest packet to arrive was sent */
	} rack;
	struct {
		bool saw_tstamp;
		u32 rcv_tsval;
	} rx_opt;
};

struct ack_sample {
	u32 pkts_acked;
	s32 rtt_us;
};

struct rate_sample {
	long rtt_us;
	int losses;
	u32 acked_sacked;
	bool is_app_limited, is_retrans;
	s32 delivered;
	u32 prior_delivered, prior_in_flight;
	long interval_us;
};

struct tcp_congestion_ops {
	char name[TCP_CA_NAME_MAX];
	u32 flags;
	struct module *owner;
	void (*init)(struct sock *sk);
	void (*release)(struct sock *sk);
	void (*pkts_acked)(struct sock *sk, const struct ack_sample *sample);
	void (*cong_avoid)(struct sock *sk, u32 ack, u32 acked);
	void (*cong_control)(struct sock *sk, u32 ack, int flag, const struct rate_sample *rs);
	u32 (*sndbuf_expand)(struct sock *sk);
	u32 (*ssthresh)(struct sock *sk);
	u32 (*undo_cwnd)(struct sock *sk);
	void (*set_state)(struct sock *sk, u8 new_state);
	void (*cwnd_event)(struct sock *sk, enum tcp_ca_event event);
	size_t (*get_info)(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info);
};

#define inet_sk(sk)	((struct inet_sock *)(sk))
#define inet_csk(sk)	((struct inet_connection_sock *)(sk))
#define tcp_sk(sk)	((struct tcp_sock *)(sk))
#define inet_csk_ca(sk)	((void *)inet_csk(sk)->icsk_ca_priv)

/* A jiffy is a millisecond. */
extern u32 tcp_jiffies32;

#define jiffies_to_usecs(jiffies)	((jiffies) * 1000)

extern struct net {
	struct {
		u8 sysctl_tcp_slow_start_after_idle;
	} ipv4;
} shim_net;

#define sock_net(sk)	(&shim_net)

/* The registered algorithm, or NULL. */
extern const struct tcp_congestion_ops *shim_ops;

int tcp_register_congestion_control(struct tcp_congestion_ops *ops);
void tcp_unregister_congestion_control(struct tcp_congestion_ops *ops);

bool before(u32 a, u32 b);
bool after(u32 a, u32 b);
u32 tcp_snd_cwnd(const struct tcp_sock *tp);
void tcp_snd_cwnd_set(struct tcp_sock *tp, u32 cwnd);
u32 tcp_packets_in_flight(const struct tcp_sock *tp);
u32 tcp_min_rtt(const struct tcp_sock *tp);
bool tcp_in_slow_start(const struct tcp_sock *tp);
bool tcp_in_initial_slowstart(const struct tcp_sock *tp);
bool tcp_is_cwnd_limited(const struct sock *sk);
const struct sk_buff *tcp_rtx_queue_head(const struct sock *sk);
u64 tcp_skb_timestamp_us(const struct sk_buff *skb);

void tcp_reno_cong_avoid(struct sock *sk, u32 ack, u32 acked);
u32 tcp_reno_ssthresh(struct sock *sk);
u32 tcp_reno_undo_cwnd(struct sock *sk);

#endif /* SHIM_NET_TCP_H */

// SPDX-License-Identifier: GPL-2.0-only
/*
 * An algorithm with two planted faults, for 'vegaslab hunt' to find.
 *
 * It keeps twice the path in flight and ignores loss, so alone it fills most
 * links. Each fault needs two conditions at once, and holds it to a crawl:
 *
 *   - ECN was negotiated, and the least RTT is above 100 ms.
 *   - The peer has no timestamps, and its receive buffer is small.
 */
#include <linux/module.h>
#include <net/tcp.h>

#define LONG_RTT_US	(100 * USEC_PER_MSEC)
/* A receive buffer of 1 MB or more needs a larger window scale than this. */
#define SMALL_WSCALE	4
/* The kernel's name for this bit of ecn_flags differs between releases. */
#define ECN_NEGOTIATED	BIT(0)
#define CRAWL_BYTES_PER_SEC	50000
/* Packets beyond twice the path, so that delayed ACKs cannot idle a short one */
#define SPARE_PACKETS	4

struct planted {
	u32 best_rate;		/* packets a second */
};

static bool is_faulty(const struct tcp_sock *tp)
{
	return (tp->ecn_flags & ECN_NEGOTIATED && tcp_min_rtt(tp) > LONG_RTT_US) ||
	       (!tp->rx_opt.tstamp_ok && tp->rx_opt.snd_wscale <= SMALL_WSCALE);
}

static void planted_init(struct sock *sk)
{
	cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE, SK_PACING_NEEDED);
}

static u32 planted_window(struct sock *sk)
{
	const struct planted *ca = inet_csk_ca(sk);
	u32 path = div_u64((u64)ca->best_rate * tcp_min_rtt(tcp_sk(sk)), USEC_PER_SEC);

	return 2 * path + SPARE_PACKETS;
}

static void planted_cong_avoid(struct sock *sk, u32 ack, u32 acked)
{
	tcp_snd_cwnd_set(tcp_sk(sk), planted_window(sk));
}

static void planted_acked(struct sock *sk, const struct ack_sample *sample)
{
	struct planted *ca = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);

	if (tp->rate_interval_us)
		ca->best_rate = max_t(u32, ca->best_rate,
				      div_u64((u64)tp->rate_delivered * USEC_PER_SEC,
					      tp->rate_interval_us));
	if (is_faulty(tp))
		sk->sk_max_pacing_rate = CRAWL_BYTES_PER_SEC;
}

static struct tcp_congestion_ops planted __read_mostly = {
	.init		= planted_init,
	.pkts_acked	= planted_acked,
	.cong_avoid	= planted_cong_avoid,
	.ssthresh	= planted_window,
	.undo_cwnd	= tcp_reno_undo_cwnd,
	.owner		= THIS_MODULE,
	.name		= "planted",
};

static int __init planted_register(void)
{
	return tcp_register_congestion_control(&planted);
}

static void __exit planted_unregister(void)
{
	tcp_unregister_congestion_control(&planted);
}

module_init(planted_register);
module_exit(planted_unregister);
MODULE_DESCRIPTION("An algorithm with two planted faults, for the lab's tests");
MODULE_LICENSE("GPL");

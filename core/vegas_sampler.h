/* SPDX-License-Identifier: GPL-2.0-only */
/* Turning an ACK into a struct vegas_sample: the upper half of the sampling layer.
 *
 * The stack reports an ACK in up to two steps, and each gives a sample:
 *
 *   pkts_acked     vegas_sample_ack()    For every module: the RTT, the packets'
 *                                        size, delayed ACKs and reordering.
 *   cong_control   vegas_sample_rate()   For a module with that hook: the same,
 *                                        with deliveries, losses and ECN marks.
 *
 * A module with cong_avoid needs only the first. For it the stack counts losses
 * and marks, and calls its ssthresh hook.
 */
#ifndef VEGAS_SAMPLER_H
#define VEGAS_SAMPLER_H

#include "vegas_sample.h"
#include "vegas_socket.h"

/* A rate sample's RTT is capped, so that a law may add a few of them in an s32. */
#define VEGAS_MAX_RTT_US	(S32_MAX / 4)

/* A flight that a single delayed ACK covers, in packets */
#define VEGAS_DELACK_PACKETS	2

/* Packed, since the papers' modules use every byte of the socket's private area. */
struct vegas_sampler {
	u32 snd_una;		/* at the last ACK */
	u8 full_seen:1,		/* this round has ACKed a full packet */
	   short_only:1,	/* a round has passed since the last one */
	   entered_cwr:1,	/* since the last rate sample */
	   /* What vegas_sample_ack() found, for vegas_sample_rate() */
	   full:1, sack_only:1, delayed:1, sound:1;
} __packed;

struct vegas_rate_sampler {
	struct vegas_sampler acks;
	u32 delivered_ce, lost;		/* the stack's totals, at the last rate sample */
};

static inline void vegas_sampler_init(struct vegas_sampler *s, const struct sock *sk)
{
	*s = (struct vegas_sampler){ .snd_una = tcp_sk(sk)->snd_una };
}

/* Short packets count toward BaseRTT only where there are no full ones. Call
 * this as a round ends, with whether it had a full packet that was of use.
 */
static inline void vegas_sampler_end_round(struct vegas_sampler *s, bool had_full)
{
	s->short_only |= !had_full;
	s->full_seen = false;
}

/* The part of a sample that is the same in both steps */
static __always_inline void vegas_sample_fill(struct vegas_sample *a,
					      const struct vegas_sampler *s, const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	*a = (struct vegas_sample){
		.now_us = tp->tcp_mstamp,
		.srtt_us = tp->srtt_us >> 3,
		.mdev_us = tp->mdev_us,
		.total_delivered = tp->delivered,
		.peer_tsval = tp->rx_opt.rcv_tsval,
		.mss = tp->mss_cache,
		.flight_bytes = vegas_flight_bytes(tp),
		.sack_only = s->sack_only,
		.undersized = !s->full && !s->short_only,
		.short_only = s->short_only,
		.delayed = s->delayed,
		.reordered = vegas_reordered(sk),
		.holes = tp->sacked_out,
		.open = vegas_ca_state(sk) == TCP_CA_Open,
		.slow_start = tcp_in_slow_start(tp),
		.cwnd_limited = tcp_is_cwnd_limited(sk),
		.has_timestamp = vegas_saw_timestamp(tp),
	};
}

static inline void vegas_classify_ack(struct vegas_sampler *s, const struct sock *sk,
				      const struct ack_sample *ack, u32 base_rtt_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 bytes = tp->snd_una - s->snd_una;
	u32 rtt_us = max(ack->rtt_us, 1);

	s->snd_una = tp->snd_una;
	s->sack_only = !bytes;
	/* A SACK has no size, but a sender with data waiting fills its packets. */
	s->full = bytes ? vegas_acked_full(tp, ack, bytes) : !tp->app_limited && !s->short_only;
	s->full_seen |= s->full;
	s->short_only &= !s->full;
	/* With data waiting, the RTT is kept, since a stalled link looks the same. */
	s->delayed = bytes && bytes <= tp->mss_cache && vegas_ack_gap(tp) >= VEGAS_DELACK_US &&
		     rtt_us > base_rtt_us + VEGAS_DELACK_US;
	/* After a tail loss probe, the ACK may be for either copy of the packet. An
	 * ACK that may have waited is harmless only if it is no slower than BaseRTT.
	 */
	s->sound = !tp->tlp_high_seq &&
		   (rtt_us <= base_rtt_us || !vegas_ack_may_have_waited(tp, bytes));
}

/* Call this from pkts_acked, with the present BaseRTT or 0. */
static __always_inline void vegas_sample_ack(struct vegas_sample *a, struct vegas_sampler *s,
					     const struct sock *sk, const struct ack_sample *ack,
					     u32 base_rtt_us)
{
	vegas_classify_ack(s, sk, ack, base_rtt_us);
	vegas_sample_fill(a, s, sk);
	a->acked = ack->pkts_acked;
	a->raw_rtt_us = max(ack->rtt_us, 0);
	a->gap_us = vegas_ack_gap(tcp_sk(sk));
	/* The stack times resent data in whole milliseconds. This hook is not told
	 * which data was resent, so it gives no RTT during recovery.
	 */
	if (s->sound && ack->rtt_us >= 0 && vegas_ca_state(sk) < TCP_CA_Recovery)
		a->rtt_us = max(ack->rtt_us, 1);
}

/* Rate samples */

static inline void vegas_rate_sampler_init(struct vegas_rate_sampler *s, const struct sock *sk)
{
	vegas_sampler_init(&s->acks, sk);
	s->delivered_ce = tcp_sk(sk)->delivered_ce;
	s->lost = tcp_sk(sk)->lost;
}

/* Keep the losses found so far out of the next sample, as after an undo. */
static inline void vegas_rate_sampler_skip_losses(struct vegas_rate_sampler *s,
						  const struct sock *sk)
{
	s->lost = tcp_sk(sk)->lost;
}

/* Call this when a packet is sent with none in flight. With AccECN the stack also
 * counts marks on our pure ACKs, and those since the last flight were on no data.
 */
static inline void vegas_rate_sampler_skip_marks(struct vegas_rate_sampler *s,
						 const struct sock *sk)
{
	s->delivered_ce = tcp_sk(sk)->delivered_ce;
}

/* Call this from set_state. On entering Loss the stack marks the whole flight as
 * lost, which says nothing of how many packets were dropped.
 */
static inline void vegas_rate_sampler_set_state(struct vegas_rate_sampler *s,
						const struct sock *sk, u8 new_state)
{
	s->acks.entered_cwr |= new_state == TCP_CA_CWR;
	if (new_state == TCP_CA_Loss)
		vegas_rate_sampler_skip_losses(s, sk);
}

static inline u32 vegas_rate_sample_rtt(const struct vegas_sample *a, const struct vegas_sampler *s,
					const struct rate_sample *rs, u32 base_rtt_us)
{
	u32 rtt_us = clamp_t(long, rs->rtt_us, 1, VEGAS_MAX_RTT_US);

	if (!s->sound || rs->rtt_us < 0 || rs->is_retrans || !rs->acked_sacked)
		return 0;
	/* A short packet must not set the first BaseRTT. */
	if (!base_rtt_us && a->undersized)
		return 0;
	/* A SACKed packet that was far faster than the rest took another route. */
	if (a->sack_only && rtt_us < base_rtt_us &&
	    (u64)rtt_us + a->mdev_us + VEGAS_HOST_NOISE_US < a->srtt_us)
		return 0;
	return rtt_us;
}

/* Call this from cong_control, with the present BaseRTT or 0.
 *
 * Losses and marks come from the stack's totals, because rs->losses leaves out
 * what RACK's timer finds, and a mark during recovery does not enter CWR. Entering
 * CWR counts as one loss: if there is no mark, a packet was dropped in the
 * sender's own queue, or a tail loss probe has repaired one.
 */
static __always_inline void vegas_sample_rate(struct vegas_sample *a, struct vegas_rate_sampler *s,
					      const struct sock *sk, const struct rate_sample *rs,
					      u32 base_rtt_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	vegas_sample_fill(a, &s->acks, sk);
	a->rtt_us = vegas_rate_sample_rtt(a, &s->acks, rs, base_rtt_us);
	a->acked = rs->acked_sacked;
	a->sent_us = tp->first_tx_mstamp;
	a->delivered = max3(rs->delivered, (s32)rs->acked_sacked, 1);
	a->lost = tp->lost - s->lost + s->acks.entered_cwr;
	a->marked = rs->acked_sacked && tp->delivered_ce != s->delivered_ce;
	a->path_idle = rs->is_app_limited && rs->delivered == rs->acked_sacked &&
		       rs->delivered <= VEGAS_DELACK_PACKETS;
	a->data_waiting = vegas_data_waiting(tp);
	s->lost = tp->lost;
	s->delivered_ce = tp->delivered_ce;
	s->acks.entered_cwr = false;
}

#endif /* VEGAS_SAMPLER_H */

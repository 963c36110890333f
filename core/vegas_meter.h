/* SPDX-License-Identifier: GPL-2.0-only */
/* The rounds and the window of one connection, for the papers' modules.
 *
 * This joins the sampling layer to the estimator, and spreads the growth that a
 * law asks for over the next round's ACKs. A module includes it once, through
 * vegas_common.h, and its private state begins with struct vegas.
 */
#ifndef VEGAS_METER_H
#define VEGAS_METER_H

#include "vegas_estimator.h"
#include "vegas_sampler.h"

/* All zeroes is a valid state: the stack calls some hooks before init. */
struct vegas {
	union {
		struct vegas_rtt_estimator estimator;
		/* The same struct vegas_rtt, by the names that users' modules know */
		struct {
			struct vegas_filter filter;
			u32 base_rtt_us, rtt_us, min_rtt_us, start_us;
			u32 samples:28, robust:1;
		};
	};
	u32 end_delivered;	/* the round ends when total_delivered passes this */
	u32 growth;		/* fixed point, yet to be added to the window */
	u16 alpha, beta;	/* packets, as is gamma */
	u16 gamma:15,
	    unpaced:1;		/* the last round turned pacing off, or left it off */
	u8 fraction;		/* of a packet, by which the window exceeds cwnd */
	struct vegas_sampler sampler;
};

static inline struct vegas_rtt *vegas_rtt(const struct sock *sk)
{
	struct vegas *v = inet_csk_ca(sk);

	return &v->estimator.rtt;
}

/* The window, in fixed point */

static u32 vegas_window(const struct sock *sk)
{
	const struct vegas *v = inet_csk_ca(sk);
	u32 cwnd = vegas_sender(sk).cwnd;

	return min(cwnd, VEGAS_MAX_CWND) << VEGAS_SHIFT | v->fraction;
}

static void vegas_set_window(struct sock *sk, u32 window)
{
	u32 limit = vegas_sender(sk).cwnd_clamp;
	struct vegas *v = inet_csk_ca(sk);

	window = min(window, min(limit, VEGAS_MAX_CWND) << VEGAS_SHIFT);
	vegas_set_cwnd(tcp_sk(sk), window >> VEGAS_SHIFT);
	v->fraction = window & (VEGAS_ONE - 1);
}

/* The part of the window that was in use, and so caused the RTT */
static u32 vegas_window_used(const struct sock *sk)
{
	struct vegas_sender s = vegas_sender(sk);
	u32 window = vegas_window(sk);

	return s.cwnd_limited ? window : min(window >> VEGAS_SHIFT, s.max_in_flight) << VEGAS_SHIFT;
}

/* Add the share of the round's growth that @acked packets have earned. */
static void vegas_grow(struct sock *sk, u32 acked)
{
	struct vegas_sender s = vegas_sender(sk);
	struct vegas *v = inet_csk_ca(sk);
	s32 to_come = vegas_flight_left(&s, v->end_delivered);
	u32 share = v->growth;

	if (!share)
		return;
	if (to_come > 0)
		share = div_u64((u64)share * acked, acked + to_come);
	v->growth -= share;
	if (s.cwnd_limited)
		vegas_set_window(sk, vegas_window(sk) + share);
}

/* Rounds */

/* Let the round last until all that is now in flight has been delivered. */
static void vegas_await_flight(struct sock *sk)
{
	struct vegas_sender s = vegas_sender(sk);
	struct vegas *v = inet_csk_ca(sk);

	v->end_delivered = vegas_flight_end(&s);
}

static void vegas_start_round(struct sock *sk)
{
	struct vegas_sender s = vegas_sender(sk);
	struct vegas *v = inet_csk_ca(sk);

	vegas_estimator_start_round(&v->estimator, &s);
	vegas_await_flight(sk);
}

/* The stack has changed the window, so drop the round under way and its growth. */
static void vegas_restart_round(struct sock *sk)
{
	struct vegas *v = inet_csk_ca(sk);

	v->growth = 0;
	v->fraction = 0;
	vegas_start_round(sk);
}

static bool vegas_round_over(const struct sock *sk)
{
	struct vegas_sender s = vegas_sender(sk);
	const struct vegas *v = inet_csk_ca(sk);

	return vegas_flight_left(&s, v->end_delivered) < 0;
}

/* Call this from pkts_acked. If the sample has an RTT, pass it to vegas_add_sample(). */
static __always_inline void vegas_take_sample(struct sock *sk, const struct ack_sample *ack,
					      struct vegas_sample *a)
{
	struct vegas *v = inet_csk_ca(sk);

	if (v->unpaced)
		vegas_keep_unpaced(sk);
	vegas_sample_ack(a, &v->sampler, sk, ack, vegas_rtt(sk)->base_us);
	a->rtt_us = vegas_estimator_admit(&v->estimator, a);
}

static inline void vegas_add_sample(struct sock *sk, const struct vegas_sample *a)
{
	struct vegas *v = inet_csk_ca(sk);

	vegas_estimator_add(&v->estimator, a);
}

/* Describe the round so far. @lift packets are added to alpha and beta. */
static void vegas_measure(const struct sock *sk, struct vegas_round *r, u32 lift)
{
	struct vegas_sender s = vegas_sender(sk);
	const struct vegas *v = inet_csk_ca(sk);

	*r = (struct vegas_round){
		.window = vegas_window(sk),
		.ssthresh = min(s.ssthresh, VEGAS_MAX_CWND) << VEGAS_SHIFT,
		.alpha = (v->alpha + lift) << VEGAS_SHIFT,
		.beta = (v->beta + lift) << VEGAS_SHIFT,
		.gamma = v->gamma << VEGAS_SHIFT,
		.slow_start = s.slow_start,
		.robust = vegas_rtt(sk)->robust,
	};
	vegas_estimator_measure(&v->estimator, &s, vegas_window_used(sk), r);
}

/* A round with no RTT says nothing of the queue, so the window must stay as it
 * is. The exceptions only regain what the path has carried before: slow start
 * toward a known ssthresh, and resending the flight that a timeout lost.
 */
static bool vegas_hold_for_rtt(const struct sock *sk, const struct vegas_round *r)
{
	struct vegas_sender s = vegas_sender(sk);

	return !r->rtt_us && s.ca_state != TCP_CA_Loss && (!r->slow_start || s.first_slow_start);
}

static bool vegas_extend_round(const struct sock *sk, const struct vegas_round *r)
{
	return vegas_rtt_extend_round(vegas_rtt(sk), r, r->alpha, vegas_sender(sk).now_us);
}

static void vegas_finish_round(struct sock *sk, enum vegas_phase phase,
			       const struct vegas_round *r, const struct vegas_report *report)
{
	struct vegas *v = inet_csk_ca(sk);

	if (vegas_tracing())
		vegas_trace(sk, phase, r, report);
	if (r->rtt_us)
		vegas_rtt(sk)->last_us = r->rtt_us;
	vegas_sampler_end_round(&v->sampler, r->rtt_us);
	vegas_start_round(sk);
}

/* Parts of the hooks */

static void vegas_meter_init(struct sock *sk)
{
	struct vegas_settings settings = vegas_read_settings();
	struct vegas *v = inet_csk_ca(sk);

	memset(v, 0, ICSK_CA_PRIV_SIZE);
	v->alpha = settings.alpha;
	v->beta = settings.beta;
	v->gamma = settings.gamma;
	vegas_sampler_init(&v->sampler, sk);
	vegas_rtt(sk)->robust = settings.robust;
	vegas_rtt(sk)->base_us = vegas_first_base_rtt(tcp_sk(sk), settings.robust);
	vegas_start_round(sk);
}

static size_t vegas_meter_info(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info)
{
	const struct vegas_rtt *r = vegas_rtt(sk);

	return vegas_info(ext, attr, info, vegas_rtt_peek_samples(r), READ_ONCE(r->base_us),
			  READ_ONCE(r->last_us));
}

/* For users' own modules: the calls and names of version 1.0, which ours no longer use */

/* Call this for each ACK. Returns its RTT, or 0 if that is not to be used. */
static inline u32 vegas_acked(struct sock *sk, const struct ack_sample *ack)
{
	struct vegas_sample a;

	vegas_take_sample(sk, ack, &a);
	return a.rtt_us;
}

/* @queued_us is the part of @rtt_us, and less than all, that is known to be queueing. */
static inline void vegas_sample(struct sock *sk, u32 rtt_us, u32 queued_us)
{
	struct vegas *v = inet_csk_ca(sk);
	struct vegas_sample a;

	vegas_sample_fill(&a, &v->sampler, sk);
	a.gap_us = vegas_ack_gap(tcp_sk(sk));
	a.rtt_us = rtt_us;
	a.queue_us = queued_us;
	vegas_add_sample(sk, &a);
}

#define vegas_in_the_dark	vegas_hold_for_rtt
#define vegas_too_soon		vegas_extend_round

#endif /* VEGAS_METER_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Rounds, BaseRTT and delta: the measurement that the papers' laws steer by.
 *
 * A round lasts from sending a packet until it is ACKed. With window W, the
 * round's RTT D and the path's RTT when empty d (BaseRTT), the flow keeps
 *
 *	delta = W * (D - d) / D
 *
 * packets in queues. A module includes this file once, through vegas_common.h.
 * Its state begins with struct vegas.
 */
#ifndef VEGAS_METER_H
#define VEGAS_METER_H

#include "vegas_robust.h"
#include "vegas_socket.h"

/* All zeroes is a valid state: the stack calls some hooks before init. */
struct vegas {
	/* The round so far */
	union {
		u64 sum_rtt_us;			/* paper */
		struct vegas_filter filter;	/* robust */
	};
	u32 min_rtt_us;
	u32 samples;
	u32 start_us;
	u32 start_delivered;	/* tp->delivered when it began, and short packets since */
	u32 end_delivered;	/* it ends when tp->delivered passes this */
	u32 growth;		/* fixed point, yet to be added to the window */

	u32 una;		/* tp->snd_una at the last ACK */
	u32 rtt_us;		/* D of the last round that had one */
	u32 base_rtt_us;	/* 0 while unknown */
	u32 doubted_us;		/* a sample that waits for the next to bear it out */
	u16 alpha, beta, gamma;	/* packets */
	u8 fraction;		/* of a packet, which W has above cwnd */
	u8 robust:1,
	   scrambled:1,		/* this round has had packets out of order */
	   too_low:1,		/* or a sample too low to be believed */
	   short_only:1,	/* a round has passed since the last full packet */
	   unpaced:1;		/* the last round ended pacing, or did without */
};

/* The window */

static u32 vegas_window(const struct sock *sk)
{
	const struct vegas *v = inet_csk_ca(sk);

	return min(tcp_snd_cwnd(tcp_sk(sk)), VEGAS_MAX_CWND) << VEGAS_SHIFT | v->fraction;
}

static void vegas_set_window(struct sock *sk, u32 window)
{
	struct vegas *v = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	window = min(window, min(tp->snd_cwnd_clamp, VEGAS_MAX_CWND) << VEGAS_SHIFT);
	tcp_snd_cwnd_set(tp, window >> VEGAS_SHIFT);
	v->fraction = window & (VEGAS_ONE - 1);
}

/* To the stack, slow start is any window below ssthresh. */
static void vegas_end_slow_start(struct tcp_sock *tp)
{
	vegas_set_ssthresh(tp, min(tp->snd_ssthresh, max(tcp_snd_cwnd(tp), VEGAS_MIN_CWND)));
}

/* Add the share of the round's growth that @acked packets have earned. */
static void vegas_grow(struct sock *sk, u32 acked)
{
	struct vegas *v = inet_csk_ca(sk);
	s32 to_come = v->end_delivered - tcp_sk(sk)->delivered;
	u32 share = v->growth;

	if (!share)
		return;
	if (to_come > 0)
		share = div_u64((u64)share * acked, acked + to_come);
	v->growth -= share;
	if (tcp_is_cwnd_limited(sk))
		vegas_set_window(sk, vegas_window(sk) + share);
}

/* Measuring */

/* Rounds count deliveries, not sequence numbers, so that they go on while old
 * data is resent after a timeout.
 */
static void vegas_await_flight(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct vegas *v = inet_csk_ca(sk);

	v->end_delivered = tp->delivered + tcp_packets_in_flight(tp);
}

static void vegas_start_round(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct vegas *v = inet_csk_ca(sk);

	v->sum_rtt_us = 0;	/* and with it the filter */
	v->samples = 0;
	v->scrambled = false;
	v->too_low = false;
	v->min_rtt_us = v->base_rtt_us;
	v->start_us = tp->tcp_mstamp;
	v->start_delivered = tp->delivered;
	vegas_await_flight(sk);
}

static bool vegas_round_over(const struct sock *sk)
{
	const struct vegas *v = inet_csk_ca(sk);

	return after(tcp_sk(sk)->delivered, v->end_delivered);
}

/* The stack has changed the window, so the round under way means nothing. */
static void vegas_restart_round(struct sock *sk)
{
	struct vegas *v = inet_csk_ca(sk);

	v->growth = 0;
	v->fraction = 0;
	vegas_start_round(sk);
}

static bool vegas_out_of_order(const struct sock *sk)
{
	const struct vegas *v = inet_csk_ca(sk);

	return v->robust && vegas_reordered(sk);
}

/* Call this for each ACK. Returns its RTT, or 0 if that is not to be used. */
static u32 vegas_acked(struct sock *sk, const struct ack_sample *sample)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct vegas *v = inet_csk_ca(sk);
	u32 bytes = tp->snd_una - v->una;
	u32 rtt_us = max(sample->rtt_us, 1);

	v->una = tp->snd_una;
	/* BPF can end pacing only between two packets' turns. */
	if (v->unpaced && READ_ONCE(sk->sk_pacing_status) == SK_PACING_NEEDED)
		vegas_set_pacing(sk, false);
	/* A short packet crosses each link sooner, so it counts only where there
	 * are no full ones. A SACK gives no size, but where packets overtake, the
	 * rest are only the slowest.
	 */
	if (vegas_acked_full(tp, sample, bytes)) {
		v->short_only = false;
	} else if (bytes ? !v->short_only : !vegas_out_of_order(sk)) {
		/* Or these would count as packets that the next sample's ACK covered. */
		v->start_delivered += min(sample->pkts_acked, tp->delivered - v->start_delivered);
		return 0;
	}
	/* Resent data is timed in whole milliseconds. */
	if (sample->rtt_us < 0 || vegas_ca_state(sk) >= TCP_CA_Recovery ||
	    tp->tlp_high_seq)
		return 0;
	return rtt_us > v->base_rtt_us && vegas_ack_may_have_waited(tp, bytes) ? 0 : rtt_us;
}

static void vegas_count_sample(struct vegas *v, u32 rtt_us)
{
	v->min_rtt_us = v->samples ? min(v->min_rtt_us, rtt_us) : rtt_us;
	v->samples++;
}

/* The papers' D is a mean, and their receivers ACK every packet at once. A real
 * one keeps the ACK for a flight's last packets until its timer runs out, and one
 * such sample would pass for a queue. So a sample that has leapt after a silence
 * counts only if the next is as high, as it would be behind a queue.
 */
static void vegas_add_to_mean(struct vegas *v, u32 rtt_us, u32 gap_us)
{
	bool leapt = v->samples && rtt_us >= v->min_rtt_us + VEGAS_PATIENCE_US;
	u32 doubted_us = v->doubted_us;

	v->doubted_us = 0;
	if (doubted_us && rtt_us + VEGAS_PATIENCE_US > doubted_us) {
		/* RoVegas may have raised BaseRTT since. */
		doubted_us = max(doubted_us, v->base_rtt_us);
		vegas_count_sample(v, doubted_us);
		v->sum_rtt_us += doubted_us;
	} else if (leapt && gap_us >= VEGAS_PATIENCE_US) {
		v->doubted_us = rtt_us;
		return;
	}
	vegas_count_sample(v, rtt_us);
	v->sum_rtt_us += rtt_us;
}

/* @queued_us is a part of the RTT, and less than all, that is known to be queue. */
static void vegas_sample(struct sock *sk, u32 rtt_us, u32 queued_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	bool out_of_order = vegas_out_of_order(sk);
	bool slow_start = tcp_in_slow_start(tp);
	struct vegas *v = inet_csk_ca(sk);
	u32 shortfall_us, base_us;

	shortfall_us = unlikely(v->short_only) ? vegas_shortfall(tp, rtt_us - queued_us) : 0;
	base_us = rtt_us - queued_us + shortfall_us;
	if (out_of_order && vegas_filter_short_cut(v->base_rtt_us, base_us, tp->mdev_us))
		base_us = 0;
	else if (v->robust)
		base_us = vegas_filter_doubt(&v->doubted_us, v->base_rtt_us, base_us);
	if (!base_us) {
		v->too_low = true;
		return;
	}
	v->base_rtt_us = min_not_zero(v->base_rtt_us, base_us);
	rtt_us = max(base_us - shortfall_us + queued_us, v->base_rtt_us);
	if (!v->robust) {
		vegas_add_to_mean(v, rtt_us, vegas_ack_gap(tp));
		return;
	}
	vegas_count_sample(v, rtt_us);
	if (out_of_order) {
		/* They arrive sorted by their delay, so a rise among them means nothing. */
		v->scrambled = true;
	} else {
		u32 least_us = vegas_filter_sample(&v->filter, rtt_us, slow_start);

		if (!v->scrambled)
			v->min_rtt_us = max(v->min_rtt_us, least_us);
	}
}

/* The window that the RTT is an answer to, in fixed point. */
static u32 vegas_window_used(const struct sock *sk)
{
	u32 window = vegas_window(sk);

	if (tcp_is_cwnd_limited(sk))
		return window;
	return min(window >> VEGAS_SHIFT, tcp_sk(sk)->max_packets_out) << VEGAS_SHIFT;
}

static u32 vegas_round_rtt(const struct vegas *v, u32 spread_us)
{
	u64 noise;

	if (!v->robust)
		return div_u64(v->sum_rtt_us, v->samples);
	noise = vegas_filter_noise(&v->filter, v->base_rtt_us);
	if (v->scrambled)
		noise = max(noise, vegas_filter_luck(spread_us, v->samples));
	return v->min_rtt_us - min_t(u64, noise, v->min_rtt_us - v->base_rtt_us);
}

/* @lift is added to alpha and beta. */
static void vegas_measure(const struct sock *sk, struct vegas_round *r, u32 lift)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const struct vegas *v = inet_csk_ca(sk);

	*r = (struct vegas_round){
		.window = vegas_window(sk),
		.ssthresh = min(tp->snd_ssthresh, VEGAS_MAX_CWND) << VEGAS_SHIFT,
		.alpha = (v->alpha + lift) << VEGAS_SHIFT,
		.beta = (v->beta + lift) << VEGAS_SHIFT,
		.gamma = v->gamma << VEGAS_SHIFT,
		.base_rtt_us = v->base_rtt_us,
		.slow_start = tcp_in_slow_start(tp),
		.robust = v->robust,
	};
	if (!v->samples) {
		/* An RTT too low to be believed still shows that nothing queues. */
		r->rtt_us = v->too_low ? v->base_rtt_us : 0;
		return;
	}
	r->rtt_us = vegas_round_rtt(v, tp->mdev_us);
	r->delta = div_u64((u64)vegas_window_used(sk) * (r->rtt_us - r->base_rtt_us), r->rtt_us);
	if (v->robust) {
		/* An ACK for n packets times the last, which waited for n - 1.
		 * alpha has room for one of those, as a delayed ACK needs.
		 */
		u64 batch = div_u64((u64)(tp->delivered - v->start_delivered) << VEGAS_SHIFT,
				    v->samples);

		if (batch > 2 * VEGAS_ONE)
			r->delta -= min_t(u64, r->delta, batch - 2 * VEGAS_ONE);
	}
}

/* A round with no sample says nothing of the queue, so the window must stay. It
 * may only regain what the path has carried before: in slow start toward a
 * threshold, and while the flight that a timeout lost is being resent.
 */
static bool vegas_in_the_dark(const struct sock *sk, const struct vegas_round *r)
{
	return !r->rtt_us && vegas_ca_state(sk) != TCP_CA_Loss &&
	       (!r->slow_start || tcp_in_initial_slowstart(tcp_sk(sk)));
}

/* Whether the round shows a queue that is too young to be believed. */
static bool vegas_too_soon(const struct sock *sk, const struct vegas_round *r)
{
	const struct vegas *v = inet_csk_ca(sk);

	return v->robust && r->delta >= (r->slow_start ? r->gamma : r->alpha) &&
	       (u32)tcp_sk(sk)->tcp_mstamp - v->start_us < VEGAS_PATIENCE_US;
}

static void vegas_finish_round(struct sock *sk, enum vegas_phase phase,
			       const struct vegas_round *r, const struct vegas_report *report)
{
	struct vegas *v = inet_csk_ca(sk);

	if (vegas_tracing())
		vegas_trace(sk, phase, r, report);
	if (r->rtt_us)
		v->rtt_us = r->rtt_us;
	else
		v->short_only = true;
	vegas_start_round(sk);
}

/* The hooks' shared parts */

static void vegas_meter_init(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct vegas *v = inet_csk_ca(sk);

	memset(v, 0, ICSK_CA_PRIV_SIZE);
	v->robust = READ_ONCE(vegas_params.estimator) == VEGAS_ROBUST;
	v->alpha = READ_ONCE(vegas_params.alpha.value);
	/* Both may be changing as we read them. */
	v->beta = max_t(u16, READ_ONCE(vegas_params.beta.value), v->alpha);
	v->gamma = READ_ONCE(vegas_params.gamma.value);
	v->una = tp->snd_una;
	v->base_rtt_us = vegas_first_base_rtt(tp, v->robust);
	vegas_start_round(sk);
}

static size_t vegas_meter_info(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info)
{
	const struct vegas *v = inet_csk_ca(sk);

	return vegas_info(ext, attr, info, READ_ONCE(v->samples), READ_ONCE(v->base_rtt_us),
			  READ_ONCE(v->rtt_us));
}

#endif /* VEGAS_METER_H */

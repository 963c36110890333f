/* SPDX-License-Identifier: GPL-2.0-only */
/* The two estimators of the papers' modules: samples in, and D and delta out.
 *
 *   paper    D is the mean of the round's RTTs, and BaseRTT the lowest RTT ever.
 *   robust   D is the round's lowest RTT, less an allowance for noise. An RTT far
 *            below BaseRTT counts only when a second one confirms it.
 */
#ifndef VEGAS_ESTIMATOR_H
#define VEGAS_ESTIMATOR_H

#include "vegas_rtt.h"
#include "vegas_sample.h"

struct vegas_rtt_estimator {
	struct vegas_rtt rtt;
	u32 unconfirmed_us;	/* an outlier that counts only if the next RTT agrees */
	u32 start_delivered;	/* total_delivered as the round began, plus ignored packets */
};

static inline void vegas_estimator_start_round(struct vegas_rtt_estimator *e,
					       const struct vegas_sender *s)
{
	vegas_rtt_start_round(&e->rtt, s->now_us);
	e->rtt.min_us = e->rtt.base_us;
	e->start_delivered = s->total_delivered;
}

/* Call this for each sample. Returns its RTT, or 0 if that is not to be used.
 *
 * Short packets among full ones are ignored, and so are SACKs, whose size is
 * unknown. But where the path reorders, the SACKed packets are the fastest, and
 * the robust estimator would see only the slowest without them.
 */
static inline u32 vegas_estimator_admit(struct vegas_rtt_estimator *e, const struct vegas_sample *a)
{
	if (a->sack_only ? e->rtt.robust && a->reordered : !a->undersized)
		return a->rtt_us;
	/* Keep them out of the mean number of packets for each ACK. */
	e->start_delivered += min(a->acked, a->total_delivered - e->start_delivered);
	return 0;
}

static inline void vegas_estimator_sum(struct vegas_rtt *r, u32 rtt_us)
{
	vegas_rtt_count(r, rtt_us);
	r->sum_us += rtt_us;
}

/* The papers' receivers ACK every packet at once. A real one delays the ACK for a
 * flight's last packet until its timer runs out, and in a mean one such RTT would
 * look like a queue. So an RTT that jumps after a silence counts only if the next
 * is as high, as it would be behind a real queue.
 */
static inline void vegas_estimator_add_to_mean(struct vegas_rtt_estimator *e, u32 rtt_us,
					       u32 gap_us)
{
	bool jumped = e->rtt.samples && rtt_us >= e->rtt.min_us + VEGAS_DELACK_US;
	u32 unconfirmed_us = e->unconfirmed_us;

	e->unconfirmed_us = 0;
	if (unconfirmed_us && rtt_us + VEGAS_DELACK_US > unconfirmed_us) {
		/* RoVegas may have raised BaseRTT since. */
		vegas_estimator_sum(&e->rtt, max(unconfirmed_us, e->rtt.base_us));
	} else if (jumped && gap_us >= VEGAS_DELACK_US) {
		e->unconfirmed_us = rtt_us;
		return;
	}
	vegas_estimator_sum(&e->rtt, rtt_us);
}

/* Add an admitted sample. Its back_us and queue_us must leave some of its RTT. */
static inline void vegas_estimator_add(struct vegas_rtt_estimator *e, const struct vegas_sample *a)
{
	struct vegas_rtt *r = &e->rtt;
	bool reordered = r->robust && a->reordered;
	u32 unqueued_us = a->rtt_us - a->back_us - a->queue_us;
	u32 allowance_us = vegas_sample_size_allowance(a, unqueued_us);
	u32 base_us = unqueued_us + allowance_us, rtt_us;

	if (reordered && vegas_took_other_route(r->base_us, base_us, a->mdev_us))
		base_us = 0;
	else if (r->robust)
		base_us = vegas_confirm_low_rtt(&e->unconfirmed_us, r->base_us, base_us);
	if (!base_us) {
		r->too_low = true;
		return;
	}
	vegas_rtt_lower_base(r, base_us);
	rtt_us = max(base_us - allowance_us + a->queue_us, r->base_us);
	if (!r->robust) {
		vegas_estimator_add_to_mean(e, rtt_us, a->gap_us);
		return;
	}
	vegas_rtt_count(r, rtt_us);
	if (reordered)
		r->reordered = true;
	else
		vegas_rtt_filter(r, rtt_us, a->slow_start, true);
}

/* Fill in the round's BaseRTT, D and delta. @window was in use, in fixed point. */
static inline void vegas_estimator_measure(const struct vegas_rtt_estimator *e,
					   const struct vegas_sender *s, u32 window,
					   struct vegas_round *round)
{
	const struct vegas_rtt *r = &e->rtt;
	u64 acked = (u64)(s->total_delivered - e->start_delivered) << VEGAS_SHIFT;

	round->base_rtt_us = r->base_us;
	if (!r->samples) {
		/* An RTT that was too low to count still shows that nothing is queued. */
		round->rtt_us = r->too_low ? r->base_us : 0;
		round->delta = 0;
		return;
	}
	if (r->robust)
		round->rtt_us = r->base_us + vegas_rtt_standing_queue(r, s->mdev_us);
	else
		round->rtt_us = div_u64(r->sum_us, r->samples);
	round->delta = vegas_rtt_delta(r, window, round->rtt_us - r->base_us, round->rtt_us,
				       div_u64(acked, r->samples));
}

#endif /* VEGAS_ESTIMATOR_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* BaseRTT, the RTTs of one round, and the backlog that they show. Every module's
 * estimator is built on this.
 *
 * With window W, the round's RTT D and BaseRTT d, the flow has
 *
 *	delta = W * (D - d) / D
 *
 * packets in queues.
 */
#ifndef VEGAS_RTT_H
#define VEGAS_RTT_H

#include <linux/kernel.h>

#include "vegas_law.h"
#include "vegas_robust.h"

/* All zeroes is a valid state: the stack calls some hooks before init. */
struct vegas_rtt {
	union {
		/* The paper estimator's sum of this round's RTTs */
		u64 sum_us __packed __aligned(4);
		struct vegas_filter filter;
	};
	u32 base_us;		/* BaseRTT; 0 while unknown */
	u32 last_us;		/* the RTT of the last round that had one */
	u32 min_us;		/* this round's lowest */
	u32 start_us;		/* when this round began */
	u32 samples:28,		/* RTTs in this round */
	    robust:1,		/* the connection uses the robust estimator */
	    reordered:1,	/* this round has had packets out of order */
	    too_low:1;		/* or an RTT that was too far below BaseRTT to count */
};

/* For get_info, which runs without the socket's lock */
static inline u32 vegas_rtt_peek_samples(const struct vegas_rtt *r)
{
	/* A stale count does no harm, and READ_ONCE() takes no bit field. */
	return data_race((u32)r->samples);
}

/* min_us keeps its value until the new round's first sample. */
static inline void vegas_rtt_start_round(struct vegas_rtt *r, u32 now_us)
{
	r->filter = (struct vegas_filter){};	/* and with it the sum */
	r->start_us = now_us;
	r->samples = 0;
	r->reordered = false;
	r->too_low = false;
}

/* @rtt_us is that of a full packet, or has been raised to stand for one. */
static inline void vegas_rtt_lower_base(struct vegas_rtt *r, u32 rtt_us)
{
	r->base_us = min_not_zero(r->base_us, rtt_us);
}

static inline void vegas_rtt_count(struct vegas_rtt *r, u32 rtt_us)
{
	r->min_us = r->samples ? min(r->min_us, rtt_us) : rtt_us;
	r->samples++;
}

/* Give a counted RTT to the jitter filter. With @follow_rise, min_us also rises to
 * what the filter proves, which reports a growing queue a round sooner. That is
 * off once packets are reordered: they arrive sorted by delay, so they always rise.
 */
static inline void vegas_rtt_filter(struct vegas_rtt *r, u32 rtt_us, bool slow_start,
				    bool follow_rise)
{
	u32 least_us = vegas_filter_sample(&r->filter, rtt_us, slow_start);

	if (follow_rise && !r->reordered)
		r->min_us = max(r->min_us, least_us);
}

/* How far reordering alone may have left min_us above BaseRTT, given some samples */
static inline u64 vegas_rtt_reorder_noise(const struct vegas_rtt *r, u32 mdev_us)
{
	return r->reordered ? vegas_reorder_noise(mdev_us, r->samples) : 0;
}

/* The queueing delay that lasted throughout a round with samples. The robust
 * estimator leaves out what jitter or reordering could explain.
 */
static inline u32 vegas_rtt_standing_queue(const struct vegas_rtt *r, u32 mdev_us)
{
	u32 queue_us = r->min_us - min(r->min_us, r->base_us);
	u64 noise_us;

	if (!r->robust)
		return queue_us;
	noise_us = max_t(u64, vegas_filter_noise(&r->filter, r->base_us),
			 vegas_rtt_reorder_noise(r, mdev_us));
	return queue_us - min_t(u64, noise_us, queue_us);
}

/* An ACK for n packets times the last of them, which queued behind the other
 * n - 1. That is no backlog of the path's, so the robust estimator takes it out
 * of delta, but for the one packet that alpha allows for a delayed ACK.
 * @acked and the result are in fixed point.
 */
static inline u32 vegas_rtt_batch(const struct vegas_rtt *r, u64 acked)
{
	if (!r->robust || acked <= 2 * VEGAS_ONE)
		return 0;
	return min_t(u64, acked - 2 * VEGAS_ONE, VEGAS_MAX_CWND << VEGAS_SHIFT);
}

/* delta, if @queue_us of @rtt_us is queueing and each ACK covers @acked packets.
 * @window, @acked and the result are in fixed point.
 */
static inline u32 vegas_rtt_delta(const struct vegas_rtt *r, u32 window, u32 queue_us, u32 rtt_us,
				  u64 acked)
{
	u32 delta = div_u64((u64)window * queue_us, rtt_us);

	return delta - min(delta, vegas_rtt_batch(r, acked));
}

/* Whether to extend a round, because it shows a backlog that has not yet lasted
 * long enough to be told from ACKs that a link layer held back. A backlog is a
 * delta of gamma in slow start, and of @threshold after it.
 */
static inline bool vegas_rtt_extend_round(const struct vegas_rtt *r,
					  const struct vegas_round *round, u32 threshold,
					  u32 now_us)
{
	return r->robust && round->delta >= (round->slow_start ? round->gamma : threshold) &&
	       now_us - r->start_us < VEGAS_QUEUE_PERSIST_US;
}

#endif /* VEGAS_RTT_H */

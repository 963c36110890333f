/* SPDX-License-Identifier: GPL-2.0-only */
/* What a loss says: modern_vegas's verdict on each loss and ECN mark.
 *
 * A loss is congestion if something explains it: a full buffer, an AQM's standing
 * queue, a policer, or a rate of loss too high for chance. Any other is random.
 * An ECN mark is always congestion.
 */
#ifndef MODERN_LOSS_H
#define MODERN_LOSS_H

#include "modern_path.h"

enum modern_loss_verdict {
	MODERN_NO_LOSS,		/* or one that calls for nothing */
	MODERN_RANDOM_LOSS,	/* a lone one with no queue, which shows that the path loses */
	MODERN_CONGESTION,
	MODERN_HEAVY_LOSS,	/* congestion, with too much loss for chance */
};

struct modern_loss {
	u32 unpaid;		/* packets that must arrive to outweigh the recent losses */
	u32 answered_us;	/* when the last episode of congestion was acted on */
	u32 policed_window;	/* the window at which a policer dropped, or 0 */
	u8 random_rounds;	/* random losses add to this, and each round takes one */
	u8 episode_rounds;	/* until that episode is over, at the latest */
	u8 burst_rounds;	/* until the last heavy loss is forgotten */
};

/* Packets sent before @now_us belong to the episode that has been acted on. */
static inline void modern_loss_begin_episode(struct modern_loss *l, u32 now_us)
{
	l->answered_us = now_us;
	l->episode_rounds = MODERN_SETTLE_ROUNDS;
}

/* The losses were spurious. */
static inline void modern_loss_forget(struct modern_loss *l)
{
	l->unpaid = 0;
	l->burst_rounds = 0;
	l->policed_window = 0;
}

static inline void modern_loss_end_round(struct modern_loss *l)
{
	l->episode_rounds -= !!l->episode_rounds;
	l->burst_rounds -= !!l->burst_rounds;
	l->random_rounds -= !!l->random_rounds;
}

/* A leaky bucket. Returns true if there has been too much loss for chance. */
static inline bool modern_count_losses(struct modern_loss *l, const struct vegas_sample *a)
{
	u32 price = a->reordered ? MODERN_SCRAMBLED_RATE_PACKETS : MODERN_LOSS_RATE_PACKETS;

	l->unpaid = min_t(u64, modern_sub(l->unpaid, a->acked) + (u64)a->lost * price, U32_MAX);
	return l->unpaid > MODERN_LOSS_BURST_PACKETS * MODERN_LOSS_RATE_PACKETS + a->delivered / 2;
}

/* Whether the queue was long enough for a buffer to overflow, or for an AQM to drop */
static inline bool modern_queue_explains(const struct modern_path *p)
{
	u32 full_us = modern_queue(p, p->max_us);

	if (full_us > VEGAS_HOST_NOISE_US / 2 &&
	    modern_peak_queue(p) >= modern_percent(full_us, MODERN_FULL_PCT))
		return true;
	return modern_queue(p, p->smooth_us) >=
	       MODERN_AQM_US + modern_percent(p->slack_us, MODERN_AQM_SLACK_PCT);
}

/* Call this for each ACK, with the window outside any dip. While @starting, every
 * queue is the longest yet, so only one that is long by any measure explains a loss.
 */
static inline enum modern_loss_verdict
modern_loss_judge(struct modern_loss *l, const struct modern_path *p,
		  const struct modern_settings *s, const struct vegas_sample *a, u32 window,
		  bool starting)
{
	bool heavy, queued, explained, first_burst;

	if (unlikely(l->episode_rounds)) {
		if ((s32)(a->sent_us - l->answered_us) <= 0) {
			l->unpaid = 0;
			return MODERN_NO_LOSS;
		}
		l->episode_rounds = 0;
	}
	heavy = modern_count_losses(l, a);
	if (likely(!a->lost && !a->marked))
		return MODERN_NO_LOSS;

	/* On a path that keeps losing at random, some losses meet a queue by chance. */
	queued = !a->reordered && (starting ? modern_peak_queue(p) >= MODERN_START_QUEUE_US :
					      modern_queue_explains(p));
	explained = a->marked || !s->forgive_loss ||
		    (!starting && window < modern_packets(MODERN_FORGIVE_PACKETS)) ||
		    (queued && (heavy || l->random_rounds <= MODERN_RANDOM_ROUNDS));
	if (!heavy) {
		explained |= l->policed_window &&
			     window > modern_percent(l->policed_window, MODERN_POLICER_PCT);
		if (!explained && (queued || l->unpaid > MODERN_LOSS_RATE_PACKETS))
			return MODERN_NO_LOSS;
		if (!explained) {
			l->policed_window = 0;
			l->random_rounds = min(l->random_rounds + MODERN_RANDOM_ROUNDS,
					       MODERN_RANDOM_MAX_ROUNDS);
			return MODERN_RANDOM_LOSS;
		}
		modern_loss_begin_episode(l, a->now_us);
		return MODERN_CONGESTION;
	}

	first_burst = !l->burst_rounds;
	l->burst_rounds = MODERN_BURST_MEMORY_ROUNDS;
	modern_loss_begin_episode(l, a->now_us);
	if (first_burst && !explained && !starting)
		return MODERN_NO_LOSS;
	l->policed_window = !first_burst && modern_peak_queue(p) < MODERN_POLICER_QUEUE_US ?
			    window : 0;
	return MODERN_HEAVY_LOSS;
}

#endif /* MODERN_LOSS_H */

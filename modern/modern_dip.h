/* SPDX-License-Identifier: GPL-2.0-only */
/* One dip: a few rounds at a lower rate, to see what is left of the queue.
 *
 * A dip holds a rate, and not a window. So it takes up none of what other flows
 * give up, and a queue keeps draining for as long as all of its flows dip.
 * modern_rivals.h decides when to dip, and what the outcome means.
 */
#ifndef MODERN_DIP_H
#define MODERN_DIP_H

#include "modern_path.h"

enum modern_dip_outcome {
	MODERN_DIP_GOES_ON,
	MODERN_DIP_EMPTIED,	/* the queue went */
	MODERN_DIP_FAILED,	/* some delay stayed */
	MODERN_DIP_BLIND,	/* there were no RTTs to judge by, or the path changed */
};

struct modern_dip {
	u32 rate;		/* ours before the dip */
	u32 before_us;		/* the standing RTT before it, */
	u32 mean_before_us;	/* and the mean */
	u32 floor_us;		/* the lowest RTT in it */
	u32 base_us;		/* modern_base_level() as the last dip left it */
	u32 fell_us;		/* when the RTT last fell */
	u8 rounds, blind_rounds;
	u8 idle_rounds;		/* in a row, in which the RTT did not fall */
	bool moved;		/* the RTT has differed from that before */
	bool flat;		/* it did not vary in the last round */
	bool deep;		/* it has fallen below BaseRTT, which was thus too high */
};

static inline bool modern_base_has_fallen(const struct modern_dip *d, const struct modern_path *p)
{
	return unlikely(modern_base_level(p) < d->base_us) &&
	       modern_base_fall(p, d->base_us) > modern_tolerance(p);
}

/* @peak_us is a higher RTT that the queue has just fallen from, or 0. */
static inline void modern_dip_begin(struct modern_dip *d, const struct modern_path *p, u32 window,
				    u32 peak_us)
{
	u32 before_us = max(p->rtt.last_us, p->latest_us);

	*d = (struct modern_dip){
		.rate = modern_rate_at(p, window, max(before_us, p->last_mean_us)),
		.before_us = max(before_us, peak_us),
		.mean_before_us = max(p->last_mean_us, p->mean_us),
		.floor_us = p->latest_us,
		.base_us = d->base_us,
	};
}

/* The window for the dip. Once the queue is short it is our share of the empty
 * path, unless BaseRTT has proved too high to tell what that is.
 */
static inline u32 modern_dip_window(const struct modern_dip *d, const struct modern_path *p)
{
	u32 us = modern_percent(p->latest_us, MODERN_DIP_RATE_PCT);
	u32 least = modern_scale(2 * VEGAS_ONE, p->latest_us + p->back.wait_us, MODERN_MAX_GAP_US);

	if (!d->deep)
		us = max(us, modern_percent(modern_empty_rtt(p), MODERN_DIP_SHARE_PCT)) +
		     p->slack_us;
	return max(modern_window_at(p, d->rate, us), clamp_t(u32, least, 1, 2 * VEGAS_ONE));
}

static inline void modern_dip_sample(struct modern_dip *d, const struct modern_path *p)
{
	d->deep |= modern_base_has_fallen(d, p);
}

/* How far the RTT may vary and still be steady. Delayed ACKs alone make it vary by
 * a packet's time, at the link's rate, which is @rate or more.
 */
static inline u32 modern_steady_us(const struct modern_dip *d, const struct modern_path *p,
				   u32 rate)
{
	u32 us = min(modern_time_for(max(rate, d->rate), VEGAS_ONE + VEGAS_ONE / 4),
		     modern_percent(d->before_us, MODERN_STEADY_RTT_PCT)) + VEGAS_HOST_NOISE_US / 2;

	return min(us, modern_percent(modern_queue(p, d->before_us), MODERN_STEADY_QUEUE_PCT)) +
	       p->slack_us / 4;
}

/* Call this as each round of a dip ends. @rate is the highest that we have had of late.
 * The first round ACKs what was sent before the dip, so only the later ones show it.
 * A path is @calm if nothing so far has pointed to a rival.
 */
static inline enum modern_dip_outcome
modern_dip_end_round(struct modern_dip *d, const struct modern_path *p,
		     const struct vegas_sample *a, u32 rate, bool calm)
{
	u32 steady_us = modern_steady_us(d, p, rate), min_us = p->rtt.min_us, residue_us;
	bool draining, empty;

	if (!p->rtt.samples)
		return ++d->blind_rounds > MODERN_DIP_BLIND_ROUNDS ? MODERN_DIP_BLIND :
								     MODERN_DIP_GOES_ON;
	/* The link has slowed, or a flow has started. Steering is to answer that first. */
	if (calm && min_us > modern_percent(d->before_us, MODERN_UPSET_PCT) + VEGAS_HOST_NOISE_US)
		return MODERN_DIP_BLIND;
	draining = min_us + modern_percent(d->floor_us, MODERN_DRAINING_PCT) +
		   VEGAS_HOST_NOISE_US / 2 < d->floor_us;
	d->floor_us = min(d->floor_us, min_us);
	d->flat = modern_sub(modern_swing(p), modern_queue(p, d->floor_us)) <= 2 * steady_us;
	/* An ACK for a pair times the second packet, which waited for the first. */
	residue_us = modern_percent(modern_queue(p, d->before_us), MODERN_RESIDUE_PCT) +
		     p->packet_us;
	empty = modern_queue(p, d->floor_us) <=
		residue_us + modern_tolerance(p) + vegas_rtt_reorder_noise(&p->rtt, a->mdev_us);
	if (empty && !d->deep && p->slack_us > MODERN_VARYING_US)
		return MODERN_DIP_EMPTIED;
	if (draining || !d->rounds)
		d->fell_us = a->now_us;
	if (!d->rounds++)
		return MODERN_DIP_GOES_ON;

	d->moved |= modern_distance(p->mean_us, d->mean_before_us) >
		    max(steady_us,
			modern_percent(p->rtt.filter.jitter_us, MODERN_STEADY_JITTER_PCT));
	d->idle_rounds = draining ? 0 : d->idle_rounds + 1;
	/* An empty queue is held for a round, so that slower flows get to see it too. */
	if (d->idle_rounds < (empty && !d->deep ? 1 : MODERN_PATIENCE_ROUNDS) &&
	    d->rounds <= MODERN_DIP_MAX_ROUNDS)
		return MODERN_DIP_GOES_ON;
	if (a->now_us - d->fell_us < (calm && !empty ? MODERN_PATIENCE_US : MODERN_LINGER_US))
		return MODERN_DIP_GOES_ON;
	return empty ? MODERN_DIP_EMPTIED : MODERN_DIP_FAILED;
}

#endif /* MODERN_DIP_H */

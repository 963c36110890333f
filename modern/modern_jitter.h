/* SPDX-License-Identifier: GPL-2.0-only */
/* Jitter that keeps packets in order. Each packet waits for the slowest one before it,
 * so at speed nearly all have the longest delay, and BaseRTT is one lucky packet's.
 * The difference is the lift. It lasts through every round, as a queue would.
 *
 * What gives it away is that the packets arrive in bunches: the RTT rises and falls
 * by more than its whole excess over BaseRTT. A standing queue would have spaced
 * them evenly. A link that pauses makes bunches too, but at a low rate the last of a
 * bunch meets no delay, so some RTTs are back at BaseRTT.
 *
 * That takes more RTTs than the first rounds of slow start have, and by then the start
 * would have ended on the false queue. But those rounds send in bursts. A queue lets a
 * burst through at an even spacing, whoever else is in it, and jitter splits it.
 */
#ifndef MODERN_JITTER_H
#define MODERN_JITTER_H

#include "../core/vegas_rtt.h"
#include "modern_math.h"
#include "modern_tuning.h"

struct modern_jitter {
	u32 lift_us;
	u32 rises_us, falls_us;		/* from each RTT to the next, summed over the round */
	u32 split_us;			/* the round's longest rise within a burst */
	s32 together;			/* its RTTs of a burst that did not rise, less the others */
	u32 last_us, last_sent_us;	/* the last RTT that no delayed ACK can have changed */
};

/* The RTT falls by steps through a bunch, and leaps between two. Smaller rises come from
 * other flows' packets.
 */
static inline void modern_jitter_sample(struct modern_jitter *j, u32 base_us, u32 last_us,
					u32 rtt_us)
{
	if (rtt_us > last_us + VEGAS_HOST_NOISE_US &&
	    rtt_us - last_us > modern_percent(rtt_us - base_us, MODERN_LEAP_PCT))
		j->rises_us = min(j->rises_us + rtt_us - last_us, U32_MAX / 2);
	j->falls_us = min(j->falls_us + modern_sub(last_us, rtt_us), U32_MAX / 2);
}

/* Call this for each RTT of slow start, once @rtt has it. Its packet was sent at @sent_us.
 * On a slow link every RTT of a burst is higher than the last, and that is no split.
 */
static inline void modern_jitter_watch_burst(struct modern_jitter *j, const struct vegas_rtt *rtt,
					     u32 sent_us, u32 rtt_us)
{
	u32 rise_us = modern_sub(rtt_us, j->last_us);
	bool same_burst = j->last_us && sent_us - j->last_sent_us <= MODERN_BURST_US;

	j->last_us = rtt_us;
	j->last_sent_us = sent_us;
	if (!same_burst)
		return;
	j->together += rise_us > VEGAS_HOST_NOISE_US ? -1 : 1;
	j->split_us = max(j->split_us, rise_us);
	if (rtt->robust && j->together > 0 && j->split_us > MODERN_SPLIT_US)
		j->lift_us = max(j->lift_us, min(modern_sub(rtt->filter.peak_us, rtt->base_us),
						 modern_percent(j->split_us, MODERN_LIFT_MAX_PCT)));
}

/* The lift that this round shows, or 0. Its mean RTT is @mean_us. */
static inline u32 modern_jitter_seen(const struct modern_jitter *j, const struct vegas_rtt *rtt,
				     u32 mean_us)
{
	u32 excess_us = modern_sub(mean_us, rtt->base_us);
	u32 bunched_us = max(excess_us, modern_percent(mean_us, MODERN_BUNCHED_PCT));

	if (!rtt->robust || rtt->samples < MODERN_SHAPE_SAMPLES ||
	    rtt->min_us <= rtt->base_us + VEGAS_HOST_NOISE_US ||
	    min(j->rises_us, j->falls_us) <= bunched_us ||
	    excess_us > modern_percent(rtt->filter.jitter_us, MODERN_LIFT_MAX_PCT))
		return 0;
	return excess_us;
}

/* Call this as a round ends. Only one at a @low_rate can show that there is a lift.
 * Later ones follow it, since it grows with the rate. While @starting it does not fall,
 * because the first packet of each flight has none before it to wait for.
 */
static inline void modern_jitter_learn(struct modern_jitter *j, const struct vegas_rtt *rtt,
				       u32 mean_us, bool low_rate, bool starting)
{
	u32 seen_us = modern_jitter_seen(j, rtt, mean_us);
	u32 least_us = modern_sub(rtt->min_us, rtt->base_us);

	if (rtt->samples < MODERN_SHAPE_SAMPLES || (!low_rate && j->lift_us <= VEGAS_HOST_NOISE_US))
		return;
	if (seen_us)
		j->lift_us = max(j->lift_us, seen_us);
	else if (least_us < j->lift_us && !starting)
		j->lift_us = modern_approach(j->lift_us, least_us, MODERN_LIFT_FADE_PCT, 100);
}

static inline void modern_jitter_new_round(struct modern_jitter *j)
{
	j->rises_us = 0;
	j->falls_us = 0;
	j->split_us = 0;
	j->together = 0;
}

#endif /* MODERN_JITTER_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Jitter that keeps packets in order. Each packet waits for the slowest one before it,
 * so at speed nearly all have the longest delay, and BaseRTT is one lucky packet's.
 * The difference is the lift. It lasts through every round, as a queue would.
 *
 * Two things give it away.
 *
 *   A split burst   Packets that are sent together leave a queue evenly spaced, whoever
 *                   else is in it. Jitter puts gaps between them. The first flight is
 *                   such a burst, so this can show before the false queue ends the start.
 *                   From then on any fall of the RTT measures the jitter, up to the
 *                   size of that split.
 *   Bunches         The RTT rises and falls by more than its whole excess over BaseRTT.
 *                   Other flows can cause that now and then, so it counts only for the
 *                   round that shows it.
 *
 * A link that pauses does both too. But the last packet of a bunch can then meet no delay,
 * so some RTTs are back at BaseRTT. The slack, and not the lift, covers such a link.
 */
#ifndef MODERN_JITTER_H
#define MODERN_JITTER_H

#include "../core/vegas_rtt.h"
#include "../core/vegas_sample.h"
#include "modern_math.h"
#include "modern_tuning.h"

/* How the packets of a round were sent */
enum modern_load {
	MODERN_LOAD_STARTING,
	MODERN_LOAD_DIPPING,
	MODERN_LOAD_LIGHT,	/* the window was not the limit */
	MODERN_LOAD_FULL,
};

struct modern_jitter {
	u32 lift_us;
	u32 rises_us, falls_us;		/* from each RTT to the next, summed over the round */
	u32 last_us, last_sent_us;	/* the start's last RTT, and when its packet was sent */
	u32 closest_us, widest_us;	/* the spacing of packets in this round's bursts */
	u32 split_us;			/* the widest split, or 0 unless the path has jitter */
	bool spaced;			/* closest_us and widest_us have been measured */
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

/* The part of @rtt_us's excess over BaseRTT that a step of @step_us shows to be jitter */
static inline u32 modern_jitter_explains(const struct vegas_rtt *rtt, u32 rtt_us, u32 step_us)
{
	return min(modern_sub(rtt_us, rtt->base_us), modern_percent(step_us, MODERN_LIFT_MAX_PCT));
}

/* Call this in the start for each ACK that was not delayed, once @rtt has its @rtt_us. Within
 * a burst, the rise from one RTT to the next is the spacing at which the packets arrived.
 */
static inline void modern_jitter_watch_burst(struct modern_jitter *j, const struct vegas_rtt *rtt,
					     const struct vegas_sample *a, u32 rtt_us)
{
	bool same_burst = j->last_us && a->sent_us - j->last_sent_us <= MODERN_BURST_US;
	u32 spacing_us = modern_sub(rtt_us, j->last_us) / max(a->acked, 1U), split_us;

	j->last_us = rtt_us;
	j->last_sent_us = a->sent_us;
	if (!same_burst || !rtt->robust)
		return;
	j->closest_us = j->spaced ? min(j->closest_us, spacing_us) : spacing_us;
	j->widest_us = j->spaced ? max(j->widest_us, spacing_us) : spacing_us;
	j->spaced = true;
	split_us = modern_sub(j->widest_us, modern_percent(j->closest_us, MODERN_EVEN_PCT));
	if (split_us <= VEGAS_HOST_NOISE_US + modern_percent(rtt->base_us, MODERN_TOLERANCE_PCT))
		return;
	j->split_us = max(j->split_us, split_us);
	j->lift_us = max(j->lift_us, modern_jitter_explains(rtt, rtt->filter.peak_us, split_us));
}

/* The lift that this round's bunches show, or 0. Its mean RTT is @mean_us. */
static inline u32 modern_jitter_seen(const struct modern_jitter *j, const struct vegas_rtt *rtt,
				     u32 mean_us)
{
	u32 excess_us = modern_sub(mean_us, rtt->base_us);
	u32 bunched_us = max(excess_us, modern_percent(mean_us, MODERN_BUNCHED_PCT));

	if (!rtt->robust || rtt->samples < MODERN_SHAPE_SAMPLES ||
	    rtt->min_us <= rtt->base_us + VEGAS_HOST_NOISE_US ||
	    min(j->rises_us, j->falls_us) <= bunched_us ||
	    excess_us > modern_jitter_explains(rtt, mean_us, rtt->filter.jitter_us))
		return 0;
	return excess_us;
}

/* Call this as a round ends. Bunches can show that there is a lift only at a low rate. Later
 * rounds follow it, since it grows with the rate. It does not fall in the start, where the
 * first packet of each flight has none before it to wait for.
 */
static inline void modern_jitter_learn(struct modern_jitter *j, const struct vegas_rtt *rtt,
				       u32 mean_us, enum modern_load load)
{
	u32 least_us = modern_sub(rtt->min_us, rtt->base_us), goal_us;
	bool low_rate = load == MODERN_LOAD_STARTING || load == MODERN_LOAD_DIPPING;

	if (rtt->samples < MODERN_SHAPE_SAMPLES || (!low_rate && j->lift_us <= VEGAS_HOST_NOISE_US))
		return;
	if (load == MODERN_LOAD_FULL && least_us <= VEGAS_HOST_NOISE_US)
		j->split_us = 0;
	if (j->split_us) {
		goal_us = modern_jitter_explains(rtt, mean_us,
						 min(rtt->filter.jitter_us, j->split_us));
	} else {
		goal_us = modern_jitter_seen(j, rtt, mean_us);
		goal_us = goal_us ? max(goal_us, j->lift_us) : min(least_us, j->lift_us);
	}
	if (goal_us > j->lift_us)
		j->lift_us = goal_us;
	else if (load != MODERN_LOAD_STARTING)
		j->lift_us = modern_approach(j->lift_us, goal_us, MODERN_LIFT_FADE_PCT, 100);
	if (j->lift_us <= VEGAS_HOST_NOISE_US)
		j->split_us = 0;
}

static inline void modern_jitter_forget(struct modern_jitter *j)
{
	j->lift_us = 0;
	j->split_us = 0;
}

/* Other flows are in the queue. Their packets make the RTT fall too, so the lift would hide
 * some of that queue, and a different part of it from each flow.
 */
static inline void modern_jitter_doubt_split(struct modern_jitter *j)
{
	if (j->split_us)
		modern_jitter_forget(j);
}

static inline void modern_jitter_new_round(struct modern_jitter *j)
{
	j->rises_us = 0;
	j->falls_us = 0;
	j->spaced = false;
}

#endif /* MODERN_JITTER_H */

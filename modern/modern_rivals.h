/* SPDX-License-Identifier: GPL-2.0-only */
/* Who else is there. A rival is a flow that keeps the queue long, as CUBIC does.
 *
 * Our own kind and a rival look the same until we dip. Our own kind joins in, and
 * the queue empties. A rival does not, and the dip fails.
 *
 *                               any other dip fails
 *     YIELDING ---------------------------------------------------> HOLDING
 *      ^  ^  |                                                       |  |
 *      |  '--|------- a dip empties the queue, or a new route -------'  |
 *      |     |                                                          |
 *      |     | a dip fails, and we                   a loss; or a dip fails: after
 *      |     | competed lately (**)                  a period (*), or at a queue that
 *      |     |                                       has grown by half  |
 *      |     '---------------------> COMPETING <------------------------'
 *      |                                 |
 *      '---------------------------------' a dip empties the queue, or a new route
 *
 * (*) Unless it left the same RTT as the dip before, which may yet prove a new route.
 * (**) A rival's cut for a loss can empty the queue as a dip does, once in each of its
 *      cycles. A flow that began anew with a hold each time would seldom get to compete.
 *
 * A yielding flow also finds a new route, with no dip, if the RTT jumps and keeps still.
 *
 * In each state a dip begins
 *
 *   on time          A period after the last dip, or the last empty queue. Flows
 *                    that shared that event share this one, with no common clock.
 *   as a retest      Soon after the state or BaseRTT has changed.
 *   to join another  When the queue falls, or the RTT falls below BaseRTT.
 *   on suspicion     When the queue has pushed us well off our former rate.
 *
 * Joining is what makes competition among our own kind die out. One flow's dip lowers
 * the queue a little, that draws in others, and theirs draw in the rest. A flow
 * ignores only a fall much smaller than its own last dip made. Holding keeps a
 * mistake from spreading meanwhile, since it asks for less than the flow once had.
 */
#ifndef MODERN_RIVALS_H
#define MODERN_RIVALS_H

#include "modern_dip.h"

/* The time since a dip stops here, far beyond any period, so that it cannot overflow. */
#define MODERN_MAX_ELAPSED_US	(1000 * USEC_PER_SEC)

enum modern_stance {
	MODERN_YIELDING,	/* alone, or among our own kind: steer by delta */
	MODERN_HOLDING,		/* keep most of our former rate */
	MODERN_COMPETING,	/* use the loss window */
};

/* What the end of a round has brought */
enum modern_news {
	MODERN_NO_NEWS,
	MODERN_DIP_OVER,	/* and our window is as good as it was */
	MODERN_QUEUE_OURS,	/* we held a queue that was our own kind's */
	MODERN_QUEUE_THEIRS,	/* we stop yielding */
	MODERN_NEW_ROUTE,	/* the delay is no queue: floor_us is the new BaseRTT */
};

struct modern_rivals {
	struct modern_dip dip;
	u32 former_rate;	/* ours, when the queue was last known to be our own kind's */
	u32 floor_us;		/* the RTT that the last dip left, or 0 if it left no queue */
	u32 floor_mean_us;	/* the mean RTT of that dip's last round, */
	u32 floor_window;	/* and its window */
	u32 first_queue_us;	/* the queue before the dip that made us hold */
	u32 held_from_us;	/* when that dip ended */
	u32 calm_us;		/* the RTT of the last round that was not suspect */
	u32 last_window;	/* at the end of the last round in which we yielded */
	u32 own_queue_us;	/* the last queue that a dip emptied while we yielded */
	u32 fall_us;		/* by how much the RTT fell in the last dip */

	/* Since the last dip, or the last empty queue */
	u32 elapsed_us;		/* leaving out idle time */
	u32 peak_us;		/* the highest standing RTT */
	/* Set as each round ends, for the ACKs of the next */
	u32 join_us;		/* join a dip if the RTT is below this */
	bool due;

	u8 stance;
	u8 rounds;		/* since the last dip */
	u8 suspect_rounds;
	u8 own_fall_rounds;	/* in which a fall of the queue may be our own doing */
	u8 failures;		/* dips in a row that failed */
	u8 same_floors;		/* dips that repeated the floor */
	u8 confirmations;	/* dips in a row that changed nothing */
	bool dipping;
	bool on_time, on_suspicion;	/* why this dip or the last one began */
	bool competed;		/* lately: no dip on time has since found the path calm */
};

static inline bool modern_yielding(const struct modern_rivals *r)
{
	return r->stance == MODERN_YIELDING;
}

/* Call this as each round of slow start ends. The window is ahead of what has been
 * delivered, by up to a factor of two. On a slow path even the initial window is more
 * than the link carries, and a flow that held such a rate would fill the buffer.
 */
static inline void modern_rivals_start_round(struct modern_rivals *r, const struct modern_path *p,
					     u32 window)
{
	r->former_rate = max(r->former_rate,
			     modern_rate_at(p, min(window, 2 * p->used), p->mean_us));
	if (p->packet_us)
		r->former_rate = min(r->former_rate, modern_rate(VEGAS_ONE, p->packet_us));
	if (p->limited && !r->dip.base_us)
		r->dip.base_us = modern_base_level(p);
}

/* When to dip */

static inline void modern_restart_period(struct modern_rivals *r)
{
	r->elapsed_us = 0;
	r->peak_us = 0;
	r->join_us = 0;
	r->own_fall_rounds = 0;
	r->due = false;
	r->on_time = false;
}

/* The longest that our own kind goes without a dip, unless it competes */
static inline u64 modern_period(const struct modern_path *p)
{
	return max_t(u64, MODERN_PERIOD_US, (u64)MODERN_PERIOD_ROUNDS * p->rtt.min_us);
}

/* The time from one dip to the next. A retest comes twice as late with each dip that
 * confirms a rival.
 */
static inline u32 modern_dip_interval(const struct modern_rivals *r, const struct modern_path *p)
{
	u64 rtt_us = p->rtt.min_us, us = modern_period(p);
	u64 retest_us = MODERN_RETEST_ROUNDS * max_t(u64, rtt_us, MODERN_RETEST_ROUND_US);

	if (!modern_yielding(r))
		us = max_t(u64, MODERN_RIVAL_PERIOD_US, MODERN_RIVAL_PERIOD_ROUNDS * rtt_us);
	if (!modern_yielding(r) || !r->confirmations)
		us = min(us, retest_us << r->confirmations);
	return min_t(u64, us, MODERN_MAX_ELAPSED_US);
}

/* How far the RTT must fall for us to join. Just after a dip that includes a part of
 * that dip's own fall, which fades by the time of the next, @interval_us later.
 */
static inline u32 modern_join_fall(const struct modern_rivals *r, const struct modern_path *p,
				   u32 interval_us)
{
	u32 queue_us = modern_queue(p, r->peak_us), fade_us = interval_us, own_us;

	if (modern_yielding(r))
		fade_us = min_t(u64, fade_us, (u64)MODERN_REJOIN_ROUNDS * p->rtt.min_us);
	own_us = modern_percent(min(queue_us, r->fall_us),
				modern_yielding(r) ? MODERN_REJOIN_PCT : MODERN_RIVAL_REJOIN_PCT);
	return modern_scale(own_us, modern_sub(fade_us, r->elapsed_us), fade_us) +
	       modern_percent(queue_us, MODERN_JOIN_PCT) + p->slack_us +
	       min(modern_tolerance(p), modern_percent(p->rtt.min_us, MODERN_JOIN_RTT_PCT));
}

/* Reordering moves the RTT by @noise_us, which is no sign of a dip. */
static inline void modern_plan_dip(struct modern_rivals *r, const struct modern_path *p,
				   u32 noise_us)
{
	u32 interval_us = modern_dip_interval(r, p);
	u32 fall_us = modern_join_fall(r, p, interval_us) + noise_us;

	r->on_time = (u64)r->elapsed_us + p->rtt.min_us >=
		     div_u64(modern_period(p) * MODERN_ON_TIME_PCT, 100);
	r->due = r->elapsed_us >= interval_us;
	r->join_us = r->own_fall_rounds ? 0 : modern_sub(r->peak_us, fall_us);
}

/* We have stopped making up for a dip, so the queue is about to fall. To join that fall
 * would start another dip, which would have to be made up for in its turn.
 */
static inline void modern_rivals_expect_fall(struct modern_rivals *r)
{
	r->own_fall_rounds = MODERN_SETTLE_ROUNDS + 1;
	r->join_us = 0;
}

/* Call this for each ACK with an RTT, after the start. Returns true if a dip begins.
 * A flow that is @growing fast has no queue to take out.
 */
static inline bool modern_rivals_sample(struct modern_rivals *r, const struct modern_path *p,
					const struct vegas_sample *a, u32 window, bool growing)
{
	bool suspect = r->suspect_rounds >= MODERN_SUSPECT_ROUNDS && a->queue_us;

	if (r->dipping) {
		modern_dip_sample(&r->dip, p);
		return false;
	}
	if (likely(!suspect && (!r->due || growing) && p->latest_us >= r->join_us &&
		   !modern_base_has_fallen(&r->dip, p)) || !p->limited || !p->rtt.last_us)
		return false;
	r->on_suspicion = suspect || (r->suspect_rounds && r->due);
	modern_dip_begin(&r->dip, p, window, r->on_suspicion ? 0 : r->peak_us);
	r->dipping = true;
	r->suspect_rounds = 0;
	return true;
}

/* Slow start has begun again, so a dip would measure nothing. */
static inline void modern_rivals_interrupt(struct modern_rivals *r)
{
	r->dipping = false;
	r->suspect_rounds = 0;
}

/* What a dip means */

static inline void modern_set_stance(struct modern_rivals *r, enum modern_stance stance)
{
	bool yields = stance == MODERN_YIELDING;

	if (modern_yielding(r) != yields)
		r->confirmations = 0;
	if (yields) {
		r->failures = 0;
		r->same_floors = 0;
	}
	r->competed |= stance == MODERN_COMPETING;
	r->stance = stance;
}

/* Holding alone overflows no buffer, so somebody else is pushing. */
static inline void modern_rivals_congested(struct modern_rivals *r)
{
	if (r->stance == MODERN_HOLDING)
		modern_set_stance(r, MODERN_COMPETING);
}

/* The delay of @rtt_us is no queue. We have just had @rate on that route. */
static inline enum modern_news modern_found_route(struct modern_rivals *r,
						  const struct modern_path *p, u32 rtt_us, u32 rate)
{
	/* A flow that has competed for long has the rate that the path allows now. */
	if (r->failures > 1 && !modern_yielding(r))
		r->former_rate = 0;
	r->former_rate = max(r->former_rate, rate);
	modern_set_stance(r, MODERN_YIELDING);
	r->floor_us = rtt_us;
	r->dip.base_us = rtt_us + p->other_fall_us;
	r->suspect_rounds = 0;
	r->confirmations = 0;
	r->competed = false;
	return MODERN_NEW_ROUTE;
}

/* Our rate before the dip need not have been our share. We may have taken it by holding, or
 * had it for the moment in which the others' dips left the link to us. As a former rate it
 * would make the crowd's usual queue suspect, and lead to the next hold. So only a rate
 * that we won by competing raises the former rate here.
 */
static inline enum modern_news modern_dip_emptied(struct modern_rivals *r,
						  const struct modern_path *p)
{
	bool held = !modern_yielding(r);

	r->competed &= held || !r->on_time;
	if (r->stance == MODERN_COMPETING || r->dip.rate < r->former_rate)
		r->former_rate = r->dip.rate;
	if (r->stance == MODERN_HOLDING)
		r->former_rate = modern_percent(r->former_rate, MODERN_NEEDLESS_HOLD_PCT);
	r->floor_us = 0;
	if (!held)
		r->own_queue_us = modern_queue(p, r->dip.before_us);
	modern_set_stance(r, MODERN_YIELDING);
	return held || r->dip.deep ? MODERN_QUEUE_OURS : MODERN_DIP_OVER;
}

/* A rival's queue varies, so dips that keep ending at the same RTT show a longer route. */
static inline bool modern_floor_repeats(struct modern_rivals *r, const struct modern_path *p,
					bool overdue)
{
	u32 near_us = modern_percent(modern_queue(p, r->dip.floor_us), MODERN_STEADY_RTT_PCT);
	bool same = r->dip.flat && modern_distance(r->dip.floor_us, r->floor_us) <
				   min(near_us, MODERN_SAME_FLOOR_US) + p->slack_us / 4;
	/* One small flow's dip, out of turn, leaves a calm crowd's queue as it was too. */
	bool telling = r->on_time || overdue || r->fall_us > modern_queue(p, r->dip.floor_us) / 2;

	r->same_floors = same ? r->same_floors + telling : 0;
	return r->same_floors >= MODERN_SAME_FLOORS;
}

static inline enum modern_news modern_dip_failed(struct modern_rivals *r,
						 const struct modern_path *p,
						 const struct modern_settings *s, u32 now_us)
{
	u32 queue_us = modern_queue(p, r->dip.floor_us);
	/* Our own kind would have emptied the queue by now. */
	bool overdue = r->stance == MODERN_HOLDING && now_us - r->held_from_us >= modern_period(p);

	/* A flow that may not hold cannot put an unmoved RTT to a further test. */
	if (modern_floor_repeats(r, p, overdue) ||
	    (!s->compete && r->on_suspicion && !r->dip.moved))
		return modern_found_route(r, p, r->dip.floor_us, r->dip.rate);
	r->floor_us = r->dip.floor_us;
	r->floor_mean_us = p->mean_us;
	r->floor_window = modern_dip_window(&r->dip, p);
	r->failures += r->failures < U8_MAX;

	if (!s->compete) {
		r->former_rate = r->dip.rate;
	} else if (!modern_yielding(r)) {
		if ((overdue && !r->same_floors) ||
		    queue_us > modern_percent(r->first_queue_us, MODERN_PUSHED_PCT))
			modern_set_stance(r, MODERN_COMPETING);
	} else {
		modern_set_stance(r, r->competed ? MODERN_COMPETING : MODERN_HOLDING);
		r->first_queue_us = max(queue_us, modern_queue(p, r->dip.before_us));
		r->held_from_us = now_us;
		return MODERN_QUEUE_THEIRS;
	}
	return MODERN_DIP_OVER;
}

/* Call this as each round of a dip ends. */
static inline enum modern_news modern_rivals_dip_round(struct modern_rivals *r,
						       const struct modern_path *p,
						       const struct modern_settings *s,
						       const struct vegas_sample *a)
{
	bool calm = modern_yielding(r) && !r->competed && !r->on_suspicion;
	enum modern_news news = MODERN_DIP_OVER;
	enum modern_dip_outcome outcome;

	outcome = modern_dip_end_round(&r->dip, p, a, r->former_rate, calm);
	if (outcome == MODERN_DIP_GOES_ON)
		return MODERN_NO_NEWS;
	r->confirmations = r->dip.deep ? 0 : min_t(u32, r->confirmations + 1, BITS_PER_BYTE);
	r->dip.base_us = modern_base_level(p);
	r->fall_us = modern_sub(r->dip.before_us, r->dip.floor_us);
	if (outcome == MODERN_DIP_EMPTIED)
		news = modern_dip_emptied(r, p);
	else if (outcome == MODERN_DIP_FAILED)
		news = modern_dip_failed(r, p, s, a->now_us);
	r->dipping = false;
	r->rounds = 0;
	modern_restart_period(r);
	return news;
}

/* Ordinary rounds */

/* The RTT did not move when we dipped on suspicion. If it has not risen with the
 * much larger @window since then either, our packets meet no queue. A crowd of our own
 * kind gives way to us and so keeps the RTT still too, which is why the delay must be
 * well above the queue that we know it to keep.
 */
static inline bool modern_route_is_longer(const struct modern_rivals *r,
					  const struct modern_path *p, u32 window)
{
	u32 rise_us;

	if (r->rounds != MODERN_SETTLE_ROUNDS || r->failures != 1 || !r->on_suspicion ||
	    r->dip.moved || !p->limited ||
	    modern_queue(p, r->floor_us) < modern_percent(r->own_queue_us, MODERN_OWN_QUEUE_PCT) ||
	    window <= modern_percent(r->floor_window, MODERN_TEST_PCT) +
		      modern_packets(MODERN_TEST_PACKETS))
		return false;
	rise_us = modern_time_for(max(r->former_rate, p->recent_rate), window - r->floor_window);
	rise_us = min(modern_percent(rise_us, MODERN_TEST_RISE_PCT),
		      modern_percent(p->mean_us, MODERN_STEADY_RTT_PCT));
	return modern_distance(p->mean_us, r->floor_mean_us) <
	       rise_us + modern_percent(p->rtt.filter.jitter_us, MODERN_STEADY_JITTER_PCT) +
	       VEGAS_HOST_NOISE_US / 2;
}

/* The RTT has jumped, and has then kept still while steering cut our window to
 * @window. A queue would have shrunk by what we took out, so this needs no dip. A
 * round shorter than its RTTs has timed packets that a stall held up.
 */
static inline bool modern_route_has_jumped(const struct modern_rivals *r,
					   const struct modern_path *p,
					   const struct vegas_sample *a, u32 window)
{
	u32 min_us = p->rtt.min_us, jump_us = modern_queue(p, min_us), still_us;

	if (likely(r->suspect_rounds < MODERN_SETTLE_ROUNDS) ||
	    r->suspect_rounds > MODERN_SUSPECT_ROUNDS || r->competed || !p->limited ||
	    p->rtt.samples < MODERN_SHAPE_SAMPLES || a->now_us - p->rtt.start_us < min_us ||
	    modern_queue(p, r->calm_us) >= modern_percent(jump_us, MODERN_JUMP_FROM_PCT))
		return false;
	still_us = modern_time_for(r->former_rate, modern_packets(MODERN_STILL_PACKETS)) +
		   VEGAS_HOST_NOISE_US + p->slack_us / 4;
	still_us = min(still_us, modern_percent(jump_us, MODERN_STILL_PCT));
	return modern_distance(min_us, p->rtt.last_us) <= still_us &&
	       modern_sub(p->mean_us, min_us) <= still_us &&
	       modern_time_for(r->former_rate, modern_sub(r->last_window, window)) > 2 * still_us;
}

/* Steering gives way to any queue, so delta alone shows nothing amiss. What does is
 * the backlog that we would have if we had kept our former rate.
 */
static inline void modern_watch_queue(struct modern_rivals *r, const struct modern_path *p,
				      const struct vegas_round *round, u32 round_us)
{
	u32 queue_us = round->rtt_us - round->base_rtt_us;
	u32 backlog = modern_sent_in(max(r->former_rate, p->rate),
				     modern_sub(queue_us, 2 * p->slack_us));
	u32 rate = min(p->rate, modern_rate_at(p, round->window, p->mean_us));
	bool empty = modern_queue(p, p->rtt.min_us) <= modern_tolerance(p);

	if (empty) {
		modern_restart_period(r);
		r->failures = 0;
	}
	if (backlog > modern_percent(round->beta, MODERN_SUSPECT_PCT)) {
		if (p->rtt.min_us + modern_percent(queue_us, MODERN_ANSWER_PCT) < p->rtt.last_us)
			r->suspect_rounds = 0;
		r->suspect_rounds += r->suspect_rounds < U8_MAX;
		return;
	}
	r->suspect_rounds = 0;
	r->calm_us = p->rtt.min_us;
	if (!p->limited || round->delta > round->beta)
		return;
	if (rate > r->former_rate)
		r->former_rate = modern_approach(r->former_rate, rate,
						 min(round_us, MODERN_RATE_RISE_US / 4),
						 MODERN_RATE_RISE_US);
	else if (empty)
		r->former_rate = max(rate, r->former_rate -
					   modern_percent(r->former_rate, MODERN_RATE_FALL_PCT));
}

/* Call this as each round ends that has RTTs, outside the start and dips. */
static inline enum modern_news modern_rivals_round(struct modern_rivals *r,
						   const struct modern_path *p,
						   const struct vegas_sample *a,
						   const struct vegas_round *round)
{
	u32 round_us = min_t(u64, a->now_us - p->rtt.start_us, 2ULL * a->srtt_us);

	r->elapsed_us = min_t(u64, (u64)r->elapsed_us + round_us, MODERN_MAX_ELAPSED_US);
	r->peak_us = max(r->own_fall_rounds ? 0 : r->peak_us, p->rtt.min_us);
	r->own_fall_rounds -= !!r->own_fall_rounds;
	r->rounds += r->rounds < U8_MAX;
	if (modern_yielding(r)) {
		modern_watch_queue(r, p, round, round_us);
		if (modern_route_has_jumped(r, p, a, round->window))
			return modern_found_route(r, p, p->rtt.min_us, 0);
		r->last_window = round->window;
	} else if (modern_route_is_longer(r, p, round->window)) {
		return modern_found_route(r, p, p->rtt.min_us, r->dip.rate);
	}
	modern_plan_dip(r, p, vegas_rtt_reorder_noise(&p->rtt, a->mdev_us));
	return MODERN_NO_NEWS;
}

#endif /* MODERN_RIVALS_H */

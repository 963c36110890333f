/* SPDX-License-Identifier: GPL-2.0-only */
/* modern_vegas's control law: the window that follows from the estimates. It reads
 * the path and the rivals, and changes neither.
 *
 *   starting    Double in each round, up to the path's size or a delta of gamma.
 *   yielding    Steer delta toward (alpha + beta) / 2, plus the slack. After a loss
 *               that delta gave no warning of, stay below the loss window. In a
 *               buffer of a few packets, aim lower and so leave room for others.
 *   holding     Keep most of the former rate, within the loss window.
 *   competing   Use the loss window, and make up for what dips gave away.
 *
 * The start is first, and comes again after a timeout or a long idle. The other
 * three are the stances of modern_rivals.h.
 */
#ifndef MODERN_LAW_H
#define MODERN_LAW_H

#include "modern_curve.h"
#include "modern_rivals.h"

struct modern_law {
	u32 window;		/* outside a dip; it may be less than a packet */
	u32 step;		/* growth: left for this round of the start, or in a dry one */
	u32 ssthresh;		/* where the start ends, at the latest */
	u32 start_pace;		/* the window that the start paces for; 0 for no pacing */
	u32 path_size;		/* by the start's last flight that built a queue, or 0 */
	u32 first_base_us;	/* modern_base_level() after the first full flight, or 0 */
	u32 initial;		/* the connection's initial window */
	u32 unused_us;		/* since the window was last the limit, up to MODERN_KEEP_US */
	u32 wait_us;		/* the ACKs' wait on the way back, as the window covers it */
	u32 credit;		/* what we have sent less than the loss window allowed */
	struct modern_curve curve;

	/* From before the last cut, for an undo. The window is 0 if there is none to undo. */
	u32 prior_window;
	struct modern_curve prior_curve;

	u8 spare_pct;		/* of the target, which we do without in a short buffer */
	u8 settle_rounds;	/* until the ACKs show the window's last jump */
	bool starting;
	bool capped;		/* the loss window limits steering */
	bool policed;		/* and a policer is the reason */
};

static inline u32 modern_target(const struct modern_settings *s)
{
	return (s->alpha + s->beta) * VEGAS_ONE / 2;
}

/* Scale a backlog to what the buffer has room for. */
static inline u32 modern_fit(const struct modern_law *l, u32 window)
{
	return likely(!l->spare_pct) ? window : modern_percent(window, 100 - l->spare_pct);
}

/* The window in force */
static inline u32 modern_law_window(const struct modern_law *l, const struct modern_path *p,
				    const struct modern_rivals *r)
{
	return unlikely(r->dipping) ? min(l->window, modern_dip_window(&r->dip, p)) : l->window;
}

static inline void modern_set_window(struct modern_law *l, const struct modern_path *p, u32 window)
{
	window = min(window, l->capped ? l->curve.window : MODERN_MAX_WINDOW);
	if (unlikely(window < MODERN_MIN_WINDOW))
		window = max(window, clamp(modern_scale(2 * VEGAS_ONE, p->latest_us,
							MODERN_MIN_GAP_US), 1U, MODERN_MIN_WINDOW));
	l->window = window;
}

static inline void modern_settle(struct modern_law *l)
{
	l->step = 0;
	l->settle_rounds = MODERN_SETTLE_ROUNDS;
}

/* When ACKs begin to wait on the way back, the same rate needs a larger window.
 * Steering would take many rounds to find that out.
 */
static inline void modern_cover_wait(struct modern_law *l, const struct modern_path *p,
				     const struct modern_rivals *r)
{
	u32 old_us = l->wait_us, new_us = p->back.wait_us;

	l->wait_us = new_us;
	if (likely(new_us == old_us) || max(old_us, new_us) > MODERN_HOLD_MAX_US ||
	    l->starting || !modern_yielding(r) || (new_us > old_us && !p->limited))
		return;
	old_us += p->latest_us;
	new_us += p->latest_us;
	if (l->capped)
		l->curve.window = modern_scale(l->curve.window, new_us, old_us);
	modern_set_window(l, p, modern_scale(l->window, new_us, old_us));
}

/* The stack's own limits */

static inline void modern_law_clamp(struct modern_law *l, u32 limit)
{
	l->window = min(l->window, limit);
}

static inline void modern_law_rescale(struct modern_law *l, u32 top, u32 bottom)
{
	l->window = max(modern_scale(l->window, top, bottom), 1U);
}

/* Starting */

static inline void modern_begin_start(struct modern_law *l, u32 window, u32 ssthresh)
{
	l->starting = true;
	l->window = window;
	l->ssthresh = ssthresh;
	l->step = 0;
	l->start_pace = 0;
	l->path_size = 0;
	l->first_base_us = 0;
}

static inline void modern_end_start(struct modern_law *l, u32 now_us)
{
	l->starting = false;
	modern_settle(l);
	if (!l->curve.window)
		l->curve = (struct modern_curve){
			.window = max(l->window, modern_packets(MODERN_CURVE_FIRST_PACKETS)),
			.plateau_us = now_us,
		};
}

/* A newcomer's share of a crowded queue is too small for delta to show. So, as in
 * CUBIC's HyStart, a long enough queue also ends the start. So does an RTT that has
 * fallen as far, since we then began behind a queue that others are now draining.
 */
static inline bool modern_crowded(const struct modern_law *l, const struct modern_path *p,
				  const struct vegas_round *round)
{
	return round->robust && !p->rtt.reordered &&
	       l->window >= modern_packets(MODERN_CURVE_FIRST_PACKETS) &&
	       max(modern_queue(p, round->rtt_us), modern_base_fall(p, l->first_base_us)) >
	       MODERN_START_QUEUE_US;
}

/* Returns the path's size, or 0. A flight is ACKed no faster than the link carries it. If it built
 * a queue, that is the link's rate, and the @size that it gives is the path's. One that built none
 * was spread by the sender, as the fq qdisc does to all but the first. That leaves the last size
 * standing, unless the flight was fast enough to queue, or jitter may have hidden that it did.
 */
static inline u32 modern_size_path(struct modern_law *l, const struct modern_path *p, u32 size)
{
	if (!size || !p->rtt.robust)
		return 0;
	if (modern_swing(p) >
	    VEGAS_HOST_NOISE_US + modern_percent(p->train_us, MODERN_TRAIN_RISE_PCT))
		l->path_size = size;
	else if (p->jitter.lift_us ||
		 size > modern_percent(l->path_size, 100 + MODERN_TRAIN_RISE_PCT))
		l->path_size = 0;
	return l->path_size;
}

/* The path's size is usually known before the window gets there. If it is not, and a long flight
 * built no queue, our own pace set its rate, and must rise to find more.
 */
static inline void modern_start_round(struct modern_law *l, const struct modern_path *p,
				      const struct modern_settings *s,
				      const struct vegas_round *round, u32 now_us)
{
	u32 size = s->paced_start ? modern_train_window(p) : 0;
	u32 goal = min3(2 * l->window, l->ssthresh,
			l->capped ? l->curve.window : MODERN_MAX_WINDOW);

	l->step = 0;
	if (p->limited && round->rtt_us && !l->first_base_us)
		l->first_base_us = modern_base_level(p);
	/* The receiver's window may be the limit, and still be large enough to queue. */
	if (round->delta > round->gamma || modern_crowded(l, p, round)) {
		goal = 0;
	} else if (!p->limited || (!round->rtt_us && l->ssthresh == MODERN_MAX_WINDOW)) {
		return;
	} else if (modern_size_path(l, p, size)) {
		size = l->path_size;
		goal = min(goal, size + round->alpha);
	} else if (round->robust && p->train_us > MODERN_TRAIN_PACED_US) {
		size = modern_scale(size, 2, 1);
	}

	goal = max(goal, l->window);
	if (goal - l->window < modern_percent(l->window, MODERN_START_END_PCT)) {
		modern_set_window(l, p, goal);
		modern_end_start(l, now_us);
		return;
	}
	l->step = goal - l->window;
	/* A round with no train, such as a chunk's last few packets, leaves the pace as it is. */
	if (size || l->start_pace)
		l->start_pace = max(size ?: l->start_pace, goal);
}

/* Reordered packets give no train, and hide a queue for a round longer. So among
 * them the window also stays near what the delivery rate needs.
 */
static inline void modern_start_ack(struct modern_law *l, const struct modern_path *p,
				    const struct vegas_sample *a)
{
	u32 growth = min(l->step, modern_packets(a->acked));

	if (!p->limited)
		return;
	if (a->reordered) {
		u32 size = modern_scale(modern_packets(a->delivered), p->rtt.base_us + l->wait_us,
					a->rtt_us ?: p->rtt.base_us);

		if (l->window >= modern_percent(size, MODERN_START_LEAD_PCT) +
				 modern_packets(MODERN_START_LEAD_PACKETS))
			return;
	}
	l->step -= growth;
	modern_set_window(l, p, l->window + growth);
}

/* Steering */

/* Each ACK moves the window by its part of a round's move, so a link that changes
 * is followed within the round.
 */
static inline void modern_steer(struct modern_law *l, const struct modern_path *p,
				const struct modern_settings *s, const struct vegas_sample *a)
{
	u32 delta = modern_sent_in(p->rate, modern_sub(a->queue_us, p->slack_us));
	u32 target = modern_fit(l, modern_target(s)) +
		     vegas_rtt_batch(&p->rtt, (u64)a->acked << VEGAS_SHIFT) +
		     modern_sent_in(p->rate, modern_sub(p->slack_us, a->queue_us));
	u32 part = min(modern_packets(a->acked), p->used), move;

	if (delta > target) {
		/* Earlier ACKs of this round may have cut the window far enough. */
		move = min(delta - target,
			   modern_sub(l->window, modern_sub(p->used, delta - target)));
		move = modern_scale(modern_percent(move, MODERN_DOWN_PCT), part, p->used);
		modern_set_window(l, p, l->window - move);
	} else if (p->limited && l->settle_rounds < MODERN_SETTLE_ROUNDS) {
		move = max(modern_percent(min(target - delta, p->used), MODERN_UP_PCT),
			   delta ? 0 : l->step);
		modern_set_window(l, p, l->window + modern_scale(move, part, p->used));
	}
}

/* Whether the queue ran empty in a round in which we were free to fill it */
static inline bool modern_law_ran_dry(const struct modern_law *l, const struct modern_path *p,
				      const struct modern_rivals *r,
				      const struct vegas_round *round)
{
	return p->limited && modern_yielding(r) && !l->settle_rounds &&
	       !(l->capped && l->window >= l->curve.window) &&
	       round->delta < modern_percent(modern_fit(l, round->alpha), MODERN_DRY_PCT);
}

/* The step doubles in each @dry round, until the queue rises by more than the jitter. */
static inline void modern_steer_round(struct modern_law *l, const struct modern_path *p,
				      const struct modern_settings *s,
				      const struct vegas_round *round, bool dry)
{
	u32 risen_us = modern_sub(modern_swing(p),
				  VEGAS_HOST_NOISE_US + 2 * p->rtt.filter.jitter_us);
	u32 lost = modern_sub(modern_window_at(p, p->recent_rate, p->rtt.base_us), l->window);

	if (!dry || !s->fast_growth ||
	    (!p->rtt.reordered &&
	     modern_scale(l->window, risen_us, p->rtt.base_us + l->wait_us) > round->beta)) {
		l->step = 0;
		return;
	}
	l->step = min(l->step ? 2 * l->step : MODERN_STEP_FIRST_WINDOW,
		      modern_percent(l->window, MODERN_STEP_MAX_PCT));
	l->step = max(l->step, modern_percent(lost, MODERN_REGAIN_PCT));
}

/* Beside a rival */

static inline u32 modern_compete_window(const struct modern_law *l)
{
	u32 excess = modern_sub(l->curve.window, modern_packets(MODERN_REPAY_FROM_PACKETS));

	return l->curve.window + min(l->credit, modern_percent(excess, MODERN_REPAY_PCT));
}

static inline u32 modern_hold_window(const struct modern_path *p, const struct modern_rivals *r,
				     u32 rtt_us)
{
	return modern_window_at(p, modern_percent(r->former_rate, MODERN_HOLD_PCT), rtt_us);
}

static inline u32 modern_least_growth(const struct modern_law *l)
{
	if (!l->capped)
		return MODERN_RIVAL_WINDOW;
	return l->policed ? MODERN_POLICED_WINDOW : MODERN_RENO_WINDOW;
}

/* Call this as each round ends in which the window was the limit, outside the start.
 * The loss window grows even while we yield. It then stands for what a CUBIC flow
 * would have by now, which is our share if a rival turns up.
 */
static inline void modern_follow_curve(struct modern_law *l, const struct modern_path *p,
				       const struct modern_rivals *r,
				       const struct modern_settings *s, u32 now_us)
{
	u32 sent = modern_law_window(l, p, r), round_us = now_us - p->rtt.start_us;
	u32 least = modern_least_growth(l), growth, most;

	/* A round of a paced or a short path spans several windows. */
	growth = modern_scale(least, clamp_t(u64, modern_packets(p->acked), sent, 4ULL * sent),
			      sent);
	growth = modern_scale(growth, l->curve.window,
			      l->curve.window + modern_packets(MODERN_SMALL_PACKETS));
	if (l->capped)
		growth = min(growth, modern_scale(least, round_us, MODERN_GROWTH_US));
	growth = modern_curve_grow(&l->curve, growth, now_us, round_us);

	if (!modern_yielding(r) && !r->dipping) {
		if (r->stance == MODERN_HOLDING)
			most = max(l->window + min(growth, MODERN_HOLD_WINDOW),
				   modern_hold_window(p, r, p->rtt.min_us));
		else
			most = modern_percent(l->window, MODERN_RAMP_PCT);
		modern_set_window(l, p, min(most, modern_compete_window(l)));
		sent = l->window;
	}
	if (!modern_yielding(r) || r->dipping || r->suspect_rounds || r->competed)
		l->credit = min(modern_sub(l->credit + l->curve.window, sent),
				modern_percent(l->curve.window, MODERN_CREDIT_PCT));
	else
		l->credit -= modern_percent(l->credit, MODERN_CREDIT_FADE_PCT);
	if (!modern_yielding(r))
		return;

	/* Once steering stops short of the cap, delta is the better guide again. */
	if (l->curve.window >= l->curve.plateau &&
	    l->window + VEGAS_ONE < modern_percent(l->curve.window, MODERN_UNCAP_PCT))
		l->capped = false;
	most = modern_window_at(p, r->former_rate, p->rtt.base_us) + modern_target(s);
	most = modern_percent(most, MODERN_CURVE_MAX_PCT);
	if (!l->capped)
		modern_curve_idle(&l->curve, l->window, most, now_us);
}

/* Call this as a round ends in which the window was not the limit. An unused window is
 * not tested, and so does not grow as a rule. But its cuts would then add up for ever, so
 * it regains as much as a new connection has, at Reno's pace.
 */
static inline void modern_law_regain(struct modern_law *l, const struct modern_path *p)
{
	u32 window = min(l->window + MODERN_RENO_WINDOW, l->initial);

	if (window <= l->window)
		return;
	l->curve.window = max(l->curve.window, window);
	modern_set_window(l, p, window);
}

/* A dip has ended, or the route has changed. */
static inline void modern_law_hear(struct modern_law *l, const struct modern_path *p,
				   const struct modern_rivals *r, const struct modern_settings *s,
				   enum modern_news news)
{
	u32 window = l->window, target = modern_fit(l, modern_target(s));

	if (news == MODERN_QUEUE_OURS) {
		u32 rtt_us = modern_empty_rtt(p) + VEGAS_HOST_NOISE_US + p->slack_us;

		window = min(window, modern_window_at(p, r->dip.rate, rtt_us) + target);
	} else if (news == MODERN_QUEUE_THEIRS) {
		l->capped = false;
		l->curve.window = max(l->curve.window, window);
		window = clamp(modern_hold_window(p, r, r->floor_us), window,
			       modern_compete_window(l));
	} else if (news == MODERN_NEW_ROUTE) {
		l->capped = false;
		window = modern_window_at(p, r->former_rate, r->floor_us) + target;
	}
	modern_set_window(l, p, window);
	modern_settle(l);
	l->prior_window = 0;
}

/* Loss */

static inline void modern_save(struct modern_law *l)
{
	l->prior_window = l->window;
	l->prior_curve = l->curve;
}

/* The most that is worth taking from the window. Where steering sees the queue, a cut
 * that does more than empty it only idles the link.
 */
static inline u32 modern_useful_cut(const struct modern_law *l, const struct modern_path *p,
				    const struct modern_rivals *r)
{
	u32 queue_us = modern_peak_queue(p);

	if (!modern_yielding(r) || l->capped || r->competed)
		return l->window;
	return modern_scale(l->window, queue_us, modern_empty_rtt(p) + l->wait_us + queue_us) +
	       modern_percent(l->window, MODERN_CUT_MARGIN_PCT);
}

/* Whether so much of the window makes up for dips that giving that up is cut enough */
static inline bool modern_law_repaying(const struct modern_law *l, const struct modern_rivals *r)
{
	return !modern_yielding(r) && !r->dipping && !l->starting &&
	       l->window - modern_percent(l->window, MODERN_CUT_PCT) / 2 > l->curve.window;
}

/* Returns true if the cut was only to stop making up for dips. */
static inline bool modern_law_cut(struct modern_law *l, const struct modern_path *p,
				  const struct modern_rivals *r, const struct modern_settings *s,
				  u32 now_us, bool policed)
{
	u32 cut = modern_percent(l->window, MODERN_CUT_PCT), from = l->window;
	u32 backlog = modern_sent_in(max(p->rate, r->former_rate), modern_peak_queue(p));

	modern_save(l);
	l->policed = policed;
	if (modern_law_repaying(l, r)) {
		/* What overflowed was the repayment, so that is what goes. */
		l->window = l->curve.window;
		l->credit /= 2;
		return true;
	}
	if (modern_yielding(r)) {
		l->capped |= policed ||
			     (backlog <= modern_percent(modern_target(s), MODERN_BLIND_PCT) &&
			      modern_peak_queue(p) < MODERN_BLIND_US);
		if (!l->capped)
			from = max(from, l->curve.window);
	} else {
		from = min(from, l->curve.window);
	}
	modern_end_start(l, now_us);
	modern_curve_cut(&l->curve, from, now_us);
	modern_set_window(l, p, l->window - min(cut, modern_useful_cut(l, p, r)));
	return false;
}

/* The path loses packets at random, so the loss that set the cap probably was too. */
static inline void modern_law_uncap(struct modern_law *l, const struct modern_path *p)
{
	if (!l->capped || l->settle_rounds)
		return;
	l->capped = false;
	if (p->limited && !l->starting)
		l->window = max(l->window, modern_percent(l->curve.plateau, MODERN_UNCAP_PCT));
}

/* RFC 5681: start from one packet, toward half of the window. A timeout tells of an
 * outage as often as of a full buffer, so it cuts the loss window only beside a
 * rival. @again is true until the last timeout has been recovered from.
 */
static inline void modern_law_time_out(struct modern_law *l, const struct modern_rivals *r,
				       u32 now_us, bool again)
{
	u32 ssthresh = l->ssthresh;

	if (!again) {
		modern_save(l);
		ssthresh = max(l->window / 2, min(l->window, VEGAS_MIN_CWND * VEGAS_ONE));
		if (!modern_yielding(r))
			modern_curve_cut(&l->curve, l->window, now_us);
	}
	modern_begin_start(l, min_t(u32, l->window, VEGAS_ONE), ssthresh);
}

/* The stack is about to reduce for a new reason, so an undo is no longer for ours. */
static inline void modern_law_keep_cut(struct modern_law *l)
{
	l->prior_window = 0;
}

/* The stack found that the loss was spurious, so take back the cut. */
static inline void modern_law_undo(struct modern_law *l, u32 now_us)
{
	if (!l->prior_window)
		return;
	l->window = max(l->window, l->prior_window);
	l->curve = l->prior_curve;
	l->prior_window = 0;
	l->capped = false;
	if (!l->curve.window)
		modern_begin_start(l, l->window, MODERN_MAX_WINDOW);
	else if (l->starting)
		modern_end_start(l, now_us);
}

/* Window validation, which the stack leaves to a module with cong_control. Only
 * @used was needed for @us. The window is kept for a while, and paced out, as in
 * RFC 7661. Then the rest halves with each @rto_us, as in RFC 2861. The pace stays,
 * or a sender of small bursts would drift to a fraction of the link's rate. Returns
 * true if slow start is to regain the window.
 */
static inline bool modern_law_fade(struct modern_law *l, u32 used, u64 us, u32 rto_us)
{
	u32 least = max(used, l->initial), was = l->window, spare;
	u32 pace = l->starting ? l->start_pace : was;
	u32 kept_us = min_t(u64, us, MODERN_KEEP_US - l->unused_us);
	u64 halvings = div_u64(us - kept_us, rto_us);

	l->unused_us += kept_us;
	if (was <= least || us == kept_us)
		return false;
	spare = (was - least) >> min_t(u64, halvings, 31);
	spare -= modern_scale(spare / 2, us - kept_us - halvings * rto_us, rto_us);
	modern_begin_start(l, least + spare, l->starting ? l->ssthresh : was);
	l->start_pace = pace;
	return true;
}

/* Call this as each round ends.
 *
 * Paced packets can keep a short buffer nearly full and lose nothing. Another flow's bursts
 * then find no room, and it spends its time in timeouts, where no RTT of ours shows it.
 */
static inline void modern_law_end_round(struct modern_law *l, const struct modern_path *p,
					const struct modern_settings *s)
{
	u32 target = modern_target(s);
	u32 room = max_t(u32, modern_percent(modern_buffer(p), MODERN_BUFFER_PCT), VEGAS_ONE);

	l->spare_pct = likely(room >= target) ? 0 : modern_scale(100, target - room, target);
	l->settle_rounds -= !!l->settle_rounds;
	if (p->limited)
		l->unused_us = 0;
}

/* After an idle spell no ACKs are coming to spread the window. One of no more packets
 * than a new connection's goes out at once, as that would.
 */
static inline void modern_law_pace_restart(struct modern_law *l)
{
	if (l->starting && l->window >= l->initial + VEGAS_ONE)
		l->start_pace = max(l->start_pace, l->window);
}

#endif /* MODERN_LAW_H */

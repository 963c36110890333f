/* SPDX-License-Identifier: GPL-2.0-only */
/* One modern_vegas connection: its parts, and the order in which they are called.
 *
 *	sample --> path --+--> loss ----+--> law --> cwnd and pacing rate
 *	                  '--> rivals --'
 *
 * Each part changes only its own state. This file passes on what one finds to the
 * others. Nothing here touches the socket.
 */
#ifndef MODERN_FLOW_H
#define MODERN_FLOW_H

#include "../core/vegas_stage.h"
#include "modern_law.h"
#include "modern_loss.h"

struct modern_flow {
	struct modern_settings settings;
	struct modern_path path;
	struct modern_loss loss;
	struct modern_rivals rivals;
	struct modern_law law;
};

/* How to send */
struct modern_sending {
	u32 cwnd;		/* packets */
	u32 pace, pace_us;	/* a window, and the time to spread it over; 0 for no pacing */
};

static __always_inline u32 modern_window(const struct modern_flow *f)
{
	return modern_law_window(&f->law, &f->path, &f->rivals);
}

/* Whether pacing alone enforces @window. A start that will outgrow that is never so paced. */
static __always_inline bool modern_by_pacing(const struct modern_flow *f, u32 window)
{
	return modern_is_paced(max(window, f->law.starting ? f->law.ssthresh : 0));
}

/* @f is all zeroes, but for its settings and its path. */
static __always_inline void modern_flow_init(struct modern_flow *f, const struct vegas_sender *s,
					     u32 initial_cwnd)
{
	f->law.initial = modern_packets(initial_cwnd);
	modern_begin_start(&f->law, modern_packets(s->cwnd), modern_packets(s->ssthresh));
	if (!s->slow_start) {
		modern_end_start(&f->law, s->now_us);
		f->law.settle_rounds = 0;
	} else if (s->cwnd > initial_cwnd) {
		modern_law_pace_restart(&f->law);
	}
}

/* For each ACK, call these stages in order. */

VEGAS_STAGE modern_observe(struct modern_flow *f, struct vegas_sample *a)
{
	u32 window;

	if (!vegas_given(f && a))
		return 0;
	window = modern_window(f);
	modern_path_sample(&f->path, &f->settings, a, window, modern_by_pacing(f, window),
			   f->law.starting);
	return 0;
}

/* Returns true if it has cut the window. */
VEGAS_STAGE modern_react(struct modern_flow *f, const struct vegas_sample *a)
{
	enum modern_loss_verdict verdict;

	if (!vegas_given(f && a))
		return false;
	modern_cover_wait(&f->law, &f->path, &f->rivals);
	verdict = modern_loss_judge(&f->loss, &f->path, &f->settings, a, f->law.window,
				    f->law.starting);
	if (likely(verdict == MODERN_NO_LOSS))
		return false;
	if (verdict == MODERN_RANDOM_LOSS) {
		modern_path_doubt_overflow(&f->path);
		modern_law_uncap(&f->law, &f->path);
		return false;
	}
	modern_path_overflowed(&f->path, verdict == MODERN_HEAVY_LOSS);
	modern_rivals_congested(&f->rivals);
	if (modern_law_cut(&f->law, &f->path, &f->rivals, &f->settings, a->now_us,
			   f->loss.policed_window))
		modern_rivals_expect_fall(&f->rivals);
	return true;
}

/* Returns true if a round has ended, which is then in @r. Outside a dip, a round goes
 * on while it shows a queue that is too young to be believed.
 */
VEGAS_STAGE modern_round_ends(const struct modern_flow *f, const struct vegas_sample *a,
			      struct vegas_round *r)
{
	if (!vegas_given(f && a && r) ||
	    !vegas_sample_ends_round(a, f->path.rtt.start_us, f->path.rtt.base_us))
		return false;
	*r = (struct vegas_round){
		.window = modern_window(f),
		.ssthresh = f->law.ssthresh,
		.alpha = modern_packets(f->settings.alpha),
		.beta = modern_packets(f->settings.beta),
		.gamma = modern_packets(f->settings.gamma),
		.slow_start = f->law.starting,
	};
	modern_path_measure(&f->path, a, r);
	return f->rivals.dipping ||
	       !vegas_rtt_extend_round(&f->path.rtt, r, r->alpha / 2, a->now_us);
}

/* What decides the round that is ending, for the tracepoint */
static __always_inline enum vegas_phase modern_phase(const struct modern_flow *f)
{
	if (f->rivals.dipping)
		return VEGAS_PHASE_DRAIN;
	if (!f->path.limited)
		return VEGAS_PHASE_UNUSED;
	if (f->law.starting)
		return VEGAS_PHASE_SLOW_START;
	return modern_yielding(&f->rivals) ? VEGAS_PHASE_AVOIDANCE : VEGAS_PHASE_COMPETE;
}

static __always_inline enum modern_load modern_load(const struct modern_flow *f)
{
	if (f->law.starting)
		return MODERN_LOAD_STARTING;
	if (f->rivals.dipping)
		return MODERN_LOAD_DIPPING;
	return f->path.limited ? MODERN_LOAD_FULL : MODERN_LOAD_LIGHT;
}

/* The first half of a round's end: the law's own moves */
VEGAS_STAGE modern_end_law_round(struct modern_flow *f, const struct vegas_sample *a,
				 const struct vegas_round *r)
{
	bool dry;

	if (!vegas_given(f && a && r))
		return 0;
	/* A dip's first round has the ACKs for what was sent before it. */
	if (f->rivals.dipping ? f->rivals.dip.rounds : r->slow_start || modern_yielding(&f->rivals))
		modern_path_learn_jitter(&f->path, modern_load(f));
	modern_path_time_packet(&f->path);
	if (r->slow_start) {
		modern_start_round(&f->law, &f->path, &f->settings, r, a->now_us);
		return 0;
	}
	if (f->path.limited)
		modern_follow_curve(&f->law, &f->path, &f->rivals, &f->settings, a->now_us);
	else
		modern_law_regain(&f->law, &f->path);
	if (r->rtt_us && !f->rivals.dipping) {
		dry = modern_law_ran_dry(&f->law, &f->path, &f->rivals, r);
		modern_path_learn_slack(&f->path, &f->settings, a->now_us, dry);
		modern_steer_round(&f->law, &f->path, &f->settings, r, dry);
	}
	return 0;
}

/* The second half: returns what the round has shown of other flows. */
VEGAS_STAGE modern_end_rivals_round(struct modern_flow *f, const struct vegas_sample *a,
				    const struct vegas_round *r)
{
	if (!vegas_given(f && a && r))
		return MODERN_NO_NEWS;
	if (f->rivals.dipping)
		return modern_rivals_dip_round(&f->rivals, &f->path, &f->settings, a);
	if (r->rtt_us && r->slow_start)
		modern_rivals_start_round(&f->rivals, &f->path, r->window);
	else if (r->rtt_us && f->settings.dips)
		return modern_rivals_round(&f->rivals, &f->path, a, r);
	return MODERN_NO_NEWS;
}

VEGAS_STAGE modern_begin_round(struct modern_flow *f, enum modern_news news, u32 now_us)
{
	if (!vegas_given(f))
		return 0;
	if (news == MODERN_NEW_ROUTE)
		modern_path_set_route(&f->path, f->rivals.floor_us);
	if (news == MODERN_QUEUE_OURS || news == MODERN_QUEUE_THEIRS)
		modern_path_shared(&f->path);
	if (news == MODERN_QUEUE_OURS)
		modern_path_relearn(&f->path, f->rivals.dip.rate);
	if (news != MODERN_NO_NEWS)
		modern_law_hear(&f->law, &f->path, &f->rivals, &f->settings, news);
	modern_law_end_round(&f->law, &f->path, &f->settings);
	modern_loss_end_round(&f->loss);
	modern_path_new_round(&f->path, now_us);
	return 0;
}

static __always_inline void modern_end_round(struct modern_flow *f, const struct vegas_sample *a,
					     const struct vegas_round *r)
{
	modern_end_law_round(f, a, r);
	modern_begin_round(f, modern_end_rivals_round(f, a, r), a->now_us);
}

VEGAS_STAGE modern_move(struct modern_flow *f, const struct vegas_sample *a)
{
	if (!vegas_given(f && a))
		return 0;
	if (f->law.starting) {
		modern_start_ack(&f->law, &f->path, a);
		return 0;
	}
	if (!a->rtt_us)
		return 0;
	if (modern_yielding(&f->rivals) && !f->rivals.dipping)
		modern_steer(&f->law, &f->path, &f->settings, a);
	if (f->settings.dips &&
	    modern_rivals_sample(&f->rivals, &f->path, a, f->law.window,
				 f->law.step > modern_packets(f->settings.beta)))
		modern_path_new_round(&f->path, a->now_us);
	return 0;
}

/* Pace a little faster than the window in each RTT, so that the window stays the
 * limit. Just after a jump the ACKs have a gap, and exact pacing spreads the flight
 * over it. A small window is always paced exactly, under a cwnd that is no limit.
 * A path shorter than one of the stack's bursts is not paced.
 */
VEGAS_STAGE modern_plan_sending(const struct modern_flow *f, u32 srtt_us,
				struct modern_sending *out)
{
	u32 window, rtt_us, wait_us;

	if (!vegas_given(f && out))
		return 0;
	window = modern_window(f);
	wait_us = f->path.back.wait_us;
	rtt_us = f->path.latest_us ?: srtt_us;
	out->cwnd = max(window >> VEGAS_SHIFT, 1U);
	if (modern_by_pacing(f, window)) {
		out->cwnd = max((window >> VEGAS_SHIFT) + 2, MODERN_PACED_CWND_PACKETS);
		out->pace = window;
		out->pace_us = min(rtt_us + wait_us,
				   max(modern_scale(MODERN_MAX_GAP_US, window, 2 * VEGAS_ONE),
				       window < 2 * VEGAS_ONE ? 1 : f->path.rtt.base_us));
		return 0;
	}
	if (f->law.starting) {
		rtt_us = modern_empty_rtt(&f->path);
		window = modern_percent(f->law.start_pace, MODERN_PACING_PCT);
	} else {
		rtt_us = min_not_zero(rtt_us, srtt_us);
		if (!f->law.settle_rounds || !modern_yielding(&f->rivals))
			rtt_us = modern_scale(rtt_us, 100, MODERN_PACING_PCT);
	}
	out->pace_us = rtt_us + wait_us;
	out->pace = out->pace_us > VEGAS_HOST_NOISE_US ? window : 0;
	return 0;
}

/* Other events */

static __always_inline void modern_restarted(struct modern_flow *f, u32 now_us)
{
	modern_rivals_interrupt(&f->rivals);
	modern_path_new_round(&f->path, now_us);
}

VEGAS_STAGE modern_time_out(struct modern_flow *f, u32 now_us, bool again)
{
	if (!vegas_given(f))
		return 0;
	modern_law_time_out(&f->law, &f->rivals, now_us, again);
	modern_loss_begin_episode(&f->loss, now_us);
	modern_restarted(f, now_us);
	return 0;
}

/* Only @used packets of the window were needed for @us. @rto_us is not 0. */
VEGAS_STAGE modern_fade(struct modern_flow *f, u32 used, u64 us, u32 rto_us, u32 now_us)
{
	if (vegas_given(f) && modern_law_fade(&f->law, modern_packets(used), us, rto_us)) {
		modern_law_pace_restart(&f->law);
		modern_restarted(f, now_us);
	}
	return 0;
}

static __always_inline void modern_undo(struct modern_flow *f, u32 now_us)
{
	modern_loss_forget(&f->loss);
	modern_path_doubt_overflow(&f->path);
	modern_law_undo(&f->law, now_us);
	if (f->law.starting)
		modern_rivals_interrupt(&f->rivals);
}

#endif /* MODERN_FLOW_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What the robust estimator adds to the papers: a filter that tells a queue
 * from noise, and a guard that tests a backlog too large to be the law's doing.
 * docs/algorithms.md has the measurement behind each.
 */
#ifndef VEGAS_ROBUST_H
#define VEGAS_ROBUST_H

#include <linux/math64.h>
#include <linux/minmax.h>

#include "vegas_law.h"

/* The stack hands the device a millisecond of data at a time, so a delay that
 * short may be the sender's own.
 */
#define VEGAS_HOST_NOISE_US	1000U

/* A queue must last this long to be believed: several turns of a link layer
 * that holds ACKs back for up to 10 ms, as Wi-Fi and cable do.
 */
#define VEGAS_PATIENCE_US	32000U

/* Packets. No law cuts for delay below two delayed ACKs' worth. */
#define VEGAS_ROBUST_MIN_CWND	4U

/* Rounds between a drain that did not help and the next. */
#define VEGAS_DRAIN_REST	16

struct vegas_filter {
	u32 peak_us;		/* the round's highest RTT so far */
	u32 jitter_us;		/* the furthest that an RTT fell below it */
};

/* Take a sample, and return the least that the RTT of the path is now.
 *
 * A growing queue only raises the RTT, while noise also lowers it. The round's
 * lowest RTT tells of the queue as it was two rounds ago; two samples that have
 * since risen by more than the jitter are newer word of a longer one. Slow
 * start has too few samples to know the jitter, so it assumes the worst.
 */
static inline u32 vegas_filter_sample(struct vegas_filter *f, u32 rtt_us, bool slow_start)
{
	u32 twice_us = min(rtt_us, f->peak_us);

	f->peak_us = max(f->peak_us, rtt_us);
	f->jitter_us = max(f->jitter_us, f->peak_us - rtt_us);
	return twice_us - min(twice_us, max(f->jitter_us, slow_start ? VEGAS_PATIENCE_US : 0));
}

/* How far above BaseRTT the round's lowest RTT may be with no queue at all.
 * BaseRTT is the luckiest sample of the whole connection, and the round's own
 * may be no better than the middle of the jitter J. On a path much shorter than
 * J, a round is a single draw, and may be off by all of it.
 */
static inline u32 vegas_filter_noise(const struct vegas_filter *f, u32 base_rtt_us)
{
	u64 jitter = f->jitter_us;

	return VEGAS_HOST_NOISE_US +
	       div64_u64(jitter * (jitter + base_rtt_us / 2), jitter + base_rtt_us);
}

/* Where packets are reordered, each draws its delay anew from a range. The next
 * two take @spread_us for that range: four of the stack's mean deviations.
 *
 * The lowest of n draws lies 1/n of the range too high on average. It lies eight
 * times as high in one round of 3000.
 */
static inline u64 vegas_filter_luck(u32 spread_us, u32 samples)
{
	return div_u64(8ULL * spread_us, samples);
}

/* A packet that overtook others may lower BaseRTT if its RTT is in the range, and
 * low enough for vegas_filter_doubt() to ask for a second. Any other has taken a
 * short cut that most packets do not.
 */
static inline bool vegas_filter_short_cut(u32 base_rtt_us, u32 rtt_us, u32 spread_us)
{
	return rtt_us < base_rtt_us && (base_rtt_us - rtt_us <= VEGAS_HOST_NOISE_US ||
					base_rtt_us - rtt_us > spread_us);
}

/* One packet that takes a short cut would spoil BaseRTT for good, so a sample
 * well below it waits in @doubted_us for the next to agree. Returns the sample
 * to use, or 0.
 */
static inline u32 vegas_filter_doubt(u32 *doubted_us, u32 base_rtt_us, u32 rtt_us)
{
	bool low = rtt_us + VEGAS_HOST_NOISE_US < base_rtt_us;
	u32 last_us = *doubted_us;

	*doubted_us = low ? rtt_us : 0;
	if (!low)
		return rtt_us;
	return last_us ? max(rtt_us, last_us) : 0;
}

/* The guard. A large backlog is either a queue of ours (slow start overshot,
 * the link slowed), somebody else's queue, or no queue but a longer route.
 * Taking the backlog out of the network tells them apart:
 *
 *   WATCH --large--> CONFIRM --still there: cut--> DRAIN --> JUDGE --> WATCH
 *
 *   the RTT fell    the queue was ours: keep the cut
 *   the RTT rose    it is not ours to drain: take the cut back, and rest
 *   the RTT stayed  a new route: take the cut back, adopt the RTT, start anew
 */
enum vegas_guard_step {
	VEGAS_GUARD_WATCH,
	VEGAS_GUARD_CONFIRM,
	VEGAS_GUARD_DRAIN,
	VEGAS_GUARD_JUDGE,
	VEGAS_GUARD_RETURN,	/* WATCH, while a cut is being taken back */
};

struct vegas_guard {
	union {
		u32 alarm_us;	/* in CONFIRM, the RTT that led there */
		u32 cwnd;	/* after it, packets before the cut */
	};
	u32 rtt_us;		/* the recent peak, or the RTT before the cut */
	u8 step;
	u8 rest;		/* rounds until it watches again */
};

enum vegas_verdict {
	VEGAS_VERDICT_NONE,	/* the law decides this round */
	VEGAS_VERDICT_WINDOW,	/* use the guard's window */
	VEGAS_VERDICT_NEW_ROUTE,/* likewise, and start anew from this RTT */
};

/* A window of a few packets cannot show a backlog of 2 * beta, so there a step
 * in the RTT has to do. It must clear the highest of the last few dozen rounds:
 * in a crowded queue the RTT jumps about, and other flows can hide our cut.
 * A step joins that peak only once it has failed to last.
 */
static inline bool vegas_guard_watch(struct vegas_guard *g, const struct vegas_round *r)
{
	bool step = !g->rest && g->rtt_us && r->rtt_us > g->rtt_us + g->rtt_us / 4;

	if (!step) {
		g->rtt_us = max(r->rtt_us, g->rtt_us - g->rtt_us / 64);
		if (g->step == VEGAS_GUARD_CONFIRM)
			g->rtt_us = max(g->rtt_us, g->alarm_us);
	}
	if (g->rest) {
		g->rest--;
		return false;
	}
	return r->delta > (step ? r->alpha : 2 * r->beta);
}

static inline enum vegas_verdict
vegas_guard_judge(struct vegas_guard *g, u32 min_rtt_us, u32 *cwnd)
{
	u32 cut = g->cwnd - min(*cwnd, g->cwnd);
	/* Alone in the queue, we would see the RTT fall by the share of the
	 * window that we cut. A sixteenth of that counts as an answer.
	 */
	u32 margin = div_u64((u64)g->rtt_us * cut, g->cwnd) / 16;

	if (min_rtt_us + margin < g->rtt_us)
		return VEGAS_VERDICT_NONE;
	*cwnd = max(*cwnd, g->cwnd);
	g->step = VEGAS_GUARD_RETURN;
	if (min_rtt_us <= g->rtt_us + margin)
		return VEGAS_VERDICT_NEW_ROUTE;
	g->rest = VEGAS_DRAIN_REST;
	return VEGAS_VERDICT_WINDOW;
}

/* The window that the guard has set aside and not yet given up, or 0. */
static inline u32 vegas_guard_held(const struct vegas_guard *g)
{
	return g->step >= VEGAS_GUARD_DRAIN ? g->cwnd : 0;
}

/* Take one step. @cwnd is the window in use, and returns the one to use. */
static inline enum vegas_verdict
vegas_guard_round(struct vegas_guard *g, const struct vegas_round *r,
		  u32 min_rtt_us, u32 *cwnd)
{
	u32 target = (r->alpha + r->beta) / 2, cut;

	switch (g->step) {
	case VEGAS_GUARD_RETURN:
	case VEGAS_GUARD_WATCH:
		g->step = VEGAS_GUARD_WATCH;
		if (vegas_guard_watch(g, r)) {
			g->step = VEGAS_GUARD_CONFIRM;
			g->alarm_us = r->rtt_us;
		}
		return VEGAS_VERDICT_NONE;
	case VEGAS_GUARD_CONFIRM:
		if (!vegas_guard_watch(g, r) || *cwnd <= VEGAS_MIN_CWND) {
			g->step = VEGAS_GUARD_WATCH;
			return VEGAS_VERDICT_NONE;
		}
		g->step = VEGAS_GUARD_DRAIN;
		g->cwnd = *cwnd;
		g->rtt_us = min_rtt_us;
		cut = (r->delta - min(r->delta, target)) >> VEGAS_SHIFT;
		*cwnd -= clamp(cut, 1U, *cwnd - VEGAS_MIN_CWND);
		return VEGAS_VERDICT_WINDOW;
	case VEGAS_GUARD_DRAIN:
		/* These ACKs were for packets sent before the cut. */
		g->step = VEGAS_GUARD_JUDGE;
		return VEGAS_VERDICT_WINDOW;
	default:
		g->step = VEGAS_GUARD_WATCH;
		return vegas_guard_judge(g, min_rtt_us, cwnd);
	}
}

#endif /* VEGAS_ROBUST_H */

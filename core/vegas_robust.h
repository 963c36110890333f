/* SPDX-License-Identifier: GPL-2.0-only */
/* What the robust estimator adds to the papers: a filter that tells a queue from
 * noise, and a guard that finds the cause of a backlog too large for the law to
 * have built. docs/algorithms.md has the reason for each.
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

/* A delay counts as a queue once it has lasted this long: several turns of a
 * link layer that holds ACKs back for up to 10 ms, as Wi-Fi and cable do.
 */
#define VEGAS_QUEUE_PERSIST_US	32000U

/* Packets. No law cuts for delay below two delayed ACKs' worth. */
#define VEGAS_ROBUST_MIN_CWND	4U

/* Rounds for which the guard rests, after a cut that did not drain the queue */
#define VEGAS_DRAIN_REST	16

/* A rise of 1/4 above the RTT's recent peak alarms the guard. */
#define VEGAS_GUARD_STEP_DIVISOR	4
/* That peak decays by 1/64 in each round, so it covers the last few dozen. */
#define VEGAS_GUARD_DECAY_DIVISOR	64
/* The RTT has answered a cut if it moved by 1/16 of what a lone flow would see. */
#define VEGAS_GUARD_MARGIN_DIVISOR	16

/* The lowest of n RTTs is on average 1/n of their range above the true minimum.
 * It is more than 8/n too high in about one round of 3000 (e^-8).
 */
#define VEGAS_REORDER_NOISE_FACTOR	8ULL

struct vegas_filter {
	u32 peak_us;		/* the round's highest RTT so far */
	u32 jitter_us;		/* the furthest that an RTT fell below it */
};

/* Add an RTT, and return a lower bound on the path's RTT as it is now.
 *
 * A growing queue only raises the RTT, while noise also lowers it, so the largest
 * fall within the round measures the jitter. The round's lowest RTT reflects the
 * window of two rounds ago. If two samples have since risen by more than the
 * jitter, the queue has grown. Slow start has too few samples to measure the
 * jitter, so it assumes the worst.
 */
static inline u32 vegas_filter_sample(struct vegas_filter *f, u32 rtt_us, bool slow_start)
{
	u32 reached_us = min(rtt_us, f->peak_us);	/* by two samples */

	f->peak_us = max(f->peak_us, rtt_us);
	f->jitter_us = max(f->jitter_us, f->peak_us - rtt_us);
	return reached_us - min(reached_us,
				max(f->jitter_us, slow_start ? VEGAS_QUEUE_PERSIST_US : 0));
}

/* How far above BaseRTT the round's lowest RTT may be with no queue at all.
 * BaseRTT is the lowest sample of the whole connection, while one round's lowest
 * may lie half-way up the jitter J. On a path much shorter than J, all of a
 * round's packets meet the same jitter, so it may be off by the whole of J. The
 * formula goes smoothly from J / 2 to J.
 */
static inline u32 vegas_filter_noise(const struct vegas_filter *f, u32 base_rtt_us)
{
	u64 jitter = f->jitter_us;

	return VEGAS_HOST_NOISE_US +
	       div64_u64(jitter * (jitter + base_rtt_us / 2), jitter + base_rtt_us);
}

/* On a path that reorders, each packet's delay is drawn independently from a range,
 * which we take to be @mdev_us wide. Returns how far the lowest of @samples RTTs
 * may lie above the bottom of that range.
 */
static inline u64 vegas_reorder_noise(u32 mdev_us, u32 samples)
{
	return div_u64(VEGAS_REORDER_NOISE_FACTOR * mdev_us, samples);
}

/* Whether to assume that a reordered packet took a faster route than most do, and
 * so must not lower BaseRTT. That holds if it is below BaseRTT by more than the
 * RTT varies, or by so little that vegas_confirm_low_rtt() would not check it.
 */
static inline bool vegas_took_other_route(u32 base_rtt_us, u32 rtt_us, u32 mdev_us)
{
	return rtt_us < base_rtt_us && (base_rtt_us - rtt_us <= VEGAS_HOST_NOISE_US ||
					base_rtt_us - rtt_us > mdev_us);
}

/* A single packet on a faster route would make BaseRTT too low for good. So an RTT
 * well below BaseRTT waits in @unconfirmed_us, and counts only if the next is low
 * too. Returns the RTT to use, or 0.
 */
static inline u32 vegas_confirm_low_rtt(u32 *unconfirmed_us, u32 base_rtt_us, u32 rtt_us)
{
	bool low = rtt_us + VEGAS_HOST_NOISE_US < base_rtt_us;
	u32 last_us = *unconfirmed_us;

	*unconfirmed_us = low ? rtt_us : 0;
	if (!low)
		return rtt_us;
	return last_us ? max(rtt_us, last_us) : 0;
}

/* The guard. A large backlog is either a queue of ours (slow start overshot,
 * the link slowed), somebody else's queue, or no queue but a longer route.
 * Cutting the window by the backlog, and then watching the RTT, tells them apart:
 *
 *   WATCH --large--> CONFIRM --still there: cut--> DRAIN --> JUDGE --> WATCH
 *
 *   the RTT fell    the queue was ours: keep the cut
 *   the RTT rose    it is another flow's: undo the cut, and rest
 *   the RTT stayed  a longer route: undo the cut, reset BaseRTT, slow start
 */
enum vegas_guard_step {
	VEGAS_GUARD_WATCH,
	VEGAS_GUARD_CONFIRM,
	VEGAS_GUARD_DRAIN,
	VEGAS_GUARD_JUDGE,
	VEGAS_GUARD_RETURN,	/* WATCH, while a cut is being undone */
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
	VEGAS_VERDICT_NEW_ROUTE,/* likewise, with this RTT as BaseRTT */
};

/* Whether this round is cause for alarm: delta is above 2 * beta. A window of a few
 * packets can never show that, so a step in the RTT is an alarm too. The step is
 * measured from the RTT's recent peak, because in a shared queue the RTT jumps
 * about and other flows can hide our cut. A step is added to that peak only if
 * the next round does not confirm it.
 */
static inline bool vegas_guard_watch(struct vegas_guard *g, const struct vegas_round *r)
{
	bool step = !g->rest && g->rtt_us &&
		    r->rtt_us > g->rtt_us + g->rtt_us / VEGAS_GUARD_STEP_DIVISOR;

	if (!step) {
		g->rtt_us = max(r->rtt_us, g->rtt_us - g->rtt_us / VEGAS_GUARD_DECAY_DIVISOR);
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
	/* Alone in the queue, we would see the RTT fall in proportion to the cut. */
	u32 margin = div_u64((u64)g->rtt_us * cut, g->cwnd) / VEGAS_GUARD_MARGIN_DIVISOR;

	if (min_rtt_us + margin < g->rtt_us)
		return VEGAS_VERDICT_NONE;
	*cwnd = max(*cwnd, g->cwnd);
	g->step = VEGAS_GUARD_RETURN;
	if (min_rtt_us <= g->rtt_us + margin)
		return VEGAS_VERDICT_NEW_ROUTE;
	g->rest = VEGAS_DRAIN_REST;
	return VEGAS_VERDICT_WINDOW;
}

/* The window from before a cut that the guard may still undo, or 0 */
static inline u32 vegas_guard_held(const struct vegas_guard *g)
{
	return g->step >= VEGAS_GUARD_DRAIN ? g->cwnd : 0;
}

/* Call this once a round. @cwnd holds the window in use, and gets the one to use. */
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

/* For users' own modules: the names of version 1.0 */
#define VEGAS_PATIENCE_US	VEGAS_QUEUE_PERSIST_US
#define vegas_filter_luck	vegas_reorder_noise
#define vegas_filter_short_cut	vegas_took_other_route
#define vegas_filter_doubt	vegas_confirm_low_rtt

#endif /* VEGAS_ROBUST_H */

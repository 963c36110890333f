// SPDX-License-Identifier: GPL-2.0-only
/* Gallop-Vegas: a slow start that grows quadratically, not exponentially.
 *
 *   C.-Y. Ho, Y.-C. Chan, Y.-C. Chen, "Gallop-Vegas: An Enhanced Slow-Start
 *   Mechanism for TCP Vegas".
 *
 * Doubling sends bursts, and Vegas mistakes their queue for a full path. Gallop
 * adds one packet more each round than the round before (W = 2, 2, 3, 5, 8,
 * 12 ...), so it stays in slow start until the path really is full.
 *
 *   delta <= gamma          W += incr, then incr += 1
 *   gamma < delta < beta    W += incr, halving incr every other such round;
 *                           at 1, on to avoidance
 *   delta >= beta           take back the last increment and the surplus;
 *                           on to avoidance
 *
 * Avoidance is Vegas's.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#define VEGAS_TRACE_EVENT	gallop_vegas_round
#define VEGAS_TRACE_FIRST	incr
#define VEGAS_TRACE_SECOND	status
#include "vegas_common.h"

static struct vegas_params vegas_params = {
	.estimator = VEGAS_ROBUST,
	.alpha = VEGAS_THRESHOLD(1),
	.beta = VEGAS_THRESHOLD(3),
	.gamma = VEGAS_THRESHOLD(1),
};

/* What the last round did, numbered as in the paper. A change shows in the RTT
 * a round late, so neither a halving nor a cut is repeated at once.
 */
enum gallop_status { GALLOP_GREW, GALLOP_HALVED, GALLOP_CUT };

struct gallop {
	u32 incr;		/* packets to add in the next round */
	u32 last_growth;	/* fixed point */
	enum gallop_status status;
};

static_assert(sizeof(struct gallop) <= VEGAS_LAW_SIZE);

/* After an idle spell the stack may have left a window smaller than incr. */
static struct vegas_move gallop_grow(struct gallop *g, const struct vegas_round *r)
{
	g->last_growth = min(g->incr << VEGAS_SHIFT, r->window);
	return vegas_move_by(g->last_growth);
}

static struct vegas_move gallop_speed_up(struct gallop *g, const struct vegas_round *r)
{
	struct vegas_move move = gallop_grow(g, r);

	if (g->incr < r->window >> VEGAS_SHIFT)
		g->incr++;
	g->status = GALLOP_GREW;
	return move;
}

static struct vegas_move gallop_slow_down(struct gallop *g, const struct vegas_round *r)
{
	struct vegas_move move;

	if (g->status != GALLOP_GREW) {
		g->status = GALLOP_GREW;
		return gallop_grow(g, r);
	}
	g->status = GALLOP_HALVED;
	g->incr = max(g->incr / 2, 1U);
	move = gallop_grow(g, r);
	move.leave_slow_start = g->incr == 1;
	return move;
}

static struct vegas_move gallop_cut(struct gallop *g, u32 surplus)
{
	g->status = GALLOP_CUT;
	return (struct vegas_move){ .change = -(s32)(g->last_growth + surplus),
				    .leave_slow_start = true };
}

/* The paper's figures come from ns-2, which rounds delta to whole packets, so the
 * paper estimator does too. Unrounded, the brief queue that each increment causes
 * would end slow start at 3/4 of the paper's bandwidth-delay product.
 */
static u32 gallop_delta(const struct vegas_round *r)
{
	return r->robust ? r->delta : (r->delta + VEGAS_ONE / 2) & ~(VEGAS_ONE - 1);
}

static struct vegas_move gallop_decide(void *state, const struct vegas_round *r)
{
	struct gallop *g = state;

	if (r->slow_start) {
		u32 delta = gallop_delta(r);

		if (delta <= r->gamma)
			return gallop_speed_up(g, r);
		return delta < r->beta ? gallop_slow_down(g, r) : gallop_cut(g, delta - r->beta);
	}
	if (g->status != GALLOP_CUT)
		return vegas_avoid(r);
	g->status = GALLOP_GREW;
	return vegas_move_by(0);
}

static void gallop_congested(void *state, bool timeout)
{
	if (timeout)
		memset(state, 0, sizeof(struct gallop));
}

static void gallop_report(const void *state, struct vegas_report *report)
{
	const struct gallop *g = state;

	report->first = g->incr;
	report->second = g->status;
}

static const struct vegas_law vegas_law = {
	.decide = gallop_decide,
	.congested = gallop_congested,
	.report = gallop_report,
};

static struct tcp_congestion_ops gallop_vegas_ops __read_mostly = {
	VEGAS_COMMON_OPS,
	.cong_avoid = vegas_cong_avoid,
	.name = "gallop_vegas",
};

module_driver(gallop_vegas_ops, vegas_register, tcp_unregister_congestion_control);

MODULE_DESCRIPTION("TCP Gallop-Vegas");
MODULE_LICENSE("GPL");

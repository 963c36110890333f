// SPDX-License-Identifier: GPL-2.0-only
/* Quick Vegas: the further the backlog is from its target, the larger the step.
 *
 *   Y.-C. Chan, C.-L. Lin, C.-Y. Ho, "Quick Vegas: Improving Performance of
 *   TCP Vegas for High Bandwidth-Delay Product Networks", 2008.
 *
 * Slow start adds half the window every round, and ends as Vegas's does.
 * Avoidance aims at target = (alpha + beta) / 2:
 *
 *   delta > beta     W -= (delta - target) / 2
 *   delta < alpha    W += (beta - delta) * succ, in the succ-th such round
 *   otherwise        one packet toward the target
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#define VEGAS_TRACE_EVENT	quick_vegas_round
#define VEGAS_TRACE_FIRST	succ
#define VEGAS_TRACE_SECOND	step
#include "vegas_common.h"

static struct vegas_params vegas_params = {
	.estimator = VEGAS_ROBUST,
	.alpha = VEGAS_THRESHOLD(2),
	.beta = VEGAS_THRESHOLD(4),
	.gamma = VEGAS_THRESHOLD(1),
};

struct quick {
	u32 succ;		/* rounds in a row with delta < alpha */
	u32 step;		/* fixed point: the last of their increments */
};

static_assert(sizeof(struct quick) <= VEGAS_LAW_SIZE);

static struct vegas_move quick_decide(void *state, const struct vegas_round *r)
{
	u32 target = (r->alpha + r->beta) / 2;
	struct quick *q = state;

	if (!r->slow_start && r->delta < r->alpha) {
		q->succ++;
		q->step = min_t(u64, (u64)(r->beta - r->delta) * q->succ, r->window);
		return vegas_move_by(q->step);
	}
	*q = (struct quick){};
	if (r->slow_start)
		return r->delta > r->gamma ? vegas_leave_slow_start(r) :
					     vegas_move_by(r->window / 2);
	/* Half, because the next round will report the same excess again. */
	if (r->delta > r->beta)
		return vegas_move_by(-(s32)((r->delta - target) / 2));
	if (r->delta == target)
		return vegas_move_by(0);
	return vegas_move_by(r->delta < target ? VEGAS_ONE : -VEGAS_ONE);
}

/* A loss ends the run of rounds that succ counts, however low delta was. */
static void quick_congested(void *state, bool timeout)
{
	memset(state, 0, sizeof(struct quick));
}

static void quick_report(const void *state, struct vegas_report *report)
{
	const struct quick *q = state;

	report->first = q->succ;
	report->second = q->step >> VEGAS_SHIFT;
}

static const struct vegas_law vegas_law = {
	.decide = quick_decide,
	.congested = quick_congested,
	.report = quick_report,
};

static struct tcp_congestion_ops quick_vegas_ops __read_mostly = {
	VEGAS_COMMON_OPS,
	.cong_avoid = vegas_cong_avoid,
	.name = "quick_vegas",
};

module_driver(quick_vegas_ops, vegas_register, tcp_unregister_congestion_control);

MODULE_DESCRIPTION("TCP Quick Vegas");
MODULE_LICENSE("GPL");

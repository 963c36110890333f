// SPDX-License-Identifier: GPL-2.0-only
/* New-Vegas: alpha and beta rise for as long as throughput rises with them.
 *
 * The steps in the Smooth-Start and New-Vegas paper never shrink the window
 * while alpha is 1. They restate Vegas-A, whose rules this module follows:
 *
 *   K. Srijith, L. Jacob, A. Ananda, "TCP Vegas-A: Improving the Performance
 *   of TCP Vegas", 2005.
 *
 * Both thresholds stand "lift" packets above their parameters.
 *
 *                             throughput rose     it did not
 *   delta > beta              W -= 1, lift -= 1   the same
 *   alpha <= delta <= beta    W += 1, lift += 1   hold
 *   delta < alpha, lift > 0   W += 1              W -= 1, lift -= 1
 *   delta < alpha, lift = 0   W += 1              the same
 *
 * Slow start is Vegas's. This is not Linux's "nv", also called New Vegas.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#define VEGAS_TRACE_EVENT	new_vegas_round
#define VEGAS_TRACE_FIRST	lift
#define VEGAS_TRACE_SECOND	rose
#include "vegas_common.h"

static struct vegas_params vegas_params = {
	.estimator = VEGAS_ROBUST,
	.alpha = VEGAS_THRESHOLD(1),
	.beta = VEGAS_THRESHOLD(3),
	.gamma = VEGAS_THRESHOLD(1),
};

/* Nothing lowers the thresholds while delta lies between them, so noise that
 * looks like a rise would lift them for ever.
 */
static struct vegas_param max_lift = { 32, 0, VEGAS_MAX_THRESHOLD };
module_param_cb(max_lift, &vegas_param_ops, &max_lift, 0644);
MODULE_PARM_DESC(max_lift, "packets by which alpha and beta may rise");

/* The robust estimator also limits the lift to this much queueing delay. */
#define NEW_VEGAS_MAX_LIFT_US	2000

struct new_vegas {
	u16 max_lift;		/* packets */
	bool reset_on_timeout;	/* a timeout sets the lift to 0 */
	bool rose;		/* throughput was higher than in the round before */
	u32 last_window;	/* fixed point */
	u32 last_rtt_us;
	u16 lift;		/* packets */
	bool held;		/* slow start kept the window this round */
};

static_assert(sizeof(struct new_vegas) <= VEGAS_LAW_SIZE);

static void new_vegas_init(void *state)
{
	struct new_vegas *n = state;

	n->max_lift = READ_ONCE(max_lift.value);
	n->reset_on_timeout = READ_ONCE(vegas_params.estimator) == VEGAS_ROBUST;
}

/* Note whether throughput, W / D, rose. So that noise does not count, the robust
 * estimator asks for a rise of half a packet a round.
 */
static void new_vegas_compare(struct new_vegas *n, const struct vegas_round *r)
{
	u32 window = r->window - (r->robust ? VEGAS_ONE / 2 : 0);

	n->rose = r->rtt_us && (u64)window * n->last_rtt_us > (u64)n->last_window * r->rtt_us;
	n->last_window = r->window;
	n->last_rtt_us = r->rtt_us;
}

static bool new_vegas_may_lift(const struct new_vegas *n, const struct vegas_round *r)
{
	if (n->lift >= n->max_lift)
		return false;
	/* A packet takes D / W to leave the queue. */
	return !r->robust || (u64)(n->lift + 1) * r->rtt_us <=
			     (u64)(r->window >> VEGAS_SHIFT) * NEW_VEGAS_MAX_LIFT_US;
}

static struct vegas_move new_vegas_step_down(struct new_vegas *n)
{
	if (n->lift)
		n->lift--;
	return vegas_move_by(-VEGAS_ONE);
}

static struct vegas_move new_vegas_decide(void *state, const struct vegas_round *r)
{
	struct new_vegas *n = state;

	new_vegas_compare(n, r);
	if (r->slow_start)
		return vegas_slow_start(r, &n->held);
	if (r->delta > r->beta)
		return new_vegas_step_down(n);
	if (r->delta < r->alpha)
		return n->rose || !n->lift ? vegas_move_by(VEGAS_ONE) : new_vegas_step_down(n);
	if (!n->rose || !new_vegas_may_lift(n, r))
		return vegas_move_by(0);
	n->lift++;
	return vegas_move_by(VEGAS_ONE);
}

static void new_vegas_congested(void *state, bool timeout)
{
	struct new_vegas *n = state;

	n->held = false;
	if (timeout && n->reset_on_timeout)
		n->lift = 0;
}

static u32 new_vegas_lift(const void *state)
{
	const struct new_vegas *n = state;

	return n->lift;
}

static void new_vegas_report(const void *state, struct vegas_report *report)
{
	const struct new_vegas *n = state;

	report->first = n->lift;
	report->second = n->rose;
}

static const struct vegas_law vegas_law = {
	.init = new_vegas_init,
	.decide = new_vegas_decide,
	.congested = new_vegas_congested,
	.lift = new_vegas_lift,
	.report = new_vegas_report,
	.settings_size = offsetof(struct new_vegas, rose),
};

static struct tcp_congestion_ops new_vegas_ops __read_mostly = {
	VEGAS_COMMON_OPS,
	.cong_avoid = vegas_cong_avoid,
	.name = "new_vegas",
};

module_driver(new_vegas_ops, vegas_register, tcp_unregister_congestion_control);

MODULE_DESCRIPTION("TCP New-Vegas (Vegas-A)");
MODULE_LICENSE("GPL");

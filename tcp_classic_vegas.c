// SPDX-License-Identifier: GPL-2.0-only
/* TCP Vegas as published in 1994: the baseline that the others improve on.
 *
 *   L. Brakmo, S. O'Malley, L. Peterson, "TCP Vegas: New Techniques for
 *   Congestion Detection and Avoidance", 1994.
 *
 *   SLOW START --- delta > gamma: W -= W/8 ---> AVOIDANCE
 *   double every other round                    delta < alpha: W += 1
 *        ^                                      delta > beta:  W -= 1
 *        +------------- timeout ----------------+
 *
 * Linux's own "vegas" is a different algorithm: it doubles every round, takes
 * the round's lowest RTT, divides by BaseRTT, and halves the window on loss.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#define VEGAS_TRACE_EVENT	classic_vegas_round
#define VEGAS_TRACE_FIRST	held
#define VEGAS_TRACE_SECOND	spike_suppression
#include "vegas_common.h"

static struct vegas_params vegas_params = {
	.estimator = VEGAS_PAPER,
	.alpha = VEGAS_THRESHOLD(2),
	.beta = VEGAS_THRESHOLD(4),
	.gamma = VEGAS_THRESHOLD(1),
};

static struct vegas_param spike_suppression = { 1, 0, 1 };
module_param_cb(spike_suppression, &vegas_param_ops, &spike_suppression, 0644);
MODULE_PARM_DESC(spike_suppression, "1 to pace outside slow start, 0 not to");

struct classic {
	bool spike_suppression;
	bool held;		/* slow start kept the window this round */
};

static_assert(sizeof(struct classic) <= VEGAS_LAW_SIZE);

static void classic_init(void *state)
{
	struct classic *c = state;

	c->spike_suppression = READ_ONCE(spike_suppression.value);
}

static struct vegas_move classic_decide(void *state, const struct vegas_round *r)
{
	struct classic *c = state;

	return r->slow_start ? vegas_slow_start(r, &c->held) : vegas_avoid(r);
}

static void classic_congested(void *state, bool timeout)
{
	struct classic *c = state;

	c->held = false;
}

/* The paper's spike suppression spaces packets outside slow start, two segments in
 * each RTT / W. We use the stack's pacing, which sends 1.2 in that time.
 */
static bool classic_paces(const void *state, bool slow_start, bool advised)
{
	const struct classic *c = state;

	return slow_start ? advised : c->spike_suppression;
}

static void classic_report(const void *state, struct vegas_report *report)
{
	const struct classic *c = state;

	report->first = c->held;
	report->second = c->spike_suppression;
}

static const struct vegas_law vegas_law = {
	.init = classic_init,
	.decide = classic_decide,
	.congested = classic_congested,
	.paces = classic_paces,
	.report = classic_report,
	.settings_size = offsetof(struct classic, held),
};

static struct tcp_congestion_ops classic_vegas_ops __read_mostly = {
	VEGAS_COMMON_OPS,
	.cong_avoid = vegas_cong_avoid,
	.name = "classic_vegas",
};

module_driver(classic_vegas_ops, vegas_register, tcp_unregister_congestion_control);

MODULE_DESCRIPTION("TCP Vegas as published in 1994");
MODULE_LICENSE("GPL");

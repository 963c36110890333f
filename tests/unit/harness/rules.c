// SPDX-License-Identifier: GPL-2.0-only
/* The properties that random scripts are held to. See rules.h. */
#include "rules.h"

const char *rules_after_event(const struct flow *f)
{
	if (shim_warnings)
		return "the kernel would have warned";
	if (!f->tp.snd_cwnd || f->tp.snd_cwnd > 2 * VEGAS_MAX_CWND)
		return "the window is out of range";
	if (f->tp.snd_ssthresh < 2 || f->tp.snd_ssthresh > NO_SSTHRESH)
		return "ssthresh is out of range";
	if (shim_ops->cong_control && !f->sk.sk_pacing_rate)
		return "the pacing rate is zero";
	return NULL;
}

static const char *check_round(const struct round_trace *t)
{
	if (t->alpha > t->beta)
		return "alpha is above beta";
	if (!t->rtt_us)
		return t->delta ? "a backlog with no sample" : NULL;
	if (!t->base_rtt_us || t->base_rtt_us > t->rtt_us)
		return "BaseRTT is unknown or above the round's RTT";
	if (t->delta > (double)t->window * (t->rtt_us - t->base_rtt_us) / t->rtt_us + 1)
		return "delta is above W * (D - d) / D";
	return NULL;
}

static const char *check_cut(const struct flow *f, bool round_ended)
{
	/* With cong_control, cuts for loss and by the clock come here too. */
	if (!round_ended && !shim_ops->cong_control)
		return "a cut in the middle of a round";
	if (!f->trace.delta && f->trace.phase == VEGAS_PHASE_SLOW_START && !shim_ops->cong_control)
		return "a cut in slow start with no backlog";
	if (f->tp.snd_cwnd < 2)
		return "a cut to less than two packets";
	if (tcp_in_slow_start(&f->tp))
		return "a cut for delay left the flow in slow start";
	return NULL;
}

const char *rules_after_cong_avoid(const struct flow *f, const struct tcp_sock *was,
				   bool round_ended, u32 highest_cwnd)
{
	u32 limit = min(f->tp.snd_cwnd_clamp, VEGAS_MAX_CWND), cwnd = f->tp.snd_cwnd;
	bool guard = round_ended && f->trace.phase == VEGAS_PHASE_DRAIN;
	const char *broken = round_ended ? check_round(&f->trace) : NULL;

	if (broken)
		return broken;
	/* With cong_control, the module itself takes back a window that is not used. */
	if (round_ended && f->trace.phase == VEGAS_PHASE_UNUSED && shim_ops->cong_control &&
	    cwnd <= was->snd_cwnd)
		return NULL;
	/* Only the guard may restart slow start, on finding a new route. */
	if (!tcp_in_slow_start(was) && tcp_in_slow_start(&f->tp) && !guard && cwnd < limit)
		return "slow start resumed";
	if (cwnd < min(was->snd_cwnd, limit))
		return check_cut(f, round_ended);
	if (cwnd <= was->snd_cwnd)
		return NULL;
	if (cwnd > f->tp.snd_cwnd_clamp)
		return "the window grew past the clamp";
	/* A dip holds a rate, so within the window from before it, cwnd follows the RTT. A
	 * window that was cut may also regain what a new connection has.
	 */
	if (shim_ops->cong_control && cwnd <= max_t(u32, highest_cwnd, TCP_INIT_CWND))
		return NULL;
	if (!tcp_is_cwnd_limited((const struct sock *)was) && !guard)
		return "an unused window grew";
	return NULL;
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* The core that the papers' algorithms are built on.
 *
 * Once a round it takes the measurement from vegas_meter.h, asks the module's
 * control law for a move, and carries it out:
 *
 *	ACK -> sample -> end of round? -> guard -> law -> cut, or grow over ACKs
 *
 * It also holds Vegas's response to loss. Finding and resending lost packets,
 * and the window while that goes on, are the stack's business (RACK, PRR).
 *
 * A module includes this file once and defines vegas_params and vegas_law.
 */
#ifndef VEGAS_COMMON_H
#define VEGAS_COMMON_H

#include "core/vegas_meter.h"

static const struct vegas_law vegas_law;

struct vegas_core {
	struct vegas meter;
	struct vegas_guard guard;
	u32 undo_cwnd;		/* before the last cut, or 0 if there is none to undo */
	u64 law[VEGAS_LAW_SIZE / sizeof(u64)];
	u64 prior_law[VEGAS_LAW_SIZE / sizeof(u64)];	/* for an undo */
};

static_assert(sizeof(struct vegas_core) <= ICSK_CA_PRIV_SIZE);

static struct vegas_core *vegas_core(const struct sock *sk)
{
	return inet_csk_ca(sk);
}

static void *vegas_law_state(const struct sock *sk)
{
	return vegas_core(sk)->law;
}

/* The end of a round */

static void vegas_apply(struct sock *sk, const struct vegas_round *r, struct vegas_move move)
{
	struct vegas *v = inet_csk_ca(sk);

	if (move.change < 0) {
		u32 least = (r->robust ? VEGAS_ROBUST_MIN_CWND : VEGAS_MIN_CWND) * VEGAS_ONE;

		if (r->window > least)
			vegas_set_window(sk, r->window - min_t(u32, -move.change,
							       r->window - least));
	} else {
		v->growth = min_t(u32, move.change, r->window);
		if (r->slow_start)
			v->growth = min(v->growth, r->ssthresh - min(r->ssthresh, r->window));
	}
	if (move.change < 0 || move.leave_slow_start)
		vegas_end_slow_start(tcp_sk(sk));
}

/* The robust estimator paces slow start, whose bursts overflow a short buffer
 * long before the path is full. On a path shorter than one of the stack's own
 * bursts, pacing would change nothing.
 */
static void vegas_update_pacing(struct sock *sk)
{
	bool slow_start = vegas_sender(sk).slow_start;
	const struct vegas_rtt *rtt = vegas_rtt(sk);
	struct vegas *v = inet_csk_ca(sk);
	bool on = rtt->robust && slow_start && rtt->base_us > VEGAS_HOST_NOISE_US;

	if (vegas_law.paces)
		on = vegas_law.paces(vegas_law_state(sk), slow_start, on);
	v->unpaced = !on;
	vegas_set_pacing(sk, on);
}

/* Returns true if the guard has decided this round. */
static bool vegas_run_guard(struct sock *sk, const struct vegas_round *r)
{
	u32 used = max(vegas_window_used(sk) >> VEGAS_SHIFT, 1U), cwnd = used;
	struct vegas_rtt *rtt = vegas_rtt(sk);
	struct vegas *v = inet_csk_ca(sk);
	enum vegas_verdict verdict;

	if (!rtt->robust || vegas_law.loss_based || !r->rtt_us)
		return false;
	verdict = vegas_guard_round(&vegas_core(sk)->guard, r, rtt->min_us, &cwnd);
	if (verdict == VEGAS_VERDICT_NONE)
		return false;
	if (cwnd < used) {
		vegas_set_window(sk, cwnd << VEGAS_SHIFT);
		vegas_end_slow_start(tcp_sk(sk));
	} else if (cwnd > used) {
		/* Restore the window over a round, since a jump would send a burst. */
		v->growth = (cwnd << VEGAS_SHIFT) - min(cwnd << VEGAS_SHIFT, r->window);
	}
	if (verdict == VEGAS_VERDICT_NEW_ROUTE) {
		rtt->base_us = rtt->min_us;
		vegas_set_ssthresh(tcp_sk(sk), TCP_INFINITE_SSTHRESH);
	}
	return true;
}

static enum vegas_phase vegas_decide(struct sock *sk, const struct vegas_round *r)
{
	if (vegas_run_guard(sk, r))
		return VEGAS_PHASE_DRAIN;
	/* A window that the sender does not fill may be cut, but must not grow. */
	if (!vegas_sender(sk).cwnd_limited && (vegas_law.loss_based || r->delta <= r->beta))
		return VEGAS_PHASE_UNUSED;
	if (vegas_law.loss_based || !vegas_hold_for_rtt(sk, r))
		vegas_apply(sk, r, vegas_law.decide(vegas_law_state(sk), r));
	return r->slow_start ? VEGAS_PHASE_SLOW_START : VEGAS_PHASE_AVOIDANCE;
}

static void vegas_end_round(struct sock *sk)
{
	struct vegas_report report = {};
	struct vegas_round round;
	enum vegas_phase phase;

	vegas_measure(sk, &round, vegas_law.lift ? vegas_law.lift(vegas_law_state(sk)) : 0);
	if (!vegas_law.loss_based && vegas_extend_round(sk, &round)) {
		vegas_await_flight(sk);
		return;
	}
	phase = vegas_decide(sk, &round);
	if (vegas_law.report && vegas_tracing())
		vegas_law.report(vegas_law_state(sk), &report);
	vegas_update_pacing(sk);
	vegas_finish_round(sk, phase, &round, &report);
}

/* Loss */

/* The stack has changed the window, which spoils this round and any test by the guard. */
static void vegas_abandon_round(struct sock *sk)
{
	vegas_core(sk)->guard.step = VEGAS_GUARD_WATCH;
	vegas_restart_round(sk);
}

/* If a retransmission is lost too, a cut by a quarter was too little: cut by half. */
static void vegas_watch_resends(struct sock *sk)
{
	if (vegas_retransmission_lost(sk))
		vegas_halve_ssthresh(tcp_sk(sk));
}

/* After a timeout the stack sets a window of 1. Vegas restarts from 2. So does every
 * law under the robust estimator, since a single packet waits for a delayed ACK.
 */
static void vegas_timed_out(struct sock *sk)
{
	vegas_halve_ssthresh(tcp_sk(sk));
	if (!vegas_law.loss_based || vegas_rtt(sk)->robust)
		vegas_set_window(sk, max(vegas_window(sk), VEGAS_MIN_CWND * VEGAS_ONE));
	if (vegas_law.congested)
		vegas_law.congested(vegas_law_state(sk), true);
}

/* The hooks */

static void vegas_init(struct sock *sk)
{
	vegas_meter_init(sk);
	if (vegas_law.init)
		vegas_law.init(vegas_law_state(sk));
}

/* The body of pkts_acked, for a module that also wants the sample */
static __always_inline void vegas_on_ack(struct sock *sk, const struct ack_sample *ack,
					 struct vegas_sample *a)
{
	vegas_take_sample(sk, ack, a);
	vegas_watch_resends(sk);
	if (a->rtt_us)
		vegas_add_sample(sk, a);
}

/* Some modules have their own. "inline" would hide this from ftrace and kprobes. */
static void __maybe_unused vegas_pkts_acked(struct sock *sk, const struct ack_sample *ack)
{
	struct vegas_sample a;

	vegas_on_ack(sk, ack, &a);
}

/* The ACK that ends a round adds the rest of its growth, and also begins the next round. */
static void vegas_cong_avoid(struct sock *sk, u32 ack, u32 acked)
{
	if (vegas_round_over(sk)) {
		vegas_grow(sk, acked);
		vegas_end_round(sk);
	}
	vegas_grow(sk, acked);
}

/* The stack calls this once for each window of data with a loss or an ECN mark.
 * Vegas cuts by a quarter, where Reno cuts by half.
 */
static u32 vegas_ssthresh(struct sock *sk)
{
	struct vegas_core *core = vegas_core(sk);
	u32 cwnd = vegas_sender(sk).cwnd;

	core->undo_cwnd = max(cwnd, vegas_guard_held(&core->guard));
	memcpy(core->prior_law, core->law, sizeof(core->law));
	if (vegas_law.congested)
		vegas_law.congested(vegas_law_state(sk), false);
	if (vegas_law.loss_based)
		return tcp_reno_ssthresh(sk);
	return max(cwnd - DIV_ROUND_UP(cwnd, 4), VEGAS_MIN_CWND);
}

/* The stack found that a loss was spurious, so restore the window and the law's
 * state. It may also call this with no cut before it: a SYN-ACK that timed out
 * leaves undo_marker set, and an MTU probe then sets prior_ssthresh.
 */
static u32 vegas_undo_cwnd(struct sock *sk)
{
	struct vegas_core *core = vegas_core(sk);
	size_t settings = vegas_law.settings_size;
	u32 present = vegas_sender(sk).cwnd;
	u32 cwnd = core->undo_cwnd;

	if (cwnd) {
		memcpy((u8 *)core->law + settings, (u8 *)core->prior_law + settings,
		       sizeof(core->law) - settings);
		vegas_abandon_round(sk);
	}
	core->undo_cwnd = 0;
	return max(cwnd, present);
}

/* The stack calls this before it changes the state. */
static void vegas_set_state(struct sock *sk, u8 new_state)
{
	u8 old_state = vegas_sender(sk).ca_state;

	if (new_state == TCP_CA_Loss && vegas_loss_is_timeout(sk))
		vegas_timed_out(sk);
	/* In CWR and Recovery, PRR sets the window and cong_avoid is not called, so
	 * start a new round on the way in and on the way out. In Loss it is called,
	 * so the round goes on when that ends. Disorder changes nothing.
	 */
	if (new_state >= TCP_CA_CWR || old_state == TCP_CA_CWR || old_state == TCP_CA_Recovery)
		vegas_abandon_round(sk);
}

static void vegas_cwnd_event(struct sock *sk, enum tcp_ca_event event)
{
	if (event == CA_EVENT_CWND_RESTART)
		vegas_abandon_round(sk);
}

static size_t vegas_get_info(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info)
{
	return vegas_law.loss_based ? 0 : vegas_meter_info(sk, ext, attr, info);
}

/* The flag lets containers and unprivileged processes choose the algorithm. */
#define VEGAS_BASIC_OPS				\
	.flags = TCP_CONG_NON_RESTRICTED,	\
	.owner = THIS_MODULE,			\
	.undo_cwnd = vegas_undo_cwnd,		\
	.cwnd_event = vegas_cwnd_event,		\
	.get_info = vegas_get_info

/* Every hook but cong_avoid */
#define VEGAS_COMMON_OPS			\
	VEGAS_BASIC_OPS,			\
	.init = vegas_init,			\
	.release = vegas_release,		\
	.pkts_acked = vegas_pkts_acked,		\
	.ssthresh = vegas_ssthresh,		\
	.set_state = vegas_set_state

#endif /* VEGAS_COMMON_H */

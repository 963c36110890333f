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

#include "vegas_meter.h"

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

/* Deciding */

static void vegas_apply(struct sock *sk, const struct vegas_round *r, struct vegas_move move)
{
	struct vegas *v = inet_csk_ca(sk);

	if (move.change < 0) {
		u32 least = (v->robust ? VEGAS_ROBUST_MIN_CWND : VEGAS_MIN_CWND) * VEGAS_ONE;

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
 * long before the path is full, unless one burst spans the whole RTT anyway.
 */
static void vegas_update_pacing(struct sock *sk)
{
	struct vegas *v = inet_csk_ca(sk);
	bool slow_start = tcp_in_slow_start(tcp_sk(sk));
	bool on = v->robust && slow_start && v->base_rtt_us > VEGAS_HOST_NOISE_US;

	if (vegas_law.paces)
		on = vegas_law.paces(vegas_law_state(sk), slow_start, on);
	v->unpaced = !on;
	vegas_set_pacing(sk, on);
}

/* Returns true if the guard has decided this round. */
static bool vegas_run_guard(struct sock *sk, const struct vegas_round *r)
{
	u32 used = max(vegas_window_used(sk) >> VEGAS_SHIFT, 1U), cwnd = used;
	struct vegas *v = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	enum vegas_verdict verdict;

	if (!v->robust || vegas_law.loss_based || !r->rtt_us)
		return false;
	verdict = vegas_guard_round(&vegas_core(sk)->guard, r, v->min_rtt_us, &cwnd);
	if (verdict == VEGAS_VERDICT_NONE)
		return false;
	if (cwnd < used) {
		vegas_set_window(sk, cwnd << VEGAS_SHIFT);
		vegas_end_slow_start(tp);
	} else if (cwnd > used) {
		/* Over a round: all at once, it would be a burst. */
		v->growth = (cwnd << VEGAS_SHIFT) - min(cwnd << VEGAS_SHIFT, r->window);
	}
	if (verdict == VEGAS_VERDICT_NEW_ROUTE) {
		v->base_rtt_us = v->min_rtt_us;
		vegas_set_ssthresh(tp, TCP_INFINITE_SSTHRESH);
	}
	return true;
}

static enum vegas_phase vegas_decide(struct sock *sk, const struct vegas_round *r)
{
	if (vegas_run_guard(sk, r))
		return VEGAS_PHASE_DRAIN;
	/* A window that is not used has not earned growth. */
	if (!tcp_is_cwnd_limited(sk) && (vegas_law.loss_based || r->delta <= r->beta))
		return VEGAS_PHASE_UNUSED;
	if (vegas_law.loss_based || !vegas_in_the_dark(sk, r))
		vegas_apply(sk, r, vegas_law.decide(vegas_law_state(sk), r));
	return r->slow_start ? VEGAS_PHASE_SLOW_START : VEGAS_PHASE_AVOIDANCE;
}

static void vegas_end_round(struct sock *sk)
{
	struct vegas_report report = {};
	struct vegas_round round;
	enum vegas_phase phase;

	vegas_measure(sk, &round, vegas_law.lift ? vegas_law.lift(vegas_law_state(sk)) : 0);
	if (!vegas_law.loss_based && vegas_too_soon(sk, &round)) {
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

static void vegas_abandon_round(struct sock *sk)
{
	vegas_core(sk)->guard.step = VEGAS_GUARD_WATCH;
	vegas_restart_round(sk);
}

static void vegas_halve_ssthresh(struct tcp_sock *tp)
{
	vegas_set_ssthresh(tp, min(tp->snd_ssthresh, max(tp->prior_cwnd / 2, VEGAS_MIN_CWND)));
}

/* The stack does not report the loss of a retransmission. Holes are resent in
 * order, so the first such loss shows at the head of the queue: it was resent,
 * and something sent after it has arrived. On a path that reorders, that must
 * have been sent later by more than the RTTs' spread.
 */
static void vegas_watch_resends(struct sock *sk)
{
	struct tcp_sock *tp = tcp_sk(sk);
	u64 resent_us;

	if (vegas_ca_state(sk) != TCP_CA_Recovery)
		return;
	resent_us = vegas_head_resent_us(sk);
	if (resent_us && tp->rack.mstamp > resent_us + (tp->reord_seen ? tp->mdev_us : 0))
		vegas_halve_ssthresh(tp);
}

/* The stack has left Reno's window of 1. Vegas starts from 2, and so does any
 * law that expects delayed ACKs.
 */
static void vegas_timed_out(struct sock *sk)
{
	vegas_halve_ssthresh(tcp_sk(sk));
	if (!vegas_law.loss_based || vegas_core(sk)->meter.robust)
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

/* RoVegas has its own. Not inline, which would hide it from ftrace and kprobes. */
static void __maybe_unused vegas_pkts_acked(struct sock *sk, const struct ack_sample *sample)
{
	u32 rtt_us = vegas_acked(sk, sample);

	vegas_watch_resends(sk);
	if (rtt_us)
		vegas_sample(sk, rtt_us, 0);
}

/* The ACK that ends a round settles its growth, and is the first of the next. */
static void vegas_cong_avoid(struct sock *sk, u32 ack, u32 acked)
{
	if (vegas_round_over(sk)) {
		vegas_grow(sk, acked);
		vegas_end_round(sk);
	}
	vegas_grow(sk, acked);
}

/* The stack calls this once for each window of data with a loss or a mark. */
static u32 vegas_ssthresh(struct sock *sk)
{
	u32 cwnd = tcp_snd_cwnd(tcp_sk(sk));
	struct vegas_core *core = vegas_core(sk);

	core->undo_cwnd = max(cwnd, vegas_guard_held(&core->guard));
	memcpy(core->prior_law, core->law, sizeof(core->law));
	if (vegas_law.congested)
		vegas_law.congested(vegas_law_state(sk), false);
	if (vegas_law.loss_based)
		return tcp_reno_ssthresh(sk);
	return max(cwnd - DIV_ROUND_UP(cwnd, 4), VEGAS_MIN_CWND);
}

/* The stack may also call this with no cut before it: a SYN-ACK that timed out
 * leaves an undo pending, which an MTU probe then arms.
 */
static u32 vegas_undo_cwnd(struct sock *sk)
{
	struct vegas_core *core = vegas_core(sk);
	size_t settings = vegas_law.settings_size;
	u32 cwnd = core->undo_cwnd;

	if (cwnd) {
		memcpy((u8 *)core->law + settings, (u8 *)core->prior_law + settings,
		       sizeof(core->law) - settings);
		vegas_abandon_round(sk);
	}
	core->undo_cwnd = 0;
	return max(cwnd, tcp_snd_cwnd(tcp_sk(sk)));
}

/* Called before the state changes. Mere reordering does not disturb a round. */
static void vegas_set_state(struct sock *sk, u8 new_state)
{
	u8 old_state = vegas_ca_state(sk);

	if (new_state == TCP_CA_Loss && vegas_loss_is_timeout(sk))
		vegas_timed_out(sk);
	/* Rounds stand still while PRR has the window. They run on out of Loss. */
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

// SPDX-License-Identifier: GPL-2.0-only
/* Modern Vegas: a full link and a short queue, alone or in a crowd.
 *
 * Like Vegas, it steers by delta, its own packets in the queue. It first works out
 * how much of the delay is a queue, and whether that queue is its own kind's.
 *
 *	this file         the hooks, which pass on samples and apply the window
 *	modern_flow.h     the parts of a connection, and the order of their calls
 *	modern_path.h     the path: its delays, its jitter and its rate
 *	modern_rivals.h   who else is there, with the state diagram
 *	modern_loss.h     what a loss says
 *	modern_law.h      the window that follows from those three
 *	modern_tuning.h   every tuned number
 *
 * That state does not fit the socket's private area, so it is allocated. A
 * connection that gets none runs Reno. docs/modern.md has the measurements.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#define VEGAS_TRACE_EVENT	modern_vegas_round
#define VEGAS_TRACE_FIRST	step
#define VEGAS_TRACE_SECOND	floor_us
#include "core/vegas_sampler.h"

#include "modern/modern_flow.h"

static struct vegas_params vegas_params = {
	.estimator = VEGAS_ROBUST,
	.alpha = VEGAS_THRESHOLD(2),
	.beta = VEGAS_THRESHOLD(4),
	.gamma = VEGAS_THRESHOLD(4),
};

static struct vegas_param paced_start = { 1, 0, 1 }, fast_growth = { 1, 0, 1 };
static struct vegas_param dips = { 1, 0, 1 }, forgive_loss = { 1, 0, 1 }, compete = { 1, 0, 1 };
static struct vegas_param slack = { 100, 0, 1000 };

module_param_cb(paced_start, &vegas_param_ops, &paced_start, 0644);
MODULE_PARM_DESC(paced_start, "1 to pace and end slow start by the ACKs' rate");
module_param_cb(fast_growth, &vegas_param_ops, &fast_growth, 0644);
MODULE_PARM_DESC(fast_growth, "1 to double the step while there is no queue");
module_param_cb(dips, &vegas_param_ops, &dips, 0644);
MODULE_PARM_DESC(dips, "1 to empty the queue now and then, which keeps BaseRTT true");
module_param_cb(forgive_loss, &vegas_param_ops, &forgive_loss, 0644);
MODULE_PARM_DESC(forgive_loss, "1 to ignore loss that no full queue explains");
module_param_cb(compete, &vegas_param_ops, &compete, 0644);
MODULE_PARM_DESC(compete, "1 to hold a share beside a flow that fills the buffer, 0 to yield");
module_param_cb(slack, &vegas_param_ops, &slack, 0644);
MODULE_PARM_DESC(slack, "percent: more keeps a varying link busier, and its queue longer");

struct modern {
	struct modern_flow flow;
	struct vegas_rate_sampler sampler;
	u32 cwnd;		/* as we last set it */
};

/* modern_get() returns NULL before init, after release, and if there was no memory. */
VEGAS_DEFINE_STORAGE(modern, struct modern)

/* Setting the socket */

/* To the stack, slow start is any window below ssthresh, so after our own start
 * ssthresh follows the window.
 */
static __always_inline void modern_apply(struct sock *sk, struct modern *m)
{
	const struct vegas_rtt *rtt = &m->flow.path.rtt;
	struct vegas_sender s = vegas_sender(sk);
	struct modern_law *law = &m->flow.law;
	struct modern_sending out;

	modern_law_clamp(law, modern_packets(s.cwnd_clamp));
	modern_plan_sending(&m->flow, s.srtt_us, &out);
	m->cwnd = min(out.cwnd, s.cwnd_clamp);
	vegas_set_cwnd(tcp_sk(sk), m->cwnd);
	if (!law->starting)
		vegas_set_ssthresh(tcp_sk(sk), max(m->cwnd, VEGAS_MIN_CWND));
	else if (law->ssthresh < MODERN_MAX_WINDOW)
		vegas_set_ssthresh(tcp_sk(sk), max(law->ssthresh >> VEGAS_SHIFT, VEGAS_MIN_CWND));
	vegas_pace(sk, out.pace, out.pace_us);
	vegas_storage_publish(sk, rtt->samples, rtt->base_us, rtt->last_us);
}

/* The hooks */

static void modern_pkts_acked(struct sock *sk, const struct ack_sample *ack)
{
	struct modern *m = modern_get(sk);
	struct vegas_sample a;

	if (unlikely(!m))
		return;
	vegas_sample_ack(&a, &m->sampler.acks, sk, ack, m->flow.path.rtt.base_us);
	if (m->flow.law.starting)
		modern_path_time_train(&m->flow.path, &a);
}

static void modern_round(struct sock *sk, struct modern *m, const struct vegas_sample *a,
			 const struct vegas_round *r)
{
	struct vegas_sender s = vegas_sender(sk);
	struct modern_flow *f = &m->flow;
	enum vegas_phase phase = modern_phase(f);
	u32 round_us = a->now_us - f->path.rtt.start_us, rto_us = vegas_rto_us(sk);

	modern_end_round(f, a, r);
	vegas_sampler_end_round(&m->sampler.acks, m->sampler.acks.full_seen);
	/* An idle spell within the round has already been counted, as it ended. */
	if (phase == VEGAS_PHASE_UNUSED && s.app_limited && vegas_slow_start_after_idle(sk))
		modern_fade(f, 2 * s.max_in_flight, min(round_us, rto_us), rto_us, a->now_us);
	if (vegas_tracing()) {
		struct vegas_report report = {
			f->law.starting ? 0 : f->law.step >> VEGAS_SHIFT,
			f->rivals.failures ? f->rivals.floor_us : 0,
		};

		modern_apply(sk, m);
		vegas_trace(sk, phase, r, &report);
	}
}

static void modern_control(VEGAS_CONTROL_ARGS)
{
	struct modern *m = modern_get(sk);
	u32 cwnd = vegas_sender(sk).cwnd;
	struct vegas_sample a;
	struct vegas_round r;

	if (unlikely(!m)) {
		vegas_reno_control(sk, rs);
		return;
	}
	/* When an MTU probe succeeds, the stack lowers cwnd to keep the same bytes. */
	if (unlikely(cwnd < m->cwnd))
		modern_law_rescale(&m->flow.law, cwnd, m->cwnd);
	vegas_sample_rate(&a, &m->sampler, sk, rs, m->flow.path.rtt.base_us);
	modern_observe(&m->flow, &a);
	if (modern_react(&m->flow, &a) && a.marked)
		vegas_answer_mark(sk);
	if (modern_round_ends(&m->flow, &a, &r))
		modern_round(sk, m, &a, &r);
	modern_move(&m->flow, &a);
	modern_apply(sk, m);
}

static void modern_init(struct sock *sk)
{
	struct vegas_settings common = vegas_read_settings();
	struct vegas_sender s = vegas_sender(sk);
	struct modern *m = modern_create(sk);
	struct modern_flow *f;

	if (!m)
		return;
	f = &m->flow;
	f->settings = (struct modern_settings){
		.alpha = common.alpha,
		.beta = common.beta,
		.gamma = common.gamma,
		.slack = READ_ONCE(slack.value),
		.paced_start = READ_ONCE(paced_start.value),
		.fast_growth = READ_ONCE(fast_growth.value),
		.dips = READ_ONCE(dips.value),
		.forgive_loss = READ_ONCE(forgive_loss.value),
		.compete = READ_ONCE(compete.value),
	};
	vegas_rate_sampler_init(&m->sampler, sk);
	modern_path_init(&f->path, &s, common.robust,
			 vegas_first_base_rtt(tcp_sk(sk), common.robust));
	modern_flow_init(f, &s, vegas_initial_cwnd(tcp_sk(sk)));
	modern_apply(sk, m);
}

static void modern_release(struct sock *sk)
{
	modern_destroy(sk);
	vegas_release(sk);
}

/* The stack does not say whether a loss, a mark or a timeout calls this. So it
 * changes nothing, and cong_control or set_state makes the cut.
 */
static u32 modern_ssthresh(struct sock *sk)
{
	struct modern *m = modern_get(sk);

	if (!m)
		return tcp_reno_ssthresh(sk);
	modern_law_keep_cut(&m->flow.law);
	return vegas_sender(sk).ssthresh;
}

static u32 modern_undo_cwnd(struct sock *sk)
{
	struct modern *m = modern_get(sk);

	if (!m)
		return tcp_reno_undo_cwnd(sk);
	vegas_rate_sampler_skip_losses(&m->sampler, sk);
	modern_undo(&m->flow, vegas_sender(sk).now_us);
	modern_apply(sk, m);
	return m->cwnd;
}

/* The stack calls this before it changes the state. */
static void modern_set_state(struct sock *sk, u8 new_state)
{
	struct vegas_sender s = vegas_sender(sk);
	struct modern *m = modern_get(sk);

	if (!m)
		return;
	vegas_rate_sampler_set_state(&m->sampler, sk, new_state);
	if (new_state != TCP_CA_Loss || !vegas_loss_is_timeout(sk))
		return;
	modern_time_out(&m->flow, s.now_us, s.ca_state == TCP_CA_Loss);
	modern_apply(sk, m);
	/* Until an ACK comes, the stack's own window of one packet stands. */
	m->cwnd = s.cwnd;
	vegas_set_cwnd(tcp_sk(sk), s.cwnd);
}

/* A packet is sent with none in flight, perhaps after a long idle. */
static void modern_tx_start(struct sock *sk)
{
	struct modern *m = modern_get(sk);
	u64 idle_us = vegas_idle_us(sk);

	if (!m)
		return;
	vegas_rate_sampler_skip_marks(&m->sampler, sk);
	if (!idle_us)
		return;
	if (vegas_slow_start_after_idle(sk))
		modern_fade(&m->flow, 0, idle_us, vegas_rto_us(sk), vegas_sender(sk).now_us);
	modern_law_pace_restart(&m->flow.law);
	modern_apply(sk, m);
}

static void modern_cwnd_event(struct sock *sk, enum tcp_ca_event event)
{
	if (event == CA_EVENT_TX_START)
		modern_tx_start(sk);
}

static size_t modern_get_info(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info)
{
	return vegas_storage_info(sk, ext, attr, info);
}

/* The stack sizes the send buffer for two windows. We keep sending at full rate in
 * recovery, while the data behind the hole still takes up a third.
 */
static u32 modern_sndbuf_expand(struct sock *sk)
{
	return 3;
}

static struct tcp_congestion_ops modern_vegas_ops __read_mostly = {
	.flags = TCP_CONG_NON_RESTRICTED,
	.owner = THIS_MODULE,
	.init = modern_init,
	.release = modern_release,
	.pkts_acked = modern_pkts_acked,
	.cong_control = modern_control,
	.ssthresh = modern_ssthresh,
	.undo_cwnd = modern_undo_cwnd,
	.set_state = modern_set_state,
	VEGAS_EVENT_OPS(modern_cwnd_event, modern_tx_start),
	.sndbuf_expand = modern_sndbuf_expand,
	.get_info = modern_get_info,
	.name = "modern_vegas",
};

module_driver(modern_vegas_ops, vegas_register, tcp_unregister_congestion_control);

MODULE_DESCRIPTION("TCP Modern Vegas");
MODULE_LICENSE("GPL");

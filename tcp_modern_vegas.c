// SPDX-License-Identifier: GPL-2.0-only
/* Modern Vegas: a full link and a short queue, on paths as they really are.
 *
 * Like Vegas, it steers by delta, its own packets in the queue. It first works out
 * how much of the delay is that queue, and how long a one the link needs:
 *
 *	this file       turns each ACK into a struct modern_ack, and sets the socket
 *	modern_path.h   the model of the path
 *	modern_dip.h    the part of it that says whose the queue is
 *	modern_law.h    the window that follows
 *
 * docs/modern.md has the reasons and the measurements.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#define VEGAS_TRACE_EVENT	modern_vegas_round
#define VEGAS_TRACE_FIRST	step
#define VEGAS_TRACE_SECOND	floor_us
#include "vegas_socket.h"

#include "modern_law.h"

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
	/* The stack's counters at the last ACK, or their low bits */
	u32 una;
	u16 lost;
	u8 marked;
	u8 full_seen:1,		/* this round has ACKed a full packet */
	   short_only:1,	/* a round has passed since the last */
	   reduced:1,		/* the stack has entered CWR since the last ACK */
	   /* What pkts_acked found out about this ACK */
	   sound:1, full:1, sacked:1, lone:1;
};

static_assert(sizeof(struct modern) <= ICSK_CA_PRIV_SIZE);

/* The stack calls some hooks during the handshake, before init. */
static bool modern_ready(const struct modern *m)
{
	return likely(m->flow.settings.beta);
}

/* Setting the socket */

/* A quarter faster than @window in each @rtt_us, so that the window stays the
 * limit. But a dip leaves a gap in the ACKs, and the rest of the flight would
 * queue on the way back unless it were spread over the gap too.
 * There is no pacing with no window, or where one burst spans the RTT.
 */
static void modern_pace(struct sock *sk, u32 window, u32 rtt_us)
{
	bool on = window && rtt_us > VEGAS_HOST_NOISE_US;
	const struct modern *m = inet_csk_ca(sk);
	u64 rate = ~0UL;

	if (m->flow.settling < 2 || m->flow.path.company == MODERN_RIVAL)
		window += window / 4;
	if (on)
		rate = div_u64((u64)window * tcp_sk(sk)->mss_cache * (USEC_PER_SEC / VEGAS_ONE),
			       rtt_us);
	WRITE_ONCE(sk->sk_pacing_rate, clamp_t(u64, rate, 1, READ_ONCE(sk->sk_max_pacing_rate)));
	vegas_set_pacing(sk, on);
}

/* To the stack, slow start is any window below ssthresh. */
static void modern_set_cwnd(struct sock *sk)
{
	struct modern *m = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	struct modern_flow *f = &m->flow;

	modern_set_window(f, min(f->window, modern_packets(tp->snd_cwnd_clamp)));
	tcp_snd_cwnd_set(tp, min(modern_window(f) >> VEGAS_SHIFT, tp->snd_cwnd_clamp));
	if (f->phase != MODERN_START)
		vegas_set_ssthresh(tp, max(tcp_snd_cwnd(tp), VEGAS_MIN_CWND));
}

/* The stack leaves this to a module with cong_control: a window that is not used
 * halves with each retransmit timeout, and slow start regains it (RFC 2861).
 */
static void modern_forget(struct sock *sk, u32 used, u64 us)
{
	u32 timeout_us = max(inet_csk(sk)->icsk_rto * vegas_jiffy_us(sk), 1U), spare;
	u32 least = modern_packets(max_t(u32, used, TCP_INIT_CWND));
	struct modern *m = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	struct modern_flow *f = &m->flow;
	u64 halvings = div_u64(us, timeout_us);

	if (f->window <= least || !READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_slow_start_after_idle))
		return;
	spare = (f->window - least) >> min_t(u64, halvings, 31);
	spare -= modern_scale(spare / 2, us - halvings * timeout_us, timeout_us);
	vegas_set_ssthresh(tp, max(tp->snd_ssthresh, f->window >> VEGAS_SHIFT));
	modern_restart(f, least + spare, tp->tcp_mstamp);
	modern_set_cwnd(sk);
}

/* Reading the socket */

/* A SACK gives no size, but a sender with data waiting fills its packets. Packets
 * out of order make no train: their jitter has spread them, and not the link.
 */
static void modern_pkts_acked(struct sock *sk, const struct ack_sample *sample)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct modern *m = inet_csk_ca(sk);
	u32 bytes = tp->snd_una - m->una;

	m->una = tp->snd_una;
	m->sacked = !bytes;
	m->full = bytes ? vegas_acked_full(tp, sample, bytes) : !tp->app_limited && !m->short_only;
	m->full_seen |= m->full;
	m->short_only &= !m->full;
	m->lone = bytes && bytes <= tp->mss_cache && vegas_ack_gap(tp) >= VEGAS_PATIENCE_US &&
		  sample->rtt_us > (s32)(m->flow.path.base_us + VEGAS_PATIENCE_US);
	m->sound = !tp->tlp_high_seq && (sample->rtt_us <= (s32)m->flow.path.base_us ||
					 !vegas_ack_may_have_waited(tp, bytes));
	if (m->flow.phase == MODERN_START && !vegas_reordered(sk))
		modern_time_train(&m->flow.path, tp->sacked_out || vegas_ca_state(sk) ?
				  1 : sample->pkts_acked, vegas_ack_gap(tp));
}

/* Resent data is timed in whole milliseconds. A packet that overtook others, and
 * far outran them all, took a short cut that most packets do not.
 */
static u32 modern_rtt(const struct sock *sk, const struct rate_sample *rs)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const struct modern *m = inet_csk_ca(sk);
	u32 rtt_us = clamp_t(long, rs->rtt_us, 1, S32_MAX / 4);

	if (!m->sound || rs->rtt_us < 0 || rs->is_retrans || !rs->acked_sacked)
		return 0;
	if (!m->flow.path.base_us && !m->full && !m->short_only)
		return 0;
	if (m->sacked && rtt_us < m->flow.path.base_us &&
	    (u64)rtt_us + tp->mdev_us + VEGAS_HOST_NOISE_US < tp->srtt_us >> 3)
		return 0;
	return rtt_us;
}

/* Losses and marks come from the stack's totals. rs->losses leaves out what RACK's
 * timer finds, and a mark during recovery does not enter CWR. CWR with no mark is
 * one packet lost: in the sender's own queue, or a tail that a probe repaired.
 */
static void modern_read_ack(struct sock *sk, const struct rate_sample *rs, struct modern_ack *a)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct modern *m = inet_csk_ca(sk);

	*a = (struct modern_ack){
		.now_us = tp->tcp_mstamp,
		.sent_us = tp->first_tx_mstamp,
		.rtt_us = modern_rtt(sk, rs),
		.smoothed_us = tp->srtt_us >> 3,
		.spread_us = tp->mdev_us,
		.reordered = vegas_reordered(sk),
		.peer_ticks = tp->rx_opt.rcv_tsval,
		.stamped = vegas_saw_timestamp(tp),
		.acked = rs->acked_sacked,
		.lost = (u16)(tp->lost - m->lost) + m->reduced,
		.flight = max3(rs->delivered, (s32)rs->acked_sacked, 1),
		.marked = (u8)tp->delivered_ce != m->marked,
		.limited = tcp_is_cwnd_limited(sk),
		.lone = m->lone,
		.undersized = !m->full && !m->short_only,
		.quiet = rs->is_app_limited && rs->delivered == rs->acked_sacked &&
			 rs->delivered <= 2,
	};
	if (unlikely(m->short_only))
		a->shortfall_us = vegas_shortfall(tp, a->rtt_us);
	m->lost = tp->lost;
	m->marked = tp->delivered_ce;
	m->reduced = false;
}

/* The hooks */

static void modern_round(struct sock *sk, const struct modern_ack *a, const struct vegas_round *r)
{
	struct modern *m = inet_csk_ca(sk);
	struct modern_flow *f = &m->flow;
	u32 pace = 0, round_us = a->now_us - f->path.start_us;
	enum vegas_phase phase = modern_end_round(f, a, r, &pace);

	m->short_only = !m->full_seen;
	m->full_seen = false;
	modern_set_cwnd(sk);
	if (vegas_tracing()) {
		u32 step = f->phase == MODERN_STEER ? f->step >> VEGAS_SHIFT : 0;

		vegas_trace(sk, phase, r, &(struct vegas_report){ step, f->path.left_us });
	}
	/* The first flights go unpaced, to show the link's rate. */
	if (phase == VEGAS_PHASE_SLOW_START)
		modern_pace(sk, pace, r->base_rtt_us + a->back_us);
	else if (phase == VEGAS_PHASE_UNUSED && tcp_sk(sk)->app_limited &&
		 modern_packets(2 * tcp_sk(sk)->max_packets_out) < f->window)
		modern_forget(sk, 2 * tcp_sk(sk)->max_packets_out, round_us);
}

static void modern_control(VEGAS_CONTROL_ARGS)
{
	struct modern *m = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	struct modern_flow *f = &m->flow;
	struct vegas_round r;
	struct modern_ack a;

	if (!modern_ready(m))
		return;
	/* The stack shrinks the window when it finds that packets may be larger. */
	if (unlikely(tcp_snd_cwnd(tp) < modern_window(f) >> VEGAS_SHIFT))
		modern_shrink(f, modern_packets(tcp_snd_cwnd(tp)));
	modern_read_ack(sk, rs, &a);
	/* Outside CWR nothing else tells the receiver that its mark has been heard. */
	if (modern_heeds_mark(f, &a))
		tp->ecn_flags |= TCP_ECN_QUEUE_CWR;
	if (modern_observe(f, &a, tp->snd_ssthresh, &r))
		modern_round(sk, &a, &r);
	modern_move(f, &a);
	modern_set_cwnd(sk);
	if (f->phase != MODERN_START)
		modern_pace(sk, modern_window(f), min_not_zero(a.rtt_us, a.smoothed_us));
}

static void modern_init(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct modern *m = inet_csk_ca(sk);
	struct modern_flow *f = &m->flow;
	u16 alpha = READ_ONCE(vegas_params.alpha.value);

	*m = (struct modern){ .una = tp->snd_una, .lost = tp->lost, .marked = tp->delivered_ce };
	f->settings = (struct modern_settings){
		.alpha = alpha,
		/* Both may be changing as we read them. */
		.beta = max_t(u16, READ_ONCE(vegas_params.beta.value), alpha),
		.gamma = READ_ONCE(vegas_params.gamma.value),
		.slack = READ_ONCE(slack.value),
		.robust = READ_ONCE(vegas_params.estimator) == VEGAS_ROBUST,
		.paced_start = READ_ONCE(paced_start.value),
		.fast_growth = READ_ONCE(fast_growth.value),
		.dips = READ_ONCE(dips.value),
		.forgive_loss = READ_ONCE(forgive_loss.value),
		.compete = READ_ONCE(compete.value),
	};
	modern_path_init(&f->path, vegas_first_base_rtt(tp, f->settings.robust), tp->tcp_mstamp);
	if (vegas_saw_timestamp(tp))
		f->path.offset_us = modern_lag(tp->tcp_mstamp, tp->rx_opt.rcv_tsval);
	modern_enter(f, tcp_in_slow_start(tp) ? MODERN_START : MODERN_STEER);
	modern_set_window(f, modern_packets(tcp_snd_cwnd(tp)));
	modern_pace(sk, tcp_snd_cwnd(tp) > TCP_INIT_CWND ? f->window : 0, f->path.base_us);
}

/* The stack does not say why it asks. The cut is made where that is known. */
static u32 modern_ssthresh(struct sock *sk)
{
	struct modern *m = inet_csk_ca(sk);

	m->flow.undoable = false;
	return tcp_sk(sk)->snd_ssthresh;
}

static u32 modern_undo_cwnd(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct modern *m = inet_csk_ca(sk);
	struct modern_flow *f = &m->flow;

	if (!modern_ready(m))
		return tcp_reno_undo_cwnd(sk);
	m->lost = tp->lost;
	modern_undo(f, tp->prior_ssthresh);
	return modern_window(f) >> VEGAS_SHIFT;
}

/* Called before the state changes */
static void modern_set_state(struct sock *sk, u8 new_state)
{
	bool again = vegas_ca_state(sk) == TCP_CA_Loss;
	struct modern *m = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	m->reduced |= new_state == TCP_CA_CWR;
	if (new_state != TCP_CA_Loss)
		return;
	m->lost = tp->lost;
	if (!vegas_loss_is_timeout(sk))
		return;
	if (!modern_ready(m)) {
		vegas_set_ssthresh(tp, max(tp->prior_cwnd / 2, VEGAS_MIN_CWND));
		return;
	}
	if (!again)
		vegas_set_ssthresh(tp, max(m->flow.window >> VEGAS_SHIFT >> 1, VEGAS_MIN_CWND));
	modern_time_out(&m->flow, tp->tcp_mstamp, again);
	modern_set_cwnd(sk);
}

/* A packet is sent with none in flight, perhaps after a long idle. */
static void modern_tx_start(struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 idle = tcp_jiffies32 - tp->lsndtime;

	if (!tp->packets_out && idle > inet_csk(sk)->icsk_rto && modern_ready(inet_csk_ca(sk)))
		modern_forget(sk, 0, (u64)idle * vegas_jiffy_us(sk));
}

static void modern_cwnd_event(struct sock *sk, enum tcp_ca_event event)
{
	if (event == CA_EVENT_TX_START)
		modern_tx_start(sk);
}

static size_t modern_get_info(struct sock *sk, u32 ext, int *attr, union tcp_cc_info *info)
{
	const struct modern *m = inet_csk_ca(sk);
	const struct modern_path *p = &m->flow.path;

	return vegas_info(ext, attr, info, READ_ONCE(p->samples), READ_ONCE(p->base_us),
			  READ_ONCE(p->rtt_us));
}

/* Recovery goes on at full rate, so lost data holds a third window of memory. */
static u32 modern_sndbuf_expand(struct sock *sk)
{
	return 3;
}

static struct tcp_congestion_ops modern_vegas_ops __read_mostly = {
	.flags = TCP_CONG_NON_RESTRICTED,
	.owner = THIS_MODULE,
	.init = modern_init,
	.release = vegas_release,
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

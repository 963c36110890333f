// SPDX-License-Identifier: GPL-2.0-only
/* RoVegas: routers tell Vegas how much of the RTT was queueing, and where.
 *
 *   Y.-C. Chan, C.-T. Chan, Y.-C. Chen, "RoVegas: a router-based congestion
 *   avoidance mechanism for TCP Vegas", 2004.
 *
 * An ACK brings the time that its data spent in queues (AQT-Echo, forward) and
 * the time that it did itself (AQT, backward). The law is Vegas's, on
 *
 *   D       = RTT - backward             a queue of ACKs is not our backlog
 *   BaseRTT = RTT - backward - forward   known even if the queues never empty
 *
 * With no times, both are Vegas's own. aqt_host.h carries the option, and
 * sch_aqt.c is the router.
 *
 * The peer reports these times, and false ones could hide any queue. So once they
 * have let a flow grow, it halves its window on loss as Reno does. A lying peer
 * then gets no more than a Reno flow's share.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#define VEGAS_TRACE_EVENT	rovegas_round
#define VEGAS_TRACE_FIRST	forward_us
#define VEGAS_TRACE_SECOND	backward_us
#include "vegas_common.h"
#include "aqt/aqt_host.h"

static struct vegas_params vegas_params = {
	.estimator = VEGAS_ROBUST,
	.alpha = VEGAS_THRESHOLD(1),
	.beta = VEGAS_THRESHOLD(3),
	.gamma = VEGAS_THRESHOLD(1),
};

static struct vegas_param all_routers = { 0, 0, 1 };
module_param_cb(all_routers, &vegas_param_ops, &all_routers, 0644);
MODULE_PARM_DESC(all_routers, "1 if every queue on the path stamps, which lets BaseRTT rise");

/* Packets of the window that an ACK may leave unused, and still let it grow */
#define ROVEGAS_MAX_UNUSED	2

struct rovegas {
	struct aqt_flow *flow;	/* NULL if the connection has no option */
	bool all_routers;
	bool held;		/* slow start kept the window this round */
	bool relied_on_peer;		/* the reported times have excused some backlog */
	u32 reno_ssthresh;	/* fixed point: half the window at the last loss */
};

static_assert(sizeof(struct rovegas) <= VEGAS_LAW_SIZE);

/* The law */

static void rovegas_law_init(void *state)
{
	struct rovegas *ro = state;

	ro->all_routers = READ_ONCE(all_routers.value);
}

static struct vegas_move rovegas_decide(void *state, const struct vegas_round *r)
{
	struct rovegas *ro = state;
	struct vegas_move move;

	if (!r->slow_start)
		return vegas_avoid(r);
	move = vegas_slow_start(r, &ro->held);
	/* False times can make the guard see a new route and restart slow start,
	 * so stop where Reno's slow start would.
	 */
	if (ro->relied_on_peer && ro->reno_ssthresh && move.change > 0 &&
	    r->window + move.change > ro->reno_ssthresh) {
		move.change = ro->reno_ssthresh - min(ro->reno_ssthresh, r->window);
		move.leave_slow_start = !move.change;
	}
	return move;
}

static void rovegas_congested(void *state, bool timeout)
{
	struct rovegas *ro = state;

	ro->held = false;
}

static void rovegas_report(const void *state, struct vegas_report *report)
{
	const struct rovegas *ro = state;

	if (ro->flow) {
		report->first = ro->flow->last.echo_us;
		report->second = ro->flow->last.time_us;
	}
}

static const struct vegas_law vegas_law = {
	.init = rovegas_law_init,
	.decide = rovegas_decide,
	.congested = rovegas_congested,
	.report = rovegas_report,
	.settings_size = offsetof(struct rovegas, held),
};

/* The hooks */

static void rovegas_init(struct sock *sk)
{
	struct rovegas *ro = vegas_law_state(sk);

	vegas_init(sk);
	ro->flow = aqt_flow_open(sk);
}

static void rovegas_release(struct sock *sk)
{
	struct rovegas *ro = vegas_law_state(sk);

	if (ro->flow)
		aqt_flow_close(sk, ro->flow);
	ro->flow = NULL;
	vegas_release(sk);
}

static void rovegas_pkts_acked(struct sock *sk, const struct ack_sample *ack)
{
	struct rovegas *ro = vegas_law_state(sk);
	struct vegas_rtt *rtt = vegas_rtt(sk);
	struct aqt_times times = {};
	struct vegas_sample a;

	vegas_take_sample(sk, ack, &a);
	vegas_watch_resends(sk);
	if (ro->flow) {
		aqt_flow_acked(sk, ro->flow);
		times = aqt_flow_times(sk, ro->flow);
	}
	if (!a.rtt_us)
		return;
	if (times.time_us + times.echo_us >= a.rtt_us) {
		aqt_count(sock_net(sk), AQT_IMPOSSIBLE);
		times = (struct aqt_times){};
	}
	/* W * backward / RTT packets are left out of delta: is that one or more? */
	if ((u64)times.time_us * vegas_sender(sk).cwnd >= a.rtt_us)
		ro->relied_on_peer = true;
	/* Section 6.4 keeps the lowest BaseRTT ever, since some routers may not add
	 * their time. If all do, each round can measure BaseRTT afresh.
	 */
	if (ro->all_routers && times.echo_us && !rtt->samples) {
		ro->relied_on_peer = true;
		rtt->base_us = 0;
	}
	a.back_us = times.time_us;
	a.queue_us = times.echo_us;
	vegas_add_sample(sk, &a);
}

/* Section 5.2: the window stops growing once two of every three ACKs are lost.
 * On real paths one ACK often covers three packets with none lost, so only the
 * paper estimator follows this rule.
 */
static void rovegas_cong_avoid(struct sock *sk, u32 ack, u32 acked)
{
	struct vegas_sender s = vegas_sender(sk);
	u32 limit = U32_MAX;

	if (!vegas_rtt(sk)->robust && s.cwnd > s.in_flight + ROVEGAS_MAX_UNUSED)
		limit = vegas_window(sk);
	vegas_cong_avoid(sk, ack, acked);
	if (vegas_window(sk) > limit)
		vegas_set_window(sk, limit);
}

static u32 rovegas_ssthresh(struct sock *sk)
{
	u32 vegas = vegas_ssthresh(sk), reno = tcp_reno_ssthresh(sk);
	struct rovegas *ro = vegas_law_state(sk);

	ro->reno_ssthresh = min(reno, VEGAS_MAX_CWND) << VEGAS_SHIFT;
	return ro->relied_on_peer ? reno : vegas;
}

static void rovegas_set_state(struct sock *sk, u8 new_state)
{
	struct rovegas *ro = vegas_law_state(sk);

	if (ro->flow && new_state == TCP_CA_Loss && vegas_loss_is_timeout(sk))
		aqt_flow_timed_out(sk, ro->flow);
	vegas_set_state(sk, new_state);
}

static struct tcp_congestion_ops rovegas_ops __read_mostly = {
	VEGAS_BASIC_OPS,
	.init = rovegas_init,
	.release = rovegas_release,
	.pkts_acked = rovegas_pkts_acked,
	.cong_avoid = rovegas_cong_avoid,
	.ssthresh = rovegas_ssthresh,
	.set_state = rovegas_set_state,
	.name = "rovegas",
};

static int __init rovegas_register(struct tcp_congestion_ops *ops)
{
	int err = aqt_host_start(ops);

	if (err)
		return err;
	err = vegas_register(ops);
	if (err)
		aqt_host_stop();
	return err;
}

static void __exit rovegas_unregister(struct tcp_congestion_ops *ops)
{
	tcp_unregister_congestion_control(ops);
	aqt_host_stop();
}

module_driver(rovegas_ops, rovegas_register, rovegas_unregister);

MODULE_DESCRIPTION("TCP RoVegas");
MODULE_LICENSE("GPL");

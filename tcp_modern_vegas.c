// SPDX-License-Identifier: GPL-2.0-only
/* Modern Vegas: a full link and a few packets of queue, on everyday paths.
 *
 * Like Vegas, it keeps delta, its own packets in queues, near a target. Five
 * mechanisms mend what Vegas gets wrong. docs/modern.md measures each.
 *
 *   START    Double, paced at the rate at which ACKs return, up to the window
 *            that this rate implies.
 *   STEER    Go half of the way to the target each round. While there is no
 *            queue at all, double the step.
 *   DIP      Every 2 s, take our backlog out of the network and see what is
 *            left. Flows dip together, by the time of day, so that a queue of
 *            their own making empties and each finds the true BaseRTT.
 *   LOSS     Ignore sparse loss. Cut for more than 1 packet in 40, or a mark.
 *   COMPETE  Beside a flow that fills the buffer, grow and cut as it does.
 *
 *              .---------------- the queue emptied -----------------.
 *              v                                                    |
 *   START --> STEER --> DIP -- a queue is left, twice, --> COMPETE --> DIP
 *              ^         |     and it has grown               ^         |
 *              |         |                                    '---------'
 *              '---------+-- the queue emptied
 *                        '-- the RTT did not move: a new route, a new BaseRTT
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#define VEGAS_TRACE_EVENT	modern_vegas_round
#define VEGAS_TRACE_FIRST	step
#define VEGAS_TRACE_SECOND	floor_us
#include "vegas_meter.h"

/* Packets. Fewer ACKed in a row give no rate worth trusting. */
#define MODERN_TRAIN		8

/* Dips are 2^31 ns apart. That doubles, up to three times, with each doubling
 * of BaseRTT from 2^18 us on, so that at least eight rounds lie between them.
 */
#define MODERN_DIP_SHIFT	31
#define MODERN_DIP_RTT_SHIFT	18
#define MODERN_DIP_DOUBLINGS	3
#define MODERN_DIP_LONGEST_US	(18 * USEC_PER_SEC)

/* A loss is forgiven once this many packets have arrived. The debt may reach
 * MODERN_LOSS_BURST losses and a window, so that chance clusters pass too.
 */
#define MODERN_LOSS_PRICE	40U
#define MODERN_LOSS_BURST	5

static struct vegas_params vegas_params = {
	.estimator = VEGAS_ROBUST,
	.alpha = VEGAS_THRESHOLD(2),
	.beta = VEGAS_THRESHOLD(4),
	.gamma = VEGAS_THRESHOLD(4),
};

static struct vegas_param paced_start = { 1, 0, 1 }, fast_growth = { 1, 0, 1 };
static struct vegas_param dips = { 1, 0, 1 }, forgive_loss = { 1, 0, 1 }, compete = { 1, 0, 1 };

module_param_cb(paced_start, &vegas_param_ops, &paced_start, 0644);
MODULE_PARM_DESC(paced_start, "1 to pace and end slow start by the ACKs' rate");
module_param_cb(fast_growth, &vegas_param_ops, &fast_growth, 0644);
MODULE_PARM_DESC(fast_growth, "1 to double the step while there is no queue");
module_param_cb(dips, &vegas_param_ops, &dips, 0644);
MODULE_PARM_DESC(dips, "1 to empty the queue now and then, which keeps BaseRTT true");
module_param_cb(forgive_loss, &vegas_param_ops, &forgive_loss, 0644);
MODULE_PARM_DESC(forgive_loss, "1 to ignore sparse loss");
module_param_cb(compete, &vegas_param_ops, &compete, 0644);
MODULE_PARM_DESC(compete, "1 to hold a share beside a flow that fills the buffer, 0 to yield");

/* MATCH opens COMPETE: it wins back what was yielded while we were unsure. */
enum modern_mode { MODERN_STEER, MODERN_MATCH, MODERN_COMPETE };

/* The first round of a dip ACKs what was sent before it. The second shows it. */
enum modern_dip { MODERN_NO_DIP, MODERN_DIP_DRAIN, MODERN_DIP_WATCH };

/* Windows are in fixed point. Slow start is START, as the stack defines it. */
struct modern {
	struct vegas meter;
	union {
		struct {
			u32 last_us;	/* when the last ACK came */
			u32 span_us;	/* the gaps between this round's ACKs */
			u32 packets;	/* and what they ACKed */
		} train;		/* in START */
		struct {
			u32 window;	/* before it */
			u32 rtt_us;	/* likewise */
			u32 floor_us;	/* the lowest RTT during it */
		} dip;
	};
	u32 step;		/* STEER's growth while there is no queue */
	u32 low_rtt_us;		/* the last round's, with no allowance for noise */
	u32 dip_at_us;
	u32 floor_us;		/* what an earlier dip left, or 0 if it left nothing */
	u32 own_window;		/* the window when the queue was last all ours */
	u32 cut_at_us;
	u16 debt;		/* for lost packets */
	u8 mode:2,
	   dipping:2,
	   scheduled:1,		/* this dip is by the clock, not for an alarm */
	   alarm:1,		/* the last round had far too much backlog */
	   same_floors:2;	/* dips in a row that left the same RTT, less one */
	u8 rising:1,		/* this round still ACKs what was sent in a dip */
	   crowded:1,		/* a cut or a failed dip, and no empty queue since */
	   paced_start:1, fast_growth:1, dips:1, forgive_loss:1, compete:1;
};

static_assert(sizeof(struct modern) <= ICSK_CA_PRIV_SIZE);

static u32 modern_now(const struct sock *sk)
{
	return tcp_sk(sk)->tcp_mstamp;
}

/* @window * @top / @bottom, within bounds */
static u32 modern_scale(u32 window, u32 top, u32 bottom)
{
	return min_t(u64, div_u64((u64)window * top, max(bottom, 1U)),
		     VEGAS_MAX_CWND << VEGAS_SHIFT);
}

/* Down at once, or up over the next round */
static void modern_move_to(struct sock *sk, u32 window)
{
	struct modern *m = inet_csk_ca(sk);
	u32 now = vegas_window(sk);

	window = clamp(window, VEGAS_MIN_CWND << VEGAS_SHIFT, VEGAS_MAX_CWND << VEGAS_SHIFT);
	m->meter.growth = window - min(window, now);
	if (window < now) {
		vegas_set_window(sk, window);
		vegas_end_slow_start(tcp_sk(sk));
	}
}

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

	if (!m->rising || m->mode != MODERN_STEER)
		window += window / 4;
	if (on)
		rate = div_u64((u64)window * tcp_sk(sk)->mss_cache * (USEC_PER_SEC / VEGAS_ONE),
			       rtt_us);
	WRITE_ONCE(sk->sk_pacing_rate, clamp_t(u64, rate, 1, READ_ONCE(sk->sk_max_pacing_rate)));
	vegas_set_pacing(sk, on);
}

/* START */

static void modern_new_train(struct sock *sk)
{
	struct modern *m = inet_csk_ca(sk);

	m->train.last_us = modern_now(sk);
	m->train.span_us = 0;
	m->train.packets = 0;
}

/* A long silence is the gap between two flights, and is left out. So are packets
 * out of order, which their jitter has spread and not the link.
 */
static void modern_time_train(struct sock *sk, u32 acked)
{
	struct modern *m = inet_csk_ca(sk);
	u32 gap_us = modern_now(sk) - m->train.last_us;

	m->train.last_us = modern_now(sk);
	if (gap_us < m->meter.base_rtt_us / 8 && inet_csk(sk)->icsk_ca_state != TCP_CA_Disorder) {
		m->train.span_us += gap_us;
		m->train.packets = min(m->train.packets + acked, VEGAS_MAX_CWND);
	}
}

/* A flight is ACKed no faster than the link carries it. If it met a queue, that
 * is the link's rate, and the path's size is known before the window gets there.
 * If a long one met none, our own pace set that rate, and must rise to find more.
 * Returns the window to pace for.
 */
static u32 modern_start(struct sock *sk, const struct vegas_round *r)
{
	struct modern *m = inet_csk_ca(sk);
	u32 path = 0, room = r->window, next;

	if (m->paced_start && m->train.packets >= MODERN_TRAIN)
		path = modern_scale(m->train.packets << VEGAS_SHIFT, r->base_rtt_us,
				    m->train.span_us);
	if (r->delta > r->gamma)
		room = 0;
	else if (path && r->robust &&
		 m->meter.filter.peak_us > r->base_rtt_us + VEGAS_HOST_NOISE_US)
		room = min(room, path - min(path, r->window));
	else if (r->robust && m->train.span_us > 8 * VEGAS_HOST_NOISE_US)
		path = modern_scale(path, 2, 1);
	if (room < r->window / 8)
		vegas_end_slow_start(tcp_sk(sk));
	next = min(r->window + room, r->ssthresh);
	modern_move_to(sk, next);
	return path ? max(path, next) : 0;
}

/* STEER */

/* Judged by the bare RTT: a queue that comes and goes may pass for noise. */
static bool modern_no_queue(const struct modern *m, const struct vegas_round *r)
{
	u32 queue_us = m->low_rtt_us - min(m->low_rtt_us, r->base_rtt_us + VEGAS_HOST_NOISE_US);

	return r->delta < r->alpha / 2 &&
	       modern_scale(r->window, queue_us, r->base_rtt_us) <= r->alpha;
}

/* Half of the way, because the next round will report the same error again.
 * For the same reason a step overshoots by two, so it stops at an eighth.
 */
static void modern_steer(struct sock *sk, const struct vegas_round *r)
{
	u32 next = r->window + (r->alpha + r->beta) / 4 - r->delta / 2;
	u32 least = min(r->window, VEGAS_ROBUST_MIN_CWND * VEGAS_ONE);
	struct modern *m = inet_csk_ca(sk);

	if (m->fast_growth && modern_no_queue(m, r)) {
		m->step = min(m->step ? 2 * m->step : VEGAS_ONE / 2, r->window / 8);
		least = r->window + m->step;
	} else {
		m->step = 0;
	}
	modern_move_to(sk, max(next, least));
}

/* COMPETE */

static u32 modern_cube_root(u32 n)
{
	u32 root = 0, bit;

	for (bit = BIT(10); bit; bit >>= 1)
		if ((u64)(root | bit) * (root | bit) * (root | bit) <= n)
			root |= bit;
	return root;
}

/* The RTT follows the sum of the windows. So while MATCH raises it by a third,
 * and the two rounds that it takes to see that, we come near the others' sum.
 *
 * CUBIC regains a cut in cbrt(0.75 W) seconds (RFC 9438). COMPETE grows by a
 * third of the window in that time, and by at least half as much again as Reno:
 * it stands still in each dip, and the way back from one often meets a loss.
 */
static void modern_compete(struct sock *sk, const struct vegas_round *r)
{
	/* In fixed point, 1.5 W has the cube root 8 * cbrt(0.75 W). */
	u32 cycle_us = USEC_PER_SEC / 8 * modern_cube_root(r->window / 2 * 3);
	struct modern *m = inet_csk_ca(sk);
	u32 growth = r->window / 2;

	if (m->low_rtt_us >= m->floor_us + m->floor_us / 3)
		m->mode = MODERN_COMPETE;
	if (m->mode == MODERN_COMPETE)
		growth = min(growth, modern_scale(r->window / 3, r->rtt_us, cycle_us));
	modern_move_to(sk, r->window + max_t(u32, growth, VEGAS_ONE * 3 / 2));
}

/* DIP */

/* Periods are powers of two, so a flow with a long one still dips with the rest.
 * Beside a rival a dip costs more, and comes half as often.
 */
static void modern_schedule_dip(struct sock *sk)
{
	struct modern *m = inet_csk_ca(sk);
	int doublings = fls(m->meter.base_rtt_us >> MODERN_DIP_RTT_SHIFT |
			    (m->mode != MODERN_STEER));
	u64 period = BIT_ULL(MODERN_DIP_SHIFT + min(doublings, MODERN_DIP_DOUBLINGS));

	m->dip_at_us = modern_now(sk) + div_u64(period - (ktime_get_real_ns() & (period - 1)),
						NSEC_PER_USEC);
}

/* Go a sixteenth below our share of the path, in case BaseRTT is too high. */
static void modern_begin_dip(struct sock *sk, bool scheduled)
{
	struct modern *m = inet_csk_ca(sk);
	u32 rtt_us = max(m->low_rtt_us, m->meter.base_rtt_us);
	u32 window = tcp_sk(sk)->app_limited ? vegas_window_used(sk) : vegas_window(sk);
	u32 path = modern_scale(window, m->meter.base_rtt_us, rtt_us);

	m->dipping = MODERN_DIP_DRAIN;
	m->scheduled = scheduled;
	m->dip.window = window;
	m->dip.rtt_us = rtt_us;
	m->dip.floor_us = U32_MAX;
	modern_move_to(sk, (path - path / 16) & ~(VEGAS_ONE - 1));
	vegas_start_round(sk);
}

/* A flow that is starting, growing fast or idle has no queue to take out. An
 * alarm may be one stall of the ACKs, and brings its own dip if it lasts.
 */
static void modern_keep_schedule(struct sock *sk)
{
	struct modern *m = inet_csk_ca(sk);

	if (likely(m->dip_at_us - modern_now(sk) <= MODERN_DIP_LONGEST_US))
		return;
	modern_schedule_dip(sk);
	if (m->dips && !m->dipping && !m->alarm && m->low_rtt_us &&
	    !tcp_in_slow_start(tcp_sk(sk)) && m->step <= m->meter.beta * VEGAS_ONE &&
	    !tcp_sk(sk)->app_limited)
		modern_begin_dip(sk, true);
}

static u32 modern_distance(u32 a, u32 b)
{
	return max(a, b) - min(a, b);
}

/* An eighth of the queue may be left, and what a delayed ACK or the host adds. */
static bool modern_dip_emptied(const struct modern *m, u32 floor_us)
{
	u32 base_us = m->meter.base_rtt_us;

	return floor_us - base_us <=
	       modern_distance(m->dip.rtt_us, base_us) / 8 + base_us / 32 + VEGAS_HOST_NOISE_US;
}

/* The RTT fell well, and we could go no lower. Flows that overfill the path even
 * at their least windows leave a queue that is neither a route nor a rival.
 */
static bool modern_dip_bottomed(const struct modern *m, const struct vegas_round *r, u32 floor_us)
{
	return r->window <= VEGAS_MIN_CWND * VEGAS_ONE && m->dip.rtt_us > floor_us + floor_us / 4;
}

/* Had the delay been a queue, the RTT would have fallen with our window. In a
 * crowd others may hide that, but no crowd leaves the same queue three times.
 * A rival may, when its cuts fall into step with our dips, so that takes four.
 */
static bool modern_dip_found_route(const struct modern *m, const struct vegas_round *r,
				   u32 floor_us)
{
	u32 cut = m->dip.window - min(m->dip.window, r->window);

	return m->same_floors >= (m->mode == MODERN_STEER ? 2 : 3) ||
	       (!m->crowded && cut > 2 * r->beta && modern_distance(floor_us, m->dip.rtt_us) <
		modern_scale(m->dip.rtt_us, cut, m->dip.window) / 16);
}

/* A newcomer of our own kind spoils one dip. Only a rival keeps adding. */
static void modern_dip_failed(struct sock *sk, u32 floor_us, bool bottomed, u32 *window)
{
	struct modern *m = inet_csk_ca(sk);
	bool steering = m->mode == MODERN_STEER;

	if (m->low_rtt_us > m->dip.rtt_us + m->dip.rtt_us / 2)
		return;		/* the path changed under the dip */
	m->crowded = true;
	if (!m->scheduled) {
		/* The alarm was no false one, so going back would refill the queue. */
		*window = min(*window, vegas_window(sk));
		return;
	}
	if (steering && m->floor_us && floor_us > m->floor_us && !bottomed) {
		if (!m->compete || floor_us - m->floor_us <= (floor_us - m->meter.base_rtt_us) / 16)
			return;
		m->mode = MODERN_MATCH;
		*window = max(*window, m->own_window);
	}
	m->floor_us = floor_us;
}

static void modern_end_dip(struct sock *sk, const struct vegas_round *r)
{
	struct modern *m = inet_csk_ca(sk);
	u32 base_us = r->base_rtt_us, floor_us = max(m->dip.floor_us, base_us);
	bool competed = m->mode != MODERN_STEER;
	u32 window = m->dip.window;
	bool bottomed, same;

	m->dipping = MODERN_NO_DIP;
	m->rising = true;
	m->alarm = false;
	m->step = 0;
	if (floor_us == U32_MAX) {		/* no sample */
		modern_move_to(sk, window);
		return;
	}
	bottomed = modern_dip_bottomed(m, r, floor_us);
	same = !bottomed && modern_distance(floor_us, m->floor_us) < VEGAS_HOST_NOISE_US;
	if (m->scheduled)
		m->same_floors = same ? min(m->same_floors + 1, 3) : 0;

	if (modern_dip_emptied(m, floor_us)) {
		/* A rival may only have been cutting too. If so, one dip will tell. */
		m->floor_us = competed ? floor_us : 0;
		m->own_window = window;
		m->crowded = false;
		m->mode = MODERN_STEER;
		/* An alarm may count held ACKs as queue, so it leaves a quarter at least. */
		if (competed || !m->scheduled)
			window = clamp(modern_scale(window, base_us, m->dip.rtt_us) + r->beta,
				       competed ? 0 : window / 4, window);
	} else if (modern_dip_found_route(m, r, floor_us)) {
		/* After a sudden change, go on at the rate that we had. */
		if (!m->scheduled)
			window = modern_scale(window, min_t(u64, floor_us, 4ULL * base_us),
					      base_us);
		m->meter.base_rtt_us = floor_us;
		m->floor_us = 0;
		m->same_floors = 0;
		m->mode = MODERN_STEER;
	} else {
		modern_dip_failed(sk, floor_us, bottomed, &window);
	}
	modern_move_to(sk, window);
}

/* LOSS */

/* Vegas's quarter. It serves for two RTTs, in which the losses from before it come
 * to light. The end of recovery is no guide: behind a policer it may never come.
 */
static void modern_cut(struct sock *sk)
{
	struct modern *m = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);

	m->debt = 0;
	if (modern_now(sk) - m->cut_at_us < 2 * (tp->srtt_us >> 3))
		return;
	m->cut_at_us = modern_now(sk);
	m->crowded = true;
	m->step = 0;
	if (m->mode == MODERN_MATCH)
		m->mode = MODERN_COMPETE;
	if (m->dipping) {
		m->dip.window -= m->dip.window / 4;
		return;
	}
	/* Growth that is still to come may be the way back from a dip. */
	if (tcp_in_slow_start(tp) || m->mode == MODERN_STEER)
		m->meter.growth = 0;
	modern_move_to(sk, (vegas_window(sk) + m->meter.growth) / 4 * 3);
	vegas_start_round(sk);
}

/* A full buffer or a policer drops all that we send too much, so its losses
 * mount as we grow. Random loss stays sparse. Beside a rival, every loss counts.
 */
static void modern_count_losses(struct sock *sk, const struct rate_sample *rs)
{
	struct modern *m = inet_csk_ca(sk);
	u64 debt;

	m->debt -= min_t(u32, m->debt, rs->acked_sacked);
	if (likely(rs->losses <= 0) || inet_csk(sk)->icsk_ca_state == TCP_CA_Loss)
		return;
	debt = m->debt + (u64)rs->losses * MODERN_LOSS_PRICE;
	if (!m->forgive_loss || m->mode != MODERN_STEER || debt > U16_MAX ||
	    debt > MODERN_LOSS_BURST * MODERN_LOSS_PRICE + tcp_snd_cwnd(tcp_sk(sk)))
		modern_cut(sk);
	else
		m->debt = debt;
}

/* Each round */

/* Far too much backlog, twice in a row, is a slower link or a longer route. The
 * window waits for a dip to tell which. In a crowd it would tell nothing.
 */
static enum vegas_phase modern_decide(struct sock *sk, const struct vegas_round *r)
{
	struct modern *m = inet_csk_ca(sk);
	bool alarm = m->alarm;

	if (m->mode != MODERN_STEER) {
		modern_compete(sk, r);
		return VEGAS_PHASE_COMPETE;
	}
	m->alarm = m->dips && !m->crowded && r->delta > 2 * r->beta + r->window / 16;
	if (alarm && m->alarm) {
		modern_begin_dip(sk, false);
		return VEGAS_PHASE_DRAIN;
	}
	if (!m->alarm)
		modern_steer(sk, r);
	return VEGAS_PHASE_AVOIDANCE;
}

static void modern_end_round(struct sock *sk)
{
	enum vegas_phase phase = VEGAS_PHASE_DRAIN;
	struct modern *m = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	struct vegas_round r;
	u32 pace = 0;

	vegas_measure(sk, &r, 0);
	if (!m->dipping && vegas_too_soon(sk, &r)) {
		vegas_await_flight(sk);
		return;
	}
	if (r.rtt_us)
		m->low_rtt_us = m->meter.min_rtt_us;

	if (m->dipping == MODERN_DIP_DRAIN) {
		m->dipping = MODERN_DIP_WATCH;
	} else if (m->dipping) {
		modern_end_dip(sk, &r);
	} else if (m->rising) {
		m->rising = false;
	} else if (!tcp_is_cwnd_limited(sk) && (m->mode != MODERN_STEER || r.delta <= r.beta)) {
		phase = VEGAS_PHASE_UNUSED;
		m->step = 0;
	} else if (m->mode == MODERN_STEER && vegas_in_the_dark(sk, &r)) {
		phase = r.slow_start ? VEGAS_PHASE_SLOW_START : VEGAS_PHASE_AVOIDANCE;
	} else if (r.slow_start) {
		phase = VEGAS_PHASE_SLOW_START;
		pace = modern_start(sk, &r);
	} else {
		phase = modern_decide(sk, &r);
	}

	if (!m->dipping)
		modern_new_train(sk);
	vegas_finish_round(sk, phase, &r,
			   &(struct vegas_report){ m->step >> VEGAS_SHIFT, m->floor_us });
	/* The first flights go unpaced, to show the link's rate. */
	if (phase == VEGAS_PHASE_SLOW_START)
		modern_pace(sk, pace, r.base_rtt_us);
	else if (!r.slow_start || tcp_snd_cwnd(tp) > TCP_INIT_CWND)
		modern_pace(sk, vegas_window(sk) + m->meter.growth, m->meter.rtt_us);
}

/* The hooks */

static void modern_sample(struct sock *sk, u32 rtt_us)
{
	struct modern *m = inet_csk_ca(sk);

	vegas_sample(sk, rtt_us, 0);
	if (m->dipping)
		m->dip.floor_us = min(m->dip.floor_us, rtt_us);
}

static void modern_pkts_acked(struct sock *sk, const struct ack_sample *sample)
{
	u32 rtt_us = vegas_acked(sk, sample);

	if (rtt_us)
		modern_sample(sk, rtt_us);
}

#ifdef VEGAS_HAVE_CONG_CONTROL_ACK
static void modern_control(struct sock *sk, u32 ack, int flag, const struct rate_sample *rs)
#else
static void modern_control(struct sock *sk, const struct rate_sample *rs)
#endif
{
	const struct modern *m = inet_csk_ca(sk);

	if (unlikely(!m->meter.beta))
		return;		/* the handshake: init has not run */
	/* On a lossy path recovery never ends, so it must yield samples too. */
	if (inet_csk(sk)->icsk_ca_state == TCP_CA_Recovery && rs->rtt_us > 0 &&
	    !rs->is_retrans && !rs->is_app_limited)
		modern_sample(sk, rs->rtt_us);
	modern_count_losses(sk, rs);
	if (!rs->acked_sacked)
		return;
	if (tcp_in_slow_start(tcp_sk(sk)) && !m->dipping)
		modern_time_train(sk, rs->acked_sacked);
	if (vegas_round_over(sk)) {
		vegas_grow(sk, rs->acked_sacked);
		modern_end_round(sk);
	}
	vegas_grow(sk, rs->acked_sacked);
	modern_keep_schedule(sk);
}

static void modern_init(struct sock *sk)
{
	struct modern *m = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);

	vegas_meter_init(sk);
	m->paced_start = READ_ONCE(paced_start.value);
	m->fast_growth = READ_ONCE(fast_growth.value);
	m->dips = READ_ONCE(dips.value);
	m->forgive_loss = READ_ONCE(forgive_loss.value);
	m->compete = READ_ONCE(compete.value);
	modern_schedule_dip(sk);
	modern_pace(sk, tcp_snd_cwnd(tp) > TCP_INIT_CWND ? vegas_window(sk) : 0,
		    m->meter.base_rtt_us);
}

/* The stack does not say why it asks. The cut is made where that is known. */
static u32 modern_ssthresh(struct sock *sk)
{
	return tcp_sk(sk)->snd_ssthresh;
}

static u32 modern_undo_cwnd(struct sock *sk)
{
	struct modern *m = inet_csk_ca(sk);
	const struct tcp_sock *tp = tcp_sk(sk);

	m->debt = 0;
	if (!m->dipping)
		return tcp_reno_undo_cwnd(sk);
	m->dip.window = max(m->dip.window, min(tp->prior_cwnd, VEGAS_MAX_CWND) << VEGAS_SHIFT);
	return tcp_snd_cwnd(tp);
}

/* CWR is for an ECN mark, or a drop in the sender's own queue. */
static void modern_set_state(struct sock *sk, u8 new_state)
{
	struct modern *m = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);

	if (new_state == TCP_CA_CWR)
		modern_cut(sk);
	if (new_state != TCP_CA_Loss || !vegas_loss_is_timeout(sk))
		return;
	/* The window that a dip set aside is the one to halve, or to give back. */
	if (m->dipping)
		tp->prior_cwnd = max(tp->prior_cwnd, m->dip.window >> VEGAS_SHIFT);
	tp->snd_ssthresh = max(tp->prior_cwnd / 2, VEGAS_MIN_CWND);
	vegas_set_window(sk, max(vegas_window(sk), VEGAS_MIN_CWND * VEGAS_ONE));
	m->dipping = MODERN_NO_DIP;
	m->step = 0;
	modern_new_train(sk);
	vegas_restart_round(sk);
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
	.sndbuf_expand = modern_sndbuf_expand,
	.get_info = vegas_meter_info,
	.name = "modern_vegas",
};

module_driver(modern_vegas_ops, vegas_register, tcp_unregister_congestion_control);

MODULE_DESCRIPTION("TCP Modern Vegas");
MODULE_LICENSE("GPL");

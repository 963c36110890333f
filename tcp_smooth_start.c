// SPDX-License-Identifier: GPL-2.0-only
/* Smooth-Start: Reno, slowing down as it nears ssthresh.
 *
 * From the Smooth-Start and New-Vegas paper (see docs/algorithms.md). Slow
 * start takes its largest step last, just where the path is likely to be full.
 * Smooth-Start takes the last stretch in smaller ones:
 *
 *   FILLING   double, up to ssthresh / 2^depth
 *   PROBING   a packet for every "grain" ACKed, then grain + 1, ... by round;
 *             with the defaults, 1/2 -> 3/4 -> 1 of ssthresh
 *   then Reno: a packet a round, and half the window on loss
 *
 * A new connection has no ssthresh to approach. The robust estimator supplies
 * one: the path's size, from the rate at which the bottleneck lets the first
 * few flights through.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#define VEGAS_TRACE_EVENT	smooth_start_round
#define VEGAS_TRACE_FIRST	divisor
#define VEGAS_TRACE_SECOND	train
#define VEGAS_NO_THRESHOLDS
#include "vegas_common.h"

static struct vegas_params vegas_params = { .estimator = VEGAS_ROBUST };

static struct vegas_param depth = { 1, 1, 8 };
module_param_cb(depth, &vegas_param_ops, &depth, 0644);
MODULE_PARM_DESC(depth, "probing starts at ssthresh / 2^depth");

static struct vegas_param grain = { 2, 2, 64 };
module_param_cb(grain, &vegas_param_ops, &grain, 0644);
MODULE_PARM_DESC(grain, "packets ACKed for each one added in the first round of probing");

/* Packets to time: enough to average out single ACKs, and over within three
 * flights, whose bursts a short buffer can still take.
 */
#define SMOOTH_TRAIN	48

struct smooth {
	u8 depth, grain;
	bool timing;		/* flights go unpaced, to be timed */
	u8 train;		/* packets timed so far */
	u32 train_us;		/* the time that they took */
	u32 held_us;		/* the gap before an ACK that may have been held back */
	u16 held_acked;		/* that ACK's packets, or 0 if the last was no such one */
	u16 probes;		/* rounds of probing so far */
};

static_assert(sizeof(struct smooth) <= VEGAS_LAW_SIZE);

static void smooth_init(void *state)
{
	struct smooth *s = state;

	s->depth = READ_ONCE(depth.value);
	s->grain = READ_ONCE(grain.value);
	s->timing = true;
}

/* Packets ACKed for each one added, in this round of probing. */
static u32 smooth_divisor(const struct smooth *s)
{
	return s->grain + s->probes - 1;
}

static struct vegas_move smooth_decide(void *state, const struct vegas_round *r)
{
	struct smooth *s = state;
	u32 knee = r->ssthresh >> s->depth;

	if (!r->slow_start || r->window < knee) {
		s->probes = 0;
		return vegas_move_by(r->slow_start ? knee - r->window : 0);
	}
	s->probes++;
	return vegas_move_by(DIV_ROUND_UP(r->window, smooth_divisor(s)));
}

static void smooth_congested(void *state, bool timeout)
{
	struct smooth *s = state;

	s->probes = 0;
	s->timing = false;
}

static bool smooth_paces(const void *state, bool slow_start, bool advised)
{
	const struct smooth *s = state;

	return advised && !s->timing;
}

static void smooth_report(const void *state, struct vegas_report *report)
{
	const struct smooth *s = state;

	report->first = s->probes ? smooth_divisor(s) : 0;
	report->second = s->train;
}

static const struct vegas_law vegas_law = {
	.init = smooth_init,
	.decide = smooth_decide,
	.congested = smooth_congested,
	.paces = smooth_paces,
	.report = smooth_report,
	.loss_based = true,
	.settings_size = offsetof(struct smooth, timing),
};

static void smooth_add_to_train(struct smooth *s, u32 acked, u32 gap_us)
{
	s->train_us += gap_us;
	s->train = min(s->train + acked, (u32)U8_MAX);
}

/* The gap between two ACKs is the bottleneck's doing if the later packet waited
 * in a queue throughout it. Any other gap may be the sender's: the end of a
 * flight, the application's pace, or that of fq, which we cannot turn off. If
 * that leaves too high an estimate, or none, we have Reno's slow start.
 *
 * The ACK for a flight's last packets may wait 40 ms for the receiver's timer,
 * which looks the same as a queue. So a gap that long counts only once the next
 * ACK shows that another packet was queued behind.
 */
static void smooth_time_ack(struct sock *sk, struct smooth *s, u32 acked, u32 rtt_us)
{
	const struct vegas *v = inet_csk_ca(sk);
	struct tcp_sock *tp = tcp_sk(sk);
	u32 gap_us = vegas_ack_gap(tp), held_acked = s->held_acked;
	u64 path;

	s->timing = v->robust && tcp_in_initial_slowstart(tp);
	s->held_acked = 0;
	if (!s->timing || (u64)v->base_rtt_us + gap_us > rtt_us || !tcp_is_cwnd_limited(sk) ||
	    vegas_ca_state(sk) != TCP_CA_Open)
		return;
	if (held_acked)
		smooth_add_to_train(s, held_acked, s->held_us);
	if (gap_us < VEGAS_PATIENCE_US) {
		smooth_add_to_train(s, acked, gap_us);
	} else {
		s->held_acked = min_t(u32, acked, U8_MAX);
		s->held_us = gap_us;
	}
	if (s->train < SMOOTH_TRAIN)
		return;
	path = div_u64((u64)s->train * v->base_rtt_us, max(s->train_us, 1U));
	vegas_set_ssthresh(tp, max_t(u32, min_t(u64, path, VEGAS_MAX_CWND), tcp_snd_cwnd(tp)));
	s->timing = false;
}

static void smooth_pkts_acked(struct sock *sk, const struct ack_sample *sample)
{
	struct smooth *s = vegas_law_state(sk);

	vegas_pkts_acked(sk, sample);
	if (s->timing && sample->rtt_us > 0)
		smooth_time_ack(sk, s, sample->pkts_acked, sample->rtt_us);
}

static void smooth_cong_avoid(struct sock *sk, u32 ack, u32 acked)
{
	bool slow_start = tcp_in_slow_start(tcp_sk(sk));

	vegas_cong_avoid(sk, ack, acked);
	if (!slow_start)
		tcp_reno_cong_avoid(sk, ack, acked);
}

static struct tcp_congestion_ops smooth_start_ops __read_mostly = {
	VEGAS_BASIC_OPS,
	.init = vegas_init,
	.release = vegas_release,
	.pkts_acked = smooth_pkts_acked,
	.ssthresh = vegas_ssthresh,
	.set_state = vegas_set_state,
	.cong_avoid = smooth_cong_avoid,
	.name = "smooth_start",
};

module_driver(smooth_start_ops, vegas_register, tcp_unregister_congestion_control);

MODULE_DESCRIPTION("TCP Reno with Smooth-Start");
MODULE_LICENSE("GPL");

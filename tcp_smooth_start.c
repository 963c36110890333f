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
	bool timing;		/* a train is being timed, so flights go unpaced */
	u8 train;		/* packets timed so far */
	u32 train_us;		/* the time that they took */
	u32 held_us;		/* the gap before the last ACK, if it may be delayed */
	u16 held_acked;		/* that ACK's packets, or else 0 */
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
	u32 probe_from = r->ssthresh >> s->depth;

	if (!r->slow_start || r->window < probe_from) {
		s->probes = 0;
		return vegas_move_by(r->slow_start ? probe_from - r->window : 0);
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

/* The gap between two ACKs measures the bottleneck only if the later packet was
 * queued throughout it. Any other gap may come from the sender: the end of a
 * flight, the application, or fq's pacing, which we cannot turn off. If skipping
 * those gives too high an estimate, or none, the result is Reno's slow start.
 *
 * The ACK for a flight's last packets may wait 40 ms for the receiver's timer,
 * which looks the same as a queue. So a gap that long counts only once the next
 * ACK shows that another packet was queued behind.
 */
static void smooth_time_ack(struct smooth *s, const struct vegas_sample *a, u32 base_rtt_us)
{
	u32 held_acked = s->held_acked;

	s->held_acked = 0;
	if ((u64)base_rtt_us + a->gap_us > a->raw_rtt_us || !a->cwnd_limited || !a->open)
		return;
	if (held_acked)
		smooth_add_to_train(s, held_acked, s->held_us);
	if (a->gap_us < VEGAS_DELACK_US) {
		smooth_add_to_train(s, a->acked, a->gap_us);
	} else {
		s->held_acked = min_t(u32, a->acked, U8_MAX);
		s->held_us = a->gap_us;
	}
}

/* The bandwidth-delay product, in packets: the train's rate times BaseRTT */
static u32 smooth_path_size(const struct smooth *s, u32 base_rtt_us)
{
	u64 packets = div_u64((u64)s->train * base_rtt_us, max(s->train_us, 1U));

	return min_t(u64, packets, VEGAS_MAX_CWND);
}

static void smooth_pkts_acked(struct sock *sk, const struct ack_sample *ack)
{
	const struct vegas_rtt *rtt = vegas_rtt(sk);
	struct smooth *s = vegas_law_state(sk);
	struct vegas_sender sender;
	struct vegas_sample a;

	vegas_on_ack(sk, ack, &a);
	if (!s->timing || !a.raw_rtt_us)
		return;
	sender = vegas_sender(sk);
	s->timing = rtt->robust && sender.first_slow_start;
	if (!s->timing)
		return;
	smooth_time_ack(s, &a, rtt->base_us);
	if (s->train >= SMOOTH_TRAIN) {
		vegas_set_ssthresh(tcp_sk(sk), max(smooth_path_size(s, rtt->base_us), sender.cwnd));
		s->timing = false;
	}
}

static void smooth_cong_avoid(struct sock *sk, u32 ack, u32 acked)
{
	bool slow_start = vegas_sender(sk).slow_start;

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

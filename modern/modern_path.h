/* SPDX-License-Identifier: GPL-2.0-only */
/* modern_vegas's estimate of the path: its delays and its rate.
 *
 *	RTT = BaseRTT + the way back + a delayed ACK + jitter + the queue
 *
 * The RTTs kept here leave out the way back and delayed ACKs. Two terms are our own:
 *
 *   slack   The queue that a link of varying rate needs in order to stay busy.
 *   dry     A round in which the queue ran empty, though we had data to send.
 */
#ifndef MODERN_PATH_H
#define MODERN_PATH_H

#include "../core/vegas_rtt.h"
#include "../core/vegas_sample.h"
#include "modern_jitter.h"
#include "modern_way_back.h"

struct modern_path {
	struct vegas_rtt rtt;
	struct modern_way_back back;
	struct modern_jitter jitter;

	u32 other_fall_us;		/* all that BaseRTT has fallen by, other than a queue */
	u32 first_us;			/* the first BaseRTT, until a train has checked it */
	u32 least_us;			/* the lowest RTT that a full packet has had, or 0 */
	u32 packet_us;			/* the link's time for one packet, or 0 */
	u32 latest_us;			/* the last RTT */
	u32 smooth_us;
	u32 mean_us, last_mean_us;	/* of this round, and of the last */
	u32 peak_us, last_peak_us;	/* of this span of samples, and of the last */
	u32 peak_samples;
	u32 max_us;			/* the RTT of a full buffer, as far as we know */
	u32 usual_queue_us;
	u32 raw_us;			/* the last RTT, with the way back */
	u32 idle_us, idle_repeats;	/* the RTT of lone packets */

	u32 slack_us;
	u32 age_us;			/* since the start ended, up to the slack's memory */

	u32 used;			/* the window that would keep up our present rate */
	u32 rate, recent_rate;
	u32 acked;			/* packets, in this round */
	u32 train, train_us;		/* packets ACKed in a row, and the time that took */
	u32 pause, pause_us;		/* the same, of the one ACK that it leaves out */
	u32 train_tsval;		/* the peer's clock at the last ACK */
	bool overflowed;		/* a loss or a mark has shown max_us to be the limit */
	bool limited;			/* we are what holds the sender back */
};

/* @p is all zeroes. */
static inline void modern_path_init(struct modern_path *p, const struct vegas_sender *s,
				    bool robust, u32 base_us)
{
	p->rtt.robust = robust;
	p->rtt.base_us = base_us;
	p->first_us = base_us;
	p->rtt.start_us = s->now_us;
	if (s->has_timestamp)
		p->back.offset_us = modern_clock_offset(s->now_us, s->peer_tsval);
}

/* Reading the estimate */

/* The RTT that our packets have when there is no queue */
static inline u32 modern_empty_rtt(const struct modern_path *p)
{
	return p->rtt.base_us + p->jitter.lift_us;
}

static inline u32 modern_queue(const struct modern_path *p, u32 rtt_us)
{
	return modern_sub(rtt_us, modern_empty_rtt(p));
}

/* A fall of this shows that there was a queue in BaseRTT. BaseRTT itself also falls when the
 * first full packet replaces the allowance for size, and whenever an ACK is held back for less
 * long than any before it.
 */
static inline u32 modern_base_level(const struct modern_path *p)
{
	return p->rtt.base_us + p->other_fall_us;
}

/* The queue that was in BaseRTT at @level_us. Amid jitter, a new lowest RTT is only luck. */
static inline u32 modern_base_fall(const struct modern_path *p, u32 level_us)
{
	return modern_sub(modern_sub(level_us, modern_base_level(p)),
			  max(p->jitter.lift_us, p->jitter.rises_us));
}

/* The longest queue of this round */
static inline u32 modern_swing(const struct modern_path *p)
{
	return modern_queue(p, max(p->rtt.filter.peak_us, p->rtt.min_us));
}

/* The longest queue of the last round or two */
static inline u32 modern_peak_queue(const struct modern_path *p)
{
	return modern_queue(p, max(p->peak_us, p->last_peak_us));
}

/* How much the buffer holds, as a window, or U32_MAX if that is not known. Our own rate
 * would give only our share of it, so this needs the link's time for a packet.
 */
static inline u32 modern_buffer(const struct modern_path *p)
{
	if (!p->overflowed || !p->packet_us)
		return U32_MAX;
	return modern_sent_in(max(p->recent_rate, modern_rate(VEGAS_ONE, p->packet_us)),
			      modern_queue(p, p->max_us));
}

/* A queue this short counts as none. */
static inline u32 modern_tolerance(const struct modern_path *p)
{
	return VEGAS_HOST_NOISE_US + p->slack_us / 2 +
	       modern_percent(p->rtt.base_us, MODERN_TOLERANCE_PCT);
}

/* These two convert between a window and a rate at @rtt_us, and add the way back. */
static inline u32 modern_window_at(const struct modern_path *p, u32 rate, u32 rtt_us)
{
	return modern_sent_in(rate, rtt_us + p->back.wait_us);
}

static inline u32 modern_rate_at(const struct modern_path *p, u32 window, u32 rtt_us)
{
	return modern_rate(window, rtt_us + p->back.wait_us);
}

/* The window that would keep up the rate of this round's train, or 0 */
static inline u32 modern_train_window(const struct modern_path *p)
{
	if (p->train < MODERN_TRAIN_PACKETS)
		return 0;
	return modern_scale(modern_packets(p->train), modern_empty_rtt(p) + p->back.wait_us,
			    p->train_us);
}

/* Each ACK */

/* Whether a window this small is sent by pacing alone */
static inline bool modern_is_paced(u32 window)
{
	return window < modern_packets(MODERN_PACED_PACKETS);
}

/* Whether to ignore this RTT. A packet that overtook the others would hide the queue,
 * or make BaseRTT too low for good. A real change shows in the next RTTs too.
 */
static inline bool modern_stands_out(struct modern_path *p, const struct vegas_sample *a)
{
	u32 base_us = p->rtt.base_us, last_us = p->raw_us;
	u32 lead_us = VEGAS_HOST_NOISE_US + modern_percent(base_us, MODERN_OVERTAKE_PCT);
	bool early = a->rtt_us + lead_us < min(p->latest_us, p->rtt.min_us);

	if (unlikely(early) && a->sack_only)
		return true;
	p->raw_us = a->rtt_us;
	return unlikely(early) &&
	       a->rtt_us + modern_percent(base_us, MODERN_CONFIRM_PCT) < min(last_us, base_us);
}

/* How long this ACK probably waited for the receiver's timer. At a low rate, as in a
 * dip, every ACK may do so, and that must not pass for a queue. If the ACK did not wait,
 * packets are so far apart that this hides only about one of ours.
 */
static inline u32 modern_ack_delay(const struct modern_path *p, const struct vegas_sample *a)
{
	return a->delayed && modern_is_paced(p->used) ? MODERN_DELACK_US : 0;
}

/* A packet sent into an idle path sees it as a new connection would, so a few that
 * agree may raise BaseRTT. All but the last may be too doubtful to count as RTTs, and
 * so have no wait on the way back measured. Call this only while there is no such wait.
 */
static inline void modern_watch_idle(struct modern_path *p, const struct vegas_sample *a)
{
	u32 rtt_us = a->now_us - a->sent_us;
	bool same = modern_distance(rtt_us, p->idle_us) < 2 * VEGAS_HOST_NOISE_US;

	p->idle_repeats = same ? min(p->idle_repeats + 1, MODERN_IDLE_REPEATS) : 0;
	p->idle_us = rtt_us;
	if (p->idle_repeats == MODERN_IDLE_REPEATS && a->rtt_us && !a->delayed && !a->undersized &&
	    modern_queue(p, a->rtt_us) >
	    2 * VEGAS_HOST_NOISE_US + modern_percent(p->rtt.base_us, MODERN_CONFIRM_PCT))
		p->rtt.base_us = a->rtt_us;
}

/* No RTT counts as less than BaseRTT, so those from before the first full packet are too high.
 * Kept, they would pass for a queue that had come and gone.
 */
static inline void modern_forget_rtts(struct modern_path *p)
{
	vegas_rtt_start_round(&p->rtt, p->rtt.start_us);
	p->rtt.last_us = 0;
	p->latest_us = 0;
	p->smooth_us = 0;
	p->peak_us = 0;
	p->last_peak_us = 0;
	p->max_us = 0;
}

/* Returns how far BaseRTT has fallen from one that a full packet had. Until there is one, BaseRTT
 * is only a bound from shorter packets, and its fall tells nothing of a queue.
 */
static inline u32 modern_lower_base(struct modern_path *p, const struct vegas_sample *a)
{
	u32 old_us = p->rtt.base_us, fall_us;
	bool bound = !p->least_us;

	if (a->undersized)
		return 0;
	vegas_rtt_lower_base(&p->rtt, a->rtt_us + vegas_sample_size_allowance(a, a->rtt_us));
	if (!a->short_only)
		p->least_us = min_not_zero(p->least_us, a->rtt_us);
	fall_us = modern_sub(old_us, p->rtt.base_us);
	if (!bound)
		return fall_us;
	p->other_fall_us += fall_us;
	if (fall_us && p->least_us)
		modern_forget_rtts(p);
	return 0;
}

/* Fills in @a's back_us and queue_us. */
static inline void modern_take_rtt(struct modern_path *p, struct vegas_sample *a, bool starting)
{
	u32 rtt_us, noise_us = VEGAS_HOST_NOISE_US, fall_us = modern_lower_base(p, a);

	if (a->has_timestamp && p->rtt.robust) {
		a->back_us = modern_way_back_measure(&p->back, a, p->rtt.base_us);
		p->other_fall_us += min(p->back.fall_us, fall_us);
	}
	modern_way_back_note(&p->back, a);
	rtt_us = max(modern_sub(a->rtt_us, a->back_us + modern_ack_delay(p, a)), p->rtt.base_us);

	vegas_rtt_count(&p->rtt, rtt_us);
	p->mean_us = modern_approach(p->mean_us, rtt_us, 1, p->rtt.samples);
	p->rtt.samples = min_t(u32, p->rtt.samples, MODERN_MAX_SAMPLES);
	if (unlikely(a->reordered) && p->rtt.robust) {
		/* A queue keeps packets in order, so count only the delay common to all. */
		p->rtt.reordered = true;
		rtt_us = min_not_zero(p->rtt.min_us, p->rtt.last_us);
		noise_us += min_t(u64, vegas_reorder_noise(a->mdev_us, a->delivered), rtt_us);
	} else if (!a->delayed) {
		vegas_rtt_filter(&p->rtt, rtt_us, starting, starting);
		modern_jitter_sample(&p->jitter, p->rtt.base_us, p->latest_us ?: rtt_us, rtt_us);
		if (starting && !modern_acks_wait(&p->back))
			modern_jitter_watch_burst(&p->jitter, &p->rtt, a, rtt_us);
		p->smooth_us = modern_approach(p->smooth_us ?: rtt_us, rtt_us, 1,
					       MODERN_SMOOTH_SAMPLES);
		p->max_us = max(p->max_us, rtt_us);
		p->peak_us = max(p->peak_us, rtt_us);
		p->peak_samples++;
	}
	p->latest_us = rtt_us;
	a->queue_us = modern_sub(modern_queue(p, rtt_us), p->rtt.robust ? noise_us : 0);
}

/* @window is the one in force, and @by_pacing whether pacing alone enforces it. This
 * clears @a's RTT if it is of no use, and its reordered flag if the reordering is too
 * slight to hide a queue.
 */
static inline void modern_path_sample(struct modern_path *p, const struct modern_settings *s,
				      struct vegas_sample *a, u32 window, bool by_pacing,
				      bool starting)
{
	/* The stack does not know that pacing is the limit, and so reports none. */
	bool paced = by_pacing && a->data_waiting && !a->cwnd_limited;

	p->used = paced ? window : modern_packets(a->delivered);
	p->limited = a->cwnd_limited || paced ||
		     (a->data_waiting && modern_acks_wait(&p->back) &&
		      p->used >= modern_percent(window, MODERN_IN_USE_PCT));
	p->acked += a->acked;
	a->reordered &= a->mdev_us > MODERN_SCRAMBLE_US &&
			a->mdev_us > modern_percent(p->rtt.base_us, MODERN_SCRAMBLE_PCT);

	if (unlikely(a->path_idle) && s->dips && !modern_acks_wait(&p->back))
		modern_watch_idle(p, a);
	if (!a->rtt_us || modern_stands_out(p, a)) {
		a->rtt_us = 0;
		return;
	}
	modern_take_rtt(p, a, starting);
	if (!paced)
		p->used = max(modern_scale(p->used, p->latest_us + p->back.wait_us, a->rtt_us), 1U);
	p->rate = modern_rate_at(p, p->used, p->latest_us);
}

/* For a sample from pkts_acked. Reordered packets make no train, since jitter has
 * spaced them and not the link. Nor did the link make a gap in which the queue
 * drained: the sender had paused, as it does for a receiver's growing window. A long
 * gap lies between two flights, unless the link is so slow that the packet queued for
 * much of it. A few stragglers can split that gap into shorter ones, so the longest
 * that no queue explains is left out too. Around a hole each ACK stands for one arrival.
 */
static inline void modern_path_time_train(struct modern_path *p, const struct vegas_sample *a)
{
	u32 gap_us = a->gap_us, queued_us = a->delayed ? 0 : modern_queue(p, a->rtt_us);
	u32 packets = a->open && !a->holes ? a->acked : 1;
	bool paused = a->rtt_us && gap_us > VEGAS_HOST_NOISE_US &&
		      a->rtt_us + VEGAS_HOST_NOISE_US / 2 < p->raw_us;
	bool queued;

	/* ACKs that wait on the way back lose their spacing, but their timestamps keep it. */
	if (a->has_timestamp && modern_acks_wait(&p->back)) {
		gap_us = modern_scale(a->peer_tsval - p->train_tsval, MODERN_TICK_US, 1);
		paused = false;
	}
	p->train_tsval = a->peer_tsval;
	queued = queued_us > modern_percent(gap_us + p->back.wait_us, MODERN_TRAIN_QUEUED_PCT);
	if (a->reordered || paused ||
	    (!queued && gap_us >= modern_percent(p->rtt.base_us, MODERN_TRAIN_GAP_PCT)))
		return;
	if (!queued && gap_us > max(p->pause_us, VEGAS_HOST_NOISE_US)) {
		p->train_us += p->pause_us;
		p->train += p->pause;
		p->pause_us = gap_us;
		p->pause = packets;
	} else {
		p->train_us += gap_us;
		p->train += packets;
	}
}

/* Each round */

/* Fill in @r's RTT and delta, if the round has had samples. */
static inline void modern_path_measure(const struct modern_path *p, const struct vegas_sample *a,
				       struct vegas_round *r)
{
	u32 queue_us, lift_us = p->jitter.lift_us;

	r->base_rtt_us = p->rtt.base_us;
	r->robust = p->rtt.robust;
	if (!p->rtt.samples)
		return;
	/* One round of unexplained delay would end the start. */
	if (r->slow_start)
		lift_us = max(lift_us, modern_jitter_seen(&p->jitter, &p->rtt, p->mean_us));
	queue_us = min(vegas_rtt_standing_queue(&p->rtt, a->mdev_us),
		       modern_sub(p->rtt.min_us, p->rtt.base_us + lift_us));
	r->rtt_us = p->rtt.base_us + queue_us;
	r->delta = vegas_rtt_delta(&p->rtt, min(r->window, p->used), queue_us,
				   max(r->rtt_us, p->latest_us) + p->back.wait_us,
				   (u64)a->acked << VEGAS_SHIFT);
}

/* Call this as each round ends. One that began in the start has a train, which shows how
 * long a packet takes. A short buffer may have let only two packets through.
 *
 * The first BaseRTT adds a fixed part of the handshake's RTT for that. On a slow, short
 * path it is too little, and the rest would pass for a queue that no dip can empty. So the
 * measured time takes the place of that part.
 */
static inline void modern_path_time_packet(struct modern_path *p)
{
	u32 handshake_us;

	if (!p->train || !p->least_us)
		return;
	p->packet_us = min_not_zero(p->packet_us, p->train_us / p->train);
	if (!p->first_us || p->train < MODERN_PAIR_PACKETS)
		return;
	handshake_us = p->first_us - p->first_us / (VEGAS_SERIALIZATION_DIVISOR + 1);
	p->rtt.base_us = max(p->rtt.base_us, min(p->least_us, handshake_us + p->packet_us));
	p->first_us = 0;
}

static inline void modern_path_learn_jitter(struct modern_path *p, enum modern_load load)
{
	modern_jitter_learn(&p->jitter, &p->rtt, p->mean_us, load);
}

/* A round in which the queue both stood and ran @dry has wasted some of the link.
 * The slack is the mean swing of such rounds, with the others counting as zero.
 * More slack means fewer of them, so it cannot run away.
 */
static inline void modern_path_learn_slack(struct modern_path *p, const struct modern_settings *s,
					   u32 now_us, bool dry)
{
	u32 memory_us = clamp_t(u64, (u64)MODERN_MEMORY_ROUNDS * p->rtt.base_us,
				MODERN_MEMORY_US / MODERN_MEMORY_MIN_ROUNDS, MODERN_MEMORY_US);
	u32 round_us = min(now_us - p->rtt.start_us, memory_us / MODERN_MEMORY_MIN_ROUNDS);
	u32 swing_us = dry ? min(modern_swing(p), MODERN_SWING_MAX_US) : 0;

	/* The backlog that steering keeps anyway comes and goes with other flows' dips. */
	swing_us = modern_sub(swing_us, modern_time_for(p->recent_rate, modern_packets(s->alpha)));
	swing_us = modern_percent(modern_percent(swing_us, MODERN_SLACK_PCT), s->slack);
	p->age_us = min(p->age_us + round_us, memory_us);
	memory_us = min(memory_us, p->age_us + MODERN_MEMORY_MIN_ROUNDS * round_us);
	p->slack_us = modern_approach(p->slack_us, swing_us, round_us, memory_us);
}

/* One spike of delay must not pass for a deep buffer for ever. */
static inline void modern_forget_spikes(struct modern_path *p, u32 round_us)
{
	u32 likely_us;

	p->usual_queue_us = modern_approach(p->usual_queue_us, modern_queue(p, p->mean_us),
					    round_us, MODERN_MEMORY_US);
	likely_us = modern_empty_rtt(p) + max(modern_percent(p->usual_queue_us, MODERN_SPIKE_PCT),
					      modern_peak_queue(p));
	if (p->max_us > likely_us)
		p->max_us = modern_approach(p->max_us, likely_us, round_us, MODERN_SPIKE_FADE_US);
}

static inline void modern_path_new_round(struct modern_path *p, u32 now_us)
{
	u32 round_us = now_us - p->rtt.start_us;

	modern_way_back_age(&p->back, round_us);
	if (p->rtt.samples) {
		p->rtt.last_us = p->rtt.min_us;
		p->last_mean_us = p->mean_us;
		p->recent_rate = max(p->recent_rate -
				     modern_percent(p->recent_rate, MODERN_RATE_FADE_PCT),
				     min(p->rate, modern_rate_at(p, p->used, p->mean_us)));
		modern_forget_spikes(p, round_us);
	}
	if (p->peak_samples >= MODERN_PEAK_SAMPLES) {
		p->last_peak_us = p->peak_us;
		p->peak_us = 0;
		p->peak_samples = 0;
	}
	vegas_rtt_start_round(&p->rtt, now_us);
	modern_jitter_new_round(&p->jitter);
	p->acked = 0;
	p->train = 0;
	p->train_us = 0;
	p->pause = 0;
	p->pause_us = 0;
}

/* Other news of the path */

static inline void modern_path_set_route(struct modern_path *p, u32 base_us)
{
	p->rtt.base_us = base_us;
	modern_jitter_forget(&p->jitter);
}

/* A dip has shown that the queue is shared. */
static inline void modern_path_shared(struct modern_path *p)
{
	modern_jitter_doubt_split(&p->jitter);
}

/* BaseRTT was too high, or we held a queue by mistake. The rounds that seemed dry
 * were not, and the rate that we had was more than our share.
 */
static inline void modern_path_relearn(struct modern_path *p, u32 rate)
{
	p->slack_us = 0;
	p->recent_rate = rate;
}

/* A loss or an ECN mark was congestion. An AQM's limit leaves others as little room as a
 * buffer's end does. @heavy loss shows that the buffer holds no more than it does now.
 */
static inline void modern_path_overflowed(struct modern_path *p, bool heavy)
{
	p->overflowed = true;
	if (heavy)
		p->max_us = max(p->peak_us, p->last_peak_us);
}

/* A loss was random or spurious, so the ones before it may have been too. */
static inline void modern_path_doubt_overflow(struct modern_path *p)
{
	p->overflowed = false;
}

#endif /* MODERN_PATH_H */

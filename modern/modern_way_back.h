/* SPDX-License-Identifier: GPL-2.0-only */
/* How long ACKs wait on the way back, by the peer's TCP timestamps. That wait is no
 * queue of our data, so the path leaves it out of every RTT.
 */
#ifndef MODERN_WAY_BACK_H
#define MODERN_WAY_BACK_H

#include "../core/vegas_sample.h"
#include "modern_math.h"
#include "modern_tuning.h"

struct modern_way_back {
	u32 offset_us;		/* our clock less the peer's, for an ACK that did not wait; or 0 */
	u32 fall_us;		/* by how much the last ACK lowered it */
	u32 skew_us;		/* recent corrections to that offset */
	u32 peak_us, last_peak_us;	/* the longest wait in this span, and in the last */
	u32 span_began_us;
	u32 wait_us;		/* what the window must cover: the recent peak, within limits */
};

static inline u32 modern_clock_offset(u32 now_us, u32 peer_ticks)
{
	return now_us - peer_ticks * MODERN_TICK_US;
}

/* Whether ACKs have lately waited for longer than the hosts' own noise explains */
static inline bool modern_acks_wait(const struct modern_way_back *w)
{
	return w->wait_us > VEGAS_HOST_NOISE_US;
}

/* Returns how long this ACK waited.
 *
 * The offset between the two clocks is unknown, and drifts. But the wait must lie
 * between 0 and the RTT's excess over BaseRTT, so the offset is corrected whenever
 * it would not. A clock that keeps needing corrections ticks at another rate, and
 * is ignored.
 */
static inline u32 modern_way_back_measure(struct modern_way_back *w, const struct vegas_sample *a,
					  u32 base_rtt_us)
{
	u32 offset_us = modern_clock_offset(a->now_us, a->peer_tsval);
	s32 most_us = modern_sub(a->rtt_us, base_rtt_us) + MODERN_TICK_US;
	s32 seen_us = w->offset_us ? offset_us - w->offset_us : 0;
	s32 wait_us = clamp(seen_us, 0, most_us);

	w->fall_us = seen_us < 0 && w->skew_us < MODERN_SKEW_LIMIT_US ? -(u32)seen_us : 0;
	if (seen_us > most_us)
		w->skew_us = min(w->skew_us + min_t(u32, seen_us - most_us, MODERN_SKEW_STEP_US),
				 MODERN_SKEW_MAX_US);
	w->offset_us = offset_us - wait_us ?: 1;
	return w->skew_us < MODERN_SKEW_LIMIT_US ? modern_sub(wait_us, MODERN_TICK_US) : 0;
}

/* A link layer that holds ACKs back makes each wait for a different time. The link
 * stays busy only if the window covers the longest of them.
 */
static inline void modern_way_back_note(struct modern_way_back *w, const struct vegas_sample *a)
{
	if (a->now_us - w->span_began_us > (u64)MODERN_HOLD_MEMORY_ROUNDS * a->srtt_us) {
		w->last_peak_us = w->peak_us;
		w->peak_us = 0;
		w->span_began_us = a->now_us;
	}
	w->peak_us = max(w->peak_us, a->back_us);
	w->wait_us = max(a->back_us, min(max(w->peak_us, w->last_peak_us), MODERN_HOLD_MAX_US));
}

static inline void modern_way_back_age(struct modern_way_back *w, u32 us)
{
	w->skew_us = modern_sub(w->skew_us, us / MODERN_SKEW_FADE_US);
}

#endif /* MODERN_WAY_BACK_H */

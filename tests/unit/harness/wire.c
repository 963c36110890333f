// SPDX-License-Identifier: GPL-2.0-only
/* One direction of a path. See wire.h. */
#include <math.h>
#include <stdlib.h>

#include <linux/minmax.h>

#include "wire.h"

double wire_draw(struct wire *w)
{
	return rand_r(&w->seed) / (RAND_MAX + 1.0);
}

u32 wire_early_delay(struct wire *w)
{
	return w->early_jitter_us ? wire_draw(w) * w->early_jitter_us : 0;
}

static bool policed(struct wire *w, u64 now_us, u32 bytes)
{
	if (!w->policer_mbit)
		return false;
	w->tokens = fmin(w->tokens + (now_us - w->filled_us) * w->policer_mbit / 8,
			 w->bucket_bytes);
	w->filled_us = now_us;
	if (w->tokens < bytes)
		return true;
	w->tokens -= bytes;
	return false;
}

static bool full(struct wire *w, u64 now_us)
{
	while (w->head != w->tail && w->leaves_us[w->head % WIRE_PACKETS] <= now_us)
		w->head++;
	return w->tail - w->head >= (w->buffer ?: WIRE_PACKETS);
}

u64 wire_carry(struct wire *w, u64 now_us, u32 bytes)
{
	u64 arrives_us;

	now_us = max(now_us + wire_early_delay(w), w->entered_us);
	w->entered_us = now_us;
	if (wire_draw(w) < w->loss || policed(w, now_us, bytes) || full(w, now_us))
		return 0;
	w->free_us = fmax(w->free_us, now_us);
	if (w->serve)
		w->free_us = w->serve(w, w->free_us, bytes);
	else if (w->mbit)
		w->free_us += bytes * 8 / w->mbit;
	w->leaves_us[w->tail++ % WIRE_PACKETS] = w->free_us;

	arrives_us = w->free_us + w->delay_us + (2 * wire_draw(w) - 1) * w->jitter_us;
	while (w->hold_us[1] && w->turn_us < arrives_us)
		w->turn_us += w->hold_us[0] + wire_draw(w) * (w->hold_us[1] - w->hold_us[0]);
	w->last_us = max3(arrives_us, w->turn_us, w->reorders ? 0 : w->last_us);
	return w->last_us;
}

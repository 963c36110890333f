/* SPDX-License-Identifier: GPL-2.0-only */
/* Arithmetic for modern_vegas that neither wraps nor divides by zero. */
#ifndef MODERN_MATH_H
#define MODERN_MATH_H

#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/minmax.h>

#include "../core/vegas_law.h"

#define MODERN_MAX_WINDOW	(VEGAS_MAX_CWND << VEGAS_SHIFT)

/* A rate is a window, in fixed point, for each 2^20 us. The most is about 190 Gb/s. */
#define MODERN_RATE_SHIFT	20

/* @a - @b, or 0 */
static inline u32 modern_sub(u32 a, u32 b)
{
	return a - min(a, b);
}

static inline u32 modern_distance(u32 a, u32 b)
{
	return max(a, b) - min(a, b);
}

/* @value * @top / @bottom, for a window or a time */
static inline u32 modern_scale(u32 value, u32 top, u32 bottom)
{
	return min_t(u64, div_u64((u64)value * top, max(bottom, 1U)), MODERN_MAX_WINDOW);
}

static inline u32 modern_percent(u32 value, u32 percent)
{
	return min_t(u64, div_u64((u64)value * percent, 100), U32_MAX / 2);
}

static inline u32 modern_packets(u32 count)
{
	return min(count, VEGAS_MAX_CWND) << VEGAS_SHIFT;
}

static inline u32 modern_rate(u32 window, u32 rtt_us)
{
	return min_t(u64, div_u64((u64)window << MODERN_RATE_SHIFT, max(rtt_us, 1U)), U32_MAX);
}

/* The window that @rate sends in @us */
static inline u32 modern_sent_in(u32 rate, u32 us)
{
	return min_t(u64, (u64)rate * us >> MODERN_RATE_SHIFT, MODERN_MAX_WINDOW);
}

/* The time that @rate takes to send @window */
static inline u32 modern_time_for(u32 rate, u32 window)
{
	return modern_scale(window, BIT(MODERN_RATE_SHIFT), rate);
}

/* @value, moved @part / @whole of the way to @goal */
static inline u32 modern_approach(u32 value, u32 goal, u32 part, u32 whole)
{
	u32 move = div_u64((u64)modern_distance(value, goal) * min(part, whole), max(whole, 1U));

	return goal > value ? value + move : value - move;
}

#endif /* MODERN_MATH_H */

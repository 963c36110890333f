/* SPDX-License-Identifier: GPL-2.0-only */
/* The loss window: the window that loss alone would allow. It follows CUBIC's curve
 * (RFC 9438), and never grows more slowly than a Reno flow's.
 */
#ifndef MODERN_CURVE_H
#define MODERN_CURVE_H

#include "modern_math.h"
#include "modern_tuning.h"

/* CUBIC regains c packets in cbrt(c / 0.4) s. With c in fixed point, that is
 * cbrt(5 c) / 8 s.
 */
#define MODERN_REGAIN_FACTOR	5
#define MODERN_REGAIN_UNIT_US	(USEC_PER_SEC / 8)

/* At t ms from the plateau its slope is 1.2e-6 t^2 packets a second, or in fixed
 * point t^2 / 3255. The limit on t keeps the square in range.
 */
#define MODERN_SLOPE_DIVISOR	3255
#define MODERN_SLOPE_MAX_MS	32767U

struct modern_curve {
	u32 window;		/* 0 until the first slow start has ended */
	u32 plateau;		/* the window at the last loss */
	u32 plateau_us;		/* when the curve is back there */
};

static inline u32 modern_cube_root(u32 n)
{
	u32 root = 0, bit;

	for (bit = BIT(10); bit; bit >>= 1)
		if ((u64)(root | bit) * (root | bit) * (root | bit) <= n)
			root |= bit;
	return root;
}

/* There was congestion at @window. If that is below the last plateau, another flow
 * is gaining, and a lower plateau leaves room for it: CUBIC's fast convergence.
 */
static inline void modern_curve_cut(struct modern_curve *c, u32 window, u32 now_us)
{
	u32 cut = modern_percent(window, MODERN_CUT_PCT);

	c->plateau = window < c->plateau ? window - cut / 2 : window;
	c->window = max_t(u32, window - cut, VEGAS_ONE);
	c->plateau_us = now_us + MODERN_REGAIN_UNIT_US *
			modern_cube_root(MODERN_REGAIN_FACTOR * modern_sub(c->plateau, c->window));
}

/* Grow for a round of @round_us, by @least or more. Returns the growth. */
static inline u32 modern_curve_grow(struct modern_curve *c, u32 least, u32 now_us, u32 round_us)
{
	u32 apart_us = min(now_us - c->plateau_us, c->plateau_us - now_us);
	u32 ms = min(apart_us / 1000, MODERN_SLOPE_MAX_MS);
	u32 growth = modern_scale(ms * ms / MODERN_SLOPE_DIVISOR, round_us, USEC_PER_SEC);

	growth = min(max(growth, least), c->window / 2);
	c->window = min(c->window + growth, MODERN_MAX_WINDOW);
	return growth;
}

/* While the curve is not in use, no loss tests it. Keep it between @low and @high,
 * and its slope in bounds.
 */
static inline void modern_curve_idle(struct modern_curve *c, u32 low, u32 high, u32 now_us)
{
	c->window = max(min(c->window, high), low);
	if ((s32)(now_us - c->plateau_us) > (s32)MODERN_CURVE_AGE_US)
		c->plateau_us = now_us - MODERN_CURVE_AGE_US;
}

#endif /* MODERN_CURVE_H */

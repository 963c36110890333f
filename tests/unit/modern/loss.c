// SPDX-License-Identifier: GPL-2.0-only
/* modern_vegas's verdicts on loss, and its loss window. */
#include "parts.h"

static enum modern_loss_verdict lose(struct modern_loss *l, struct modern_path *p, u32 queue_us,
				     u32 packets, u32 window)
{
	struct vegas_sample a;

	for (u32 round = 0; round < 2; round++) {
		a = round_with(p, queue_us);
		modern_loss_end_round(l);
	}
	l->unpaid = 0;
	a.lost = packets;
	return modern_loss_judge(l, p, &defaults, &a, PKT(window), false);
}

static enum modern_loss_verdict first_loss(u32 full_us, u32 queue_us, u32 window)
{
	struct modern_path p = new_path();

	p.max_us = BASE + full_us;
	p.usual_queue_us = full_us;
	return lose(&(struct modern_loss){}, &p, queue_us, 1, window);
}

TEST(a_loss_near_the_longest_queue_is_an_overflow, DEFAULTS)
{
	assert_int_equal(first_loss(3 * MS, 1 * MS, 100), MODERN_RANDOM_LOSS);
	assert_int_equal(first_loss(3 * MS, 2500, 100), MODERN_CONGESTION);
}

TEST(a_loss_at_codels_target_is_an_aqms, DEFAULTS)
{
	assert_int_equal(first_loss(100 * MS, 2 * MS, 100), MODERN_RANDOM_LOSS);
	assert_int_equal(first_loss(100 * MS, 5 * MS, 100), MODERN_CONGESTION);
}

/* A short packet's RTT counts as BaseRTT, which is then 25 ms too high. A queue of that length
 * would explain a loss in the start.
 */
TEST(rtts_from_before_the_first_full_packet_are_no_queue, DEFAULTS)
{
	struct vegas_sample a = ack_at(BASE, 0);
	struct modern_loss loss = {};
	struct modern_path p = {};

	modern_path_init(&p, &(struct vegas_sender){}, true, BASE + BASE / 4);
	a.short_only = true;
	a.mss = MSS;
	modern_path_sample(&p, &defaults, &a, PKT(10), false, true);
	assert_int_equal(p.rtt.base_us, BASE + BASE / 4);

	a = ack_at(2 * BASE, 0);
	a.lost = 1;
	modern_path_sample(&p, &defaults, &a, PKT(10), false, true);
	assert_int_equal(modern_swing(&p), 0);
	assert_int_equal(p.max_us, BASE);
	assert_int_equal(modern_loss_judge(&loss, &p, &defaults, &a, PKT(10), true),
			 MODERN_RANDOM_LOSS);
}

TEST(a_small_window_heeds_every_loss, DEFAULTS)
{
	assert_int_equal(first_loss(100 * MS, 0, 4), MODERN_CONGESTION);
}

TEST(random_loss_excuses_loss_at_a_queue_but_not_for_ever, DEFAULTS)
{
	struct modern_path p = new_path();
	struct modern_loss l = {};

	for (u32 losses = 0; losses < 20; losses++)
		assert_int_equal(lose(&l, &p, 0, 1, 100), MODERN_RANDOM_LOSS);
	assert_int_equal(lose(&l, &p, 20 * MS, 1, 100), MODERN_NO_LOSS);
	for (u32 losses = 0; losses < MODERN_RANDOM_MAX_ROUNDS / 2; losses++)
		lose(&l, &p, 20 * MS, 1, 100);
	assert_int_equal(lose(&l, &p, 20 * MS, 1, 100), MODERN_CONGESTION);
}

TEST(one_burst_with_no_queue_is_an_outage_and_two_are_a_policer, DEFAULTS)
{
	struct modern_path p = new_path();
	struct modern_loss l = {};

	assert_int_equal(lose(&l, &p, 0, 50, 100), MODERN_NO_LOSS);
	assert_int_equal(lose(&l, &p, 0, 50, 100), MODERN_HEAVY_LOSS);
	assert_int_equal(lose(&l, &p, 0, 1, 80), MODERN_CONGESTION);
	assert_int_equal(lose(&l, &p, 0, 1, 20), MODERN_RANDOM_LOSS);
}

/* RFC 9438: K = cbrt(200 / 0.4) = 7.94 s, for 200 packets. Eighths are dropped. */
TEST(the_loss_window_regains_a_cut_in_cubics_time, DEFAULTS)
{
	struct modern_curve c = {};

	modern_curve_cut(&c, PKT(800), 0);
	assert_int_equal(c.window, PKT(600));
	assert_int_equal(c.plateau_us, 7875 * MS);
	for (u32 us = BASE; us <= 7900 * MS; us += BASE)
		modern_curve_grow(&c, 0, us, BASE);
	assert_in_range(c.window, PKT(790), PKT(800));
}

// SPDX-License-Identifier: GPL-2.0-only
/* modern_vegas's control law, given estimates. */
#include "parts.h"

/* One ACK for a whole flight of 100, at a packet a millisecond. Returns the move. */
static double steered(u32 queue_ms, u32 slack_ms)
{
	struct vegas_sample a = { .queue_us = queue_ms * MS, .acked = 100 };
	struct modern_law law = { .window = PKT(100) };
	struct modern_path p = {
		.used = PKT(100), .rate = modern_rate(PKT(1), MS), .slack_us = slack_ms * MS,
		.limited = true,
	};

	modern_steer(&law, &p, &defaults, &a);
	return law.window * TINY - 100;
}

TEST(steering_corrects_a_part_of_the_error, DEFAULTS)
{
	double up = MODERN_UP_PCT / 100.0, down = MODERN_DOWN_PCT / 100.0;

	assert_float_equal(steered(1, 0), (3 - 1) * up, 0.02);
	assert_float_equal(steered(3, 0), 0, 0.02);
	assert_float_equal(steered(11, 0), (3 - 11) * down, 0.02);
	assert_float_equal(steered(11, 20), (3 + 20 - 11) * up, 0.02);
}

TEST(only_a_loss_that_delta_gave_no_warning_of_caps_the_window, DEFAULTS)
{
	for (u32 queue_ms = 2; queue_ms <= 50; queue_ms *= 25) {
		struct modern_law law = { .window = PKT(100), .curve.window = PKT(200) };
		struct modern_path p = new_path();

		round_with(&p, queue_ms * MS);
		modern_law_cut(&law, &p, &(struct modern_rivals){}, &defaults, 0, false);
		assert_int_equal(law.window, PKT(75));
		modern_set_window(&law, &p, PKT(100));
		assert_int_equal(law.window, PKT(queue_ms == 2 ? 75 : 100));
	}
}

/* The flow has one packet in 50 ms, so a queue of 50 ms holds only one of its own. */
TEST(a_small_share_of_a_long_queue_sets_no_cap, DEFAULTS)
{
	struct modern_law law = { .window = PKT(3), .curve.window = PKT(20) };
	struct modern_path p = new_path();

	round_with(&p, 50 * MS);
	p.rate = modern_rate(PKT(3), BASE + 50 * MS);
	modern_law_cut(&law, &p, &(struct modern_rivals){}, &defaults, 0, false);
	assert_false(law.capped);
}

/* Of 110 packets, 10 are in the queue. The margin is 4.4 more, and a quarter is 27.5. */
TEST(a_cut_takes_little_more_than_the_queue_unless_there_was_a_rival, DEFAULTS)
{
	for (u32 competed = 0; competed <= 1; competed++) {
		struct modern_law law = { .window = PKT(110), .curve.window = PKT(200) };
		struct modern_rivals rivals = { .competed = competed };
		struct modern_path p = new_path();

		round_with(&p, 10 * MS);
		p.rate = modern_rate(PKT(110), BASE + 10 * MS);
		modern_law_cut(&law, &p, &rivals, &defaults, 0, false);
		assert_float_equal(law.window * TINY, 110 - (competed ? 27.5 : 14.4), 0.02);
		assert_int_equal(law.curve.window, PKT(150));
	}
}

/* After a stall the last RTT may be seconds, and a dip's window a fraction of a packet. */
TEST(pacing_never_holds_a_pair_of_packets_for_long, DEFAULTS)
{
	for (u32 window = 1; window < PKT(MODERN_PACED_PACKETS); window *= 2) {
		struct modern_flow flow = { .path = new_path(), .law.window = window };
		struct modern_sending out;

		round_with(&flow.path, 10 * USEC_PER_SEC);
		modern_plan_sending(&flow, BASE, &out);
		assert_in_range((u64)out.pace_us * PKT(2) / out.pace, 1, MODERN_MAX_GAP_US);
	}
}

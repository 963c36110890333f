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

TEST(a_new_route_gets_the_target_that_the_buffer_has_room_for, DEFAULTS)
{
	/* Ten packets in each 100 ms, and half of the target of three */
	struct modern_rivals rivals = { .former_rate = modern_rate(PKT(10), BASE), .floor_us = BASE };
	struct modern_law law = { .spare_pct = 50 };
	struct modern_path p = new_path();

	modern_law_hear(&law, &p, &rivals, &defaults, MODERN_NEW_ROUTE);
	assert_float_equal(law.window * TINY, 11.5, 0.05);
}

/* A packet takes the link 1 ms. Our own share of it, a tenth, must not matter. */
TEST(the_target_is_a_third_of_a_short_buffer_but_a_packet_or_more, DEFAULTS)
{
	static const u32 buffers[] = { 1, 3, 6, 30 }, targets[] = { 1, 1, 2, 3 };

	for (size_t i = 0; i < ARRAY_SIZE(buffers); i++) {
		struct modern_path p = new_path();
		struct modern_law law = {};

		round_with(&p, buffers[i] * MS);
		p.packet_us = MS;
		p.recent_rate = modern_rate(PKT(1), 10 * MS);
		modern_law_end_round(&law, &p, &defaults);
		assert_int_equal(modern_fit(&law, PKT(3)), PKT(3));

		modern_path_overflowed(&p, false);
		modern_law_end_round(&law, &p, &defaults);
		assert_float_equal(modern_fit(&law, PKT(3)) * TINY, targets[i], 0.05);

		modern_path_doubt_overflow(&p);
		modern_law_end_round(&law, &p, &defaults);
		assert_int_equal(modern_fit(&law, PKT(3)), PKT(3));
	}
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

TEST(an_unused_window_regains_its_cuts_up_to_the_initial_window, DEFAULTS)
{
	struct modern_law law = {
		.window = PKT(2), .curve.window = PKT(2), .initial = PKT(10), .capped = true,
	};
	struct modern_path p = new_path();

	for (u32 round = 1; round <= 30; round++) {
		modern_law_regain(&law, &p);
		assert_int_equal(law.window, min(PKT(2) + round * MODERN_RENO_WINDOW, PKT(10)));
	}
	law.window = PKT(20);
	modern_law_regain(&law, &p);
	assert_int_equal(law.window, PKT(20));
}

/* Reno's 110/256 of a packet is halved at a window of 3. In 1 ms it gains a twelfth of it. */
TEST(under_a_cap_a_short_path_grows_no_faster_than_one_of_12_ms, DEFAULTS)
{
	for (u32 round_us = MS; round_us <= 100 * MS; round_us *= 100) {
		struct modern_law law = { .window = PKT(3), .curve.window = PKT(3), .capped = true };
		struct modern_path p = new_path();

		modern_follow_curve(&law, &p, &(struct modern_rivals){}, &defaults, round_us);
		assert_int_equal(law.curve.window - PKT(3), round_us == MS ? 110 / 12 : 110 / 2);
	}
}

/* Of 107 packets, 100 count, and 62% of them are repaid in a round. */
TEST(a_small_window_repays_no_dips, DEFAULTS)
{
	struct modern_law law = { .curve.window = PKT(7), .credit = PKT(300) };

	assert_int_equal(modern_compete_window(&law), PKT(7));
	law.curve.window = PKT(107);
	assert_int_equal(modern_compete_window(&law), PKT(107 + 62));
}

/* The window of 150 is a loss window of 100, and 50 that make up for dips. */
TEST(a_mark_while_repaying_ends_the_repayment_and_draws_no_dip, DEFAULTS)
{
	for (u32 extra = 0; extra <= 50; extra += 50) {
		struct modern_flow flow = {
			.settings = defaults, .path = new_path(),
			.rivals = { .stance = MODERN_COMPETING, .join_us = BASE + 30 * MS },
			.law = { .window = PKT(100 + extra), .curve.window = PKT(100) },
		};
		struct vegas_sample a = round_with(&flow.path, 40 * MS);

		a.marked = true;
		assert_true(modern_react(&flow, &a));
		assert_int_equal(flow.law.window, PKT(extra ? 100 : 75));
		a = round_with(&flow.path, 20 * MS);
		assert_int_equal(modern_rivals_sample(&flow.rivals, &flow.path, &a, PKT(100), false),
				 !extra);
	}
}

/* That the window regrows while it is unused must not keep it from answering congestion. */
TEST(a_small_unused_window_is_cut_for_a_mark_or_a_loss, DEFAULTS)
{
	static const u32 losses[] = { 0, 1, 8 };

	for (size_t i = 0; i < ARRAY_SIZE(losses); i++) {
		struct modern_flow flow = {
			.settings = defaults, .path = new_path(),
			.law = { .window = PKT(8), .curve.window = PKT(8), .initial = PKT(10) },
		};
		struct vegas_sample a = ack_at(BASE, 0);

		a.cwnd_limited = false;
		a.delivered = 2;
		a.lost = losses[i];
		a.marked = !losses[i];
		modern_observe(&flow, &a);
		assert_false(flow.path.limited);
		assert_true(modern_react(&flow, &a));
		assert_int_equal(flow.law.window, PKT(6));
	}
}

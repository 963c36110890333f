// SPDX-License-Identifier: GPL-2.0-only
/* modern_vegas's dips, and each arrow of the diagram in modern_rivals.h. */
#include "parts.h"

struct watcher {
	struct modern_settings settings;
	struct modern_path path;
	struct modern_rivals rivals;
};

/* Run rounds that meet this queue until a dip begins. Returns how many that took. */
static u32 until_a_dip(struct watcher *w, u32 queue_ms)
{
	for (u32 rounds = 1; rounds < 100; rounds++) {
		struct vegas_round r = { .window = PKT(100), .beta = PKT(4) };
		struct vegas_sample a = round_with(&w->path, queue_ms * MS);

		if (modern_rivals_sample(&w->rivals, &w->path, &a, r.window, false))
			return rounds;
		modern_path_measure(&w->path, &a, &r);
		modern_rivals_round(&w->rivals, &w->path, &a, &r);
	}
	return 0;
}

static enum modern_news dip_to(struct watcher *w, u32 queue_ms)
{
	enum modern_news news = MODERN_NO_NEWS;

	while (news == MODERN_NO_NEWS) {
		struct vegas_sample a = round_with(&w->path, queue_ms * MS);

		news = modern_rivals_dip_round(&w->rivals, &w->path, &w->settings, &a);
	}
	return news;
}

/* A flow of 1000 packets a second, whose first dip has found the path calm */
static struct watcher calm(void)
{
	struct watcher w = { defaults, new_path() };

	until_a_dip(&w, 4);
	assert_int_equal(dip_to(&w, 0), MODERN_DIP_OVER);
	return w;
}

static struct watcher holding(void)
{
	struct watcher w = calm();

	until_a_dip(&w, 40);
	assert_int_equal(dip_to(&w, 20), MODERN_QUEUE_THEIRS);
	assert_int_equal(w.rivals.stance, MODERN_HOLDING);
	return w;
}

TEST(a_calm_path_gets_a_dip_each_period_and_an_empty_one_none, DEFAULTS)
{
	struct watcher w = calm();

	assert_int_equal(until_a_dip(&w, 4), DIV_ROUND_UP(MODERN_PERIOD_US, BASE) + 1);
	dip_to(&w, 0);
	assert_int_equal(until_a_dip(&w, 0), 0);
}

TEST(a_queue_that_outlasts_steering_gets_a_dip_at_once, DEFAULTS)
{
	struct watcher w = calm();

	assert_int_equal(until_a_dip(&w, 40), MODERN_SUSPECT_ROUNDS + 1);
	assert_int_equal(dip_to(&w, 0), MODERN_DIP_OVER);
	assert_true(modern_yielding(&w.rivals));
}

TEST(any_failed_dip_makes_a_flow_hold_unless_it_may_not_compete, DEFAULTS)
{
	for (u32 compete = 0; compete <= 1; compete++) {
		struct watcher w = calm();

		w.settings.compete = compete;
		until_a_dip(&w, 6);
		dip_to(&w, 5);
		assert_int_equal(w.rivals.stance, compete ? MODERN_HOLDING : MODERN_YIELDING);
	}
}

/* It held at a queue of 40 ms, so half as much again is 60. That the dip left 20 is luck. */
TEST(holding_becomes_competing_on_a_loss_or_a_growing_queue, DEFAULTS)
{
	for (u32 floor_ms = 55; floor_ms <= 65; floor_ms += 10) {
		struct watcher w = holding();

		until_a_dip(&w, 80);
		dip_to(&w, floor_ms);
		assert_int_equal(w.rivals.stance,
				 floor_ms > 60 ? MODERN_COMPETING : MODERN_HOLDING);
		modern_rivals_congested(&w.rivals);
		assert_int_equal(w.rivals.stance, MODERN_COMPETING);
	}
}

/* A rival whose queue keeps falling, as BBR's does, draws us into dips that are never on time. */
TEST(holding_becomes_competing_after_a_period_however_many_dips_divide_it, DEFAULTS)
{
	struct watcher w = holding();
	u32 from_us = w.path.rtt.start_us, dips = 0;

	for (; w.rivals.stance == MODERN_HOLDING && dips < 20; dips++) {
		struct vegas_sample a = round_with(&w.path, 50 * MS);

		modern_rivals_round(&w.rivals, &w.path, &a, &(struct vegas_round){});
		assert_int_equal(until_a_dip(&w, 30), 1);
		dip_to(&w, 20 + dips % 2 * 5);
	}
	assert_int_equal(w.rivals.stance, MODERN_COMPETING);
	/* Each turn takes two rounds, and a dip of at most six. */
	assert_in_range(w.path.rtt.start_us - from_us, MODERN_PERIOD_US,
			MODERN_PERIOD_US + 8 * BASE);
}

/* A queue of 40 ms is suspect. One of 6 ms is not, so the dip that meets it is the retest. */
TEST(a_flow_that_has_just_competed_skips_holding_whatever_began_the_dip, DEFAULTS)
{
	for (u32 suspect = 0; suspect <= 1; suspect++) {
		struct watcher w = holding();

		modern_rivals_congested(&w.rivals);
		until_a_dip(&w, 50);
		assert_int_equal(dip_to(&w, 0), MODERN_QUEUE_OURS);
		assert_true(modern_yielding(&w.rivals));
		until_a_dip(&w, suspect ? 40 : 6);
		assert_int_equal(w.rivals.on_suspicion, suspect);
		assert_false(w.rivals.on_time);
		dip_to(&w, suspect ? 20 : 6);
		assert_int_equal(w.rivals.stance, MODERN_COMPETING);
	}
}

/* A window of 100 in 100 ms is a packet in each millisecond. */
TEST(the_start_leaves_no_former_rate_above_the_links, DEFAULTS)
{
	for (u32 packet_us = 500; packet_us <= 2 * MS; packet_us *= 4) {
		struct modern_path p = new_path();
		struct modern_rivals r = {};

		round_with(&p, 0);
		p.packet_us = packet_us;
		modern_rivals_start_round(&r, &p, PKT(100));
		assert_int_equal(r.former_rate, modern_rate(PKT(1), max_t(u32, packet_us, MS)));
	}
}

TEST(only_a_rate_won_by_competing_raises_the_former_rate_after_a_dip, DEFAULTS)
{
	/* The stance, the rate before the dip, and what a former rate of 1000 becomes */
	static const u32 cases[][3] = {
		{ MODERN_YIELDING, 500, 500 }, { MODERN_YIELDING, 3000, 1000 },
		{ MODERN_HOLDING, 500, 300 }, { MODERN_HOLDING, 3000, 600 },
		{ MODERN_COMPETING, 500, 500 }, { MODERN_COMPETING, 3000, 3000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct modern_rivals r = {
			.stance = cases[i][0], .dip.rate = cases[i][1], .former_rate = 1000,
		};
		struct modern_path p = new_path();

		modern_dip_emptied(&r, &p);
		assert_int_equal(r.former_rate, cases[i][2]);
	}
}

TEST(a_flow_does_not_join_the_fall_that_its_own_repayment_leaves, DEFAULTS)
{
	static const u32 queues_ms[] = { 80, 80, 50, 30, 30 };
	struct watcher w = holding();
	struct vegas_sample a;

	for (size_t i = 0; i < ARRAY_SIZE(queues_ms); i++) {
		a = round_with(&w.path, queues_ms[i] * MS);
		assert_false(modern_rivals_sample(&w.rivals, &w.path, &a, PKT(100), false));
		modern_rivals_round(&w.rivals, &w.path, &a, &(struct vegas_round){});
		if (!i)
			modern_rivals_expect_fall(&w.rivals);
	}
	/* A further fall is another flow's. */
	assert_int_equal(until_a_dip(&w, 15), 1);
}

TEST(a_falling_queue_draws_a_flow_into_a_dip, DEFAULTS)
{
	struct watcher w = holding();
	struct vegas_sample a = round_with(&w.path, 50 * MS);

	modern_rivals_round(&w.rivals, &w.path, &a, &(struct vegas_round){});
	assert_int_equal(until_a_dip(&w, 30), 1);
}

TEST(a_queue_no_longer_than_the_noise_can_draw_a_flow_in_too, DEFAULTS)
{
	struct modern_rivals r = { .peak_us = MS };
	struct modern_path p = new_path();

	p.rtt.base_us = 200;
	p.rtt.min_us = MS;
	modern_plan_dip(&r, &p, 0);
	/* 2% of a queue of 800 us, and 6% of the RTT */
	assert_int_equal(r.join_us, MS - 16 - 60);
}

TEST(a_dip_of_short_rounds_lingers_whatever_it_finds, DEFAULTS)
{
	for (u32 queue_ms = 0; queue_ms <= 40; queue_ms += 40) {
		struct watcher w = holding();
		struct vegas_sample a;
		u32 rounds = 0;

		until_a_dip(&w, 40);
		do {
			a = round_with(&w.path, queue_ms * MS);
			a.now_us = rounds++ * MS;
		} while (!modern_rivals_dip_round(&w.rivals, &w.path, &w.settings, &a));
		assert_int_equal(a.now_us, MODERN_LINGER_US);
	}
}

/* Half as much again as a queue of 30 ms is more than the delay of 40. */
TEST(a_delay_that_does_not_answer_to_us_is_a_route_unless_it_was_our_queue, DEFAULTS)
{
	for (u32 own_ms = 20; own_ms <= 30; own_ms += 10) {
		struct vegas_round r = { .window = PKT(150) };
		enum modern_news news = MODERN_NO_NEWS;
		struct watcher w = calm();

		until_a_dip(&w, own_ms);
		dip_to(&w, 0);
		until_a_dip(&w, 40);
		dip_to(&w, 40);
		for (u32 round = 0; round < MODERN_SETTLE_ROUNDS; round++) {
			struct vegas_sample a = round_with(&w.path, 40 * MS);

			news = modern_rivals_round(&w.rivals, &w.path, &a, &r);
		}
		assert_int_equal(news, own_ms == 20 ? MODERN_NEW_ROUTE : MODERN_NO_NEWS);
		assert_int_equal(w.rivals.floor_us, BASE + 40 * MS);
	}
}

// SPDX-License-Identifier: GPL-2.0-only
/* modern_vegas's estimate of the path. */
#include "parts.h"

/* The peer's clock ticks @hz times a second, and read 5000 when ours read 0. */
static struct vegas_sample stamped(struct modern_path *p, u32 now_us, u32 queue_ms, u32 back_ms,
				   u32 hz)
{
	struct vegas_sample a = ack_at(now_us, (queue_ms + back_ms) * MS);

	a.peer_tsval = 5000 + (u64)(now_us - back_ms * MS) * hz / USEC_PER_SEC;
	a.has_timestamp = true;
	modern_path_sample(p, &defaults, &a, PKT(100), false, false);
	modern_path_new_round(p, now_us);
	return a;
}

/* One tick is left in the forward delay, and one millisecond of that is noise. */
TEST(timestamps_tell_the_way_back_from_the_queue, DEFAULTS)
{
	struct modern_path p = new_path();
	struct vegas_sample a;

	stamped(&p, 1000 * MS, 0, 0, 1000);
	a = stamped(&p, 2000 * MS, 20, 300, 1000);
	assert_int_equal(a.back_us, 299 * MS);
	assert_int_equal(a.queue_us, 20 * MS);
}

TEST(delay_from_before_the_first_timestamp_counts_as_queue, DEFAULTS)
{
	struct modern_path p = new_path();

	assert_int_equal(stamped(&p, 1000 * MS, 300, 0, 1000).queue_us, 299 * MS);
	assert_int_equal(stamped(&p, 2000 * MS, 300, 200, 1000).queue_us, 300 * MS);
}

TEST(a_clock_with_another_tick_hides_no_queue_however_close_the_acks, DEFAULTS)
{
	static const u32 rates[] = { 0, 10, 100, 250, 1024, 1000000 };

	for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
		for (u32 gap_us = 100; gap_us <= 10 * MS; gap_us *= 100) {
			struct modern_path p = new_path();

			for (u32 us = 0; us < 2000 * MS; us += gap_us) {
				u32 queue_us = stamped(&p, us, us ? 30 : 0, 0, rates[i]).queue_us;

				if (us >= 100 * MS)
					assert_int_equal(queue_us, 29 * MS);
			}
		}
	}
}

TEST(the_paper_estimator_takes_all_delay_for_queue, DEFAULTS)
{
	struct modern_path p = new_path();

	p.rtt.robust = false;
	stamped(&p, 1000 * MS, 0, 0, 1000);
	assert_int_equal(stamped(&p, 2000 * MS, 20, 300, 1000).queue_us, 320 * MS);
}

TEST(one_early_packet_sets_no_base_rtt_but_two_in_a_row_do, DEFAULTS)
{
	struct modern_path p = new_path();

	round_with(&p, 0);
	for (u32 early = 1; early <= 2; early++) {
		struct vegas_sample a = ack_at(p.rtt.start_us + BASE, 0);

		a.rtt_us = BASE / 2;
		modern_path_sample(&p, &defaults, &a, PKT(100), false, false);
		assert_int_equal(p.rtt.base_us, BASE / early);
	}
}

/* A round takes a twentieth of the memory, so the slack ripples by about that. */
TEST(the_slack_follows_the_mean_swing_of_dry_rounds, DEFAULTS)
{
	for (u32 percent = 0; percent <= 400; percent += 100) {
		u32 mean_us = 40 * MS / 4 * percent / 100 * MODERN_SLACK_PCT / 100;
		struct modern_settings s = { .alpha = 2, .slack = percent };
		struct modern_path p = new_path();

		/* The first two packets of the swing, at 1 ms each, do not count. */
		p.recent_rate = modern_rate(PKT(1), MS);
		p.rtt.filter.peak_us = BASE + 42 * MS;
		for (u32 round = 0; round < 402; round++)
			modern_path_learn_slack(&p, &s, BASE, round % 4 == 0);
		assert_in_range(p.slack_us, mean_us * 0.9, mean_us * 1.1);
	}
}

TEST(a_spike_of_delay_is_forgotten, DEFAULTS)
{
	struct modern_path p = new_path();

	round_with(&p, 100 * MS);
	assert_int_equal(p.max_us, BASE + 100 * MS);
	for (u32 round = 0; round < 100; round++)
		round_with(&p, 2 * MS);
	/* 3.2 times the usual queue, and what is left of the spike after 10 s */
	assert_in_range(p.max_us, BASE + 2 * MS, BASE + 7 * MS);
}

/* With many packets out, a silence is the link's and not the receiver's. */
TEST(a_slow_flow_takes_the_receivers_timer_off_a_late_ack, DEFAULTS)
{
	/* Packets in flight, how late the ACK is, and the queue that it shows */
	static const u32 cases[][3] = { { 2, 35, 0 }, { 2, 44, 4 }, { 5, 200, 160 }, { 6, 44, 44 } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct modern_path p = new_path();
		struct vegas_sample a = ack_at(BASE, cases[i][1] * MS);

		a.delayed = true;
		a.delivered = cases[i][0];
		modern_path_sample(&p, &defaults, &a, PKT(cases[i][0]), false, false);
		assert_int_equal(p.latest_us, BASE + cases[i][2] * MS);
	}
}

/* The link sends a packet in 250 us. The queue drains while the sender waits 9 ms. */
TEST(a_pause_of_the_sender_is_no_part_of_a_train, DEFAULTS)
{
	struct modern_path p = new_path();

	round_with(&p, 0);
	for (u32 i = 1; i <= 40; i++) {
		struct vegas_sample a = ack_at(p.rtt.start_us + i * MS, i % 20 * 125);

		a.gap_us = i == 20 ? 9 * MS : 250;
		a.acked = 1;
		a.open = true;
		modern_path_time_train(&p, &a);
		modern_path_sample(&p, &defaults, &a, PKT(40), false, true);
	}
	assert_int_equal(modern_train_window(&p), PKT(BASE / 250));
}

/* Two packets that a delayed ACK set off come 11 ms before the next flight. None has queued. */
TEST(a_gap_beside_stragglers_is_no_part_of_a_train, DEFAULTS)
{
	for (u32 at = 1; at <= 40; at += 13) {
		struct modern_path p = new_path();

		for (u32 i = 1; i <= 40; i++) {
			struct vegas_sample a = ack_at(i * MS, 0);

			a.gap_us = i == at ? 11 * MS : 250;
			a.open = true;
			modern_path_time_train(&p, &a);
			modern_path_sample(&p, &defaults, &a, PKT(40), false, true);
		}
		assert_int_equal(modern_train_window(&p), PKT(BASE / 250));
	}
}

/* Twenty packets at @gap_us apart. Each has queued for half of that longer than the last. */
TEST(a_slow_link_makes_a_train_too, DEFAULTS)
{
	for (u32 gap_us = 5 * MS; gap_us <= 20 * MS; gap_us *= 4) {
		struct modern_path p = new_path();

		for (u32 i = 2; i <= 21; i++) {
			struct vegas_sample a = ack_at(i * gap_us, i * gap_us / 2);

			a.gap_us = gap_us;
			a.open = true;
			modern_path_time_train(&p, &a);
			modern_path_sample(&p, &defaults, &a, PKT(20), false, true);
		}
		assert_int_equal(modern_train_window(&p), PKT(BASE / gap_us));
	}
}

/* They were sent 2 ms apart, and come all at once. */
TEST(acks_that_waited_make_a_train_by_their_timestamps, DEFAULTS)
{
	struct modern_path p = new_path();

	p.back.wait_us = 50 * MS;
	p.train_tsval = U32_MAX - 10;
	for (u32 i = 1; i <= 20; i++) {
		struct vegas_sample a = ack_at(BASE, 0);

		a.peer_tsval = U32_MAX - 10 + 2 * i;
		a.has_timestamp = true;
		a.open = true;
		modern_path_time_train(&p, &a);
	}
	assert_int_equal(modern_train_window(&p), PKT((100 + 50) / 2));
}

TEST(only_a_fall_on_the_way_out_shows_a_queue_in_base_rtt, DEFAULTS)
{
	for (u32 back_ms = 0; back_ms <= 40; back_ms += 40) {
		struct modern_path p = new_path();

		p.rtt.base_us = BASE + 40 * MS;
		stamped(&p, 1000 * MS, 40 - back_ms, back_ms, 1000);
		stamped(&p, 2000 * MS, 0, 0, 1000);
		stamped(&p, 2001 * MS, 0, 0, 1000);
		assert_int_equal(p.rtt.base_us, BASE);
		assert_int_equal(modern_base_level(&p), BASE + back_ms * MS);
	}
}

/* Five bunches of four packets. In each the RTT falls by three steps, to @least_ms over BaseRTT. */
static u32 lift_after(struct modern_path *p, u32 least_ms, u32 step_ms, bool low_rate)
{
	modern_path_new_round(p, p->rtt.start_us + BASE);
	for (u32 i = 0; i < 20; i++) {
		struct vegas_sample a = ack_at(p->rtt.start_us + i * 5 * MS,
					       (least_ms + (3 - i % 4) * step_ms) * MS);

		modern_path_sample(p, &defaults, &a, PKT(100), false, false);
	}
	modern_path_learn_jitter(p, low_rate ? MODERN_LOAD_DIPPING : MODERN_LOAD_FULL);
	return p->jitter.lift_us;
}

TEST(bunches_that_stay_above_base_rtt_show_a_lift, DEFAULTS)
{
	struct modern_path p = new_path();

	assert_int_equal(lift_after(&p, 10, 0, true), 0);	/* a queue */
	assert_int_equal(lift_after(&p, 0, 4, true), 0);	/* a link that pauses */
	assert_int_equal(lift_after(&p, 10, 4, false), 0);	/* that, with a queue */
	/* The mean is 10 + 1.5 * 4 ms. Each sample rounds it by up to a microsecond. */
	assert_in_range(lift_after(&p, 10, 4, true), 16 * MS - 20, 16 * MS + 20);
	assert_in_range(lift_after(&p, 0, 0, false), 8 * MS - 20, 8 * MS + 20);
}

/* Ten packets, sent @apart_us apart in the start. They arrive @spacing_us apart, but for a
 * further @gap_us before the sixth.
 */
static struct modern_path after_burst(u32 apart_us, u32 spacing_us, u32 gap_us)
{
	struct modern_path p = new_path();

	for (u32 i = 0; i < 10; i++) {
		u32 queue_us = i * (spacing_us - apart_us) + (i >= 5 ? gap_us : 0);
		struct vegas_sample a = ack_at(MS + i * apart_us + BASE + queue_us, queue_us);

		modern_path_sample(&p, &defaults, &a, PKT(10), false, true);
	}
	return p;
}

TEST(a_split_burst_shows_a_lift, DEFAULTS)
{
	/* The last RTT is 9 * 0.5 + 30 ms over BaseRTT, and all of that is taken for jitter. */
	assert_int_equal(after_burst(0, 500, 30 * MS).jitter.lift_us, 34500);
	/* Spacings of 4 and 12 ms leave 12 - 1.5 * 4 ms as the split, which explains 3 * 6 ms. */
	assert_int_equal(after_burst(0, 4 * MS, 8 * MS).jitter.lift_us, 18 * MS);
	assert_int_equal(after_burst(0, 10 * MS, 0).jitter.lift_us, 0);		/* a slow link */
	assert_int_equal(after_burst(MS, MS, 30 * MS).jitter.lift_us, 0);	/* another's burst */
}

TEST(the_lift_of_a_split_outlasts_the_start_but_not_a_shared_queue, DEFAULTS)
{
	struct modern_path p = after_burst(0, 500, 30 * MS);

	round_with(&p, 0);
	modern_path_learn_jitter(&p, MODERN_LOAD_STARTING);
	assert_int_equal(p.jitter.lift_us, 34500);
	/* Falls of 30 ms explain a mean of 40 + 1.5 * 10 ms, with too few rises for bunches. */
	assert_in_range(lift_after(&p, 40, 10, false), 55 * MS - 20, 55 * MS + 20);
	modern_path_shared(&p);
	assert_int_equal(lift_after(&p, 40, 10, false), 0);
}

TEST(an_rtt_back_at_base_rtt_shows_that_a_split_was_a_pause, DEFAULTS)
{
	struct modern_path p = after_burst(0, 500, 30 * MS);

	assert_int_equal(lift_after(&p, 0, 10, false), 34500 / 2);
	assert_int_equal(p.jitter.split_us, 0);
}

TEST(a_wait_on_the_way_back_is_no_longer_route_for_an_idle_sender, DEFAULTS)
{
	struct modern_path p = new_path();

	stamped(&p, 1000 * MS, 0, 0, 1000);
	stamped(&p, 2000 * MS, 0, 50, 1000);
	for (u32 i = 0; i < 5; i++) {
		struct vegas_sample a = ack_at((2100 + 100 * i) * MS, 50 * MS);

		a.peer_tsval = 5000 + a.now_us / MS - 50;
		a.has_timestamp = true;
		a.path_idle = true;
		modern_path_sample(&p, &defaults, &a, PKT(100), false, false);
	}
	assert_int_equal(p.rtt.base_us, BASE);
}

/* The handshake took 40 ms, so the first BaseRTT is 50. Every full packet has met a queue. */
TEST(a_packets_time_takes_the_place_of_the_handshakes_allowance, DEFAULTS)
{
	for (u32 packet_ms = 4; packet_ms <= 12; packet_ms += 8) {
		struct modern_path p = {};

		modern_path_init(&p, &(struct vegas_sender){}, true, 50 * MS);
		p.least_us = 200 * MS;
		p.train = 4;
		p.train_us = 4 * packet_ms * MS;
		modern_path_time_packet(&p);
		assert_int_equal(p.rtt.base_us, packet_ms == 4 ? 50 * MS : 52 * MS);
	}
}

/* The allowance shrinks as the flight grows, so such a flow's BaseRTT falls in every round. */
TEST(a_flow_of_short_packets_keeps_the_queue_that_it_has_seen, DEFAULTS)
{
	struct modern_path p = {};

	modern_path_init(&p, &(struct vegas_sender){}, true, BASE + BASE / 4);
	for (u32 queue_ms = 50, packets = 10; packets <= 40; queue_ms = 0, packets *= 2) {
		struct vegas_sample a = ack_at(packets * BASE, queue_ms * MS);

		a.short_only = true;
		a.mss = MSS;
		a.flight_bytes = packets * MSS;
		modern_path_sample(&p, &defaults, &a, PKT(packets), false, true);
	}
	assert_int_equal(p.rtt.base_us, BASE + BASE / 40);
	assert_int_equal(modern_swing(&p), 50 * MS - BASE / 40);
}

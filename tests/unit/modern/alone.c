// SPDX-License-Identifier: GPL-2.0-only
/* One modern_vegas flow, on links that do not keep still. */
#include "link.h"

TEST(the_start_fills_the_path_and_loses_nothing, DEFAULTS)
{
	/* The buffer is a quarter of the path. Doubling from 10 to 1200 takes 7 rounds. */
	for (u32 mbit = 12; mbit <= 48; mbit *= 2) {
		struct network *n = alone(mbit, 300, 6 * mbit);
		struct outcome o;

		network_run(n, 10 * 0.3);
		o = observe(n, 9, 10);
		assert_percent(o.total_mbit / mbit, 95, 100);
		assert_percent(o.late, 0, 5);
		assert_int_equal(n->connections[0]->sender.resent, 0);
	}
}

/* fq paces even what the module leaves unpaced, so only the first flight is a burst. A start that
 * went on until a later one queued would reach two or three times the path.
 */
TEST(the_start_stops_at_the_paths_size_under_fq_too, DEFAULTS)
{
	for (u32 mbit = 10; mbit <= 50; mbit += 5) {
		struct network *n = network_start(mbit, 100, 10000, 1);
		struct sender *s;
		u32 most = 0;

		n->no_offload = true;
		s = &network_add(n, shim_ops)->sender;
		s->flow.sk.sk_pacing_status = SK_PACING_FQ;
		for (u32 step = 0; step < 150; step++) {
			network_run(n, 0.01);
			most = max(most, s->flow.tp.snd_cwnd);
		}
		assert_percent(most / (mbit * 100.0 * MS / (8 * FRAME_BYTES)), 95, 120);
	}
}

/* A full packet takes 4 ms, or as long as the whole handshake. */
TEST(a_slow_short_path_has_a_full_packets_base_rtt_and_no_rival, DEFAULTS)
{
	struct network *n = alone(3, 4, 100);

	for (u32 step = 0; step < 1000; step++) {
		network_run(n, 0.01);
		assert_true(modern_yielding(&state_of(n->connections[0])->rivals));
	}
	assert_in_range(base_rtt_us(n, 0), 8 * MS, 8100);
}

/* A timeout at a small window leaves a start that is sent by pacing alone, so the stack never
 * finds cwnd to be the limit.
 */
TEST(a_start_toward_a_few_packets_gets_there, DEFAULTS)
{
	for (u32 ssthresh = 2; ssthresh <= MODERN_PACED_PACKETS; ssthresh++) {
		struct network *n = alone(10, 40, 100);
		struct connection *c = n->connections[0];

		c->sender.written = 1;
		network_run(n, 1);
		modern_begin_start(&state_of(c)->law, PKT(1), PKT(ssthresh));
		c->sender.written = 2;
		network_run(n, 0.2);
		c->sender.written = U32_MAX;
		network_run(n, 4);
		assert_percent(observe(n, 3, 10).total_mbit / 10, 95, 100);
	}
}

TEST(random_loss_costs_little, DEFAULTS)
{
	for (double loss = 0.002; loss <= 0.051; loss *= 5) {
		struct network *n = alone(10, 100, 100);

		n->out.loss = loss;
		assert_percent(observe(n, 20, 10).total_mbit / 10, 90, 100);
	}
}

TEST(it_backs_off_from_a_buffer_too_short_to_show_as_delay, DEFAULTS)
{
	struct outcome o = observe(alone(20, 40, 4), 20, 10);

	assert_percent(o.total_mbit / 20, 70, 100);
	assert_percent(o.resent, 0, 2);
}

TEST(it_keeps_to_a_policer, DEFAULTS)
{
	for (u32 mbit = 3; mbit <= 24; mbit *= 2) {
		struct network *n = alone(0, 10 * mbit / 3 + 10, 0);
		struct outcome o;

		n->out.policer_mbit = mbit;
		n->out.bucket_bytes = mbit * 1e5 / 8;
		o = observe(n, 20, 10);
		assert_percent(o.total_mbit / mbit, 90, 101);
		assert_percent(o.resent, 0, 4);
	}
}

TEST(it_follows_the_links_rate_both_ways, DEFAULTS)
{
	for (u32 at_ms = 3000; at_ms < 5200; at_ms += 207) {
		struct network *n = alone(20, 40, 400);

		network_run(n, at_ms / 1000.0);
		n->out.mbit /= 4;
		network_run(n, 3);
		assert_percent(observe(n, 3, 17).late, 0, 5);	/* beta + 3 packets at 5 Mb/s */
		n->out.mbit *= 4;
		network_run(n, 1.5);
		assert_percent(observe(n, 3, 15).total_mbit / 20, 95, 100);
	}
}

/* Every 50 ms the rate is another, from 2 to 18 Mb/s. */
static double serve_unevenly(struct wire *w, double us, u32 bytes)
{
	return us + bytes * 8 / (10 + 8 * sin(pow(floor(us / (50 * MS)), 2)));
}

TEST(slack_buys_throughput_with_delay_on_a_varying_link, DEFAULTS)
{
	struct outcome less = {};

	for (u32 slack = 0; slack <= 400; slack = slack ? 4 * slack : 100) {
		struct network *n;
		struct outcome o;

		param_set("slack", slack);
		n = alone(10, 40, 500);
		n->out.serve = serve_unevenly;
		o = observe(n, 20, 20);
		assert_true(o.total_mbit > less.total_mbit && o.late > less.late);
		less = o;
	}
}

TEST(slack_costs_nothing_on_a_constant_link, DEFAULTS)
{
	struct network *n;

	param_set("slack", 1000);
	n = alone(20, 40, 400);
	network_run(n, 10);
	assert_percent(observe(n, 10, 10).late, 0, 5);
}

TEST(a_longer_route_is_found_whenever_it_comes, DEFAULTS)
{
	for (u32 at_ms = 3000; at_ms < 5200; at_ms += 37) {
		struct network *n = alone(10, 40, 200);
		u32 more_ms = at_ms % 2 ? 80 : 20;

		network_run(n, at_ms / 1000.0);
		(at_ms % 3 ? &n->out : &n->back)->delay_us += more_ms * MS;
		network_run(n, 5);
		assert_percent(observe(n, 2, 15).total_mbit / 10, 85, 100);
	}
}

TEST(a_route_that_grows_during_an_outage_is_found, DEFAULTS)
{
	struct network *n = alone(5, 40, 100);

	network_run(n, 3);
	n->out.loss = 1;
	network_run(n, 5);
	n->out.loss = 0;
	n->out.delay_us += 80 * MS;
	network_run(n, 9);
	assert_percent(observe(n, 3, 15).total_mbit / 5, 80, 100);
}

TEST(a_route_that_grows_slowly_is_followed, DEFAULTS)
{
	struct network *n = alone(20, 40, 200);
	struct outcome o;

	for (u32 step = 0; step < 20; step++, n->out.delay_us += MS)
		network_run(n, 1);
	network_run(n, 20);
	o = observe(n, 5, 10);
	assert_percent(o.total_mbit / 20, 95, 100);
	assert_percent(o.late, 0, 5);
}

/* One round to meet the new RTT, and three to see it keep still. A dip would take four more. */
TEST(a_route_that_jumps_is_found_without_a_dip, DEFAULTS)
{
	for (u32 rtt_ms = 50; rtt_ms <= 200; rtt_ms *= 2) {
		struct network *n = alone(20, rtt_ms, 1000);
		const struct modern_flow *flow = state_of(n->connections[0]);

		/* Keep any dip out of the next rounds. */
		network_run(n, 3);
		for (u32 ms = 0; ms < 5000 && flow->rivals.rounds != 2; ms++)
			network_run(n, 0.001);
		n->out.delay_us += rtt_ms * MS;
		network_run(n, 4.5 * 2 * rtt_ms / 1000);
		assert_in_range(flow->path.rtt.base_us, 2 * rtt_ms * MS, (2 * rtt_ms + 2) * MS);
	}
}

/* With the wait, the path holds 330 packets. That is six doublings from ten, of 0.2 s each. */
TEST(acks_that_are_held_back_neither_end_the_start_nor_make_it_overflow, DEFAULTS)
{
	double used[3];

	for (u32 i = 0; i < 3; i++) {
		struct network *n = network_start(20, 120, 200, i + 1);

		n->back.hold_us[0] = 30 * MS;
		n->back.hold_us[1] = 80 * MS;
		network_add(n, shim_ops);
		network_run(n, 10 * 0.2);
		used[i] = observe(n, 3, 10).total_mbit / 20;
		assert_int_equal(n->connections[0]->sender.resent, 0);
	}
	assert_percent(median(used), 90, 102);
}

/* The RTT is 200 ms, give or take a tenth. Taken for a queue, 20 ms would allow 1.8 Mb/s. */
TEST(jitter_that_keeps_packets_in_order_is_no_queue, DEFAULTS)
{
	double used[3];

	for (u32 i = 0; i < 3; i++) {
		struct network *n = network_start(20, 200, 300, i + 1);

		n->out.jitter_us = 20 * MS;
		network_add(n, shim_ops);
		network_run(n, 4);
		used[i] = observe(n, 6, 10).total_mbit / 20;
	}
	assert_percent(median(used), 80, 101);
}

/* The RTT is 100 ms, give or take a quarter, and the link spaces each bunch out again. A first
 * flight may show no split, so this is the mean of many starts. Ended at 40 packets, a start
 * would leave 0.16 of the link in use.
 */
TEST(jitter_before_the_link_does_not_end_the_start, DEFAULTS)
{
	u32 runs = 20;
	double used = 0;

	for (u32 seed = 1; seed <= runs; seed++) {
		struct network *n = network_start(30, 100, 300, seed);

		n->out.delay_us = 25 * MS;
		n->out.early_jitter_us = 50 * MS;
		network_add(n, shim_ops);
		network_run(n, 1);
		used += observe(n, 2, 10).total_mbit / 30 / runs;
	}
	assert_percent(used, 50, 101);
}

TEST(a_quiet_sender_learns_of_a_longer_route_with_its_first_flight, DEFAULTS)
{
	struct network *n = alone(10, 40, 100);
	struct sender *s = &n->connections[0]->sender;

	for (s->written = 1; s->written < 20; s->written++) {
		n->out.delay_us = s->written < 10 ? 20 * MS : 40 * MS;
		network_run(n, 0.3);
	}
	s->written = NEVER;
	network_run(n, 0.1);
	/* 60 ms, and 1.2 ms to send a packet */
	assert_in_range(base_rtt_us(n, 0), 61 * MS, 62 * MS);
}

/* Of what CUBIC gets, on the same path and way back */
static double against_cubic(struct wire back, bool upload, double peer_hz)
{
	double mbit[2];

	for (u32 ours = 0; ours <= 1; ours++) {
		struct network *n = network_start(10, 40, 100, 1);

		n->back = back;
		n->back.delay_us = 20 * MS;
		network_add(n, ours ? shim_ops : &rival_cubic)->peer_hz = peer_hz;
		if (upload)
			network_add(n, &rival_cubic)->upload = true;
		mbit[ours] = observe(n, 20, 10).mbit[0];
	}
	return mbit[1] / mbit[0];
}

TEST(trouble_on_the_way_back_costs_little, DEFAULTS)
{
	assert_true(against_cubic((struct wire){ .mbit = 2, .buffer = 150 }, true, 1000) > 0.8);
	assert_true(against_cubic((struct wire){ .mbit = 0.1, .buffer = 30 }, false, 1000) > 0.8);
	assert_true(against_cubic((struct wire){ .hold_us = { 100 * MS, 250 * MS } }, false,
				  1000) > 0.8);
	assert_true(against_cubic((struct wire){ .hold_us = { MS, 8 * MS } }, false, 0) > 0.8);
}

TEST(a_peers_clock_that_drifts_builds_no_queue, DEFAULTS)
{
	for (double hz = 999.5; hz <= 1000.5; hz += 1) {
		struct network *n = alone(10, 40, 400);

		n->connections[0]->peer_hz = hz;
		network_run(n, 100);
		assert_percent(observe(n, 20, 12).late, 0, 5);
	}
}

TEST(heavy_jitter_that_reorders_neither_starves_nor_overflows, DEFAULTS)
{
	struct network *n = alone(10, 600, 600);
	struct outcome o;

	n->out.jitter_us = 200 * MS;
	n->out.reorders = true;
	network_run(n, 20);
	o = observe(n, 10, 10);
	assert_percent(o.total_mbit / 10, 80, 101);
	assert_percent(o.resent, 0, 2);
}

/* With no timestamps, the upload's queue looks like a rival's. */
TEST(an_upload_on_the_way_back_costs_under_half_with_no_timestamps, DEFAULTS)
{
	assert_true(against_cubic((struct wire){ .mbit = 2, .buffer = 60 }, true, 0) > 0.5);
}

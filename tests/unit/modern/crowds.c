// SPDX-License-Identifier: GPL-2.0-only
/* Crowds of modern_vegas in deep buffers. No two hosts' clocks agree. */
#include "link.h"

#define SEEDS 3

/* The survey's bounds: 0.9 of the link, shared evenly, and six packets queued for each flow */
static void assert_calm(struct network *n, double seconds)
{
	double packet_ms = FRAME_BYTES * 8 / n->out.mbit / 1000;
	struct outcome o = observe(n, seconds, 6 * n->count * packet_ms);

	assert_percent(o.total_mbit / n->out.mbit, 90, 100);
	assert_percent(o.jain, 90, 100);
	assert_percent(o.late, 0, 5);
}

TEST(flows_that_join_within_five_seconds_keep_a_short_queue, DEFAULTS)
{
	static const u32 sizes[][3] = { { 12, 10, 300 }, { 24, 20, 600 }, { 100, 50, 2000 } };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		const u32 *s = sizes[i];
		struct network *n = crowd(s[0], 4.5 / s[0], s[1], 40, s[2], 1);

		network_run(n, 7.5);
		assert_calm(n, 12.5);
	}
}

/* The RTT is nearly all queue, and a dip is over in milliseconds. Timing decides how soon a
 * crowd settles, so a tenth of the runs may still be uneven.
 */
TEST(a_crowd_on_a_short_path_settles_within_two_seconds, DEFAULTS)
{
	static const struct { u32 flows; double mbit, rtt_ms; } paths[] = {
		{ 16, 200, 0.2 }, { 8, 100, 0.5 }, { 24, 150, 1 },
	};
	u32 runs = 40;

	for (size_t i = 0; i < ARRAY_SIZE(paths); i++) {
		double packet_ms = FRAME_BYTES * 8 / paths[i].mbit / 1000;
		u32 unsettled = 0;

		for (u32 seed = 1; seed <= runs; seed++) {
			struct network *n = network_start(paths[i].mbit, paths[i].rtt_ms, 1000, seed);
			struct outcome o;

			n->no_offload = seed % 2;
			join(n, paths[i].flows, seed * 0.00005);
			network_run(n, 2);
			o = observe(n, 1, ceil(6 * paths[i].flows * packet_ms));
			unsettled += o.jain < 0.9 || o.late > 0.05 ||
				     o.total_mbit < 0.9 * paths[i].mbit;
		}
		assert_in_range(unsettled, 0, runs / 10);
	}
}

/* With no offload a dip sends lone packets, and each waits for the receiver's timer. */
TEST(a_crowd_of_slow_flows_does_not_take_delayed_acks_for_a_rival, DEFAULTS)
{
	for (u32 flows = 4; flows <= 16; flows *= 2) {
		for (u32 seed = 1; seed <= SEEDS; seed++) {
			struct network *n = network_start(flows * 0.25, 40, flows * 25, seed);

			n->no_offload = true;
			join(n, flows, seed * 0.001);
			network_run(n, 10);
			assert_calm(n, 200);
		}
	}
}

TEST(a_few_flows_whose_acks_come_in_bursts_keep_a_short_queue, DEFAULTS)
{
	for (u32 seed = 1; seed <= SEEDS; seed++) {
		struct network *n = crowd(4, 1, 5, 51, 175, seed);

		n->back.hold_us[0] = MS;
		n->back.hold_us[1] = 10 * MS;
		network_run(n, 8);
		assert_calm(n, 12);
	}
}

TEST(competing_dies_out_in_a_crowd_where_all_compete, DEFAULTS)
{
	for (u32 flows = 2; flows <= 32; flows *= 4) {
		for (u32 seed = 1; seed <= SEEDS; seed++) {
			struct network *n = crowd(flows, 0.1, 20, 40, 600, seed);

			network_run(n, 5);
			for (u32 i = 0; i < flows; i++) {
				struct modern_flow *flow = state_of(n->connections[i]);

				flow->rivals = (struct modern_rivals){
					.stance = MODERN_COMPETING, .competed = true,
					.confirmations = i % 4, .elapsed_us = i * 70 * MS,
				};
				flow->law.window = PKT(660 / flows);
				flow->law.curve.window = flow->law.window;
				flow->law.capped = false;
			}
			/* They do build a long queue at first. */
			assert_percent(observe(n, 0.5, 200).late, 10, 100);
			network_run(n, 12);
			assert_calm(n, 10);
		}
	}
}

TEST(a_crowd_whose_every_base_rtt_is_too_high_finds_the_true_one, DEFAULTS)
{
	for (u32 flows = 2; flows <= 32; flows *= 4) {
		for (u32 seed = 1; seed <= SEEDS; seed++) {
			struct network *n = network_start(20, 40, 600, seed);
			struct connection *filler = network_add(n, &rival_reno);

			/* They begin behind a standing queue, which they then take over. */
			filler->sender.flow.tp.snd_cwnd_clamp = 300;
			network_run(n, 2);
			while (n->count <= flows)
				network_add(n, shim_ops);
			network_run(n, 0.4);
			for (u32 i = 1; i <= flows; i++) {
				assert_true(base_rtt_us(n, i) > 150 * MS);
				state_of(n->connections[i])->law.window = PKT(330 / flows);
			}
			filler->sender.written = filler->sender.next;
			network_run(n, 12);
			for (u32 i = 1; i <= flows; i++)
				assert_in_range(base_rtt_us(n, i), 40 * MS, 44 * MS);
			assert_percent(observe(n, 10, 6 * flows * 0.6).late, 0, 5);
		}
	}
}

/* The link sends in turns, as Wi-Fi does, and its buffer holds about one. A flow that took
 * the turns for jitter, and so its losses for random, would take most of the link.
 */
TEST(no_flow_of_a_crowd_takes_over_a_short_buffer_on_a_link_that_pauses, DEFAULTS)
{
	double jain[SEEDS];

	for (u32 i = 0; i < SEEDS; i++) {
		struct network *n = network_start(20, 60, 16, i + 1);

		n->out.hold_us[0] = MS;
		n->out.hold_us[1] = 8 * MS;
		join(n, 16, 0.05);
		network_run(n, 2);
		jain[i] = observe(n, 6, 10).jain;
	}
	assert_percent(median(jain), 90, 100);
}

// SPDX-License-Identifier: GPL-2.0-only
/* modern_vegas among its own kind, and beside rivals. No two hosts' clocks agree. */
#include "link.h"

#define SEEDS 3

static void leave(struct connection *c)
{
	c->sender.written = c->sender.next;
}

TEST(late_joiners_fall_into_step_and_find_the_true_base_rtt, DEFAULTS)
{
	for (u32 rtt_ms = 10; rtt_ms <= 160; rtt_ms *= 4) {
		for (u32 seed = 1; seed <= SEEDS; seed++) {
			struct network *n = crowd(4, 5, 10, rtt_ms, 200, seed);
			struct outcome o;

			network_run(n, 5 + rtt_ms / 10);
			o = observe(n, 20, 35);
			assert_percent(o.jain, 95, 100);
			assert_percent(o.late, 0, 5);
			/* A delayed ACK times the second of two packets, of 1.2 ms each. */
			assert_in_range(base_rtt_us(n, 3), rtt_ms * MS, (rtt_ms + 3) * MS);
		}
	}
}

/* Jain's index varies by 0.03 or so with the flows' timing, so this is the median of many runs. */
TEST(flows_with_other_rtts_share_evenly, DEFAULTS)
{
	u32 runs = 41, uneven = 0, late = 0;

	for (u32 i = 0; i < runs; i++) {
		struct network *n = network_start(10, 20, 200, i + 1);
		struct outcome o;

		for (; n->count < 4; n->extra_us += 40 * MS) {
			network_add(n, shim_ops);
			network_run(n, 5.3 + i * 0.1);
		}
		network_run(n, 5);
		o = observe(n, 20, 35);
		uneven += o.jain < 0.95;
		late += o.late > 0.05;
	}
	assert_in_range(uneven, 0, runs / 2);
	assert_in_range(late, 0, runs / 2);
}

TEST(a_crowd_of_its_own_kind_does_not_compete, DEFAULTS)
{
	struct network *n = crowd(32, 0, 40, 40, 400, 1);
	struct outcome o;

	network_run(n, 10);
	o = observe(n, 10, 58);		/* 32 * (beta + 2) packets */
	assert_percent(o.total_mbit / 40, 95, 100);
	assert_percent(o.jain, 95, 100);
	assert_percent(o.late, 0, 5);
}

TEST(a_crowd_that_cannot_empty_the_queue_keeps_its_base_rtt, DEFAULTS)
{
	/* Four flows dip to 8 packets, and the path holds 4.3, for 52.1 ms. */
	struct network *n = crowd(4, 0, 1, 40, 100, 1);

	network_run(n, 20);
	assert_percent(observe(n, 300, 4 * 73).late, 0, 5);	/* beta + 2 packets each */
	for (u32 i = 0; i < n->count; i++)
		assert_in_range(base_rtt_us(n, i), 40 * MS, 53 * MS);
}

TEST(it_holds_a_share_beside_a_rival_and_calms_down_after, DEFAULTS)
{
	const struct tcp_congestion_ops *rivals[] = { &rival_reno, &rival_cubic };

	for (size_t i = 0; i < ARRAY_SIZE(rivals); i++) {
		struct network *n = alone(20, 40, 140);
		struct connection *rival = network_add(n, rivals[i]);

		assert_percent(observe(n, 60, 10).mbit[0] / 20, 35, 60);
		leave(rival);
		network_run(n, 10);
		assert_percent(observe(n, 5, 10).late, 0, 0);
	}
}

TEST(it_holds_a_share_of_a_deep_buffer, DEFAULTS)
{
	for (u32 mbit = 10; mbit <= 20; mbit *= 2) {
		struct network *n = alone(mbit, 40, 40 * mbit);

		network_run(n, 5);
		network_add(n, &rival_cubic);
		assert_percent(observe(n, 35, 10).mbit[0] / mbit, 35, 60);
	}
}

TEST(it_does_not_starve_a_rival_in_a_tiny_buffer, DEFAULTS)
{
	double kept[2];

	for (u32 ours = 0; ours <= 1; ours++) {
		struct network *n = network_start(10, 40, 6, 1);

		network_add(n, ours ? shim_ops : &rival_cubic);
		network_run(n, 0.007);
		network_add(n, &rival_cubic);
		kept[ours] = observe(n, 20, 10).mbit[1];
	}
	assert_true(kept[1] >= kept[0] / 2);
}

/* The last half of 20 s, in which Reno joins a flow of @ops. The hosts have no offload. */
static struct outcome joined_by_reno(const struct tcp_congestion_ops *ops, double mbit,
				     u32 rtt_ms, u32 buffer)
{
	struct network *n = network_start(mbit, rtt_ms, buffer, 1);

	n->no_offload = true;
	n->out.jitter_us = 100;
	network_add(n, ops);
	network_run(n, 4);
	network_add(n, &rival_reno);
	network_run(n, 6);
	return observe(n, 10, 10);
}

/* The geometric mean, over 20 paths, of what @flow gets with us over what it gets with CUBIC.
 * Their RTTs are @step_ms apart. The buffer holds @packets, plus @paths times the path.
 */
static double against_cubic(u32 flow, u32 step_ms, u32 packets, double paths)
{
	double logs = 0;

	for (u32 mbit = 3; mbit <= 11; mbit += 2) {
		for (u32 rtt_ms = step_ms; rtt_ms <= 4 * step_ms; rtt_ms += step_ms) {
			u32 buffer = packets + paths * mbit * rtt_ms * MS / (8 * FRAME_BYTES);

			logs += log(joined_by_reno(shim_ops, mbit, rtt_ms, buffer).mbit[flow] /
				    joined_by_reno(&rival_cubic, mbit, rtt_ms, buffer).mbit[flow]);
		}
	}
	return exp(logs / 20);
}

/* The target of 0.7 is missed here, as docs/modern.md says. This bound keeps the miss from
 * growing: with a backlog of three packets, whatever the buffer, Reno would get an eighth.
 */
TEST(it_leaves_a_later_flow_room_in_a_buffer_of_four_packets, DEFAULTS)
{
	assert_true(against_cubic(1, 3, 4, 0) >= 0.2);
}

/* In such a buffer each of Reno's cuts empties the queue, as a dip among our own kind does. */
TEST(it_keeps_competing_with_a_rival_whose_cuts_empty_the_queue, DEFAULTS)
{
	assert_true(against_cubic(0, 15, 0, 1.5) >= 0.8);
}

TEST(several_stop_competing_with_each_other_once_the_rival_has_left, DEFAULTS)
{
	for (u32 flows = 2; flows <= 8; flows *= 2) {
		struct network *n = crowd(flows, 1, 20, 40, 300, 1);
		struct connection *rival = network_add(n, &rival_cubic);

		network_run(n, 20);
		leave(rival);
		network_run(n, 15);
		assert_percent(observe(n, 10, 5 * flows).late, 0, 5);	/* 8 packets each */
	}
}

TEST(a_longer_route_ends_competing_with_a_rival_that_has_left, DEFAULTS)
{
	struct network *n = alone(20, 40, 140);
	struct connection *rival = network_add(n, &rival_cubic);

	network_run(n, 20);
	leave(rival);
	n->out.delay_us += 40 * MS;
	/* Three dips, 4 s apart, and the wait for the first */
	network_run(n, 4 * 4.5);
	assert_percent(observe(n, 5, 10).late, 0, 5);
	assert_in_range(base_rtt_us(n, 0), 80 * MS, 82 * MS);
}

TEST(with_compete_off_it_yields, DEFAULTS)
{
	struct network *n;

	param_set("compete", 0);
	n = alone(20, 40, 140);
	network_add(n, &rival_cubic);
	network_run(n, 20);
	assert_percent(observe(n, 20, 10).mbit[0] / 20, 1, 15);
}

TEST(a_spike_of_delay_does_not_make_it_starve_a_later_rival, DEFAULTS)
{
	double kept[2];

	for (u32 spike_ms = 0; spike_ms <= 100; spike_ms += 100) {
		struct network *n = alone(20, 40, 10);

		network_run(n, 3);
		n->out.delay_us += spike_ms * MS;
		network_run(n, 0.02);
		n->out.delay_us -= spike_ms * MS;
		network_run(n, 2);
		network_add(n, &rival_cubic);
		kept[!!spike_ms] = observe(n, 40, 10).mbit[1];
	}
	assert_true(kept[1] >= 0.9 * kept[0]);
}

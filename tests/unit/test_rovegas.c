// SPDX-License-Identifier: GPL-2.0-only
/* The control law of rovegas: gamma = 1, alpha = 1, beta = 3. */
#include "tcp_rovegas.c"

#include "probe.h"
#include "test.h"

const struct subject subject = {
	"rovegas", "robust", .alpha = 1, .beta = 3, .gamma = 1, .paper_per_ack = 2,
};

/* A round on a route of @route_us, with this much queueing each way */
static void run_queued(struct flow *f, u32 route_us, u32 forward_us, u32 backward_us)
{
	aqt.times = (struct aqt_times){ .time_us = backward_us, .echo_us = forward_us };
	run_round(f, route_us + forward_us + backward_us);
	aqt.times = (struct aqt_times){};
}

TEST(with_no_times_slow_start_is_vegass, BOTH | ANY_ACKS)
{
	flow_open(f, 2, NO_SSTHRESH);
	assert_windows(f, 2, 2, 4, 4, 8, 8, 16);
}

TEST(with_no_times_avoidance_is_vegass, PAPER | ANY_ACKS)
{
	start_in_avoidance(f, 40);
	assert_int_equal(after_backlog(f, 1 - TINY), PKT(41));
	assert_int_equal(after_backlog(f, 3), PKT(41));
	assert_int_equal(after_backlog(f, 3 + TINY), PKT(40));
}

TEST(an_ack_for_three_packets_earns_no_growth_and_still_cuts, PAPER)
{
	/* Section 5.2. With ACKs for two, the test above grows. */
	f->per_ack = 3;
	start_in_avoidance(f, 39);
	run_rounds(f, 5, BASE);
	assert_int_equal(next_window(f), PKT(39));
	assert_int_equal(after_backlog(f, 10), PKT(38));
}

TEST(only_the_forward_queue_is_backlog, PAPER | ANY_ACKS)
{
	/* D = 425 - 300 ms, so delta = 40 * 25 / 125. */
	start_in_avoidance(f, 40);
	run_queued(f, BASE, 25 * MS, 300 * MS);
	assert_int_equal(f->trace.delta, PKT(8));
	assert_int_equal(f->trace.first, 25 * MS);
	assert_int_equal(f->trace.second, 300 * MS);
	run_queued(f, BASE, 0, 300 * MS);
	assert_int_equal(f->trace.delta, 0);
}

TEST(base_rtt_is_known_behind_a_standing_queue, BOTH | ANY_ACKS)
{
	flow_open(f, 64, NO_SSTHRESH);
	run_queued(f, BASE, 70 * MS, 30 * MS);
	assert_int_equal(f->trace.base_rtt_us, BASE);
}

TEST(by_default_base_rtt_only_falls, PAPER)
{
	start_in_avoidance(f, 40);
	run_queued(f, 2 * BASE, 1, 1);
	assert_int_equal(f->trace.base_rtt_us, BASE);
}

TEST(if_all_routers_stamp_base_rtt_follows_the_route, BOTH | ANY_ACKS)
{
	assert_param_range("all_routers", 0, 1);
	start_in_avoidance(f, 40);
	run_queued(f, 3 * BASE, 5 * MS, 1);
	assert_int_equal(f->trace.base_rtt_us, 3 * BASE);
	/* With no stamp, the promise was not kept. */
	run_round(f, 4 * BASE);
	assert_int_equal(f->trace.base_rtt_us, 3 * BASE);
}

TEST(times_that_leave_no_route_are_ignored_and_counted, PAPER)
{
	start_in_avoidance(f, 40);
	run_queued(f, 0, 25 * MS, BASE);
	assert_int_equal(f->trace.base_rtt_us, BASE);
	assert_int_equal(f->trace.delta, PKT(8));
	assert_in_range(aqt.impossible, 40, 41);
}

TEST(a_hidden_packet_of_backlog_makes_a_loss_take_half, BOTH)
{
	/* 40 * 2 / 102 is under a packet, and 40 * 3 / 103 is over. */
	for (u32 backward_ms = 2; backward_ms <= 3; backward_ms++) {
		start_in_avoidance(f, 40);
		run_queued(f, BASE, 5 * MS, 0);
		run_queued(f, BASE, 5 * MS, backward_ms * MS);
		flow_loss(f);
		assert_int_equal(f->tp.snd_ssthresh, backward_ms == 2 ? 30 : 20);
	}
}

TEST(a_false_new_route_does_not_restart_slow_start, ROBUST)
{
	start_in_avoidance(f, 100);
	run_queued(f, BASE, 0, BASE);
	flow_loss(f);
	run_recovery(f);
	/* Half of the RTT is called a queue, which no drain shortens. */
	for (u32 round = 0; round < 4; round++)
		run_queued(f, BASE / 2, BASE / 2, 0);
	assert_true(tcp_in_slow_start(&f->tp));
	for (u32 round = 1; round <= 20; round++) {
		run_queued(f, BASE, 0, BASE);
		assert_in_range(f->trace.cwnd, 1, 50 + 4 + round);	/* Reno's */
	}
}

TEST(a_timeout_reaches_the_option_and_a_smaller_mtu_does_not, DEFAULTS)
{
	start_in_avoidance(f, 40);
	flow_mtu_drop(f, 1000);
	run_recovery(f);
	assert_int_equal(aqt.timeouts, 0);
	flow_timeout(f);
	assert_int_equal(aqt.timeouts, 1);
}

TEST(with_no_memory_for_the_option_it_is_vegas, PAPER)
{
	aqt.no_memory = true;
	start_in_avoidance(f, 40);
	run_queued(f, BASE, 0, 25 * MS);
	assert_int_equal(f->trace.delta, PKT(8));
	flow_close(f);
}

TEST(a_load_that_fails_leaves_nothing, DEFAULTS)
{
	module_reset();
	aqt.start_error = -ENOMEM;
	assert_int_equal(module_load(), -ENOMEM);
	aqt.start_error = 0;
	param_set("alpha", 9);
	assert_int_equal(module_load(), -EINVAL);
	assert_false(aqt.started || shim_ops);
}

/* A user's module may be a copy of this one as it was released. */
TEST(the_released_calls_and_fields_reach_the_estimator, ROBUST)
{
	struct ack_sample ack = { .pkts_acked = 1, .rtt_us = BASE + 30 * MS };
	struct vegas *v = inet_csk_ca(&f->sk);

	start_in_avoidance(f, 100);
	assert_true(v->robust);
	assert_int_equal(v->base_rtt_us, BASE);
	vegas_restart_round(&f->sk);
	assert_int_equal(v->start_us, (u32)f->tp.tcp_mstamp);
	f->tp.snd_una += MSS;
	assert_int_equal(vegas_acked(&f->sk, &ack), BASE + 30 * MS);

	/* With BaseRTT forgotten, 130 ms of which 10 were queueing give 120. */
	v->base_rtt_us = 0;
	vegas_sample(&f->sk, BASE + 30 * MS, 10 * MS);
	assert_int_equal(vegas_rtt(&f->sk)->base_us, BASE + 20 * MS);
	assert_int_equal(v->min_rtt_us, BASE + 30 * MS);
	assert_int_equal(v->samples, 1);
	vegas_rtt(&f->sk)->last_us = 7;
	assert_int_equal(v->rtt_us, 7);
}

// SPDX-License-Identifier: GPL-2.0-only
/* Rounds, RTT samples, BaseRTT and delta. */
#include "test.h"

TEST(one_round_ends_in_each_flight, BOTH | ANY_ACKS)
{
	flow_open(f, 10, 100);
	for (u32 flights = 1; flights <= 20; flights++) {
		run_flight(f, BASE);
		assert_int_equal(f->rounds, flights);
	}
}

TEST(a_round_ends_with_the_first_packet_sent_in_it, BOTH)
{
	start_in_avoidance(f, 40);
	flow_ack(f, 40, BASE);
	assert_int_equal(f->rounds, 0);
	flow_ack(f, 1, BASE);
	assert_int_equal(f->rounds, 1);
}

/* The round's RTTs climb steadily from 110 to 150 ms. */
static void run_ramp(struct flow *f)
{
	start_in_slow_start(f, 40);
	for (u32 ms = 110; ms <= 150; ms++)
		run_ack(f, ms * MS);
	assert_int_equal(f->rounds, 1);
}

TEST(paper_takes_the_mean_of_the_round, PAPER)
{
	run_ramp(f);
	assert_int_equal(f->trace.rtt_us, 130 * MS);
}

TEST(robust_slow_start_takes_what_no_jitter_explains, ROBUST)
{
	/* Two samples reached 149 ms. It allows 32 for jitter, and 1 for the host. */
	run_ramp(f);
	assert_int_equal(f->trace.rtt_us, 116 * MS);
}

static void run_one_late_ack(struct flow *f)
{
	start_in_slow_start(f, 19);
	for (u32 acks = 0; acks < 19; acks++)
		run_ack(f, BASE);
	run_ack(f, 3 * BASE);
}

TEST(one_late_ack_passes_gamma, PAPER | DELAY_BASED)
{
	/* D = (19 + 3) / 20 = 1.1 d, so delta = 19 / 11. */
	run_one_late_ack(f);
	assert_int_equal(f->trace.delta, PKT(19) / 11);
}

/* Of the round's 20 ACKs, the tenth comes after 40 ms of silence, and is that late. */
static void run_a_silence(struct flow *f, s32 then_us)
{
	start_in_slow_start(f, 19);
	for (u32 acks = 0; acks < 9; acks++)
		run_ack(f, BASE);
	flow_wait(f, 40 * MS);
	run_ack(f, BASE + 40 * MS);
	run_round(f, then_us);
}

TEST(an_ack_that_the_receivers_timer_held_is_not_in_the_mean, PAPER)
{
	run_a_silence(f, BASE);
	assert_int_equal(f->trace.rtt_us, BASE);
}

TEST(a_queue_that_came_in_a_silence_is_in_the_mean, PAPER)
{
	/* 11 of the 20 samples are 40 ms late. */
	run_a_silence(f, BASE + 40 * MS);
	assert_int_equal(f->trace.rtt_us, BASE + 40 * MS * 11 / 20);
}

TEST(one_late_ack_is_ignored, ROBUST | DELAY_BASED)
{
	run_one_late_ack(f);
	assert_int_equal(f->rounds, 1);
	assert_int_equal(f->trace.delta, 0);
	assert_true(tcp_in_slow_start(&f->tp));
}

TEST(a_round_forgets_the_one_before, BOTH | ANY_ACKS)
{
	start_in_avoidance(f, 10);
	run_round(f, BASE);
	run_round(f, 120 * MS);
	assert_in_range(f->trace.rtt_us, 115 * MS, 120 * MS);
	run_round(f, BASE);
	assert_int_equal(f->trace.rtt_us, BASE);
}

TEST(base_rtt_is_the_lowest_sample_so_far, BOTH | ANY_ACKS)
{
	flow_open(f, 10, 10);
	run_round(f, 50 * MS);
	run_round(f, 51 * MS);
	assert_int_equal(f->trace.base_rtt_us, 50 * MS);
	run_ack(f, 49 * MS);
	run_round(f, 51 * MS);
	assert_int_equal(f->trace.base_rtt_us, 49 * MS);
}

TEST(delta_is_exact_from_10_us_to_10_s_and_to_a_million_packets, PAPER)
{
	static const u32 windows[] = { 2, 10, 1000, 65536, 1000000 };

	for (size_t i = 0; i < ARRAY_SIZE(windows); i++) {
		for (u32 rtt = 10; rtt <= 10 * USEC_PER_SEC; rtt *= 10) {
			/* BaseRTT is 1, 2 ... 10 tenths of the RTT. */
			for (u64 tenths = 1; tenths <= 10; tenths++) {
				start_over(f);
				f->per_ack = DIV_ROUND_UP(windows[i], 1000);
				f->tp.snd_cwnd_clamp = windows[i];
				flow_take_over(f, windows[i], 2, rtt / 10 * tenths);
				run_round(f, rtt);
				assert_int_equal(f->trace.rtt_us, rtt);
				assert_int_equal(f->trace.delta,
						 PKT(windows[i]) * (10 - tenths) / 10);
			}
		}
	}
}

TEST(one_microsecond_shows_in_a_large_window, PAPER)
{
	f->per_ack = 1000;
	f->tp.snd_cwnd_clamp = 1000000;
	flow_take_over(f, 1000000, 2, 10 * USEC_PER_SEC - 1);
	run_round(f, 10 * USEC_PER_SEC);
	assert_int_equal(f->trace.delta, PKT(0.1));	/* 10^6 packets * 1 us / 10 s */
}

TEST(a_million_samples_of_10_s_do_not_overflow, BOTH)
{
	f->tp.snd_cwnd_clamp = 1000000;
	flow_take_over(f, 1000000, 2, 5 * USEC_PER_SEC);
	run_round(f, 10 * USEC_PER_SEC);
	assert_in_range(f->trace.rtt_us, 9990 * MS, 10000 * MS);
	assert_in_range(f->trace.delta, PKT(499000), PKT(500000));
}

TEST(an_rtt_of_zero_counts_as_a_microsecond, BOTH)
{
	flow_open(f, 10, 10);
	run_rounds(f, 2, 0);
	assert_int_equal(f->trace.base_rtt_us, 1);
	assert_int_equal(f->trace.rtt_us, 1);
	assert_int_equal(f->trace.delta, 0);
}

TEST(an_ack_with_no_sample_is_left_out, BOTH)
{
	start_in_avoidance(f, 10);
	run_ack(f, NO_SAMPLE);
	run_round(f, BASE);
	assert_int_equal(f->trace.rtt_us, BASE);
	run_round(f, NO_SAMPLE);
	assert_int_equal(f->trace.rtt_us, 0);
	assert_int_equal(f->trace.base_rtt_us, BASE);
}

static u32 base_rtt_after_a_round(struct flow *f)
{
	run_round(f, BASE);
	return f->trace.base_rtt_us;
}

TEST(a_short_packet_does_not_lower_base_rtt, BOTH)
{
	start_in_avoidance(f, 10);
	f->packet_bytes = 100;
	run_ack(f, BASE / 2);
	f->packet_bytes = 0;
	assert_int_equal(base_rtt_after_a_round(f), BASE);
}

TEST(one_ack_for_many_short_packets_does_not_lower_base_rtt, BOTH)
{
	start_in_avoidance(f, 40);
	f->packet_bytes = 100;
	flow_ack(f, 16, BASE / 2);
	f->packet_bytes = 0;
	assert_int_equal(base_rtt_after_a_round(f), BASE);
}

TEST(a_packet_shortened_by_options_is_timed, BOTH)
{
	start_in_avoidance(f, 10);
	f->packet_bytes = MSS - 28;
	run_ack(f, BASE - 1);
	assert_int_equal(base_rtt_after_a_round(f), BASE - 1);
}

TEST(what_is_short_follows_the_mss, BOTH)
{
	start_in_avoidance(f, 10);
	f->tp.mss_cache = 536;
	run_ack(f, BASE - 1);
	assert_int_equal(base_rtt_after_a_round(f), BASE - 1);

	f->tp.mss_cache = 8948;
	f->packet_bytes = MSS;
	run_ack(f, BASE / 2);
	f->packet_bytes = 0;
	assert_int_equal(base_rtt_after_a_round(f), BASE - 1);
}

TEST(resent_data_does_not_lower_base_rtt, BOTH)
{
	void (*const events[])(struct flow *f) = { flow_loss, flow_timeout, flow_probe };

	for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
		start_in_avoidance(f, 10);
		events[i](f);
		run_ack(f, BASE - MS);
		run_recovery(f);
		run_round(f, BASE);
		assert_int_equal(base_rtt_after_a_round(f), BASE);
	}
}

TEST(a_running_flow_lends_its_lowest_rtt, BOTH)
{
	flow_take_over(f, 10, 10, BASE / 2);
	assert_int_equal(base_rtt_after_a_round(f), BASE / 2);

	start_over(f);
	flow_take_over(f, 10, 10, U32_MAX);	/* it has none */
	run_round(f, NO_SAMPLE);
	assert_int_equal(f->trace.base_rtt_us, 0);
}

TEST(the_handshake_does_not_set_base_rtt, PAPER)
{
	f->tp.lowest_rtt_us = BASE / 2;
	flow_open(f, 10, 10);
	assert_int_equal(base_rtt_after_a_round(f), BASE);
}

TEST(delta_counts_only_the_window_in_use, PAPER)
{
	f->app_limit = 10;
	flow_take_over(f, 100, 100, BASE);
	run_round(f, 2 * BASE);
	assert_int_equal(f->trace.delta, PKT(10 / 2));
}

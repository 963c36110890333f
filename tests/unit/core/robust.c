// SPDX-License-Identifier: GPL-2.0-only
/* Where the robust estimator departs from the papers. Its constants are taken
 * from vegas_robust.h, so that tuning one does not call for a change here.
 */
#include "path.h"
#include "test.h"
#include "core/vegas_robust.h"

#define NOISE VEGAS_HOST_NOISE_US

/* The filter */

TEST(the_hosts_own_delay_is_not_a_queue, ROBUST)
{
	start_in_avoidance(f, 1000);
	run_round(f, BASE + NOISE);
	assert_int_equal(f->trace.delta, 0);
	run_round(f, BASE + NOISE + 100);
	assert_int_equal(f->trace.rtt_us, BASE + 100);
}

TEST(jitter_raises_the_allowance_for_noise, ROBUST)
{
	/* J = 25 ms and d = 100 ms allow J * (J + d / 2) / (J + d) = 15 ms more. */
	start_in_avoidance(f, 40);
	run_ack(f, 145 * MS);
	run_round(f, 120 * MS);
	assert_int_equal(f->trace.rtt_us, 105 * MS - NOISE);
}

TEST(one_packet_that_takes_a_short_cut_is_ignored, ROBUST)
{
	start_in_avoidance(f, 40);
	run_ack(f, 50 * MS);
	run_ack(f, BASE);
	run_ack(f, 50 * MS);
	run_round(f, BASE);
	assert_int_equal(f->trace.base_rtt_us, BASE);
}

TEST(packets_that_overtook_others_are_ignored_however_many, ROBUST)
{
	for (u32 reordered = 0; reordered <= 1; reordered++) {
		start_in_avoidance(f, 40);
		f->tp.reord_seen = reordered;
		f->tp.sacked_out = 1;
		for (u32 acks = 0; acks < 3; acks++) {
			f->tp.snd_una += MSS;
			shim_ops->pkts_acked(&f->sk, &(struct ack_sample){ 1, 50 * MS });
		}
		f->tp.sacked_out = 0;
		run_round(f, BASE);
		assert_int_equal(f->trace.base_rtt_us, reordered ? BASE : 50 * MS);
	}
}

TEST(two_in_a_row_show_a_shorter_route, ROBUST)
{
	start_in_avoidance(f, 40);
	run_ack(f, 52 * MS);
	run_ack(f, 50 * MS);
	run_round(f, BASE);
	assert_int_equal(f->trace.base_rtt_us, 52 * MS);
}

TEST(a_rising_rtt_is_not_jitter, ROBUST)
{
	start_in_slow_start(f, 40);
	run_ack(f, 108 * MS);
	run_round(f, 133 * MS);
	assert_int_equal(f->trace.rtt_us, 108 * MS - NOISE);
}

TEST(slow_start_believes_a_rise_beyond_any_jitter, ROBUST)
{
	start_in_slow_start(f, 40);
	run_ack(f, BASE);
	run_round(f, 120 * MS + VEGAS_QUEUE_PERSIST_US);
	assert_int_equal(f->trace.rtt_us, 120 * MS - NOISE);
}

TEST(one_late_ack_is_no_rise, ROBUST)
{
	start_in_avoidance(f, 40);
	flow_ack(f, 40, BASE);
	run_round(f, 3 * BASE);
	assert_int_equal(f->trace.rtt_us, BASE);
}

TEST(avoidance_believes_a_rise_beyond_the_jitter, ROBUST)
{
	/* The RTT fell by 5 ms once, so 133 ms shows at least 128. */
	start_in_avoidance(f, 40);
	run_ack(f, 113 * MS);
	run_ack(f, 108 * MS);
	run_round(f, 133 * MS);
	assert_int_equal(f->trace.rtt_us, 128 * MS - 5 * MS * 55 / 105 - NOISE);
}

TEST(waiting_for_a_stretch_ack_is_not_a_queue, ROBUST | DELAY_BASED | ANY_ACKS)
{
	/* 160 * 25 / 125 = 32, less the packets beyond two in each ACK */
	start_in_avoidance(f, 160);
	run_round(f, 125 * MS + NOISE);
	assert_int_equal(f->trace.delta, PKT(32 - (max(f->per_ack, 2U) - 2)));
}

TEST(a_path_that_holds_acks_back_is_filled, ROBUST | DELAY_BASED | ANY_ACKS)
{
	struct path p;

	flow_open(f, 10, NO_SSTHRESH);
	path_start(&p, f, 40 * MS, 200);
	p.hold_us = 8 * MS;
	path_run(&p, 300);
	assert_in_range(f->tp.snd_cwnd, 200, 2 * 200);
}

TEST(the_handshake_bounds_base_rtt_when_data_meets_a_queue, ROBUST)
{
	f->tp.lowest_rtt_us = 40 * MS;
	flow_open(f, 10, NO_SSTHRESH);
	run_round(f, 250 * MS);
	assert_int_equal(f->trace.base_rtt_us, 50 * MS);
}

/* Patience */

static void queue_for(struct flow *f, u32 us)
{
	flow_take_over(f, 40, NO_SSTHRESH, 2 * MS);
	for (u64 end = f->tp.tcp_mstamp + us; f->tp.tcp_mstamp < end;)
		run_ack(f, 5 * MS);
}

TEST(a_brief_queue_does_not_end_slow_start, ROBUST | DELAY_BASED)
{
	queue_for(f, VEGAS_QUEUE_PERSIST_US - MS);
	run_rounds(f, 2, 2 * MS);
	assert_true(tcp_in_slow_start(&f->tp));
}

TEST(a_lasting_queue_ends_slow_start, ROBUST | DELAY_BASED)
{
	queue_for(f, VEGAS_QUEUE_PERSIST_US + 6 * MS);
	assert_false(tcp_in_slow_start(&f->tp));
}

TEST(an_empty_queue_is_believed_at_once, ROBUST)
{
	flow_open(f, 10, 10);
	for (u32 flights = 0; flights < 5; flights++)
		run_flight(f, 2 * MS);
	assert_int_equal(f->rounds, 5);
}

/* The guard */

/* Run at this RTT until the guard cuts. Returns the window before the cut. */
static u32 run_until_drain(struct flow *f, s32 rtt_us)
{
	for (u32 round = 0; round < 2; round++)
		run_round(f, rtt_us);
	assert_int_equal(f->trace.phase, VEGAS_PHASE_DRAIN);
	return f->trace.cwnd;
}

TEST(one_round_of_backlog_is_left_to_the_law, ROBUST | DELAY_BASED)
{
	start_in_avoidance(f, 100);
	run_round(f, 2 * BASE);
	assert_int_equal(f->trace.phase, VEGAS_PHASE_AVOIDANCE);
	run_round(f, BASE);
	assert_int_equal(f->trace.phase, VEGAS_PHASE_AVOIDANCE);
}

TEST(a_small_backlog_is_left_to_the_law, ROBUST | DELAY_BASED)
{
	start_in_avoidance(f, 100);
	for (u32 round = 0; round < 10; round++) {
		run_round(f, 105 * MS + NOISE);		/* delta = W / 21 */
		assert_int_equal(f->trace.phase, VEGAS_PHASE_AVOIDANCE);
	}
}

TEST(a_large_backlog_is_cut_to_the_paths_size, ROBUST | DELAY_BASED)
{
	u32 cwnd;

	start_in_avoidance(f, 100);
	cwnd = run_until_drain(f, 2 * BASE + NOISE);
	assert_in_range(f->tp.snd_cwnd, cwnd / 2, cwnd / 2 + subject.beta + 1);
	assert_false(tcp_in_slow_start(&f->tp));
}

TEST(the_cut_stays_if_the_rtt_falls, ROBUST | DELAY_BASED)
{
	u32 cut;

	start_in_avoidance(f, 100);
	run_until_drain(f, 2 * BASE);
	cut = f->tp.snd_cwnd;
	run_round(f, 2 * BASE);		/* sent before the cut */
	assert_int_equal(next_window(f), PKT(cut));
	run_round(f, BASE);
	assert_in_range(next_window(f), PKT(cut), PKT(cut + subject.beta));
	assert_int_equal(f->trace.base_rtt_us, BASE);
}

TEST(an_rtt_that_stays_is_a_new_route, ROBUST | DELAY_BASED | ANY_ACKS)
{
	u32 cwnd;

	start_in_avoidance(f, 100);
	cwnd = run_until_drain(f, 2 * BASE);
	run_rounds(f, 2, 2 * BASE);
	assert_true(tcp_in_slow_start(&f->tp));
	assert_true(f->tp.snd_cwnd < cwnd);	/* not in one burst */
	run_round(f, 2 * BASE);
	assert_int_equal(f->trace.cwnd, cwnd);
	assert_int_equal(f->trace.base_rtt_us, 2 * BASE);
}

TEST(an_rtt_that_rises_is_somebody_elses_queue, ROBUST | DELAY_BASED)
{
	u32 cwnd;

	start_in_avoidance(f, 1000);
	cwnd = run_until_drain(f, 105 * MS);
	run_rounds(f, 2, 110 * MS);
	assert_int_equal(next_window(f), PKT(cwnd));
	for (u32 round = 0; round < VEGAS_DRAIN_REST; round++) {
		run_round(f, 110 * MS);
		assert_int_equal(f->trace.phase, VEGAS_PHASE_AVOIDANCE);
		assert_int_equal(f->trace.base_rtt_us, BASE);
	}
	run_until_drain(f, 110 * MS);
}

TEST(a_step_in_the_rtt_alarms_a_small_window, ROBUST | DELAY_BASED)
{
	/* 6 packets cannot show a backlog above 2 * beta. */
	f->tp.snd_cwnd_clamp = 6;
	flow_take_over(f, 6, 6, BASE);
	run_round(f, BASE);
	run_rounds(f, 5, 3 * BASE);
	assert_int_equal(f->trace.base_rtt_us, 3 * BASE);
}

TEST(a_loss_calls_off_a_drain, ROBUST | DELAY_BASED)
{
	start_in_avoidance(f, 100);
	run_until_drain(f, 2 * BASE);
	flow_loss(f);
	run_recovery(f);
	run_round(f, 2 * BASE);
	assert_int_equal(f->trace.phase, VEGAS_PHASE_AVOIDANCE);
}

TEST(a_late_undo_does_not_bring_back_the_old_route, ROBUST | DELAY_BASED)
{
	start_in_avoidance(f, 100);
	flow_loss(f);
	run_recovery(f);
	run_rounds(f, 4, 2 * BASE);
	flow_undo(f);
	run_round(f, 2 * BASE);
	assert_int_equal(f->trace.base_rtt_us, 2 * BASE);
}

TEST(a_longer_route_is_filled, ROBUST | DELAY_BASED)
{
	struct path p;

	flow_open(f, 10, NO_SSTHRESH);
	path_start(&p, f, BASE / 2, 50);
	path_run(&p, 100);
	p.rtt_us *= 3;
	path_run(&p, 100);
	assert_in_range(f->trace.base_rtt_us, p.rtt_us, p.rtt_us + 5 * MS);
	assert_in_range(f->tp.snd_cwnd, 150, 175);
}

TEST(the_law_leaves_the_robust_floor, ROBUST | DELAY_BASED)
{
	param_set("alpha", 1);
	param_set("beta", 2);
	start_in_avoidance(f, VEGAS_ROBUST_MIN_CWND);
	run_round(f, 10 * BASE);
	assert_true(f->trace.delta > PKT(2));
	assert_int_equal(next_window(f), PKT(VEGAS_ROBUST_MIN_CWND));
}

TEST(the_guard_leaves_two_packets, ROBUST | DELAY_BASED)
{
	start_in_avoidance(f, 20);
	run_until_drain(f, 100 * BASE);
	assert_in_range(f->tp.snd_cwnd, 2, VEGAS_ROBUST_MIN_CWND);
}

/* Timeouts and pacing */

static u32 base_rtt_after_an_outage(struct flow *f)
{
	start_in_avoidance(f, 10);
	run_round(f, BASE);
	flow_timeout(f);
	run_recovery(f);
	run_round(f, 2 * BASE);
	return f->trace.base_rtt_us;
}

TEST(a_timeout_keeps_base_rtt, BOTH)
{
	assert_int_equal(base_rtt_after_an_outage(f), BASE);
}

TEST(a_route_that_changed_in_an_outage_is_found, ROBUST | DELAY_BASED)
{
	base_rtt_after_an_outage(f);
	run_rounds(f, 12, 2 * BASE);
	assert_int_equal(f->trace.base_rtt_us, 2 * BASE);
}

/* Others fill the gap that our cut leaves, so the RTT may well stay flat. */
TEST(a_crowded_queue_is_not_a_new_route, ROBUST | DELAY_BASED)
{
	start_in_avoidance(f, 4);
	for (u32 swings = 0; swings < 50; swings++) {
		run_rounds(f, 6, 280 * MS);
		run_rounds(f, 2, 200 * MS);
		if (swings % 10 == 9)
			run_round(f, 400 * MS);
	}
	assert_int_equal(f->trace.base_rtt_us, BASE);
}

TEST(a_spike_that_passed_counts_toward_the_peak, ROBUST | DELAY_BASED)
{
	/* 300 ms is a step up from 200, but not from what is left of 400. */
	start_in_avoidance(f, 6);
	run_rounds(f, 2, 115 * MS);
	for (u32 rtt_ms = 130; rtt_ms <= 200; rtt_ms += 10)
		run_round(f, rtt_ms * MS);
	run_round(f, 400 * MS);
	run_rounds(f, 20, 200 * MS);
	run_rounds(f, 8, 300 * MS);
	assert_int_equal(f->trace.base_rtt_us, BASE);
}

TEST(a_path_shorter_than_a_burst_is_not_paced, ROBUST)
{
	flow_open(f, 10, 1000);
	run_rounds(f, 3, NOISE);
	assert_false(paced(f));
}

/* new_vegas */

/* The backlog swings between the two ends of the band, and never leaves it. */
static void swing(struct flow *f, u32 times)
{
	run_round(f, BASE);
	for (u32 i = 0; i < 2 * times; i++) {
		struct round_trace next = next_round(f);
		double backlog = i % 2 ? next.alpha + 0.25 : next.beta - 0.25;
		double window = next.window * TINY;

		run_round(f, BASE * window / (window - backlog) + NOISE);
		assert_int_equal(f->trace.phase, VEGAS_PHASE_AVOIDANCE);
	}
}

TEST(noise_lifts_the_band_by_2_ms_at_most, ROBUST | LIFTS)
{
	/* A packet takes about 102 / 130 ms to leave the queue: room for two. */
	start_in_avoidance(f, 128);
	swing(f, 20);
	assert_int_equal(next_round(f).alpha, subject.alpha + 2);
}

TEST(the_guard_respects_a_lifted_band, ROBUST | LIFTS)
{
	start_in_avoidance(f, 1000);
	swing(f, 10);
	assert_int_equal(next_round(f).alpha, subject.alpha + 10);
}

TEST(a_rise_must_be_worth_half_a_packet, ROBUST | LIFTS)
{
	/* Out of 200 packets, 200 us in 101 ms is 0.4 of one, and 300 us is 0.6. */
	start_in_avoidance(f, 200);
	run_round(f, 101200 + NOISE);
	run_round(f, 101000 + NOISE);
	assert_int_equal(next_round(f).alpha, subject.alpha);
	run_round(f, 100700 + NOISE);
	assert_int_equal(next_round(f).alpha, subject.alpha + 1);
}

/* smooth_start */

TEST(the_first_start_estimates_the_path, ROBUST | LOSS_BASED | ANY_ACKS)
{
	struct path p;

	for (u32 size = 125; size <= 2000; size *= 2) {
		start_over(f);
		flow_open(f, 10, NO_SSTHRESH);
		path_start(&p, f, BASE, size);
		path_run(&p, 2);
		assert_false(paced(f));		/* that would hide the link's rate */
		path_run(&p, 3);
		assert_in_range(f->tp.snd_ssthresh, size * 9 / 10, size * 5 / 4);
	}
}

TEST(an_ack_that_waited_for_the_receivers_timer_is_not_timed, ROBUST | LOSS_BASED)
{
	struct path p;

	/* With one wait of 40 ms in it, 48 packets would take 50 ms and show a path of 96. */
	flow_open(f, 10, NO_SSTHRESH);
	path_start(&p, f, BASE, 500);
	p.tail_wait_us = 40000;
	path_run(&p, 5);
	assert_in_range(f->tp.snd_ssthresh, 450, 550);
}

TEST(an_estimate_never_cuts_the_window, ROBUST | LOSS_BASED)
{
	struct path p;

	flow_open(f, 64, NO_SSTHRESH);
	path_start(&p, f, BASE, 10);
	path_run(&p, 2);
	assert_in_range(f->tp.snd_ssthresh, 64, 128);
	assert_false(tcp_in_slow_start(&f->tp));
}

TEST(acks_far_apart_on_a_small_path_still_give_an_estimate, ROBUST | LOSS_BASED | ANY_ACKS)
{
	/* A flight of 128 queues on each of these paths, and the next has packets enough to time. */
	for (u32 packets = 4; packets <= 64; packets *= 2) {
		struct path p;

		start_over(f);
		flow_open(f, 16, NO_SSTHRESH);
		path_start(&p, f, BASE, packets);
		path_run(&p, 7);
		assert_in_range(f->tp.snd_ssthresh, packets, 512);
	}
}

TEST(an_unused_window_gives_no_estimate, ROBUST | LOSS_BASED)
{
	struct path p;

	f->app_limit = 40;
	flow_open(f, 100, NO_SSTHRESH);
	path_start(&p, f, BASE, 500);
	path_run(&p, 10);
	assert_int_equal(f->tp.snd_ssthresh, NO_SSTHRESH);
}

TEST(a_flight_acked_all_at_once_gives_no_estimate, ROBUST | LOSS_BASED)
{
	f->per_ack = U32_MAX;
	flow_open(f, 10, NO_SSTHRESH);
	run_rounds(f, 6, BASE);
	assert_int_equal(f->tp.snd_ssthresh, NO_SSTHRESH);
}

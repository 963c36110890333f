// SPDX-License-Identifier: GPL-2.0-only
/* modern_vegas's hooks, on scripted ACKs: alpha = 2, beta = 4, target = 3. The tests
 * in modern/ drive each of its parts, and what they add up to on a link.
 */
#include "tcp_modern_vegas.c"

#include "probe.h"
#include "sampler_tests.h"
#include "test.h"

const struct subject subject = { "modern_vegas", "robust", .alpha = 2, .beta = 4, .gamma = 4,
				 .each_ack = true };

/* The window stays at @cwnd until something cuts it. */
static void start_steady(struct flow *f, u32 cwnd)
{
	param_set("dips", 0);
	f->tp.snd_cwnd_clamp = cwnd;
	flow_take_over(f, cwnd, cwnd, BASE);
	run_round(f, BASE);
}

TEST(each_mechanism_has_a_parameter, DEFAULTS)
{
	static const char * const names[] = {
		"paced_start", "fast_growth", "dips", "forgive_loss", "compete",
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		assert_param_range(names[i], 0, 1);
	assert_int_equal(param_get("slack"), 100);
	assert_param_range("slack", 0, 1000);
}

TEST(parameters_apply_to_new_connections_only, BOTH)
{
	struct flow old = *f;

	/* 100 * 11 / 111 is a backlog of about ten. */
	start_in_avoidance(&old, 100);
	param_set("beta", 30);
	param_set("alpha", 20);
	start_in_avoidance(f, 100);
	run_round(&old, 111 * MS);
	run_round(f, 111 * MS);
	assert_true(old.tp.snd_cwnd < 100 && f->tp.snd_cwnd > 100);
	assert_int_equal(f->trace.alpha, 20);
	assert_int_equal(f->trace.beta, 30);
}

TEST(the_start_ends_at_a_backlog_above_gamma, PAPER)
{
	for (u32 gamma = 9; gamma <= 11; gamma += 2) {
		param_set("gamma", gamma);
		start_in_slow_start(f, 100);
		run_round(f, 111 * MS);
		assert_int_equal(tcp_in_slow_start(&f->tp), gamma > 10);
	}
}

TEST(the_trace_keeps_its_own_two_fields, PAPER)
{
	/* The step doubles from a half: 1/2, 1, 2, 4. */
	start_in_avoidance(f, 100);
	run_rounds(f, 4, BASE);
	assert_non_null(strstr(f->trace.text, " alpha=2 beta=4 step=4 floor_us=0"));
}

TEST(it_paces_a_fifth_above_the_window, BOTH)
{
	start_steady(f, 100);
	assert_true(paced(f));
	/* 1.2 * 100 * 1448 bytes in 0.1 s */
	assert_in_range(f->sk.sk_pacing_rate, 1737000, 1738000);
	f->sk.sk_max_pacing_rate = 1000;
	run_round(f, BASE);
	assert_int_equal(f->sk.sk_pacing_rate, 1000);
}

/* A rate of ~0UL would lift the limit that TCP Small Queues puts on the host's queue. */
TEST(an_unpaced_flow_has_the_rate_that_the_stack_would_give_it, BOTH)
{
	f->tp.srtt_us = BASE << 3;
	flow_open(f, 10, NO_SSTHRESH);
	assert_false(paced(f));
	/* 2 * 10 * 1448 bytes in 0.1 s */
	assert_in_range(f->sk.sk_pacing_rate, 289500, 289600);
}

TEST(a_path_shorter_than_a_burst_is_not_paced, BOTH)
{
	flow_take_over(f, 100, 100, MS);
	run_round(f, MS);
	assert_false(paced(f));
}

TEST(a_second_burst_of_losses_cuts_once_and_an_undo_gives_it_back, BOTH)
{
	start_steady(f, 100);
	for (u32 burst = 0; burst < 2; burst++) {
		run_recovery(f);
		run_round(f, BASE);
		for (u32 lost = 0; lost < 30; lost++)
			flow_loss(f);
		assert_int_equal(f->tp.snd_cwnd, burst ? 75 : 100);
	}
	flow_undo(f);
	assert_int_equal(f->tp.snd_cwnd, 100);
}

TEST(an_undo_resumes_the_start_that_a_cut_ended, BOTH)
{
	start_in_slow_start(f, 100);
	for (u32 lost = 0; lost < 30; lost++)
		flow_loss(f);
	assert_false(tcp_in_slow_start(&f->tp));
	flow_undo(f);
	run_rounds(f, 2, BASE);
	assert_int_equal(f->trace.phase, VEGAS_PHASE_SLOW_START);
}

TEST(losses_that_a_timer_finds_count_too, BOTH)
{
	param_set("forgive_loss", 0);
	start_steady(f, 100);
	flow_timed_loss(f);
	run_ack(f, BASE);
	assert_int_equal(f->tp.snd_cwnd, 75);
}

TEST(a_tail_that_a_probe_repaired_is_one_loss_and_no_mark, BOTH)
{
	for (u32 forgive = 0; forgive <= 1; forgive++) {
		param_set("forgive_loss", forgive);
		start_over(f);
		start_steady(f, 100);
		flow_repaired_tail(f);
		run_ack(f, BASE);
		assert_int_equal(f->tp.snd_cwnd, forgive ? 100 : 75);
	}
}

TEST(a_mark_takes_a_quarter, BOTH)
{
	start_in_slow_start(f, 100);
	flow_ecn(f);
	assert_int_equal(f->tp.snd_cwnd, 75);
	assert_int_equal(f->tp.snd_ssthresh, 75);
}

/* However short the path, and whatever else has happened to the window */
TEST(a_mark_on_data_sent_after_a_cut_cuts_again, BOTH)
{
	f->tp.snd_cwnd_clamp = 128;
	flow_take_over(f, 128, 128, 2 * MS);
	flow_ecn(f);
	assert_int_equal(f->tp.snd_cwnd, 96);
	run_flight(f, 2 * MS);
	run_flight(f, 2 * MS);
	flow_ecn(f);
	assert_in_range(f->tp.snd_cwnd, 72, 74);
}

TEST(marks_on_pure_acks_between_flights_cut_nothing, BOTH)
{
	start_steady(f, 100);
	f->app_limit = 0;
	run_flight(f, BASE);
	f->tp.delivered_ce += 3;
	f->app_limit = U32_MAX;
	flow_send(f);
	run_round(f, BASE);
	assert_int_equal(f->tp.snd_cwnd, 100);
}

TEST(a_mark_during_recovery_counts_and_is_answered, BOTH)
{
	start_steady(f, 100);
	flow_loss(f);
	assert_int_equal(f->tp.snd_cwnd, 100);
	flow_ecn(f);
	assert_int_equal(f->icsk.icsk_ca_state, TCP_CA_Recovery);
	assert_int_equal(f->tp.snd_cwnd, 75);
	assert_true(f->tp.ecn_flags & TCP_ECN_QUEUE_CWR);
}

TEST(an_idle_window_is_kept_for_two_seconds_and_then_halves_with_each_timeout, BOTH)
{
	/* A timeout is 200 ms. The 160 packets above the initial ten become 160 / 2^2. */
	for (u32 more = 0; more <= 2; more += 2) {
		start_over(f);
		start_steady(f, 170);
		flow_idle(f, 10 + more, BASE);
		assert_int_equal(f->tp.snd_cwnd, more ? 10 + 40 : 170);
		assert_int_equal(f->tp.snd_ssthresh, 170);
		assert_true(paced(f));
	}
}

TEST(an_idle_window_falls_to_the_routes_initial_one, BOTH)
{
	for (u32 initcwnd = 4; initcwnd <= 40; initcwnd *= 10) {
		start_over(f);
		flow_open(f, initcwnd, NO_SSTHRESH);
		run_rounds(f, 3, BASE);
		flow_idle(f, 100, BASE);
		assert_int_equal(f->tp.snd_cwnd, initcwnd);
	}
}

TEST(the_sysctl_turns_the_restart_after_idle_off, BOTH)
{
	start_steady(f, 170);
	shim_net.ipv4.sysctl_tcp_slow_start_after_idle = 0;
	flow_idle(f, 20, BASE);
	assert_int_equal(f->tp.snd_cwnd, 170);
}

TEST(a_window_that_a_trickle_leaves_unused_fades, BOTH)
{
	start_steady(f, 170);
	f->app_limit = 1;
	for (u32 flight = 0; flight < 60; flight++)
		run_flight(f, BASE);
	assert_int_equal(f->tp.snd_cwnd, TCP_INIT_CWND);
	assert_int_equal(f->tp.snd_ssthresh, 170);
	/* Its pace does not: 1.2 * 170 * 1448 bytes in 0.1 s */
	assert_in_range(f->sk.sk_pacing_rate, 2953000, 2955000);
}

TEST(the_window_keeps_its_bytes_when_packets_grow, BOTH)
{
	start_in_avoidance(f, 100);
	flow_mtu_probe(f, 2 * MSS);
	run_ack(f, BASE);
	assert_int_equal(f->tp.snd_cwnd, 50);
}

/* RFC 5681, section 3.1 */
TEST(a_timeout_starts_again_from_one_packet_toward_half, BOTH)
{
	start_in_avoidance(f, 100);
	flow_timeout(f);
	flow_timeout(f);
	assert_int_equal(f->tp.snd_cwnd, 1);
	assert_int_equal(f->tp.snd_ssthresh, 50);
	flow_undo(f);
	assert_int_equal(f->tp.snd_cwnd, 100);
}

/* A queue of 3.3 ms is too long to count as none. Its backlog is 128 * 2.3 / 103.3. */
static u64 run_into_a_dip(struct flow *f)
{
	u64 start_us = f->tp.tcp_mstamp;

	f->tp.snd_cwnd_clamp = 128;
	flow_take_over(f, 128, 128, BASE);
	while (f->tp.snd_cwnd == 128)
		run_ack(f, 103300);
	return f->tp.tcp_mstamp - start_us;
}

TEST(the_first_dip_comes_after_seven_rounds_whatever_the_clock_says, ROBUST)
{
	for (u64 us = 0; us < 4 * USEC_PER_SEC; us += 370 * MS) {
		start_over(f);
		flow_wait(f, us);
		assert_in_range(run_into_a_dip(f), 7 * 103 * MS, 9 * 104 * MS);
	}
}

TEST(a_mark_counts_right_after_a_dip_but_not_right_after_a_cut, ROBUST)
{
	run_into_a_dip(f);
	while (f->tp.snd_cwnd < 128)
		run_ack(f, BASE);
	for (u32 marks = 0; marks < 2; marks++) {
		flow_ecn(f);
		assert_int_equal(f->tp.snd_cwnd, 96);
	}
}

TEST(a_timeout_in_a_dip_counts_from_the_window_before_it, ROBUST)
{
	run_into_a_dip(f);
	flow_timeout(f);
	assert_int_equal(f->tp.snd_ssthresh, 64);
	flow_undo(f);
	assert_int_equal(f->tp.snd_cwnd, 128);
}

TEST(short_packets_among_full_ones_show_a_queue_but_set_no_base_rtt, ROBUST)
{
	start_steady(f, 100);
	flow_wait(f, MS);
	f->packet_bytes = MSS / 2;
	flow_ack(f, 2, BASE / 2);
	for (u32 acks = 0; acks < 10; acks++)
		flow_ack(f, 2, 2 * BASE);
	assert_true(f->tp.snd_cwnd < 100);
	f->packet_bytes = 0;
	run_round(f, BASE);
	assert_int_equal(f->trace.base_rtt_us, BASE);
}

TEST(the_handshake_is_no_round, BOTH)
{
	flow_send(f);
	flow_ack(f, 1, BASE);
	assert_int_equal(f->rounds, 0);
}

TEST(an_unused_window_does_not_grow, BOTH)
{
	f->app_limit = 4;
	flow_open(f, 10, NO_SSTHRESH);
	run_rounds(f, 100, BASE);
	assert_int_equal(f->tp.snd_cwnd, 10);
}

TEST(the_start_ends_on_a_queue_though_the_receivers_window_is_the_limit, BOTH)
{
	f->app_limit = 40;
	start_in_slow_start(f, 100);
	run_rounds(f, 3, 150 * MS);
	assert_false(tcp_in_slow_start(&f->tp));
}

/* Storage */

TEST(a_connection_holds_one_block_however_often_it_is_opened_or_closed, DEFAULTS)
{
	flow_open(f, 10, NO_SSTHRESH);
	shim_ops->init(&f->sk);
	assert_int_equal(shim_blocks(), 1);
	flow_close(f);
	flow_close(f);
	assert_int_equal(shim_blocks(), 0);
}

TEST(a_clone_of_a_socket_leaves_its_state_alone, DEFAULTS)
{
	struct flow clone;

	flow_open(f, 10, NO_SSTHRESH);
	clone = *f;
	flow_close(&clone);
	assert_int_equal(shim_blocks(), 1);
}

TEST(with_no_memory_it_is_reno, DEFAULTS)
{
	shim_out_of_memory = true;
	flow_open(f, 10, 40);
	for (u32 flight = 10; flight <= 40; flight *= 2)
		assert_int_equal(run_flight(f, BASE), flight);
	assert_int_equal(run_flight(f, BASE), 41);
	flow_loss(f);
	assert_int_equal(f->tp.snd_cwnd, 42 / 2);
	flow_undo(f);
	assert_int_equal(f->tp.snd_cwnd, 42);
	flow_timeout(f);
	assert_int_equal(f->tp.snd_cwnd, 1);
	flow_close(f);
	assert_int_equal(f->rounds, 0);
}

/* A request's short packets leave BaseRTT at a quarter above the handshake's RTT. */
TEST(the_first_true_base_rtt_neither_ends_the_start_nor_begins_a_dip, ROBUST)
{
	f->tp.lowest_rtt_us = BASE;
	f->app_limit = 1;
	f->packet_bytes = 100;
	flow_open(f, 10, NO_SSTHRESH);
	run_round(f, BASE);
	f->app_limit = U32_MAX;
	f->packet_bytes = 0;
	run_rounds(f, 6, BASE);		/* two to fill and time the window, and four doublings */
	assert_int_equal(f->trace.phase, VEGAS_PHASE_SLOW_START);
	assert_true(f->tp.snd_cwnd >= 160);
}

/* As when a server's answer follows its last TLS record at once */
TEST(a_short_packet_acked_after_the_window_has_filled_does_not_end_the_start, ROBUST)
{
	f->tp.lowest_rtt_us = BASE;
	f->app_limit = 1;
	f->packet_bytes = 100;
	flow_open(f, 10, NO_SSTHRESH);
	flow_send(f);
	flow_wait(f, BASE / 2);
	f->app_limit = U32_MAX;
	f->packet_bytes = 0;
	flow_send(f);
	flow_wait(f, BASE / 2);
	f->packet_bytes = 100;
	flow_ack(f, 1, BASE);
	assert_int_equal(f->trace.base_rtt_us, BASE + BASE / 4);
	f->packet_bytes = 0;
	run_rounds(f, 6, BASE);
	assert_int_equal(f->trace.phase, VEGAS_PHASE_SLOW_START);
	assert_true(f->tp.snd_cwnd >= 160);
}

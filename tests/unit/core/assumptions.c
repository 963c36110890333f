// SPDX-License-Identifier: GPL-2.0-only
/* What stacks, applications and receivers do that a quiet lab does not. */
#include "test.h"

TEST(a_round_with_no_sample_is_not_an_empty_queue, BOTH | DELAY_BASED | ANY_ACKS)
{
	void (*const starts[])(struct flow *f, u32 cwnd) = {
		start_in_avoidance, start_in_slow_start,
	};

	for (size_t i = 0; i < ARRAY_SIZE(starts); i++) {
		starts[i](f, 40);
		run_rounds(f, 10, NO_SAMPLE);
		assert_int_equal(f->tp.snd_cwnd, 40);
	}
}

TEST(slow_start_toward_a_threshold_needs_no_sample, BOTH)
{
	flow_take_over(f, 4, 16, BASE);
	run_rounds(f, 10, NO_SAMPLE);
	assert_true(f->tp.snd_cwnd >= 16);
}

TEST(resending_after_a_timeout_needs_no_sample, BOTH | DELAY_BASED)
{
	start_in_avoidance(f, 80);
	flow_timeout(f);
	f->tp.snd_ssthresh = 2;
	run_rounds(f, 4, BASE);
	assert_int_equal(f->icsk.icsk_ca_state, TCP_CA_Loss);
	assert_int_equal(f->trace.rtt_us, 0);
	assert_true(f->trace.cwnd >= 2 + 3);
}

TEST(an_rtt_too_low_to_be_believed_shows_an_empty_queue, ROBUST | DELAY_BASED)
{
	start_in_avoidance(f, 40);
	run_ack(f, BASE / 2);
	run_round(f, NO_SAMPLE);
	assert_int_equal(f->trace.rtt_us, BASE);
}

TEST(a_flow_of_short_packets_is_measured, BOTH | DELAY_BASED)
{
	for (u32 bytes = 1; bytes < MSS; bytes *= 10) {
		start_in_avoidance(f, 40);
		f->packet_bytes = bytes;
		run_round(f, 2 * BASE);
		assert_int_equal(f->trace.rtt_us, 0);
		run_round(f, 2 * BASE);
		assert_in_range(f->trace.delta, PKT(19.5), PKT(20));	/* 40 * (2 - 1) / 2 */
	}
}

TEST(short_packets_between_samples_are_not_taken_for_a_batch, ROBUST | DELAY_BASED)
{
	start_in_avoidance(f, 40);
	run_ack(f, 2 * BASE);
	f->packet_bytes = 100;
	run_round(f, 2 * BASE);
	/* 40 * (199 - 100) / 199, where the one sample's ACK covered one packet and not 41 */
	assert_in_range(f->trace.delta, PKT(19.5), PKT(20));
}

TEST(a_doubted_sample_speaks_only_for_its_own_round, ROBUST | DELAY_BASED)
{
	start_in_avoidance(f, 40);
	run_ack(f, BASE / 2);
	f->packet_bytes = 100;
	run_rounds(f, 2, NO_SAMPLE);
	assert_int_equal(f->trace.rtt_us, 0);
	run_round(f, 2 * BASE);
	assert_true(f->trace.delta > PKT(19));
}

TEST(short_packets_set_base_rtt_to_what_a_full_one_would_take, BOTH | DELAY_BASED)
{
	/* Each ACK leaves 39 packets of 1448 / 3 bytes in flight, headers included:
	 * 13 full ones. So a full one takes a thirteenth of the RTT.
	 */
	f->packet_bytes = 431;
	f->tp.snd_cwnd_clamp = 40;
	flow_take_over(f, 40, 40, BASE);
	run_rounds(f, 3, 65 * MS);
	assert_in_range(f->trace.base_rtt_us, 69990, 70010);
	assert_int_equal(f->trace.delta, 0);
}

static void reply_with_one_packet(struct flow *f, s32 rtt_us)
{
	f->app_limit = 1;
	flow_send(f);
	f->app_limit = 0;
	flow_send(f);
	flow_wait(f, rtt_us);
	flow_ack(f, 1, rtt_us);
}

TEST(a_delayed_ack_is_not_the_paths_delay, BOTH)
{
	f->app_limit = 0;
	f->tp.lowest_rtt_us = MS;
	flow_open(f, 10, NO_SSTHRESH);
	for (u32 replies = 0; replies < 10; replies++) {
		reply_with_one_packet(f, 41 * MS);
		assert_true(f->trace.base_rtt_us <= 1250 && !f->trace.rtt_us);
	}
	assert_int_equal(f->rounds, 10);
}

TEST(a_slow_links_lone_acks_count_while_data_waits, BOTH)
{
	start_in_avoidance(f, 4);
	run_round(f, 4 * BASE);		/* 100 ms apart */
	assert_in_range(f->trace.rtt_us, 399 * MS, 400 * MS);
}

TEST(the_few_packets_that_were_overtaken_are_no_queue, ROBUST | DELAY_BASED)
{
	/* Nine of ten packets overtake, with RTTs from 100 to 180 ms. */
	start_in_slow_start(f, 20);
	f->tp.reord_seen = 1;
	while (f->rounds < 4) {
		for (u32 sacks = 0; sacks < 9; sacks++)
			flow_sack(f, 1, BASE + sacks % 2 * 80 * MS);
		flow_wait(f, BASE);
		flow_ack(f, 1, 190 * MS);
	}
	assert_true(tcp_in_slow_start(&f->tp) && f->tp.snd_cwnd > 20);
}

/* Each ACK but the last of a round is for a packet that overtook the others. */
static void run_scrambled_round(struct flow *f, u32 least_us)
{
	u32 sacks = tcp_packets_in_flight(&f->tp);

	f->tp.reord_seen = 1;
	flow_wait(f, BASE);
	while (sacks--)
		flow_sack(f, 1, least_us + sacks % 4 / 2 * 40 * MS);
	flow_ack(f, 1, least_us + 40 * MS);
}

TEST(many_samples_out_of_order_show_a_queue_that_few_cannot, ROBUST | DELAY_BASED)
{
	/* The mean deviation is about 20 ms, so n samples leave 8 * 80 ms / n in doubt. */
	start_in_avoidance(f, 10);
	run_scrambled_round(f, 120 * MS);
	assert_int_equal(f->trace.rtt_us, BASE);
	start_in_avoidance(f, 320);
	run_scrambled_round(f, 120 * MS);
	assert_in_range(f->trace.rtt_us, 117500, 118500);
}

TEST(packets_that_overtake_all_the_time_set_base_rtt, ROBUST)
{
	start_in_avoidance(f, 40);
	run_scrambled_round(f, 70 * MS);
	assert_int_equal(f->trace.base_rtt_us, 70 * MS);
}

TEST(a_resend_that_was_only_overtaken_is_not_lost, BOTH | DELAY_BASED)
{
	start_in_avoidance(f, 80);
	f->tp.reord_seen = 1;
	f->tp.mdev_us = 40 * MS;
	flow_loss(f);
	flow_wait(f, BASE + 20 * MS);
	flow_sack(f, 1, BASE);
	assert_int_equal(f->tp.snd_ssthresh, 60);
	flow_wait(f, 20 * MS);
	flow_sack(f, 1, BASE);
	assert_int_equal(f->tp.snd_ssthresh, 40);
}

TEST(ending_pacing_drops_the_time_that_it_had_set, ROBUST)
{
	const u32 kinds[] = { SK_PACING_NEEDED, SK_PACING_FQ };

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		start_in_slow_start(f, 10);
		f->sk.sk_pacing_status = kinds[i];
		f->tp.tcp_clock_cache = 5000;
		f->tp.tcp_wstamp_ns = 9000;
		flow_close(f);
		/* fq goes on pacing, and holds each packet until its time. */
		assert_int_equal(f->tp.tcp_wstamp_ns, kinds[i] == SK_PACING_FQ ? 9000 : 5000);
	}
}

TEST(an_undo_with_no_cut_before_it_changes_nothing, BOTH)
{
	struct flow spared;

	f->synack_timed_out = true;
	flow_open(f, 10, 200);
	run_rounds(f, 3, BASE);
	flow_mtu_probe(f, MSS);
	spared = *f;
	flow_undo(f);
	for (u32 round = 0; round < 12; round++) {
		run_round(&spared, BASE);
		run_round(f, BASE);
		/* Before that, printf() shows where the addresses lie, and not what they are. */
		assert_string_equal(strstr(f->trace.text, " phase="),
				    strstr(spared.trace.text, " phase="));
	}
}

TEST(a_false_loss_during_a_drain_undoes_to_the_window_before_it, ROBUST | DELAY_BASED)
{
	u32 before;

	/* The guard cuts in the second round, and gives back from the fourth. */
	for (u32 rounds = 2; rounds <= 4; rounds++) {
		start_in_avoidance(f, 100);
		run_rounds(f, 2, 2 * BASE);
		before = f->trace.cwnd;
		run_rounds(f, rounds - 2, 2 * BASE);
		assert_true(f->tp.snd_cwnd < before * 2 / 3);
		flow_loss(f);
		flow_undo(f);
		assert_int_equal(f->tp.snd_cwnd, before);
	}
}

TEST(acks_at_the_senders_own_pace_give_no_estimate, ROBUST | LOSS_BASED | ANY_ACKS)
{
	flow_open(f, 10, NO_SSTHRESH);
	run_rounds(f, 8, BASE);
	assert_int_equal(f->tp.snd_ssthresh, NO_SSTHRESH);
	assert_true(f->tp.snd_cwnd > 1000);
}

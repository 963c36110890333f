/* SPDX-License-Identifier: GPL-2.0-only */
/* The sampling layer alone, on a socket that the test sets by hand. The layer can
 * be included only once in a program, so test_modern_vegas.c includes this file.
 */
#ifndef SAMPLER_TESTS_H
#define SAMPLER_TESTS_H

#include "test.h"

/* A bulk sender with 10 packets out */
static struct vegas_rate_sampler new_sampler(struct flow *f)
{
	struct vegas_rate_sampler s;

	f->tp.packets_out = 10;
	f->tp.snd_nxt = 10 * MSS;
	f->tp.write_seq = 100 * MSS;
	f->tp.delivered_mstamp = f->tp.tcp_mstamp;
	vegas_rate_sampler_init(&s, &f->sk);
	return s;
}

/* One packet is ACKed, or with no @bytes SACKed. Both steps must agree on it. */
static struct vegas_sample sampled(struct flow *f, struct vegas_rate_sampler *s, u32 bytes,
				   s32 rtt_us)
{
	struct ack_sample ack = { .pkts_acked = !!bytes, .rtt_us = rtt_us };
	struct rate_sample rs = { .rtt_us = rtt_us, .acked_sacked = 1, .delivered = 10 };
	struct vegas_sample first, second;

	f->tp.snd_una += bytes;
	vegas_sample_ack(&first, &s->acks, &f->sk, &ack, BASE);
	vegas_sample_rate(&second, s, &f->sk, &rs, BASE);
	assert_int_equal(first.rtt_us, second.rtt_us);
	assert_int_equal(first.undersized, second.undersized);
	assert_int_equal(first.delayed, second.delayed);
	return second;
}

TEST(a_packet_is_full_from_three_quarters_of_the_mss, DEFAULTS)
{
	struct vegas_rate_sampler s = new_sampler(f);

	assert_false(sampled(f, &s, MSS * 3 / 4, BASE).undersized);
	assert_true(sampled(f, &s, MSS * 3 / 4 - 1, BASE).undersized);
}

TEST(short_packets_count_after_a_round_with_no_full_one, DEFAULTS)
{
	struct vegas_rate_sampler s = new_sampler(f);
	struct vegas_sample a;

	vegas_sampler_end_round(&s.acks, false);
	a = sampled(f, &s, 100, BASE);
	assert_false(a.undersized);
	/* In flight: 10 * (1448 + 52) - 100 bytes, of which a full packet is 1448. */
	assert_int_equal(vegas_sample_size_allowance(&a, BASE), BASE * 1448ULL / 14900);
	a = sampled(f, &s, MSS, BASE);
	assert_int_equal(vegas_sample_size_allowance(&a, BASE), 0);
	assert_true(sampled(f, &s, 100, BASE).undersized);
}

TEST(an_ack_that_may_have_been_delayed_is_flagged_or_gives_no_rtt, DEFAULTS)
{
	struct vegas_rate_sampler s = new_sampler(f);
	struct vegas_sample a;

	flow_wait(f, 40 * MS);
	a = sampled(f, &s, MSS, BASE + 40 * MS);
	assert_true(a.delayed && a.rtt_us);
	f->tp.write_seq = f->tp.snd_nxt;
	assert_int_equal(sampled(f, &s, MSS, BASE + 40 * MS).rtt_us, 0);
	assert_int_equal(sampled(f, &s, MSS, BASE).rtt_us, BASE);
}

TEST(a_tail_loss_probe_leaves_no_rtt, DEFAULTS)
{
	struct vegas_rate_sampler s = new_sampler(f);

	flow_probe(f);
	assert_int_equal(sampled(f, &s, MSS, BASE).rtt_us, 0);
}

TEST(a_hole_is_reordering_only_on_a_path_that_has_reordered, DEFAULTS)
{
	struct vegas_rate_sampler s = new_sampler(f);

	f->tp.sacked_out = 1;
	assert_false(sampled(f, &s, 0, BASE).reordered);
	f->tp.reord_seen = 1;
	assert_true(sampled(f, &s, 0, BASE).reordered);
}

TEST(a_loss_or_a_mark_is_in_one_sample_only, DEFAULTS)
{
	struct vegas_rate_sampler s = new_sampler(f);
	struct vegas_sample a;

	f->tp.lost += 3;
	f->tp.delivered_ce++;
	a = sampled(f, &s, MSS, BASE);
	assert_true(a.lost == 3 && a.marked);
	a = sampled(f, &s, MSS, BASE);
	assert_true(!a.lost && !a.marked);

	f->tp.lost += 1 << 16;
	f->tp.delivered_ce += 1 << 8;
	a = sampled(f, &s, MSS, BASE);
	assert_true(a.lost == 1 << 16 && a.marked);

	f->tp.lost += 10;
	vegas_rate_sampler_set_state(&s, &f->sk, TCP_CA_Loss);
	assert_int_equal(sampled(f, &s, MSS, BASE).lost, 0);
}

#endif /* SAMPLER_TESTS_H */

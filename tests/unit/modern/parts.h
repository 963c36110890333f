/* SPDX-License-Identifier: GPL-2.0-only */
/* For tests of modern_vegas's parts, which need no socket */
#ifndef PARTS_H
#define PARTS_H

#include "modern/modern_flow.h"
#include "test.h"

static const struct modern_settings defaults = { 2, 4, 4, 100, true, true, true, true, true };

static inline struct modern_path new_path(void)
{
	struct modern_path p = {};

	modern_path_init(&p, &(struct vegas_sender){}, true, BASE);
	return p;
}

/* An ACK for one packet of a full window of 100 */
static inline struct vegas_sample ack_at(u32 now_us, u32 queue_us)
{
	return (struct vegas_sample){
		.now_us = now_us, .sent_us = now_us - BASE - queue_us, .rtt_us = BASE + queue_us,
		.srtt_us = BASE, .acked = 1, .delivered = 100, .cwnd_limited = true,
	};
}

/* Begin a round, and give it 20 ACKs that met this queue. Returns the last. */
static inline struct vegas_sample round_with(struct modern_path *p, u32 queue_us)
{
	struct vegas_sample a;

	modern_path_new_round(p, p->rtt.start_us + BASE);
	for (u32 acks = 1; acks <= 20; acks++) {
		a = ack_at(p->rtt.start_us + acks * BASE / 20, queue_us);
		modern_path_sample(p, &defaults, &a, PKT(100), false, false);
	}
	return a;
}

#endif /* PARTS_H */

// SPDX-License-Identifier: GPL-2.0-only
/* A bottleneck link. See path.h. */
#include <stdlib.h>

#include "path.h"
#include "test.h"

static void transmit(struct path *p)
{
	u64 now = p->flow->tp.tcp_mstamp;

	assert_in_range(p->flow->sent - p->flow->acked, 1, PATH_MAX_PACKETS);
	for (; p->sent < p->flow->sent; p->sent++) {
		u64 leaves = max(now, p->link_free_us);

		p->link_free_us = leaves + p->packet_us;
		p->packets[p->sent % PATH_MAX_PACKETS].sent_us = now;
		p->packets[p->sent % PATH_MAX_PACKETS].acked_us = leaves + p->rtt_us;
	}
}

/* Whether the receiver's timer would run out before packet @next reached it. */
static bool is_tail(const struct path *p, u64 next)
{
	return next == p->sent || p->packets[next % PATH_MAX_PACKETS].acked_us >
	       p->packets[(next - 1) % PATH_MAX_PACKETS].acked_us + p->tail_wait_us;
}

/* An ACK times the last packet that it covers. ACKs do not overtake. */
static void acknowledge(struct path *p)
{
	struct flow *f = p->flow;
	u32 packets = min(f->per_ack, f->tp.packets_out);
	u32 last = (f->acked + packets - 1) % PATH_MAX_PACKETS;
	u64 ready_us = p->packets[last].acked_us;

	if (p->tail_wait_us && is_tail(p, f->acked + packets))
		ready_us += p->tail_wait_us;
	while (p->hold_us && p->turn_us < ready_us)
		p->turn_us += 1 + rand_r(&p->noise) % p->hold_us;
	f->tp.tcp_mstamp = max3(f->tp.tcp_mstamp, ready_us, p->turn_us);
	flow_ack(f, packets, f->tp.tcp_mstamp - p->packets[last].sent_us);
}

void path_start(struct path *p, struct flow *f, u32 rtt_us, u32 packets)
{
	*p = (struct path){ .rtt_us = rtt_us, .packet_us = rtt_us / packets, .flow = f };
}

void path_run(struct path *p, u32 rounds)
{
	for (u32 end = p->flow->rounds + rounds; p->flow->rounds != end;) {
		transmit(p);
		acknowledge(p);
	}
	transmit(p);
}

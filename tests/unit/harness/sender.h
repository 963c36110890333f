/* SPDX-License-Identifier: GPL-2.0-only */
/* A sender's stack, packet by packet: SACK, RACK, timeouts, undo, pacing and rate
 * samples. It calls the hooks of any congestion control in the order that Linux
 * does. It sends no tail loss probe.
 */
#ifndef SENDER_H
#define SENDER_H

#include "flow.h"

#define SENDER_RING	65536	/* far more packets than are ever out */
#define NEVER		(~0ULL)

/* One sending of a segment */
struct copy {
	u64 segment, sent_us;
	u64 first_us, delivered_us;	/* the flight's times, for its rate sample */
	u32 delivered;
	bool app_limited;
};

struct segment {
	u64 copy;			/* the latest */
	bool arrived, lost, resent, resend_out;
};

struct sender {
	struct flow flow;
	const struct tcp_congestion_ops *ops;
	u64 written;			/* packets from the application; a test may set it */
	bool no_offload;
	u64 delivered, resent, timeouts;

	u64 una, next, copies;
	u64 highest, recover;		/* segments */
	u64 unchecked, newest;		/* copies: RACK's place, and the last to arrive */
	u64 last_send_us, paced_us, rack_us, rto_us, resends_began_us;
	u32 rack_rtt_us, reorder_steps, dsack_round, undo_resends, prr_in, prr_out;
	struct segment segments[SENDER_RING];
	struct copy log[SENDER_RING];
};

/* The handshake took @rtt_us, and the peer stamped it @timestamp. */
void sender_open(struct sender *s, const struct tcp_congestion_ops *ops, u64 now_us, u32 rtt_us,
		 u32 timestamp);
/* When sender_wake() next has work to do, or NEVER */
u64 sender_due(const struct sender *s);
/* Run the timers, and send what may be sent: the copies from the old s->copies on. */
void sender_wake(struct sender *s, u64 now_us);
/* An ACK reports @count copies, which are in @ring from @first on. */
void sender_ack(struct sender *s, u64 now_us, const u64 *ring, u64 first, u32 count);

#endif /* SENDER_H */

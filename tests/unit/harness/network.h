/* SPDX-License-Identifier: GPL-2.0-only */
/* Several connections over one simulated path, packet by packet. */
#ifndef NETWORK_H
#define NETWORK_H

#include "sender.h"
#include "wire.h"

#define NETWORK_CONNECTIONS	100
#define FRAME_BYTES		1514

extern const struct tcp_congestion_ops rival_reno, rival_cubic;

struct connection {
	struct sender sender;

	/* A test may set these. */
	bool upload;			/* its data takes the way back */
	double peer_hz;			/* the receiver's timestamps, or 0 for none */

	u32 extra_us;
	/* Each host counts time from a moment of its own. */
	u64 clock_us, peer_clock_us;

	/* The receiver */
	u64 arrivals[SENDER_RING];	/* copies */
	bool have[SENDER_RING];		/* segments */
	u64 arrived, acked, reported;	/* places in @arrivals */
	u64 wanted, highest;		/* segments */
	u64 ack_us, last_us;
	u32 quick;
};

struct network {
	struct wire out, back;
	u64 now_us;
	u32 extra_us;			/* more RTT for the connections added next */
	bool no_offload;		/* on their senders, as in the lab */
	/* Called for each packet that joins the queue of the way out */
	void (*queued)(const struct connection *c, double wait_us);

	u32 count;
	struct connection *connections[NETWORK_CONNECTIONS];
};

/* The same one each time, emptied. Half of the RTT lies each way. */
struct network *network_start(double mbit, double rtt_ms, u32 buffer, u32 seed);
/* It has endless data, until a test sets sender.written. */
struct connection *network_add(struct network *n, const struct tcp_congestion_ops *ops);
void network_run(struct network *n, double seconds);
/* How long a packet sent now would wait */
u32 network_queue_us(const struct network *n);

#endif /* NETWORK_H */

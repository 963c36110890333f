/* SPDX-License-Identifier: GPL-2.0-only */
/* Watching modern_vegas on a simulated link. The limits are the scenarios' own. */
#ifndef LINK_H
#define LINK_H

#include <math.h>

#include "modern/modern_flow.h"
#include "network.h"
#include "test.h"

struct outcome {
	double mbit[NETWORK_CONNECTIONS];
	double total_mbit, jain;
	double late;		/* how often more than @limit_ms was queued */
	double resent;		/* of all that the first connection has ever sent */
};

#define assert_percent(share, low, high) assert_in_range((share) * 100, low, high)

static inline struct outcome observe(struct network *n, double seconds, u32 limit_ms)
{
	const struct sender *first = &n->connections[0]->sender;
	u64 before[NETWORK_CONNECTIONS];
	struct outcome o = {};
	double squares = 0;

	for (u32 i = 0; i < n->count; i++)
		before[i] = n->connections[i]->sender.delivered;
	for (u32 step = 0; step < 1000; step++) {
		network_run(n, seconds / 1000);
		o.late += (network_queue_us(n) > limit_ms * MS) / 1000.0;
	}
	for (u32 i = 0; i < n->count; i++) {
		u64 packets = n->connections[i]->sender.delivered - before[i];

		o.mbit[i] = packets * FRAME_BYTES * 8 / seconds / 1e6;
		o.total_mbit += o.mbit[i];
		squares += o.mbit[i] * o.mbit[i];
	}
	o.jain = o.total_mbit * o.total_mbit / n->count / squares;
	o.resent = (double)first->resent / first->copies;
	return o;
}

static inline struct network *alone(double mbit, u32 rtt_ms, u32 buffer)
{
	struct network *n = network_start(mbit, rtt_ms, buffer, 1);

	network_add(n, shim_ops);
	return n;
}

/* The private area begins with a pointer to the state, and that with the flow. */
static inline struct modern_flow *state_of(const struct connection *c)
{
	return *(struct modern_flow **)c->sender.flow.icsk.icsk_ca_priv;
}

static inline void join(struct network *n, u32 flows, double apart_s)
{
	while (n->count < flows) {
		network_add(n, shim_ops);
		network_run(n, apart_s * (1 + wire_draw(&n->back) / 4));
	}
}

static inline struct network *crowd(u32 flows, double apart_s, double mbit, double rtt_ms,
				    u32 buffer, u32 seed)
{
	struct network *n = network_start(mbit, rtt_ms, buffer, seed);

	join(n, flows, apart_s);
	return n;
}

/* What flows do in company turns on their timing, so it is judged as in the lab: by the
 * median of three seeds.
 */
static inline double median(const double of[3])
{
	return fmax(fmin(of[0], of[1]), fmin(fmax(of[0], of[1]), of[2]));
}

static inline u32 base_rtt_us(const struct network *n, u32 connection)
{
	return n->connections[connection]->sender.flow.trace.base_rtt_us;
}

#endif /* LINK_H */

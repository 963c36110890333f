/* SPDX-License-Identifier: GPL-2.0-only */
/* A flow's packets on a path with one bottleneck and a buffer that never
 * overflows. Here the RTT answers to the window. Pacing is not modelled.
 */
#ifndef PATH_H
#define PATH_H

#include "flow.h"

#define PATH_MAX_PACKETS 8192

struct path {
	/* A test may change these at any time. They apply to packets yet to go. */
	u32 rtt_us;		/* with no queue */
	u32 packet_us;		/* the bottleneck's time for one packet */
	u32 hold_us;		/* ACKs return in turns, up to this far apart */
	u32 tail_wait_us;	/* the receiver's timer, which holds a flight's last ACK */

	struct flow *flow;
	u64 sent;
	u64 link_free_us, turn_us;
	u32 noise;		/* state of the random numbers */
	struct {
		u64 sent_us, acked_us;
	} packets[PATH_MAX_PACKETS];
};

/* Put a flow that has just opened on a path that holds @packets. */
void path_start(struct path *p, struct flow *f, u32 rtt_us, u32 packets);
void path_run(struct path *p, u32 rounds);

#endif /* PATH_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* One direction of a simulated path: jitter, loss, a policer, a FIFO, and then delay. */
#ifndef WIRE_H
#define WIRE_H

#include <linux/types.h>

#define WIRE_PACKETS 32768	/* the largest buffer */

struct wire {
	/* A test may change these at any time. Zero turns each off. */
	u32 early_jitter_us;		/* the most delay before the FIFO, where the lab has it */
	double mbit, loss;
	u32 buffer;			/* packets, with the one being sent */
	double policer_mbit, bucket_bytes;
	u32 delay_us, jitter_us;	/* give or take */
	bool reorders;
	u32 hold_us[2];			/* packets leave in turns, this far apart */
	/* In place of @mbit: when @bytes have been sent, if sending begins at @us */
	double (*serve)(struct wire *w, double us, u32 bytes);

	double free_us;			/* when the queue will be empty */
	double tokens, filled_us;
	u64 entered_us, last_us, turn_us;
	u32 seed, head, tail;
	double leaves_us[WIRE_PACKETS];
};

/* From 0 to 1 */
double wire_draw(struct wire *w);
/* One draw of the early jitter */
u32 wire_early_delay(struct wire *w);
/* Returns when the packet arrives, or 0 if it is dropped. */
u64 wire_carry(struct wire *w, u64 now_us, u32 bytes);

#endif /* WIRE_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* What a control law is given and what it returns.
 *
 * A law sees one struct vegas_round for each round trip and answers with one
 * struct vegas_move. It never touches the socket: vegas_meter.h measures the
 * round, and vegas_common.h carries out the move.
 *
 * The terms that the whole source uses:
 *
 *   round        The time from sending a packet until it is ACKed.
 *   flight       The packets that are outstanding at one moment.
 *   BaseRTT, d   The path's RTT when its queues are empty.
 *   D            The RTT of one round, as the estimator sums up its samples.
 *   W            The window: cwnd, with a fraction of a packet.
 *   backlog      This flow's packets that sit in queues. Vegas estimates it as
 *                delta = W * (D - d) / D, and keeps it between alpha and beta.
 *   sample       What one ACK tells: struct vegas_sample.
 *   full packet  One of at least 3/4 of the MSS. Any other is short.
 *   train        Packets that left the bottleneck back to back, so that the
 *                gaps between their ACKs give its rate.
 *   estimator    What turns samples into BaseRTT, D and delta. "paper" does it
 *                as published, and "robust" allows for the noise of real paths.
 *   guard        The robust estimator's test of a very large backlog.
 *   law          An algorithm's rule for changing the window.
 *   form         How an algorithm is built: as a kernel module, or as BPF.
 *   fixed point  In units of 1/256 of a packet.
 */
#ifndef VEGAS_LAW_H
#define VEGAS_LAW_H

#include <linux/types.h>

/* Fixed point, for windows and backlogs */
#define VEGAS_SHIFT	8
#define VEGAS_ONE	256

/* Packets. Twice this much still fits an s32 in fixed point. */
#define VEGAS_MAX_CWND	((1U << (30 - VEGAS_SHIFT)) - 1)

/* Packets. With fewer, every ACK would wait for the delayed-ACK timer. */
#define VEGAS_MIN_CWND	2U

/* Bytes of private state that a law may keep. */
#define VEGAS_LAW_SIZE	16

/* One finished round. Every u32 but the two RTTs is in fixed point. */
struct vegas_round {
	u32 window;		/* W */
	u32 ssthresh;
	u32 delta;		/* W * (D - d) / D: our packets in queues */
	u32 alpha;		/* below this backlog the link may run dry */
	u32 beta;		/* above this one the queue is too long */
	u32 gamma;		/* above this one slow start has found a queue */
	u32 rtt_us;		/* D, or 0 if the round had no sample */
	u32 base_rtt_us;	/* d, or 0 before the first sample */
	bool slow_start;
	bool robust;		/* which estimator measured it */
};

struct vegas_move {
	/* Fixed point. A cut takes effect at once and ends slow start. Growth
	 * is spread over the next round's ACKs, and at most doubles W.
	 */
	s32 change;
	bool leave_slow_start;
};

/* What decided a round's move, as the tracepoint shows it. */
enum vegas_phase {
	VEGAS_PHASE_SLOW_START,
	VEGAS_PHASE_AVOIDANCE,
	VEGAS_PHASE_DRAIN,	/* the robust estimator's guard, not the law */
	VEGAS_PHASE_UNUSED,	/* nothing: the window was not the limit */
	VEGAS_PHASE_COMPETE,	/* modern_vegas, beside a flow that fills the buffer */
};

/* What the tracepoint shows of a law. */
struct vegas_report {
	u32 first, second;	/* named by VEGAS_TRACE_FIRST and _SECOND */
};

/* @state is VEGAS_LAW_SIZE bytes, zero at first. It is saved before a cut for
 * loss, and put back if the stack undoes that cut. Only @decide is required.
 * A law that reads delay is not asked about a round with no sample, except in
 * slow start toward a threshold and in the resending after a timeout.
 */
struct vegas_law {
	struct vegas_move (*decide)(void *state, const struct vegas_round *r);
	/* A connection starts: the place to read the law's own parameters. */
	void (*init)(void *state);
	/* A loss or an ECN mark cut the window, or the retransmit timer did. */
	void (*congested)(void *state, bool timeout);
	/* Packets by which the law has raised alpha and beta. */
	u32 (*lift)(const void *state);
	/* Whether to pace. @advised is the core's choice without this hook. */
	bool (*paces)(const void *state, bool slow_start, bool advised);
	void (*report)(const void *state, struct vegas_report *report);
	/* The law ignores delay: it gets no guard, and Reno's response to loss. */
	bool loss_based;
	/* Bytes at the start of @state, for parameters and pointers, which an
	 * undo leaves alone.
	 */
	u8 settings_size;
};

static inline struct vegas_move vegas_move_by(s32 change)
{
	return (struct vegas_move){ .change = change };
}

/* Vegas leaves slow start with 7/8 of its window. */
static inline struct vegas_move vegas_leave_slow_start(const struct vegas_round *r)
{
	return (struct vegas_move){ .change = -(s32)(r->window / 8),
				    .leave_slow_start = true };
}

/* Vegas's slow start doubles the window in every other round. In between it holds
 * the window, so that the last doubling can show in the RTT; @held says which
 * round this was. The papers test delta only after a held round. The robust
 * estimator's delta is valid after either.
 */
static inline struct vegas_move vegas_slow_start(const struct vegas_round *r, bool *held)
{
	if ((*held || r->robust) && r->delta > r->gamma) {
		*held = false;
		return vegas_leave_slow_start(r);
	}
	*held = !*held;
	return vegas_move_by(*held ? 0 : r->window);
}

/* Vegas's congestion avoidance: a packet a round toward [alpha, beta]. */
static inline struct vegas_move vegas_avoid(const struct vegas_round *r)
{
	if (r->delta < r->alpha)
		return vegas_move_by(VEGAS_ONE);
	return vegas_move_by(r->delta > r->beta ? -VEGAS_ONE : 0);
}

#endif /* VEGAS_LAW_H */

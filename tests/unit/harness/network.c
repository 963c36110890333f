// SPDX-License-Identifier: GPL-2.0-only
/* Receivers, and packets on their way. See network.h. */
#include <math.h>
#include <stdlib.h>

#include "network.h"

#define ACK_BYTES	66
#define DELAYED_ACK_US	40000
#define QUICK_ACKS	16
#define MAX_EVENTS	(1 << 18)

/* A packet arrives. An ACK tells how many copies the receiver has had. */
struct event {
	u64 us, order;
	struct connection *c;
	bool ack;
	u64 number;
	u32 timestamp;
};

/* A binary heap, from index 1 */
static struct event events[MAX_EVENTS];
static u32 event_count;

static bool sooner(const struct event *a, const struct event *b)
{
	return a->us != b->us ? a->us < b->us : a->order < b->order;
}

static void push(struct event event)
{
	static u64 order;
	u32 at = ++event_count;

	assert(at < MAX_EVENTS);
	event.order = order++;
	for (; at > 1 && sooner(&event, &events[at / 2]); at /= 2)
		events[at] = events[at / 2];
	events[at] = event;
}

static struct event pop(void)
{
	struct event first = events[1], last = events[event_count--];
	u32 at = 1;

	for (u32 child = 2; child <= event_count; at = child, child *= 2) {
		child += child < event_count && sooner(&events[child + 1], &events[child]);
		if (sooner(&last, &events[child]))
			break;
		events[at] = events[child];
	}
	events[at] = last;
	return first;
}

u32 network_queue_us(const struct network *n)
{
	return fmax(n->out.free_us - n->now_us, 0);
}

static void send_ack(struct network *n, struct connection *c)
{
	u64 us = wire_carry(c->upload ? &n->out : &n->back, n->now_us, ACK_BYTES);
	u64 ticks = (n->now_us + c->peer_clock_us) * c->peer_hz / 1e6;

	c->acked = c->arrived;
	c->ack_us = NEVER;
	c->quick -= !!c->quick;
	if (us)
		push((struct event){ us + c->extra_us, 0, c, true, c->arrived, ticks });
}

/* An ACK covers two packets, or one after a pause, around a hole, or after 40 ms. */
static void receive(struct network *n, struct connection *c, u64 copy)
{
	u64 segment = c->sender.log[copy % SENDER_RING].segment;
	bool in_order = segment == c->wanted && segment >= c->highest;

	if (n->now_us - c->last_us > 6 * DELAYED_ACK_US)
		c->quick = QUICK_ACKS;
	c->last_us = n->now_us;
	c->arrivals[c->arrived++ % SENDER_RING] = copy;
	c->highest = max(c->highest, segment);
	c->have[segment % SENDER_RING] = segment >= c->wanted;
	while (c->have[c->wanted % SENDER_RING])
		c->have[c->wanted++ % SENDER_RING] = false;
	if (!in_order || c->quick || c->arrived - c->acked > 1)
		send_ack(n, c);
	else
		c->ack_us = n->now_us + DELAYED_ACK_US;
}

static void arrive(struct network *n, struct event event)
{
	struct connection *c = event.c;

	if (!event.ack) {
		receive(n, c, event.number);
	} else if (event.number > c->reported) {
		c->sender.flow.tp.rx_opt.saw_tstamp = c->peer_hz > 0;
		c->sender.flow.tp.rx_opt.rcv_tsval = event.timestamp;
		sender_ack(&c->sender, n->now_us + c->clock_us, c->arrivals, c->reported,
			   event.number - c->reported);
		c->reported = event.number;
	}
}

static void wake(struct network *n, struct connection *c)
{
	u64 copy = c->sender.copies;

	if (c->ack_us <= n->now_us)
		send_ack(n, c);
	for (sender_wake(&c->sender, n->now_us + c->clock_us); copy < c->sender.copies; copy++) {
		u64 us = wire_carry(c->upload ? &n->back : &n->out, n->now_us, FRAME_BYTES);

		if (us)
			push((struct event){ us, 0, c, false, copy });
		if (us && !c->upload && n->queued)
			n->queued(c, n->out.free_us - n->out.entered_us);
	}
}

struct network *network_start(double mbit, double rtt_ms, u32 buffer, u32 seed)
{
	static struct network n;

	while (n.count)
		free(n.connections[--n.count]);
	event_count = 0;
	n = (struct network){
		.out = { .mbit = mbit, .buffer = buffer, .delay_us = rtt_ms * 500, .seed = seed },
		.back = { .delay_us = rtt_ms * 500, .seed = ~seed },
		.now_us = USEC_PER_SEC,
	};
	return &n;
}

struct connection *network_add(struct network *n, const struct tcp_congestion_ops *ops)
{
	struct connection *c = calloc(1, sizeof(*c));

	assert(n->count < NETWORK_CONNECTIONS);
	n->connections[n->count++] = c;
	c->extra_us = n->extra_us;
	c->sender.no_offload = n->no_offload;
	c->peer_hz = 1000;
	c->clock_us = wire_draw(&n->back) * 1e11;
	c->peer_clock_us = wire_draw(&n->back) * 1e13;
	c->ack_us = NEVER;
	sender_open(&c->sender, ops, n->now_us + c->clock_us,
		    n->out.delay_us + n->back.delay_us + c->extra_us + network_queue_us(n) +
		    wire_early_delay(&n->out),
		    (n->now_us - n->back.delay_us - c->extra_us + c->peer_clock_us) / 1000);
	return c;
}

void network_run(struct network *n, double seconds)
{
	u64 end_us = n->now_us + seconds * 1e6;

	for (;;) {
		struct connection *next = NULL;
		u64 next_us = end_us;

		for (u32 i = 0; i < n->count; i++) {
			struct connection *c = n->connections[i];
			u64 due_us = max(sender_due(&c->sender), c->clock_us) - c->clock_us;

			if (min(due_us, c->ack_us) < next_us) {
				next = c;
				next_us = min(due_us, c->ack_us);
			}
		}
		if (event_count && events[1].us < next_us) {
			n->now_us = events[1].us;
			arrive(n, pop());
			continue;
		}
		n->now_us = max(n->now_us, next_us);
		if (!next)
			return;
		wake(n, next);
	}
}

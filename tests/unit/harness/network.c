// SPDX-License-Identifier: GPL-2.0-only
/* A shared bottleneck. See network.h. */
#include <math.h>
#include <stdlib.h>

#include "network.h"

#define NEVER		(~0ULL)
#define DELAYED_ACK_US	40000
#define TIMEOUT_US	400000
#define QUICK_ACKS	16

static struct packet *packet(struct sender *s, u64 number)
{
	return &s->packets[number % NETWORK_PACKETS];
}

u32 network_queue_us(const struct network *n)
{
	return fmax(n->link_free_us - n->now_us, 0);
}

/* RFC 9438 without fast convergence, or Reno. Slow start ends on 8 ms of queue. */
static void rival_acked(struct network *n, struct sender *s, u32 packets)
{
	struct tcp_sock *tp = &s->flow.tp;
	double t = n->now_us / 1e6 - s->epoch_s - cbrt(fmax(s->w_max, 0) * 0.3 / 0.4);

	if (tcp_in_slow_start(tp)) {
		s->window += packets;
		s->reno = s->window;
		if (s->kind == SENDER_CUBIC && s->window > 16 && network_queue_us(n) > 8000)
			tp->snd_ssthresh = 2;
		s->epoch_s = n->now_us / 1e6;
		s->w_max = -s->window;
	} else {
		s->reno += packets * (s->kind == SENDER_CUBIC ? 0.53 : 1) / s->window;
		s->window = s->reno;
		if (s->kind == SENDER_CUBIC)
			s->window = fmax(s->reno, fabs(s->w_max) + 0.4 * t * t * t);
	}
	tp->snd_cwnd = s->window;
}

static void rival_lost(struct network *n, struct sender *s)
{
	s->w_max = s->window;
	s->window = fmax(s->window * (s->kind == SENDER_CUBIC ? 0.7 : 0.5), 2);
	s->reno = s->window;
	s->epoch_s = n->now_us / 1e6;
	s->flow.tp.snd_cwnd = s->window;
	s->flow.tp.snd_ssthresh = 2;
}

static void set_state(struct network *n, struct sender *s, u8 state)
{
	struct flow *f = &s->flow;

	if (state != TCP_CA_Open) {
		s->recover = s->tail;
		f->tp.prior_cwnd = f->tp.snd_cwnd;
		f->tp.undo_marker = 1;
		if (s->kind != SENDER_OURS)
			rival_lost(n, s);
		else
			f->tp.snd_ssthresh = shim_ops->ssthresh(&f->sk);
	}
	if (s->kind == SENDER_OURS && state == TCP_CA_Loss)
		f->tp.snd_cwnd = 1;
	if (s->kind == SENDER_OURS)
		shim_ops->set_state(&f->sk, state);
	f->icsk.icsk_ca_state = state;
}

static bool may_send(const struct sender *s)
{
	return s->flow.tp.packets_out < s->flow.tp.snd_cwnd && (!s->limit || s->fresh < s->limit ||
								s->unreported);
}

/* As the stack does, a paced sender sends a millisecond's worth at a time. */
static void transmit(struct network *n, struct sender *s)
{
	struct tcp_sock *tp = &s->flow.tp;
	double rate = s->flow.sk.sk_pacing_rate / 1e6 / MSS;
	bool paced = s->flow.sk.sk_pacing_status;
	u32 burst = paced ? fmax(rate * 1000, 2) : U32_MAX, sent;

	for (sent = 0; sent < burst && may_send(s); sent++) {
		bool dropped = network_queue_us(n) >= n->buffer * n->packet_us ||
			       rand_r(&n->seed) < n->loss * RAND_MAX;

		assert(s->tail - s->head < NETWORK_PACKETS);
		if (!dropped)
			n->link_free_us = fmax(n->link_free_us, n->now_us) + n->packet_us;
		*packet(s, s->tail++) = (struct packet){
			n->now_us, dropped ? 0 : n->link_free_us + n->rtt_us, s->unreported };
		s->fresh += !s->unreported;
		s->unreported -= !!s->unreported;
		tp->packets_out++;
		tp->snd_nxt += MSS;
		tp->write_seq = tp->snd_nxt + (!s->limit || s->fresh < s->limit);
	}
	s->paced_us = n->now_us + (paced ? sent / rate : 0);
	if (tp->packets_out >= tp->snd_cwnd || s->head >= s->flow.usage_ends) {
		tp->is_cwnd_limited = tp->packets_out >= tp->snd_cwnd;
		s->flow.usage_ends = s->tail;
		tp->max_packets_out = 0;
	}
	tp->max_packets_out = max(tp->max_packets_out, tp->packets_out);
}

static u64 next_to_arrive(struct sender *s, u64 from)
{
	while (from < s->tail && !packet(s, from)->arrives_us)
		from++;
	return from;
}

/* An ACK covers two packets, or one at the start, around a loss, or after 40 ms. */
static void plan_ack(struct network *n, struct sender *s)
{
	u64 first = next_to_arrive(s, s->head);

	s->ack_last = first;
	if (first == s->tail) {
		s->ack_us = first == s->head ? NEVER : packet(s, first - 1)->sent_us + n->rtt_us +
						       TIMEOUT_US;
		return;
	}
	s->ack_us = packet(s, first)->arrives_us;
	if (first == s->head && first >= s->quick && !s->flow.icsk.icsk_ca_state &&
	    (!s->limit || s->fresh < s->limit)) {
		u64 next = next_to_arrive(s, first + 1);

		s->ack_us += DELAYED_ACK_US;
		if (next < s->tail && packet(s, next)->arrives_us < s->ack_us) {
			s->ack_us = packet(s, next)->arrives_us;
			s->ack_last = next;
		}
	}
	if (n->hold_us) {
		u32 turn = s->ack_us / n->hold_us;

		/* Each span has two turns: at a random moment, and at its end. */
		turn = (u64)turn * 2654435761U % 4093 * n->hold_us / 4093;
		s->ack_us += (s->ack_us % n->hold_us <= turn ? turn : n->hold_us) -
			     s->ack_us % n->hold_us;
	}
}

static void acknowledge(struct network *n, struct sender *s)
{
	struct flow *f = &s->flow;
	struct rate_sample rs = {};
	struct ack_sample sample = {};
	struct packet *last = NULL;

	for (; s->head < min(s->ack_last + 1, s->tail); s->head++) {
		last = packet(s, s->head);
		rs.acked_sacked += !!last->arrives_us;
		rs.losses += !last->arrives_us;
		f->tp.packets_out--;
		f->tp.snd_una += MSS;
	}
	s->delivered += rs.acked_sacked;
	s->lost += rs.losses;
	s->unreported += rs.losses;
	f->tp.delivered += rs.acked_sacked;
	if (!rs.acked_sacked) {
		set_state(n, s, TCP_CA_Loss);
		return;
	}
	rs.is_retrans = last->resent;
	rs.rtt_us = last->resent ? -1 : (s64)(n->now_us - last->sent_us);
	if (rs.rtt_us > 0)
		flow_smooth_rtt(f, rs.rtt_us);
	sample = (struct ack_sample){ rs.acked_sacked, rs.rtt_us };
	if (s->kind == SENDER_OURS)
		shim_ops->pkts_acked(&f->sk, &sample);
	if (f->icsk.icsk_ca_state && s->head > s->recover)
		set_state(n, s, TCP_CA_Open);
	if (rs.losses && !f->icsk.icsk_ca_state)
		set_state(n, s, TCP_CA_Recovery);
	if (s->kind == SENDER_OURS)
		shim_ops->cong_control(&f->sk, f->tp.snd_una, 0, &rs);
	else if (!f->icsk.icsk_ca_state)
		rival_acked(n, s, rs.acked_sacked);
}

struct network *network_start(double mbit, u32 rtt_ms, u32 buffer)
{
	static struct network n;

	while (n.count)
		free(n.senders[--n.count].packets);
	n = (struct network){ 1514 * 8 / mbit, rtt_ms * 1000, buffer, .now_us = USEC_PER_SEC };
	return &n;
}

struct sender *network_add(struct network *n, enum sender_kind kind)
{
	struct sender *s = &n->senders[n->count++];

	assert(n->count <= NETWORK_SENDERS);
	*s = (struct sender){ .kind = kind, .running = true, .quick = QUICK_ACKS, .ack_us = NEVER,
			      .window = TCP_INIT_CWND };
	s->packets = calloc(NETWORK_PACKETS, sizeof(*s->packets));
	flow_create(&s->flow);
	shim_real_us = n->now_us;
	s->flow.tp.tcp_mstamp = n->now_us;
	s->flow.tp.lowest_rtt_us = n->rtt_us + network_queue_us(n);
	if (kind == SENDER_OURS)
		shim_ops->init(&s->flow.sk);
	return s;
}

void network_run(struct network *n, double seconds)
{
	u64 end_us = n->now_us + seconds * 1e6;

	for (;;) {
		struct sender *next = NULL;
		u64 next_us = end_us;

		for (struct sender *s = n->senders; s < n->senders + n->count; s++) {
			u64 due_us = min(s->ack_us, may_send(s) ? s->paced_us : NEVER);

			if (s->running && due_us < next_us) {
				next = s;
				next_us = due_us;
			}
		}
		n->now_us = max(n->now_us, next_us);
		if (!next)
			return;
		next->flow.tp.tcp_mstamp = n->now_us;
		shim_real_us = n->now_us + next->clock_error_us;
		if (next->ack_us <= n->now_us)
			acknowledge(n, next);
		else
			transmit(n, next);
		plan_ack(n, next);
	}
}

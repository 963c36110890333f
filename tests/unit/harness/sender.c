// SPDX-License-Identifier: GPL-2.0-only
/* A sender's stack. See sender.h. */
#include "sender.h"

#define segment(s, number)	(&(s)->segments[(number) % SENDER_RING])
#define copy(s, number)		(&(s)->log[(number) % SENDER_RING])
#define state(s)		((s)->flow.icsk.icsk_ca_state)

static void set_state(struct sender *s, u8 new_state)
{
	if (s->ops->set_state)
		s->ops->set_state(&s->flow.sk, new_state);
	state(s) = new_state;
}

static void arm_timeout(struct sender *s)
{
	const struct tcp_sock *tp = &s->flow.tp;
	u64 rto_us = tp->srtt_us / 8 + max(tp->mdev_us, 200000U);

	s->flow.icsk.icsk_rto = rto_us / 1000;
	s->rto_us = tp->packets_out ? tp->tcp_mstamp + (rto_us << s->flow.icsk.icsk_retransmits) :
				      NEVER;
}

/* Loss */

static void mark_lost(struct sender *s, struct segment *seg)
{
	struct tcp_sock *tp = &s->flow.tp;

	tp->lost += !seg->lost || seg->resend_out;
	tp->lost_out += !seg->lost;
	tp->retrans_out -= seg->resend_out;
	seg->lost = true;
	seg->resend_out = false;
}

static void begin_reduction(struct sender *s)
{
	struct tcp_sock *tp = &s->flow.tp;

	tp->prior_ssthresh = max(tp->snd_ssthresh, tp->snd_cwnd / 4 * 3);
	tp->prior_cwnd = tp->snd_cwnd;
	tp->snd_ssthresh = s->ops->ssthresh(&s->flow.sk);
	tp->undo_marker = 1;
	s->undo_resends = 0;
	s->resends_began_us = 0;
	s->prr_in = 0;
	s->prr_out = 0;
}

static void undo(struct sender *s)
{
	struct tcp_sock *tp = &s->flow.tp;

	for (u64 i = s->una; i < s->next; i++)
		segment(s, i)->lost = false;
	tp->lost_out = 0;
	s->unchecked = s->copies - min_t(u64, s->copies, 2 * tp->packets_out);
	tp->snd_cwnd = s->ops->undo_cwnd(&s->flow.sk);
	tp->snd_ssthresh = max(tp->snd_ssthresh, tp->prior_ssthresh);
	tp->undo_marker = 0;
	set_state(s, TCP_CA_Open);
}

/* RFC 8985: a copy is lost once a later one has arrived, and it is overdue. */
static void find_losses(struct sender *s)
{
	struct tcp_sock *tp = &s->flow.tp;
	u32 grace_us = min(tp->lowest_rtt_us / 4 * s->reorder_steps, tp->srtt_us / 8);

	if (!tp->reord_seen && (state(s) >= TCP_CA_Recovery || tp->sacked_out >= 3))
		grace_us = 0;
	for (s->rack_us = NEVER; s->unchecked < s->newest; s->unchecked++) {
		const struct copy *c = copy(s, s->unchecked);
		struct segment *seg = segment(s, c->segment);

		if (seg->arrived || seg->copy != s->unchecked)
			continue;
		if (c->sent_us + s->rack_rtt_us + grace_us > tp->tcp_mstamp) {
			s->rack_us = c->sent_us + s->rack_rtt_us + grace_us;
			break;
		}
		mark_lost(s, seg);
	}
	if (tp->lost_out && state(s) < TCP_CA_Recovery) {
		begin_reduction(s);
		s->recover = s->next;
		set_state(s, TCP_CA_Recovery);
	}
}

static void time_out(struct sender *s)
{
	struct tcp_sock *tp = &s->flow.tp;

	for (u64 i = s->una; i < s->next; i++)
		if (!segment(s, i)->arrived)
			mark_lost(s, segment(s, i));
	if (state(s) < TCP_CA_Recovery)
		begin_reduction(s);
	tp->snd_cwnd = tcp_packets_in_flight(tp) + 1;
	set_state(s, TCP_CA_Loss);
	s->recover = s->next;
	s->timeouts++;
	s->flow.icsk.icsk_retransmits++;
	arm_timeout(s);
}

/* Sending */

static bool may_send(const struct sender *s)
{
	const struct tcp_sock *tp = &s->flow.tp;

	return tcp_packets_in_flight(tp) < tp->snd_cwnd &&
	       (s->next < s->written || tp->lost_out > tp->retrans_out);
}

static void send_one(struct sender *s)
{
	struct tcp_sock *tp = &s->flow.tp;
	u64 number = tp->lost_out > tp->retrans_out ? s->una : s->next;
	struct segment *seg;

	while (number < s->next && (!segment(s, number)->lost || segment(s, number)->resend_out))
		number++;
	if (!tcp_packets_in_flight(tp) && s->ops->cwnd_event)
		s->ops->cwnd_event(&s->flow.sk, CA_EVENT_TX_START);
	if (!tp->packets_out) {
		tp->first_tx_mstamp = tp->tcp_mstamp;
		tp->delivered_mstamp = tp->tcp_mstamp;
	}
	seg = segment(s, number);
	if (number == s->next) {
		*seg = (struct segment){};
		s->next++;
		tp->packets_out++;
		tp->snd_nxt += MSS;
	} else {
		seg->resent = true;
		seg->resend_out = true;
		tp->retrans_out++;
		s->resent++;
		s->undo_resends++;
		s->resends_began_us = s->resends_began_us ?: tp->tcp_mstamp;
	}
	seg->copy = s->copies++;
	*copy(s, seg->copy) = (struct copy){ number, tp->tcp_mstamp, tp->first_tx_mstamp,
					     tp->delivered_mstamp, tp->delivered, tp->app_limited };
	s->prr_out++;
	s->last_send_us = tp->tcp_mstamp;
	tp->lsndtime = tcp_jiffies32;
}

static void note_usage(struct sender *s)
{
	struct tcp_sock *tp = &s->flow.tp;
	bool full = tcp_packets_in_flight(tp) >= tp->snd_cwnd;

	tp->write_seq = tp->snd_nxt + (s->next < s->written);
	if (!full && !may_send(s))
		tp->app_limited = tp->delivered + tcp_packets_in_flight(tp) ?: 1;
	if (full || s->una >= s->flow.usage_ends) {
		tp->is_cwnd_limited = full;
		s->flow.usage_ends = s->next;
		tp->max_packets_out = 0;
	}
	tp->max_packets_out = max(tp->max_packets_out, tp->packets_out);
}

/* The stack's own rate: twice the window in each RTT early in slow start, then 1.2 times */
static void update_pacing_rate(struct sender *s)
{
	const struct tcp_sock *tp = &s->flow.tp;
	double gain = tp->snd_cwnd < tp->snd_ssthresh / 2 ? 2 : 1.2;

	s->flow.sk.sk_pacing_rate = gain * MSS * max(tp->snd_cwnd, tp->packets_out) * 8e6 /
				    tp->srtt_us;
}

/* A paced sender sends a millisecond's worth at a time, after its first ten packets. With
 * segmentation offload that is at least a pair.
 */
static void transmit(struct sender *s)
{
	struct tcp_sock *tp = &s->flow.tp;
	double rate = s->flow.sk.sk_pacing_rate / 1e6 / MSS;
	bool paced = s->flow.sk.sk_pacing_status && s->copies >= TCP_INIT_CWND;
	u32 burst = paced ? clamp(rate * 1000, s->no_offload ? 1 : 2, 44) : TCP_INIT_CWND;
	u32 sent = 0;

	if (!may_send(s) || s->paced_us > tp->tcp_mstamp)
		return;
	if (!tp->packets_out && !s->ops->cong_control)
		for (u64 us = s->last_send_us; (us += s->flow.icsk.icsk_rto * 1000) < tp->tcp_mstamp;)
			tp->snd_cwnd = max(tp->snd_cwnd / 2, min_t(u32, tp->snd_cwnd, TCP_INIT_CWND));
	for (; sent < burst && may_send(s); sent++)
		send_one(s);
	s->paced_us = tp->tcp_mstamp + (paced ? sent / rate : 0);
	note_usage(s);
	if (s->rto_us == NEVER)
		arm_timeout(s);
}

void sender_open(struct sender *s, const struct tcp_congestion_ops *ops, u64 now_us, u32 rtt_us,
		 u32 timestamp)
{
	flow_create(&s->flow);
	s->flow.tp.rx_opt.saw_tstamp = true;
	s->flow.tp.rx_opt.rcv_tsval = timestamp;
	s->ops = ops;
	s->written = NEVER;
	s->rack_us = NEVER;
	s->rto_us = NEVER;
	s->reorder_steps = 1;
	s->last_send_us = now_us;
	flow_set_time(&s->flow, now_us);
	s->flow.tp.lsndtime = tcp_jiffies32;
	s->flow.tp.lowest_rtt_us = rtt_us;
	s->flow.tp.srtt_us = 8 * rtt_us;
	s->flow.tp.mdev_us = 2 * rtt_us;
	s->flow.tp.delivered = 1;
	arm_timeout(s);
	update_pacing_rate(s);
	if (ops->init)
		ops->init(&s->flow.sk);
}

u64 sender_due(const struct sender *s)
{
	return min3(s->rack_us, s->rto_us, may_send(s) ? s->paced_us : NEVER);
}

void sender_wake(struct sender *s, u64 now_us)
{
	flow_set_time(&s->flow, now_us);
	if (s->rack_us <= now_us)
		find_losses(s);
	if (s->rto_us <= now_us)
		time_out(s);
	transmit(s);
}

/* Receiving ACKs */

/* Returns true if it shows that the resends were needless. */
static bool note_duplicate(struct sender *s)
{
	struct tcp_sock *tp = &s->flow.tp;

	tp->dsack_dups++;
	tp->reord_seen = 1;
	if (after(tp->delivered, s->dsack_round)) {
		s->reorder_steps++;
		s->dsack_round = tp->delivered + tcp_packets_in_flight(tp);
	}
	return s->undo_resends && !--s->undo_resends;
}

static void note_arrival(struct sender *s, u64 number, struct rate_sample *rs)
{
	struct segment *seg = segment(s, number);
	const struct copy *c = copy(s, seg->copy);
	struct tcp_sock *tp = &s->flow.tp;
	u32 rtt_us = tp->tcp_mstamp - c->sent_us;

	tp->reord_seen |= number < s->highest && !seg->resent;
	s->highest = max(s->highest, number);
	tp->lost_out -= seg->lost;
	tp->retrans_out -= seg->resend_out;
	*seg = (struct segment){ seg->copy, .arrived = true, .resent = seg->resent };
	tp->sacked_out++;
	tp->delivered++;
	s->delivered++;
	rs->acked_sacked++;
	if (!seg->resent)
		rs->rtt_us = rtt_us;
	if (!seg->resent || rtt_us >= tp->lowest_rtt_us) {
		s->newest = max(s->newest, seg->copy);
		s->rack_rtt_us = rtt_us;
	}
	rs->prior_delivered = c->delivered;
	rs->is_retrans = seg->resent;
	rs->is_app_limited = c->app_limited;
	rs->interval_us = max(c->sent_us - c->first_us, tp->tcp_mstamp - c->delivered_us);
	tp->first_tx_mstamp = c->sent_us;
}

static void update_state(struct sender *s, bool needless)
{
	struct tcp_sock *tp = &s->flow.tp;

	if (needless && tp->undo_marker)
		undo(s);
	if (state(s) >= TCP_CA_Recovery && s->una >= s->recover) {
		if (state(s) == TCP_CA_Recovery && !s->ops->cong_control)
			tp->snd_cwnd = tp->snd_ssthresh;
		set_state(s, TCP_CA_Open);
	}
	if (state(s) <= TCP_CA_Disorder && state(s) != !!tp->sacked_out)
		set_state(s, !!tp->sacked_out);
	find_losses(s);
}

/* RFC 6937 in recovery, and otherwise the algorithm's own growth */
static void control(struct sender *s, const struct rate_sample *rs)
{
	struct tcp_sock *tp = &s->flow.tp;
	s64 flight = tcp_packets_in_flight(tp), more;

	if (s->ops->cong_control) {
		s->ops->cong_control(&s->flow.sk, tp->snd_una, 0, rs);
	} else if (state(s) != TCP_CA_Recovery) {
		s->ops->cong_avoid(&s->flow.sk, tp->snd_una, rs->acked_sacked);
	} else {
		s->prr_in += rs->acked_sacked;
		more = DIV_ROUND_UP((s64)s->prr_in * tp->snd_ssthresh, tp->prior_cwnd) - s->prr_out;
		if (flight <= tp->snd_ssthresh)
			more = min_t(s64, tp->snd_ssthresh - flight, rs->acked_sacked + 1);
		tp->snd_cwnd = flight + max_t(s64, more, !s->prr_out || !flight);
	}
	if (!s->ops->cong_control)
		update_pacing_rate(s);
}

void sender_ack(struct sender *s, u64 now_us, const u64 *ring, u64 first, u32 count)
{
	struct tcp_sock *tp = &s->flow.tp;
	struct rate_sample rs = { .rtt_us = NO_SAMPLE, .prior_in_flight = tcp_packets_in_flight(tp) };
	struct ack_sample sample = {};
	bool needless = false;
	u64 echoed_us = 0;
	u32 lost = tp->lost;

	flow_set_time(&s->flow, now_us);
	for (u64 i = first; i < first + count; i++) {
		const struct copy *c = copy(s, ring[i % SENDER_RING]);

		echoed_us = c->sent_us;
		/* After a timeout, the echoed timestamp shows which copy came. */
		needless |= state(s) == TCP_CA_Loss && c->segment == s->una &&
			    c->sent_us < s->resends_began_us;
		if (segment(s, c->segment)->arrived)
			needless |= note_duplicate(s);
		else
			note_arrival(s, c->segment, &rs);
	}
	for (; s->una < s->next && segment(s, s->una)->arrived; s->una++)
		sample.pkts_acked++;
	tp->sacked_out -= sample.pkts_acked;
	tp->packets_out -= sample.pkts_acked;
	tp->snd_una += sample.pkts_acked * MSS;
	tp->bytes_acked += sample.pkts_acked * MSS;
	if (rs.rtt_us < 0 && sample.pkts_acked && tp->rx_opt.saw_tstamp)
		rs.rtt_us = DIV_ROUND_UP(now_us - echoed_us, 1000) * 1000;
	if (rs.rtt_us > 0) {
		tp->lowest_rtt_us = min_t(u32, tp->lowest_rtt_us, rs.rtt_us);
		flow_smooth_rtt(&s->flow, rs.rtt_us);
	}
	if (sample.pkts_acked)
		s->flow.icsk.icsk_retransmits = 0;
	sample.rtt_us = rs.rtt_us;
	if (s->ops->pkts_acked)
		s->ops->pkts_acked(&s->flow.sk, &sample);
	update_state(s, needless);
	arm_timeout(s);

	if (after(tp->delivered, tp->app_limited))
		tp->app_limited = 0;
	if (rs.acked_sacked)
		tp->delivered_mstamp = now_us;
	rs.losses = tp->lost - lost;
	rs.delivered = rs.acked_sacked ? tp->delivered - rs.prior_delivered : -1;
	if (rs.interval_us < tp->lowest_rtt_us)
		rs.interval_us = -1;
	control(s, &rs);
}

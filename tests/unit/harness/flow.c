// SPDX-License-Identifier: GPL-2.0-only
/* The stack's side of a connection. See flow.h. */
#include "flow.h"

#define RTO_US 200000

static u32 packet_bytes(const struct flow *f)
{
	return f->packet_bytes ?: f->tp.mss_cache;
}

static bool reducing(const struct flow *f)
{
	return f->icsk.icsk_ca_state == TCP_CA_CWR || f->icsk.icsk_ca_state == TCP_CA_Recovery;
}

static void tell(struct flow *f, enum tcp_ca_event event)
{
	if (shim_ops->cwnd_event)
		shim_ops->cwnd_event(&f->sk, event);
}

/* The hook still sees the old state. */
static void set_state(struct flow *f, u8 state)
{
	shim_ops->set_state(&f->sk, state);
	f->icsk.icsk_ca_state = state;
}

/* The ssthresh that remembers the present window. */
static u32 ssthresh_to_keep(const struct flow *f)
{
	const struct tcp_sock *tp = &f->tp;

	return max(tp->snd_ssthresh, reducing(f) ? 0 : tp->snd_cwnd / 2 + tp->snd_cwnd / 4);
}

static void ask_ssthresh(struct flow *f)
{
	f->tp.prior_cwnd = f->tp.snd_cwnd;
	f->tp.snd_cwnd_cnt = 0;
	f->tp.tlp_high_seq = 0;
	f->tp.snd_ssthresh = shim_ops->ssthresh(&f->sk);
	f->recover = f->sent;
}

static void lose_everything(struct flow *f)
{
	f->tp.lost += tcp_packets_in_flight(&f->tp);
	f->tp.lost_out = f->tp.packets_out - f->tp.sacked_out;
	f->tp.retrans_out = 0;
	f->sk.oldest.sacked = 0;
}

void flow_create(struct flow *f)
{
	*f = (struct flow){ .per_ack = 1, .app_limit = U32_MAX };
	f->sk.sk_max_pacing_rate = ~0UL;
	flow_set_time(f, 100 * USEC_PER_SEC);
	f->icsk.icsk_rto = RTO_US / 1000;
	shim_net.ipv4.sysctl_tcp_slow_start_after_idle = 1;
	f->tp.mss_cache = MSS;
	f->tp.snd_wnd = U32_MAX;
	f->tp.snd_cwnd = TCP_INIT_CWND;
	f->tp.snd_cwnd_clamp = U32_MAX;
	f->tp.snd_ssthresh = NO_SSTHRESH;
	f->tp.lowest_rtt_us = U32_MAX;
}

void flow_open(struct flow *f, u32 cwnd, u32 ssthresh)
{
	/* The SYN counts as a packet and as a byte. */
	f->tp.delivered++;
	f->tp.bytes_acked++;
	f->tp.snd_nxt = ++f->tp.snd_una;
	set_state(f, TCP_CA_Open);
	f->icsk.icsk_retransmits = 0;
	f->tp.snd_cwnd = cwnd;
	f->tp.snd_ssthresh = ssthresh;
	f->tp.prior_ssthresh = 0;
	f->tp.undo_marker = f->synack_timed_out;
	f->tp.lsndtime = tcp_jiffies32;
	shim_ops->init(&f->sk);
	flow_send(f);
}

void flow_take_over(struct flow *f, u32 cwnd, u32 ssthresh, u32 min_rtt_us)
{
	f->tp.bytes_acked += 1000 * MSS;
	f->tp.lsndtime = tcp_jiffies32;
	f->tp.lowest_rtt_us = min_rtt_us;
	f->tp.srtt_us = min_rtt_us << 3;
	f->tp.snd_nxt = f->tp.snd_una;
	f->tp.snd_cwnd = cwnd;
	f->tp.snd_ssthresh = ssthresh;
	flow_send(f);
	memset(f->icsk.icsk_ca_priv, 0, sizeof(f->icsk.icsk_ca_priv));
	shim_ops->init(&f->sk);
}

void flow_close(struct flow *f)
{
	shim_ops->release(&f->sk);
}

/* A full window is remembered until the data sent with it has been ACKed. */
static void note_usage(struct flow *f, bool full)
{
	struct tcp_sock *tp = &f->tp;
	bool record = !tp->is_cwnd_limited && tp->packets_out > tp->max_packets_out;

	if (!full && !record && f->acked < f->usage_ends)
		return;
	tp->is_cwnd_limited = full;
	tp->max_packets_out = tp->packets_out;
	f->usage_ends = f->sent;
}

void flow_send(struct flow *f)
{
	struct tcp_sock *tp = &f->tp;
	u32 room = tp->snd_cwnd - min(tp->snd_cwnd, tcp_packets_in_flight(tp));
	u32 resent = min(room, tp->lost_out - tp->retrans_out);
	u32 fresh = min(room - resent, f->app_limit - min(f->app_limit, tp->packets_out));
	bool full = resent + fresh == room;

	if (resent && !tp->retrans_out)
		f->sk.oldest = (struct sk_buff){ tp->tcp_mstamp, TCPCB_SACKED_RETRANS };
	if (resent + fresh && !tcp_packets_in_flight(tp))
		tell(f, CA_EVENT_TX_START);
	if (fresh && !tp->packets_out)
		tp->delivered_mstamp = tp->tcp_mstamp;
	if (resent + fresh)
		tp->lsndtime = tcp_jiffies32;
	tp->app_limited = !full;
	tp->retrans_out += resent;
	tp->packets_out += fresh;
	tp->snd_nxt += fresh * packet_bytes(f);
	tp->write_seq = tp->snd_nxt + (tp->packets_out < f->app_limit);
	f->sent += fresh;
	if (fresh || full)
		note_usage(f, full);
}

void flow_set_time(struct flow *f, u64 us)
{
	f->tp.tcp_mstamp = us;
	tcp_jiffies32 = us / 1000;
}

void flow_wait(struct flow *f, u64 us)
{
	flow_set_time(f, f->tp.tcp_mstamp + us);
}

void flow_smooth_rtt(struct flow *f, u32 rtt_us)
{
	struct tcp_sock *tp = &f->tp;
	u32 mean_us = tp->srtt_us / 8;

	/* RFC 6298's gains, without Linux's smaller one for an RTT that falls */
	tp->mdev_us += max(rtt_us, mean_us) - min(rtt_us, mean_us) - tp->mdev_us / 4;
	tp->srtt_us += tp->srtt_us ? rtt_us - mean_us : 8 * rtt_us;
}

static void deliver(struct flow *f, u32 packets, s32 rtt_us)
{
	struct tcp_sock *tp = &f->tp;

	f->delivered_in_rtt = tcp_packets_in_flight(tp);
	tp->delivered += packets;
	tp->first_tx_mstamp = tp->tcp_mstamp - (rtt_us < 0 ? tp->srtt_us / 8 : rtt_us);
	if (rtt_us < 0)
		return;
	tp->lowest_rtt_us = min_t(u32, tp->lowest_rtt_us, rtt_us ?: 1);
	flow_smooth_rtt(f, rtt_us);
	if (tp->tcp_mstamp > tp->rack.mstamp + rtt_us)
		tp->rack.mstamp = tp->tcp_mstamp - rtt_us;
}

/* In place of PRR: let the flight drain to ssthresh, or refill it gently. */
static void reduce(struct flow *f, u32 packets)
{
	u32 flight = tcp_packets_in_flight(&f->tp);

	f->tp.snd_cwnd = clamp(f->tp.snd_ssthresh, flight, flight + packets + 1);
}

static void end_reduction(struct flow *f)
{
	if (shim_ops->cong_control)
		return;
	f->tp.snd_cwnd = f->tp.snd_ssthresh;
	tell(f, CA_EVENT_COMPLETE_CWR);
}

/* Recovery opens and then sets the window; CWR does it the other way round. */
static void try_to_open(struct flow *f)
{
	u8 state = f->icsk.icsk_ca_state;

	if (state == TCP_CA_Disorder) {
		set_state(f, TCP_CA_Open);
	} else if (state == TCP_CA_CWR && f->acked > f->recover) {
		end_reduction(f);
		set_state(f, TCP_CA_Open);
	} else if (state >= TCP_CA_Recovery && f->acked >= f->recover) {
		set_state(f, TCP_CA_Open);
		if (state == TCP_CA_Recovery)
			end_reduction(f);
	}
}

static void cong_avoid(struct flow *f, u32 packets)
{
	struct tcp_sock was = f->tp;

	shim_ops->cong_avoid(&f->sk, f->tp.snd_una, packets);
	if (f->watch)
		f->watch(f, &was);
}

/* A module with cong_control takes the place of both PRR and cong_avoid. */
static bool cong_control(struct flow *f, u32 packets, int losses, s32 rtt_us)
{
	struct rate_sample rs = { rtt_us, losses, packets, f->app_limit != U32_MAX,
				  .delivered = packets ? f->delivered_in_rtt : -1 };
	struct tcp_sock was = f->tp;

	if (!shim_ops->cong_control)
		return false;
	shim_ops->cong_control(&f->sk, f->tp.snd_una, 0, &rs);
	if (f->watch)
		f->watch(f, &was);
	return true;
}

void flow_ack(struct flow *f, u32 packets, s32 rtt_us)
{
	struct ack_sample sample = { .pkts_acked = packets, .rtt_us = rtt_us };
	struct tcp_sock *tp = &f->tp;
	u32 holes = min(packets, tp->retrans_out);

	assert(packets && packets <= tcp_packets_in_flight(tp));
	deliver(f, packets, rtt_us);
	tp->retrans_out -= holes;
	tp->lost_out -= holes;
	if (!tp->lost_out) {
		sample.pkts_acked += tp->sacked_out;
		tp->sacked_out = 0;
	}
	/* The next hole, if it has been resent, went after the one just filled. */
	f->sk.oldest = (struct sk_buff){ tp->rack.mstamp,
					 tp->retrans_out ? TCPCB_SACKED_RETRANS : 0 };
	f->acked += sample.pkts_acked;
	tp->packets_out -= sample.pkts_acked;
	tp->snd_una += sample.pkts_acked * packet_bytes(f);
	tp->bytes_acked += (u64)sample.pkts_acked * packet_bytes(f);
	f->icsk.icsk_retransmits = 0;

	shim_ops->pkts_acked(&f->sk, &sample);
	tp->delivered_mstamp = tp->tcp_mstamp;
	if (!before(tp->snd_una, tp->tlp_high_seq))
		tp->tlp_high_seq = 0;
	try_to_open(f);
	if (!cong_control(f, packets, 0, rtt_us))
		(reducing(f) ? reduce : cong_avoid)(f, packets);
	flow_send(f);
}

/* The oldest packet is still missing, so cong_avoid is not called. */
void flow_sack(struct flow *f, u32 packets, s32 rtt_us)
{
	struct ack_sample sample = { .rtt_us = rtt_us };
	struct tcp_sock *tp = &f->tp;

	assert(packets + tp->sacked_out + max(tp->lost_out, 1U) <= tp->packets_out);
	deliver(f, packets, rtt_us);
	tp->sacked_out += packets;
	shim_ops->pkts_acked(&f->sk, &sample);
	tp->delivered_mstamp = tp->tcp_mstamp;
	if (f->icsk.icsk_ca_state == TCP_CA_Open)
		set_state(f, TCP_CA_Disorder);
	if (!cong_control(f, packets, 0, rtt_us) && reducing(f))
		reduce(f, packets);
	flow_send(f);
}

static void find_loss(struct flow *f)
{
	struct tcp_sock *tp = &f->tp;

	if (tp->sacked_out + tp->lost_out < tp->packets_out) {
		tp->lost_out++;
		tp->lost++;
	}
	if (f->icsk.icsk_ca_state < TCP_CA_Recovery) {
		tp->undo_marker = 1;
		tp->prior_ssthresh = 0;
		if (!reducing(f)) {
			tp->prior_ssthresh = ssthresh_to_keep(f);
			ask_ssthresh(f);
		}
		set_state(f, TCP_CA_Recovery);
		if (!shim_ops->cong_control)
			tp->snd_cwnd = tcp_packets_in_flight(tp) + 1;
	}
}

void flow_loss(struct flow *f)
{
	find_loss(f);
	cong_control(f, 0, 1, NO_SAMPLE);
	flow_send(f);
}

void flow_timed_loss(struct flow *f)
{
	find_loss(f);
	flow_send(f);
}

void flow_repaired_tail(struct flow *f)
{
	if (f->icsk.icsk_ca_state >= TCP_CA_CWR)
		return;
	ask_ssthresh(f);
	set_state(f, TCP_CA_CWR);
	end_reduction(f);
	set_state(f, TCP_CA_Open);
}

void flow_ecn(struct flow *f)
{
	f->tp.prior_ssthresh = 0;
	f->tp.delivered_ce++;
	if (f->icsk.icsk_ca_state < TCP_CA_CWR) {
		f->tp.undo_marker = 0;
		ask_ssthresh(f);
		set_state(f, TCP_CA_CWR);
	}
	/* The ACK that echoes a mark also reports the marked packet. */
	f->delivered_in_rtt = tcp_packets_in_flight(&f->tp);
	cong_control(f, 1, 0, NO_SAMPLE);
}

void flow_timeout(struct flow *f)
{
	u8 state = f->icsk.icsk_ca_state;
	struct tcp_sock *tp = &f->tp;

	flow_wait(f, RTO_US);
	lose_everything(f);
	/* No new ssthresh within a reduction, or for the same packet again. */
	if (state < TCP_CA_CWR || f->acked >= f->recover ||
	    (state == TCP_CA_Loss && !f->icsk.icsk_retransmits)) {
		tp->prior_ssthresh = ssthresh_to_keep(f);
		ask_ssthresh(f);
		tell(f, CA_EVENT_LOSS);
		tp->undo_marker = 1;
	}
	tp->snd_cwnd = tcp_packets_in_flight(tp) + 1;
	tp->snd_cwnd_cnt = 0;
	set_state(f, TCP_CA_Loss);
	f->recover = f->sent;
	tp->tlp_high_seq = 0;
	f->icsk.icsk_retransmits = 1;
	flow_send(f);
}

void flow_undo(struct flow *f)
{
	struct tcp_sock *tp = &f->tp;

	if (!tp->undo_marker)
		return;
	tp->lost_out = 0;
	tp->retrans_out = 0;
	f->sk.oldest.sacked = 0;
	if (tp->prior_ssthresh) {
		tcp_snd_cwnd_set(tp, shim_ops->undo_cwnd(&f->sk));
		tp->snd_ssthresh = max(tp->snd_ssthresh, tp->prior_ssthresh);
	}
	tp->undo_marker = 0;
	f->icsk.icsk_retransmits = 0;
	if (f->icsk.icsk_ca_state >= TCP_CA_Recovery)
		set_state(f, TCP_CA_Open);
	flow_send(f);
}

void flow_probe(struct flow *f)
{
	f->tp.tlp_high_seq = f->tp.snd_nxt;
}

/* The stack resends in the Loss state, but this is not congestion: it asks for
 * no ssthresh, keeps the window, and leaves prior_cwnd as it was.
 */
void flow_mtu_drop(struct flow *f, u32 mss)
{
	struct tcp_sock *tp = &f->tp;

	tp->mss_cache = mss;
	lose_everything(f);
	if (f->icsk.icsk_ca_state != TCP_CA_Loss) {
		f->recover = f->sent;
		tp->snd_ssthresh = ssthresh_to_keep(f);
		tp->prior_ssthresh = 0;
		tp->undo_marker = 0;
		set_state(f, TCP_CA_Loss);
	}
	flow_send(f);
}

void flow_mtu_probe(struct flow *f, u32 mss)
{
	struct tcp_sock *tp = &f->tp;

	tp->prior_ssthresh = ssthresh_to_keep(f);
	tp->snd_cwnd = max_t(u64, (u64)tp->snd_cwnd * tp->mss_cache / mss, 1);
	tp->snd_ssthresh = ssthresh_to_keep(f);
	tp->mss_cache = mss;
}

void flow_idle(struct flow *f, u32 timeouts, s32 rtt_us)
{
	struct tcp_sock *tp = &f->tp;
	u32 app_limit = f->app_limit;

	f->app_limit = 0;
	while (tp->packets_out)
		flow_ack(f, tcp_packets_in_flight(tp), rtt_us);
	flow_wait(f, (u64)timeouts * RTO_US);
	if (timeouts && !shim_ops->cong_control) {
		tell(f, CA_EVENT_CWND_RESTART);
		tp->snd_ssthresh = ssthresh_to_keep(f);
		tp->snd_cwnd = max(tp->snd_cwnd >> min(timeouts, 31U),
				   min_t(u32, tp->snd_cwnd, TCP_INIT_CWND));
	}
	f->app_limit = app_limit;
	flow_send(f);
}

/* No hook reports this. */
void flow_decay(struct flow *f)
{
	struct tcp_sock *tp = &f->tp;
	u32 used = max_t(u32, tp->max_packets_out, TCP_INIT_CWND);

	if (f->icsk.icsk_ca_state != TCP_CA_Open || tcp_is_cwnd_limited(&f->sk) ||
	    used >= tp->snd_cwnd || shim_ops->cong_control)
		return;
	tp->snd_ssthresh = ssthresh_to_keep(f);
	tp->snd_cwnd -= DIV_ROUND_UP(tp->snd_cwnd - used, 2);
}

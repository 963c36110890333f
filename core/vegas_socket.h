/* SPDX-License-Identifier: GPL-2.0-only */
/* Reading and setting the socket: the lower half of the sampling layer.
 *
 * Only this file, vegas_sampler.h and the glue for the two forms look inside a
 * socket. Nothing here keeps state of its own.
 *
 * A module includes this file once, and defines vegas_params.
 */
#ifndef VEGAS_SOCKET_H
#define VEGAS_SOCKET_H

#ifdef __bpf__
#include "../bpf/shim.h"
#else
#include "vegas_module.h"
#endif

#include "vegas_law.h"
#include "vegas_params.h"
#include "vegas_robust.h"
#include "vegas_sample.h"

/* Reading */

/* Always inlined, so that a caller pays only for the fields that it uses. */
static __always_inline struct vegas_sender vegas_sender(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return (struct vegas_sender){
		.now_us = tp->tcp_mstamp,
		.cwnd = tcp_snd_cwnd(tp),
		.ssthresh = tp->snd_ssthresh,
		.cwnd_clamp = tp->snd_cwnd_clamp,
		.prior_cwnd = tp->prior_cwnd,
		.prior_ssthresh = tp->prior_ssthresh,
		.in_flight = tcp_packets_in_flight(tp),
		.max_in_flight = tp->max_packets_out,
		.total_delivered = tp->delivered,
		.srtt_us = tp->srtt_us >> 3,
		.mdev_us = tp->mdev_us,
		.peer_tsval = tp->rx_opt.rcv_tsval,
		.ca_state = vegas_ca_state(sk),
		.slow_start = tcp_in_slow_start(tp),
		.first_slow_start = tcp_in_initial_slowstart(tp),
		.cwnd_limited = tcp_is_cwnd_limited(sk),
		.app_limited = tp->app_limited,
		.has_timestamp = vegas_saw_timestamp(tp),
	};
}

/* The BaseRTT to start from, or 0 to wait for a sample.
 *
 * A connection that switches to this algorithm may never see an empty queue
 * again, so it takes the stack's minimum RTT. A new connection has the same
 * problem if its first flight lands behind another's, so the robust estimator
 * takes the handshake's RTT, raised because those packets were short.
 */
static inline u32 vegas_first_base_rtt(const struct tcp_sock *tp, bool robust)
{
	u32 rtt_us = tcp_min_rtt(tp);

	if (rtt_us == ~0U)
		return 0;
	if (tp->bytes_acked > tp->mss_cache)
		return rtt_us;
	return robust ? rtt_us + rtt_us / VEGAS_SERIALIZATION_DIVISOR : 0;
}

/* Call this from init. A new connection's cwnd is its route's initcwnd, unless a
 * lost SYN has cut it to one. In any other, that value is no longer to be had.
 */
static inline u32 vegas_initial_cwnd(const struct tcp_sock *tp)
{
	return tp->bytes_acked <= 1 && tcp_snd_cwnd(tp) > 1 ? tcp_snd_cwnd(tp) : TCP_INIT_CWND;
}

/* Call this from set_state, on entering Loss. The stack also enters Loss to
 * resend for a smaller path MTU, which is not congestion and keeps the window.
 */
static inline bool vegas_loss_is_timeout(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return (tp->undo_marker || vegas_ca_state(sk) >= TCP_CA_CWR) &&
	       tcp_snd_cwnd(tp) == tcp_packets_in_flight(tp) + 1;
}

/* Whether a retransmission has been lost, which no hook reports. Holes are
 * resent in order, so the first such loss shows at the head of the retransmit
 * queue: it was resent, and something sent after it has arrived. On a path that
 * reorders, that packet must have been sent later by more than the RTT varies.
 */
static inline bool vegas_retransmission_lost(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u64 resent_us;

	if (vegas_ca_state(sk) != TCP_CA_Recovery)
		return false;
	resent_us = vegas_head_resent_us(sk);
	return resent_us && tp->rack.mstamp > resent_us + (tp->reord_seen ? tp->mdev_us : 0);
}

/* The retransmit timeout; never 0 */
static inline u32 vegas_rto_us(const struct sock *sk)
{
	return max(inet_csk(sk)->icsk_rto * vegas_jiffy_us(sk), 1U);
}

/* How long the connection has been idle, or 0 if that is no more than a timeout */
static inline u64 vegas_idle_us(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 idle = tcp_jiffies32 - tp->lsndtime;

	return !tp->packets_out && idle > inet_csk(sk)->icsk_rto ?
	       (u64)idle * vegas_jiffy_us(sk) : 0;
}

static inline bool vegas_slow_start_after_idle(const struct sock *sk)
{
	return READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_slow_start_after_idle);
}

/* Reading an ACK, from pkts_acked. @bytes is how far it has advanced snd_una. */

/* The time since the last ACK, or since the flight began. The stack moves
 * delivered_mstamp to this ACK only after pkts_acked.
 */
static inline u32 vegas_ack_gap(const struct tcp_sock *tp)
{
	return min_t(u64, tp->tcp_mstamp - min(tp->delivered_mstamp, tp->tcp_mstamp), U32_MAX);
}

/* A receiver delays the ACK for a single packet until a second one arrives, it
 * has data to send, or its timer runs out. That can have happened if we have no
 * more data to send, and this ACK is the flight's last or follows a silence.
 */
static inline bool vegas_ack_may_have_waited(const struct tcp_sock *tp, u32 bytes)
{
	return bytes <= tp->mss_cache && tp->write_seq == tp->snd_nxt &&
	       (!tp->packets_out || vegas_ack_gap(tp) >= VEGAS_DELACK_US);
}

/* Whether the ACKed packets were full: on average, at least 3/4 of the MSS. */
static inline bool vegas_acked_full(const struct tcp_sock *tp, const struct ack_sample *ack,
				    u32 bytes)
{
	return bytes >= (u64)max(ack->pkts_acked, 1U) * (tp->mss_cache - tp->mss_cache / 4);
}

/* On a path that is known to reorder, a hole is taken for reordering, not loss. */
static inline bool vegas_reordered(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return tp->reord_seen && (tp->sacked_out || vegas_ca_state(sk) == TCP_CA_Disorder);
}

static inline u32 vegas_flight_bytes(const struct tcp_sock *tp)
{
	u64 headers = (u64)tp->packets_out * VEGAS_HEADER_BYTES;

	return min_t(u64, headers + (tp->snd_nxt - tp->snd_una), U32_MAX);
}

static inline bool vegas_data_waiting(const struct tcp_sock *tp)
{
	return tp->write_seq != tp->snd_nxt &&
	       tp->snd_nxt - tp->snd_una + tp->mss_cache <= tp->snd_wnd;
}

/* For users' own modules; ours call vegas_sample_size_allowance(). */
static inline u32 vegas_shortfall(const struct tcp_sock *tp, u32 rtt_us)
{
	return vegas_serialization_us(rtt_us, tp->mss_cache, vegas_flight_bytes(tp));
}

/* Setting */

static inline void vegas_set_cwnd(struct tcp_sock *tp, u32 packets)
{
	tcp_snd_cwnd_set(tp, packets);
}

/* The stack reads ssthresh for its statistics without the socket's lock. */
static inline void vegas_set_ssthresh(struct tcp_sock *tp, u32 packets)
{
	WRITE_ONCE(tp->snd_ssthresh, packets);
}

/* To the stack, slow start is any window below ssthresh. */
static inline void vegas_end_slow_start(struct tcp_sock *tp)
{
	vegas_set_ssthresh(tp, min(tp->snd_ssthresh, max(tcp_snd_cwnd(tp), VEGAS_MIN_CWND)));
}

/* Lower ssthresh to half of the window from before the stack's last reduction. */
static inline void vegas_halve_ssthresh(struct tcp_sock *tp)
{
	vegas_set_ssthresh(tp, min(tp->snd_ssthresh, max(tp->prior_cwnd / 2, VEGAS_MIN_CWND)));
}

/* Set CWR in the next packet, so that the receiver stops echoing its ECN mark.
 * The stack does this itself only when it begins a reduction.
 */
static inline void vegas_answer_mark(struct sock *sk)
{
	tcp_sk(sk)->ecn_flags |= TCP_ECN_QUEUE_CWR;
}

/* Pacing stays on if the application asked for it with SO_MAX_PACING_RATE. */
static inline void vegas_set_pacing(struct sock *sk, bool on)
{
	if (on)
		vegas_start_pacing(sk);
	else if (READ_ONCE(sk->sk_max_pacing_rate) == ~0UL)
		vegas_stop_pacing(sk);
}

/* The BPF form cannot always stop pacing at once: see bpf/shim.h. A module that
 * does not call vegas_set_pacing() on every ACK calls this until it paces again.
 */
static inline void vegas_keep_unpaced(struct sock *sk)
{
	if (READ_ONCE(sk->sk_pacing_status) == SK_PACING_NEEDED)
		vegas_set_pacing(sk, false);
}

/* For a module with cong_control, for which the stack sets no rate: @window, in
 * fixed point, in each @rtt_us. An unpaced flow needs a rate too, because the stack
 * sizes its bursts and TCP Small Queues' limit by it.
 */
static inline void vegas_set_rate(struct sock *sk, u32 window, u32 rtt_us)
{
	u64 rate = div_u64((u64)window * tcp_sk(sk)->mss_cache * (USEC_PER_SEC / VEGAS_ONE),
			   max(rtt_us, 1U));

	WRITE_ONCE(sk->sk_pacing_rate, clamp_t(u64, rate, 1, READ_ONCE(sk->sk_max_pacing_rate)));
}

/* Pace at that rate. A @window of 0 turns pacing off, and sets the rate that the
 * stack itself would in slow start: twice cwnd in each RTT.
 */
static inline void vegas_pace(struct sock *sk, u32 window, u32 rtt_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (window)
		vegas_set_rate(sk, window, rtt_us);
	else
		vegas_set_rate(sk, 2 * min(tcp_snd_cwnd(tp), VEGAS_MAX_CWND) << VEGAS_SHIFT,
			       tp->srtt_us >> 3);
	vegas_set_pacing(sk, window);
}

/* Reno, for the cong_control hook of a connection that has no state of its own. That
 * hook replaces the stack's gradual reduction, so the window falls at once.
 */
static inline void vegas_reno_control(struct sock *sk, const struct rate_sample *rs)
{
	struct tcp_sock *tp = tcp_sk(sk);
	u8 state = vegas_ca_state(sk);

	if (state == TCP_CA_CWR || state == TCP_CA_Recovery)
		vegas_set_cwnd(tp, max(min(tcp_snd_cwnd(tp), tp->snd_ssthresh), 1U));
	else if (rs->acked_sacked)
		tcp_reno_cong_avoid(sk, tp->snd_una, rs->acked_sacked);
	vegas_pace(sk, 0, 0);
}

/* The release hook: the socket's next algorithm must not inherit our pacing. */
static void vegas_release(struct sock *sk)
{
	vegas_set_pacing(sk, false);
}

#endif /* VEGAS_SOCKET_H */

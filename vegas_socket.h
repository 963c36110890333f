/* SPDX-License-Identifier: GPL-2.0-only */
/* What every module asks of the socket: which RTT samples are sound, and pacing.
 * Nothing here keeps state of its own.
 *
 * A module includes this file once, and defines vegas_params.
 */
#ifndef VEGAS_SOCKET_H
#define VEGAS_SOCKET_H

#ifdef __bpf__
#include "bpf/shim.h"
#else
#include "vegas_module.h"
#endif

#include "vegas_law.h"
#include "vegas_params.h"
#include "vegas_robust.h"

/* Of IP and TCP with timestamps */
#define VEGAS_HEADER_BYTES 52

/* Sending */

/* The stack reads the threshold for its statistics without the socket's lock. */
static inline void vegas_set_ssthresh(struct tcp_sock *tp, u32 packets)
{
	WRITE_ONCE(tp->snd_ssthresh, packets);
}

/* Leave pacing on if the application asked for it with SO_MAX_PACING_RATE. */
static void vegas_set_pacing(struct sock *sk, bool on)
{
	if (on)
		vegas_start_pacing(sk);
	else if (READ_ONCE(sk->sk_max_pacing_rate) == ~0UL)
		vegas_stop_pacing(sk);
}

static void vegas_release(struct sock *sk)
{
	vegas_set_pacing(sk, false);
}

/* Resending for a smaller path MTU also enters Loss, but cuts nothing. */
static bool vegas_loss_is_timeout(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return (tp->undo_marker || vegas_ca_state(sk) >= TCP_CA_CWR) &&
	       tcp_snd_cwnd(tp) == tcp_packets_in_flight(tp) + 1;
}

/* Samples */

/* Call this from pkts_acked, before the stack notes this ACK's time. Returns the
 * time since the last ACK, or since a flight began.
 */
static u32 vegas_ack_gap(const struct tcp_sock *tp)
{
	return min_t(u64, tp->tcp_mstamp - min(tp->delivered_mstamp, tp->tcp_mstamp), U32_MAX);
}

/* A receiver holds back the ACK for a lone packet until another comes, until it
 * has data of its own, or for 40 ms or more. A sender with data waiting has
 * given it no cause to.
 */
static bool vegas_ack_may_have_waited(const struct tcp_sock *tp, u32 bytes)
{
	return bytes <= tp->mss_cache && tp->write_seq == tp->snd_nxt &&
	       (!tp->packets_out || vegas_ack_gap(tp) >= VEGAS_PATIENCE_US);
}

/* Whether the @bytes that this ACK covers came in full packets. */
static bool vegas_acked_full(const struct tcp_sock *tp, const struct ack_sample *sample, u32 bytes)
{
	return bytes >= (u64)max(sample->pkts_acked, 1U) * (tp->mss_cache - tp->mss_cache / 4);
}

/* Whether this ACK is for a packet that overtook others, or that was overtaken. */
static bool vegas_reordered(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return tp->reord_seen && (tp->sacked_out || vegas_ca_state(sk) == TCP_CA_Disorder);
}

/* The most by which a full packet's RTT would exceed a short one's: its time at
 * the rate that we are getting, up to a quarter of the RTT.
 */
static u32 vegas_shortfall(const struct tcp_sock *tp, u32 rtt_us)
{
	u64 flight = (u64)tp->packets_out * VEGAS_HEADER_BYTES + (tp->snd_nxt - tp->snd_una);

	return div64_u64((u64)rtt_us * tp->mss_cache, max_t(u64, flight, 4 * tp->mss_cache));
}

/* A flow that we take over may never show its queue empty, nor may one whose
 * first flight lands behind another's. The handshake came before both. Its
 * packets are short, so allow a full one a quarter more.
 */
static u32 vegas_first_base_rtt(const struct tcp_sock *tp, bool robust)
{
	u32 rtt_us = tcp_min_rtt(tp);

	if (rtt_us == ~0U)
		return 0;
	if (tp->bytes_acked > tp->mss_cache)
		return rtt_us;
	return robust ? rtt_us + rtt_us / 4 : 0;
}

#endif /* VEGAS_SOCKET_H */

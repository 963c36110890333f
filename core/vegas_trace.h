/* SPDX-License-Identifier: GPL-2.0-only */
/* The tracepoint vegas:NAME_round, which fires when a round ends.
 *
 * Modules share no symbols, so each has an event of its own. A module names it
 * with VEGAS_TRACE_EVENT, and its law's two fields with VEGAS_TRACE_FIRST and
 * VEGAS_TRACE_SECOND.
 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM vegas

#if !defined(VEGAS_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define VEGAS_TRACE_H

#include <linux/tracepoint.h>
#include <net/ipv6.h>
#include <net/tcp.h>
#include <trace/events/net_probe_common.h>

#include "vegas_law.h"

TRACE_DEFINE_ENUM(VEGAS_PHASE_SLOW_START);
TRACE_DEFINE_ENUM(VEGAS_PHASE_AVOIDANCE);
TRACE_DEFINE_ENUM(VEGAS_PHASE_DRAIN);
TRACE_DEFINE_ENUM(VEGAS_PHASE_UNUSED);
TRACE_DEFINE_ENUM(VEGAS_PHASE_COMPETE);

TRACE_EVENT(VEGAS_TRACE_EVENT,
	TP_PROTO(const struct sock *sk, enum vegas_phase phase,
		 const struct vegas_round *r, const struct vegas_report *law),

	TP_ARGS(sk, phase, r, law),

	TP_STRUCT__entry(
		__array(__u8, saddr, sizeof(struct sockaddr_in6))
		__array(__u8, daddr, sizeof(struct sockaddr_in6))
		__field(__u16, sport)
		__field(__u16, dport)
		__field(__u32, phase)
		__field(__u32, cwnd)
		__field(__u32, ssthresh)
		__field(__u32, base_rtt_us)
		__field(__u32, rtt_us)
		__field(__u32, delta)
		__field(__u32, alpha)
		__field(__u32, beta)
		__field(__u32, VEGAS_TRACE_FIRST)
		__field(__u32, VEGAS_TRACE_SECOND)
	),

	TP_fast_assign(
		const struct inet_sock *inet = inet_sk(sk);

		memset(__entry->saddr, 0, sizeof(struct sockaddr_in6));
		memset(__entry->daddr, 0, sizeof(struct sockaddr_in6));
		TP_STORE_ADDR_PORTS(__entry, inet, sk);
		__entry->sport = ntohs(inet->inet_sport);
		__entry->dport = ntohs(inet->inet_dport);
		__entry->phase = phase;
		__entry->cwnd = r->window >> VEGAS_SHIFT;
		__entry->ssthresh = tcp_sk(sk)->snd_ssthresh;
		__entry->base_rtt_us = r->base_rtt_us;
		__entry->rtt_us = r->rtt_us;
		__entry->delta = r->delta;
		__entry->alpha = r->alpha >> VEGAS_SHIFT;
		__entry->beta = r->beta >> VEGAS_SHIFT;
		__entry->VEGAS_TRACE_FIRST = law->first;
		__entry->VEGAS_TRACE_SECOND = law->second;
	),

	TP_printk("src=%pISpc dst=%pISpc phase=%s cwnd=%u ssthresh=%u base_rtt_us=%u rtt_us=%u delta=%u.%02u alpha=%u beta=%u "
		  __stringify(VEGAS_TRACE_FIRST) "=%u " __stringify(VEGAS_TRACE_SECOND) "=%u",
		  __entry->saddr, __entry->daddr,
		  __print_symbolic(__entry->phase,
				   { VEGAS_PHASE_SLOW_START, "slow_start" },
				   { VEGAS_PHASE_AVOIDANCE, "avoidance" },
				   { VEGAS_PHASE_DRAIN, "drain" },
				   { VEGAS_PHASE_UNUSED, "unused" },
				   { VEGAS_PHASE_COMPETE, "compete" }),
		  __entry->cwnd, __entry->ssthresh, __entry->base_rtt_us, __entry->rtt_us,
		  __entry->delta >> VEGAS_SHIFT,
		  ((__entry->delta & (VEGAS_ONE - 1)) * 100) >> VEGAS_SHIFT,
		  __entry->alpha, __entry->beta,
		  __entry->VEGAS_TRACE_FIRST, __entry->VEGAS_TRACE_SECOND)
);

#endif /* VEGAS_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH core
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE vegas_trace
#include <trace/define_trace.h>

/* SPDX-License-Identifier: GPL-2.0-only */
/* Reaches inside a module, for its tracepoint and its globals. Include it after the source. */
#ifndef PROBE_H
#define PROBE_H

#include "flow.h"
#include "module.h"

/* record.c is built on any commit's source, whose private state may be laid out otherwise. */
#ifndef ANY_COMMIT
#include "settings_probe.h"
#endif

static void shim_trace_probe(const struct shim_record *record, const struct sock *sk,
			     enum vegas_phase phase, const struct vegas_round *r,
			     const struct vegas_report *law)
{
	struct flow *f = (struct flow *)sk;

	f->rounds++;
	f->trace = (struct round_trace){
		.phase = record->phase,
		.window = r->window,
		.delta = record->delta,
		.cwnd = record->cwnd,
		.ssthresh = record->ssthresh,
		.alpha = record->alpha,
		.beta = record->beta,
		.base_rtt_us = record->base_rtt_us,
		.rtt_us = record->rtt_us,
		.first = record->VEGAS_TRACE_FIRST,
		.second = record->VEGAS_TRACE_SECOND,
		.sport = record->sport,
		.dport = record->dport,
	};
	shim_trace_print(f->trace.text, sizeof(f->trace.text), record);
}

unsigned int probe_open_flows(void)
{
#ifdef AQT_HOST_H
	return aqt.open;
#else
	return 0;
#endif
}

void probe_unloaded(void)
{
	vegas_registered = false;
}

#endif /* PROBE_H */

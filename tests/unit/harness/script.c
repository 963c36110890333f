// SPDX-License-Identifier: GPL-2.0-only
/* Turns bytes into events. See script.h. */
#include <linux/slab.h>
#include <linux/tracepoint.h>

#include "module.h"
#include "rules.h"
#include "script.h"

struct script {
	struct flow flow;	/* first, so that the watcher can find the rest */
	const u8 *bytes;
	size_t left;
	u32 rtt_us, jitter_us;
	u32 rounds_seen, highest_cwnd;
	struct settings settings;	/* as init left them */
	const char *broken;
};

/* A script that has run out reads as zeroes. */
static u8 take(struct script *s)
{
	if (!s->left)
		return 0;
	s->left--;
	return *s->bytes++;
}

/* From 1 to below 2^bits, with every order of magnitude as likely as another. */
static u32 take_size(struct script *s, u32 bits)
{
	u64 power = 1ULL << take(s) % bits;

	return power + power * take(s) / 256;
}

static void watch(const struct flow *f, const struct tcp_sock *was)
{
	struct script *s = (struct script *)f;

	s->highest_cwnd = max(s->highest_cwnd, was->snd_cwnd);
	if (!s->broken)
		s->broken = rules_after_cong_avoid(f, was, f->rounds != s->rounds_seen,
						   s->highest_cwnd);
	/* A dip may begin on the ACK that grows the window, and so keep that out of cwnd. */
	if (tcp_is_cwnd_limited((const struct sock *)was))
		s->highest_cwnd = max(s->highest_cwnd, probe_full_cwnd(&f->sk));
	s->rounds_seen = f->rounds;
}

/* Many scripts keep the defaults. A value that is refused changes nothing. */
static void choose_parameters(struct script *s)
{
	bool defaults = take(s) % 2 == 0;

	for (const struct kernel_param *kp = shim_params; kp && !defaults; kp = kp->next)
		param_set(kp->name, take_size(s, take(s) % 2 ? 14 : 3) - 1);
}

static void ask_for_info(struct flow *f)
{
	union tcp_cc_info info;
	int attr;

	shim_ops->get_info(&f->sk, ~0U, &attr, &info);
}

/* The SYN, and with Fast Open data too, may meet with anything before init. */
static void shake_hands(struct script *s)
{
	static void (*const events[])(struct flow *f) = {
		flow_timeout, flow_undo, flow_loss, flow_ecn, ask_for_info,
	};
	struct flow *f = &s->flow;

	f->app_limit = take(s) % 2 ? 1 : TCP_INIT_CWND;
	flow_send(f);
	for (u32 count = take(s) % 4; count; count--)
		events[take(s) % ARRAY_SIZE(events)](f);
	f->app_limit = 0;
	flow_idle(f, 0, s->rtt_us);
	f->app_limit = U32_MAX;
	f->synack_timed_out = take(s) % 2;
}

/* Each counter begins a little short of its wrap. */
static void connect_flow(struct script *s)
{
	struct flow *f = &s->flow;
	u32 cwnd = take_size(s, take(s) % 8 ? 7 : 22);
	u32 ssthresh = take(s) % 2 ? 1 + take_size(s, 10) : NO_SSTHRESH;

	flow_create(f);
	f->peer_lies = cwnd % 2;
	f->tp.mss_cache = 200;	/* the largest window must fit in half the sequence space */
	f->tp.delivered = -take_size(s, 16);
	f->tp.snd_una = -take_size(s, 24);
	f->tp.lost = -take_size(s, 8);
	flow_set_time(f, (1ULL << 32) - take_size(s, 26));
	s->rtt_us = take_size(s, 24);
	if (take(s) % 4) {
		shake_hands(s);
		flow_open(f, cwnd, ssthresh);
	} else {
		flow_take_over(f, cwnd, ssthresh, take_size(s, 24));
	}
	f->watch = watch;
	s->rounds_seen = f->rounds;
	s->settings = probe_settings(&f->sk);
}

static s32 take_rtt(struct script *s)
{
	u8 noise = s->jitter_us ? take(s) : 0;

	return noise == 255 ? NO_SAMPLE : min_t(u64, s->rtt_us + (u64)s->jitter_us * noise / 256,
						S32_MAX);
}

static void ack(struct script *s, u32 packets)
{
	u32 flight = tcp_packets_in_flight(&s->flow.tp);

	packets = min(packets, flight);
	flow_wait(&s->flow, (u64)s->rtt_us * packets / flight);
	/* Some peers' timestamps keep time, and some do not. */
	s->flow.tp.rx_opt.saw_tstamp = s->rtt_us % 4;
	s->flow.tp.rx_opt.rcv_tsval = s->flow.tp.tcp_mstamp / 1000 * (s->flow.peer_lies ? 7919 : 1);
	flow_ack(&s->flow, packets, take_rtt(s));
}

/* Up to eight flights, each in up to eight ACKs. */
static void ack_flights(struct script *s)
{
	u8 shape = take(s);
	u32 acks = 1 + shape % 8, flights = 1 + shape / 8 % 8;

	while (flights--) {
		u32 packets = DIV_ROUND_UP(tcp_packets_in_flight(&s->flow.tp), acks);

		for (u32 i = 0; i < acks; i++)
			ack(s, packets);
	}
}

static void ack_once(struct script *s)
{
	ack(s, take_size(s, 6));
}

static void sack(struct script *s)
{
	const struct tcp_sock *tp = &s->flow.tp;
	u32 spoken_for = tp->sacked_out + max(tp->lost_out, 1U);

	flow_wait(&s->flow, s->rtt_us * (u64)take(s) / 128);
	if (tp->packets_out > spoken_for)
		flow_sack(&s->flow, min(take_size(s, 6), tp->packets_out - spoken_for),
			  take_rtt(s));
}

/* From half of what it was to twice. */
static void drift_rtt(struct script *s)
{
	s->rtt_us = min_t(u64, (u64)s->rtt_us * (86 + take(s)) / 170 + 1, S32_MAX);
}

static void change_path(struct script *s)
{
	s->rtt_us = take_size(s, 31) - 1;
	s->jitter_us = take(s) % 2 ? take_size(s, 31) : 0;
	s->flow.tp.reord_seen = s->rtt_us % 3 == 0;
}

static void change_sender(struct script *s)
{
	struct flow *f = &s->flow;

	f->app_limit = take(s) % 2 ? take_size(s, 10) : U32_MAX;
	f->tp.snd_cwnd_clamp = take(s) % 4 == 1 ? take_size(s, 10) : U32_MAX;
	f->packet_bytes = take(s) % 8 == 1 ? take_size(s, 7) : 0;
}

static void idle(struct script *s)
{
	flow_idle(&s->flow, take_size(s, 16) - 1, take_rtt(s));
}

static void drop_mtu(struct script *s)
{
	flow_mtu_drop(&s->flow, 73 + take(s) / 2);
}

static void raise_mtu(struct script *s)
{
	flow_mtu_probe(&s->flow, min(s->flow.tp.mss_cache * 2, 200U));
}

/* The socket is disconnected, and connects again. */
static void reconnect(struct script *s)
{
	flow_close(&s->flow);
	connect_flow(s);
}

static void switch_algorithm(struct script *s)
{
	struct flow *f = &s->flow;

	flow_close(f);
	f->tp.prior_ssthresh = 0;
	flow_take_over(f, f->tp.snd_cwnd, f->tp.snd_ssthresh, f->tp.lowest_rtt_us);
}

static void step(struct script *s)
{
	static void (*const ours[])(struct script *s) = {
		ack_flights, ack_flights, ack_flights, ack_flights, ack_flights, ack_flights,
		ack_flights, ack_flights, ack_once, ack_once, sack, sack, drift_rtt, drift_rtt,
		drift_rtt, change_path, change_sender, idle, drop_mtu, switch_algorithm,
		raise_mtu, reconnect,
	};
	static void (*const stacks[])(struct flow *f) = {
		flow_loss, flow_ecn, flow_timeout, flow_undo, flow_probe, flow_decay,
		flow_timed_loss, flow_repaired_tail, ask_for_info,
	};
	size_t choice = take(s) % (ARRAY_SIZE(ours) + ARRAY_SIZE(stacks));

	if (choice < ARRAY_SIZE(ours))
		ours[choice](s);
	else
		stacks[choice - ARRAY_SIZE(ours)](&s->flow);
}

/* The high byte of a linear congruence, the same with every C library. */
void script_fill(u8 *bytes, size_t size, u64 seed)
{
	while (size--) {
		seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
		*bytes++ = seed >> 56;
	}
}

const char *script_run(const u8 *bytes, size_t size, const char *estimator)
{
	struct script s = { .bytes = bytes, .left = size };

	shim_warnings = 0;
	shim_tracing = true;
	module_reset();
	if (module_load() || param_write("estimator", estimator))
		return "the module did not load";
	choose_parameters(&s);
	connect_flow(&s);
	while (s.left && !s.broken) {
		struct settings settings;

		step(&s);
		settings = probe_settings(&s.flow.sk);
		if (memcmp(&settings, &s.settings, sizeof(settings)))
			s.broken = "a connection's parameters or pointers changed";
		if (!s.broken)
			s.broken = rules_after_event(&s.flow);
	}
	flow_close(&s.flow);
	if (!s.broken && s.flow.sk.sk_pacing_status != SK_PACING_NONE)
		return "pacing outlived the algorithm";
	if (!s.broken && (probe_open_flows() || shim_blocks()))
		return "a flow outlived its socket";
	return s.broken;
}

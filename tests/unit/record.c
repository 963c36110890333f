// SPDX-License-Identifier: GPL-2.0-only
/* Records what the module in MODULE_SOURCE does, for compare_commits.py.
 *
 *   record_NAME SCRIPTS LINKS   a line for each case: its name, hook calls, and their hash
 *   record_NAME CASE            a line for each hook call of that case
 *
 * A case is a seeded script or a seeded simulated link, under one estimator. After each hook
 * the record takes all that the module can show the stack or the user.
 */
#include MODULE_SOURCE

#include <math.h>

#define ANY_COMMIT
#include "network.h"
#include "probe.h"
#include "script.h"

/* A link runs for as long as it takes to carry this many packets, within the limits. */
#define LINK_PACKETS	20000
#define LINK_MIN_S	8
#define LINK_MAX_S	20
#define LINK_STEPS	100

/* 64-bit FNV-1a, here taken a word at a time */
#define HASH_START	0xcbf29ce484222325ULL
#define HASH_PRIME	0x100000001b3ULL

static struct tcp_congestion_ops real;
static u64 calls, hash;
static bool verbose;

struct settings probe_settings(const struct sock *sk)
{
	return (struct settings){};
}

u32 probe_full_cwnd(const struct sock *sk)
{
	return tcp_sk(sk)->snd_cwnd;
}

static union tcp_cc_info info_of(struct sock *sk)
{
	union tcp_cc_info info = {};
	int attr;

	real.get_info(sk, ~0U, &attr, &info);
	return info;
}

static u32 note(const char *hook, struct sock *sk, u32 result)
{
	const struct tcpvegas_info info = info_of(sk).vegas;
	const struct flow *f = (struct flow *)sk;
	const struct round_trace *t = &f->trace;
	const struct {
		const char *name;
		u64 value;
	} fields[] = {
		{ "us", f->tp.tcp_mstamp }, { "cwnd", f->tp.snd_cwnd },
		{ "ssthresh", f->tp.snd_ssthresh }, { "pacing_rate", sk->sk_pacing_rate },
		{ "paced", sk->sk_pacing_status }, { "ecn_flags", f->tp.ecn_flags },
		{ "returned", result }, { "info.rtt", info.tcpv_rtt },
		{ "info.minrtt", info.tcpv_minrtt }, { "info.rttcnt", info.tcpv_rttcnt },
		{ "rounds", f->rounds }, { "phase", t->phase }, { "window", t->window },
		{ "delta", t->delta }, { "alpha", t->alpha }, { "base_rtt_us", t->base_rtt_us },
		{ "rtt_us", t->rtt_us }, { "first", t->first }, { "second", t->second },
	};

	calls++;
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		hash = (hash ^ fields[i].value) * HASH_PRIME;
		if (verbose)
			printf("%s=%llu ", fields[i].name, (unsigned long long)fields[i].value);
	}
	if (verbose)
		printf("hook=%s\n", hook);
	return result;
}

static void noted_init(struct sock *sk)
{
	real.init(sk);
	note("init", sk, 0);
}

static void noted_release(struct sock *sk)
{
	real.release(sk);
	note("release", sk, 0);
}

static void noted_pkts_acked(struct sock *sk, const struct ack_sample *sample)
{
	real.pkts_acked(sk, sample);
	note("pkts_acked", sk, 0);
}

static void noted_cong_avoid(struct sock *sk, u32 ack, u32 acked)
{
	real.cong_avoid(sk, ack, acked);
	note("cong_avoid", sk, 0);
}

static void noted_cong_control(struct sock *sk, u32 ack, int flag, const struct rate_sample *rs)
{
	real.cong_control(sk, ack, flag, rs);
	note("cong_control", sk, 0);
}

static u32 noted_ssthresh(struct sock *sk)
{
	return note("ssthresh", sk, real.ssthresh(sk));
}

static u32 noted_undo_cwnd(struct sock *sk)
{
	return note("undo_cwnd", sk, real.undo_cwnd(sk));
}

static void noted_set_state(struct sock *sk, u8 new_state)
{
	real.set_state(sk, new_state);
	note("set_state", sk, 0);
}

static void noted_cwnd_event(struct sock *sk, enum tcp_ca_event event)
{
	real.cwnd_event(sk, event);
	note("cwnd_event", sk, 0);
}

#define WRAP(hook) (shim_module.ops->hook = real.hook ? noted_##hook : NULL)

static void wrap_hooks(void)
{
	real = *shim_module.ops;
	WRAP(init);
	WRAP(release);
	WRAP(pkts_acked);
	WRAP(cong_avoid);
	WRAP(cong_control);
	WRAP(ssthresh);
	WRAP(undo_cwnd);
	WRAP(set_state);
	WRAP(cwnd_event);
}

/* The simulated link */

static struct wire dice;

static bool one_in(u32 count)
{
	return wire_draw(&dice) * count < 1;
}

/* Evenly on a logarithmic scale */
static double between(double low, double high)
{
	return low * pow(high / low, wire_draw(&dice));
}

static struct network *draw_link(u32 seed)
{
	double mbit = between(1, 50), rtt_ms = between(2, 300);
	double path = mbit * rtt_ms * 1000 / 8 / FRAME_BYTES;
	struct network *n = network_start(mbit, rtt_ms, 4 + path * between(0.25, 8), seed);

	if (one_in(4))
		n->out.loss = between(0.0005, 0.05);
	if (one_in(3))
		n->out.jitter_us = n->out.delay_us * between(0.02, 0.8);
	n->out.reorders = one_in(2);
	if (one_in(4))
		n->back.hold_us[1] = between(2000, 10000);
	if (one_in(10)) {
		n->out.policer_mbit = mbit / 2;
		n->out.bucket_bytes = mbit * 1e4;
	}
	n->back.mbit = mbit / between(1, 10);
	n->back.buffer = between(20, 200);
	return n;
}

static void add_flow(struct network *n, const struct tcp_congestion_ops *ops)
{
	struct connection *c = network_add(n, ops);

	c->upload = ops != shim_ops && one_in(4);
	if (one_in(5))
		c->peer_hz = one_in(2) ? 0 : 100;
	if (one_in(4))
		c->sender.written = between(1, 300);
}

/* Flows join, short ones write again, and the rate and the route change. */
static void disturb(struct network *n, double mbit)
{
	if (one_in(60))
		add_flow(n, shim_ops);
	if (one_in(200))
		add_flow(n, one_in(2) ? &rival_cubic : &rival_reno);
	if (one_in(50))
		n->out.mbit = mbit * between(0.2, 1.5);
	if (one_in(200))
		n->out.delay_us = n->out.jitter_us + n->out.delay_us * between(0.5, 3);
	for (u32 i = 0; i < n->count; i++)
		if (n->connections[i]->sender.written != NEVER && one_in(4))
			n->connections[i]->sender.written += between(1, 300);
}

static void run_link(u32 seed, const char *estimator)
{
	double mbit, seconds;
	struct network *n;

	module_reset();
	if (module_load() || param_write("estimator", estimator))
		abort();
	shim_tracing = true;
	dice.seed = seed * 2654435761U;
	n = draw_link(seed);
	mbit = n->out.mbit;
	seconds = clamp_t(double, LINK_PACKETS * FRAME_BYTES * 8 / mbit / 1e6, LINK_MIN_S,
			  LINK_MAX_S);
	add_flow(n, shim_ops);
	for (u32 step = 0; step < LINK_STEPS; step++) {
		network_run(n, seconds / LINK_STEPS);
		disturb(n, mbit);
	}
}

static void run_case(const char *kind, const char *estimator, u32 seed)
{
	u8 bytes[SCRIPT_BYTES];

	calls = 0;
	hash = HASH_START;
	if (!strcmp(kind, "link")) {
		run_link(seed, estimator);
	} else {
		script_fill(bytes, sizeof(bytes), seed);
		script_run(bytes, sizeof(bytes), estimator);
	}
	if (!verbose)
		printf("%s/%s/%u %llu %016llx\n", kind, estimator, seed, (unsigned long long)calls,
		       (unsigned long long)hash);
}

int main(int argc, char **argv)
{
	char kind[8], estimator[8];
	u32 seed;

	wrap_hooks();
	if (argc == 2 && sscanf(argv[1], "%7[a-z]/%7[a-z]/%u", kind, estimator, &seed) == 3) {
		verbose = true;
		run_case(kind, estimator, seed);
		return 0;
	}
	if (argc != 3) {
		fprintf(stderr, "usage: %s SCRIPTS LINKS | KIND/ESTIMATOR/SEED\n", argv[0]);
		return 2;
	}
	for (int link = 0; link < 2; link++) {
		for (seed = 1; seed <= strtoul(argv[1 + link], NULL, 10); seed++) {
			run_case(link ? "link" : "script", "paper", seed);
			run_case(link ? "link" : "script", "robust", seed);
		}
	}
	return 0;
}

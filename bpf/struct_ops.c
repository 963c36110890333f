// SPDX-License-Identifier: GPL-2.0-only
/* One algorithm as a BPF struct_ops object: its module's source, and a program for
 * each hook. The Makefile names the source as VEGAS_SOURCE, and the algorithm as
 * VEGAS_NAME.
 *
 * BPF has no calls through pointers, and returns no structs. Inlining everything
 * removes both, as vegas_ops and vegas_law never change.
 */
#pragma clang attribute push(__attribute__((always_inline)), apply_to = function)
#include VEGAS_SOURCE
#pragma clang attribute pop

#define STRING_OF(word)	#word
#define STRING(word)	STRING_OF(word)

/* A program is given its hook's arguments as an array. */
#define HOOK(type, name) SEC("struct_ops/" #name) type hook_##name(const u64 *args)
#define SOCKET ((struct sock *)args[0])

HOOK(void, init)
{
	vegas_ops->init(SOCKET);
}

HOOK(void, release)
{
	vegas_ops->release(SOCKET);
}

HOOK(void, pkts_acked)
{
	vegas_ops->pkts_acked(SOCKET, (void *)args[1]);
}

HOOK(u32, ssthresh)
{
	return vegas_ops->ssthresh(SOCKET);
}

HOOK(u32, undo_cwnd)
{
	return vegas_ops->undo_cwnd(SOCKET);
}

HOOK(void, set_state)
{
	vegas_ops->set_state(SOCKET, args[1]);
}

#ifdef VEGAS_HAVE_TX_START_HOOK
HOOK(void, cwnd_event_tx_start)
{
	vegas_ops->cwnd_event_tx_start(SOCKET);
}
#endif

/* Make loading fail with advice: no BPF helper has this number, so the verifier
 * refuses the call, and its log quotes the source line.
 */
#define REFUSE(advice) ((void (*)(void))0xbad)()

HOOK(void, cwnd_event)
{
#ifdef VEGAS_HAS_TX_START_BUILD
	/* On such a kernel this build would never learn that a flow had been idle. */
	if (bpf_core_field_exists(((struct tcp_congestion_ops___newer *)0)->cwnd_event_tx_start))
		REFUSE("This kernel needs the object of the same name in tx-start/");
#endif
	vegas_ops->cwnd_event(SOCKET, args[1]);
}

/* A module built on vegas_common.h has cong_avoid, and any other has cong_control. */
#ifdef VEGAS_COMMON_H
HOOK(void, cong_avoid)
{
	vegas_ops->cong_avoid(SOCKET, args[1], args[2]);
}

#define STEERING .cong_avoid = (void *)hook_cong_avoid
#else
HOOK(void, cong_control)
{
	const struct rate_sample *rs;

	/* Linux 6.10 put two arguments before rs, so it is args[3] and not args[1]. From
	 * C, clang would make one load at a variable offset, which the verifier refuses.
	 * A barrier that emits no instruction can give one instruction two source
	 * lines, which the kernel refuses too.
	 */
	if (vegas_linux_is_at_least(6, 10))
		asm volatile("%0 = *(u64 *)(%1 + 24)" : "=r"(rs) : "r"(args));
	else
		asm volatile("%0 = *(u64 *)(%1 + 8)" : "=r"(rs) : "r"(args));
	vegas_ops->cong_control(SOCKET, rs);
}

HOOK(u32, sndbuf_expand)
{
	return vegas_ops->sndbuf_expand(SOCKET);
}

#define STEERING .cong_control = (void *)hook_cong_control, \
		 .sndbuf_expand = (void *)hook_sndbuf_expand
#endif

SEC(".struct_ops") struct tcp_congestion_ops VEGAS_NAME = {
	.init = (void *)hook_init,
	.release = (void *)hook_release,
	.pkts_acked = (void *)hook_pkts_acked,
	.ssthresh = (void *)hook_ssthresh,
	.undo_cwnd = (void *)hook_undo_cwnd,
	.set_state = (void *)hook_set_state,
	VEGAS_EVENT_OPS((void *)hook_cwnd_event, (void *)hook_cwnd_event_tx_start),
	STEERING,
	.flags = TCP_CONG_NON_RESTRICTED,
	.name = STRING(VEGAS_NAME),
};

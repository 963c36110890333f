/* SPDX-License-Identifier: GPL-2.0-only */
/* Reads a connection's private state, and the parameters' ranges.
 * Include it after the module's source.
 */
#ifndef SETTINGS_PROBE_H
#define SETTINGS_PROBE_H

#include "module.h"

struct settings probe_settings(const struct sock *sk)
{
#ifdef VEGAS_COMMON_H
	const struct vegas *v = inet_csk_ca(sk);
	struct settings found = { { v->alpha, v->beta, v->gamma, vegas_rtt(sk)->robust } };

	memcpy(found.law, vegas_law_state(sk), vegas_law.settings_size);
#else
	const struct modern *m = modern_get(sk);
	struct settings found = { { m->flow.path.rtt.robust } };

	memcpy(found.law, &m->flow.settings, sizeof(m->flow.settings));
#endif
	return found;
}

u32 probe_full_cwnd(const struct sock *sk)
{
#ifdef VEGAS_COMMON_H
	return tcp_sk(sk)->snd_cwnd;
#else
	return modern_get(sk)->flow.law.window >> VEGAS_SHIFT;
#endif
}

void probe_print_ranges(void)
{
	for (const struct kernel_param *kp = shim_params; kp; kp = kp->next) {
		const struct vegas_param *param = kp->arg;

		if (kp->ops == &vegas_param_ops)
			printf("%s %u %u\n", kp->name, param->min, param->max);
	}
}

#endif /* SETTINGS_PROBE_H */

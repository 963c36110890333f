/* SPDX-License-Identifier: GPL-2.0-only */
/* An algorithm's parameters. A connection copies them when it starts. */
#ifndef VEGAS_PARAMS_H
#define VEGAS_PARAMS_H

#include <linux/kernel.h>
#include <linux/minmax.h>

/* Packets. Far above any useful backlog, and small enough for 15 bits. */
#define VEGAS_MAX_THRESHOLD	10000

enum vegas_estimator { VEGAS_PAPER, VEGAS_ROBUST };

/* A whole number, and the range outside which a write is refused */
struct vegas_param {
	unsigned int value, min, max;
};

struct vegas_params {
	unsigned int estimator;
	struct vegas_param alpha, beta, gamma;
};

#define VEGAS_THRESHOLD(packets) { packets, 1, VEGAS_MAX_THRESHOLD }

/* Each module defines this, with its paper's values. */
static struct vegas_params vegas_params;

/* One connection's copy of vegas_params */
struct vegas_settings {
	u16 alpha, beta, gamma;
	bool robust;
};

static inline struct vegas_settings vegas_read_settings(void)
{
	u16 alpha = READ_ONCE(vegas_params.alpha.value);

	return (struct vegas_settings){
		.alpha = alpha,
		/* An administrator may lower both between our two reads. */
		.beta = max_t(u16, READ_ONCE(vegas_params.beta.value), alpha),
		.gamma = READ_ONCE(vegas_params.gamma.value),
		.robust = READ_ONCE(vegas_params.estimator) == VEGAS_ROBUST,
	};
}

#endif /* VEGAS_PARAMS_H */

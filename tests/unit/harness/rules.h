/* SPDX-License-Identifier: GPL-2.0-only */
/* What must hold for every module, whatever happens to the connection. */
#ifndef RULES_H
#define RULES_H

#include "flow.h"

/* Each returns the rule that was broken, or NULL. */
const char *rules_after_event(const struct flow *f);
const char *rules_after_cong_avoid(const struct flow *f, const struct tcp_sock *was,
				   bool round_ended, u32 highest_cwnd);

#endif /* RULES_H */

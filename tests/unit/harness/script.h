/* SPDX-License-Identifier: GPL-2.0-only */
/* Any string of bytes, read as the life of a connection: parameters, then ACKs,
 * losses, timeouts, undos and idle spells in any order that the stack allows.
 */
#ifndef SCRIPT_H
#define SCRIPT_H

#include <linux/types.h>

#define SCRIPT_BYTES	600

/* The script that @seed stands for */
void script_fill(u8 *bytes, size_t size, u64 seed);
/* Returns the first rule that the module broke, or NULL. */
const char *script_run(const u8 *bytes, size_t size, const char *estimator);

#endif /* SCRIPT_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* Allocation that a test can count, and make fail. */
#ifndef SHIM_LINUX_SLAB_H
#define SHIM_LINUX_SLAB_H

#include <linux/kernel.h>

#define GFP_ATOMIC	1
#define __GFP_NOWARN	2

extern bool shim_out_of_memory;

void *kzalloc(size_t size, int flags);
void kfree(void *block);

/* How many blocks have not been freed */
unsigned int shim_blocks(void);
/* Tests drop connections without closing them, and this frees what those held. */
void shim_free_all(void);

#endif /* SHIM_LINUX_SLAB_H */

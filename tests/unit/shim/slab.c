// SPDX-License-Identifier: GPL-2.0-only
/* See linux/slab.h. */
#include <linux/slab.h>

struct block {
	struct block *next;
	char data[];
};

static struct block *blocks;
bool shim_out_of_memory;

static struct block **find(const void *data)
{
	struct block **at = &blocks;

	while (*at && (*at)->data != data)
		at = &(*at)->next;
	return at;
}

void *kzalloc(size_t size, int flags)
{
	struct block *b = shim_out_of_memory ? NULL : calloc(1, sizeof(*b) + size);

	/* The hooks may run in a softirq. */
	shim_warnings += !(flags & GFP_ATOMIC);
	if (!b)
		return NULL;
	b->next = blocks;
	blocks = b;
	return b->data;
}

void kfree(void *block)
{
	struct block **at = find(block), *b = *at;

	shim_warnings += block && !b;
	if (b)
		*at = b->next;
	free(b);
}

unsigned int shim_blocks(void)
{
	unsigned int count = 0;

	for (const struct block *b = blocks; b; b = b->next)
		count++;
	return count;
}

void shim_free_all(void)
{
	while (blocks)
		kfree(blocks->data);
	shim_out_of_memory = false;
}

/* SPDX-License-Identifier: GPL-2.0-only */
/* Small helpers that every kernel file takes for granted. */
#ifndef SHIM_LINUX_KERNEL_H
#define SHIM_LINUX_KERNEL_H

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include <linux/compiler_attributes.h>
#include <linux/minmax.h>
#include <linux/types.h>

#define BITS_PER_BYTE	8
#define PAGE_SIZE	4096
#define NSEC_PER_USEC	1000L
#define USEC_PER_MSEC	1000L
#define USEC_PER_SEC	1000000L

#define SHIM_JOIN(a, b)		a##b
#define __PASTE(a, b)		SHIM_JOIN(a, b)
#define SHIM_QUOTE(word)	#word
#define __stringify(word)	SHIM_QUOTE(word)

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))
#define BIT(n)			(1UL << (n))
#define BIT_ULL(n)		(1ULL << (n))
#define fls(word)		((word) ? 32 - __builtin_clz(word) : 0)
#define DIV_ROUND_UP(n, by)	(((n) + (by) - 1) / (by))
#define BUILD_BUG_ON(wrong)	_Static_assert(!(wrong), #wrong)
#undef static_assert
#define static_assert(right)	_Static_assert(right, #right)

/* The tests have one thread. */
#define data_race(value)		(value)
#define READ_ONCE(place)		(place)
#define WRITE_ONCE(place, value)	((place) = (value))
#define cmpxchg(place, from, to)	__sync_val_compare_and_swap(place, from, to)

/* The last message logged, and how often the kernel would have warned. */
extern char shim_log[256];
extern unsigned int shim_warnings;

#define pr_err(fmt, ...) snprintf(shim_log, sizeof(shim_log), pr_fmt(fmt), ##__VA_ARGS__)

#define scnprintf(buf, size, ...) min_t(int, snprintf(buf, size, __VA_ARGS__), (size) - 1)

int kstrtouint(const char *text, unsigned int base, unsigned int *result);

#endif /* SHIM_LINUX_KERNEL_H */

/* SPDX-License-Identifier: GPL-2.0-only */
/* The kernel's types and arithmetic, as far as the algorithms use them. */
#ifndef VEGAS_BPF_KERNEL_H
#define VEGAS_BPF_KERNEL_H

#include <stdbool.h>
#include <stddef.h>

typedef __UINT8_TYPE__ u8, __u8;
typedef __UINT16_TYPE__ u16, __u16, __be16;
typedef __UINT32_TYPE__ u32, __u32, __be32, __wsum;
typedef __INT32_TYPE__ s32, __s32;
typedef unsigned long long u64, __u64;
typedef long long s64, __s64;

#define U8_MAX		__UINT8_MAX__
#define U16_MAX		__UINT16_MAX__
#define U32_MAX		__UINT32_MAX__
#define S32_MAX		__INT32_MAX__
#define BITS_PER_BYTE	8
#define USEC_PER_SEC	1000000L

#define BIT(n)			(1UL << (n))
#define likely(x)		__builtin_expect(!!(x), 1)
#define unlikely(x)		__builtin_expect(!!(x), 0)
#define static_assert(x)	_Static_assert(x, #x)
#define __maybe_unused		__attribute__((unused))
#define __packed		__attribute__((packed))
#define __aligned(bytes)	__attribute__((aligned(bytes)))
#define data_race(x)		(x)
#define READ_ONCE(x)		(*(const volatile typeof(x) *)&(x))
#define WRITE_ONCE(x, value)	(*(volatile typeof(x) *)&(x) = (value))
#define memcpy			__builtin_memcpy
#define memset			__builtin_memset

/* Each use names its own temporaries, so that uses can nest. */
#define PICK_AS(a, op, b, n)	({ __auto_type a_##n = (a); __auto_type b_##n = (b); \
				   a_##n op b_##n ? a_##n : b_##n; })
#define PICK(a, op, b, n)	PICK_AS(a, op, b, n)
#define min(a, b)		PICK(a, <, b, __COUNTER__)
#define max(a, b)		PICK(a, >, b, __COUNTER__)
#define min3(a, b, c)		min(a, min(b, c))
#define max3(a, b, c)		max(a, max(b, c))
#define min_t(t, a, b)		min((t)(a), (t)(b))
#define max_t(t, a, b)		max((t)(a), (t)(b))
#define clamp(x, low, high)	min(max(x, low), high)
#define clamp_t(t, x, low, high) clamp((t)(x), (t)(low), (t)(high))
#define DIV_ROUND_UP(n, d)	(((n) + (d) - 1) / (d))
#define div_u64(n, d)		((u64)(n) / (u32)(d))
#define div64_u64(n, d)		((u64)(n) / (u64)(d))

/* Subtracting 1 wraps a zero to the highest value, so that min() passes it over. */
static inline u32 min_not_zero(u32 a, u32 b)
{
	return min(a - 1, b - 1) + 1;
}

/* The highest set bit, counting from 1. BPF has no instruction for it, and
 * branches would multiply the paths that the verifier must follow.
 */
static inline int fls(u32 x)
{
#pragma unroll
	for (int shift = 1; shift < 32; shift *= 2)
		x |= x >> shift;
	return __builtin_popcount(x);
}

#endif /* VEGAS_BPF_KERNEL_H */

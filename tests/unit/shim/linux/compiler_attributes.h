/* SPDX-License-Identifier: GPL-2.0-only */
/* Annotations. Those that only place code or data mean nothing here. */
#ifndef SHIM_LINUX_COMPILER_ATTRIBUTES_H
#define SHIM_LINUX_COMPILER_ATTRIBUTES_H

#define __init
#define __exit
#define __read_mostly
#define __constructor	__attribute__((__constructor__))
#define __maybe_unused	__attribute__((__unused__))
#define __packed	__attribute__((__packed__))
#define __aligned(n)	__attribute__((__aligned__(n)))
#define likely(test)	(test)
#define unlikely(test)	(test)
#define fallthrough	__attribute__((__fallthrough__))

#endif /* SHIM_LINUX_COMPILER_ATTRIBUTES_H */

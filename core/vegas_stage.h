/* SPDX-License-Identifier: GPL-2.0-only */
/* Stages, for a law that has more paths than BPF's verifier will follow in one piece.
 *
 * The verifier checks a global function once, apart from its callers, so in that form
 * each stage is one. It also assumes that any pointer passed to such a function may
 * be null, so a stage begins by passing its pointers to vegas_given(). In a module
 * the stages are inlined, and the check is gone.
 */
#ifndef VEGAS_STAGE_H
#define VEGAS_STAGE_H

#ifdef __bpf__
#define VEGAS_STAGE		__noinline int
#define vegas_given(pointers)	(pointers)
#else
#define VEGAS_STAGE		static __always_inline int
#define vegas_given(pointers)	true
#endif

#endif /* VEGAS_STAGE_H */

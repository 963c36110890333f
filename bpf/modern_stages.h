/* SPDX-License-Identifier: GPL-2.0-only */
/* struct_ops.c inlines every function of a module's source. modern_vegas's stages
 * must stay functions, for the verifier's sake, so they are included here first.
 */
#ifndef VEGAS_BPF_MODERN_STAGES_H
#define VEGAS_BPF_MODERN_STAGES_H

#include "socket.h"

#pragma clang attribute push(__attribute__((always_inline)), apply_to = function)
#include "../modern/modern_law.h"
#include "../modern/modern_loss.h"
#pragma clang attribute pop

#include "../modern/modern_flow.h"

#endif /* VEGAS_BPF_MODERN_STAGES_H */

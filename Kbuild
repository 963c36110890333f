# SPDX-License-Identifier: GPL-2.0-only
vegas-sources := $(filter-out %.mod.c,$(wildcard $(src)/tcp_*.c $(src)/sch_*.c))
vegas-left-out := $(shell $(CONFIG_SHELL) $(src)/scripts/build/left-out $(objtree))
obj-m := $(filter-out $(vegas-left-out:=.o),$(sort $(notdir $(vegas-sources:.c=.o))))

# The kernel's tracing headers include core/vegas_trace.h by that path.
ccflags-y := -I$(src) -I$(obj) -DVEGAS_VERSION='"$(shell cat $(src)/VERSION)"'
# Before 5.18 the kernel is written in C89.
ccflags-y += $(if $(filter -std=gnu89,$(KBUILD_CFLAGS)),-std=gnu11)

vegas-features := generated/vegas_features.h
targets += $(vegas-features)
include $(src)/scripts/build/moved-headers.mk
clean-files := generated $(vegas-moved)

quiet_cmd_probe = PROBE   $@
      cmd_probe = $(CONFIG_SHELL) $< $(CC) $(c_flags) >$@

$(obj)/$(vegas-features): $(src)/scripts/build/probe-headers FORCE
	@mkdir -p $(@D)
	$(call if_changed_dep,probe)

$(addprefix $(obj)/,$(vegas-moved)):
	@printf '/* Written by Kbuild. */\n#include "%s"\n' \
		$(patsubst $(src)/%,%,$(wildcard $(patsubst %,$(src)/%/$(@F),core modern aqt))) >$@

$(addprefix $(obj)/,$(obj-m)): $(addprefix $(obj)/,$(vegas-features) $(vegas-moved))

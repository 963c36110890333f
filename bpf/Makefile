# SPDX-License-Identifier: GPL-2.0-only
# The algorithms as BPF objects, and the program of 'vegasctl trial', for
# 'make bpf', the package and the lab.
CLANG ?= clang
OUT ?= ../build/bpf

# RoVegas needs netfilter hooks and memory of its own.
SOURCES := $(filter-out %.mod.c ../tcp_rovegas.c,$(wildcard ../tcp_*.c))
# The source needs -O2 to be BPF at all, and libbpf needs -g for the types. Older verifiers
# refuse to pass a struct whose padding was never written.
FLAGS := -target bpf -mcpu=v3 -O2 -g -fno-strict-aliasing -fwrapv -ffreestanding -Wall \
	 -ftrivial-auto-var-init=pattern -fdebug-compilation-dir=. -I. -I../core -I../modern

# These are built a second time, for kernels with a hook of its own for CA_EVENT_TX_START.
TX_START := $(shell grep -l VEGAS_EVENT_OPS $(SOURCES))
PARTS := struct_ops.c Makefile $(wildcard *.h linux/*.h ../*.h ../core/*.h ../modern/*.h)

all: $(SOURCES:../%.c=$(OUT)/%.bpf.o) $(TX_START:../%.c=$(OUT)/tx-start/%.bpf.o) \
     $(OUT)/trial.bpf.o

%/tcp_modern_vegas.bpf.o: FLAGS += -include modern_stages.h
$(TX_START:../%.c=$(OUT)/%.bpf.o): FLAGS += -DVEGAS_HAS_TX_START_BUILD
$(OUT)/tx-start/%: FLAGS += -DVEGAS_HAVE_TX_START_HOOK

define compile
@mkdir -p $(@D)
$(CLANG) $(FLAGS) $(BPF_CFLAGS) -DVEGAS_SOURCE='"$<"' -DVEGAS_NAME=$* -c struct_ops.c -o $@
endef

$(OUT)/tcp_%.bpf.o: ../tcp_%.c $(PARTS)
	$(compile)

$(OUT)/tx-start/tcp_%.bpf.o: ../tcp_%.c $(PARTS)
	$(compile)

$(OUT)/trial.bpf.o: trial.c trial.h Makefile linux/kernel.h
	@mkdir -p $(@D)
	$(CLANG) $(FLAGS) $(BPF_CFLAGS) -c $< -o $@

.PHONY: all
.DELETE_ON_ERROR:

# SPDX-License-Identifier: GPL-2.0-only
# Tests of the modules' real source, run in user space on a fake kernel.
#
#   make            build and run them
#   make programs   only build: one cmocka program for each module
#   make fuzz       libFuzzer, FUZZ_SECONDS for each module and the AQT parser (needs clang)
#   make coverage   branch coverage of the modules (needs gcovr)
#   make recorders  only build: record.c for each module in TOP, for compare_commits.py
#   make clean
#
# Everything built goes under O.

TOP := ../..
O ?= $(TOP)/build/unit
OUT := $(O)
FUZZ_SECONDS ?= 10
CLANG ?= clang

CC := gcc
MODE := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
FLAGS = -std=gnu11 -g -Wall -Werror -fno-strict-aliasing -MMD -MP \
	-Ishim -Iharness -I$(TOP) $(addprefix -I$(TOP)/,core modern aqt) $(MODE) \
	$(CFLAGS)

MODULES := $(patsubst test_%.c,%,$(wildcard test_*.c))
PROGRAMS := $(MODULES:%=$(OUT)/test_%)
FUZZERS := $(MODULES:%=$(OUT)/fuzz_%)
RECORDERS := $(patsubst $(TOP)/tcp_%.c,$(OUT)/record_%,$(filter-out %.mod.c,$(wildcard $(TOP)/tcp_*.c)))
FUZZED := $(MODULES) aqt_option

objects = $(patsubst %.c,$(OUT)/obj/%.o,$(1))
SHARED := $(call objects,$(sort $(wildcard shim/*.c harness/*.c)))
CORE := $(call objects,$(sort $(wildcard core/*.c)))
REPORTING := $(call objects,$(addprefix core/,lifecycle.c params.c properties.c report.c wrap.c))
SCRIPTED := $(call objects,$(wildcard shim/*.c) $(addprefix harness/,flow.c module.c rules.c script.c))

.PHONY: check programs recorders fuzz fuzzers coverage clean
.SECONDARY:

# A program that passes says so in one line. One that fails shows why.
check: programs
	@status=0; for program in $(PROGRAMS); do \
		if CMOCKA_MESSAGE_OUTPUT=TAP $$program >$$program.log 2>&1; then \
			echo "$${program##*/}: $$(grep -c '^ok' $$program.log) passed"; \
		else \
			echo "$${program##*/}: FAILED"; grep -v '^ok' $$program.log; status=1; \
		fi; \
	done; exit $$status

programs: $(PROGRAMS)

$(OUT)/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	@echo "  CC  $<"
	@$(CC) $(FLAGS) -DKBUILD_MODNAME='"$(*:test_%=tcp_%)"' -c $< -o $@

$(OUT)/obj/%_rovegas.o: FLAGS += -include aqt_host_fake.h
$(OUT)/test_rovegas: $(call objects,rovegas/option.c)

# modern_vegas shares the parameters and the reporting, but not the rest of the core.
$(filter-out %modern_vegas,$(PROGRAMS)): $(CORE)
$(OUT)/test_modern_vegas: $(REPORTING) $(call objects,$(sort $(wildcard modern/*.c)))

$(PROGRAMS): $(OUT)/test_%: $(OUT)/obj/test_%.o $(SHARED)
	@$(CC) $(MODE) $(LDFLAGS) $^ -lm -lcmocka -o $@

define compile_around_module
@mkdir -p $(@D)
@echo "  CC  $< ($*)"
@$(CC) $(FLAGS) -DKBUILD_MODNAME='"tcp_$*"' -DMODULE_SOURCE='"tcp_$*.c"' -c $< -o $@
endef

$(RECORDERS:$(OUT)/%=$(OUT)/obj/%.o): $(OUT)/obj/record_%.o: record.c Makefile
	$(compile_around_module)

$(RECORDERS): $(OUT)/record_%: $(OUT)/obj/record_%.o $(filter-out %/main.o %/rounds.o %/path.o,$(SHARED))
	@$(CC) $(MODE) $(LDFLAGS) $^ -lm -o $@

recorders: $(RECORDERS)

$(FUZZERS:$(OUT)/%=$(OUT)/obj/%.o): $(OUT)/obj/fuzz_%.o: fuzz.c Makefile
	$(compile_around_module)

$(FUZZERS): $(OUT)/fuzz_%: $(OUT)/obj/fuzz_%.o $(SCRIPTED)
	@$(CC) $(MODE) $(LDFLAGS) $^ -o $@

$(OUT)/fuzz_aqt_option: $(OUT)/obj/fuzz_aqt_option.o
	@$(CC) $(MODE) $(LDFLAGS) $^ -o $@

fuzzers: $(FUZZED:%=$(OUT)/fuzz_%)

# The corpus is kept between runs. An input that fails is saved beside it.
fuzz:
	@$(MAKE) --no-print-directory fuzzers O=$(OUT)/fuzz CC=$(CLANG) \
		MODE='$(MODE) -fsanitize=fuzzer'
	@for module in $(FUZZED); do \
		fuzzer=$(OUT)/fuzz/fuzz_$$module; mkdir -p $$fuzzer.corpus; \
		$$fuzzer -max_total_time=$(FUZZ_SECONDS) -max_len=1024 -timeout=10 \
			-artifact_prefix=$$fuzzer. $$fuzzer.corpus >$$fuzzer.log 2>&1 || \
			{ tail -n 40 $$fuzzer.log; exit 1; }; \
		echo "fuzz_$$module: $$(tail -n 1 $$fuzzer.log)"; \
	done

# A test that fails does not hold back the report, but still fails the target.
coverage:
	@rm -f $(OUT)/coverage/obj/*.gcda $(OUT)/coverage/obj/*/*.gcda
	@$(MAKE) --no-print-directory programs O=$(OUT)/coverage MODE='-O0 --coverage'
	@$(MAKE) --no-print-directory check O=$(OUT)/coverage MODE='-O0 --coverage'; status=$$?; \
	gcovr --root $(TOP) --filter '$(TOP)/((core|modern|aqt)/)?[^/]+\.[ch]$$' --branches --print-summary \
		--txt - --html-details $(OUT)/coverage/index.html $(OUT)/coverage/obj && exit $$status

clean:
	rm -rf $(OUT)/obj $(OUT)/fuzz $(OUT)/coverage $(PROGRAMS) $(PROGRAMS:=.log)

-include $(wildcard $(OUT)/obj/*.d $(OUT)/obj/*/*.d)

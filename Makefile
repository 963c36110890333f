# SPDX-License-Identifier: GPL-2.0-only
KDIR ?= /lib/modules/$(shell uname -r)/build
MODULES := $(basename $(filter-out %.mod.c,$(wildcard tcp_*.c sch_*.c)))
LEFT_OUT = $(shell scripts/build/left-out "$(KDIR)")
BUILT = $(filter-out $(LEFT_OUT),$(MODULES))
PYTHON := /usr/bin/python3
# Each of the workers has one guest at a time.
JOBS ?= 2
PYTEST = $(PYTHON) -m pytest --numprocesses=$(JOBS) --dist=loadgroup
export PATH := $(PATH):/usr/sbin:/sbin

# The kernel that KDIR describes, which need not be the running one.
RELEASE = $(shell cut -d'"' -f2 "$(KDIR)/include/generated/utsrelease.h")
INSTALL_DIR = $(DESTDIR)/lib/modules/$(RELEASE)/extra
DEPMOD = $(if $(DESTDIR),@:,depmod $(RELEASE))

# CC= or LLVM= from the user wins over the kernel's own compiler.
TOOLCHAIN = $(if $(LLVM)$(findstring command,$(origin CC)),:,scripts/build/toolchain "$(KDIR)")

# What DKMS builds from, and where it goes.
include scripts/build/moved-headers.mk
DKMS_FILES := Makefile Kbuild VERSION dkms.conf scripts/build/moved-headers.mk bpf/Makefile \
	      $(MODULES:=.c) $(filter-out $(vegas-moved),$(wildcard *.h)) \
	      $(wildcard core/*.h modern/*.h aqt/*.h bpf/*.[ch] bpf/linux/*.h)
DKMS_SCRIPTS := $(addprefix scripts/build/,diagnose left-out modules probe-headers toolchain) \
		scripts/packaging/forget-choice
DKMS_SOURCE = $(DESTDIR)/usr/src/vegas-family-$(shell cat VERSION)

.PHONY: all headers install uninstall load unload clean setup demo test lint help
.PHONY: test-slow test-debug test-kernels test-packages fuzz coverage figures compare-commits
.PHONY: parameters bpf portable deb dkms-install dkms-remove dkms-source

all: headers ## build the modules for the running kernel, or the one in KDIR=
	@case $$(pwd -P) in *[\ :]*) echo "kbuild cannot build in a path with a space or a colon;" \
		"move this folder, or use 'make dkms-install' or 'make deb'." >&2; exit 1;; esac
	tools=$$($(TOOLCHAIN)) && $(MAKE) -C "$(KDIR)" M="$(CURDIR)" $$tools modules
	$(if $(LEFT_OUT),@echo "Left out $(LEFT_OUT): RoVegas needs CONFIG_NETFILTER and CONFIG_NET_SCHED.")

bpf: ## build the BPF objects, into build/bpf; they need no kernel headers
	@scripts/build/install-deps bpf
	$(MAKE) -C bpf

portable: bpf ## pack vegasctl and the BPF objects into one archive, in build/portable
	@scripts/packaging/build-portable build/portable

headers:
	@scripts/build/diagnose headers "$(KDIR)" >&2

install: all ## install them, so that choosing an algorithm loads it (root)
	install -D -m 644 -t "$(INSTALL_DIR)" $(BUILT:=.ko)
	$(DEPMOD)

uninstall: headers ## remove the installed modules (root)
	$(if $(DESTDIR),,@scripts/packaging/forget-choice)
	rm -f $(MODULES:%="$(INSTALL_DIR)/%.ko")
	$(DEPMOD)

dkms-install: headers ## install them through DKMS, which rebuilds them for each new kernel (root)
	@scripts/packaging/dkms-setup install "$(RELEASE)"

dkms-remove: ## take them out of DKMS, and unload those not in use (root)
	@scripts/packaging/dkms-setup remove
	@scripts/packaging/forget-choice
	@scripts/build/modules unload $(MODULES) || echo "What is in use stays loaded until a reboot."

dkms-source:
	for file in $(DKMS_FILES); do install -D -m 644 $$file "$(DKMS_SOURCE)/$$file" || exit; done
	for file in $(DKMS_SCRIPTS); do install -D $$file "$(DKMS_SOURCE)/$$file" || exit; done

deb: ## build the Debian packages, into build/deb
	@scripts/build/install-deps bpf deb
	@scripts/packaging/build-deb build/deb

load: all ## load them from this folder (root)
	@scripts/build/modules load $(BUILT)

unload: ## unload them (root)
	@scripts/build/modules unload $(MODULES)

clean: ## remove what was built; results stay
	rm -rf build generated .tmp_* *.o *.ko *.mod *.mod.c .*.o .*.cmd .*.d
	rm -f Module.symvers modules.order $(vegas-moved)

setup: ## install the packages that the lab needs
	@scripts/build/install-deps lab

demo: setup ## run every algorithm over 50 Mb/s and 100 ms, in a guest
	@scripts/vegaslab run demo

figures: ## measure one commit, and write the pages of figures; takes PAGES= and RECORDINGS=
	@scripts/build/install-deps lab bpf
	@PYTHONPATH=scripts $(PYTHON) -m vegastools.lab.manual "$$PAGES" --flags="$$LAB_FLAGS" \
		$(if $(RECORDINGS),--recordings="$$RECORDINGS") $(if $(AT),--commit="$$AT")

test: ## run the unit, tool and guest tests, on the distribution's kernel
	@scripts/build/install-deps lab bpf test
	$(PYTEST) -m 'not slow' $(TESTS)

test-slow: ## run the slow tests, a second kernel, and the hook checks on the newest
	@scripts/build/install-deps lab bpf test
	$(PYTEST) -m slow $(TESTS)

test-debug: ## run the guest tests on a kernel with KASAN, UBSAN, lockdep and kmemleak
	@scripts/build/install-deps lab bpf test debug
	$(PYTEST) tests/kernel --debug-kernel

test-kernels: ## run the guest tests on Linux 5.10, 6.1, 6.12 and 7; compile for other flavours
	@scripts/build/install-deps lab bpf test debug kernels
	$(PYTEST) --kernels=all tests/kernel tests/release/test_kernels.py \
		tests/release/test_portable.py $(TESTS)

test-packages: ## lint the packages; install, use, upgrade and remove them in a Debian guest (root)
	@scripts/build/install-deps lab bpf test deb packages
	$(PYTHON) -m pytest tests/release/test_packages.py tests/release/test_iperf3.py $(TESTS)

fuzz coverage:
	@scripts/build/install-deps test fuzz
	$(MAKE) -C tests/unit $@

fuzz: ## fuzz each module for FUZZ_SECONDS=10
coverage: ## measure the unit tests' branch coverage

parameters: ## write the parameters' ranges from the C, for vegasctl and the lab
	@scripts/build/install-deps test
	$(MAKE) -C tests/unit programs
	PYTHONPATH=scripts $(PYTHON) tests/unit/parameter_ranges.py

compare-commits: ## show whether any module behaves otherwise than at FROM=HEAD, here or at TO=
	@scripts/build/install-deps test
	@$(PYTHON) tests/unit/compare_commits.py $(or $(FROM),HEAD) $(TO)

lint: ## run checkpatch, sparse, W=1, flake8, mypy and shellcheck
	@scripts/build/install-deps lab bpf test lint
	$(PYTEST) tests/lint

help: ## show this list
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{ printf "  %-17s%s\n", $$1, $$2 }'

/* SPDX-License-Identifier: GPL-2.0-only */
/* The module under test as an administrator sees it: loading, and parameters. */
#ifndef MODULE_H
#define MODULE_H

#include <linux/module.h>
#include <net/tcp.h>

#include "vegas_law.h"

/* Unload it if it is loaded, and give every parameter its default. */
void module_reset(void);
int module_load(void);

bool param_exists(const char *name);
int param_write(const char *name, const char *text);
int param_set(const char *name, unsigned int value);
/* The text lasts until the next call. */
const char *param_read(const char *name);
unsigned int param_get(const char *name);

/* What a connection took from the parameters, and any pointer that it holds */
struct settings {
	u32 core[4];
	u8 law[VEGAS_LAW_SIZE];
};

/* The rest is from probe.h. */
struct settings probe_settings(const struct sock *sk);
/* A line for each parameter that is a number: its name, its least value and its most */
void probe_print_ranges(void);
/* The window in packets, as it would be outside a dip */
u32 probe_full_cwnd(const struct sock *sk);
/* RoVegas's entries in its table of connections */
unsigned int probe_open_flows(void);
/* Forget what a real unload would take with it. */
void probe_unloaded(void);

#endif /* MODULE_H */

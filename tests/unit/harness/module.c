// SPDX-License-Identifier: GPL-2.0-only
/* Loading the module, and its parameters. See module.h. */
#include <linux/slab.h>
#include <net/tcp.h>

#include "module.h"

static const struct kernel_param *find(const char *name)
{
	const struct kernel_param *kp = shim_params;

	while (kp && strcmp(kp->name, name))
		kp = kp->next;
	return kp;
}

void module_reset(void)
{
	if (shim_ops)
		shim_module.exit(shim_module.ops);
	probe_unloaded();
	shim_free_all();
	for (const struct kernel_param *kp = shim_params; kp; kp = kp->next)
		shim_warnings += kp->ops->set(kp->initial, kp) != 0;
	shim_log[0] = '\0';
}

int module_load(void)
{
	return shim_module.init(shim_module.ops);
}

bool param_exists(const char *name)
{
	return find(name);
}

int param_write(const char *name, const char *text)
{
	const struct kernel_param *kp = find(name);

	assert(kp);
	return kp->ops->set(text, kp);
}

int param_set(const char *name, unsigned int value)
{
	char text[16];

	snprintf(text, sizeof(text), "%u\n", value);
	return param_write(name, text);
}

const char *param_read(const char *name)
{
	const struct kernel_param *kp = find(name);
	static char page[PAGE_SIZE];

	assert(kp);
	page[kp->ops->get(page, kp)] = '\0';
	return page;
}

unsigned int param_get(const char *name)
{
	unsigned int value = 0;

	shim_warnings += kstrtouint(param_read(name), 10, &value) != 0;
	return value;
}

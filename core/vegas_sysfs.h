/* SPDX-License-Identifier: GPL-2.0-only */
/* Module parameters that refuse a bad value and keep the old one. */
#ifndef VEGAS_SYSFS_H
#define VEGAS_SYSFS_H

#include <linux/module.h>
#include <linux/moduleparam.h>
#include <linux/string.h>

#include "vegas_params.h"

/* False while the loader sets parameters. It may set alpha and beta in either
 * order, so they are compared only once it has finished.
 */
static bool vegas_registered;

static const char * const vegas_estimators[] = {
	[VEGAS_PAPER] = "paper",
	[VEGAS_ROBUST] = "robust",
};

static int vegas_estimator_set(const char *text, const struct kernel_param *kp)
{
	int estimator = sysfs_match_string(vegas_estimators, text);

	if (estimator < 0) {
		pr_err("estimator must be paper or robust\n");
		return estimator;
	}
	WRITE_ONCE(vegas_params.estimator, estimator);
	return 0;
}

static int vegas_estimator_get(char *buf, const struct kernel_param *kp)
{
	return scnprintf(buf, PAGE_SIZE, "%s\n", vegas_estimators[vegas_params.estimator]);
}

static const struct kernel_param_ops vegas_estimator_ops = {
	.set = vegas_estimator_set,
	.get = vegas_estimator_get,
};

module_param_cb(estimator, &vegas_estimator_ops, NULL, 0644);
MODULE_PARM_DESC(estimator, "paper (as published) or robust (for real paths)");

static int vegas_check_band(unsigned int alpha, unsigned int beta)
{
	if (alpha <= beta)
		return 0;
	pr_err("alpha (%u) must not exceed beta (%u)\n", alpha, beta);
	return -EINVAL;
}

static int vegas_param_set(const char *text, const struct kernel_param *kp)
{
	struct vegas_param *param = kp->arg;
	unsigned int value;

	if (kstrtouint(text, 10, &value) || value < param->min || value > param->max) {
		pr_err("%s must be a whole number from %u to %u\n",
		       kp->name, param->min, param->max);
		return -EINVAL;
	}
	if (vegas_registered &&
	    vegas_check_band(param == &vegas_params.alpha ? value : vegas_params.alpha.value,
			     param == &vegas_params.beta ? value : vegas_params.beta.value))
		return -EINVAL;
	WRITE_ONCE(param->value, value);
	return 0;
}

static int vegas_param_get(char *buf, const struct kernel_param *kp)
{
	const struct vegas_param *param = kp->arg;

	return scnprintf(buf, PAGE_SIZE, "%u\n", param->value);
}

static const struct kernel_param_ops vegas_param_ops = {
	.set = vegas_param_set,
	.get = vegas_param_get,
};

#ifndef VEGAS_NO_THRESHOLDS
module_param_cb(alpha, &vegas_param_ops, &vegas_params.alpha, 0644);
MODULE_PARM_DESC(alpha, "grow while fewer packets than this are queued");
module_param_cb(beta, &vegas_param_ops, &vegas_params.beta, 0644);
MODULE_PARM_DESC(beta, "shrink while more packets than this are queued");
module_param_cb(gamma, &vegas_param_ops, &vegas_params.gamma, 0644);
MODULE_PARM_DESC(gamma, "slow start reacts when more packets than this are queued");
#endif

#endif /* VEGAS_SYSFS_H */

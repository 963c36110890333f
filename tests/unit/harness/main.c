// SPDX-License-Identifier: GPL-2.0-only
/* Runs every TEST linked into the program as one cmocka group. An argument
 * selects tests by name, with * and ? as wildcards. --ranges runs none, and prints
 * the parameters' ranges for parameter_ranges.py.
 */
#include <linux/tracepoint.h>

#include "test.h"

#define MAX_CASES 1024

struct test_case {
	char name[128];
	void (*body)(struct flow *f);
	const char *estimator;
	u32 per_ack;
};

static struct test_case cases[MAX_CASES];
static struct CMUnitTest tests[MAX_CASES];
static size_t count;

static void run_case(void **state)
{
	const struct test_case *c = *state;
	struct flow f;

	shim_warnings = 0;
	shim_tracing = true;
	module_reset();
	if (c->estimator)
		assert_int_equal(param_write("estimator", c->estimator), 0);
	assert_int_equal(module_load(), 0);
	flow_create(&f);
	f.per_ack = c->per_ack;
	c->body(&f);
	assert_int_equal(shim_warnings, 0);
}

static void add_cases(const char *name, void (*body)(struct flow *f), unsigned int when,
		      const char *estimator)
{
	static const u32 per_ack[] = { 1, 2, 16 };

	for (size_t i = 0; i < (when & ANY_ACKS ? ARRAY_SIZE(per_ack) : 1); i++) {
		struct test_case *c = &cases[count];

		if (subject.paper_per_ack && per_ack[i] > subject.paper_per_ack &&
		    !strcmp(estimator ?: subject.estimator, "paper"))
			break;
		assert(count < MAX_CASES);
		*c = (struct test_case){ "", body, estimator, per_ack[i] };
		snprintf(c->name, sizeof(c->name), "%s/%s/ack%u", name, estimator ?: "default",
			 c->per_ack);
		tests[count++] = (struct CMUnitTest){ c->name, run_case, .initial_state = c };
	}
}

void test_add(const char *name, void (*body)(struct flow *f), unsigned int when)
{
	if (when & (subject.loss_based ? DELAY_BASED : LOSS_BASED))
		return;
	if ((when & LIFTS && !subject.lifts) || (when & EACH_ROUND && subject.each_ack))
		return;
	if (when & PAPER)
		add_cases(name, body, when, "paper");
	if (when & ROBUST)
		add_cases(name, body, when, "robust");
	if (!(when & BOTH))
		add_cases(name, body, when, NULL);
}

int main(int argc, char **argv)
{
	if (argc > 1 && !strcmp(argv[1], "--ranges")) {
		probe_print_ranges();
		return 0;
	}
	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return !!_cmocka_run_group_tests(subject.name, tests, count, NULL, NULL);
}

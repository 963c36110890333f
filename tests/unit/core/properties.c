// SPDX-License-Identifier: GPL-2.0-only
/* Random scripts must keep the rules in harness/rules.c and upset no sanitizer.
 * SEED in the environment gives the first seed, and SEEDS how many to try.
 */
#include <stdlib.h>

#include "script.h"
#include "test.h"

#define DEFAULT_SEEDS	500

static unsigned long seed;
static bool running;

/* A sanitizer calls one of these before it ends the program. */
void __asan_on_error(void)
{
	if (running)
		fprintf(stderr, "# to repeat: SEED=%lu SEEDS=1\n", seed);
}

void __ubsan_on_report(void)
{
	__asan_on_error();
}

static unsigned long setting(const char *name, unsigned long otherwise)
{
	const char *text = getenv(name);

	return text ? strtoul(text, NULL, 0) : otherwise;
}

TEST(random_events_break_no_rule, BOTH)
{
	unsigned long first = setting("SEED", 1), seeds = setting("SEEDS", DEFAULT_SEEDS);
	char estimator[16];
	u8 bytes[SCRIPT_BYTES];

	snprintf(estimator, sizeof(estimator), "%s", param_read("estimator"));
	for (seed = first; seed - first < seeds; seed++) {
		const char *broken;

		script_fill(bytes, sizeof(bytes), seed);
		running = true;
		broken = script_run(bytes, sizeof(bytes), estimator);
		running = false;
		if (broken)
			fail_msg("%s; to repeat: SEED=%lu SEEDS=1", broken, seed);
	}
}

/* What `plan` and `apply` share. */
#pragma once

#include "backend/commission/plan.h"
#include "tui/commands/commission.h"

#define PLAN_ROW_FLAGS \
	{ .name = "row", .help = N_("Take only the row of this device") }, \
	{ \
		.name = "via", \
		.help = N_("Reach that row's station through this device, as on its serial port") \
	}

/*
 * Reads the call's sheet and compares it with the devices. NULL after it has reported every
 * mistake. *status is that of the mistakes, else that of the first device that could not be read.
 */
struct plan *call_plan(struct call *call, int *status);
/* Reports the mistakes, and says whether there were any. */
bool call_plan_mistakes(struct call *call, const struct plan *plan);
/* The one device that a word means, which must be a setup port; else NULL, having said why. */
struct device *call_setup_port(struct call *call, const char *word);

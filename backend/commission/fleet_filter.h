/*
 * Picks devices by comparisons such as Ua<200, PumpStatus=fault and age>10min. A comparison looks
 * at a value of any quality, so whoever filters by a point must also show it.
 */
#pragma once

#include "backend/commission/fleet_table.h"

/* A zeroed one lets every device pass. */
struct fleet_filter {
	struct list comparisons;
	struct buffer words; /* what was no comparison */
};

enum fleet_verdict {
	FLEET_PASSES,
	FLEET_FAILS,
	FLEET_UNKNOWN, /* no comparison fails, but one has no value to look at */
};

/*
 * With `plain_words`, whatever is no comparison goes to `words`. Without, it is a part of the name
 * or value beside it, or an error. Free the filter whatever the result.
 */
bool fleet_filter_parse(struct fleet_filter *filter, const char *text, bool plain_words,
			struct error *err);
void fleet_filter_free(struct fleet_filter *filter);
/* Gives the table a column for each point that is compared. */
void fleet_filter_show(const struct fleet_filter *filter, struct fleet_table *table);
/* Refuses a word or a unit that suits the point on none of the devices that are known to have it.
 */
bool fleet_filter_suits(const struct fleet_filter *filter, const struct list *devices,
			struct error *err);
enum fleet_verdict fleet_filter_judge(const struct fleet_filter *filter,
				      const struct fleet_table *table, struct device *device);

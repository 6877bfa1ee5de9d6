/* The one reader of the time stamps that devices send. What a user types goes to clock_parse(). */
#pragma once

#include "backend/util/clock.h"
#include "backend/util/json.h"

/* Where a device's clock is, for a stamp that names no zone. NULL or a zeroed one is our own. */
struct zone {
	bool fixed; /* it is `east` of UTC all year */
	int64_t east;
	bool false_z; /* the device ends its local time with a Z */
};

extern const struct zone zone_utc;

/*
 * Reads seconds, milli-, micro- or nanoseconds since 1970; a date with the year first, joined by
 * - / . or 年月日 or by nothing, with a time and a zone as far as they go; and the forms of mail,
 * HTTP and asctime(). False for 05/11/2020, which has two readings, and for a time before 1970.
 */
bool timestamp_parse(const char *text, const struct zone *zone, int64_t *wall);
/* The same for a string or a number. Accepts NULL. */
bool timestamp_from_json(const cJSON *item, const struct zone *zone, int64_t *wall);
/* Reads Z, UTC, GMT, +08:00, +0800, +8, UTC+8, and the names of some zones with no summer time. */
bool zone_parse(const char *text, struct zone *zone);
/* How far east of UTC the zone is at that time. */
int64_t zone_offset(const struct zone *zone, int64_t wall);
/* "UTC+08:00". */
struct stamp zone_text(int64_t east);

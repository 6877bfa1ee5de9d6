/* Time, always in milliseconds. "Wall" time counts from 1970; all other time is monotonic. */
#pragma once

#include "backend/util/base.h"

#define SECOND INT64_C(1000)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define FOREVER (INT64_MAX / 2)

/* Backend code asks its loop for the time instead, so that a replay can supply it. */
int64_t clock_monotonic(void);
int64_t clock_wall(void);
/* For how long the machine has slept since it started. */
int64_t clock_slept(void);

/* Short text by value, for use within one expression: printf("%s", clock_age(ms).text). */
struct stamp {
	char text[48];
};

struct stamp clock_utc(int64_t wall);	      /* 2026-03-01T07:30:00.000Z */
struct stamp clock_local(int64_t wall);	      /* 2026-03-01 15:30:00 */
struct stamp clock_time_of_day(int64_t wall); /* 15:30:00 */
struct stamp clock_age(int64_t ms);	      /* 4 s, 12 min, 3 h, 2 d; translated */

/*
 * Reads "2020-5-11 12:31:11" or RFC 3339, with optional seconds, fraction and zone; local time
 * where there is no zone. A date alone is its midnight. False for a date that does not exist.
 */
bool clock_parse(const char *text, int64_t *wall);

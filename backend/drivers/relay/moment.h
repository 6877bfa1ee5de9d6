/* The start or end of a timer as text: "2026-03-01T07:30:00", or the end of that, or "mon-07:30".
 */
#pragma once

#include "backend/drivers/relay/schedule.h"

/* What a moment holds in the fields that its text leaves out. */
extern const uint8_t relay_moment_blank[RELAY_TIME_BYTES];

bool relay_moment_parse(const char *text, int cycle, uint8_t time[RELAY_TIME_BYTES],
			struct error *err);
/* Just the fields that the cycle looks at. */
struct stamp relay_moment_short(const uint8_t time[RELAY_TIME_BYTES], int cycle);
/* The same, unless that would lose what the other fields hold. */
struct stamp relay_moment_exact(const uint8_t time[RELAY_TIME_BYTES], int cycle);
/* The short form for people, with a weekday translated. */
struct stamp relay_moment_readable(const uint8_t time[RELAY_TIME_BYTES], int cycle);
/* Orders two moments within one turn of the cycle, as memcmp() does. */
int relay_moment_compare(const uint8_t *a, const uint8_t *b, int cycle);

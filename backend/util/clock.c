#include "backend/util/clock.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

static int64_t read_clock(clockid_t id)
{
	struct timespec now;

	clock_gettime(id, &now);
	return now.tv_sec * SECOND + now.tv_nsec / 1000000;
}

/* BOOTTIME goes on while a laptop sleeps, so values are old when it wakes. */
int64_t clock_monotonic(void)
{
	return read_clock(CLOCK_BOOTTIME);
}

int64_t clock_slept(void)
{
	return read_clock(CLOCK_BOOTTIME) - read_clock(CLOCK_MONOTONIC);
}

int64_t clock_wall(void)
{
	return read_clock(CLOCK_REALTIME);
}

static struct stamp format(int64_t wall, bool utc, const char *pattern)
{
	time_t seconds = (time_t)(wall / SECOND);
	struct stamp stamp = { "?" };
	struct tm parts;

	if (utc ? gmtime_r(&seconds, &parts) : localtime_r(&seconds, &parts))
		strftime(stamp.text, sizeof stamp.text, pattern, &parts);
	return stamp;
}

struct stamp clock_utc(int64_t wall)
{
	struct stamp stamp = format(wall, true, "%Y-%m-%dT%H:%M:%S");
	size_t used = strlen(stamp.text);

	snprintf(stamp.text + used, sizeof stamp.text - used, ".%03dZ",
		 (int)(MAX(wall, 0) % SECOND));
	return stamp;
}

struct stamp clock_local(int64_t wall)
{
	return format(wall, false, "%Y-%m-%d %H:%M:%S");
}

struct stamp clock_time_of_day(int64_t wall)
{
	return format(wall, false, "%H:%M:%S");
}

struct stamp clock_age(int64_t ms)
{
	struct stamp stamp;

	ms = MAX(ms, 0);
	if (ms < 100 * SECOND)
		snprintf(stamp.text, sizeof stamp.text, _("%d s"), (int)(ms / SECOND));
	else if (ms < 100 * MINUTE)
		snprintf(stamp.text, sizeof stamp.text, _("%d min"), (int)(ms / MINUTE));
	else if (ms < 2 * DAY)
		snprintf(stamp.text, sizeof stamp.text, _("%d h"), (int)(ms / HOUR));
	else
		snprintf(stamp.text, sizeof stamp.text, _("%d d"), (int)MIN(ms / DAY, 999999));
	return stamp;
}

/* Reads up to `most` digits, after one of the `before` characters if any are given. */
static bool field(const char **at, const char *before, int most, int *value)
{
	const char *text = *at;

	if (*before && (!*text || !strchr(before, *text++)))
		return false;
	if (!isdigit((uint8_t)*text))
		return false;
	for (*value = 0; most-- && isdigit((uint8_t)*text); text++)
		*value = *value * 10 + *text - '0';
	*at = text;
	return true;
}

static int fraction(const char **at)
{
	int ms = 0;

	if (**at != '.')
		return 0;
	for (int scale = 100; isdigit((uint8_t)(*++*at)); scale /= 10)
		ms += (**at - '0') * scale;
	return ms;
}

static bool in_zone(struct tm *parts, const char *zone, time_t *seconds)
{
	int sign = *zone == '-' ? -1 : 1;
	int hours = 0;
	int minutes = 0;

	if (!*zone) {
		*seconds = mktime(parts);
		return true;
	}
	if (strcasecmp(zone, "Z") &&
	    !(field(&zone, "+-", 2, &hours) && field(&zone, ":", 2, &minutes) && !*zone))
		return false;
	*seconds = timegm(parts) - sign * (hours * 3600 + minutes * 60);
	return true;
}

bool clock_parse(const char *text, int64_t *wall)
{
	struct tm parts = { .tm_isdst = -1 };
	time_t seconds;

	if (!field(&text, "", 4, &parts.tm_year) || !field(&text, "-/", 2, &parts.tm_mon) ||
	    !field(&text, "-/", 2, &parts.tm_mday))
		return false;
	if (field(&text, " Tt", 2, &parts.tm_hour)) {
		if (!field(&text, ":", 2, &parts.tm_min))
			return false;
		field(&text, ":", 2, &parts.tm_sec);
	}
	int ms = fraction(&text);
	int month = --parts.tm_mon;
	int day = parts.tm_mday;

	parts.tm_year -= 1900;
	if (parts.tm_hour > 23 || parts.tm_min > 59 || parts.tm_sec > 59 ||
	    !in_zone(&parts, text, &seconds))
		return false;
	*wall = seconds * SECOND + ms;
	return parts.tm_mon == month && parts.tm_mday == day;
}

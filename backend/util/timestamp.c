#include "backend/util/timestamp.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "backend/util/text.h"

#define DIGITS "0123456789"

const struct zone zone_utc = { .fixed = true };

struct civil {
	int year, month, day, hour, minute, second, ms;
};

/*
 * Y is a year of four digits and y one of two, N the name of a month, and W that of a day. M, D, h,
 * m and s have one or two digits; f is a fraction. A space stands for any number of them, even
 * none.
 */
static const char *const dates[] = { "Y-M-D",	 "Y/M/D", "Y.M.D", "Y年M月D日",
				     "W, D N Y", "D N Y", "D-N-Y", "N D, Y" };
static const char *const joints[] = { " ", "T", "t", "_", "-", ", " };
static const char *const times[] = { "h:m:s.f",	  "h:m:s,f", "h:m:s:f", "h:m:s",
				     "h时m分s秒", "h-m-s",   "h:m",	"h时m分" };
/* Forms that are no date followed by a time. Their digits stand in pairs. */
static const char *const wholes[] = { "YMDThms.f", "YMDThms", "YMD hms", "W N D h:m:s Y" };

static bool take_number(const char **at, size_t least, size_t most, int *number)
{
	size_t length = MIN(strspn(*at, DIGITS), most);

	*number = 0;
	for (size_t i = 0; i < length; i++)
		*number = *number * 10 + *(*at)++ - '0';
	return length >= least;
}

static bool take_name(const char **at, const char *names, int *number)
{
	for (size_t i = 0; names[3 * i]; i++) {
		if (strncasecmp(*at, names + 3 * i, 3))
			continue;
		while (isalpha((uint8_t) * *at))
			++*at;
		*number = (int)i + 1;
		return true;
	}
	return false;
}

static bool take_fraction(const char **at, int *ms)
{
	size_t length = strspn(*at, DIGITS);

	*ms = 0;
	for (size_t i = 0; i < 3; i++)
		*ms = *ms * 10 + (i < length ? (*at)[i] - '0' : 0);
	*at += length;
	return length;
}

static bool take_part(const char **at, char part, size_t least, struct civil *civil)
{
	int *const pairs[] = { &civil->month, &civil->day, &civil->hour, &civil->minute,
			       &civil->second };
	static const char letters[] = "MDhms";
	int weekday;

	switch (part) {
	case 'Y':
		return take_number(at, 4, 4, &civil->year);
	case 'y':
		if (!take_number(at, 2, 2, &civil->year))
			return false;
		civil->year += 2000;
		return true;
	case 'N':
		return take_name(at, "JanFebMarAprMayJunJulAugSepOctNovDec", &civil->month);
	case 'W':
		return take_name(at, "MonTueWedThuFriSatSun", &weekday);
	case 'f':
		return take_fraction(at, &civil->ms);
	case ' ':
		*at += strspn(*at, " ");
		return true;
	default:
		if (strchr(letters, part))
			return take_number(at, least, 2, pairs[strchr(letters, part) - letters]);
		return *(*at)++ == part;
	}
}

/* Moves on, and fills `civil`, only if the text begins with the whole form. */
static bool take(const char **text, const char *form, struct civil *civil)
{
	size_t least = strstr(form, "MD") ? 2 : 1;
	struct civil read = *civil;
	const char *at = *text;

	for (; *form; form++)
		if (!take_part(&at, *form, least, &read))
			return false;
	*text = at;
	*civil = read;
	return true;
}

static bool take_any(const char **text, const char *const *forms, size_t count, struct civil *civil)
{
	for (size_t i = 0; i < count; i++)
		if (take(text, forms[i], civil))
			return true;
	return false;
}

static void take_time(const char **text, struct civil *civil)
{
	for (size_t i = 0; i < COUNT(joints); i++) {
		const char *at = *text;

		if (!take(&at, joints[i], civil) || !take_any(&at, times, COUNT(times), civil))
			continue;
		at += strspn(at, " ");
		if (civil->hour <= 12 && (!strncasecmp(at, "AM", 2) || !strncasecmp(at, "PM", 2))) {
			civil->hour = civil->hour % 12 + (toupper(*at) == 'P' ? 12 : 0);
			at += 2;
		}
		*text = at;
		return;
	}
}

static bool read_offset(const char *text, struct zone *zone)
{
	bool named = !strncasecmp(text, "UTC", 3) || !strncasecmp(text, "GMT", 3);
	const char *at = text + (named ? 3 : 0);
	int sign = *at == '-' ? -1 : 1;
	int hours, minutes = 0;

	*zone = zone_utc;
	if (named ? !*at : !strcasecmp(at, "Z"))
		return true;
	if (*at != '+' && *at != '-')
		return false;
	at++;
	if (!take_number(&at, 1, strspn(at, DIGITS) == 3 ? 1 : 2, &hours))
		return false;
	if (*at) {
		at += *at == ':';
		if (!take_number(&at, 2, 2, &minutes))
			return false;
	}
	zone->east = sign * (hours * HOUR + minutes * MINUTE);
	return !*at && hours <= 14 && minutes < 60;
}

bool zone_parse(const char *text, struct zone *zone)
{
	static const char *const names[][2] = {
		{ "Asia/Shanghai", "+8" },  { "Asia/Chongqing", "+8" }, { "PRC", "+8" },
		{ "Asia/Hong_Kong", "+8" }, { "Asia/Macau", "+8" },	{ "Asia/Taipei", "+8" },
		{ "Asia/Singapore", "+8" }, { "Asia/Urumqi", "+6" },	{ "Asia/Tokyo", "+9" },
		{ "Asia/Seoul", "+9" },	    { "Asia/Bangkok", "+7" },	{ "Asia/Kolkata", "+5:30" },
		{ "Etc/UTC", "Z" },
	};

	for (size_t i = 0; i < COUNT(names); i++)
		if (!strcasecmp(text, names[i][0]))
			return read_offset(names[i][1], zone);
	return read_offset(text, zone);
}

int64_t zone_offset(const struct zone *zone, int64_t wall)
{
	time_t seconds = (time_t)(wall / SECOND);
	struct tm parts;

	if (zone && zone->fixed)
		return zone->east;
	return localtime_r(&seconds, &parts) ? parts.tm_gmtoff * SECOND : 0;
}

struct stamp zone_text(int64_t east)
{
	int minutes = (int)(llabs(east) / MINUTE);
	struct stamp stamp;

	snprintf(stamp.text, sizeof stamp.text, "UTC%c%02d:%02d", east < 0 ? '-' : '+',
		 minutes / 60, minutes % 60);
	return stamp;
}

/* `rest` is what follows the time: nothing, or a zone. */
static bool settle(const struct civil *civil, const char *rest, const struct zone *usual,
		   int64_t *wall)
{
	struct zone zone = usual ? *usual : (struct zone){ 0 };
	bool leap = civil->second == 60;
	char text[96];

	rest += strspn(rest, " ");
	if (*rest && !(zone.false_z && !strcasecmp(rest, "Z")) && !zone_parse(rest, &zone))
		return false;
	snprintf(text, sizeof text, "%d-%d-%d %d:%d:%d%s", civil->year, civil->month, civil->day,
		 civil->hour, civil->minute, civil->second - leap, zone.fixed ? "Z" : "");
	if (!clock_parse(text, wall))
		return false;
	*wall += civil->ms + leap * SECOND - (zone.fixed ? zone.east : 0);
	return *wall > 0;
}

/* As a count since 1970, each of these would lie in the 1970s or centuries ahead. */
static bool read_digits(const char *text, const struct zone *zone, int64_t *wall)
{
	static const struct {
		size_t length;
		const char *form;
	} forms[] = {
		{ 8, "YMD" }, { 12, "YMDhm" }, { 12, "yMDhms" }, { 14, "YMDhms" }, { 17, "YMDhmsf" }
	};

	for (size_t i = 0; i < COUNT(forms); i++) {
		struct civil civil = { 0 };
		const char *at = text;

		if (strlen(text) == forms[i].length && take(&at, forms[i].form, &civil) &&
		    civil.year >= 1970 && civil.year < 2100 && settle(&civil, at, zone, wall))
			return true;
	}
	return false;
}

/* 1e11 is 1973 in milliseconds and the year 5138 in seconds, and so on for each finer unit. */
static bool read_count(double count, int64_t *wall)
{
	double ms = count * SECOND;

	for (int finer = 0; finer < 3 && ms >= 1e14; finer++)
		ms /= 1000;
	if (count < 1 || ms >= 1e13)
		return false;
	*wall = llround(ms);
	return true;
}

static bool read_trimmed(const char *text, const struct zone *zone, int64_t *wall)
{
	struct civil civil = { 0 };
	double count;

	if (text_to_number(text, &count))
		return read_digits(text, zone, wall) || read_count(count, wall);
	if (take_any(&text, dates, COUNT(dates), &civil))
		take_time(&text, &civil);
	else if (!take_any(&text, wholes, COUNT(wholes), &civil))
		return false;
	return settle(&civil, text, zone, wall);
}

bool timestamp_parse(const char *text, const struct zone *zone, int64_t *wall)
{
	char copy[64];

	return strlen(text) < sizeof copy &&
	       read_trimmed(text_trim(text_copy(copy, sizeof copy, text)), zone, wall);
}

bool timestamp_from_json(const cJSON *item, const struct zone *zone, int64_t *wall)
{
	char text[32];

	if (cJSON_IsString(item))
		return timestamp_parse(item->valuestring, zone, wall);
	if (!cJSON_IsNumber(item))
		return false;
	/* Every message of some devices comes here, with a count that can be no date. */
	if ((item->valuedouble >= 1e8 && item->valuedouble < 1e11) ||
	    (item->valuedouble >= 1e12 && item->valuedouble < 1e13))
		return read_count(item->valuedouble, wall);
	snprintf(text, sizeof text, "%.17g", item->valuedouble);
	return timestamp_parse(text, zone, wall);
}

#include "backend/drivers/relay/moment.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "backend/util/text.h"

enum field {
	AT_YEAR,
	AT_MONTH,
	AT_DAY,
	AT_HOUR,
	AT_MINUTE,
	AT_SECOND,
	AT_NOTHING
};

/* January 2000 has a 31st, and its year a 29th of February. */
const uint8_t relay_moment_blank[RELAY_TIME_BYTES] = { 100, 0, 1, 0, 0, 0 };

static const struct form {
	enum field first;
	const char *example;
} forms[CYCLES] = {
	[CYCLE_YEAR] = { AT_MONTH, "03-01T07:30" },
	[CYCLE_MONTH] = { AT_DAY, "01T07:30" },
	[CYCLE_DAY] = { AT_HOUR, "07:30" },
	[CYCLE_HOUR] = { AT_MINUTE, "30:00" },
	[CYCLE_MINUTE] = { AT_SECOND, "15" },
	[CYCLE_SECOND] = { AT_NOTHING, "00" },
	[CYCLE_WEEK] = { AT_DAY, "mon-07:30" },
	[CYCLE_USER] = { AT_YEAR, "2026-03-01T07:30:00" },
	[CYCLE_ONCE] = { AT_YEAR, "2026-03-01T07:30:00" },
};

static const struct word weekdays[] = {
	{ 0, "sun", N_("Sun") }, { 1, "mon", N_("Mon") },
	{ 2, "tue", N_("Tue") }, { 3, "wed", N_("Wed") },
	{ 4, "thu", N_("Thu") }, { 5, "fri", N_("Fri") },
	{ 6, "sat", N_("Sat") }, { 0 },
};

static enum field first_field(int cycle)
{
	return cycle < CYCLES ? forms[cycle].first : AT_YEAR;
}

/* Reads up to three numbers between separators. Returns how many, and 0 for anything else. */
static int read_numbers(const char *text, size_t length, char separator, int numbers[3])
{
	int count = 0;

	for (size_t at = 0; count < 3; at++) {
		size_t from = at;

		for (numbers[count] = 0;
		     at < length && at < from + 4 && isdigit((uint8_t)text[at]);)
			numbers[count] = numbers[count] * 10 + text[at++] - '0';
		if (at == from || (at < length && text[at] != separator))
			return 0;
		count++;
		if (at == length)
			return count;
	}
	return 0;
}

/* Two numbers are hours and minutes, except where the cycle has no use for hours. */
static enum field read_clock(const char *text, bool hours, int *fields)
{
	int numbers[3];
	int count = read_numbers(text, strlen(text), ':', numbers);
	enum field first = hours ? AT_HOUR : AT_NOTHING - count;

	if (count < (hours ? 2 : 1))
		return AT_NOTHING;
	memcpy(fields + first, numbers, count * sizeof *numbers);
	return first;
}

static enum field read_dated(const char *text, int cycle, int *fields)
{
	const char *mark = strpbrk(text, "Tt ");
	int numbers[3];

	if (!mark)
		return read_clock(text, first_field(cycle) <= AT_HOUR, fields);
	int count = read_numbers(text, mark - text, '-', numbers);

	if (!count || read_clock(mark + 1, true, fields) == AT_NOTHING)
		return AT_NOTHING;
	memcpy(fields + AT_HOUR - count, numbers, count * sizeof *numbers);
	return AT_HOUR - count;
}

/* A year and a month may stand in front, since other tools store them: 2013-08-mon-07:30. */
static enum field read_weekly(const char *text, int *fields, int *weekday)
{
	size_t prefix = strspn(text, "0123456789-");
	int numbers[3];

	if (prefix && read_numbers(text, prefix - 1, '-', numbers) != 2)
		return AT_NOTHING;
	if (prefix)
		memcpy(fields, numbers, 2 * sizeof *numbers);
	text += prefix;
	for (const struct word *day = weekdays; day->word; day++) {
		if (strncasecmp(text, day->word, 3) || (text[3] != '-' && text[3] != ' '))
			continue;
		*weekday = day->number;
		return read_clock(text + 4, true, fields) == AT_NOTHING ? AT_NOTHING : AT_DAY;
	}
	return AT_NOTHING;
}

static bool store_fields(int *fields, uint8_t *time)
{
	fields[AT_YEAR] -= 1900;
	fields[AT_MONTH]--;
	for (int i = 0; i < RELAY_TIME_BYTES; i++) {
		if (fields[i] < 0 || fields[i] > UINT8_MAX)
			return false;
		time[i] = (uint8_t)fields[i];
	}
	return relay_time_exists(time);
}

bool relay_moment_parse(const char *text, int cycle, uint8_t time[RELAY_TIME_BYTES],
			struct error *err)
{
	int fields[RELAY_TIME_BYTES] = { 2000, 1, 1 };
	int weekday = 0;
	enum field first = cycle == CYCLE_WEEK ? read_weekly(text, fields, &weekday)
					       : read_dated(text, cycle, fields);

	if (first == AT_NOTHING || first > first_field(cycle))
		return fail(err, ERR_RANGE, _("\"%s\" does not fit this cycle; write it like %s"),
			    text, forms[MIN(cycle, CYCLE_ONCE)].example);
	if (!store_fields(fields, time))
		return fail(
			err, ERR_RANGE,
			_("%s does not exist; give a real date of 1900..2155 and a time of 00:00:00..23:59:59"),
			text);
	if (cycle == CYCLE_WEEK)
		time[AT_DAY] = (uint8_t)weekday;
	return true;
}

static struct stamp format_from(const uint8_t *time, enum field first, const char *weekday)
{
	static const char *const separators[] = { "-", "-", "T", ":", ":", "" };
	enum field last = first <= AT_HOUR && !time[AT_SECOND] ? AT_MINUTE : AT_SECOND;
	struct buffer text = { 0 };
	struct stamp stamp = { "" };

	for (enum field field = first; field <= last; field++) {
		int number = time[field] + (field == AT_YEAR ? 1900 : field == AT_MONTH);

		if (field == AT_DAY && weekday)
			buffer_printf(&text, "%s-", weekday);
		else
			buffer_printf(&text, "%02d%s", number,
				      field < last ? separators[field] : "");
	}
	text_copy(stamp.text, sizeof stamp.text, buffer_text(&text));
	buffer_free(&text);
	return stamp;
}

static const struct word *weekday_of(const uint8_t *time, int cycle)
{
	return cycle == CYCLE_WEEK ? word_by_number(weekdays, time[AT_DAY]) : NULL;
}

struct stamp relay_moment_short(const uint8_t time[RELAY_TIME_BYTES], int cycle)
{
	const struct word *weekday = weekday_of(time, cycle);

	if (first_field(cycle) == AT_YEAR)
		return relay_time_text(time);
	return format_from(time, first_field(cycle), weekday ? weekday->word : NULL);
}

struct stamp relay_moment_exact(const uint8_t time[RELAY_TIME_BYTES], int cycle)
{
	const struct word *weekday = weekday_of(time, cycle);

	if (!memcmp(time, relay_moment_blank, first_field(cycle)))
		return relay_moment_short(time, cycle);
	return format_from(time, AT_YEAR, weekday ? weekday->word : NULL);
}

struct stamp relay_moment_readable(const uint8_t time[RELAY_TIME_BYTES], int cycle)
{
	const struct word *weekday = weekday_of(time, cycle);
	struct stamp stamp = format_from(time, weekday ? AT_HOUR : first_field(cycle), NULL);
	char *mark = strchr(stamp.text, 'T');
	struct stamp named;

	if (mark)
		*mark = ' ';
	if (!weekday)
		return stamp;
	snprintf(named.text, sizeof named.text, "%s %s", _(weekday->label), stamp.text);
	return named;
}

int relay_moment_compare(const uint8_t *a, const uint8_t *b, int cycle)
{
	enum field first = first_field(cycle);

	return memcmp(a + first, b + first, RELAY_TIME_BYTES - first);
}

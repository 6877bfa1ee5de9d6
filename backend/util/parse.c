/* The parsing and spelling half of text.h. */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/quantity.h"
#include "backend/util/text.h"

bool text_to_number(const char *text, double *number)
{
	char *end;

	if (!*text || text[strspn(text, "0123456789+-.eE")])
		return false;
	*number = strtod(text, &end);
	return !*end && isfinite(*number);
}

bool text_to_integer(const char *text, long *number)
{
	char *end;

	if (!*text || isspace((uint8_t)*text))
		return false;
	errno = 0;
	*number = strtol(text, &end, 10);
	return !*end && !errno;
}

static bool is_switch_word(const char *text, bool *value)
{
	static const char *const words[] = { "off", "on", "false", "true", "no",   "yes", "0",
					     "1",   "关", "开",	   "关闭", "开启", "否",  "是" };

	for (size_t i = 0; i < COUNT(words); i++) {
		if (!strcasecmp(text, words[i])) {
			*value = i % 2;
			return true;
		}
	}
	return false;
}

bool text_to_bool(const char *text, bool *value)
{
	if (is_switch_word(text, value))
		return true;
	char *narrow = text_narrow(text);
	bool good = is_switch_word(narrow, value);

	free(narrow);
	return good;
}

bool text_to_duration(const char *text, int64_t *ms)
{
	struct quantity quantity;
	double seconds;

	if (!quantity_parse(text, &quantity, NULL) ||
	    !quantity_in(&quantity, "s", &seconds, NULL) || seconds < 0 || seconds >= 1e12)
		return false;
	*ms = llround(seconds * 1000);
	return true;
}

enum {
	WORD_MAX = 64
};

/* Levenshtein distance, ignoring case. */
static int distance(const char *a, const char *b)
{
	size_t width = strnlen(b, WORD_MAX);
	int row[WORD_MAX + 1];

	for (size_t j = 0; j <= WORD_MAX; j++)
		row[j] = (int)j;
	for (size_t i = 0; i < WORD_MAX && a[i]; i++) {
		int diagonal = row[0]++;

		for (size_t j = 1; j <= width; j++) {
			int swap =
				diagonal + (tolower((uint8_t)a[i]) != tolower((uint8_t)b[j - 1]));

			diagonal = row[j];
			row[j] = MIN(swap, MIN(row[j], row[j - 1]) + 1);
		}
	}
	return row[width];
}

void nearest_offer(struct nearest *nearest, const char *word)
{
	int apart = distance(nearest->typed, word);
	int longer = (int)MAX(strlen(word), strlen(nearest->typed));

	if (apart > (longer + 1) / 2 && !text_starts(word, nearest->typed))
		return;
	if (nearest->best[0] && apart >= nearest->distance)
		return;
	text_copy(nearest->best, sizeof nearest->best, word);
	nearest->distance = apart;
}

void nearest_error(const struct nearest *nearest, struct error *err, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *message = xvformat(format, args);
	va_end(args);
	if (nearest->best[0])
		error_set(err, ERR_USAGE, _("%s; did you mean \"%s\"?"), message, nearest->best);
	else
		error_set(err, ERR_USAGE, "%s", message);
	free(message);
}

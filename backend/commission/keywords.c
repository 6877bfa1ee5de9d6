/* The half of expect.h that reads keywords. They count only where the whole cell fits their form.
 */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/expect.h"
#include "backend/util/text.h"

static char *find_last(char *text, const char *word)
{
	char *last = NULL;

	for (char *at = text; (at = strcasestr(at, word)); at++)
		last = at;
	return last;
}

/* Cuts " WORD TIME" from the end. */
static bool cut_time(char *text, const char *word, int64_t *ms)
{
	char *at = find_last(text, word);
	int64_t time;

	if (*ms || !at || !text_to_duration(at + strlen(word), &time) || time <= 0)
		return false;
	*ms = time;
	*at = '\0';
	return true;
}

/* Cuts a tolerance from the end. */
static bool cut_tolerance(char *text, struct quantity *span)
{
	static const char *const marks[] = { "±", "+/-", "+-" };

	for (size_t i = 0; i < COUNT(marks); i++) {
		char *at = find_last(text, marks[i]);

		if (at && quantity_parse(at + strlen(marks[i]), span, NULL) && span->number >= 0 &&
		    !span->ambiguous) {
			*at = '\0';
			return true;
		}
	}
	return false;
}

/* "DEVICE POINT". A point's name may have spaces, and so may a device's between quotes. */
static bool read_reference(struct expect *expect, char *text)
{
	text = text_trim(text);
	bool quoted = *text == '"';
	char *end = strchr(text + quoted, quoted ? '"' : ' ');

	if (!end || !end[1])
		return false;
	expect->reference = xstrndup(text + quoted, (size_t)(end - text) - quoted);
	expect->reference_point = xstrdup(text_trim(end + 1));
	return true;
}

static bool read_agreement(struct expect *expect, char *text)
{
	expect->type = EXPECT_AGREES;
	return cut_tolerance(text, &expect->span) && read_reference(expect, text);
}

static bool cut_word(char *text, const char *word)
{
	char *at = find_last(text_trim(text), word);

	if (!at || at[strlen(word)])
		return false;
	*at = '\0';
	return true;
}

/* "0..10 ±0.5%FS [down] [as DEVICE POINT]" */
static bool read_calibration(struct expect *expect, char *text)
{
	char *as = strcasestr(text, " as ");
	struct expect range = { 0 };

	expect->type = EXPECT_CALIBRATE;
	if (as) {
		*as = '\0';
		if (!read_reference(expect, as + strlen(" as ")))
			return false;
	}
	expect->down = cut_word(text, " down");
	bool good = cut_word(text, "FS") && cut_tolerance(text, &expect->span) &&
		    !strcmp(expect->span.unit, "%") && expect_parse_plain(&range, text, NULL) &&
		    range.type == EXPECT_RANGE && range.span.number == 0 &&
		    range.low.number < range.high.number &&
		    range.high.number - range.low.number < 1e300 &&
		    !strcmp(range.low.unit, range.high.unit);

	expect->low = range.low;
	expect->high = range.high;
	expect_free(&range);
	return good;
}

/* False if the text, which it may spoil, has the form of none. */
static bool read_keywords(struct expect *expect, char *text)
{
	int64_t within = 0;
	int64_t hold = 0;
	bool fits;

	if (!strncasecmp(text, "calibrate ", strlen("calibrate ")))
		return read_calibration(expect, text + strlen("calibrate "));
	while (cut_time(text, " for ", &hold) || cut_time(text, " within ", &within))
		;
	if (!strncasecmp(text, "as ", strlen("as ")))
		fits = read_agreement(expect, text + strlen("as "));
	else
		fits = (within || hold) && expect_parse_plain(expect, text, NULL) &&
		       !(hold && expect->type == EXPECT_CHANGE);
	expect->within = within;
	expect->hold = hold;
	return fits;
}

bool expect_parse(struct expect *expect, const char *cell, struct error *err)
{
	char *text = text_narrow(cell);

	*expect = (struct expect){ 0 };
	bool fits = read_keywords(expect, text);

	free(text);
	if (fits) {
		expect->text = expect->cell = text_narrow(cell);
		return true;
	}
	expect_free(expect);
	if (expect_parse_plain(expect, cell, err))
		return true;
	if (!strncasecmp(expect->text, "calibrate ", strlen("calibrate ")))
		return fail(err, ERR_FILE, _("write a calibration as: calibrate 0..10 ±0.5%%FS"));
	if (!strncasecmp(expect->text, "as ", strlen("as ")))
		return fail(err, ERR_FILE, _("write a reference as: as DEVICE POINT ±1%%"));
	return false;
}

bool expect_has_keywords(const struct expect *expect)
{
	return expect->cell;
}

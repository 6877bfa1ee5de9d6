#include "backend/commission/expect.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/csv.h"
#include "backend/util/text.h"

/* A PLC keeps 32 bits, so 45.5 may come back as 45.500001. */
#define FLOAT_SLACK 1e-7
/* 220 * 1.05 is not quite 231. */
#define ROUNDING_SLACK 1e-12

static const char *const range_marks[] = { "..", "~", "〜", "……", "…", "至", "-", NULL };
static const char *const tolerance_marks[] = { "±", "+/-", "+-", NULL };
static const char *const above_marks[] = { ">=", "≥", ">", NULL };
static const char *const below_marks[] = { "<=", "≤", "<", NULL };

struct scanner {
	const char *at;
	bool ambiguous; /* met a number such as 1,234 */
};

static const char *take_mark(struct scanner *scanner, const char *const *marks)
{
	scanner->at += strspn(scanner->at, " ");
	for (; *marks; marks++) {
		if (text_starts(scanner->at, *marks)) {
			scanner->at += strlen(*marks);
			return *marks;
		}
	}
	return NULL;
}

/* Leaves one decimal point. With both marks the last is the decimal one, as in 1.234,5. */
static bool settle_marks(char *digits, bool *ambiguous)
{
	const char *comma = strrchr(digits, ',');
	const char *dot = strrchr(digits, '.');
	const char *first = digits + strspn(digits, "+-");
	char *to = digits;

	if (!comma)
		return true;
	bool lone = !dot && comma == strchr(digits, ',');
	char decimal = lone || (dot && comma > dot) ? ',' : '.';

	if (lone && strlen(comma) == 4 && comma - first <= 3 && *first != '0')
		*ambiguous = true;
	for (const char *from = digits; *from; from++) {
		bool groups = *from != decimal && strchr(",.", *from);

		if (groups && strspn(from + 1, "0123456789") != 3)
			return false;
		if (!groups)
			*to++ = *from == decimal ? '.' : *from;
	}
	*to = '\0';
	return true;
}

static size_t number_length(const char *text)
{
	size_t length = *text == '-' || *text == '+';

	while (isdigit((uint8_t)text[length]) ||
	       (text[length] && strchr(",.", text[length]) && isdigit((uint8_t)text[length + 1])))
		length++;
	if (tolower((uint8_t)text[length]) != 'e')
		return length;
	size_t sign = text[length + 1] == '-' || text[length + 1] == '+';
	size_t exponent = strspn(text + length + 1 + sign, "0123456789");

	return exponent ? length + 1 + sign + exponent : length;
}

static bool take_number(struct scanner *scanner, double *number)
{
	scanner->at += strspn(scanner->at, " ");
	size_t length = number_length(scanner->at);
	char *digits = xstrndup(scanner->at, length);
	bool good = settle_marks(digits, &scanner->ambiguous) && text_to_number(digits, number);

	free(digits);
	scanner->at += length;
	return good;
}

static bool starts_mark(const char *text)
{
	struct scanner probe = { .at = text };

	return take_mark(&probe, range_marks) || take_mark(&probe, tolerance_marks);
}

/* The one unit may follow each number. */
static bool take_unit(struct scanner *scanner, struct expect *expect)
{
	const char *start = scanner->at + strspn(scanner->at, " ");
	size_t length = 0;

	while (start[length] && !strchr(" .,<>=", start[length]) && !starts_mark(start + length))
		length++;
	scanner->at = start + length;
	if (!length)
		return true;
	if (length >= sizeof expect->unit || isdigit((uint8_t)*start))
		return false;
	if (*expect->unit)
		return strlen(expect->unit) == length && !strncasecmp(expect->unit, start, length);
	memcpy(expect->unit, start, length);
	return true;
}

static bool take_tolerance(struct scanner *scanner, struct expect *expect)
{
	static const char *const percent[] = { "%", NULL };
	double span;

	if (!take_number(scanner, &span) || span < 0)
		return false;
	if (take_mark(scanner, percent))
		span *= fabs(expect->low) / 100;
	expect->low -= span;
	expect->high += span;
	return true;
}

static bool take_comparison(struct scanner *scanner, struct expect *expect)
{
	const char *above = take_mark(scanner, above_marks);
	const char *mark = above ? above : take_mark(scanner, below_marks);

	expect->low = -INFINITY;
	expect->high = INFINITY;
	expect->exclusive = mark && !mark[1];
	return mark && take_number(scanner, above ? &expect->low : &expect->high);
}

static bool take_numeric(struct scanner *scanner, struct expect *expect)
{
	expect->type = EXPECT_RANGE;
	if (take_comparison(scanner, expect))
		return true;
	scanner->at = expect->text;
	if (!take_number(scanner, &expect->low) || !take_unit(scanner, expect))
		return false;
	expect->high = expect->low;
	if (take_mark(scanner, tolerance_marks))
		return take_tolerance(scanner, expect);
	if (take_mark(scanner, range_marks))
		return *scanner->at != '.' && take_number(scanner, &expect->high);
	expect->type = EXPECT_NUMBER;
	return true;
}

static bool means_a_range(const char *text)
{
	return strstr(text, "..") || strstr(text, "±") || strstr(text, "+/-") ||
	       (strchr("<>", *text) && !isalpha((uint8_t)text[1]) && text[1] != '/');
}

bool expect_parse(struct expect *expect, const char *cell, struct error *err)
{
	*expect = (struct expect){ .text = csv_narrow(cell) };
	struct scanner scanner = { .at = expect->text };

	if (!*expect->text)
		return fail(
			err, ERR_FILE,
			_("expect is empty; write a word, a number, 218..232, 220±5%% or change"));
	if (!strcasecmp(expect->text, "change") || !strcmp(expect->text, "变化")) {
		expect->type = EXPECT_CHANGE;
		xreplace(&expect->text, "change");
		return true;
	}
	bool numeric =
		take_numeric(&scanner, expect) && take_unit(&scanner, expect) && !*scanner.at;

	if (numeric && scanner.ambiguous)
		return fail(
			err, ERR_FILE,
			_("the comma in \"%s\" may mark decimals or thousands; use a point, or leave it out"),
			expect->text);
	if (numeric && expect->low <= expect->high)
		return true;
	if (numeric && means_a_range(expect->text))
		return fail(err, ERR_FILE,
			    _("the range \"%s\" runs backwards; put the lower end first"),
			    expect->text);
	if (means_a_range(expect->text))
		return fail(err, ERR_FILE,
			    _("\"%s\" is not a range; write it as 218..232, 220±5%% or >=218"),
			    expect->text);
	*expect = (struct expect){ .type = EXPECT_WORD, .text = expect->text };
	return true;
}

void expect_free(struct expect *expect)
{
	free(expect->text);
	expect->text = NULL;
}

/* The Chinese console shows on and off as 开 and 关, so a list may well say the same. */
static bool read_switch(const char *text, bool *on)
{
	*on = !strcmp(text, "开");
	return *on || !strcmp(text, "关") || text_to_bool(text, on);
}

bool expect_suits(const struct expect *expect, const struct point_def *def, struct error *err)
{
	struct value value;
	bool on;

	if (!def || expect->type != EXPECT_WORD || def->spec.type != SPEC_BOOL)
		return true;
	return read_switch(expect->text, &on) ||
	       spec_parse(&def->spec, "expect", expect->text, &value, err);
}

/* Nobody types m³/h or ℃ the same way twice. */
static void plain_unit(struct buffer *out, const char *unit)
{
	static const char *const forms[][2] = {
		{ "³", "3" }, { "²", "2" }, { "℃", "C" }, { "°", "" }
	};

	while (*unit) {
		size_t i = 0;

		while (i < COUNT(forms) && !text_starts(unit, forms[i][0]))
			i++;
		if (i < COUNT(forms))
			buffer_add_text(out, forms[i][1]);
		else
			buffer_add_byte(out, *unit);
		unit += i < COUNT(forms) ? strlen(forms[i][0]) : 1;
	}
}

bool expect_unit_fits(const struct expect *expect, const char *unit)
{
	struct buffer ours = { 0 };
	struct buffer theirs = { 0 };

	plain_unit(&ours, expect->unit);
	plain_unit(&theirs, unit);
	bool fits = !ours.length || !theirs.length || !strcasecmp(ours.data, theirs.data);

	buffer_free(&ours);
	buffer_free(&theirs);
	return fits;
}

static bool holds(const struct expect *expect, double number)
{
	bool whole = number == floor(number);
	double slack = fabs(number) * (whole ? ROUNDING_SLACK : FLOAT_SLACK);

	if (expect->exclusive)
		return number > expect->low && number < expect->high;
	return number >= expect->low - slack && number <= expect->high + slack;
}

static bool text_met(const struct expect *expect, const struct value *value)
{
	char *text = csv_narrow(value->text);
	bool met = !strcasecmp(text, expect->text);
	bool ours;
	bool theirs;
	double number;

	if (!met && expect->type == EXPECT_WORD)
		met = read_switch(expect->text, &ours) && text_to_bool(text, &theirs) &&
		      ours == theirs;
	else if (!met && value->has_raw)
		met = expect->type == EXPECT_NUMBER && !*expect->unit && value->raw == expect->low;
	else if (!met && expect->type == EXPECT_RANGE)
		met = text_to_number(text, &number) && holds(expect, number);
	free(text);
	return met;
}

bool expect_met(const struct expect *expect, const struct value *value, const char *unit)
{
	bool on;

	if (expect->type == EXPECT_CHANGE || value->type == VALUE_NONE)
		return false;
	if (value->type == VALUE_TEXT)
		return text_met(expect, value);
	if (expect->type == EXPECT_WORD)
		return read_switch(expect->text, &on) && value->number == on;
	return expect_unit_fits(expect, unit) && holds(expect, value->number);
}

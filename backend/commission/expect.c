#include "backend/commission/expect.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

/* A PLC keeps 32 bits, so 45.5 may come back as 45.500001. */
#define FLOAT_SLACK 1e-7
/* 220 * 1.05 is not quite 231. */
#define ROUNDING_SLACK 1e-12

static const char *const range_marks[] = { "..", "~", "〜", "……", "…", "至", "-", NULL };
static const char *const tolerance_marks[] = { "±", "+/-", "+-", NULL };
static const char *const above_marks[] = { ">=", "≥", ">", NULL };
static const char *const below_marks[] = { "<=", "≤", "<", NULL };

static const char *take_mark(const char **at, const char *const *marks)
{
	*at += strspn(*at, " ");
	for (; *marks; marks++) {
		if (text_starts(*at, *marks)) {
			*at += strlen(*marks);
			return *marks;
		}
	}
	return NULL;
}

/* A unit after one number is the other's too. A multiplier belongs to its own number. */
static void lend_unit(struct quantity *to, const struct quantity *from)
{
	if (!*to->unit && !quantity_is_multiplied(from))
		memcpy(to->unit, from->unit, sizeof to->unit);
}

static bool take_tolerance(const char **at, struct expect *expect)
{
	struct quantity *span = &expect->span;

	if (!quantity_take(at, span) || span->number < 0)
		return false;
	if (*span->unit == '%') {
		struct quantity after = { 0 }; /* as in 220±5% V */

		*at -= strlen(span->unit + 1);
		if (!quantity_take_unit(at, &after))
			return false;
		lend_unit(&expect->low, &after);
		if (*after.unit && strcasecmp(after.unit, expect->low.unit))
			return false;
		span->number *= fabs(expect->low.number) / 100;
		memcpy(span->unit, expect->low.unit, sizeof span->unit);
	}
	lend_unit(&expect->low, span);
	lend_unit(span, &expect->low);
	expect->high = expect->low;
	return true;
}

static bool take_numeric(const char **at, struct expect *expect)
{
	const char *above = take_mark(at, above_marks);
	const char *mark = above ? above : take_mark(at, below_marks);

	expect->type = EXPECT_RANGE;
	if (mark) {
		expect->low.number = -INFINITY;
		expect->high.number = INFINITY;
		expect->exclusive = !mark[1];
		return quantity_take(at, above ? &expect->low : &expect->high);
	}
	if (!quantity_take(at, &expect->low))
		return false;
	expect->high = expect->low;
	if (take_mark(at, tolerance_marks))
		return take_tolerance(at, expect);
	if (!take_mark(at, range_marks)) {
		expect->type = EXPECT_NUMBER;
		return true;
	}
	if (**at == '.' || !quantity_take(at, &expect->high))
		return false;
	lend_unit(&expect->low, &expect->high);
	lend_unit(&expect->high, &expect->low);
	return true;
}

/* The ends in `unit`, with the tolerance. */
static bool find_ends(const struct expect *expect, const char *unit, double *low, double *high,
		      struct error *err)
{
	const struct quantity *named = *expect->low.unit ? &expect->low : &expect->high;
	double span;

	/* Where the point has no unit, the one that is written serves for every number. */
	if (!*unit && *named->unit && !quantity_is_multiplied(named)) {
		if (!quantity_against(named, unit, low, err))
			return false;
		unit = named->unit;
	}
	if (!quantity_in(&expect->low, unit, low, err) ||
	    !quantity_in(&expect->high, unit, high, err) ||
	    !quantity_in(&expect->span, unit, &span, err))
		return false;
	*low -= span;
	*high += span;
	return true;
}

static bool is_clear(const struct expect *expect, struct error *err)
{
	const struct quantity *low = &expect->low;
	const struct quantity *high = &expect->high;

	if (!*low->unit && quantity_is_multiplied(high) && low->number > 0 &&
	    low->number < high->number)
		return fail(
			err, ERR_FILE,
			_("the %s in \"%s\" may belong to one end or to both; write the plain numbers"),
			high->unit, expect->text);
	return quantity_is_clear(low, expect->text, err) &&
	       quantity_is_clear(high, expect->text, err) &&
	       quantity_is_clear(&expect->span, expect->text, err);
}

/* Each end may have a unit of its own, as in 500ms..2s, if the two can be compared. */
static bool runs_upwards(const struct expect *expect)
{
	const char *unit =
		quantity_is_multiplied(&expect->low) || quantity_is_multiplied(&expect->high)
			? ""
			: expect->low.unit;
	double low;
	double high;

	if (!strcmp(expect->low.unit, expect->high.unit) || isinf(expect->low.number))
		return expect->low.number <= expect->high.number;
	return !find_ends(expect, unit, &low, &high, NULL) || low <= high;
}

static bool means_a_range(const char *text)
{
	return strstr(text, "..") || strstr(text, "±") || strstr(text, "+/-") ||
	       (strchr("<>", *text) && !isalpha((uint8_t)text[1]) && text[1] != '/');
}

bool expect_parse_plain(struct expect *expect, const char *cell, struct error *err)
{
	*expect = (struct expect){ 0 };
	wanted_read(&expect->wanted, cell);
	const char *at = expect->text = expect->wanted.text;

	if (!*expect->text)
		return fail(
			err, ERR_FILE,
			_("expect is empty; write a word, a number, 218..232, 220±5%% or change"));
	if (!strcasecmp(expect->text, "change") || !strcmp(expect->text, "变化")) {
		expect->type = EXPECT_CHANGE;
		expect->text = "change";
		return true;
	}
	bool numeric = take_numeric(&at, expect) && !*at;

	if (numeric && !is_clear(expect, err))
		return false;
	if (numeric && runs_upwards(expect))
		return true;
	if (numeric && means_a_range(expect->text))
		return fail(err, ERR_FILE,
			    _("the range \"%s\" runs backwards; put the lower end first"),
			    expect->text);
	if (means_a_range(expect->text))
		return fail(err, ERR_FILE,
			    _("\"%s\" is not a range; write it as 218..232, 220±5%% or >=218"),
			    expect->text);
	*expect = (struct expect){ .type = EXPECT_WORD,
				   .text = expect->text,
				   .wanted = expect->wanted };
	return true;
}

void expect_free(struct expect *expect)
{
	wanted_free(&expect->wanted);
	free(expect->cell);
	free(expect->reference);
	free(expect->reference_point);
	*expect = (struct expect){ 0 };
}

bool expect_is_value(const struct expect *expect)
{
	return expect->type < EXPECT_CHANGE;
}

bool expect_suits(const struct expect *expect, const struct point_def *def, struct error *err)
{
	struct value value;

	return !def || expect->type != EXPECT_WORD || def->spec.type != SPEC_BOOL ||
	       spec_parse(&def->spec, "expect", expect->wanted.text, &value, err);
}

bool expect_unit_fits(const struct expect *expect, const char *unit, struct error *err)
{
	double low;
	double high;

	return !expect_is_value(expect) || find_ends(expect, unit, &low, &high, err);
}

static bool holds(const struct expect *expect, const struct quantity *measure)
{
	double number = measure->number;
	double slack = fabs(number) * (number == floor(number) ? ROUNDING_SLACK : FLOAT_SLACK);
	double low;
	double high;

	if (!find_ends(expect, measure->unit, &low, &high, NULL))
		return false;
	if (expect->exclusive)
		return number > low && number < high;
	return number >= low - slack && number <= high + slack;
}

bool expect_met(const struct expect *expect, const struct value *value, const char *unit,
		const struct word *words)
{
	struct quantity measure;

	if (!expect_is_value(expect))
		return false;
	if (wanted_names(&expect->wanted, value, words))
		return true;
	if (expect->type == EXPECT_WORD)
		return false;
	/* A word has a raw number but no magnitude, and the text 007 is not the text 7. */
	if (value->type == VALUE_TEXT &&
	    (value->has_raw ? expect->type != EXPECT_NUMBER || *expect->low.unit
			    : expect->type != EXPECT_RANGE))
		return false;
	return value_measure(value, unit, &measure) && holds(expect, &measure);
}

bool expect_met_by(const struct expect *expect, const struct point *point)
{
	return expect_met(expect, point_actual(point), point_unit(point), point->def->spec.words);
}

bool point_number_in(const struct point *point, const char *unit, double *number, struct error *err)
{
	struct quantity measure;

	if (point->value.type == VALUE_BOOL ||
	    (point->value.type == VALUE_TEXT && point->value.has_raw) ||
	    !value_measure(&point->value, point_unit(point), &measure))
		return fail(err, ERR_DATA, _("%s is no number"), point->name);
	return quantity_in(&measure, *unit ? unit : measure.unit, number, err);
}

bool expect_agrees(const struct expect *expect, const struct point *point,
		   const struct point *reference, struct error *err)
{
	const char *unit = *point_unit(point) ? point_unit(point) : point_unit(reference);
	double span = expect->span.number;
	double ours;
	double theirs;

	if (!point_number_in(point, unit, &ours, err) ||
	    !point_number_in(reference, unit, &theirs, err))
		return false;
	if (!strcmp(expect->span.unit, "%"))
		span *= fabs(theirs) / 100;
	else if (!quantity_against(&expect->span, unit, &span, err))
		return false;
	return fabs(ours - theirs) <= span + fabs(theirs) * FLOAT_SLACK;
}

#include "backend/commission/fleet_filter.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/expect.h"
#include "backend/util/text.h"

enum {
	LESS = 1 << 0,
	SAME = 1 << 1,
	MORE = 1 << 2,
};

/* A longer sign stands before one that it starts with. */
static const struct sign {
	const char *typed;
	const char *mark; /* as an expectation spells it */
	unsigned orders;
} signs[] = {
	{ "<=", "<=", LESS | SAME },
	{ ">=", ">=", MORE | SAME },
	{ "!=", "", LESS | MORE },
	{ "==", "", SAME },
	{ "<", "<", LESS },
	{ ">", ">", MORE },
	{ "=", "", SAME },
	{ "≤", "<=", LESS | SAME },
	{ "≥", ">=", MORE | SAME },
	{ "≠", "", LESS | MORE },
	{ "＜＝", "<=", LESS | SAME },
	{ "＞＝", ">=", MORE | SAME },
	{ "！＝", "", LESS | MORE },
	{ "＜", "<", LESS },
	{ "＞", ">", MORE },
	{ "＝", "", SAME },
};

struct comparison {
	struct buffer name, value;
	const struct sign *sign;
	struct expect expect;
	struct error unread; /* why `expect` is of no use; a version can still be put in order */
	bool of_age;
};

static const struct sign *sign_at(const char *text)
{
	for (const struct sign *sign = signs; sign < signs + COUNT(signs); sign++)
		if (text_starts(text, sign->typed))
			return sign;
	return NULL;
}

/* Takes the text up to a space or a sign, neither of which counts between double quotes. */
static void take_word(const char **at, struct buffer *out)
{
	bool quoted = false;

	for (; **at && (quoted || (**at != ' ' && !sign_at(*at))); ++*at)
		if (**at == '"')
			quoted = !quoted;
		else
			buffer_add_byte(out, **at);
	*at += strspn(*at, " ");
}

static void comparison_free(void *item)
{
	struct comparison *comparison = item;

	buffer_free(&comparison->name);
	buffer_free(&comparison->value);
	expect_free(&comparison->expect);
	free(comparison);
}

static bool no_comparison(const char *text, struct error *err)
{
	return fail(err, ERR_USAGE,
		    _("\"%s\" is no comparison; write it as Ua<200, PumpStatus=fault or age>10min"),
		    text);
}

static bool read_value(struct comparison *comparison, struct error *err)
{
	struct expect *expect = &comparison->expect;
	const char *value = comparison->value.data;
	char *cell = xformat("%s%s", comparison->sign->mark, value);

	if (expect_parse_plain(expect, cell, &comparison->unread) && *comparison->sign->mark &&
	    expect->type != EXPECT_RANGE)
		error_set(&comparison->unread, ERR_USAGE, _("%s is no number"), value);
	free(cell);
	if (expect->type == EXPECT_CHANGE)
		expect->type = EXPECT_WORD;
	comparison->of_age = fleet_names_age(comparison->name.data);
	if (comparison->of_age && (comparison->unread.kind || expect->type == EXPECT_WORD ||
				   !expect_unit_fits(expect, "s", NULL)))
		return fail(err, ERR_USAGE, _("age takes a time such as 10min, not \"%s\""), value);
	return true;
}

static bool split(struct fleet_filter *filter, const char *text, bool plain_words,
		  struct error *err)
{
	struct comparison *last = NULL;
	bool good = true;

	for (const char *at = text + strspn(text, " "); good && *at;) {
		struct buffer word = { 0 };

		take_word(&at, &word);
		const struct sign *sign = sign_at(at);

		if (sign) {
			list_add(&filter->comparisons, last = xcalloc(1, sizeof *last));
			last->sign = sign;
			if (!plain_words && filter->words.length)
				buffer_printf(&last->name, "%s ", filter->words.data);
			if (!plain_words)
				buffer_clear(&filter->words);
			buffer_add_text(&last->name, buffer_text(&word));
			at += strlen(sign->typed);
			at += strspn(at, " ");
			take_word(&at, &last->value);
			if (*at && text_ends(buffer_text(&last->value), ","))
				last->value.data[--last->value.length] = '\0';
			good = word.length && last->value.length && !sign_at(at);
		} else if (!last || strcasecmp(buffer_text(&word), "and") != 0) {
			buffer_join(last && !plain_words ? &last->value : &filter->words, " ",
				    buffer_text(&word));
		}
		buffer_free(&word);
	}
	return (good && (plain_words || last)) || no_comparison(text, err);
}

bool fleet_filter_parse(struct fleet_filter *filter, const char *text, bool plain_words,
			struct error *err)
{
	if (!split(filter, text, plain_words, err))
		return false;
	LIST_EACH (&filter->comparisons, struct comparison, comparison)
		if (!read_value(comparison, err))
			return false;
	return true;
}

void fleet_filter_free(struct fleet_filter *filter)
{
	list_free(&filter->comparisons, comparison_free);
	buffer_free(&filter->words);
}

void fleet_filter_show(const struct fleet_filter *filter, struct fleet_table *table)
{
	LIST_EACH (&filter->comparisons, const struct comparison, comparison)
		if (!comparison->of_age)
			fleet_table_add(table, comparison->name.data);
}

static bool orders_versions(const struct comparison *comparison, const struct point_def *def)
{
	return *comparison->sign->mark && def->flags & POINT_VERSION;
}

static bool suits(const struct comparison *comparison, const struct point_def *def,
		  const char *unit, struct error *err)
{
	const struct expect *expect = &comparison->expect;
	struct value value;

	if (orders_versions(comparison, def))
		return true;
	if (comparison->unread.kind)
		return fail(err, ERR_USAGE, "%s: %s", comparison->name.data,
			    comparison->unread.text);
	if (expect->type == EXPECT_WORD && def->spec.words &&
	    wanted_word(&expect->wanted, def->spec.words))
		return true;
	if (expect->type == EXPECT_WORD && (def->spec.words || def->spec.type == SPEC_BOOL)) {
		struct spec spec = { .type = def->spec.words ? SPEC_WORD : SPEC_BOOL,
				     .words = def->spec.words };

		return spec_parse(&spec, comparison->name.data, expect->text, &value, err);
	}
	if (expect->type == EXPECT_WORD && *unit)
		return fail(err, ERR_USAGE, _("%s is no number"), expect->text);
	return expect_unit_fits(expect, unit, err) || fail_within(err, "%s", comparison->name.data);
}

static bool suits_any(const struct comparison *comparison, const struct list *devices,
		      struct error *err)
{
	bool known = false;

	LIST_EACH (devices, struct device, device) {
		const struct point *point = point_find(device, comparison->name.data);
		const struct point_def *def =
			point ? point->def : fleet_listed_point(device, comparison->name.data);

		if (!def)
			continue;
		if (suits(comparison, def,
			  point	      ? point_unit(point)
			  : def->unit ? def->unit
				      : "",
			  err))
			return true;
		known = true;
	}
	return !known;
}

bool fleet_filter_suits(const struct fleet_filter *filter, const struct list *devices,
			struct error *err)
{
	LIST_EACH (&filter->comparisons, const struct comparison, comparison)
		if (!comparison->of_age && !suits_any(comparison, devices, err))
			return false;
	return true;
}

static enum fleet_verdict verdict_of(const struct comparison *comparison, bool met)
{
	return met != (comparison->sign->orders == (LESS | MORE)) ? FLEET_PASSES : FLEET_FAILS;
}

static enum fleet_verdict judge_point(const struct comparison *comparison, struct device *device)
{
	const struct point *point = point_find(device, comparison->name.data);

	if (!point || point->value.type == VALUE_NONE)
		return FLEET_UNKNOWN;
	if (orders_versions(comparison, point->def) && point->value.type == VALUE_TEXT) {
		int order = text_compare(point->value.text, comparison->value.data);
		unsigned found = order < 0 ? LESS : order ? MORE : SAME;

		return verdict_of(comparison, comparison->sign->orders & found);
	}
	return comparison->unread.kind
		       ? FLEET_UNKNOWN
		       : verdict_of(comparison, expect_met_by(&comparison->expect, point));
}

enum fleet_verdict fleet_filter_judge(const struct fleet_filter *filter,
				      const struct fleet_table *table, struct device *device)
{
	enum fleet_verdict worst = FLEET_PASSES;

	LIST_EACH (&filter->comparisons, const struct comparison, comparison) {
		struct value age = value_number(
			comparison->of_age ? (double)fleet_table_age(table, device) / SECOND : 0);
		enum fleet_verdict verdict =
			comparison->of_age ? verdict_of(comparison, expect_met(&comparison->expect,
									       &age, "s", NULL))
					   : judge_point(comparison, device);

		if (verdict == FLEET_FAILS)
			return verdict;
		worst = MAX(worst, verdict);
	}
	return worst;
}

#include "backend/core/value.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/wanted.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"
#include "backend/util/timestamp.h"

struct value value_none(void)
{
	return (struct value){ .type = VALUE_NONE };
}

struct value value_bool(bool on)
{
	return (struct value){ .type = VALUE_BOOL, .number = on };
}

struct value value_number(double number)
{
	if (!isfinite(number))
		return value_none();
	return (struct value){ .type = VALUE_NUMBER, .number = number };
}

struct value value_scaled(double raw, double divisor)
{
	if (divisor == 0 || divisor == 1 || !isfinite(raw))
		return value_number(raw);
	return (struct value){
		.type = VALUE_NUMBER, .number = raw / divisor, .has_raw = true, .raw = raw
	};
}

struct value value_text(const char *text)
{
	return text ? (struct value){ .type = VALUE_TEXT, .text = text } : value_none();
}

struct value value_word(const struct word *words, int number)
{
	const struct word *word = word_by_number(words, number);
	struct value value = word ? value_text(word->word) : value_number(number);

	value.has_raw = true;
	value.raw = number;
	return value;
}

struct value value_from_json(const cJSON *item)
{
	if (cJSON_IsNumber(item))
		return value_number(item->valuedouble);
	if (cJSON_IsBool(item))
		return value_bool(cJSON_IsTrue(item));
	return value_text(cJSON_GetStringValue(item));
}

bool value_spells_nan(const char *text)
{
	static const char *const words[] = {
		"nan",	"nanq",	  "nans",   "qnan",    "snan",	   "inf",     "infinity",
		"∞",	"1.#inf", "1.#ind", "1.#qnan", "1.#snan",  "1.#j",    "1.#io",
		"1.#r", "1.#qo",  "非数字", "无穷大",  "正无穷大", "负无穷大"
	};
	char *end;

	text += strspn(text, " \t");
	text += *text == '-' || *text == '+';
	for (size_t i = 0; i < COUNT(words); i++) {
		if (strncasecmp(text, words[i], strlen(words[i])))
			continue;
		const char *rest = text + strlen(words[i]);

		/* Windows pads with zeros, and C lets a nan say which it is: -nan(ind). */
		if (*text == '1')
			rest += strspn(rest, "0");
		else if (*rest == '(' && strchr(rest, ')'))
			rest = strchr(rest, ')') + 1;
		if (!rest[strspn(rest, " \t\r\n")])
			return true;
	}
	return *text >= '1' && *text <= '9' && !text[strspn(text, "0123456789+-.eE")] &&
	       strpbrk(text, "eE") && isinf(strtod(text, &end)) && !*end;
}

struct value value_from_reading(const cJSON *item)
{
	return cJSON_IsString(item) && value_spells_nan(item->valuestring) ? value_none()
									   : value_from_json(item);
}

bool value_equal(const struct value *a, const struct value *b)
{
	if (a->type != b->type)
		return false;
	if (a->type == VALUE_TEXT)
		return !strcmp(a->text, b->text);
	return a->type == VALUE_NONE || a->number == b->number;
}

static int digits_needed(const struct value *value)
{
	char text[32];
	int digits = DBL_DIG;

	for (; value->exact && digits < DBL_DECIMAL_DIG; digits++) {
		snprintf(text, sizeof text, "%.*g", digits, value->number);
		if (strtod(text, NULL) == value->number)
			break;
	}
	return digits;
}

void value_format(struct buffer *out, const struct value *value)
{
	if (value->type == VALUE_NUMBER)
		buffer_printf(out, "%.*g", digits_needed(value), value->number);
	else if (value->type == VALUE_BOOL)
		buffer_add_text(out, value->number ? "on" : "off");
	else
		buffer_add_text(out, value->type == VALUE_TEXT ? value->text : "-");
}

char *value_plain(const struct value *value)
{
	struct buffer text = { 0 };

	value_format(&text, value);
	return buffer_take(&text);
}

cJSON *value_to_json(const struct value *value)
{
	if (value->type == VALUE_NUMBER)
		return cJSON_CreateNumber(value->number);
	if (value->type == VALUE_BOOL)
		return cJSON_CreateBool(value->number != 0);
	return value->type == VALUE_TEXT ? cJSON_CreateString(value->text) : cJSON_CreateNull();
}

const struct word *word_by_number(const struct word *words, int number)
{
	for (; words && words->word; words++)
		if (words->number == number)
			return words;
	return NULL;
}

const struct word *word_by_text(const struct word *words, const char *text)
{
	for (; words && words->word; words++)
		if (!strcasecmp(words->word, text))
			return words;
	return NULL;
}

static bool is_bounded(const struct spec *spec)
{
	return spec->min != 0 || spec->max != 0;
}

static bool within(const struct spec *spec, double number)
{
	return !is_bounded(spec) || (number >= spec->min && number <= spec->max);
}

static bool read_number(const struct spec *spec, const char *unit, const char *text,
			struct value *value)
{
	struct quantity quantity;

	*value = value_number(0);
	return quantity_parse(text, &quantity, NULL) &&
	       quantity_in(&quantity, unit, &value->number, NULL) && within(spec, value->number);
}

static bool read_integer(const struct spec *spec, const char *unit, const char *text,
			 struct value *value)
{
	return read_number(spec, unit, text, value) && value->number == floor(value->number) &&
	       (is_bounded(spec) || fabs(value->number) <= INT32_MAX);
}

static bool read_duration(const struct spec *spec, const char *unit UNUSED, const char *text,
			  struct value *value)
{
	int64_t ms = 0;
	bool good = text_to_duration(text, &ms);

	*value = value_number((double)ms / 1000);
	return good && within(spec, value->number);
}

static bool read_bool(const struct spec *spec UNUSED, const char *unit UNUSED, const char *text,
		      struct value *value)
{
	bool on = false;
	bool good = text_to_bool(text, &on);

	*value = value_bool(on);
	return good;
}

static bool read_word(const struct spec *spec, const char *unit UNUSED, const char *text,
		      struct value *value)
{
	struct wanted wanted;

	wanted_read(&wanted, text);
	const struct word *word = wanted_word(&wanted, spec->words);

	wanted_free(&wanted);
	if (word)
		*value = (struct value){
			.type = VALUE_TEXT, .text = word->word, .has_raw = true, .raw = word->number
		};
	return word != NULL;
}

static bool read_zone(const struct spec *spec UNUSED, const char *unit UNUSED, const char *text,
		      struct value *value)
{
	struct zone zone;

	*value = value_text(text);
	return zone_parse(text, &zone);
}

static const struct {
	bool (*read)(const struct spec *spec, const char *unit, const char *text,
		     struct value *value);
	const char *wanted;
} readers[SPEC_SECRET + 1] = {
	[SPEC_NUMBER] = { read_number, N_("a number") },
	[SPEC_INTEGER] = { read_integer, N_("a whole number") },
	[SPEC_DURATION] = { read_duration, N_("a time in seconds") },
	[SPEC_ZONE] = { read_zone, N_("an offset from UTC, such as +08:00") },
	[SPEC_BOOL] = { read_bool, N_("one of") },
	[SPEC_WORD] = { read_word, N_("one of") },
};

/* The errors never quote the text, which may be a secret. */
static bool check_text(const struct spec *spec, const char *name, const char *text,
		       struct error *err)
{
	size_t length = strlen(text);
	size_t most = spec->max > 0 ? (size_t)spec->max : LIMIT_PAYLOAD;

	if (text_has_control(text))
		return fail(err, ERR_RANGE,
			    _("%s must not hold a control character or malformed text"), name);
	if (spec->type == SPEC_FILE && !length)
		return fail(err, ERR_RANGE, _("%s needs a file name"), name);
	if ((double)length < spec->min || length > most)
		return fail(err, ERR_RANGE, _("%s must be %zu to %zu bytes long, not %zu"), name,
			    (size_t)spec->min, most, length);
	return true;
}

bool spec_parse(const struct spec *spec, const char *name, const char *text, struct value *value,
		struct error *err)
{
	return spec_parse_in(spec, NULL, name, text, value, err);
}

bool spec_parse_in(const struct spec *spec, const char *unit, const char *name, const char *text,
		   struct value *value, struct error *err)
{
	struct nearest nearest = { .typed = text };
	struct quantity quantity;
	struct buffer allowed = { 0 };

	if (!readers[spec->type].read) {
		*value = value_text(text);
		return check_text(spec, name, text, err);
	}
	if (readers[spec->type].read(spec, unit, text, value))
		return true;
	if (!quantity_parse(text, &quantity, err) && quantity.ambiguous &&
	    value->type == VALUE_NUMBER)
		return fail_within(err, "%s", name);
	for (const struct word *word = spec->words; word && word->word; word++)
		nearest_offer(&nearest, word->word);
	spec_describe(&allowed, spec);
	if (*quantity.unit && unit && *unit)
		buffer_join(&allowed, " ", unit);
	nearest_error(&nearest, err, _("%s must be %s%s%s, not \"%s\""), name,
		      _(readers[spec->type].wanted), allowed.length ? " " : "",
		      buffer_text(&allowed), text);
	buffer_free(&allowed);
	return false;
}

void spec_describe(struct buffer *out, const struct spec *spec)
{
	if (spec->type == SPEC_BOOL)
		buffer_add_text(out, "on|off");
	else if (spec->type == SPEC_WORD)
		for (const struct word *word = spec->words; word && word->word; word++)
			buffer_printf(out, "%s%s", word == spec->words ? "" : "|", word->word);
	else if (readers[spec->type].read && is_bounded(spec))
		buffer_printf(out, "%.15g..%.15g", spec->min, spec->max);
}

void spec_complete(const struct spec *spec, struct list *words)
{
	if (spec->type == SPEC_BOOL) {
		list_add(words, xstrdup("on"));
		list_add(words, xstrdup("off"));
	}
	for (const struct word *word = spec->words; word && word->word; word++)
		list_add(words, xstrdup(word->word));
}

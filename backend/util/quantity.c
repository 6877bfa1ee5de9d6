#include "backend/util/quantity.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

#define DIGITS "0123456789"

struct factor {
	const char *name;
	double factor;
};

/* In ms. An m is a minute only beside another time. */
static const struct factor times[] = {
	{ "ms", 1 },	 { "s", 1e3 },	   { "sec", 1e3 },  { "m", 6e4 },  { "min", 6e4 },
	{ "h", 36e5 },	 { "d", 864e5 },   { "毫秒", 1 },   { "秒", 1e3 }, { "分", 6e4 },
	{ "分钟", 6e4 }, { "小时", 36e5 }, { "天", 864e5 }, { 0 },
};

/* K, M and G are left out: they are as likely to be kelvins, metres and grams. */
static const struct factor multipliers[] = {
	{ "k", 1e3 }, { "千", 1e3 }, { "万", 1e4 }, { "亿", 1e8 }, { 0 },
};

/* What counts as a unit where the point has none to compare with, in plain_unit()'s spelling. */
static const char known_units[] =
	" % ‰ V A W Wh VA VAh var varh Ah Hz Ω ohm Pa bar psi atm mmHg mH2O C F RH %RH %LEL %vol m m2"
	" m3 Nm3 L g t N Nm J S us dB dBm dBA pC lx lux rpm r rad deg ppm ppb pH NTU mol B bit bps in ft"
	" gal gpm cfm hp hr pcs 度 摄氏度 伏 安 瓦 瓦时 赫兹 欧 帕 米 厘米 立方米 方 升 克 公斤 吨 转 次 个 台 ";
static const char *const prefixes[] = {
	"", "k", "m", "c", "h", "G", "u", "µ", "μ", "千", "毫", "兆"
};
/* The units of which both a thousandth and a million are in use. */
static const char mega_units[] = " V W Wh Hz Pa Ω ";

static const char *const unit_ends[] = { "~", "〜", "…", "至", "-", "±", "+" };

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

	*ambiguous = lone && strspn(comma + 1, DIGITS) == 3 && comma - first <= 3 && *first != '0';
	for (const char *from = digits; *from; from++) {
		bool groups = *from != decimal && strchr(",.", *from);

		if (groups && strspn(from + 1, DIGITS) != 3)
			return false;
		if (!groups)
			*to++ = *from == decimal ? '.' : *from;
	}
	*to = '\0';
	return true;
}

static size_t decimal_length(const char *text)
{
	size_t length = *text == '-' || *text == '+';

	while (isdigit((uint8_t)text[length]) ||
	       (text[length] && strchr(",.", text[length]) && isdigit((uint8_t)text[length + 1])))
		length++;
	if (!strcmp(text + length, "."))
		return length + 1;
	if (tolower((uint8_t)text[length]) != 'e')
		return length;
	size_t sign = text[length + 1] == '-' || text[length + 1] == '+';
	size_t exponent = strspn(text + length + 1 + sign, DIGITS);

	return exponent ? length + 1 + sign + exponent : length;
}

static bool take_number(const char **text, struct quantity *quantity)
{
	const char *start = *text + strspn(*text, " ");
	size_t hex = strncasecmp(start, "0x", 2) ? 0 : strspn(start + 2, DIGITS "abcdefABCDEF");
	size_t length = hex ? 2 + hex : decimal_length(start);
	char digits[64] = { 0 };

	if (length >= sizeof digits)
		return false;
	memcpy(digits, start, length);
	*text = start + length;
	if (!hex)
		return settle_marks(digits, &quantity->ambiguous) &&
		       text_to_number(digits, &quantity->number);
	quantity->number = (double)strtoull(digits, NULL, 16);
	return hex <= 8;
}

static bool ends_unit(const char *text)
{
	for (size_t i = 0; i < COUNT(unit_ends); i++)
		if (text_starts(text, unit_ends[i]))
			return true;
	return !*text || strchr(" .,<>=", *text);
}

bool quantity_take_unit(const char **text, struct quantity *quantity)
{
	const char *unit = *text + strspn(*text, " ");
	size_t length = 0;

	while (!ends_unit(unit + length))
		length++;
	if (length >= sizeof quantity->unit || isdigit((uint8_t)*unit))
		return false;
	memcpy(quantity->unit, unit, length);
	*text = unit + length;
	return true;
}

bool quantity_take(const char **text, struct quantity *quantity)
{
	*quantity = (struct quantity){ 0 };
	return take_number(text, quantity) && quantity_take_unit(text, quantity);
}

bool quantity_is_clear(const struct quantity *quantity, const char *text, struct error *err)
{
	return !quantity->ambiguous ||
	       fail(err, ERR_USAGE,
		    _("the comma in \"%s\" may mark decimals or thousands; use a point, or leave it out"),
		    text);
}

bool quantity_parse(const char *text, struct quantity *quantity, struct error *err)
{
	*quantity = (struct quantity){ 0 };
	if (text_to_number(text, &quantity->number))
		return true;
	char *narrow = text_narrow(text);
	const char *rest = narrow;
	bool good = quantity_take(&rest, quantity) && !*rest;

	free(narrow);
	if (good)
		return quantity_is_clear(quantity, text, err);
	*quantity = (struct quantity){ 0 };
	return err && fail(err, ERR_USAGE, _("\"%s\" is not a number"), text);
}

/* 0 if the table lacks it. */
static double factor_of(const struct factor *table, const char *name,
			int (*compare)(const char *, const char *))
{
	while (table->name && compare(table->name, name))
		table++;
	return table->factor;
}

bool quantity_is_multiplied(const struct quantity *quantity)
{
	return factor_of(multipliers, quantity->unit, strcmp) != 0;
}

struct spelling {
	char text[32];
};

/* Nobody types m³/h or ℃ the same way twice. */
static struct spelling plain_unit(const char *unit)
{
	static const char *const forms[][2] = { { "³", "3" }, { "²", "2" }, { "℃", "C" },
						{ "℉", "F" }, { "°", "" },  { "º", "" },
						{ "^", "" },  { "μ", "µ" } };
	struct spelling plain = { "" };

	for (size_t length = 0; *unit && length < sizeof plain.text - 4;) {
		size_t i = 0;

		while (i < COUNT(forms) && !text_starts(unit, forms[i][0]))
			i++;
		size_t size = i < COUNT(forms) ? strlen(forms[i][1]) : 1;

		memcpy(plain.text + length, i < COUNT(forms) ? forms[i][1] : unit, size);
		length += size;
		unit += i < COUNT(forms) ? strlen(forms[i][0]) : 1;
	}
	return plain;
}

static bool is_among(const char *names, const char *name)
{
	for (const char *at = names; *name && (at = strcasestr(at + 1, name));)
		if (at[-1] == ' ' && at[strlen(name)] == ' ')
			return true;
	return false;
}

/* A bare degree sign fits any degrees. */
static bool same_unit(const char *ours, const char *theirs)
{
	struct spelling a = plain_unit(ours);
	struct spelling b = plain_unit(theirs);

	if (!*a.text)
		return !*b.text || strstr(theirs, "°") || strstr(theirs, "℃");
	return !strcasecmp(a.text, b.text) &&
	       (*a.text == *b.text || tolower((uint8_t)*a.text) != 'm' ||
		!is_among(mega_units, a.text + 1));
}

static bool is_simple_unit(const char *name)
{
	for (size_t i = 0; i < COUNT(prefixes); i++)
		if (!strncasecmp(name, prefixes[i], strlen(prefixes[i])) &&
		    is_among(known_units, name + strlen(prefixes[i])))
			return true;
	return factor_of(times, name, strcasecmp) != 0;
}

static bool is_unit(const char *unit)
{
	struct spelling plain = plain_unit(unit);
	char *rest = plain.text;

	/* Alone, these are as likely to multiply. */
	if (!strcmp(unit, "M") || !strcmp(unit, "G"))
		return false;
	for (const char *part; *plain.text && (part = strsep(&rest, "/"));)
		if (!is_simple_unit(part))
			return false;
	return true;
}

/* 1.1 s is 1100 ms, and not a hair more. */
static double scaled(double number, double from, double to)
{
	double result = number * from / to;

	return fabs(result - round(result)) <= fabs(result) * 1e-15 ? round(result) : result;
}

bool quantity_in(const struct quantity *quantity, const char *unit, double *number,
		 struct error *err)
{
	*number = quantity->number;
	if (!*quantity->unit)
		return true;
	bool bare = !unit || !*unit;

	if (!bare && same_unit(quantity->unit, unit))
		return true;
	double from = bare ? factor_of(multipliers, quantity->unit, strcmp)
			   : factor_of(times, quantity->unit, strcasecmp);
	double to = bare ? 1 : strcmp(unit, "m") ? factor_of(times, unit, strcmp) : 0;

	if (from != 0 && to != 0) {
		*number = scaled(*number, from, to);
		return isfinite(*number) || fail(err, ERR_RANGE, _("the number is too large"));
	}
	if (bare)
		return fail(
			err, ERR_USAGE,
			_("there is no unit here, so \"%s\" cannot be read; write the plain number"),
			quantity->unit);
	return fail(err, ERR_USAGE, _("the point's unit is %s, not %s"), unit, quantity->unit);
}

bool quantity_against(const struct quantity *quantity, const char *unit, double *number,
		      struct error *err)
{
	bool names_it = *quantity->unit && (!unit || !*unit) && is_unit(quantity->unit);

	return quantity_in(quantity, names_it ? quantity->unit : unit, number, err);
}

/* Dates, times and percentages, which a workbook keeps as numbers with a style. */
#include <ctype.h>
#include <math.h>
#include <string.h>
#include <time.h>

#include "backend/util/xlsx_private.h"

#define DAY_SECONDS 86400

enum {
	DAYS_TO_1970 = 25569,
	DAYS_TO_1904 = 1462,
	LAST_DAY = 2958466, /* the end of the year 9999 */
	MOST_DIGITS = 30,
};

/* The built-in formats that matter here. Those from 27 are of the Chinese editions. */
static const struct {
	int first, last;
	const char *code;
} built_in[] = {
	{ 9, 10, "0%" }, { 14, 17, "d" }, { 18, 21, "h" }, { 22, 22, "d h" }, { 27, 31, "d" },
	{ 32, 35, "h" }, { 36, 36, "d" }, { 45, 45, "s" }, { 46, 46, "[h]" }, { 47, 47, "s" },
	{ 50, 54, "d" }, { 55, 56, "h" }, { 57, 58, "d" },
};

struct number_style number_style_of(int id, const char *code)
{
	struct number_style style = { 0 };

	for (size_t i = 0; i < COUNT(built_in) && !code; i++)
		if (id >= built_in[i].first && id <= built_in[i].last)
			code = built_in[i].code;
	if (code && !code[strspn(code, "0")])
		style.digits = (int)MIN(strlen(code), MOST_DIGITS);
	for (const char *at = code; at && *at && *at != ';'; at++) {
		int letter = tolower((uint8_t)*at);

		style.percent |= letter == '%';
		style.date |= letter == 'y' || letter == 'd';
		style.time |= letter == 'h' || letter == 's';
		style.elapsed |= letter == '[' && at[1] && strchr("hms", at[1]);
		if (letter == '"' || letter == '[')
			at = strchr(at + 1, letter == '"' ? '"' : ']');
		else if (strchr("\\_*", letter) && at[1])
			at++;
		if (!at)
			break;
	}
	return style;
}

static char *format_moment(const struct number_style *style, double days, bool from_1904)
{
	long long seconds = llround(days * DAY_SECONDS);
	char text[64];
	struct tm parts;

	if (!style->date)
		return xformat("%02lld:%02lld:%02lld", seconds / 3600, seconds / 60 % 60,
			       seconds % 60);
	time_t moment = (time_t)(seconds - (long long)DAY_SECONDS *
						   (DAYS_TO_1970 - (from_1904 ? DAYS_TO_1904 : 0)));

	gmtime_r(&moment, &parts);
	strftime(text, sizeof text,
		 style->time || seconds % DAY_SECONDS ? "%Y-%m-%d %H:%M:%S" : "%Y-%m-%d", &parts);
	return xstrdup(text);
}

/* A spreadsheet shows 15 digits, so that 0.1 + 0.2 is 0.3 there too. */
void number_style_apply(const struct number_style *style, double number, bool from_1904,
			struct sheet_cell *cell)
{
	bool whole = number == floor(number) && fabs(number) < 1e18;

	if ((style->date || style->time || style->elapsed) && number >= 0 && number < LAST_DAY) {
		cell->text = format_moment(style, number, from_1904);
	} else if (style->percent) {
		cell->text = xformat("%.15g%%", number * 100);
	} else if (whole && style->digits > 1) {
		cell->text = xformat("%0*.0f", style->digits, number);
	} else {
		cell->text = xformat(whole ? "%.0f" : "%.15g", number);
		cell->is_number = true;
		cell->number = number;
	}
}

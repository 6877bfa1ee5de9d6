/* Finds the header of a client's I/O list, and which column is which. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/io_list.h"
#include "backend/util/text.h"

enum {
	HEADER_WITHIN = 100, /* rows */
	FIT_PART = 1,
	FIT_WHOLE = 2,
	FIT_GIVEN = 4,
	LEAST_SCORE = FIT_WHOLE + FIT_PART,
};

/* Headings are compared in lower case, without spaces, signs, or what stands in brackets. */
static const struct {
	const char *name;
	const char *whole; /* the heading is one of these */
	const char *part;  /* or it holds one of these */
} roles[IO_ROLES] = {
	[IO_DEVICE] = { "device",
			"设备|设备名称|设备名|所属设备|站点|device|equipment|panel|station",
			"设备名|devicename|equipmentname" },
	[IO_POINT] = { "point", "通道|通道号|通道地址|点位|点位名称|变量|变量名|point|channel|ch",
		       "通道|地址|点号|变量名|channel|address|variable" },
	[IO_DESCRIPTION] = { "description",
			     "信号名称|测点名称|信号描述|描述|说明|名称|description|signal|service|name",
			     "描述|信号名|测点名|description|signalname" },
	[IO_TAG] = { "tag", "位号|tag|tagno|tagnumber|tagname", "位号" },
	[IO_TERMINAL] = { "terminal", "端子|端子号|terminal|terminals", "端子|terminal" },
	[IO_TYPE] = { "type", "类型|信号类型|io类型|type|iotype|signaltype|io", "类型" },
	[IO_NORMAL] = { "normal", "正常值|正常状态|常态|期望值|normal|expect|expected",
			"正常|触点|normal|contact" },
	[IO_RANGE] = { "range", "量程|范围|量程范围|测量范围|range|span|measuringrange", "" },
	[IO_LOW] = { "low", "下限|量程下限|low|min|lrv|rangelow|rangemin|rangefrom", "" },
	[IO_HIGH] = { "high", "上限|量程上限|high|max|urv|rangehigh|rangemax|rangeto", "" },
	[IO_UNIT] = { "unit", "单位|工程单位|量程单位|unit|units|eu|engunits|rangeunit", "" },
	[IO_ACCURACY] = { "accuracy", "精度|accuracy|tolerance", "精度|误差|准确度|accuracy" },
	[IO_REMARK] = { "remark", "备注|remark|remarks|note|notes|comment|comments", "" },
};

const char *io_role_name(enum io_role role)
{
	return roles[role].name;
}

static char *plain(const char *heading)
{
	char *text = text_narrow(heading);
	char *to = text;
	int depth = 0;

	for (const char *from = text; *from; from++) {
		depth += *from == '(';
		if (!depth && (*from & 0x80 || isalnum((uint8_t)*from)))
			*to++ = (char)tolower((uint8_t)*from);
		depth -= depth && *from == ')';
	}
	*to = '\0';
	return text;
}

static bool is_among(const char *words, const char *heading, bool whole)
{
	for (size_t length; *words; words += length + (words[length] == '|')) {
		length = strcspn(words, "|");
		if ((!whole || length == strlen(heading)) &&
		    memmem(heading, strlen(heading), words, length))
			return true;
	}
	return false;
}

static int fit_as_given(const char *given, const char *heading)
{
	char *wanted = plain(given);
	int fit = !*wanted		     ? 0
		  : !strcmp(wanted, heading) ? FIT_GIVEN
					     : FIT_WHOLE * (strstr(heading, wanted) != NULL);

	free(wanted);
	return fit;
}

static int fit_of(const cJSON *given, enum io_role role, const char *heading)
{
	const char *named = json_string(given, roles[role].name);
	char *text = plain(heading);
	int fit = named ? fit_as_given(named, text)
		  : is_among(roles[role].whole, text, true)
			  ? FIT_WHOLE
			  : is_among(roles[role].part, text, false);

	free(text);
	return fit;
}

/* With a second row, a heading that spans columns stands before each of the words below it. */
static void read_headings(const struct sheet *sheet, const struct sheet_row *row,
			  const struct sheet_row *second, struct list *headings)
{
	const char *above = "";

	for (int i = 0; i < sheet->width; i++) {
		const char *top = sheet_text(row, i);
		const char *below =
			second && strcmp(top, sheet_text(second, i)) ? sheet_text(second, i) : "";

		above = *top ? top : above;
		list_add(headings, *below ? xformat("%s %s", above, below) : xstrdup(top));
	}
}

static int score_of(const cJSON *given, const struct list *headings)
{
	int score = 0;

	for (int role = 0; role < IO_ROLES; role++) {
		int best = 0;

		LIST_EACH (headings, char, heading)
			if (*heading)
				best = MAX(best, fit_of(given, role, heading));
		score += best;
	}
	return score;
}

/* Returns the index of the row below it, or 0 if there is none. */
static size_t find_header(const struct sheet *sheet, const cJSON *given, struct list *headings)
{
	int best = LEAST_SCORE - 1;
	size_t below = 0;

	for (size_t at = 0; at < MIN(sheet->rows.count, HEADER_WITHIN); at++) {
		for (size_t more = 0; more < 2 && at + more < sheet->rows.count; more++) {
			struct list tried = { 0 };

			read_headings(sheet, sheet->rows.items[at],
				      more ? sheet->rows.items[at + 1] : NULL, &tried);
			int score = score_of(given, &tried);

			if (score > best) {
				list_free(headings, free);
				*headings = tried;
				best = score;
				below = at + more + 1;
			} else {
				list_free(&tried, free);
			}
		}
	}
	return below;
}

size_t io_first_row(const struct sheet *sheet)
{
	struct list headings = { 0 };
	size_t below = find_header(sheet, NULL, &headings);

	list_free(&headings, free);
	return below;
}

bool io_list_suits(const struct sheet *sheet, const void *given_columns)
{
	cJSON *given = io_pairs("columns", given_columns, NULL);
	struct list headings = { 0 };
	bool found = find_header(sheet, given, &headings);

	list_free(&headings, free);
	cJSON_Delete(given);
	return found;
}

static bool is_taken(const struct io_list *list, int column)
{
	for (int role = 0; role < IO_ROLES; role++)
		if (list->columns[role] == column)
			return true;
	return false;
}

/* Adds the headings that no role has yet, and that fit this one so well; with 0, all of them. */
static void candidates(const struct io_list *list, const cJSON *given, enum io_role role, int fit,
		       struct list *found)
{
	LIST_EACH (&list->headings, char, heading)
		if (*heading && !is_taken(list, (int)heading_at) &&
		    (!fit || fit_of(given, role, heading) == fit))
			list_add(found, heading);
}

static int column_of(const struct io_list *list, const char *heading)
{
	LIST_EACH (&list->headings, char, each)
		if (each == heading)
			return (int)each_at;
	return -1;
}

/* A column is settled by one candidate, or by the engineer. -2 marks "none", once that is said. */
static bool settle(struct io_list *list, enum io_role role, const struct list *found, bool sure,
		   struct error *err)
{
	struct list choices = { 0 };
	struct buffer names = { 0 };

	LIST_EACH (found, char, heading) {
		list_add(&choices, xstrdup(heading));
		buffer_join(&names, ", ", heading);
	}
	if (role != IO_POINT)
		list_add(&choices, xstrdup(_("None of them")));
	int answer = 0;

	if (sure)
		list_free(&choices, free);
	else
		answer = io_ask(list, xformat(_("Which column is \"%s\"?"), roles[role].name),
				&choices);
	if (answer >= 0)
		list->columns[role] =
			(size_t)answer < found->count ? column_of(list, found->items[answer]) : -2;
	else
		error_set(
			err, ERR_FILE,
			_("which column is \"%s\"? Say so with --columns \"%s=HEADING\"; it may be one of: %s"),
			roles[role].name, roles[role].name, buffer_text(&names));
	buffer_free(&names);
	return answer >= 0;
}

static int column_by_letters(const struct io_list *list, const char *letters)
{
	for (int column = 0; column < list->sheet->width; column++) {
		struct buffer name = { 0 };

		sheet_column_name(&name, column);
		bool same = !strcmp(name.data, letters);

		buffer_free(&name);
		if (same)
			return column;
	}
	return -1;
}

static bool take_given(struct io_list *list, const cJSON *given, const cJSON *pair,
		       struct error *err)
{
	struct nearest nearest = { .typed = pair->string };
	struct list found = { 0 };
	int role = 0;

	for (; role < IO_ROLES && strcasecmp(roles[role].name, pair->string); role++)
		nearest_offer(&nearest, roles[role].name);
	if (role == IO_ROLES) {
		nearest_error(&nearest, err, _("--columns knows no column \"%s\""), pair->string);
		return false;
	}
	candidates(list, given, role, FIT_GIVEN, &found);
	list->columns[role] = !*pair->valuestring ? -2
			      : found.count	  ? -1
						  : column_by_letters(list, pair->valuestring);
	if (list->columns[role] == -1 && !found.count)
		candidates(list, given, role, FIT_WHOLE, &found);
	bool good = list->columns[role] != -1 ||
		    (found.count ? settle(list, role, &found, found.count == 1, err)
				 : fail(err, ERR_USAGE, _("there is no column \"%s\""),
					pair->valuestring));

	list_free(&found, NULL);
	return good;
}

/* The surest matches come first. Only the point must be found; the device is asked for if possible.
 */
static bool take_likely(struct io_list *list, const cJSON *given, struct error *err)
{
	bool good = true;

	for (int fit = FIT_WHOLE; fit >= 0; fit--) {
		for (int role = 0; good && role < IO_ROLES; role++) {
			struct list found = { 0 };
			bool needed = role == IO_POINT || (role == IO_DEVICE && list->client);

			if (list->columns[role] == -1 && (fit || needed))
				candidates(list, given, role, fit, &found);
			if (found.count)
				good = settle(list, role, &found, fit && found.count == 1, err);
			list_free(&found, NULL);
		}
	}
	return good &&
	       (list->columns[IO_POINT] >= 0 ||
		fail(err, ERR_FILE, _("no column holds the points; name one with --columns")));
}

bool io_find_columns(struct io_list *list, struct error *err)
{
	cJSON *given = io_pairs("columns", list->given_columns, err);
	const cJSON *pair;

	for (int role = 0; role < IO_ROLES; role++)
		list->columns[role] = -1;
	list->first_row = given ? find_header(list->sheet, given, &list->headings) : 0;
	bool good =
		given &&
		(list->first_row ||
		 fail(err, ERR_FILE,
		      _("no row looks like a header; name its columns, as in --columns \"device=Panel,point=Channel\"")));

	cJSON_ArrayForEach (pair, given)
		good = good && take_given(list, given, pair, err);
	good = good && take_likely(list, given, err);
	cJSON_Delete(given);
	return good;
}

/* Renders JSON lines for people, and for scripts. */
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"
#include "tui/commands/lines.h"

enum {
	NAME_WIDTH = 28,
	MOST_COLUMNS = 64,
	WIDEST_PADDING = 60
};

static const char *text_of(const cJSON *line, const char *key)
{
	const char *text = json_string(line, key);

	return text ? text : "";
}

static void add_value(struct buffer *out, const cJSON *item)
{
	struct value value = value_from_json(item);

	if (cJSON_IsArray(item) || cJSON_IsObject(item))
		json_format(out, item);
	else
		value_format(out, &value);
}

static void pad(struct buffer *out, int cells)
{
	buffer_printf(out, "%*s", MAX(cells, 0), "");
}

static void format_point(struct buffer *out, const cJSON *line)
{
	const char *quality = text_of(line, "quality");
	const cJSON *value = json_get(line, "value");
	double age;

	buffer_add_text(out, text_of(line, "point"));
	pad(out, MAX(NAME_WIDTH - text_width(text_of(line, "point")), 2));
	add_value(out, value);
	if (json_get(line, "unit") && !cJSON_IsNull(value))
		buffer_printf(out, " %s", text_of(line, "unit"));
	if (json_number(json_get(line, "age"), &age))
		buffer_printf(out, _("  (%s, %s old)"), _(quality),
			      clock_age((int64_t)(age * 1000)).text);
	else if (strcmp(quality, "good"))
		buffer_printf(out, "  (%s)", _(quality));
}

static void format_outcome(struct buffer *out, const cJSON *line)
{
	double ms;

	buffer_printf(out, "%s: %s", text_of(line, "command"), _(text_of(line, "outcome")));
	if (json_number(json_get(line, "ms"), &ms) && ms < 1000)
		buffer_printf(out, _(" in %.0f ms"), ms);
	if (*text_of(line, "detail"))
		buffer_printf(out, ": %s", text_of(line, "detail"));
}

static void format_alarm(struct buffer *out, const cJSON *line)
{
	static const char *const states[] UNUSED = { N_("raised"), N_("cleared"),
						     N_("acknowledged"), N_("shelved"),
						     N_("unshelved") };

	buffer_printf(out, _("alarm %s: %s"), _(text_of(line, "state")), text_of(line, "text"));
}

static void format_finding(struct buffer *out, const cJSON *line)
{
	buffer_printf(out, _("finding: %s"), text_of(line, "text"));
}

static void format_link(struct buffer *out, const cJSON *line)
{
	buffer_printf(out, _("link %s"),
		      json_get(line, "text") ? text_of(line, "text") : text_of(line, "url"));
}

static void format_frame(struct buffer *out, const cJSON *line)
{
	buffer_add_text(out, strcmp(text_of(line, "direction"), "out") ? "< " : "> ");
	if (json_get(line, "topic"))
		buffer_printf(out, "%s  ", text_of(line, "topic"));
	buffer_add_text(out, text_of(line, "text"));
}

static void format_check(struct buffer *out, const cJSON *line)
{
	static const char *const results[] UNUSED = { N_("pass"), N_("fail"), N_("skip") };

	buffer_printf(out, "%s: %s  (", text_of(line, "point"), _(text_of(line, "result")));
	buffer_printf(out, _("expected %s, found "), text_of(line, "expect"));
	add_value(out, json_get(line, "value"));
	buffer_printf(out, ")  %s", text_of(line, "detail"));
}

static void format_event(struct buffer *out, const cJSON *line)
{
	buffer_add_text(out, text_of(line, "text"));
}

static bool is_shown(const cJSON *row, const cJSON *cell)
{
	return cell->string && strcmp(cell->string, "type") &&
	       !(row->valueint == ROW_TIME_IS_NOW && !strcmp(cell->string, "time"));
}

static void format_other(struct buffer *out, const cJSON *line)
{
	const cJSON *cell;

	cJSON_ArrayForEach (cell, line) {
		if (!is_shown(line, cell) || !strcmp(cell->string, "device"))
			continue;
		buffer_printf(out, "%s=", cell->string);
		add_value(out, cell);
		buffer_add_byte(out, ' ');
	}
}

void line_format(struct buffer *out, const cJSON *line)
{
	static const struct {
		const char *type;
		void (*format)(struct buffer *out, const cJSON *line);
	} formats[] = {
		{ "point", format_point }, { "outcome", format_outcome },
		{ "alarm", format_alarm }, { "finding", format_finding },
		{ "link", format_link },   { "frame", format_frame },
		{ "check", format_check }, { "event", format_event },
	};
	void (*format)(struct buffer *, const cJSON *) = format_other;
	struct buffer text = { 0 };

	for (size_t i = 0; i < COUNT(formats); i++)
		if (line_is(line, formats[i].type))
			format = formats[i].format;
	if (json_string(line, "device"))
		buffer_printf(&text, "%s  ", json_string(line, "device"));
	format(&text, line);
	while (text.length && text.data[text.length - 1] == ' ')
		text.length--;
	text_escape(out, text.data, text.length);
	buffer_free(&text);
}

void line_to_json(struct buffer *out, const cJSON *line)
{
	char *text = cJSON_PrintUnformatted(line);
	const char *at = text ? text : "";
	uint32_t code;

	for (size_t left = strlen(at), size; left; at += size, left -= size) {
		for (size = 0; size < left && (uint8_t)at[size] < 0x7F;)
			size++;
		if (size || ((size = utf8_decode(at, left, &code)) && !code_is_control(code))) {
			buffer_add(out, at, size);
		} else {
			buffer_printf(out, "\\u%04x", size ? code : 0xFFFD);
			size = MAX(size, 1);
		}
	}
	cJSON_free(text);
}

bool rows_alike(const cJSON *a, const cJSON *b)
{
	const cJSON *cell;
	int shared = 0;

	cJSON_ArrayForEach (cell, a)
		shared += cJSON_GetObjectItemCaseSensitive(b, cell->string) != NULL;
	/* Every row has a type and a time. */
	return (shared - 2) * 2 > MAX(cJSON_GetArraySize(a), cJSON_GetArraySize(b)) - 2;
}

struct column {
	const char *key;
	int width;
};

/* Escaped, with a time in the local zone. With no row, the column's header. */
static char *cell_text(const cJSON *row, const char *key)
{
	const cJSON *cell = cJSON_GetObjectItemCaseSensitive(row, key);
	const char *string = cJSON_GetStringValue(cell);
	struct buffer plain = { 0 };
	struct buffer safe = { 0 };
	int64_t wall;

	if (!row)
		buffer_add_text(&plain, _(key));
	else if (string && text_ends(string, "Z") && clock_parse(string, &wall))
		buffer_add_text(&plain, clock_local(wall).text);
	else if (cJSON_IsBool(cell))
		buffer_add_text(&plain, cJSON_IsTrue(cell) ? _("yes") : _("no"));
	else if (cell)
		add_value(&plain, cell);
	text_escape(&safe, plain.data, plain.length);
	buffer_free(&plain);
	return buffer_take(&safe);
}

static void widen(struct column *column, const cJSON *row)
{
	char *text = cell_text(row, column->key);

	column->width = MAX(column->width, MIN(text_width(text), WIDEST_PADDING));
	free(text);
}

static size_t find_columns(const cJSON *rows, struct column *columns)
{
	const cJSON *row;
	const cJSON *cell;
	size_t count = 0;

	cJSON_ArrayForEach (row, rows) {
		cJSON_ArrayForEach (cell, row) {
			size_t at = 0;

			if (!is_shown(row, cell))
				continue;
			while (at < count && strcmp(columns[at].key, cell->string))
				at++;
			if (at == count && count < MOST_COLUMNS) {
				columns[count++] = (struct column){ cell->string, 0 };
				widen(&columns[at], NULL);
			}
			if (at < count)
				widen(&columns[at], row);
		}
	}
	return count;
}

static void format_cells(struct buffer *out, const cJSON *row, const struct column *columns,
			 size_t count)
{
	int gap = 0;

	for (size_t i = 0; i < count; i++) {
		char *text = cell_text(row, columns[i].key);

		if (*text) {
			pad(out, gap);
			buffer_add_text(out, text);
			gap = 0;
		}
		gap += MAX(columns[i].width - text_width(text), 0) + 2;
		free(text);
	}
	buffer_add_byte(out, '\n');
}

void rows_format(struct buffer *out, const cJSON *rows)
{
	struct column columns[MOST_COLUMNS];
	size_t count = find_columns(rows, columns);
	const cJSON *row;

	if (count)
		format_cells(out, NULL, columns, count);
	cJSON_ArrayForEach (row, rows)
		format_cells(out, row, columns, count);
}

#include "backend/drivers/pump/lists.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/at.h"
#include "backend/util/text.h"

static const char *held_text(const cJSON *held, enum modbus_column column)
{
	const char *text = json_string(held, modbus_lists[column]);

	return text ? text : "";
}

unsigned lists_shown(const cJSON *held)
{
	const char *slaves = json_string(held, modbus_lists[MODBUS_SLAVES]);
	unsigned kept = DOCUMENTED_LISTS;

	if (json_get(held, modbus_lists[MODBUS_TYPES]))
		kept |= LIST_BIT(MODBUS_TYPES);
	if (json_get(held, modbus_lists[MODBUS_DELAYS]))
		kept |= LIST_BIT(MODBUS_DELAYS);
	/* A list of one slave looks like the port's slave, but the delays came with it. */
	if (kept & LIST_BIT(MODBUS_DELAYS) || (slaves && modbus_list_length(slaves) != 1))
		kept |= LIST_BIT(MODBUS_SLAVES) | LIST_BIT(MODBUS_FUNCTIONS);
	return kept;
}

size_t lists_count(const struct lists *lists)
{
	int count = 0;

	json_integer(json_get(lists->held, "variablecnt"), &count);
	return (size_t)MAX(count, 0);
}

static bool is_known(const char *name)
{
	static const char *const others[] = { "variablecnt", "baudrate", "wordlength", "parity",
					      "stopbits" };

	for (size_t i = 0; i < COUNT(others); i++)
		if (!strcmp(name, others[i]))
			return true;
	for (int column = 0; column < MODBUS_LISTS; column++)
		if (!strcmp(name, modbus_lists[column]))
			return true;
	return false;
}

bool lists_are_even(const struct lists *lists, struct error *err)
{
	size_t count = lists_count(lists);

	for (int column = 0; count && column < MODBUS_LISTS; column++) {
		size_t length = modbus_list_length(held_text(lists->held, column));

		/* The firmware passes over spare numbers, but not over spare names. */
		if (lists->kept & LIST_BIT(column) &&
		    (column == MODBUS_NAMES ? length != count : length < count))
			return fail(err, ERR_DATA,
				    _("The lists are uneven: variablecnt is %zu, and %s has %zu"),
				    count, modbus_lists[column], length);
	}
	return true;
}

static int read_cell(enum modbus_column column, const char *text)
{
	bool hex = column == MODBUS_SLAVES || column == MODBUS_FUNCTIONS;
	long number;

	if (!text || !(hex ? at_hex(text, &number) : at_number(text, &number)))
		return CELL_BLANK;
	return number >= 0 && number <= 0xffff ? (int)number : CELL_BLANK;
}

static bool read_column(const struct lists *lists, struct modbus_table *table,
			enum modbus_column column)
{
	bool kept = lists->kept & LIST_BIT(column);
	char *copy = xstrdup(held_text(lists->held, column));
	char *rest = kept ? copy : NULL;
	bool whole = true;

	for (struct modbus_row *row = table->rows; row < table->rows + table->count; row++) {
		const char *text = rest ? text_trim(strsep(&rest, ",")) : "";
		int *cell = column == MODBUS_ADDRESSES ? &row->address
			    : column == MODBUS_LENGTHS ? &row->length
						       : &row->cells[column];

		if (column == MODBUS_NAMES) {
			text_copy(row->name, sizeof row->name, text);
			whole = whole && *text && strlen(text) <= MODBUS_NAME;
		} else {
			*cell = read_cell(column, text);
			whole = whole && (!kept || *cell >= 0);
		}
	}
	free(copy);
	return whole;
}

bool lists_read(const struct lists *lists, struct modbus_table *table)
{
	bool whole = lists_count(lists) <= MODBUS_ROWS;

	table->count = MIN(lists_count(lists), MODBUS_ROWS);
	for (int column = 0; column < MODBUS_LISTS; column++)
		whole = read_column(lists, table, column) && whole;
	return whole;
}

int column_common(const struct modbus_table *table, enum modbus_column column)
{
	int common = CELL_BLANK;

	for (size_t i = 0; i < table->count; i++) {
		int cell = table->rows[i].cells[column];

		if (cell >= 0 && common >= 0 && cell != common)
			return CELL_BLANK;
		common = MAX(common, cell);
	}
	return common;
}

static bool any_given(const struct modbus_table *table, enum modbus_column column)
{
	for (size_t i = 0; i < table->count; i++)
		if (table->rows[i].cells[column] != CELL_BLANK)
			return true;
	return false;
}

/* The same name; else, as after a renaming, the same registers. */
static int earlier_cell(const struct modbus_table *old, const struct modbus_row *row,
			enum modbus_column column)
{
	int cell = CELL_BLANK;

	for (const struct modbus_row *each = old->rows; each < old->rows + old->count; each++) {
		if (!strcmp(each->name, row->name))
			return each->cells[column];
		if (each->address == row->address && each->length == row->length)
			cell = each->cells[column];
	}
	return cell;
}

/* For a new variable. Where its neighbours' slaves or functions differ, none is a safe guess. */
static int usual_cell(const struct modbus_table *old, const struct modbus_table *table,
		      enum modbus_column column)
{
	if (column == MODBUS_TYPES || column == MODBUS_DELAYS)
		return 0;
	if (any_given(table, column))
		return column_common(table, column);
	if (any_given(old, column))
		return column_common(old, column);
	return column == MODBUS_SLAVES ? 1 : 3;
}

static bool fill_column(const struct modbus_table *old, struct modbus_table *table,
			enum modbus_column column, struct buffer *chosen, struct error *err)
{
	int usual = usual_cell(old, table, column);
	bool used = false;

	for (struct modbus_row *row = table->rows; row < table->rows + table->count; row++) {
		int *cell = &row->cells[column];

		if (*cell == CELL_UNREADABLE)
			return fail(
				err, ERR_RANGE,
				_("%s: %s must be a number of 0..255, as this build of the RTU codes it"),
				row->name, modbus_lists[column]);
		if (*cell == CELL_BLANK)
			*cell = earlier_cell(old, row, column);
		if (*cell != CELL_BLANK)
			continue;
		if (usual == CELL_BLANK)
			return fail(
				err, ERR_RANGE,
				_("%s needs its own %s, since the other variables differ in it"),
				row->name, modbus_lists[column]);
		*cell = usual;
		used = true;
	}
	if (used && column != MODBUS_DELAYS)
		buffer_printf(chosen, "%s%s=%d", chosen->length ? ", " : "", modbus_lists[column],
			      usual);
	return true;
}

/* A line that fieldcon does not know may be one more list. One item for several variables is not.
 */
static bool check_unknown(const struct lists *lists, size_t count, struct error *err)
{
	const cJSON *line;

	cJSON_ArrayForEach (line, lists->held)
		if (count && !is_known(line->string) &&
		    (modbus_list_length(line->valuestring) != 1 ||
		     (count > 1 && lists_count(lists) <= 1)))
			return fail(
				err, ERR_RANGE,
				_("This build also keeps \"%s\", which may be a list that fieldcon cannot write. A short list erases the RTU's settings, so nothing was written."),
				line->string);
	return true;
}

static bool check_lacking(const struct modbus_table *table, enum modbus_column column,
			  struct buffer *remark, struct error *err)
{
	if (!any_given(table, column))
		return true;
	if (column == MODBUS_SLAVES || column == MODBUS_FUNCTIONS)
		return column_common(table, column) != CELL_BLANK ||
		       fail(err, ERR_RANGE,
			    _("This build takes one slave and one function for a whole UART, and the table has several. Give each its own UART."));
	buffer_join(remark, " ", "");
	buffer_printf(remark, _("This build has no %s for a variable, so that column is left out."),
		      modbus_lists[column]);
	return true;
}

bool lists_fit(const struct lists *lists, struct modbus_table *table, struct buffer *remark,
	       struct error *err)
{
	int most = lists->kept & LIST_BIT(MODBUS_SLAVES) ? MODBUS_ROWS : MODBUS_EARLY_ROWS;
	struct buffer chosen = { 0 };
	struct modbus_table old;
	bool good = check_unknown(lists, table->count, err);

	if (table->count > (size_t)most)
		return fail(err, ERR_RANGE, _("A UART takes at most %d variables"), most);
	lists_read(lists, &old);
	for (int column = MODBUS_COLUMNS; column < MODBUS_LISTS; column++)
		good = good && (lists->kept & LIST_BIT(column)
					? fill_column(&old, table, column, &chosen, err)
					: check_lacking(table, column, remark, err));
	if (chosen.length) {
		buffer_join(remark, " ", "");
		buffer_printf(
			remark,
			_("New variables get %s, since nothing else was given: check their readings."),
			chosen.data);
	}
	buffer_free(&chosen);
	return good;
}

void lists_format(struct buffer *out, const struct lists *lists, const struct modbus_table *table,
		  enum modbus_column column)
{
	const char *held = held_text(lists->held, column);
	/* How the RTU reads a type or a delay is unknown, so they go as it prints them. */
	bool hex = column == MODBUS_SLAVES || column == MODBUS_FUNCTIONS || strpbrk(held, "xX");

	if (column < MODBUS_COLUMNS) {
		modbus_format_list(out, table, column);
		return;
	}
	for (size_t i = 0; i < table->count; i++)
		hex = hex || (!*held && table->rows[i].cells[column] > 9);
	for (size_t i = 0; i < table->count; i++)
		buffer_printf(out, hex ? "%s0x%02X" : "%s%d", i ? "," : "",
			      table->rows[i].cells[column]);
}

bool lists_format_held(struct buffer *out, const struct lists *lists, enum modbus_column column)
{
	const char *held = held_text(lists->held, column);
	size_t count = lists_count(lists), length = 0;

	if (!count || modbus_list_length(held) < count)
		return false;
	for (size_t i = 0; i < count; i++)
		length += (i > 0) + strcspn(held + length + (i > 0), ",");
	buffer_add(out, held, length);
	return true;
}

void column_format(struct buffer *out, const struct modbus_table *table, enum modbus_column column)
{
	int common = column_common(table, column);

	if (!table->count)
		buffer_add_text(out, "none");
	else if (common != CELL_BLANK)
		buffer_printf(out, "%d", common);
	for (size_t i = 0; common == CELL_BLANK && i < table->count; i++)
		buffer_printf(out, "%s%s:%d", i ? "," : "", table->rows[i].name,
			      table->rows[i].cells[column]);
}

static bool parse_item(struct modbus_table *table, enum modbus_column column, size_t index,
		       char *item, struct error *err)
{
	char *colon = strrchr(item, ':');

	if (!colon)
		return modbus_cell(column, item, &table->rows[index].cells[column], err);
	*colon = '\0';
	for (size_t i = 0; i < table->count; i++)
		if (!strcmp(table->rows[i].name, text_trim(item)))
			return modbus_cell(column, colon + 1, &table->rows[i].cells[column], err);
	return fail(err, ERR_RANGE, _("%s is not in the table"), item);
}

bool column_parse(struct modbus_table *table, enum modbus_column column, const char *text,
		  struct error *err)
{
	size_t items = strcmp(text, "none") ? modbus_list_length(text) : 0;
	bool for_all = items == 1 && !strchr(text, ':');
	bool good = true;

	if (items && !table->count)
		return fail(
			err, ERR_RANGE,
			_("This build keeps a %s for each variable, and the UART has none. Load the table first."),
			modbus_lists[column]);
	if (!for_all && (items > table->count || (items < table->count && !strchr(text, ':'))))
		return fail(err, ERR_RANGE,
			    _("The lists are uneven: variablecnt is %zu, and %s has %zu"),
			    table->count, modbus_lists[column], items);
	char *copy = xstrdup(text), *rest = copy;

	for (size_t i = 0; good && i < (for_all ? table->count : items); i++)
		good = parse_item(table, column, i, for_all ? copy : strsep(&rest, ","), err);
	free(copy);
	return good;
}

void table_assignments(struct buffer *out, int uart, const struct modbus_table *table,
		       unsigned kept)
{
	buffer_printf(out, "%suart%d.modbus=", out->length ? " " : "", uart);
	modbus_format(out, table);
	for (int column = MODBUS_COLUMNS; column < MODBUS_LISTS; column++) {
		if (!table->count || !(kept & LIST_BIT(column)))
			continue;
		buffer_printf(out, " uart%d.%s=", uart, modbus_lists[column]);
		column_format(out, table, column);
	}
}

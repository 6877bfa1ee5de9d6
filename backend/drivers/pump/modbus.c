#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/at.h"
#include "backend/drivers/pump/modbus.h"
#include "backend/loop/disk.h"
#include "backend/util/csv.h"
#include "backend/util/text.h"

const char *const modbus_lists[MODBUS_LISTS] = { "variable",   "startaddr", "length", "type",
						 "slaveraddr", "function",  "delay" };

static const struct csv_column columns[] = {
	{ "name", "variable|变量名称|变量名|名称|变量", true },
	{ "address", "startaddr|start address|起始地址|开始地址|寄存器地址|地址", true },
	{ "length", "registers|数据长度|读取寄存器数量|寄存器数量|长度|数量", true },
	{ N_("datatype"), "type|data type|变量类型|数据类型|类型", false },
	{ N_("slave"),
	  "slaveraddr|slave address|slave id|slaveid|unit id|从机地址|从站地址|从机|从站|站号|设备地址",
	  false },
	{ N_("function"), "function code|fc|功能码", false },
	{ N_("delay"), "采集延时|延时", false },
	{ "uart", "串口|串口号", false },
	{ 0 },
};

/* A spreadsheet may show 2 as 2.0 or 2,00. With three zeros it could be two thousand. */
static bool has_empty_decimals(const char *text)
{
	size_t digits = strspn(text, "0123456789");
	const char *rest = text + digits;

	return digits && (*rest == '.' || *rest == ',') &&
	       (!strcmp(rest + 1, "0") || !strcmp(rest + 1, "00"));
}

static bool read_register(const char *name, const char *what, const char *text, int *number,
			  struct error *err)
{
	long whole;

	if (!at_number(text, &whole))
		whole = has_empty_decimals(text) ? strtol(text, NULL, 10) : -1;
	if (whole < 0 || whole > 0xffff)
		return fail(err, ERR_RANGE,
			    _("%s: %s must be 0..65535, or 0x0000..0xFFFF, not \"%s\""), name, what,
			    text);
	if (text[0] == '0' && whole > 9 && !text[strspn(text, "0123456789")])
		return fail(err, ERR_RANGE,
			    _("%s: %s \"%s\" could be hexadecimal or decimal; write 0x%s or %ld"),
			    name, what, text, text, whole);
	*number = (int)whole;
	return true;
}

/* Manuals number holding registers from 40001 and input registers from 30001; some mean it. */
static bool check_reference(const char *name, const char *text, struct error *err)
{
	size_t digits = strspn(text, "0123456789");
	long number = strtol(text, NULL, 10), first = digits == 5 ? 10000 : 100000;
	long offset = number % first - 1;

	if ((digits != 5 && digits != 6) || (text[digits] && !has_empty_decimals(text)) ||
	    (*text != '3' && *text != '4') || offset < 0 || offset > 0xffff)
		return true;
	int function = *text == '4' ? 3 : 4;

	if (digits == 6)
		return fail(
			err, ERR_RANGE,
			_("%s: %ld is a register's number, and the RTU needs its address: write 0x%04lX with function %d"),
			name, number, offset, function);
	return fail(
		err, ERR_RANGE,
		_("%s: %ld looks like a register's number, and the RTU needs its address: write 0x%04lX with function %d, or 0x%04lX if that very address is meant"),
		name, number, offset, function, number);
}

bool modbus_cell(enum modbus_column column, const char *text, int *number, struct error *err)
{
	char *narrow = text_narrow(text);
	bool good = read_register("", "", narrow, number, NULL) && *number <= 255;

	free(narrow);
	if (column == MODBUS_FUNCTIONS && (!good || (*number != 3 && *number != 4)))
		return fail(
			err, ERR_RANGE,
			_("function must be 3 or 4, the two that the RTU polls with, not \"%s\""),
			text);
	return good || fail(err, ERR_RANGE, _("%s must be 0..255, or 0x00..0xFF, not \"%s\""),
			    modbus_lists[column], text);
}

const char *modbus_heading(enum modbus_column column)
{
	return columns[column].name;
}

static bool refuse_name(const char *name, struct error *err)
{
	return fail(err, ERR_RANGE,
		    _("The name \"%s\" must be ASCII, with no comma, quote or backslash"), name);
}

static bool read_name(struct modbus_row *row, const char *name, struct error *err)
{
	if (!*name)
		return fail(err, ERR_RANGE, _("A variable has no name"));
	if (strlen(name) > MODBUS_NAME && !at_is_safe(name))
		return refuse_name(name, err);
	if (strlen(name) > MODBUS_NAME)
		return fail(err, ERR_RANGE, _("The name \"%s\" is longer than %d characters"), name,
			    MODBUS_NAME);
	text_copy(row->name, sizeof row->name, name);
	return true;
}

bool modbus_row_parse(struct modbus_row *row, const char *const cells[MODBUS_COLUMNS],
		      struct error *err)
{
	char *name = text_narrow(cells[MODBUS_NAMES]);
	char *address = text_narrow(cells[MODBUS_ADDRESSES]);
	char *length = text_narrow(cells[MODBUS_LENGTHS]);
	bool good = read_name(row, name, err) && check_reference(name, address, err) &&
		    read_register(name, "address", address, &row->address, err) &&
		    read_register(name, "length", length, &row->length, err);

	for (int column = 0; column < MODBUS_LISTS; column++)
		row->cells[column] = CELL_BLANK;
	free(name);
	free(address);
	free(length);
	return good;
}

static bool check_row(const struct modbus_table *table, size_t index, struct error *err)
{
	const struct modbus_row *row = &table->rows[index];
	int registers = row->length;

	/* The RTU puts a name into its reports' JSON as it is. */
	if (!at_is_safe(row->name) || strpbrk(row->name, ",\"\\"))
		return refuse_name(row->name, err);
	if (row->length < 1 || row->length > MODBUS_LENGTH)
		return fail(err, ERR_RANGE, _("%s: length must be 1..%d registers, not %d"),
			    row->name, MODBUS_LENGTH, row->length);
	if (row->address + row->length > 0x10000)
		return fail(err, ERR_RANGE, _("%s: its registers run past 0xFFFF"), row->name);
	for (size_t i = 0; i < index; i++) {
		if (!strcmp(table->rows[i].name, row->name))
			return fail(err, ERR_RANGE, _("The name \"%s\" is used twice"), row->name);
		registers += table->rows[i].length;
	}
	return registers <= MODBUS_REGISTERS ||
	       fail(err, ERR_RANGE, _("%s: a UART's variables take at most %d registers together"),
		    row->name, MODBUS_REGISTERS);
}

bool modbus_check(const struct modbus_table *table, struct error *err)
{
	for (size_t i = 0; i < table->count; i++)
		if (!check_row(table, i, err))
			return false;
	return true;
}

static bool add_row(struct modbus_table *table, const char *const cells[MODBUS_COLUMNS],
		    struct error *err)
{
	if (table->count == MODBUS_ROWS)
		return fail(err, ERR_RANGE, _("A UART takes at most %d variables"), MODBUS_ROWS);
	if (!modbus_row_parse(&table->rows[table->count], cells, err))
		return false;
	table->count++;
	return true;
}

size_t modbus_list_length(const char *list)
{
	size_t count = *list != '\0';

	for (; *list; list++)
		count += *list == ',';
	return count;
}

bool modbus_from_lists(struct modbus_table *table, size_t count,
		       const char *const lists[MODBUS_COLUMNS], struct error *err)
{
	char *copies[MODBUS_COLUMNS], *rests[MODBUS_COLUMNS];
	bool good = true;

	table->count = 0;
	for (int i = 0; count && i < MODBUS_COLUMNS; i++)
		if (modbus_list_length(lists[i]) != count)
			return fail(
				err, ERR_RANGE,
				_("The lists are uneven: variablecnt is %zu, variable has %zu, startaddr %zu and length %zu"),
				count, modbus_list_length(lists[0]), modbus_list_length(lists[1]),
				modbus_list_length(lists[2]));
	for (int i = 0; i < MODBUS_COLUMNS; i++)
		rests[i] = copies[i] = xstrdup(lists[i]);
	while (good && table->count < count) {
		const char *cells[MODBUS_COLUMNS];

		for (int i = 0; i < MODBUS_COLUMNS; i++)
			cells[i] = text_trim(strsep(&rests[i], ","));
		good = add_row(table, cells, err);
	}
	for (int i = 0; i < MODBUS_COLUMNS; i++)
		free(copies[i]);
	return good;
}

/* Cut from the right, since a name may hold a colon. */
static bool add_item(struct modbus_table *table, char *item, struct error *err)
{
	char *last = strrchr(item, ':');
	char *middle = last ? memrchr(item, ':', last - item) : NULL;

	if (!middle)
		return fail(err, ERR_RANGE,
			    _("\"%s\" must be NAME:ADDRESS:LENGTH, such as temperature:0x2600:2"),
			    item);
	*middle = *last = '\0';
	return add_row(
		table,
		(const char *[]){ text_trim(item), text_trim(middle + 1), text_trim(last + 1) },
		err);
}

bool modbus_from_text(struct modbus_table *table, const char *text, struct error *err)
{
	char *copy = xstrdup(text);
	char *rest = *text && strcmp(text, "none") ? copy : NULL;
	bool good = true;

	table->count = 0;
	while (good && rest)
		good = add_item(table, strsep(&rest, ","), err);
	free(copy);
	return good;
}

/* Whether the last row only adds up the lengths above it, as a spreadsheet's row of totals does. */
static bool ends_in_totals(const struct modbus_table *table)
{
	const struct modbus_row *last = &table->rows[table->count - 1];
	int sum = 0;

	for (const struct modbus_row *row = table->rows; row < last; row++)
		sum += row->length;
	return table->count > 2 && sum == last->length && !strcasecmp(last->name, "total");
}

/* A manual's table has types in words, which do no harm on a build without that list. */
static bool read_further(struct modbus_row *row, const cJSON *cells, struct error *err)
{
	for (int column = MODBUS_COLUMNS; column < MODBUS_LISTS; column++) {
		const char *text = json_string(cells, columns[column].name);

		if (!*text || modbus_cell(column, text, &row->cells[column], err))
			continue;
		if (column == MODBUS_SLAVES || column == MODBUS_FUNCTIONS)
			return fail_within(err, "%s", row->name);
		row->cells[column] = CELL_UNREADABLE;
	}
	return true;
}

static bool add_csv_row(struct modbus_table *table, int uart, const cJSON *row, struct error *err)
{
	const char *owner = json_string(row, "uart");
	const char *cells[MODBUS_COLUMNS];
	long number = uart;

	if (*owner && (!text_to_integer(owner, &number) || number < 1 || number > AT_UARTS))
		return fail(err, ERR_RANGE, _("uart must be 1..%d, not \"%s\""), AT_UARTS, owner);
	if (number != uart)
		return true;
	for (int i = 0; i < MODBUS_COLUMNS; i++)
		cells[i] = json_string(row, columns[i].name);
	if (!add_row(table, cells, err) || !check_row(table, table->count - 1, err) ||
	    !read_further(&table->rows[table->count - 1], row, err))
		return false;
	return !ends_in_totals(table) ||
	       fail(err, ERR_RANGE,
		    _("This looks like a row of totals; remove it, or rename the variable"));
}

static bool is_modbus_table(const struct file_sample *sample)
{
	return file_has_columns(sample, columns);
}

static const struct file_kind modbus_file = { .name = N_("a Modbus table"),
					      .recognise = is_modbus_table };
REGISTER(file_kinds, modbus_file);

bool modbus_is_table(const struct sheet *sheet)
{
	return csv_has_header(sheet, columns);
}

bool modbus_from_csv(struct modbus_table *table, int uart, const char *path, const char *sheet,
		     struct error *err)
{
	char *text = disk_read_table_text(path, sheet, columns, NULL, err);
	cJSON *rows = text ? csv_read_text(text, columns, err) : NULL;
	bool good = rows != NULL;

	if (text && !rows)
		error_prefix(err, "%s", path);
	free(text);
	table->count = 0;
	for (const cJSON *row = rows ? rows->child : NULL; good && row; row = row->next)
		if (!add_csv_row(table, uart, row, err))
			good = fail_within(err, _("%s, row %d"), path, csv_row_number(row));
	cJSON_Delete(rows);
	if (good && !table->count)
		return fail(
			err, ERR_FILE,
			_("%s lists no variable for UART %d. To empty the table, set uart%d.modbus=none"),
			path, uart, uart);
	return good;
}

void modbus_format_list(struct buffer *out, const struct modbus_table *table,
			enum modbus_column column)
{
	for (size_t i = 0; i < table->count; i++) {
		const struct modbus_row *row = &table->rows[i];

		buffer_add_text(out, i ? "," : "");
		if (column == MODBUS_NAMES)
			buffer_add_text(out, row->name);
		else
			buffer_printf(out, "0x%04X",
				      column == MODBUS_ADDRESSES ? row->address : row->length);
	}
}

void modbus_format(struct buffer *out, const struct modbus_table *table)
{
	if (!table->count)
		buffer_add_text(out, "none");
	for (size_t i = 0; i < table->count; i++)
		buffer_printf(out, "%s%s:0x%04X:%d", i ? "," : "", table->rows[i].name,
			      table->rows[i].address, table->rows[i].length);
}

cJSON *modbus_rows(const struct modbus_table *table)
{
	cJSON *rows = cJSON_CreateArray();

	for (size_t i = 0; i < table->count; i++) {
		cJSON *row = cJSON_CreateObject();

		cJSON_AddStringToObject(row, N_("name"), table->rows[i].name);
		json_printf(row, N_("address"), "0x%04X", table->rows[i].address);
		cJSON_AddNumberToObject(row, N_("length"), table->rows[i].length);
		for (int column = MODBUS_COLUMNS; column < MODBUS_LISTS; column++)
			if (table->rows[i].cells[column] >= 0)
				cJSON_AddNumberToObject(row, columns[column].name,
							table->rows[i].cells[column]);
		cJSON_AddItemToArray(rows, row);
	}
	return rows;
}

const char *modbus_listing(int uart)
{
	static const char *const names[AT_UARTS] = { "uart1", "uart2", "uart3", "uart4" };

	return names[uart - 1];
}

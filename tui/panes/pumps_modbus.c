/* The four UARTs of an RTU, and their variables as one table. An edit rewrites its UART's table. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/rtu.h"
#include "tui/panes/pumps.h"

static const struct {
	const char *name, *title;
	int width;
} settings[] = {
	{ "baudrate", N_("Baud"), 8 },	  { "wordlength", N_("Bits"), 7 },
	{ "parity", N_("Parity"), 7 },	  { "stopbits", N_("Stops"), 7 },
	{ "slaveraddr", N_("Slave"), 6 }, { "function", N_("Function"), 9 },
};

static struct {
	struct device *device;
	cJSON *rows;
	const struct rows_view *view;
	/* The variable that the open menu or form is about; it has no name while one is added. */
	int uart;
	char name[MODBUS_NAME + 1];
} shown;

static struct point *uart_point(struct device *device, int uart, const char *part)
{
	char name[32];

	snprintf(name, sizeof name, "uart%d.%s", uart, part);
	return point_find(device, name);
}

static int uart_of(const cJSON *row)
{
	return (int)cJSON_GetNumberValue(json_get(row, "uart"));
}

static enum role row_role(const cJSON *row)
{
	return point_role(uart_point(shown.device, uart_of(row), "modbus"), ROLE_NORMAL);
}

static const char *const further_titles[MODBUS_LISTS] = {
	[MODBUS_TYPES] = N_("Type"),
	[MODBUS_SLAVES] = N_("Slave"),
	[MODBUS_FUNCTIONS] = N_("Function"),
	[MODBUS_DELAYS] = N_("Delay"),
};

#define VIEW(...) \
	{ \
		.columns = \
			(const struct rows_column[]){ { "uart", "UART", 0 }, \
						      { "name", N_("Variable"), COLUMN_GROW }, \
						      { "address", N_("Address"), 0 }, \
						      { "length", N_("Registers"), COLUMN_RIGHT }, \
						      __VA_ARGS__ }, \
		.empty = N_( \
			"No variable is set up. Press Enter to add one, or to load a CSV file."), \
		.role = row_role \
	}

/* By the lists that a build keeps: the document's, also types, and all of them. */
static const struct rows_view views[] = {
	VIEW({ 0 }),
	VIEW({ "datatype", "Type", COLUMN_RIGHT }, { 0 }),
	VIEW({ "datatype", "Type", COLUMN_RIGHT }, { "slave", "Slave", COLUMN_RIGHT },
	     { "function", "Function", COLUMN_RIGHT },
	     { "delay", "Delay", COLUMN_RIGHT | COLUMN_OPTIONAL }, { 0 }),
};

static bool keeps(const struct device *device, enum modbus_column column)
{
	return rtu_lists(device, 1).kept & LIST_BIT(column);
}

static void draw_uart(struct canvas row, struct device *device, int uart)
{
	int x = 5;

	canvas_printf(row, 0, 0, ROLE_TITLE, "%d", uart);
	for (size_t i = 0; i < COUNT(settings); x += settings[i++].width)
		point_draw(row, x, 0, settings[i].width - 1,
			   uart_point(device, uart, settings[i].name), SHOW_BRIEF);
}

static void collect(struct device *device, int uart)
{
	const struct listing *listing = device_listing(device, modbus_listing(uart));

	for (const cJSON *each = listing ? listing->rows->child : NULL; each; each = each->next) {
		cJSON *row = cJSON_Duplicate(each, true);

		cJSON_AddNumberToObject(row, "uart", uart);
		cJSON_AddItemToArray(shown.rows, row);
	}
}

static void draw_doubt(struct canvas row, struct device *device)
{
	for (int uart = 1; uart <= AT_UARTS; uart++) {
		const struct point *table = uart_point(device, uart, "modbus");

		if (table && table->quality == QUALITY_GOOD)
			continue;
		if (table && table->quality == QUALITY_BAD)
			canvas_printf(row, 0, 0, ROLE_WARNING,
				      _("▲ The lists of UART %d are damaged: load it again"), uart);
		else
			canvas_printf(row, 0, 0, ROLE_STALE,
				      _("? The table of UART %d is not current"), uart);
		return;
	}
	pumps_draw_waiting(row, device);
}

void pumps_draw_modbus(struct canvas canvas, struct device *device)
{
	struct canvas header = canvas_take_top(&canvas, 1);
	int x = 5;

	pumps_modbus_release();
	shown.device = device;
	shown.rows = cJSON_CreateArray();
	canvas_text(header, 0, 0, ROLE_DIM, "UART");
	for (size_t i = 0; i < COUNT(settings); x += settings[i++].width)
		canvas_text(header, x, 0, ROLE_DIM, _(settings[i].title));
	for (int uart = 1; uart <= AT_UARTS; uart++) {
		draw_uart(canvas_take_top(&canvas, 1), device, uart);
		collect(device, uart);
	}
	draw_doubt(canvas_take_top(&canvas, 1), device);
	shown.view = &views[keeps(device, MODBUS_SLAVES) ? 2 : keeps(device, MODBUS_TYPES)];
	rows_draw(canvas, device, &shown.rows, shown.view);
}

void pumps_modbus_release(void)
{
	cJSON_Delete(shown.rows);
	shown.rows = NULL;
}

/* *index is where the chosen variable stands, or the end of the table for a new one. */
static bool present_table(struct device *device, int uart, struct modbus_table *table,
			  size_t *index, struct error *err)
{
	const struct point *point = uart_point(device, uart, "modbus");
	struct lists lists = rtu_lists(device, uart);

	if (!point || point->quality != QUALITY_GOOD || !lists.held || !lists_read(&lists, table))
		return fail(
			err, ERR_DATA,
			_("The table of UART %d is not current. Press r to read it, or load a CSV file."),
			uart);
	for (*index = 0; *index < table->count; ++*index)
		if (!strcmp(table->rows[*index].name, shown.name))
			return true;
	return !shown.name[0] || fail(err, ERR_DATA, _("%s is no longer in the table"), shown.name);
}

static bool write_table(struct device *device, int uart, const struct modbus_table *table,
			struct error *err)
{
	char *words[MODBUS_LISTS];
	int count = 0;

	for (int column = 0; column < MODBUS_LISTS; column++) {
		struct buffer word = { 0 };

		if (column && (column < MODBUS_COLUMNS || !keeps(device, column)))
			continue;
		buffer_printf(&word, "uart%d.%s=", uart, column ? modbus_lists[column] : "modbus");
		if (column)
			column_format(&word, table, column);
		else
			modbus_format(&word, table);
		words[count++] = buffer_take(&word);
	}
	bool started = modbus_check(table, err) && console_set(device, count, words, err);

	while (count)
		free(words[--count]);
	return started;
}

static bool submit(struct device *device, const cJSON *values, void *context UNUSED,
		   struct error *err)
{
	const char *cells[] = { json_string(values, "name"), json_string(values, "address"),
				json_string(values, "length") };
	struct modbus_table table;
	int uart = shown.uart;
	size_t index;

	json_integer(json_get(values, "uart"), &uart);
	if (!present_table(device, uart, &table, &index, err))
		return false;
	if (index == MODBUS_ROWS)
		return fail(err, ERR_RANGE, _("A UART takes at most %d variables"), MODBUS_ROWS);
	table.count = MAX(table.count, index + 1);
	if (!modbus_row_parse(&table.rows[index], cells, err))
		return false;
	for (int column = MODBUS_COLUMNS; column < MODBUS_LISTS; column++) {
		const char *text = json_string(values, modbus_heading(column));

		if (keeps(device, column) &&
		    !modbus_cell(column, text ? text : "", &table.rows[index].cells[column], err))
			return false;
	}
	return write_table(device, uart, &table, err);
}

static void open_form(struct device *device, const struct modbus_row *row)
{
	static const int usual[MODBUS_LISTS] = { [MODBUS_SLAVES] = 1, [MODBUS_FUNCTIONS] = 3 };
	char uart[8], address[8] = "", length[8] = "1", further[MODBUS_LISTS][12];

	snprintf(uart, sizeof uart, "%d", shown.uart);
	if (row) {
		snprintf(address, sizeof address, "0x%04X", row->address);
		snprintf(length, sizeof length, "%d", row->length);
	}
	struct field fields[MODBUS_LISTS + 1] = {
		{ "name", _("Variable"), .initial = shown.name,
		  .spec = { SPEC_TEXT, 1, MODBUS_NAME } },
		{ "address", _("Address"), .initial = address, .hint = "0x0000..0xFFFF" },
		{ "length", _("Registers"), .initial = length,
		  .spec = { SPEC_INTEGER, 1, MODBUS_LENGTH } },
	};
	size_t count = MODBUS_COLUMNS;

	for (int column = MODBUS_COLUMNS; column < MODBUS_LISTS; column++) {
		snprintf(further[column], sizeof *further, "%d",
			 row ? row->cells[column] : usual[column]);
		if (keeps(device, column))
			fields[count++] =
				(struct field){ modbus_heading(column), _(further_titles[column]),
						.initial = further[column],
						.spec = { SPEC_INTEGER, 0, 255 } };
	}
	if (!row)
		fields[count++] = (struct field){ "uart", "UART", .initial = uart,
						  .spec = { SPEC_INTEGER, 1, AT_UARTS } };
	form_open(row ? _("Edit a variable") : _("Add a variable"), device, fields, count, submit,
		  NULL);
}

static void add_variable(struct device *device, const char *word UNUSED)
{
	shown.name[0] = '\0';
	open_form(device, NULL);
}

static void edit_variable(struct device *device, const char *word UNUSED)
{
	struct modbus_table table;
	struct error err;
	size_t index;

	if (present_table(device, shown.uart, &table, &index, &err))
		open_form(device, &table.rows[index]);
	else
		console_message(ROLE_WARNING, "%s", err.text);
}

static void delete_variable(struct device *device, const char *word UNUSED)
{
	struct modbus_table table;
	struct error err;
	size_t index;

	if (present_table(device, shown.uart, &table, &index, &err)) {
		table.count--;
		memmove(&table.rows[index], &table.rows[index + 1],
			(table.count - index) * sizeof *table.rows);
		if (write_table(device, shown.uart, &table, &err))
			return;
	}
	console_message(ROLE_WARNING, "%s", err.text);
}

static void edit_uart(struct device *device, const char *word UNUSED)
{
	struct buffer patterns = { 0 };
	char *title = xformat("UART %d", shown.uart);

	for (size_t i = 0; i < COUNT(settings); i++)
		buffer_printf(&patterns, "%suart%d.%s", i ? " " : "", shown.uart, settings[i].name);
	form_points(device, title, patterns.data);
	buffer_free(&patterns);
	free(title);
}

/* Notes which UART and variable are selected. True if there is a variable. */
static bool choose(const struct selection *selection)
{
	bool variable = selection->row && shown.view && selection->table == rows_table(shown.view);
	const struct point *point = selection->point;

	shown.uart = variable ? uart_of(selection->row) : 1;
	if (point && point->def->last)
		point_def_matches(point->def, point->name, &shown.uart);
	text_copy(shown.name, sizeof shown.name,
		  variable ? json_string(selection->row, "name") : "");
	return variable;
}

void pumps_modbus_menu(struct menu *menu, const struct selection *selection)
{
	if (choose(selection)) {
		menu_add_call(menu, _("Edit this variable"), edit_variable, NULL);
		menu_add_call(menu, _("Delete this variable"), delete_variable, NULL);
	}
	char *label = xformat(_("Edit the line settings of UART %d"), shown.uart);

	menu_add_call(menu, _("Add a Modbus variable"), add_variable, NULL);
	menu_add_call(menu, label, edit_uart, NULL);
	free(label);
}

bool pumps_modbus_edit(const struct selection *selection)
{
	if (!choose(selection))
		return false;
	edit_variable(selection->device, NULL);
	return true;
}

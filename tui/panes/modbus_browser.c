/* The register browser: each address in every reading, side by side. */
#include <string.h>

#include "tui/panes/modbus.h"

#define MARKED_FOR (5 * SECOND)

enum {
	PAGE = 1000, /* addresses in the table at one time */
	DETAIL_ROWS = 6,
	ORDER_WIDTH = 5,
	NUMBER_WIDTH = 12,
};

/* Where the columns are. From AT_WIDE on they are wide_readings. */
enum {
	AT_MARK,
	AT_ADDRESS,
	AT_MANUAL,
	AT_VALUE,
	AT_HEX,
	AT_SIGNED,
	AT_TEXT,
	AT_NAME,
	AT_WIDE
};

static const struct register_place wide_readings[] = {
	{ .type = REGISTER_F32, .order = ORDER_ABCD },
	{ .type = REGISTER_F32, .order = ORDER_CDAB },
	{ .type = REGISTER_I32, .order = ORDER_ABCD },
	{ .type = REGISTER_I32, .order = ORDER_CDAB },
	{ .type = REGISTER_F32, .order = ORDER_BADC },
	{ .type = REGISTER_F32, .order = ORDER_DCBA },
	{ .type = REGISTER_I32, .order = ORDER_BADC },
	{ .type = REGISTER_I32, .order = ORDER_DCBA },
};

#define WIDE(title) \
	{ \
		title, NUMBER_WIDTH + 2, COLUMN_RIGHT | COLUMN_OPTIONAL \
	}

static const struct column register_columns[] = {
	{ "", 1 },
	{ N_("Wire"), 5, COLUMN_RIGHT },
	{ N_("Manual"), 6, COLUMN_RIGHT },
	{ "u16", 6, COLUMN_RIGHT },
	{ "hex", 4 },
	{ "i16", 6, COLUMN_RIGHT },
	{ "text", 4 },
	{ N_("Name"), 8, COLUMN_GROW },
	WIDE("f32 abcd"),
	WIDE("f32 cdab"),
	WIDE("i32 abcd"),
	WIDE("i32 cdab"),
	WIDE("f32 badc"),
	WIDE("f32 dcba"),
	WIDE("i32 badc"),
	WIDE("i32 dcba"),
	{ 0 },
};

static const struct column bit_columns[] = {
	{ "", 1 },	    { N_("Wire"), 5, COLUMN_RIGHT }, { N_("Manual"), 6, COLUMN_RIGHT },
	{ N_("Value"), 6 }, { N_("Name"), 8, COLUMN_GROW },  { 0 },
};

/* A row is the address of an element of `rows`. */
static struct {
	enum register_table table;
	int page;
	int first_shown, last_shown;
	const struct device *device; /* while it is on screen */
	char rows[PAGE];
} browser;

static int address_of(const void *row)
{
	return browser.page + (int)((const char *)row - browser.rows);
}

static void add_rows(void *device UNUSED, struct list *rows)
{
	for (int i = 0; i < PAGE && browser.page + i < REGISTER_ADDRESSES; i++)
		list_add(rows, &browser.rows[i]);
}

static bool has_changed(const struct device *device, const struct register_cell *cell)
{
	return cell->changed && loop_now(device->site->loop) - cell->changed < MARKED_FOR;
}

static enum role show_reading(const struct device *device, struct register_place place, bool hex,
			      struct buffer *out)
{
	enum role role = ROLE_NORMAL;
	struct register_text room;
	uint16_t words[4];

	if (!modbus_words(device, &place, 1, words))
		return ROLE_DIM;
	struct value value = register_decode(&place, words, &room);

	for (int i = 0; i < register_width(&place) && role != ROLE_STALE; i++) {
		const struct register_cell *cell =
			modbus_cell_at(device, place.table, place.address + i);

		if (!modbus_is_current(device, cell))
			role = ROLE_STALE;
		else if (has_changed(device, cell))
			role = ROLE_ACTIVE;
	}
	if (hex)
		buffer_printf(out, "%04X", *words);
	else if (place.type == REGISTER_TEXT)
		for (int shift = 8; shift >= 0; shift -= 8) {
			int byte = *words >> shift & 0xFF;

			buffer_add_byte(out, byte >= ' ' && byte <= '~' ? byte : '.');
		}
	else
		value_format(out, &value);
	return role;
}

static enum role show_mark(const struct device *device, const struct register_cell *cell,
			   struct buffer *out)
{
	if (cell->hole == 1) {
		buffer_add_text(out, GLYPH_FAIL);
		return ROLE_DIM;
	}
	if (cell->time && !modbus_is_current(device, cell)) {
		buffer_add_byte(out, '?');
		return ROLE_STALE;
	}
	buffer_add_text(out, has_changed(device, cell) ? "*" : "");
	return ROLE_ACTIVE;
}

static enum role show_cell(void *device, const void *row, int column, struct buffer *out)
{
	struct register_place place = { browser.table, address_of(row), .length = 1 };

	if (register_table_has_bits(place.table) && column > AT_VALUE)
		column = AT_NAME;
	if (column == AT_MARK)
		return show_mark(device, modbus_cell_at(device, place.table, place.address), out);
	if (column == AT_ADDRESS) {
		buffer_printf(out, "%d", place.address);
		return ROLE_NORMAL;
	}
	if (column == AT_MANUAL) {
		buffer_printf(out, "%05d", register_manual_number(place.table, place.address));
		return ROLE_DIM;
	}
	if (column == AT_NAME) {
		const struct register_point *named =
			modbus_named_at(device, place.table, place.address);

		buffer_add_text(out, named ? named->name : "");
		return ROLE_TITLE;
	}
	if (column >= AT_WIDE) {
		place.type = wide_readings[column - AT_WIDE].type;
		place.order = wide_readings[column - AT_WIDE].order;
	} else if (column >= AT_SIGNED) {
		place.type = column == AT_SIGNED ? REGISTER_I16 : REGISTER_TEXT;
	}
	return show_reading(device, place, column == AT_HEX, out);
}

static void note_shown(void *device UNUSED, const void *row)
{
	browser.first_shown = MIN(browser.first_shown, address_of(row));
	browser.last_shown = MAX(browser.last_shown, address_of(row));
}

static void select_row(void *device, const void *row, struct selection *selection)
{
	const struct register_point *named =
		modbus_named_at(device, browser.table, address_of(row));
	struct buffer name = { 0 };

	register_name_format(&name, &(struct register_place){ browser.table, address_of(row) });
	selection->device = device;
	selection->point = point_find(device, named ? named->name : buffer_text(&name));
	buffer_free(&name);
}

static struct table *present_table(void)
{
	static const struct table_def defs[] = {
		{ register_columns, .rows = add_rows, .cell = show_cell, .shown = note_shown,
		  .select = select_row },
		{ bit_columns, .rows = add_rows, .cell = show_cell, .shown = note_shown,
		  .select = select_row },
	};

	return table_of(&defs[register_table_has_bits(browser.table)]);
}

/* The selected address with the next one, which fits any screen. */
static void draw_detail(struct canvas canvas, struct device *device, int address)
{
	static const enum register_type types[] = { REGISTER_U32, REGISTER_I32, REGISTER_F32 };
	struct buffer text = { 0 };

	canvas_printf(canvas, 0, 1, ROLE_TITLE, "%d+%d", address, address + 1);
	for (size_t i = 0; i < COUNT(types); i++) {
		int right = ORDER_WIDTH + (int)(i + 1) * (NUMBER_WIDTH + 3);
		struct register_place place = { browser.table, address, types[i] };

		buffer_clear(&text);
		register_type_format(&text, &place);
		canvas_text(canvas, right - (int)text.length, 1, ROLE_DIM, buffer_text(&text));
		for (int y = 0; register_orders[y].word; y++) {
			place.order = register_orders[y].number;
			buffer_clear(&text);
			enum role role = show_reading(device, place, false, &text);

			buffer_add_text(&text, role == ROLE_STALE ? "?" : "");
			canvas_text(canvas, 0, 2 + y, ROLE_DIM, register_orders[y].word);
			canvas_text(canvas, right - (int)text.length, 2 + y, role,
				    buffer_text(&text));
		}
	}
	buffer_free(&text);
}

void browser_draw(struct canvas canvas, struct device *device)
{
	struct table *table = present_table();
	bool detailed = !register_table_has_bits(browser.table) && canvas.height > 2 * DETAIL_ROWS;
	struct canvas detail = canvas_take_bottom(&canvas, detailed ? DETAIL_ROWS : 0);

	canvas_printf(canvas_take_top(&canvas, 1), 0, 0, ROLE_TITLE, "%s (%s) %d..%d",
		      _(register_tables[browser.table].label), register_tables[browser.table].word,
		      browser.page, MIN(browser.page + PAGE, REGISTER_ADDRESSES) - 1);
	browser.first_shown = REGISTER_ADDRESSES;
	browser.last_shown = -1;
	browser.device = device;
	table_draw(table, canvas, device);
	/* One more, for the second half of the last row's 32 bits. */
	if (browser.last_shown >= 0)
		modbus_browse(device, browser.table, browser.first_shown,
			      browser.last_shown - browser.first_shown + 2);
	if (detailed && table_selected(table))
		draw_detail(detail, device, address_of(table_selected(table)));
}

bool browser_place(const struct selection *selection, struct register_place *place)
{
	const void *row = browser.device && browser.device == selection->device
				  ? table_selected(present_table())
				  : NULL;

	if (row)
		*place = (struct register_place){ browser.table, address_of(row) };
	return row != NULL;
}

void browser_hide(void)
{
	browser.device = NULL;
}

void browser_go(enum register_table table, int address)
{
	browser.table = table;
	browser.page = address - address % PAGE;
	table_invalidate(present_table());
	table_select(present_table(), (uintptr_t)&browser.rows[address % PAGE]);
}

enum register_table browser_table(void)
{
	return browser.table;
}

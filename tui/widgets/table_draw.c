/* Lays out a table's columns, and draws the rows that are on screen. */
#include <stdlib.h>
#include <string.h>

#include "tui/widgets/places.h"
#include "tui/widgets/table_private.h"

enum {
	GUTTER = 1, /* for the cursor and marks */
	GAP = 2,
	LEAST_GROWN = 8,
	WIDEST_FIT = 60
};

struct text_cell {
	struct buffer text;
	enum role role;
};

/* The visible rows, formatted once. */
struct sheet {
	int rows, columns;
	struct text_cell *cells;
};

static struct sheet format_rows(struct table *table)
{
	struct sheet sheet = { .rows = MIN(table->body.height,
					   (int)(table->rows.count - table->top)),
			       .columns = table_columns(table) };

	sheet.cells = xcalloc((size_t)sheet.rows * sheet.columns + 1, sizeof *sheet.cells);
	for (int y = 0; y < sheet.rows; y++)
		for (int i = 0; i < sheet.columns; i++) {
			struct text_cell *cell = &sheet.cells[y * sheet.columns + i];

			if (table->def->columns[i].flags & COLUMN_PAINTED)
				continue;
			cell->role = table->def->cell(
				table->context, table->rows.items[table->top + y], i, &cell->text);
			int width = canvas_measure(buffer_text(&cell->text));

			table->fitted[i] = MAX(table->fitted[i], width);
		}
	return sheet;
}

static const char *title_of(const struct column *column)
{
	return *column->title ? _(column->title) : "";
}

/* The width that shows all of the column; 0 for an optional one that has nothing to show. */
static int wanted_width(const struct table *table, int i)
{
	const struct column *column = &table->def->columns[i];
	int title = 0;

	if (column->flags & COLUMN_PAINTED)
		return column->width ? column->width : LEAST_GROWN;
	if (column->flags & COLUMN_OPTIONAL && !table->fitted[i])
		return 0;
	if (!(table->def->flags & TABLE_NO_HEADER))
		title = canvas_measure(title_of(column)) + (table->sort == i + 1);
	if (column->width && !(column->flags & COLUMN_GROW))
		return MAX(column->width, title);
	return MAX(MAX(MIN(table->fitted[i], WIDEST_FIT), column->width), title);
}

static int used_width(const int *widths, int count)
{
	int used = 0;

	for (int i = 0; i < count; i++)
		used += widths[i] ? widths[i] + GAP : 0;
	return used - GAP;
}

/* Narrows growing columns, the widest first, down to `floor` or their own least width. */
static void squeeze(struct table *table, int count, int room, int floor)
{
	while (used_width(table->widths, count) > room) {
		int widest = -1;

		for (int i = 0; i < count; i++) {
			const struct column *column = &table->def->columns[i];

			if (column->flags & COLUMN_GROW &&
			    table->widths[i] > MAX(floor, column->width) &&
			    (widest < 0 || table->widths[i] > table->widths[widest]))
				widest = i;
		}
		if (widest < 0)
			return;
		table->widths[widest]--;
	}
}

/* A log's columns must stay put, and a bare list's last ones belong at its right edge. */
static bool fills_width(const struct table *table, int i)
{
	return table->def->flags & (TABLE_LOG | TABLE_NO_HEADER) ||
	       table->def->columns[i].flags & COLUMN_PAINTED;
}

/* Spare cells go to text that is still cut. Wide gaps make a row hard to follow, so only the last
 * growing column may get all that is left. */
static void spread(struct table *table, int count, int spare)
{
	int growing = 0;

	for (int i = 0; i < count; i++) {
		if (!table->widths[i] || !(table->def->columns[i].flags & COLUMN_GROW))
			continue;
		int more = MIN(MAX(table->fitted[i] - table->widths[i], 0), spare);

		table->widths[i] += more;
		spare -= more;
		growing++;
	}
	for (int i = 0; i < count && growing; i++)
		if (table->widths[i] && table->def->columns[i].flags & COLUMN_GROW) {
			bool takes_all = growing == 1 && fills_width(table, i);
			int share = takes_all ? spare : MIN(spare / growing, 2 * GAP);

			table->widths[i] += share;
			spare -= share;
			growing--;
		}
}

/* Takes the optional columns out, and puts back those that fit, the first ones first. */
static void choose_optional(struct table *table, int count, int room)
{
	int wanted[TABLE_COLUMNS] = { 0 };

	for (int i = 0; i < count; i++)
		if (table->def->columns[i].flags & COLUMN_OPTIONAL && table->sort != i + 1) {
			wanted[i] = table->widths[i];
			table->widths[i] = 0;
		}
	for (int i = 0; i < count; i++)
		if (wanted[i] && used_width(table->widths, count) + GAP + wanted[i] <= room)
			table->widths[i] = wanted[i];
}

static void lay_out(struct table *table, int count, int room)
{
	int *widths = table->widths;
	int pinned = count && table->def->columns[0].flags & COLUMN_PINNED;

	table->first_column = MIN(table->first_column, MAX(count - pinned - 1, 0));
	for (int i = 0; i < count; i++)
		widths[i] = i >= pinned && i < pinned + table->first_column
				    ? 0
				    : wanted_width(table, i);
	if (pinned)
		widths[0] = MIN(widths[0], MAX(room / 3, LEAST_GROWN));
	squeeze(table, count, room, 3 * LEAST_GROWN);
	choose_optional(table, count, room);
	squeeze(table, count, room, table->def->flags & TABLE_NO_HEADER ? 4 : LEAST_GROWN);
	int spare = room - used_width(widths, count);

	table->cut = spare < 0 && table->first_column < count - pinned - 1 &&
		     !(table->def->flags & TABLE_NO_HEADER);
	if (spare > 0)
		spread(table, count, spare);
}

static void draw_cell(const struct column *column, struct canvas cell, enum role role,
		      const char *text)
{
	int excess = column->flags & COLUMN_KEEP_END ? canvas_measure(text) - cell.width : 0;

	if (excess > 0) {
		canvas_text(cell, -excess, 0, role, text);
		canvas_text(cell, 0, 0, role, "…");
	} else if (column->flags & COLUMN_RIGHT) {
		canvas_right(cell, cell.width, 0, role, text);
	} else {
		canvas_text(cell, 0, 0, role, text);
	}
	/* The cut may have taken the word that says the value is old. */
	if (role == ROLE_STALE && canvas_measure(text) > cell.width)
		canvas_text(cell, cell.width - 1, 0, role, "?");
}

static struct canvas take_cell(struct canvas *line, int width)
{
	struct canvas cell = canvas_take_left(line, width);

	canvas_take_left(line, width ? GAP : 0);
	return cell;
}

static void draw_header(const struct table *table, struct canvas header, int count)
{
	struct canvas line = canvas_part(header, GUTTER, 0, header.width - GUTTER - 1, 1);

	canvas_fill(header, ROLE_HEADER);
	for (int i = 0; i < count; i++) {
		const struct column *column = &table->def->columns[i];
		const char *arrow = table->sort != i + 1 ? "" : table->reverse ? "↓" : "↑";
		char *title = xformat("%s%s", title_of(column), arrow);

		draw_cell(column, take_cell(&line, table->widths[i]), ROLE_HEADER, title);
		free(title);
	}
	if (table->first_column)
		canvas_text(header, 0, 0, ROLE_KEY, "«");
	if (table->cut)
		canvas_text(header, header.width - 1, 0, ROLE_KEY, "»");
}

static void draw_row(struct table *table, const struct sheet *sheet, int y, bool focused)
{
	const struct table_def *def = table->def;
	const void *row = table->rows.items[table->top + y];
	struct canvas whole = canvas_row(table->body, y);
	struct canvas line = canvas_part(whole, GUTTER, 0, whole.width - GUTTER - 1, 1);
	bool selected = table->top + y == table->cursor && (focused || !(def->flags & TABLE_QUIET));

	for (int i = 0; i < sheet->columns; i++) {
		const struct text_cell *text = &sheet->cells[y * sheet->columns + i];
		struct canvas cell = take_cell(&line, table->widths[i]);

		if (!(def->columns[i].flags & COLUMN_PAINTED))
			draw_cell(&def->columns[i], cell, text->role, buffer_text(&text->text));
		else if (cell.width && def->paint)
			def->paint(table->context, row, i, cell);
	}
	if (table_is_marked(table, row))
		canvas_text(whole, 0, 0, ROLE_KEY, "*");
	else if (selected)
		canvas_text(whole, 0, 0, ROLE_KEY, GLYPH_CURSOR);
	if (selected)
		canvas_tint(whole, focused ? ROLE_SELECTED : ROLE_MARKED);
	if (def->shown)
		def->shown(table->context, row);
}

static void draw_scroll_bar(const struct table *table)
{
	struct canvas body = table->body;
	size_t hidden = table->rows.count - body.height;
	int length = MAX((int)((size_t)body.height * body.height / table->rows.count), 1);
	int start = (int)((table->top * (body.height - length) + hidden / 2) / hidden);

	for (int y = start; y < start + length; y++)
		canvas_text(body, body.width - 1, y, ROLE_DIM, "┃");
}

static void scroll_to_cursor(struct table *table)
{
	size_t height = MAX(table->body.height, 1);

	table->top = MIN(table->top, table->cursor);
	if (table->cursor >= table->top + height)
		table->top = table->cursor - height + 1;
	table->top = MIN(table->top, table->rows.count - MIN(height, table->rows.count));
}

static void draw_filter(const struct table *table, struct canvas line)
{
	char *count = xformat(_("%zu of %zu"), table->rows.count, table->all.count);

	line = canvas_part(line, GUTTER, 0, line.width - GUTTER - 1, 1);
	line.width = canvas_right(line, line.width, 0, ROLE_DIM, count) - 1;
	canvas_printf(line, 0, 0, ROLE_KEY, "/%s", table->filter);
	free(count);
}

void table_render(struct table *table, struct canvas canvas, void *context, bool focused)
{
	table_settle(table, context);
	if (table->filter)
		draw_filter(table, canvas_take_bottom(&canvas, 1));
	bool has_header = !(table->def->flags & TABLE_NO_HEADER) && table->rows.count;
	struct canvas header = canvas_take_top(&canvas, has_header);

	table->body = canvas;
	if (!table->rows.count) {
		const char *empty = table->def->empty ? table->def->empty : N_("Nothing here yet.");

		table->cut = false;
		canvas_notice(canvas,
			      table->all.count ? _("No row matches the filter.") : _(empty));
		return;
	}
	scroll_to_cursor(table);
	struct sheet sheet = format_rows(table);

	lay_out(table, sheet.columns, canvas.width - GUTTER - 1);
	draw_header(table, header, sheet.columns);
	for (int y = 0; y < sheet.rows; y++)
		draw_row(table, &sheet, y, focused);
	if (canvas.height && table->rows.count > (size_t)canvas.height)
		draw_scroll_bar(table);
	for (int i = 0; i < sheet.rows * sheet.columns; i++)
		buffer_free(&sheet.cells[i].text);
	free(sheet.cells);
}

void table_draw(struct table *table, struct canvas canvas, void *context)
{
	table_render(table, canvas, context, places_add_table(canvas, table));
}

static void click_header(struct table *table, int x)
{
	x -= table->body.x + GUTTER;
	for (int i = 0; i < table_columns(table); i++) {
		x -= table->widths[i] ? table->widths[i] + GAP : 0;
		if (x < 0 && table->widths[i]) {
			table_sort(table, i + 1, table->sort == i + 1 && !table->reverse);
			return;
		}
	}
}

bool table_click(struct table *table, int x, int y)
{
	table_refresh(table);
	size_t row = table->top + (y - table->body.y);
	bool again = row == table->cursor;

	if (y == table->body.y - 1 && !(table->def->flags & TABLE_NO_HEADER))
		click_header(table, x);
	if (!canvas_holds(table->body, x, y) || row >= table->rows.count)
		return false;
	table_set_cursor(table, row);
	return again;
}

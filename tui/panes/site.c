/* The Site pane: what is wrong on top, and below it a tile for each sort of device. */
#include "tui/panes/site.h"

#include <stdlib.h>
#include <string.h>

#include "backend/link/search.h"

enum {
	TILE_WIDTH = 50, /* the least, but for the two columns that 80 cells hold */
	MOST_COLUMNS = 3,
	TALL = 32,
	MOST_TROUBLES = 200
};

/* A row of the trouble list is a link that is not up, or else an alarm. */
static bool is_link(const void *row)
{
	return list_has(&console_site()->links, row);
}

static bool is_down(const struct link *link)
{
	return link->state != LINK_UP && *link->reason;
}

/* A lost link is listed once, with its reason, and not again as its alarm. */
static void list_trouble(void *context UNUSED, struct list *rows)
{
	const struct list *alarms = &console_site()->alarms;

	LIST_EACH (&console_site()->links, struct link, link)
		if (is_down(link))
			list_add(rows, link);
	for (size_t at = alarms->count; at-- && rows->count < MOST_TROUBLES;) {
		struct alarm *alarm = alarms->items[at];

		if (alarm->active && !alarm->shelved_until &&
		    !(alarm->device && is_down(alarm->device->link) &&
		      !strcmp(alarm->name, "link-lost")))
			list_add(rows, alarm);
	}
}

static struct device *trouble_device(const void *row)
{
	return is_link(row) ? ((const struct link *)row)->device
			    : ((const struct alarm *)row)->device;
}

static enum role trouble_cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	const struct device *device = trouble_device(row);
	const struct link *link = is_link(row) ? row : NULL;
	const struct alarm *alarm = row;

	if (!column) {
		buffer_printf(out, GLYPH_ALARM " %s",
			      link     ? link_label(link)
			      : device ? device_label(device)
				       : "fieldcon");
		return ROLE_ALARM;
	}
	buffer_add_text(out, link ? link->reason : alarm->text);
	return ROLE_NORMAL;
}

static void select_trouble(void *context UNUSED, const void *row, struct selection *selection)
{
	selection->device = trouble_device(row);
}

static const struct column trouble_columns[] = {
	{ N_("Device"), 0, 0 },
	{ N_("Trouble"), 0, COLUMN_GROW },
	{ 0 },
};

static const struct table_def trouble_table = {
	.columns = trouble_columns,
	.flags = TABLE_NO_HEADER | TABLE_QUIET,
	.rows = list_trouble,
	.cell = trouble_cell,
	.select = select_trouble,
};

static void draw_trouble(struct canvas *body)
{
	struct table *table = table_of(&trouble_table);
	struct list rows = { 0 };

	list_trouble(NULL, &rows);
	int wanted = (int)rows.count + (*table_filter(table) != '\0');
	char *title = xformat("%s %zu%s", _("Trouble"), rows.count,
			      rows.count >= MOST_TROUBLES ? "+" : "");

	if (rows.count) {
		struct canvas box =
			canvas_take_top(body, MIN(wanted, MAX(body->height / 6, 1)) + 2);

		table_draw(table, canvas_box(box, ROLE_ALARM, title), NULL);
	}
	free(title);
	list_free(&rows, NULL);
}

struct slot {
	struct tile *tile;
	int wanted, height;
};

struct stack {
	struct slot slots[MOST_TILES];
	int count, load;
};

static int wanted_rows(struct tile *tile)
{
	size_t rows = site_tile_rows(tile);

	return rows ? (int)MIN(rows, 1000) + (*table_filter(table_of(&tile->table)) != '\0') : 0;
}

/* The longest tile, if it needs a column to itself and the others can spare one; else NULL. */
static const struct tile *towering_tile(const int *wanted, int columns, int height)
{
	int longest = 0;
	int total = 0;

	for (int i = 0; i < site_tile_count; i++) {
		longest = wanted[i] > wanted[longest] ? i : longest;
		total += wanted[i] ? wanted[i] + 2 : 0;
	}
	int others = total - wanted[longest] - 2;

	return others > 0 && wanted[longest] > height / 2 && others <= (columns - 1) * height
		       ? &site_tiles[longest]
		       : NULL;
}

/* Each tile goes to the emptiest column. A long one counts as middling, since it can scroll. */
static void deal(struct stack *stacks, int columns, int height)
{
	int wanted[MOST_TILES] = { 0 };

	for (int i = 0; i < site_tile_count; i++)
		wanted[i] = wanted_rows(&site_tiles[i]);
	const struct tile *towering = towering_tile(wanted, columns, height);
	struct stack *end = stacks + columns - (towering != NULL);

	for (int i = 0; i < site_tile_count; i++) {
		struct stack *chosen = stacks;

		for (struct stack *stack = stacks; stack < end; stack++)
			chosen = stack->load < chosen->load ? stack : chosen;
		if (&site_tiles[i] == towering)
			chosen = end;
		if (!wanted[i])
			continue;
		chosen->slots[chosen->count++] = (struct slot){ &site_tiles[i], wanted[i], 0 };
		chosen->load += MIN(wanted[i], height / 3) + 2;
	}
}

static int spare_rows(const struct stack *stack, int height)
{
	for (int i = 0; i < stack->count; i++)
		height -= stack->slots[i].wanted + 2;
	return height;
}

/* Hands out the rows one at a time, first to the tiles that still hide some, then to all. */
static void share(struct stack *stack, int rows)
{
	for (bool needy = true; rows > 0 && stack->count;) {
		int before = rows;

		for (struct slot *slot = stack->slots; slot < stack->slots + stack->count; slot++)
			if (rows > 0 && (!needy || slot->height < slot->wanted)) {
				slot->height++;
				rows--;
			}
		needy = needy && rows < before;
	}
}

static void draw_tile(struct tile *tile, struct canvas area, bool boxed)
{
	size_t troubles = site_tile_troubles(tile);
	char *title = xformat("%s %zu", _(tile->def->title), site_tile_rows(tile));
	struct canvas head = canvas_row(area, 0);

	if (boxed)
		area = canvas_box(area, ROLE_BORDER, title);
	else
		canvas_heading(canvas_part(canvas_take_top(&area, 1), 1, 0, area.width - 2, 1), 0,
			       title);
	if (troubles)
		canvas_printf(head, canvas_measure(title) + 1 + boxed, 0, ROLE_ALARM,
			      " " GLYPH_ALARM " %zu ", troubles);
	table_draw(table_of(&tile->table), area, tile);
	free(title);
}

/* Boxes cost a row more than headings, and go when that row would hide a device. */
static bool boxes_fit(const struct stack *stacks, int columns, int height)
{
	for (const struct stack *stack = stacks; stack < stacks + columns; stack++) {
		int needed = 0;

		for (int i = 0; i < stack->count; i++)
			needed += MIN(stack->slots[i].wanted, 4) + 2;
		if (needed > height)
			return false;
	}
	return true;
}

static void draw_stack(struct stack *stack, struct canvas column, bool boxed, bool may_scroll)
{
	if (may_scroll)
		column = focus_scroll(column, stack->count * 2);
	share(stack, column.height - stack->count * (1 + boxed));
	for (const struct slot *slot = stack->slots; slot < stack->slots + stack->count; slot++)
		draw_tile(slot->tile, canvas_take_top(&column, slot->height + 1 + boxed), boxed);
}

static void draw_tiles(struct canvas body)
{
	struct stack stacks[MOST_COLUMNS] = { 0 };
	int columns = body.width < 76 ? 1 : MIN(MAX(body.width / TILE_WIDTH, 2), MOST_COLUMNS);

	/* On a tall screen two wide columns show more of each device than three. */
	if (body.height >= TALL && body.width < 200)
		columns = MIN(columns, 2);
	deal(stacks, columns, body.height);
	bool boxed = boxes_fit(stacks, columns, body.height);
	const struct stack *roomiest = stacks;
	int used = 0;

	for (int i = 0; i < columns; i++)
		used += stacks[i].count > 0;
	for (struct stack *stack = stacks; stack < stacks + columns; stack++)
		if (stack->count && spare_rows(stack, 0) > spare_rows(roomiest, 0))
			roomiest = stack;
	for (struct stack *stack = stacks; stack < stacks + columns; stack++) {
		if (!stack->count)
			continue;
		struct canvas column = canvas_take_left(&body, body.width / MAX(used, 1));
		int spare = spare_rows(stack, column.height);
		bool has_news = stack == roomiest && column.height >= TALL && spare >= 5;
		struct canvas news = canvas_take_bottom(&column, has_news ? spare : 0);

		used--;
		draw_stack(stack, column, boxed, columns == 1);
		if (has_news)
			status_draw_recent(canvas_box(news, ROLE_BORDER, _("Messages")));
	}
}

static void draw(struct canvas body, struct device *device UNUSED)
{
	const struct site *site = console_site();

	if (!site->links.count && !site->replaying) {
		site_welcome_draw(body);
		return;
	}
	site_tiles_fill();
	draw_trouble(&body);
	if (site->devices.count)
		draw_tiles(body);
	else
		canvas_notice(
			body,
			_("No device has spoken yet. Those behind a broker appear here as soon as they do; the Traffic pane shows what arrives."));
}

static void show_reason(struct device *device, const char *word UNUSED)
{
	viewer_text(link_label(device->link), device->link->reason);
}

static void show_alarms(struct device *device UNUSED, const char *word UNUSED)
{
	console_show("alarms");
}

static void show_device(struct device *device, const char *word UNUSED)
{
	console_show_device(device);
}

static void offer_scan(struct menu *menu)
{
	struct buffer finds = { 0 };

	search_describe(&finds);
	char *label = xformat(_("Find %s on this network"), buffer_text(&finds));

	menu_add(menu, label, "scan");
	free(label);
	buffer_free(&finds);
}

static void add_entries(struct menu *menu, const struct selection *selection)
{
	const struct device *device = selection->device;

	if (device && is_down(device->link))
		menu_add_call(menu, _("Show why the link is down"), show_reason, NULL);
	else if (selection->table == table_of(&trouble_table))
		menu_add_call(menu, _("Go to the alarms"), show_alarms, NULL);
	if (device && device->kind != &broker_kind)
		menu_add_call(menu, _("Go to the device"), show_device, "show");
	if (console_site()->links.count || console_site()->replaying)
		return;
	menu_add(menu, _("Connect to a device or a broker"), "connect ");
	offer_scan(menu);
}

static void release(void)
{
	for (int i = 0; i < site_tile_count; i++)
		list_free(&site_tiles[i].members, NULL);
}

static const struct pane site_pane = {
	.name = "site",
	.title = N_("Site"),
	.digit = '1',
	.draw = draw,
	.menu = add_entries,
	.release = release,
};
REGISTER(panes, site_pane);

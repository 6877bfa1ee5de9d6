/* What the Site pane's tiles hold. They know devices only by their kinds' and points' names. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tui/panes/site.h"

enum {
	MOST_OUTPUTS = 32,
	TAGS_PER_BOX = 50,
	MOST_TAGS = 500
};

enum {
	NAME,
	STATE,
	FIRST,
	SECOND_POINT,
	AGE,
	TREND
};

static int trouble(const struct device *device)
{
	if (device->alarms.count && alarm_count(device->site, device))
		return 2;
	enum health health = device_health(device);

	return health == HEALTH_SILENT || health == HEALTH_OFFLINE;
}

static int trouble_first(const void *a, const void *b)
{
	int order = trouble(*(struct device *const *)b) - trouble(*(struct device *const *)a);

	return order ? order : devices_compare(a, b);
}

static void list_members(void *context, struct list *rows)
{
	const struct tile *tile = context;

	LIST_EACH (&tile->members, struct device, device)
		if (!device->gone)
			list_add(rows, device);
}

static struct point *chosen_point(const struct tile *tile, struct device *device, int which)
{
	struct point *point = NULL;

	for (size_t i = 0; !point && i < COUNT(tile->points[which]) && tile->points[which][i]; i++)
		point = point_find(device, tile->points[which][i]);
	return point;
}

/* "●○○●○○○○": an output that is not known to be on or off is never drawn as either. */
static enum role show_channels(struct buffer *out, struct device *device, const char *prefix)
{
	enum role role = ROLE_NORMAL;
	char name[16];

	for (int channel = 1; channel <= MOST_OUTPUTS; channel++) {
		snprintf(name, sizeof name, "%s.%d", prefix, channel);
		const struct point *point = point_find(device, name);

		if (!point)
			break;
		if (channel == 1)
			buffer_add_text(out, prefix);
		buffer_add_text(out, channel % 8 == 1 ? " " : "");
		buffer_add_text(out, point->quality != QUALITY_GOOD ? "?"
				     : point->value.number != 0	    ? GLYPH_ON
								    : GLYPH_OFF);
		role = point_role(point, role);
	}
	return role;
}

static enum role device_cell(void *context, const void *row, int column, struct buffer *out)
{
	const struct tile *tile = context;
	struct device *device = (struct device *)row;

	if (column == NAME || column == AGE) {
		buffer_add_text(out, column == NAME ? device_short_label(device)
						    : device_age(device).text);
		return column == NAME ? ROLE_NORMAL : ROLE_DIM;
	}
	if (column == STATE)
		return device_show(out, device);
	if (tile->shows_outputs)
		return show_channels(out, device, column == FIRST ? "out" : "in");
	const struct point *point = chosen_point(tile, device, column - FIRST);

	return point ? point_show(out, point, SHOW_BRIEF) : ROLE_NORMAL;
}

static void paint_device(void *context, const void *row, int column UNUSED, struct canvas cell)
{
	sparkline_draw(cell, chosen_point(context, (struct device *)row, 0));
}

static void want_device(void *context UNUSED, const void *row)
{
	device_want((struct device *)row);
}

static void select_device(void *context, const void *row, struct selection *selection)
{
	selection->device = (struct device *)row;
	selection->point = chosen_point(context, selection->device, 0);
}

static const struct column device_columns[] = {
	[NAME] = { N_("Device"), 0, COLUMN_GROW | COLUMN_KEEP_END },
	[STATE] = { N_("State"), 0, COLUMN_GROW },
	[FIRST] = { N_("Value"), 0, COLUMN_RIGHT | COLUMN_OPTIONAL },
	[SECOND_POINT] = { "", 0, COLUMN_RIGHT | COLUMN_OPTIONAL },
	[AGE] = { N_("Heard"), 0, COLUMN_RIGHT | COLUMN_OPTIONAL },
	[TREND] = { "", 16, COLUMN_PAINTED | COLUMN_OPTIONAL },
	{ 0 },
};

#define DEVICE_TABLE \
	&(const struct table_def) \
	{ \
		.columns = device_columns, .flags = TABLE_LASTING | TABLE_NO_HEADER | TABLE_QUIET, \
		.rows = list_members, .cell = device_cell, .compare = trouble_first, \
		.paint = paint_device, .shown = want_device, .select = select_device, \
		.record = device_record, \
	}

static bool is_tag(const struct point *point)
{
	return point->quality != QUALITY_NONE && !text_starts(point->name, "box.");
}

/* An overview: the FBox pane has every tag. */
static void list_tags(void *context, struct list *rows)
{
	const struct tile *tile = context;

	LIST_EACH (&tile->members, struct device, device) {
		size_t most = MIN(rows->count + TAGS_PER_BOX, MOST_TAGS);

		for (size_t at = 0;
		     !device->gone && at < device->points.count && rows->count < most; at++)
			if (is_tag(device->points.items[at]))
				list_add(rows, device->points.items[at]);
	}
}

static enum role tag_cell(void *context, const void *row, int column, struct buffer *out)
{
	const struct tile *tile = context;
	const struct point *point = row;

	if (column == 1)
		return point_show(out, point, SHOW_BRIEF);
	if (!column || tile->members.count > 1)
		buffer_add_text(out, column ? device_short_label(point->device) : point->name);
	return column ? ROLE_DIM : ROLE_NORMAL;
}

static int bad_tags_first(const void *a, const void *b)
{
	const struct point *first = *(struct point *const *)a;
	const struct point *second = *(struct point *const *)b;
	int order = (second->quality == QUALITY_BAD) - (first->quality == QUALITY_BAD);

	if (!order)
		order = trouble_first(&first->device, &second->device);
	return order ? order : text_compare(first->name, second->name);
}

static void paint_tag(void *context UNUSED, const void *row, int column UNUSED, struct canvas cell)
{
	sparkline_draw(cell, row);
}

static void want_tag(void *context UNUSED, const void *row)
{
	device_want(((const struct point *)row)->device);
}

static void select_tag(void *context UNUSED, const void *row, struct selection *selection)
{
	selection->point = (struct point *)row;
	selection->device = selection->point->device;
}

static cJSON *record_tag(void *context UNUSED, const void *row)
{
	return point_record(row);
}

static const struct column tag_columns[] = {
	{ N_("Point"), 0, COLUMN_GROW },
	{ N_("Value"), 0, COLUMN_RIGHT | COLUMN_GROW },
	{ N_("Device"), 0, COLUMN_GROW | COLUMN_KEEP_END },
	{ "", 8, COLUMN_PAINTED | COLUMN_OPTIONAL | COLUMN_GROW },
	{ 0 },
};

static const struct table_def tag_table = {
	.columns = tag_columns,
	.flags = TABLE_LASTING | TABLE_NO_HEADER | TABLE_QUIET,
	.rows = list_tags,
	.cell = tag_cell,
	.compare = bad_tags_first,
	.paint = paint_tag,
	.shown = want_tag,
	.select = select_tag,
	.record = record_tag,
};

/* The last takes whatever the others leave, such as boxes that have sent no tag. */
struct tile site_tiles[TILE_COUNT] = {
	{ N_("Relays"), "relay", DEVICE_TABLE, .shows_outputs = true },
	{ N_("Pumps"), "pump rtu", DEVICE_TABLE, .points = { { "CurrentLiquidLevel" }, { "Ia" } } },
	{ N_("Robots"), "robot", DEVICE_TABLE, .points = { { "slide" } } },
	{ N_("Doors"), "door", DEVICE_TABLE, .points = { { NULL } } },
	{ N_("FBox tags"), "fbox", &tag_table, .points = { { NULL } } },
	{ N_("UPS"), "wlink", DEVICE_TABLE, .points = { { "input.voltage" }, { "ups.load" } } },
	{ N_("Gateways"), "gw", DEVICE_TABLE, .points = { { NULL } } },
	{ N_("Other devices"), NULL, DEVICE_TABLE, .points = { { NULL } } },
};

static bool has_tags(const struct device *device)
{
	LIST_EACH (&device->points, struct point, point)
		if (is_tag(point))
			return true;
	return false;
}

static struct tile *tile_of_kind(const struct kind *kind)
{
	struct tile *tile = site_tiles;

	while (tile->kinds && !globs_match(tile->kinds, kind->name))
		tile++;
	return tile;
}

void site_tiles_fill(void)
{
	const struct kind *kind = NULL;
	struct tile *tile = NULL;

	for (int i = 0; i < TILE_COUNT; i++)
		site_tiles[i].members.count = 0;
	LIST_EACH (&console_site()->devices, struct device, device) {
		if (!tile || device->kind != kind)
			tile = tile_of_kind(kind = device->kind);
		bool bare = tile->def == &tag_table && !has_tags(device);

		list_add(bare ? &site_tiles[TILE_COUNT - 1].members : &tile->members, device);
	}
}

size_t site_tile_rows(struct tile *tile)
{
	struct list rows = { 0 };

	if (tile->def != &tag_table)
		return tile->members.count;
	list_tags(tile, &rows);
	size_t count = rows.count;

	list_free(&rows, NULL);
	return count;
}

size_t site_tile_troubles(const struct tile *tile)
{
	size_t count = 0;

	LIST_EACH (&tile->members, struct device, device)
		count += trouble(device) > 0;
	return count;
}

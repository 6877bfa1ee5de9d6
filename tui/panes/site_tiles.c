/* What the Site pane's tiles hold. Each kind of device declares its own. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tui/panes/site.h"

enum {
	MOST_LAMPS = 32,
	TAGS_PER_DEVICE = 50,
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
	const char *name = tile->def->points[which];

	return name ? point_find(device, name) : NULL;
}

/* "out ●○○●○○○○": a channel that is not known to be on or off is never drawn as either. */
static enum role show_lamps(struct buffer *out, struct device *device, const char *prefix,
			    int length)
{
	enum role role = ROLE_NORMAL;
	char name[64];

	for (int channel = 1; channel <= MOST_LAMPS; channel++) {
		snprintf(name, sizeof name, "%.*s.%d", length, prefix, channel);
		const struct point *point = point_find(device, name);

		if (!point)
			break;
		if (channel == 1)
			buffer_printf(out, "%.*s", length, prefix);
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
	const char *name = tile->def->points[column == SECOND_POINT];
	const char *number = name ? strstr(name, ".#") : NULL;

	if (number)
		return show_lamps(out, device, name, (int)(number - name));
	const struct point *point = chosen_point(tile, device, column == SECOND_POINT);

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

static const struct table_def device_table = {
	.columns = device_columns,
	.flags = TABLE_LASTING | TABLE_NO_HEADER | TABLE_QUIET,
	.rows = list_members,
	.cell = device_cell,
	.compare = trouble_first,
	.paint = paint_device,
	.shown = want_device,
	.select = select_device,
	.record = device_record,
};

/* A tag is a point that the device itself names. */
static bool is_tag(const struct point *point)
{
	return point->quality != QUALITY_NONE && point->def == point->device->kind->other_points;
}

/* An overview: the kind's own pane has every tag. */
static void list_tags(void *context, struct list *rows)
{
	const struct tile *tile = context;

	LIST_EACH (&tile->members, struct device, device) {
		size_t most = MIN(rows->count + TAGS_PER_DEVICE, MOST_TAGS);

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

struct tile site_tiles[MOST_TILES];
int site_tile_count;

static int compare_ranks(const void *a, const void *b)
{
	const struct tile_def *first = *(const struct tile_def *const *)a;
	const struct tile_def *second = *(const struct tile_def *const *)b;

	if (!first->rank != !second->rank)
		return first->rank ? -1 : 1;
	return first->rank != second->rank ? first->rank - second->rank
					   : strcmp(first->title, second->title);
}

static void add_tile(const struct tile_def *def)
{
	site_tiles[site_tile_count++] =
		(struct tile){ def, def->lists_other_points ? tag_table : device_table };
}

static void gather_tiles(void)
{
	static const struct tile_def others = { N_("Other devices") };
	struct list defs = { 0 };

	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct kind *const *kind = (*driver)->kinds; kind && *kind; kind++)
			if ((*kind)->tile && !list_has(&defs, (*kind)->tile))
				list_add(&defs, (void *)(*kind)->tile);
	list_sort(&defs, compare_ranks);
	LIST_EACH (&defs, const struct tile_def, def)
		if (site_tile_count < MOST_TILES - 1)
			add_tile(def);
	add_tile(&others);
	list_free(&defs, NULL);
}

static bool has_tags(const struct device *device)
{
	LIST_EACH (&device->points, struct point, point)
		if (is_tag(point))
			return true;
	return false;
}

static struct tile *tile_of(const struct device *device)
{
	struct tile *last = &site_tiles[site_tile_count - 1];
	struct tile *tile = site_tiles;

	while (tile < last && tile->def != device->kind->tile)
		tile++;
	/* A device that has sent no tag would have no row in a tile of tags. */
	return tile->def->lists_other_points && !has_tags(device) ? last : tile;
}

void site_tiles_fill(void)
{
	if (!site_tile_count)
		gather_tiles();
	for (int i = 0; i < site_tile_count; i++)
		site_tiles[i].members.count = 0;
	LIST_EACH (&console_site()->devices, struct device, device)
		list_add(&tile_of(device)->members, device);
}

size_t site_tile_rows(struct tile *tile)
{
	struct list rows = { 0 };

	if (!tile->def->lists_other_points)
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

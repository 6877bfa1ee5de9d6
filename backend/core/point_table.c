/* Which points a device can have: those of its kind, or those of a table of its own. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"

/* A maker's file may list thousands of points, so these are found through a map. */
struct point_table {
	struct map named;
	struct list numbered; /* the rows with a # */
	void (*release)(void *owner);
	void *owner;
};

const struct point_def *device_point(const struct device *device, const char *name)
{
	if (!device->tables.count)
		return kind_point(device->kind, name);
	const struct point_table *table = device->tables.items[device->tables.count - 1];
	const struct point_def *named = map_get(&table->named, name);

	if (named)
		return named;
	LIST_EACH (&table->numbered, const struct point_def, def)
		if (point_def_matches(def, name, NULL))
			return def;
	return kind_other_point(device->kind, name);
}

const struct point_def *point_table_row(const struct device *device, const char *name)
{
	static const struct point_def plain = { .name = "" };
	const struct point_def *def = device_point(device, name);

	return def ? def : &plain;
}

bool device_has_points(const struct device *device, unsigned flags)
{
	const struct point_def *others = device->kind->other_points;

	for (const struct point_def *def = device->defs; def && def->name; def++)
		if (def->flags & flags)
			return true;
	return others && others->flags & flags;
}

void device_define_points(struct device *device, const struct point_def *defs,
			  void (*release)(void *owner), void *owner)
{
	struct point_table *table = xcalloc(1, sizeof *table);

	*table = (struct point_table){ .release = release, .owner = owner };
	for (const struct point_def *def = defs; def->name; def++) {
		if (!map_get(&table->named, def->name))
			map_put(&table->named, def->name, (void *)def);
		if (strchr(def->name, '#'))
			list_add(&table->numbered, (void *)def);
	}
	list_add(&device->tables, table);
	device->defs = defs;
	/* The new row may have another unit or scale, so what was read under the old is not good.
	 */
	LIST_EACH (&device->points, struct point, point) {
		const struct point_def *before = point->def;

		point->def = point_table_row(device, point->name);
		if (point->def != before && point->quality == QUALITY_GOOD)
			point_degrade(point, QUALITY_STALE);
	}
}

void point_table_free(void *item)
{
	struct point_table *table = item;

	map_free(&table->named);
	list_free(&table->numbered, NULL);
	if (table->release)
		table->release(table->owner);
	free(table);
}

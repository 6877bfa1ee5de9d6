/* A map's names, as a device takes them that has room only for a few ASCII characters. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/registers/map.h"

static char *shortened(const char *name, size_t most, const char *suffix)
{
	struct buffer out = { 0 };

	for (; *name && out.length + strlen(suffix) < most; name++)
		if ((unsigned char)*name < 0x80 &&
		    (isalnum((unsigned char)*name) || strchr(".-", *name)))
			buffer_add_byte(&out, *name);
		else if (out.length && out.data[out.length - 1] != '_')
			buffer_add_byte(&out, '_');
	if (out.length && out.data[out.length - 1] == '_')
		out.data[--out.length] = '\0';
	buffer_add_text(&out, suffix + (!out.length && *suffix));
	return buffer_take(&out);
}

static char *with_address(const struct register_point *point, size_t most)
{
	struct buffer suffix = { 0 };

	if (point->slave)
		buffer_printf(&suffix, "_%d", point->slave);
	buffer_printf(&suffix, "_%s%d", register_tables[point->place.table].word,
		      point->place.address);
	char *name = shortened(point->name, most, suffix.data);

	buffer_free(&suffix);
	return name;
}

void register_short_names(const struct register_map *map, size_t most, struct list *names)
{
	struct list plain = { 0 };
	struct map seen = { 0 }, shared = { 0 };

	LIST_EACH (&map->points, const struct register_point, point) {
		char *name = shortened(point->name, most, "");

		list_add(&plain, name);
		map_put(*name && !map_get(&seen, name) ? &seen : &shared, name, name);
	}
	for (size_t i = 0; i < plain.count; i++)
		list_add(names, map_get(&shared, plain.items[i])
					? with_address(map->points.items[i], most)
					: xstrdup(plain.items[i]));
	map_free(&seen);
	map_free(&shared);
	list_free(&plain, free);
}

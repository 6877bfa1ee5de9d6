/* Reads a register map from a table. */
#include "backend/loop/disk.h"
#include "backend/registers/map.h"

#include <stdlib.h>

bool register_map_load(struct register_map *map, const char *path, const struct options *options,
		       struct client *client UNUSED, struct error *err)
{
	char *text = disk_read_table_text(path, options_given(options, "sheet"),
					  register_map_columns, NULL, err);
	cJSON *rows = text ? csv_read_text(text, register_map_columns, err) : NULL;
	const cJSON *row;
	struct error why;

	if (text && !rows)
		error_prefix(err, "%s", path);
	free(text);
	if (!rows)
		return false;
	cJSON_ArrayForEach (row, rows)
		if (!register_map_add_row(map, row, &why))
			list_add(&map->notes,
				 xformat(_("%s, row %d: %s"), path, csv_row_number(row), why.text));
	cJSON_Delete(rows);
	return true;
}

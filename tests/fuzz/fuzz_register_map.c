/* Any table is a map or an error, and each point of a map can be read, saved and loaded again. */
#include <assert.h>
#include <stdlib.h>

#include "backend/registers/map.h"
#include "backend/util/csv.h"
#include "backend/util/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_map(const struct register_map *map)
{
	uint16_t words[REGISTER_WIDEST] = { 0x8081, 0xFFFF };
	cJSON *rows = register_map_rows(map);
	struct register_map again = { 0 };
	struct list names = { 0 };
	struct register_text room;
	const cJSON *row;

	LIST_EACH (&map->points, const struct register_point, point) {
		struct value value = register_point_decode(point, words, &room);

		register_point_encode(point, &value, words, NULL);
	}
	cJSON_ArrayForEach (row, rows)
		register_map_add_row(&again, row, NULL);
	assert(again.points.count == map->points.count);
	register_short_names(map, 20, &names);
	list_free(&names, free);
	register_map_free(&again);
	cJSON_Delete(rows);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct option_def defs[] = { { "addressing" }, { "factor" }, { "radix" } };
	char *text = xmemdup(data, size);
	struct sheet *sheet = utf8_valid(data, size) ? csv_read_sheet(text, NULL) : NULL;
	struct list sheets = { 0 };

	if (sheet)
		list_add(&sheets, sheet);
	for (int pass = 0; sheet && pass < 4; pass++) {
		struct register_map map = { 0 };
		struct options options = { 0 };
		struct error err = { 0 };

		if (pass) {
			options_set(&options, &defs[0], register_addressings[pass - 1].word, NULL);
			options_set(&options, &defs[1], "divide", NULL);
			options_set(&options, &defs[2], pass == 1 ? "16" : "10", NULL);
		}
		if (register_map_read(&map, "fuzz.csv", &sheets, &options, NULL, &err))
			check_map(&map);
		else
			assert(err.kind);
		register_map_free(&map);
		options_free(&options);
	}
	list_free(&sheets, sheet_free);
	free(text);
	return 0;
}

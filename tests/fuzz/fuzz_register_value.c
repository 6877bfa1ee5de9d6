/* A line of JSON is a row of a map, and the rest its registers. What is read must write back. */
#include <stdlib.h>
#include <string.h>

#include "backend/registers/map.h"
#include "tests/fuzz/feed.h"

static void try_point(const struct register_point *point, const uint16_t *words)
{
	uint16_t again[REGISTER_WIDEST];
	struct register_text room, other_room;
	struct value value = register_point_decode(point, words, &room);

	memcpy(again, words, sizeof again);
	register_point_spec(point);
	register_point_encode(point, &value, again, NULL);
	value = register_decode(&point->place, words, &room);
	if (value.type == VALUE_NONE || point->place.type == REGISTER_TEXT)
		return;
	if (!register_encode(&point->place, &value, again))
		abort();
	struct value back = register_decode(&point->place, again, &other_room);

	if (!value_equal(&value, &back))
		abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const uint8_t *end = memchr(data, '\n', size);
	size_t length = end ? (size_t)(end - data) : size;
	char *line = xmemdup(data, length);
	cJSON *row = json_parse(line, length, NULL);
	uint16_t words[REGISTER_WIDEST] = { 0 };
	struct register_map map = { 0 };
	struct register_point spelt = { .name = line };

	if (end)
		memcpy(words, end + 1, MIN(size - length - 1, sizeof words));
	if (register_name_parse(&spelt.place, line))
		try_point(&spelt, words);
	if (register_map_add_row(&map, row, NULL))
		try_point(map.points.items[0], words);
	cJSON_Delete(register_map_rows(&map));
	register_map_free(&map);
	cJSON_Delete(row);
	free(line);
	return 0;
}

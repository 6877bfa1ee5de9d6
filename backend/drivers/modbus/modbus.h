/* What a pane may ask of a Modbus device. */
#pragma once

#include "backend/core/site.h"
#include "backend/registers/map.h"

/* What is known of one address. */
struct register_cell {
	int64_t time, changed; /* loop time of the last reading and the last change; or 0 */
	int64_t retry;	       /* when a hole is next tried */
	uint16_t value;
	uint8_t hole; /* a read of this many addresses from here failed; or 0 */
	bool cut;     /* no request joins it to the address before */
};

extern const struct kind modbus_kind;

/* A zeroed one if nothing is known. */
const struct register_cell *modbus_cell_at(const struct device *device, enum register_table table,
					   int address) NEVER_NULL;
/* Whether its value is as fresh as a good point's. */
bool modbus_is_current(const struct device *device, const struct register_cell *cell);
/* The readings of a place, if each was read at or after `since`, which is above 0. */
bool modbus_words(const struct device *device, const struct register_place *place, int64_t since,
		  uint16_t *words);
/* Polls these addresses too, for the next few seconds. */
void modbus_browse(struct device *device, enum register_table table, int first, int count);
/* Why nothing is sent on its bus, translated; NULL if requests go. */
const char *modbus_held_back(const struct device *device);

/* Its whole map, with the rows of other units; NULL if it has none. */
const struct register_map *modbus_map(const struct device *device);
/* The first point of its map that starts at the address, or NULL. */
const struct register_point *modbus_named_at(const struct device *device, enum register_table table,
					     int address);
/* Adds a row of register_map_columns to its map, in place of the point `old` if that is given. */
bool modbus_name(struct device *device, const cJSON *row, const char *old, struct error *err);

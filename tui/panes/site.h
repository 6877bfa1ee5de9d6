/* The parts of the Site pane. */
#pragma once

#include "tui/console/pane.h"

/* One box of the overview. Its table's context is the tile itself. */
struct tile {
	const char *title; /* N_() */
	const char *kinds; /* between spaces; NULL for whatever no other tile takes */
	const struct table_def *def;
	/* The points that stand beside a device's state; of each, the first that it has. */
	const char *points[2][3];
	bool shows_outputs;

	struct list members; /* its devices, as of the last drawing */
};

enum {
	TILE_COUNT = 8
};

extern struct tile site_tiles[TILE_COUNT];

/* Sorts the site's devices into the tiles. */
void site_tiles_fill(void);
/* How many rows the tile has, and how many of its devices are in trouble. */
size_t site_tile_rows(struct tile *tile);
size_t site_tile_troubles(const struct tile *tile);
void site_welcome_draw(struct canvas body);

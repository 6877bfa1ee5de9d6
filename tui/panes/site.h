/* The parts of the Site pane. */
#pragma once

#include "tui/console/pane.h"

/* One box of the overview. Its table's context is the tile itself. */
struct tile {
	const struct tile_def *def;
	struct table_def table; /* its own, since a table's selection is kept by this address */
	struct list members;	/* its devices, as of the last drawing */
};

enum {
	MOST_TILES = 24 /* the devices of any further one are among the others */
};

/* The drivers' tiles by rank, and last the one for whatever they leave. */
extern struct tile site_tiles[MOST_TILES];
extern int site_tile_count;

/* Sorts the site's devices into the tiles. */
void site_tiles_fill(void);
/* How many rows the tile has, and how many of its devices are in trouble. */
size_t site_tile_rows(struct tile *tile);
size_t site_tile_troubles(const struct tile *tile);
void site_welcome_draw(struct canvas body);

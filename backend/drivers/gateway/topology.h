/* The boxes behind a gateway, and the lines between them. */
#pragma once

#include "backend/core/memo.h"

enum {
	TOPOLOGY_BOXES = 2000,
	TOPOLOGY_LINES = 64, /* into or out of one box */
};

/* The document's type_data. */
enum topology_change {
	TOPOLOGY_WHOLE = 1,
	TOPOLOGY_ADDED = 3,
	TOPOLOGY_REMOVED = 4,
};

/* A zeroed one is empty. */
struct topology {
	struct box *boxes; /* sorted by id */
	size_t count;
};

/* Reads the boxes of one message into an empty topology, which stays empty after a failure. */
bool topology_parse(const cJSON *root, struct topology *topology, enum topology_change *change,
		    struct error *err);
/* Applies a parsed message, and empties it. Changes nothing if the result would be too large. */
bool topology_apply(struct topology *topology, struct topology *message,
		    enum topology_change change, struct error *err);
/*
 * The tree from the top down, as rows with box, parent, depth, box_type, box_level, lines_in,
 * lines_out and note.
 * A note is "absent" for a box that is named but not described, "loop" for a line back to a box
 * above, "repeated" for a box that an earlier row shows, or empty.
 */
cJSON *topology_rows(const struct topology *topology);
void topology_keep(struct memo *memo, struct topology *topology);
void topology_free(struct topology *topology);

/* Each point's least, greatest, last and mean good value over a slice of time, for the black box's
 * index. */
#pragma once

#include "backend/core/site.h"

/* A zeroed one is empty. A site has at most one, since points keep their place in it. */
struct summary {
	struct tally *tallies;
	size_t count, capacity;
	uint64_t samples; /* in this slice */
	int64_t from;	  /* its start, as a wall time */
};

void summary_add(struct summary *summary, struct point *point);
/* Whether the slice has so many samples that its lines would be small beside their frames. */
bool summary_is_ripe(const struct summary *summary);
/* Begins a slice with the values that hold now. With `out`, first appends the lines of the one that
 * ends. */
void summary_turn(struct summary *summary, struct site *site, int64_t wall, struct buffer *out);
void summary_free(struct summary *summary, struct site *site);

/* One point's history, as trend.c stores it. Time is in ticks since the store began. */
#pragma once

#include "backend/util/base.h"

struct span {
	uint32_t start;
	uint32_t end : 30;
	uint32_t gap_after : 1;
	uint32_t broken : 1;
	double min, max, last;
};

/* The newest span lies in the header, so that most samples touch no other memory. */
struct series {
	struct span open;
	struct span *spans; /* the closed ones, oldest first */
	uint16_t count, capacity;
	bool started, focused;
};

/* Closes the open span, within `quota` spans, which is at least 4. */
void series_close(struct series *series, size_t quota);
/* Thins the history to `quota` spans, and gives the rest of its memory back. */
void series_shrink(struct series *series, size_t quota);
void series_clear(struct series *series);

/* A part of a point's history that was read back from a record, in wall time. */
#pragma once

#include "backend/monitor/trend.h"

/* Set `to` and `step`, and leave the rest zeroed. */
struct trend_past {
	int64_t to;   /* it speaks for all time up to this, and the memory for what follows */
	int64_t step; /* what lies within this many ms shares a span, which bounds the memory */
	struct trend_span *spans;
	size_t count, capacity;
};

/* Adds a later span, in which the point had a value throughout. Between spans it had none. */
void trend_past_add(struct trend_past *past, struct trend_span span);
void trend_past_free(struct trend_past *past);

/* Reads a point list unattended. It only ever asks. */
#pragma once

#include "backend/commission/point_list.h"

struct check {
	struct point_list *list; /* bound */
	int64_t timeout;	 /* for reading the whole list; `within` and `for` add their own */
	const bool *cancelled;	 /* whoever sets it also wakes the task */
	void (*progress)(void *context, size_t done, size_t total);
	void *context;
};

/* From a task: gives every row a result, unless it is cancelled. */
void check_run(const struct check *check);

/* A bar of how much happened over a period, between the times of its two ends. */
#pragma once

#include "backend/monitor/timeline_event.h"
#include "tui/widgets/canvas.h"

/* What happened in one column's time. */
struct activity {
	unsigned long events;
	bool alarm; /* one was raised, or a link was lost */
	bool gap;   /* some of it was not recorded */
};

/* Divides from..to, in wall time, into `count` zeroed columns, and counts the events into them. */
void activity_count(const struct list *events, int64_t from, int64_t to, struct activity *columns,
		    int count);
/* The column of a time; -1 if it lies outside. */
int activity_column(int64_t time, int64_t from, int64_t to, int count);
/* Fills the canvas's first row. `cursor` is a wall time, or 0. */
void activity_draw(struct canvas canvas, const struct list *events, int64_t from, int64_t to,
		   int64_t cursor);

/* Makes a list of events readable: what belongs together becomes one row. */
#pragma once

#include "backend/monitor/timeline_event.h"

/*
 * Takes a list of events that it may free() and replace. A command's outcome moves into the event
 * of its sending, and a link's loss learns how long it lasted.
 */
void timeline_settle(struct list *events);

/* One event, or a run of them on one subject. It borrows them. */
struct timeline_row {
	const struct timeline_event *first, *last;
	unsigned long count;
};

/*
 * Adds a row, for free(), for each event. With `fold`, chatter is one row where it began: four or
 * more on one subject, each within a minute of the one before, with no gap, and no write to the
 * device, in between.
 */
void timeline_rows(const struct list *events, bool fold, struct list *rows);
/* As timeline_event_word(), with how often it happened and how it ended. */
void timeline_row_word(struct buffer *out, const struct timeline_row *row);

/* What the event is about, for the caller to free: the same for all that may fold together. */
char *timeline_subject(const struct timeline_event *event) NEVER_NULL;

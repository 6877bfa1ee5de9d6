/*
 * What happened on a site, in order: changes of state, alarms, links, findings, writes, records and
 * notes. It is derived from the site's notices alone, so a replay gives it too. Each event goes to
 * the listeners of NOTICE_TIMELINE, and the latest stay in memory.
 *
 * The order of arrival is the order of events. Never sort by time: the wall clock may step.
 */
#pragma once

#include "backend/core/site.h"
#include "backend/monitor/timeline_event.h"

enum {
	TIMELINE_RECENT = 4096, /* events that stay in memory */
	/* Past this many of one subject in a minute, one event stands for several. */
	TIMELINE_BURST = 60,
};

/* Sets and clears site->timeline. Stopping hands out what was being counted. */
void timeline_start(struct site *site);
void timeline_stop(struct site *site);
/* Hands that out now. */
void timeline_flush(struct site *site);

/* Adds a remark, now. The device may be NULL. */
void timeline_note(struct site *site, struct device *device, const char *user, const char *text);

/* How many events there have been. It never falls, and is 0 without a timeline. */
uint64_t timeline_serial(const struct site *site);
/*
 * Adds copies of the events in memory that came after `serial`, oldest first, for the caller to
 * free(). Returns how many more there were, which have been dropped.
 */
uint64_t timeline_recent(const struct site *site, uint64_t serial, struct list *events);
/* The wall time from which the events in memory are complete. */
int64_t timeline_reach(const struct site *site);

/* Whether going from `before` to its present value is a change of state, and no mere drift. */
bool timeline_is_change(const struct point *point, const struct value *before);

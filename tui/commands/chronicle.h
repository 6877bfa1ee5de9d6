/*
 * The events of a period, for the site or some devices, from wherever they are kept: the black box,
 * or this run's memory where there is none.
 */
#pragma once

#include "backend/monitor/timeline_fold.h"
#include "tui/commands/command.h"

struct chronicle_query {
	int64_t since, until;	  /* wall time; 0 for no bound */
	const struct list *words; /* names, ids, URLs or patterns; none for the whole site */
	size_t most;		  /* only the newest so many; 0 for all */
};

/* A zeroed one is empty. */
struct chronicle {
	struct list events; /* struct timeline_event, oldest first and settled */
	int64_t from;	    /* where they begin to be complete */
	int64_t reach;	    /* the oldest moment that is kept at all; 0 if there is none */
	bool recorded;	    /* it is from the black box */
	bool cut;	    /* `most` left older ones out */
	char *trouble;	    /* what could not be read, or NULL */
	char *outside;	    /* the range of the record, if the period has none of it; else NULL */
	uint64_t serial;    /* the timeline's, up to which it has looked */
};

/* From a task. Whatever it returns, the chronicle must be freed. */
bool chronicle_read(struct app *app, const struct chronicle_query *query,
		    struct chronicle *chronicle, struct error *err);
/* The same for a command. From the shell, it first lets a replay run to its end. */
bool chronicle_gather(struct call *call, const struct chronicle_query *query,
		      struct chronicle *chronicle, struct error *err);
/* Adds what has happened since, without waiting. False if it must be read again. */
bool chronicle_extend(struct app *app, const struct chronicle_query *query,
		      struct chronicle *chronicle);
void chronicle_free(struct chronicle *chronicle);

/* Appends where the events are from, and how far back that reaches. */
void chronicle_describe(struct buffer *out, const struct chronicle *chronicle);
/* The `row` of `events`, for the caller to free. */
cJSON *chronicle_row(const struct timeline_row *row);
/* Whether the word means the event's own device. */
bool chronicle_names(const struct timeline_event *event, const char *word);
/* The site's device, broker or bus with that link URL and id, else NULL. Both may be NULL. */
struct device *chronicle_device(const struct site *site, const char *link, const char *id);

/* The engineer's own items for the punch list. Each opening and closing is a journal entry. */
#pragma once

#include "backend/store/journal.h"

/* A, B and C, each with a label that says by when it must be closed. */
extern const struct word punch_classes[];

/*
 * From a task: the items, oldest first, or NULL. Each is the entry that opened it, with `id`,
 * `number`, `class`, `text`, `state` ("open" or "closed") and perhaps `device` and `point`. A
 * closed one has the object `closed`, with `time`, `user` and perhaps `note`. The filter's `since`
 * is ignored, since an item stays open however old it is.
 */
cJSON *punch_read(struct journal *journal, const struct journal_filter *history, struct error *err);

struct punch_item {
	const struct client *client;
	const struct device *device; /* this and the point may be NULL */
	const char *point, *grade, *text;
};

/* From a task: returns the new item's number, or 0 with an error. */
int punch_add(struct site *site, const struct punch_item *item, struct error *err);
/* From a task: closes an item, or opens it again. note may be NULL. */
bool punch_mark(struct site *site, const struct client *client, long number, bool closed,
		const char *note, struct error *err);

/* Keeps a pane's events at hand: it reads a period in a task, and then adds what happens. */
#pragma once

#include "tui/commands/chronicle.h"

/* A zeroed one is empty. */
struct feed {
	struct chronicle shown;
	bool ready;	  /* `shown` answers what was last asked */
	char *failure;	  /* why it could not be read, or NULL */
	uint64_t version; /* rises whenever `shown` changes */

	/* The module's own. */
	struct list words;
	int64_t since, until, rest_until;
	struct task *task;
};

/* Asks afresh, as in struct chronicle_query. The words are copied. */
void feed_ask(struct feed *feed, int64_t since, int64_t until, const struct list *words);
/* Call it before each drawing. The events move only here and in the task. */
void feed_update(struct feed *feed);
void feed_free(struct feed *feed);

/* The present by the wall clock, also while the console shows the past. */
int64_t feed_now(void);
/* The wall time of that past, or 0. */
int64_t feed_moment(void);

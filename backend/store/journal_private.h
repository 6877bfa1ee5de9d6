/* What journal.c and journal_read.c share. */
#pragma once

#include "backend/store/journal_worker.h"

struct journal {
	struct site *site;
	struct worker *worker;
	char *path, *user;
	journal_warn *warn;
	void *context;
	struct list fetches; /* struct fetch */
	struct list waiters; /* tasks in journal_sync() */
	int64_t writes, opened;
	unsigned long dropped;
	bool failing, recovering, closing, keeps_alarms;
};

struct fetch {
	struct job job; /* first, so that the job's address is the fetch's */
	struct journal *journal;
	void (*done)(void *context, cJSON *rows, const struct error *err);
	void *context;
};

static inline char *copy(const char *text)
{
	return text ? xstrdup(text) : NULL;
}

/* Hands a copy to the worker. */
void journal_submit(struct fetch fetch);
/* As db_query takes them, for the caller to free; NULL for none. */
char *journal_join_urls(const struct list *links);

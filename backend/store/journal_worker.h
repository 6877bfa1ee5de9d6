/* The thread that does the journal's disk work, in the order in which it was asked for. */
#pragma once

#include "backend/store/journal_db.h"

struct worker;

/* Work on the file. The worker fills in the last two, and calls `done` on the loop, which frees it.
 */
struct job {
	cJSON *(*work)(struct db *db, const struct db_query *query, struct error *err);
	struct db_query query;
	void (*done)(struct job *job);
	cJSON *rows;
	struct error err;
};

struct worker_state {
	size_t unwritten; /* changes that are not on the disk yet */
	uint64_t added, written;
	uint64_t attempts;
	struct error err; /* of the last attempt to write; ERR_NONE if that went well */
};

/* `changed` is called on the loop after each attempt to write. The thread starts on demand. */
struct worker *worker_new(struct loop *loop, const char *path, void (*changed)(void *context),
			  void *context);
/* Makes a last attempt, finishes the jobs unless the disk hangs, and returns how things stand. */
struct worker_state worker_free(struct worker *worker);
/* Takes the change. It is written within a moment, and again later if that fails. */
void worker_add(struct worker *worker, struct db_change *change);
/* Writes now rather than in a moment. */
void worker_hurry(struct worker *worker);
void worker_submit(struct worker *worker, struct job *job);
struct worker_state worker_state(struct worker *worker);
int64_t worker_session(const struct worker *worker);

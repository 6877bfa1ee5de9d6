/* The journal's file. Everything here blocks, and belongs to the journal's thread. */
#pragma once

#include <stdatomic.h>

#include "backend/store/journal.h"

enum column {
	COLUMN_KIND,
	COLUMN_SITE,
	COLUMN_USER,
	COLUMN_ORIGIN,
	COLUMN_LINK,
	COLUMN_DEVICE,
	COLUMN_DEVICE_ID,
	COLUMN_NAME,
	COLUMN_STATE,
	COLUMN_TEXT,
	COLUMN_FIELDS,
	COLUMN_SUBJECT,
	COLUMN_KEY,
	COLUMNS
};

/* In the order of enum column, so that one index serves for binding and for reading. */
#define DB_NAMES \
	"kind, site, user, origin, link, device, device_id, name, state, text, fields, subject," \
	" key, time, session"

enum change_type {
	CHANGE_INSERT,	/* unless its key is there */
	CHANGE_REPLACE, /* whatever has its key */
	CHANGE_FOUND,	/* a raised alarm; if it never cleared, it replaces its key as "standing" */
	CHANGE_SETTLE,	/* gives the entry with its key a state and a text */
	CHANGE_ADOPT,	/* gives its site to the entries without one on the links in its text */
};

struct db_change {
	enum change_type type;
	int64_t time;
	char *columns[COLUMNS]; /* any may be NULL */
};

struct db_query {
	unsigned kinds;
	char *site, *device, *state, *search, *origin;
	char *links; /* each URL between newlines */
	int64_t since, until;
	bool newest;
	int limit;
	cJSON *entries; /* for db_merge() */
};

struct db {
	char *path;
	struct sqlite3 *handle;
	int lock; /* a descriptor of the file, while handle is open */
	int64_t session;
	bool prepared;	     /* the schema is there, and the file is private */
	atomic_int patience; /* ms to wait for another program's lock; any thread may lower it */
};

void db_init(struct db *db, const char *path);
void db_free(struct db *db);
/* Stores every struct db_change, or none. */
bool db_write(struct db *db, const struct list *changes, struct error *err);
/* A missing file reads as an empty one, and is not created. */
cJSON *db_read(struct db *db, const struct db_query *query, struct error *err);
/* Gives `unknown` to the writes of dead sessions that have no outcome, and returns them. */
cJSON *db_recover(struct db *db, const struct db_query *query, struct error *err);
/* As journal_dump(). */
cJSON *db_dump(struct db *db, const struct db_query *query, struct error *err);
/* Adds those of query->entries that the file lacks, or none, and returns how many as a number. */
cJSON *db_merge(struct db *db, const struct db_query *query, struct error *err);
const char *db_kind_name(enum journal_kind kind);

/* For journal_merge.c. db_finish() follows db_begin(), whatever that returned. */
struct sqlite3_stmt;
typedef cJSON *db_row_maker(struct sqlite3_stmt *statement);
cJSON *db_select(struct db *db, const struct db_query *query, db_row_maker *make,
		 struct error *err);
bool db_begin(struct db *db, struct error *err);
bool db_run(struct db *db, const char *sql, struct error *err);
bool db_finish(struct db *db, bool good, struct error *err);
bool db_failed(const struct db *db, struct error *err);

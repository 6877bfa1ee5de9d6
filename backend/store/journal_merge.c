/* Takes a site's entries out of the file whole, and merges them into another. */
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>

#include "backend/store/journal_db.h"

/* In the order of DB_NAMES. */
static const char *const keys[] = { "kind",   "site",	   "user", "origin", "link",
				    "device", "device_id", "name", "state",  "text",
				    "fields", "subject",   "key",  "time",   "session" };

static cJSON *whole_row(sqlite3_stmt *statement)
{
	cJSON *row = cJSON_CreateObject();

	for (int i = 0; i < (int)COUNT(keys); i++) {
		const char *text = (const char *)sqlite3_column_text(statement, i);

		if (text)
			cJSON_AddStringToObject(row, keys[i], text);
	}
	/* Elsewhere nobody will bring its outcome. */
	if (!strcmp(json_string(row, "kind"), "command") && !json_get(row, "state"))
		cJSON_AddStringToObject(row, "state", "unknown");
	return row;
}

cJSON *db_dump(struct db *db, const struct db_query *query, struct error *err)
{
	return db_select(db, query, whole_row, err);
}

/*
 * An entry is known by the run that made it, its time and what it says. One with a key stands for
 * the latest on its subject, so it gives way only to a later one, or to the outcome that it lacked.
 */
static const char drop_known[] =
	"DELETE FROM incoming WHERE CASE WHEN key IS NULL THEN"
	" (session, time, kind, ifnull(name, ''), ifnull(subject, ''), ifnull(device_id, ''),"
	" ifnull(state, '')) IN (SELECT session, time, kind, ifnull(name, ''), ifnull(subject, ''),"
	" ifnull(device_id, ''), ifnull(state, '') FROM entries)"
	" ELSE EXISTS (SELECT 1 FROM entries AS e WHERE e.key = incoming.key"
	" AND (e.kind = 'record' OR e.time >= incoming.time)"
	" AND NOT (e.state IS 'unknown' AND incoming.state IS NOT 'unknown')) END;"
	"DELETE FROM entries WHERE key IN (SELECT key FROM incoming)";

/*
 * Readers take the entries' order for the order of events, so the two histories are woven together
 * by time. Each keeps its own order, even where its clock stepped back.
 */
#define REACHED "max(time) OVER (ORDER BY id) AS reached"
static const char weave[] =
	"CREATE TEMP TABLE later AS SELECT * FROM (SELECT *, " REACHED " FROM entries"
	" WHERE site IN (SELECT site FROM incoming))"
	" WHERE reached > (SELECT min(time) FROM incoming);"
	"DELETE FROM entries WHERE id IN (SELECT id FROM later);"
	"INSERT OR REPLACE INTO entries (" DB_NAMES ") SELECT " DB_NAMES " FROM ("
	"SELECT " DB_NAMES ", reached, 0 AS side, id FROM later UNION ALL"
	" SELECT " DB_NAMES ", " REACHED ", 1, id FROM incoming) ORDER BY reached, side, id;"
	"DROP TABLE later; DROP TABLE incoming";

static bool stage(struct db *db, const cJSON *entries, struct error *err)
{
	static const char insert[] = "INSERT INTO incoming (" DB_NAMES
				     ") VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
	sqlite3_stmt *statement = NULL;
	bool good =
		db_run(db,
		       "CREATE TEMP TABLE incoming (id INTEGER PRIMARY KEY, kind, site, user, origin,"
		       " link, device, device_id, name, state, text, fields, subject, key,"
		       " time INTEGER, session INTEGER)",
		       err) &&
		(!sqlite3_prepare_v2(db->handle, insert, -1, &statement, NULL) ||
		 db_failed(db, err));

	for (const cJSON *entry = entries->child; good && entry; entry = entry->next) {
		for (int i = 0; i < (int)COUNT(keys); i++)
			sqlite3_bind_text(statement, i + 1, json_string(entry, keys[i]), -1,
					  SQLITE_STATIC);
		good = sqlite3_step(statement) == SQLITE_DONE || db_failed(db, err);
		sqlite3_reset(statement);
	}
	sqlite3_finalize(statement);
	return good;
}

static int count_incoming(struct db *db)
{
	sqlite3_stmt *statement = NULL;

	sqlite3_prepare_v2(db->handle, "SELECT count(*) FROM incoming", -1, &statement, NULL);
	int count = sqlite3_step(statement) == SQLITE_ROW ? sqlite3_column_int(statement, 0) : 0;

	sqlite3_finalize(statement);
	return count;
}

cJSON *db_merge(struct db *db, const struct db_query *query, struct error *err)
{
	bool good =
		db_begin(db, err) && stage(db, query->entries, err) && db_run(db, drop_known, err);
	int count = good ? count_incoming(db) : 0;

	return db_finish(db, good && db_run(db, weave, err), err) ? cJSON_CreateNumber(count)
								  : NULL;
}

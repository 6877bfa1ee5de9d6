#include "backend/store/journal_db.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "backend/loop/disk.h"

enum {
	SCHEMA_VERSION = 1,
	APPLICATION_ID = 0x66636f6e, /* "fcon" */
	LOCK_PATIENCE = 2000,
	LOCK_RETRY = 10,
};

static const char schema[] =
	"CREATE TABLE entries (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, site TEXT NOT NULL,"
	" user TEXT, origin TEXT NOT NULL, link TEXT, device TEXT, device_id TEXT, name TEXT,"
	" state TEXT, text TEXT, fields TEXT, subject TEXT, key TEXT, time INTEGER NOT NULL,"
	" session INTEGER NOT NULL);"
	"CREATE INDEX by_kind ON entries (kind);"
	"CREATE UNIQUE INDEX by_key ON entries (key) WHERE key IS NOT NULL;"
	"PRAGMA application_id = 1717792622; PRAGMA user_version = 1;";

/* An index changes no data, so a file gains it without a new version. */
static const char later_indexes[] =
	"CREATE INDEX IF NOT EXISTS by_alarm ON entries (subject) WHERE kind = 'alarm'";

#define INTO \
	" INTO entries (" DB_NAMES ")" \
	" VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15)"
/* In the key of an entry that replaces another, the site's name follows this. */
#define KEY_HEAD "kind || char(10) || origin || char(10)"
#define ORPHANED "kind = 'command' AND state IS NULL AND NOT alive(session)"

static const char *const change_sql[] = {
	[CHANGE_INSERT] = "INSERT OR IGNORE" INTO,
	[CHANGE_REPLACE] = "INSERT OR REPLACE" INTO,
	[CHANGE_FOUND] =
		"INSERT OR REPLACE INTO entries (" DB_NAMES
		") SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8,"
		" CASE WHEN standing THEN 'standing' ELSE ?9 END, ?10, ?11, ?12,"
		" CASE WHEN standing THEN ?13 END, ?14, ?15 FROM (SELECT ("
		"SELECT state = 'raised' FROM entries INDEXED BY by_alarm WHERE kind = 'alarm'"
		" AND subject = ?12 AND site = ?2 AND origin = ?4"
		" AND state IN ('raised', 'cleared') ORDER BY id DESC LIMIT 1) AS standing)",
	[CHANGE_SETTLE] = "UPDATE entries SET state = ?9, text = ?10 WHERE key = ?13",
	[CHANGE_ADOPT] =
		"UPDATE OR IGNORE entries SET site = ?2, key = CASE"
		" WHEN instr(key, " KEY_HEAD " || char(10)) = 1"
		" THEN " KEY_HEAD " || ?2 || substr(key, length(" KEY_HEAD ") + 1) ELSE key END"
		" WHERE site = '' AND origin = ?4"
		" AND (link IS NULL OR instr(?10, char(10) || link || char(10)))",
};

/* What each kind calls the columns name, state and text. In the order of enum journal_kind. */
static const struct kind_keys {
	const char *kind, *name, *state, *text;
} kinds[] = {
	{ "command", "command", "outcome", "detail" }, { "alarm", "alarm", "state", "text" },
	{ "record", "name", "state", "text" },	       { "check", "point", "result", "detail" },
	{ "list", "list", "state", "text" },	       { "device", "model", "state", "text" },
	{ "debt", "point", "state", "text" },	       { "ending", "name", "state", "text" },
	{ "foreign", "topic", "state", "text" },       { "punch", "id", "state", "text" },
	{ "naming", "before", "state", "text" },       { "deferred", "name", "state", "text" },
};

const char *db_kind_name(enum journal_kind kind)
{
	return kinds[__builtin_ctz(kind)].kind;
}

/*
 * A session holds a lock on one byte of the file, far past its end and SQLite's own locks. The
 * kernel drops it however the process ends, so it tells a write in flight from an orphan.
 */
static struct flock session_byte(int64_t session, short type)
{
	return (struct flock){ .l_type = type, .l_start = session, .l_len = 1 };
}

static void sql_alive(sqlite3_context *context, int count UNUSED, sqlite3_value **values)
{
	const struct db *db = sqlite3_user_data(context);
	int64_t session = sqlite3_value_int64(values[0]);
	struct flock byte = session_byte(session, F_WRLCK);
	bool held = !fcntl(db->lock, F_OFD_GETLK, &byte) && byte.l_type != F_UNLCK;

	sqlite3_result_int(context, session == db->session || held);
}

static int on_busy(void *context, int tries)
{
	struct db *db = context;

	if (tries * LOCK_RETRY >= db->patience)
		return 0;
	usleep(LOCK_RETRY * 1000);
	return 1;
}

void db_init(struct db *db, const char *path)
{
	uint64_t random;

	sqlite3_randomness(sizeof random, &random);
	db->path = xstrdup(path);
	db->lock = -1;
	db->session = (int64_t)(random >> 12 | UINT64_C(1) << 52);
	db->patience = LOCK_PATIENCE;
}

static void db_close(struct db *db)
{
	sqlite3_close(db->handle);
	if (db->lock >= 0)
		close(db->lock);
	db->handle = NULL;
	db->lock = -1;
	db->prepared = false;
}

void db_free(struct db *db)
{
	db_close(db);
	free(db->path);
}

bool db_failed(const struct db *db, struct error *err)
{
	int code = sqlite3_errcode(db->handle);

	if (code == SQLITE_BUSY)
		return fail(err, ERR_FILE, _("%s is locked by another program"), db->path);
	if (code == SQLITE_NOTADB || code == SQLITE_CORRUPT)
		return fail(
			err, ERR_FILE,
			_("%s is damaged or is not a journal; move it away, or choose another with --journal"),
			db->path);
	return fail(err, ERR_FILE, "%s: %s", db->path, sqlite3_errmsg(db->handle));
}

bool db_run(struct db *db, const char *sql, struct error *err)
{
	return sqlite3_exec(db->handle, sql, NULL, NULL, NULL) == SQLITE_OK || db_failed(db, err);
}

bool db_finish(struct db *db, bool good, struct error *err)
{
	if (good && db_run(db, "COMMIT", err))
		return true;
	if (db->handle)
		db_run(db, "ROLLBACK", NULL);
	return false;
}

/* Whether the path no longer leads to the open file, as after the user deleted it. */
static bool moved(const struct db *db)
{
	struct stat opened;
	struct stat named;

	return fstat(db->lock, &opened) || stat(db->path, &named) ||
	       opened.st_ino != named.st_ino || opened.st_dev != named.st_dev;
}

static bool open_file(struct db *db, bool create, struct error *err)
{
	struct flock byte = session_byte(db->session, F_RDLCK);
	struct stat status;

	if (create && !disk_make_parents(db->path, err))
		return false;
	db->lock = open(db->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | (create ? O_CREAT : 0), 0600);
	if (db->lock < 0 || fstat(db->lock, &status))
		return fail(err, ERR_FILE, "%s: %s", db->path, strerror(errno));
	if (!S_ISREG(status.st_mode))
		return fail(err, ERR_FILE, _("%s is not an ordinary file"), db->path);
	fcntl(db->lock, F_OFD_SETLK, &byte);
	if (sqlite3_open_v2(db->path, &db->handle, SQLITE_OPEN_READWRITE, NULL) != SQLITE_OK)
		return db_failed(db, err);
	sqlite3_busy_handler(db->handle, on_busy, db);
	sqlite3_create_function(db->handle, "alive", 1, SQLITE_UTF8, db, sql_alive, NULL, NULL);
	return true;
}

static bool db_open(struct db *db, bool create, struct error *err)
{
	if (db->handle && !moved(db))
		return true;
	db_close(db);
	if (open_file(db, create, err))
		return true;
	db_close(db);
	return false;
}

/* *blank says that the file has no tables yet. */
static bool check_version(struct db *db, bool *blank, struct error *err)
{
	static const char sql[] = "SELECT user_version, application_id,"
				  " (SELECT count(*) FROM sqlite_master)"
				  " FROM pragma_user_version, pragma_application_id";
	sqlite3_stmt *statement = NULL;
	bool read = sqlite3_prepare_v2(db->handle, sql, -1, &statement, NULL) == SQLITE_OK &&
		    sqlite3_step(statement) == SQLITE_ROW;
	int version = read ? sqlite3_column_int(statement, 0) : 0;
	int application = read ? sqlite3_column_int(statement, 1) : 0;

	*blank = read && !version && !sqlite3_column_int(statement, 2);
	if (!read)
		db_failed(db, err);
	sqlite3_finalize(statement);
	if (version > SCHEMA_VERSION)
		return fail(
			err, ERR_FILE,
			_("%s is from a newer fieldcon (schema version %d, and this one knows %d); upgrade, or choose another with --journal"),
			db->path, version, SCHEMA_VERSION);
	if (read && !*blank && application != APPLICATION_ID)
		return fail(
			err, ERR_FILE,
			_("%s is damaged or is not a journal; move it away, or choose another with --journal"),
			db->path);
	return read;
}

/* Within the write transaction, so that two consoles cannot both create the schema. */
static bool prepare_file(struct db *db, struct error *err)
{
	bool blank;

	if (!check_version(db, &blank, err))
		return false;
	if (!db->prepared)
		fchmod(db->lock, 0600);
	db->prepared = true;
	return (!blank || db_run(db, schema, err)) && db_run(db, later_indexes, err);
}

static bool apply(struct db *db, sqlite3_stmt **statement, const struct db_change *change,
		  struct error *err)
{
	if (!*statement &&
	    sqlite3_prepare_v2(db->handle, change_sql[change->type], -1, statement, NULL))
		return db_failed(db, err);
	for (int i = 0; i < COLUMNS; i++)
		sqlite3_bind_text(*statement, i + 1, change->columns[i], -1, SQLITE_STATIC);
	if (change->type < CHANGE_SETTLE) {
		sqlite3_bind_int64(*statement, COLUMNS + 1, change->time);
		sqlite3_bind_int64(*statement, COLUMNS + 2, db->session);
	}
	bool done = sqlite3_step(*statement) == SQLITE_DONE || db_failed(db, err);

	sqlite3_reset(*statement);
	return done;
}

bool db_begin(struct db *db, struct error *err)
{
	return db_open(db, true, err) && db_run(db, "BEGIN IMMEDIATE", err) &&
	       prepare_file(db, err);
}

bool db_write(struct db *db, const struct list *changes, struct error *err)
{
	sqlite3_stmt *statements[COUNT(change_sql)] = { 0 };
	bool good = db_begin(db, err);

	LIST_EACH (changes, struct db_change, change)
		good = good && apply(db, &statements[change->type], change, err);
	for (size_t i = 0; i < COUNT(statements); i++)
		sqlite3_finalize(statements[i]);
	return db_finish(db, good, err);
}

static void add_column(cJSON *row, const char *key, sqlite3_stmt *statement, int column)
{
	const char *text = (const char *)sqlite3_column_text(statement, column);

	if (text)
		cJSON_AddStringToObject(row, key, text);
}

static void add_fields(cJSON *row, const char *text)
{
	cJSON *fields = text ? json_parse(text, strlen(text), NULL) : NULL;

	while (fields && cJSON_IsObject(fields) && fields->child) {
		cJSON *field = cJSON_DetachItemViaPointer(fields, fields->child);
		char *key = xstrdup(strcmp(field->string, "time") ? field->string : "device_time");

		if (cJSON_GetObjectItemCaseSensitive(row, key))
			cJSON_Delete(field);
		else
			cJSON_AddItemToObject(row, key, field);
		free(key);
	}
	cJSON_Delete(fields);
}

static cJSON *make_row(sqlite3_stmt *statement)
{
	const char *kind = (const char *)sqlite3_column_text(statement, COLUMN_KIND);
	const struct kind_keys *keys = kinds;
	cJSON *row = cJSON_CreateObject();

	while (keys < kinds + COUNT(kinds) - 1 && (!kind || strcmp(keys->kind, kind)))
		keys++;
	cJSON_AddStringToObject(row, "time",
				clock_utc(sqlite3_column_int64(statement, COLUMNS)).text);
	add_column(row, "kind", statement, COLUMN_KIND);
	add_column(row, "device", statement, COLUMN_DEVICE);
	add_column(row, keys->name, statement, COLUMN_NAME);
	add_column(row, keys->state, statement, COLUMNS + 2);
	add_column(row, keys->text, statement, COLUMN_TEXT);
	add_column(row, "site", statement, COLUMN_SITE);
	add_column(row, "user", statement, COLUMN_USER);
	add_column(row, "origin", statement, COLUMN_ORIGIN);
	add_column(row, "device_id", statement, COLUMN_DEVICE_ID);
	add_fields(row, (const char *)sqlite3_column_text(statement, COLUMN_FIELDS));
	return row;
}

#define SHOWN_STATE \
	"CASE WHEN kind != 'command' OR state IS NOT NULL THEN state" \
	" WHEN alive(session) THEN 'pending' ELSE 'unknown' END"
#define SELECT_ROWS "SELECT " DB_NAMES ", " SHOWN_STATE " FROM entries WHERE "

/* Frees the SQL, which is from sqlite3_mprintf(). */
static cJSON *select_rows(struct db *db, char *sql, db_row_maker *make, struct error *err)
{
	cJSON *rows = cJSON_CreateArray();
	sqlite3_stmt *statement = NULL;
	int code = sqlite3_prepare_v2(db->handle, sql, -1, &statement, NULL);

	while (statement && (code = sqlite3_step(statement)) == SQLITE_ROW)
		cJSON_AddItemToArray(rows, make(statement));
	if (code != SQLITE_DONE) {
		db_failed(db, err);
		cJSON_Delete(rows);
		rows = NULL;
	}
	sqlite3_finalize(statement);
	sqlite3_free(sql);
	return rows;
}

/* %Q quotes each text, so none can become SQL. */
static char *query_sql(const struct db_query *query)
{
	sqlite3_str *sql = sqlite3_str_new(NULL);

	sqlite3_str_appendf(sql,
			    SELECT_ROWS "id IN (SELECT %s AS last FROM entries WHERE kind IN (''",
			    query->newest ? "max(id)" : "id");
	for (size_t i = 0; i < COUNT(kinds); i++)
		if (!query->kinds || query->kinds & 1U << i)
			sqlite3_str_appendf(sql, ", %Q", kinds[i].kind);
	sqlite3_str_appendf(sql, ") AND time BETWEEN %lld AND %lld", (long long)query->since,
			    (long long)(query->until ? query->until : FOREVER));
	if (query->site)
		sqlite3_str_appendf(sql, " AND site = %Q", query->site);
	if (query->origin)
		sqlite3_str_appendf(sql, " AND origin = %Q", query->origin);
	if (query->device)
		sqlite3_str_appendf(
			sql,
			" AND (%Q IN (device, device_id) OR device GLOB %Q OR device_id GLOB %Q)",
			query->device, query->device, query->device);
	if (query->state)
		sqlite3_str_appendf(sql, " AND " SHOWN_STATE " = %Q", query->state);
	if (query->links)
		sqlite3_str_appendf(sql,
				    " AND (link IS NULL OR instr(%Q, char(10)||link||char(10)))",
				    query->links);
	if (query->search)
		sqlite3_str_appendf(
			sql,
			" AND instr(lower(printf('%%s %%s %%s %%s %%s %%s', user, device,"
			" name, state, text, fields)), lower(%Q))",
			query->search);
	sqlite3_str_appendf(sql, "%s ORDER BY last DESC LIMIT %d) ORDER BY id",
			    query->newest ? " GROUP BY kind, site, subject" : "", query->limit);
	return sqlite3_str_finish(sql);
}

static bool open_to_read(struct db *db, bool *blank, struct error *err)
{
	*blank = access(db->path, F_OK) && errno == ENOENT;
	return *blank || (db_open(db, false, err) && check_version(db, blank, err));
}

cJSON *db_select(struct db *db, const struct db_query *query, db_row_maker *make, struct error *err)
{
	bool blank;

	if (!open_to_read(db, &blank, err))
		return NULL;
	return blank ? cJSON_CreateArray() : select_rows(db, query_sql(query), make, err);
}

cJSON *db_read(struct db *db, const struct db_query *query, struct error *err)
{
	return db_select(db, query, make_row, err);
}

static cJSON *select_orphans(struct db *db, struct error *err)
{
	return select_rows(db, sqlite3_mprintf(SELECT_ROWS ORPHANED " ORDER BY id"), make_row, err);
}

cJSON *db_recover(struct db *db, const struct db_query *query UNUSED, struct error *err)
{
	bool blank;

	if (!open_to_read(db, &blank, err) || blank)
		return NULL;
	cJSON *rows = select_orphans(db, err);

	/* Nearly always there is none, and no write lock is needed. */
	if (!rows || !rows->child || !db_run(db, "BEGIN IMMEDIATE", err))
		return rows;
	cJSON_Delete(rows);
	rows = select_orphans(db, err);
	db_finish(db,
		  rows && db_run(db, "UPDATE entries SET state = 'unknown' WHERE " ORPHANED, err),
		  err);
	return rows;
}

static const struct file_kind journal_file = { .name = N_("a journal"),
					       .signature = "SQLite format 3" };
REGISTER(file_kinds, journal_file);

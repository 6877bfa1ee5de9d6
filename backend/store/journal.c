#include "backend/store/journal.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/core/event.h"
#include "backend/loop/task.h"
#include "backend/monitor/timeline_event.h"
#include "backend/store/journal_deferred.h"
#include "backend/store/journal_endings.h"
#include "backend/store/journal_private.h"
#include "backend/util/surroundings.h"
#include "backend/util/text.h"

enum {
	/* Entries that may wait for the disk. Alarms leave room for those that matter more. */
	BACKLOG_ALARMS = 10000,
	BACKLOG_MOST = 20000,
	RECORD_WAIT = 3000,
	/* An alarm that comes later than this into a run began under our eyes. */
	FIRST_LOOK = 15000,
};

const char *journal_origin(const struct site *site)
{
	if (site->replaying)
		return N_("replayed");
	return site->simulated ? N_("simulated") : N_("live");
}

const char *journal_path(const struct journal *journal)
{
	return journal ? journal->path : "";
}

void journal_keep_alarms(struct journal *journal)
{
	if (journal)
		journal->keeps_alarms = true;
}

static char *masked(const char *text)
{
	struct buffer out = { 0 };

	if (text && secret_mask(&out, text, strlen(text)))
		return buffer_take(&out);
	buffer_free(&out);
	return copy(text);
}

static void warn_user(struct journal *journal, enum journal_trouble trouble, const char *format,
		      ...) PRINTF(3, 4);
static void warn_user(struct journal *journal, enum journal_trouble trouble, const char *format,
		      ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);
	va_end(args);
	if (journal->warn)
		journal->warn(journal->context, trouble, text);
	free(text);
}

static void start_failing(struct journal *journal, const char *reason)
{
	if (journal->failing)
		return;
	char *text =
		xformat(_("The journal cannot be written, so commands go out without a record: %s"),
			reason);

	journal->failing = true;
	warn_user(journal, JOURNAL_UNWRITABLE, "%s", text);
	alarm_raise(journal->site, NULL, "journal", "%s", text);
	free(text);
}

/* A broker does not tell who published. */
static const char *user_of(const struct journal *journal, const struct journal_entry *entry)
{
	if (entry->kind == JOURNAL_FOREIGN)
		return "";
	if (entry->client)
		return entry->client->user;
	return surroundings_now() ? surroundings_now()->user : journal->user;
}

/* Takes the key, which may be NULL. */
static void enqueue(struct journal *journal, const struct journal_entry *entry,
		    enum change_type type, char *key)
{
	size_t room =
		entry->kind & (JOURNAL_ALARM | JOURNAL_FOREIGN) ? BACKLOG_ALARMS : BACKLOG_MOST;
	const struct device *device = entry->device;

	if (journal->closing || worker_state(journal->worker).unwritten >= room) {
		journal->dropped++;
		free(key);
		return;
	}
	struct db_change *change = xcalloc(1, sizeof *change);
	char **columns = change->columns;

	change->type = type;
	change->time = loop_wall(journal->site->loop);
	columns[COLUMN_KIND] = xstrdup(db_kind_name(entry->kind));
	columns[COLUMN_SITE] = xstrdup(journal->site->name ? journal->site->name : "");
	columns[COLUMN_USER] = xstrdup(user_of(journal, entry));
	columns[COLUMN_ORIGIN] = xstrdup(journal_origin(journal->site));
	columns[COLUMN_LINK] = device ? copy(device->link->url) : NULL;
	columns[COLUMN_DEVICE] = masked(device ? device_label(device) : entry->label);
	columns[COLUMN_DEVICE_ID] = device ? copy(device->id) : NULL;
	columns[COLUMN_NAME] = masked(entry->name);
	columns[COLUMN_STATE] = copy(entry->state);
	columns[COLUMN_TEXT] = masked(entry->text);
	columns[COLUMN_FIELDS] = entry->fields ? cJSON_PrintUnformatted(entry->fields) : NULL;
	columns[COLUMN_SUBJECT] = copy(entry->subject);
	columns[COLUMN_KEY] = key;
	worker_add(journal->worker, change);
}

static char *subject_key(const struct journal *journal, enum journal_kind kind, const char *subject)
{
	const struct site *site = journal->site;

	return xformat("%s\n%s\n%s\n%s", db_kind_name(kind), journal_origin(site),
		       site->name ? site->name : "", subject);
}

void journal_add(struct journal *journal, const struct journal_entry *entry)
{
	if (journal && entry->replaces)
		enqueue(journal, entry, CHANGE_REPLACE,
			subject_key(journal, entry->kind, entry->subject));
	else if (journal)
		enqueue(journal, entry, CHANGE_INSERT, NULL);
	/* A result is the engineer's work, and must not wait for more to gather. */
	if (journal && entry->kind & (JOURNAL_CHECK | JOURNAL_PUT_BACK | JOURNAL_ENDING))
		worker_hurry(journal->worker);
}

/* A gap in the history is itself history. */
static void confess_dropped(struct journal *journal)
{
	char *text = xformat(_("The journal fell behind, and %lu entries were left out."),
			     journal->dropped);

	journal->dropped = 0;
	journal_add(journal, &(struct journal_entry){ .kind = JOURNAL_ALARM,
						      .name = "journal-gap",
						      .state = "raised",
						      .text = text });
	free(text);
}

static void on_attempt(void *context)
{
	struct journal *journal = context;
	struct worker_state state = worker_state(journal->worker);

	if (state.err.kind) {
		start_failing(journal, state.err.text);
	} else if (journal->failing && state.attempts) {
		journal->failing = false;
		alarm_clear(journal->site, NULL, "journal");
	}
	if (journal->dropped && !state.err.kind && state.unwritten < BACKLOG_ALARMS)
		confess_dropped(journal);
	LIST_EACH (&journal->waiters, struct task, task)
		task_wake(task);
}

bool journal_sync(struct journal *journal, int64_t ms)
{
	if (!journal)
		return false;
	struct worker_state start = worker_state(journal->worker);
	struct worker_state state = start;
	int64_t deadline = clock_monotonic() + ms;

	if (!start.unwritten)
		return true;
	worker_hurry(journal->worker);
	list_add(&journal->waiters, task_current());
	while (state.written < start.added && clock_monotonic() < deadline &&
	       !(state.err.kind && state.attempts > start.attempts)) {
		task_wait(deadline - clock_monotonic());
		state = worker_state(journal->worker);
	}
	list_remove(&journal->waiters, task_current());
	return state.written >= start.added;
}

static char *write_key(const struct journal *journal, const struct request *request)
{
	return xformat("%" PRId64 "/%" PRId64, worker_session(journal->worker),
		       request->journal_id);
}

static bool changes_point(const struct request *request, unsigned flags)
{
	const struct point_def *def =
		request->point ? device_point(request->device, request->point) : NULL;

	LIST_EACH (&request->args, struct argument, argument)
		if (argument->def && (argument->def->flags & flags) == flags)
			return true;
	return def && (def->flags & flags) == flags;
}

static void add_text(cJSON *fields, const char *key, const char *text)
{
	char *safe = masked(text);

	if (safe)
		cJSON_AddStringToObject(fields, key, safe);
	free(safe);
}

static const char *point_of(const struct request *request)
{
	if (request->point || request->type != REQUEST_SET || request->args.count != 1)
		return request->point;
	return ((const struct argument *)request->args.items[0])->name;
}

static void record_write(void *context, struct request *request)
{
	struct journal *journal = context;
	cJSON *fields = cJSON_CreateObject();
	struct journal_entry entry = { .kind = JOURNAL_COMMAND,
				       .device = request->device,
				       .client = request->client,
				       .name = request->command,
				       .fields = fields };

	add_text(fields, "point", point_of(request));
	add_text(fields, "before", request->before);
	add_text(fields, "after", request->after);
	add_text(fields, "recovery", request->recovery);
	if (changes_point(request, POINT_OUTPUT | POINT_EXTRA))
		cJSON_AddTrueToObject(fields, "override");
	if (changes_point(request, POINT_SETTING))
		cJSON_AddTrueToObject(fields, "setting");
	if (!request->journal_id)
		request->journal_id = ++journal->writes;
	enqueue(journal, &entry, CHANGE_REPLACE, write_key(journal, request));
	cJSON_Delete(fields);
	worker_hurry(journal->worker);
	if (request->risk == RISK_STOP || request->ending || journal->failing || !task_current())
		return;
	int64_t start = loop_now(request->site->loop);

	if (!journal_sync(journal, RECORD_WAIT)) {
		struct worker_state state = worker_state(journal->worker);

		start_failing(journal,
			      state.err.kind ? state.err.text : _("the disk does not answer"));
	}
	/* A slow disk must not use up the time that the device has to answer. */
	request_extend(request, loop_now(request->site->loop) - start);
}

static void record_outcome(struct journal *journal, const struct request *request)
{
	struct journal_entry entry = { .kind = JOURNAL_COMMAND,
				       .state = outcome_name(request->outcome),
				       .text = request->detail };

	enqueue(journal, &entry, CHANGE_SETTLE, write_key(journal, request));
	worker_hurry(journal->worker);
}

static void record_event(struct journal *journal, const struct notice *notice)
{
	journal_add(journal, &(struct journal_entry){ .kind = JOURNAL_RECORD,
						      .device = notice->device,
						      .name = notice->what,
						      .text = notice->text,
						      .fields = notice->fields });
}

static void record_once(struct journal *journal, const struct notice *notice)
{
	const cJSON *key = json_get(notice->fields, "key");
	cJSON *fields = cJSON_Duplicate(notice->fields, true);
	struct journal_entry entry = { .kind = JOURNAL_RECORD,
				       .device = notice->device,
				       .text = notice->text,
				       .fields = fields };
	struct buffer identity = { 0 };

	/* Without the site's name: the same record may be heard with and without a site file. */
	buffer_printf(&identity, "record\n%s\n%s\n", journal_origin(journal->site),
		      notice->device->id);
	json_format(&identity, key ? key : notice->fields);
	cJSON_DeleteItemFromObjectCaseSensitive(fields, "key");
	enqueue(journal, &entry, CHANGE_INSERT, buffer_take(&identity));
	cJSON_Delete(fields);
}

static void record_foreign(struct journal *journal, const struct notice *notice)
{
	const struct timeline_event *event = notice->event;
	cJSON *fields = event->count > 1 ? cJSON_CreateObject() : NULL;

	if (fields)
		cJSON_AddNumberToObject(fields, "count", event->count);
	journal_add(journal, &(struct journal_entry){ .kind = JOURNAL_FOREIGN,
						      .device = notice->device,
						      .name = event->name,
						      .text = event->text,
						      .fields = fields });
	cJSON_Delete(fields);
}

static void record_alarm(struct journal *journal, const struct device *device, const char *name,
			 const char *state, const char *text)
{
	char *subject = xformat("%s\n%s", device ? device->id : "", name);
	struct journal_entry entry = { .kind = JOURNAL_ALARM,
				       .device = device,
				       .name = name,
				       .state = state,
				       .text = text,
				       .subject = subject };

	if (device && !strcmp(state, "raised") &&
	    loop_now(journal->site->loop) - journal->opened < FIRST_LOOK)
		enqueue(journal, &entry, CHANGE_FOUND, subject_key(journal, entry.kind, subject));
	else
		journal_add(journal, &entry);
	free(subject);
}

void journal_alarm_over(struct journal *journal, const struct device *device, const char *name,
			const char *text)
{
	if (journal && !journal->site->replaying)
		record_alarm(journal, device, name, "cleared", text);
}

static void on_notice(void *context, const struct notice *notice)
{
	struct journal *journal = context;

	if (journal->site->replaying)
		return;
	if (notice->type == NOTICE_OUTCOME && notice->request->journal_id)
		record_outcome(journal, notice->request);
	else if (notice->type == NOTICE_ALARM &&
		 (journal->site->monitoring || journal->keeps_alarms ||
		  (notice->device && device_writing(notice->device, NULL))))
		record_alarm(journal, notice->alarm->device, notice->alarm->name, notice->what,
			     notice->alarm->text);
	else if (notice->type == NOTICE_ENDING)
		journal_endings_record(journal, notice);
	else if (notice->type == NOTICE_TIMELINE && notice->event->kind == TIMELINE_FOREIGN)
		record_foreign(journal, notice);
	else if (event_is(notice, EVENT_JOURNALLED))
		record_event(journal, notice);
	else if (notice->device && event_is(notice, EVENT_RECORD))
		record_once(journal, notice);
}

bool journal_adopt(struct journal *journal, struct error *err)
{
	char *urls = journal ? journal_join_urls(&journal->site->links) : NULL;

	if (!urls)
		return true;
	enqueue(journal, &(struct journal_entry){ .kind = JOURNAL_NAMING, .text = urls },
		CHANGE_ADOPT, NULL);
	free(urls);
	return journal_sync(journal, RECORD_WAIT) ||
	       fail(err, ERR_FILE, _("%s could not be written"), journal->path);
}

static cJSON *recall_events(struct device *device, bool *cut, struct error *err)
{
	struct journal_filter filter = { .kinds = JOURNAL_RECORD,
					 .device = device->id,
					 .origin = journal_origin(device->site) };

	return journal_read_counted(device->site->journal, &filter, cut, err);
}

/* A file that cannot be read is passed over here, and reported when something needs it. */
static void on_recovered(void *context, cJSON *rows, const struct error *err UNUSED)
{
	const cJSON *row;

	cJSON_ArrayForEach (row, rows) {
		const char *recovery = json_string(row, "recovery");
		const char *device = json_string(row, "device");
		const char *command = json_string(row, "command");
		int64_t time = 0;

		if (!recovery || !device || !command)
			continue;
		clock_parse(json_string(row, "time"), &time);
		warn_user(context, JOURNAL_INTERRUPTED,
			  _("%s: \"%s\" of %s was cut short, and its outcome is unknown. %s"),
			  device, command, clock_local(time).text, recovery);
	}
	cJSON_Delete(rows);
}

static void on_endings(void *context, cJSON *rows, const struct error *err UNUSED)
{
	struct journal *journal = context;

	journal_endings_recover(journal->site, rows, journal->warn, journal->context);
	cJSON_Delete(rows);
}

void journal_recover(struct journal *journal)
{
	if (!journal || journal->recovering || journal->site->replaying)
		return;
	journal->recovering = true;
	journal_submit((struct fetch){ .job.work = db_recover,
				       .journal = journal,
				       .done = on_recovered,
				       .context = journal });
	journal_fetch(journal,
		      &(struct journal_filter){ .kinds = JOURNAL_ENDING,
						.origin = journal_origin(journal->site) },
		      on_endings, journal);
	journal_deferred_recover(journal->site);
}

struct journal *journal_open(struct site *site, struct loop *loop, const char *path,
			     journal_warn *warn, void *context)
{
	struct journal *journal = xcalloc(1, sizeof *journal);

	journal->site = site;
	journal->opened = loop_now(site->loop);
	journal->path = xstrdup(path);
	journal->user = client_local_user();
	journal->warn = warn;
	journal->context = context;
	journal->worker = worker_new(loop, path, on_attempt, journal);
	site->journal = journal;
	site->recall = recall_events;
	journal_deferred_attach(site);
	site->guard.record = record_write;
	site->guard.record_context = journal;
	site_listen(site,
		    NOTICE_OUTCOME | NOTICE_ALARM | NOTICE_EVENT | NOTICE_ENDING | NOTICE_TIMELINE,
		    on_notice, journal);
	return journal;
}

void journal_close(struct journal *journal)
{
	if (!journal)
		return;
	site_unlisten(journal->site, on_notice, journal);
	journal->site->guard.record = NULL;
	journal->closing = true;
	struct worker_state state = worker_free(journal->worker);

	if (state.unwritten)
		warn_user(journal, JOURNAL_UNWRITABLE,
			  _("The journal could not be written, and its last entries are lost: %s"),
			  state.err.text);
	else if (journal->dropped)
		warn_user(journal, JOURNAL_UNWRITABLE,
			  _("The journal fell behind, and %lu entries were left out."),
			  journal->dropped);
	journal->site->journal = NULL;
	journal->site->recall = NULL;
	list_free(&journal->fetches, NULL);
	list_free(&journal->waiters, NULL);
	free(journal->path);
	free(journal->user);
	free(journal);
}

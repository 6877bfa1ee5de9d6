/* `events`, which opens the pane in a console and prints elsewhere, and `note`. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/monitor/timeline.h"
#include "backend/site/select.h"
#include "backend/util/limits.h"
#include "tui/commands/blackbox.h"
#include "tui/commands/chronicle.h"
#include "tui/commands/commission.h"
#include "tui/console/console.h"
#include "tui/panes/events.h"

static const struct option_def flags[] = {
	{ .name = "since", .help = N_("Only from this time on, or this long ago"), .hint = "TIME" },
	{ .name = "until", .help = N_("Only up to this time, or this long ago"), .hint = "TIME" },
	{ .name = "unfold",
	  .help = N_("Print each change of a chattering point, as --json and --csv do"),
	  .spec.type = SPEC_BOOL },
	{ .name = "csv",
	  .help = N_("Write the events to a CSV file"),
	  .spec.type = SPEC_FILE,
	  .hint = "FILE" },
	{ 0 },
};

static bool is_at_the_prompt(const struct call *call)
{
	return console_app() && call->client == console_client();
}

/* A name that is gone from the site may still be in the record. */
static bool is_known(struct call *call, const struct list *events, const char *word)
{
	struct list none = { 0 };
	struct error err;

	LIST_EACH (events, const struct timeline_event, event)
		if (chronicle_names(event, word))
			return true;
	if (site_knows(call->site, word))
		return true;
	bool found = site_select(call->site, word, 0, &none, &err);

	list_free(&none, NULL);
	if (!found)
		call_error(call, &err);
	return found;
}

static cJSON *brief(const struct timeline_row *run)
{
	cJSON *row = cJSON_CreateObject();
	struct buffer text = { 0 };

	timeline_row_word(&text, run);
	cJSON_AddStringToObject(row, "when", clock_local(run->first->time).text);
	cJSON_AddStringToObject(row, "device", run->first->device ? run->first->device : "");
	cJSON_AddStringToObject(row, N_("kind"), _(timeline_kind_name(run->first->kind)));
	cJSON_AddStringToObject(row, "what", buffer_text(&text));
	buffer_free(&text);
	return row;
}

static int save(struct call *call, const struct list *runs, const char *word)
{
	cJSON *rows = cJSON_CreateArray();
	char *path = typed_path(word);
	struct error err;

	LIST_EACH (runs, const struct timeline_row, run)
		cJSON_AddItemToArray(rows, chronicle_row(run));
	bool saved = disk_write_table(path, &table_file, rows, &err);

	free(path);
	cJSON_Delete(rows);
	if (!saved)
		return call_error(call, &err);
	call_say(call, _("Wrote %zu events to %s."), runs->count, word);
	return STATUS_OK;
}

static int print(struct call *call, const struct chronicle *chronicle)
{
	const char *csv = options_given(&call->flags, "csv");
	bool json = call_is_json(call);
	struct list runs = { 0 };
	int status = STATUS_OK;

	timeline_rows(&chronicle->events, !json && !csv && !options_bool(&call->flags, "unfold"),
		      &runs);
	if (csv)
		status = save(call, &runs, csv);
	else if (!runs.count && !json && !chronicle->outside)
		call_say(call, _("Nothing happened in that period."));
	else
		LIST_EACH (&runs, const struct timeline_row, run)
			call_row(call, NULL, json ? chronicle_row(run) : brief(run));
	list_free(&runs, free);
	return status;
}

static int report(struct call *call, const struct chronicle_query *query,
		  const struct chronicle *chronicle)
{
	LIST_EACH (query->words, const char, word)
		if (!is_known(call, &chronicle->events, word))
			return STATUS_USAGE;
	if (is_at_the_prompt(call) && !options_given(&call->flags, "csv")) {
		events_show(query->words, query->since, query->until);
		return STATUS_OK;
	}
	int status = print(call, chronicle);

	if (chronicle->trouble)
		call_fail(call, status, "%s", chronicle->trouble);
	if (chronicle->outside)
		call_fail(call, status, "%s", chronicle->outside);
	return status;
}

static bool are_all_in_site(struct call *call)
{
	for (int i = 0; i < call->argc; i++)
		if (!site_knows(call->site, call->argv[i]))
			return false;
	return true;
}

static int run_events(struct call *call)
{
	struct list words = { .items = (void **)call->argv, .count = call->argc };
	struct chronicle_query query = { .words = &words };
	struct chronicle chronicle = { 0 };
	struct error err;

	if (!call_time_flag(call, "since", &query.since) ||
	    !call_time_flag(call, "until", &query.until))
		return STATUS_USAGE;
	if (query.until && query.since > query.until)
		return call_fail(call, STATUS_USAGE, _("--since %s is later than --until %s"),
				 clock_local(query.since).text, clock_local(query.until).text);
	/* The pane does its own reading. */
	bool opens = is_at_the_prompt(call) && !options_given(&call->flags, "csv") &&
		     are_all_in_site(call);
	int status = opens || chronicle_gather(call, &query, &chronicle, &err)
			     ? report(call, &query, &chronicle)
			     : call_error(call, &err);

	chronicle_free(&chronicle);
	return status;
}

static const struct command events_command = {
	.name = "events",
	.usage = "[DEVICE...]",
	.help = N_("Show what happened: changes of state, alarms, link losses, writes and notes"),
	.example = "events lift-1 --since 12h",
	.group = GROUP_DEBUG,
	.most = ANY_NUMBER,
	.flags = flags,
	.complete = complete_devices,
	.run = run_events,
};
REGISTER(commands, events_command);

/* The recorder stores it with the other events. A process that is not the recorder does so itself.
 */
static bool store_note(const struct timeline_event *note, struct error *err)
{
	if (blackbox_records())
		past_close(blackbox_open(NULL, NULL, NULL));
	return blackbox_records() || past_add_note(blackbox_folder(), note, err);
}

static int add_note(struct call *call, const char *text)
{
	struct site *site = call->app->site;
	struct list added = { 0 };
	struct error err;
	int status = STATUS_OK;

	timeline_note(site, NULL, call->client->user, text);
	timeline_recent(site, timeline_serial(site) - 1, &added);

	const struct timeline_event *note = added.items[0];

	if (!blackbox_is_on())
		call_say(call, _("Noted at %s, for this run only: there is no black box."),
			 clock_time_of_day(note->time).text);
	else if (!store_note(note, &err))
		status = call_error(call, &err);
	else if (call_is_json(call))
		call_row(call, NULL, chronicle_row(&(struct timeline_row){ note, note, 1 }));
	else
		call_say(call, _("Noted at %s."), clock_time_of_day(note->time).text);
	list_free(&added, free);
	return status;
}

static int run_note(struct call *call)
{
	struct buffer text = { 0 };
	int status;

	for (int i = 0; i < call->argc; i++)
		buffer_join(&text, " ", call->argv[i]);
	if (!text.length || !*text_trim(text.data))
		status = call_fail(call, STATUS_USAGE, _("The note is empty"));
	else if (text.length > LIMIT_TEXT)
		status = call_fail(call, STATUS_USAGE, _("A note holds %d bytes at most"),
				   LIMIT_TEXT);
	else if (!call->app->console && !blackbox_is_on())
		status = call_fail(
			call, STATUS_USAGE,
			_("A note needs a black box: name a site that has one, with -s FILE or -c URL"));
	else
		status = add_note(call, text_trim(text.data));
	buffer_free(&text);
	return status;
}

static const struct command note_command = {
	.name = "note",
	.usage = "TEXT...",
	.help = N_("Put a remark on the timeline"),
	.example = "note replaced the float switch",
	.group = GROUP_DEBUG,
	.least = 1,
	.most = ANY_NUMBER,
	.run = run_note,
};
REGISTER(commands, note_command);

/* `log`: what the journal holds. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "tui/commands/commission.h"

enum {
	SHOWN_BY_DEFAULT = 1000
};

static const struct word kinds[] = {
	{ JOURNAL_COMMAND, "commands", NULL }, { JOURNAL_ALARM, "alarms", NULL },
	{ JOURNAL_RECORD, "records", NULL },   { JOURNAL_CHECK, "checks", NULL },
	{ JOURNAL_FOREIGN, "foreign", NULL },  { 0 },
};

static const struct word origins[] = {
	{ 0, "live", NULL },
	{ 1, "simulated", NULL },
	{ 2, "replayed", NULL },
	{ 0 },
};

static const struct option_def flags[] = {
	{ .name = "kind",
	  .help = N_(
		  "Only entries of this kind; checks and other clients' writes (foreign) are shown only on request"),
	  .spec = { .type = SPEC_WORD, .words = kinds },
	  .hint = "KIND" },
	{ .name = "since", .help = N_("Only from this time on, or this long ago"), .hint = "TIME" },
	{ .name = "until", .help = N_("Only up to this time, or this long ago"), .hint = "TIME" },
	{ .name = "outcome",
	  .help = N_("Only this outcome, alarm state or check result"),
	  .hint = "WORD" },
	{ .name = "search", .help = N_("Only entries that hold this text"), .hint = "TEXT" },
	{ .name = "origin",
	  .help = N_("Only live, simulated or replayed entries"),
	  .spec = { .type = SPEC_WORD, .words = origins },
	  .hint = "ORIGIN" },
	{ .name = "limit",
	  .help = N_("Only the newest so many"),
	  .spec = { SPEC_INTEGER, 1, JOURNAL_READ_MOST, NULL },
	  .hint = "N" },
	{ .name = "all-sites",
	  .help = N_("Show every site's entries, not only this one's"),
	  .spec.type = SPEC_BOOL },
	{ .name = "csv",
	  .help = N_("Write the entries to a CSV file or an .xlsx workbook"),
	  .spec.type = SPEC_FILE,
	  .hint = "FILE" },
	{ 0 },
};

static const char *first_of(const cJSON *entry, const char *const *keys)
{
	for (; *keys; keys++)
		if (json_string(entry, *keys))
			return json_string(entry, *keys);
	return "";
}

static void describe(struct buffer *out, const cJSON *entry)
{
	const char *before = json_string(entry, "before");
	const char *after = json_string(entry, "after");
	const char *text = first_of(entry, (const char *[]){ "detail", "text", "recovery", NULL });
	const char *note = json_string(entry, "note");

	if (before || after)
		buffer_printf(out, "%s -> %s", before ? before : "?", after ? after : "?");
	if (json_get(entry, "expect")) {
		struct list_row row = { 0 };

		row_recall(&row, entry);
		row_format_value(out, &row);
		row_release(&row);
	}
	if (*text)
		buffer_join(out, "; ", text);
	if (note)
		buffer_join(out, "; ", note);
}

/* Entries of all kinds under one set of columns. */
static cJSON *brief(const cJSON *entry, bool origins_differ)
{
	const char *state = first_of(entry, (const char *[]){ "outcome", "state", "result", NULL });
	const char *what =
		first_of(entry, (const char *[]){ "command", "alarm", "point", "kind", NULL });
	bool by_user = json_get(entry, "command") || json_get(entry, "expect");
	cJSON *row = cJSON_CreateObject();
	struct buffer detail = { 0 };
	int64_t time = 0;

	clock_parse(json_string(entry, "time"), &time);
	describe(&detail, entry);
	cJSON_AddStringToObject(row, N_("when"), clock_local(time).text);
	if (origins_differ)
		cJSON_AddStringToObject(row, N_("origin"), _(json_string(entry, "origin")));
	cJSON_AddStringToObject(row, N_("user"),
				by_user ? first_of(entry, (const char *[]){ "user", NULL }) : "");
	cJSON_AddStringToObject(row, N_("device"),
				first_of(entry, (const char *[]){ "device", NULL }));
	cJSON_AddStringToObject(row, N_("what"), what);
	cJSON_AddStringToObject(row, N_("result"), *state ? _(state) : "");
	cJSON_AddStringToObject(row, N_("detail"), buffer_text(&detail));
	buffer_free(&detail);
	return row;
}

static cJSON *brief_all(const cJSON *entries)
{
	cJSON *rows = cJSON_CreateArray();
	const cJSON *entry;
	bool not_live = false;

	cJSON_ArrayForEach (entry, entries)
		not_live |= strcmp(json_string(entry, "origin"), "live") != 0;
	cJSON_ArrayForEach (entry, entries)
		cJSON_AddItemToArray(rows, brief(entry, not_live));
	return rows;
}

static int export_entries(struct call *call, const cJSON *entries, const char *word)
{
	char *path = typed_path(word);
	struct error err;
	bool saved = disk_write_table(path, &table_file, entries, &err);

	free(path);
	if (!saved)
		return call_error(call, &err);
	call_say(call, _("Wrote %d entries to %s."), cJSON_GetArraySize(entries), word);
	return STATUS_OK;
}

static const struct word *given_word(const struct call *call, const char *flag,
				     const struct word *words)
{
	const char *text = options_given(&call->flags, flag);

	return text ? word_by_text(words, text) : NULL;
}

static bool make_filter(struct call *call, struct journal_filter *filter)
{
	const struct options *given = &call->flags;
	const struct word *kind = given_word(call, "kind", kinds);
	const struct word *origin = given_word(call, "origin", origins);
	bool whole = options_given(given, "csv") || call_is_json(call);

	*filter = (struct journal_filter){
		.kinds = kind ? kind->number : JOURNAL_COMMAND | JOURNAL_ALARM | JOURNAL_RECORD,
		.site = options_bool(given, "all-sites") ? NULL : call->site->name,
		.device = call->argc ? call->argv[0] : NULL,
		.state = options_given(given, "outcome"),
		.search = options_given(given, "search"),
		.origin = origin ? origin->word : NULL,
		.limit = whole ? JOURNAL_READ_MOST : SHOWN_BY_DEFAULT,
	};
	if (options_given(given, "limit"))
		filter->limit = (int)options_number(given, "limit");
	return call_time_flag(call, "since", &filter->since) &&
	       call_time_flag(call, "until", &filter->until);
}

static int run(struct call *call)
{
	const char *csv = options_given(&call->flags, "csv");
	struct journal_filter filter;
	struct error err;
	int status = STATUS_OK;
	bool cut = false;

	if (!make_filter(call, &filter))
		return STATUS_USAGE;
	journal_recover(call->site->journal);
	cJSON *entries = journal_read_counted(call->site->journal, &filter, &cut, &err);

	if (!entries)
		return call_error(call, &err);
	history_mask(entries);
	if (csv)
		status = export_entries(call, entries, csv);
	else if (!entries->child && !call_is_json(call))
		call_say(call, _("%s holds no such entries."), journal_path(call->site->journal));
	else
		call_table(call, call_is_json(call) ? cJSON_Duplicate(entries, true)
						    : brief_all(entries));
	/* People get a screenful by design. A script or an export wanted them all. */
	if (cut && !options_given(&call->flags, "limit"))
		status = call_fail(
			call, !status && filter.limit == JOURNAL_READ_MOST ? STATUS_FAILED : status,
			_("These are only the newest %d entries; --until %s reaches older ones."),
			filter.limit, json_string(entries->child, "time"));
	cJSON_Delete(entries);
	return status;
}

static const struct command log_command = {
	.name = "log",
	.usage = "[DEVICE]",
	.help = N_("Print the journal's commands, alarms and door records"),
	.example = "log panel --kind commands --since 2h",
	.group = GROUP_COMMISSION,
	.most = 1,
	.flags = flags,
	.complete = complete_devices,
	.run = run,
};
REGISTER(commands, log_command);

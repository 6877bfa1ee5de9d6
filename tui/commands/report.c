/* `report`: the hand-over report. */
#include "backend/commission/report.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/snapshot.h"
#include "backend/loop/disk.h"
#include "backend/util/file.h"
#include "backend/util/sheet.h"
#include "tui/commands/commission.h"

static const struct option_def flags[] = {
	{ .name = "since", .help = N_("Only from this time on, or this long ago"), .hint = "TIME" },
	{ .name = "until", .help = N_("Only the results up to this time"), .hint = "TIME" },
	{ .name = "list",
	  .help = N_("Only the checks of this point list"),
	  .spec.type = SPEC_FILE,
	  .hint = "LIST.csv" },
	{ .name = "found",
	  .help = N_("Add the differences from this snapshot of the site as found"),
	  .spec.type = SPEC_FILE,
	  .hint = "FILE" },
	{ .name = "left",
	  .help = N_("Take the settings as built from this snapshot, not from the live devices"),
	  .spec.type = SPEC_FILE,
	  .hint = "FILE" },
	{ .name = "offline",
	  .help = N_("Ask no device; take versions from the journal"),
	  .spec.type = SPEC_BOOL },
	{ .name = "beside",
	  .help = N_(
		  "In a workbook, add the rows of the client's I/O list, with the results beside them"),
	  .spec.type = SPEC_FILE,
	  .hint = "FILE" },
	{ .name = "verify",
	  .help = N_("Write nothing; say whether the journal's results have this digest"),
	  .hint = "DIGEST" },
	{ 0 },
};

static bool has_extension(const char *path, const char *extension)
{
	const char *dot = strrchr(path, '.');

	return dot && !strcasecmp(dot, extension);
}

static const struct file_kind *const kinds[] = { [FORM_PAGE] = &report_file,
						 [FORM_CSV] = &table_file,
						 [FORM_WORKBOOK] = &report_workbook_file };

static bool choose_form(struct call *call, enum report_form *form)
{
	const char *path = call->argc ? call->argv[0] : "";

	*form = has_extension(path, ".csv")    ? FORM_CSV
		: has_extension(path, ".xlsx") ? FORM_WORKBOOK
					       : FORM_PAGE;
	if (!call->argc == !options_given(&call->flags, "verify"))
		call_fail(call, STATUS_USAGE, _("give either a file to write, or --verify DIGEST"));
	else if (call->argc && *form == FORM_PAGE && !has_extension(path, ".html") &&
		 !has_extension(path, ".htm"))
		call_fail(call, STATUS_USAGE, _("%s must end in .html, .xlsx or .csv"), path);
	else if (*form != FORM_WORKBOOK && options_given(&call->flags, "beside"))
		call_fail(call, STATUS_USAGE, _("--beside needs a report that ends in .xlsx"));
	else
		return !call->argc || call_may_replace(call, path, kinds[*form]);
	return false;
}

/*
 * The live values show which alarms are over, and the settings hold the versions. Returns a
 * snapshot of the devices that answered.
 */
static cJSON *visit_devices(struct call *call, struct list *visits)
{
	struct list devices = { 0 };
	struct list heard = { 0 };
	struct list requests = { 0 };

	LIST_EACH (&call->site->devices, struct device, device)
		if (device->name || device->pinned || !link_is_broker(device->link))
			list_add(&devices, device);
	call_progress(call, -1, "%s", _("Reading settings"));
	call_read_devices(call, &devices, SCOPE_LIVE, visits);
	LIST_EACH (&devices, struct device, device)
		if (device->heard && device_has_points(device, POINT_VERSION | POINT_SETTING))
			list_add(&heard, device);
	call_read_devices(call, &heard, SCOPE_SETTINGS, &requests);
	cJSON *snapshot = snapshot_new(call->site);

	LIST_EACH (&requests, struct request, request)
		snapshot_add(snapshot, request);
	LIST_EACH (&devices, struct device, device)
		snapshot_record_versions(device);
	list_free(&requests, request_free);
	list_free(&heard, NULL);
	list_free(&devices, NULL);
	return snapshot;
}

static bool read_snapshots(struct call *call, bool offline, cJSON **left, cJSON **differences)
{
	const char *found_path = options_given(&call->flags, "found");
	const char *left_path = options_given(&call->flags, "left");
	int status;

	if (found_path && !left_path && offline) {
		call_fail(call, STATUS_USAGE, _("give both --found and --left"));
		return false;
	}
	if (left_path && !(*left = call_load_snapshot(call, left_path)))
		return false;
	if (!found_path)
		return true;
	cJSON *found = call_load_snapshot(call, found_path);
	cJSON *live = found && !*left ? call_snapshot_again(call, found, &status) : NULL;

	if (found && (*left || live))
		*differences = snapshot_diff(found, *left ? *left : live);
	cJSON_Delete(found);
	cJSON_Delete(live);
	return *differences;
}

/* With no site given, the report is about the last one that was worked on. */
static char *last_site(struct call *call)
{
	struct journal_filter filter = { .kinds = JOURNAL_COMMAND | JOURNAL_CHECK | JOURNAL_DEVICE,
					 .limit = 1 };
	cJSON *entries = journal_read(call->site->journal, &filter, NULL);
	char *name = xstrdup(entry_text(entries ? entries->child : NULL, "site"));

	cJSON_Delete(entries);
	return name;
}

/* --json keeps the program's own output in English, but the report is for people. */
static void speak_as_asked(const struct call *call)
{
	const char *language = options_given(&call->flags, "lang");
	struct app plain = { .flags.table = global_flags };

	if (language)
		options_set(&plain.flags, option_find(global_flags, "lang"), language, NULL);
	app_set_language(&plain);
	options_free(&plain.flags);
}

static bool save_workbook(const struct call *call, const struct report *report, const char *path,
			  struct error *err)
{
	const char *word = options_given(&call->flags, "beside");
	char *their_path = word ? typed_path(word) : NULL;
	struct list theirs = { 0 };
	struct list sheets = { 0 };
	bool good = (!word || disk_read_sheets(their_path, &theirs, err)) &&
		    report_workbook(&sheets, report, their_path, &theirs, err) &&
		    disk_write_sheets(path, &report_workbook_file, &sheets, err);

	list_free(&theirs, sheet_free);
	list_free(&sheets, sheet_free);
	free(their_path);
	return good;
}

static bool save(struct call *call, const struct report *report, struct error *err)
{
	char *path = typed_path(call->argv[0]);
	struct buffer page = { 0 };
	bool good =
		!call->cancelled || fail(err, ERR_USAGE, _("cancelled; %s was not written"), path);

	if (good && report->form == FORM_WORKBOOK) {
		good = save_workbook(call, report, path, err);
	} else if (good) {
		(report->form == FORM_CSV ? report_csv : report_html)(&page, report);
		good = disk_write(path, kinds[report->form], &page, err);
	}
	if (good) {
		call_say(call, _("Wrote %s for %s. Checks: %d; open items: %d."), path,
			 report->site, cJSON_GetArraySize(report->tables[TABLE_CHECKS]),
			 cJSON_GetArraySize(report->tables[TABLE_PUNCH]));
		call_say(call, _("Verdict: %s. Digest: %s"), report->totals->child->valuestring,
			 report->digest);
		call_mention_unclaimed(call);
	}
	buffer_free(&page);
	free(path);
	return good;
}

/* The totals are shown, since the digest says nothing of a paper that was altered around it. */
static int verify(struct call *call, const struct report *report)
{
	const size_t *results = report->results;
	struct error err;
	char *digest = report_read_digest(options_given(&call->flags, "verify"), &err);

	if (!digest)
		return call_error(call, &err);
	bool same = !strcmp(digest, report->digest);

	free(digest);
	if (call_is_json(call)) {
		cJSON *row = cJSON_CreateObject();

		cJSON_AddStringToObject(row, "digest", report->digest);
		cJSON_AddBoolToObject(row, "matches", same);
		for (enum result result = RESULT_PASS; result <= RESULT_SKIP; result++)
			cJSON_AddNumberToObject(row, result_name(result), (double)results[result]);
		call_row(call, NULL, row);
	}
	if (!same)
		return call_fail(
			call, STATUS_FAILED,
			_("the results of %s in this journal have another digest, %s; give the options that the report's cover names"),
			report->site, report->digest);
	call_say(call,
		 _("The digest is that of the results of %s: %zu passed, %zu failed, %zu skipped."),
		 report->site, results[RESULT_PASS], results[RESULT_FAIL], results[RESULT_SKIP]);
	return STATUS_OK;
}

static int write_report(struct call *call, const struct report_source *source)
{
	struct report report;
	struct error err;
	bool good = report_gather(&report, source, &err);

	if (good && source->list && !report.tables[TABLE_CHECKS]->child)
		good = fail(&err, ERR_USAGE, _("%s has not been checked on this site"),
			    source->list);
	good = good && (!call->argc || save(call, &report, &err));
	int status = !good	  ? call_error(call, &err)
		     : call->argc ? STATUS_OK
				  : verify(call, &report);

	if (good && report.cut)
		status = call_fail(
			call, STATUS_FAILED,
			_("the report leaves out entries before the newest %d of a kind; narrow it with --since"),
			JOURNAL_READ_MOST);
	report_free(&report);
	return status;
}

static char *chosen_list(const struct call *call)
{
	const char *word = options_given(&call->flags, "list");
	char *path = word ? file_resolve(word, NULL) : NULL;
	char *real = path ? disk_real_path(path) : NULL;

	free(path);
	return real;
}

static int run(struct call *call)
{
	struct list visits = { 0 };
	struct report_source source = { .site = call->site,
					.history = site_history(call->site, 0),
					.visits = &visits };
	bool no_site = !call->site->name && !call->site->links.count;
	bool offline = options_bool(&call->flags, "offline") ||
		       options_given(&call->flags, "until") || !call->argc;
	cJSON *differences = NULL;
	cJSON *left = NULL;
	cJSON *live = NULL;

	if (!choose_form(call, &source.form))
		return STATUS_USAGE;
	journal_keep_alarms(call->site->journal);
	if (!call_time_flag(call, "since", &source.history.since) ||
	    !call_time_flag(call, "until", &source.history.until) ||
	    !read_snapshots(call, offline, &left, &differences)) {
		cJSON_Delete(left);
		return STATUS_USAGE;
	}
	if (!no_site && !offline)
		live = visit_devices(call, &visits);
	char *site = no_site ? last_site(call) : NULL;
	char *list = chosen_list(call);

	if (site) {
		source.history.site = site;
		source.history.links = NULL;
	}
	source.list = list;
	source.differences = differences;
	source.as_built = left ? left : live;
	if (call_is_json(call) && call->argc)
		speak_as_asked(call);
	int status = write_report(call, &source);

	if (call_is_json(call))
		app_set_language(call->app);

	list_free(&visits, request_free);
	cJSON_Delete(differences);
	cJSON_Delete(left);
	cJSON_Delete(live);
	free(site);
	free(list);
	return status;
}

static const struct command report_command = {
	.name = "report",
	.usage = "[FILE.html|FILE.xlsx|FILE.csv]",
	.help = N_("Write the hand-over report"),
	.example = "-s east.ini report east.html --found as-found.json",
	.group = GROUP_COMMISSION,
	.most = 1,
	.flags = flags,
	.complete = complete_files,
	.run = run,
};
REGISTER(commands, report_command);

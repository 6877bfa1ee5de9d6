/* `report`: the hand-over report. */
#include "backend/commission/report.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/snapshot.h"
#include "backend/loop/disk.h"
#include "backend/util/file.h"
#include "tui/commands/commission.h"

static const struct option_def flags[] = {
	{ .name = "since", .help = N_("Only from this time on, or this long ago"), .hint = "TIME" },
	{ .name = "list",
	  .help = N_("Only the checks of this point list"),
	  .spec.type = SPEC_FILE,
	  .hint = "LIST.csv" },
	{ .name = "found",
	  .help = N_("Add the differences from this snapshot of the site as found"),
	  .spec.type = SPEC_FILE,
	  .hint = "FILE" },
	{ .name = "left",
	  .help = N_("Compare --found with this snapshot, not with the live devices"),
	  .spec.type = SPEC_FILE,
	  .hint = "FILE" },
	{ .name = "offline",
	  .help = N_("Ask no device; take versions from the journal"),
	  .spec.type = SPEC_BOOL },
	{ 0 },
};

static bool has_extension(const char *path, const char *extension)
{
	const char *dot = strrchr(path, '.');

	return dot && !strcasecmp(dot, extension);
}

static const struct file_kind *kind_of(const char *path)
{
	return has_extension(path, ".csv") ? &table_file : &report_file;
}

/* The live values show which alarms are over, and the settings hold the versions. */
static void visit_devices(struct call *call, struct list *visits)
{
	struct list devices = { 0 };
	struct list versioned = { 0 };
	struct list requests = { 0 };

	LIST_EACH (&call->site->devices, struct device, device)
		if (device->name || device->pinned || !link_is_broker(device->link))
			list_add(&devices, device);
	call_progress(call, -1, "%s", _("Reading versions"));
	call_read_devices(call, &devices, SCOPE_LIVE, visits);
	LIST_EACH (&devices, struct device, device)
		if (device->heard && device_has_points(device, POINT_VERSION))
			list_add(&versioned, device);
	call_read_devices(call, &versioned, SCOPE_SETTINGS, &requests);
	LIST_EACH (&devices, struct device, device)
		snapshot_record_versions(device);
	list_free(&requests, request_free);
	list_free(&versioned, NULL);
	list_free(&devices, NULL);
}

static bool compare_snapshots(struct call *call, cJSON **differences)
{
	const char *found = options_given(&call->flags, "found");
	const char *left = options_given(&call->flags, "left");
	cJSON *after = NULL;
	int status;

	if (!found && !left)
		return true;
	if (!found || (!left && options_bool(&call->flags, "offline"))) {
		call_fail(call, STATUS_USAGE, _("give both --found and --left"));
		return false;
	}
	cJSON *before = call_load_snapshot(call, found);

	if (before)
		after = left ? call_load_snapshot(call, left)
			     : call_snapshot_again(call, before, &status);
	if (after)
		*differences = snapshot_diff(before, after);
	cJSON_Delete(before);
	cJSON_Delete(after);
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

static int write_report(struct call *call, const struct report_source *source)
{
	char *path = typed_path(call->argv[0]);
	struct buffer page = { 0 };
	struct report report;
	struct error err;
	bool good = report_gather(&report, source, &err);

	if (good && source->list && !report.tables[TABLE_CHECKS]->child)
		good = fail(&err, ERR_USAGE, _("%s has not been checked on this site"),
			    source->list);
	if (good && call->cancelled)
		good = fail(&err, ERR_USAGE, _("cancelled; %s was not written"), path);
	(has_extension(path, ".csv") ? report_csv : report_html)(&page, &report);
	good = good && disk_write(path, kind_of(path), &page, &err);
	if (good)
		call_say(call, _("Wrote %s for %s. Checks: %d; open items: %d."), path, report.site,
			 cJSON_GetArraySize(report.tables[TABLE_CHECKS]),
			 cJSON_GetArraySize(report.tables[TABLE_PUNCH]));
	if (good)
		call_mention_unclaimed(call);
	int status = good ? STATUS_OK : call_error(call, &err);

	if (good && report.cut)
		status = call_fail(
			call, STATUS_FAILED,
			_("the report leaves out entries before the newest %d of a kind; narrow it with --since"),
			JOURNAL_READ_MOST);
	report_free(&report);
	buffer_free(&page);
	free(path);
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
	const char *path = call->argv[0];
	struct list visits = { 0 };
	struct report_source source = { .site = call->site,
					.history = site_history(call->site, 0),
					.visits = &visits };
	bool no_site = !call->site->name && !call->site->links.count;
	cJSON *differences = NULL;

	if (!has_extension(path, ".html") && !has_extension(path, ".htm") &&
	    !has_extension(path, ".csv"))
		return call_fail(call, STATUS_USAGE, _("%s must end in .html or .csv"), path);
	if (!call_may_replace(call, path, kind_of(path)))
		return STATUS_USAGE;
	journal_keep_alarms(call->site->journal);
	if (!call_time_flag(call, "since", &source.history.since) ||
	    !compare_snapshots(call, &differences))
		return STATUS_USAGE;
	if (!no_site && !options_bool(&call->flags, "offline"))
		visit_devices(call, &visits);
	char *site = no_site ? last_site(call) : NULL;
	char *list = chosen_list(call);

	if (site) {
		source.history.site = site;
		source.history.links = NULL;
	}
	source.list = list;
	source.differences = differences;
	if (call_is_json(call))
		speak_as_asked(call);
	int status = write_report(call, &source);

	if (call_is_json(call))
		app_set_language(call->app);

	list_free(&visits, request_free);
	cJSON_Delete(differences);
	free(site);
	free(list);
	return status;
}

static const struct command report_command = {
	.name = "report",
	.usage = "FILE.html|FILE.csv",
	.help = N_("Write the hand-over report"),
	.example = "-s east.ini report east.html --found as-found.json",
	.group = GROUP_COMMISSION,
	.least = 1,
	.most = 1,
	.flags = flags,
	.complete = complete_files,
	.run = run,
};
REGISTER(commands, report_command);

/* `job export` and `job import` carry a site's work to another machine. */
#include "backend/commission/job.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/store/journal.h"
#include "tui/commands/commission.h"

static void add_row(cJSON *rows, const struct call *call, const char *file, const char *state)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, N_("file"), file);
	cJSON_AddStringToObject(row, N_("result"), call_is_json(call) ? state : _(state));
	cJSON_AddItemToArray(rows, row);
}

static void add_total(struct call *call, int entries, int added)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddNumberToObject(row, "entries", entries);
	cJSON_AddNumberToObject(row, "added", added);
	call_row(call, NULL, row);
}

static int save(struct call *call, struct site_job *job, const char *path)
{
	int entries = cJSON_GetArraySize(job->entries);
	struct list omissions = job->omissions;
	cJSON *rows = cJSON_CreateArray();
	int status = STATUS_OK;
	struct error err;

	job->omissions = (struct list){ 0 };
	LIST_EACH (&job->files, struct member, file)
		add_row(rows, call, file->name, N_("packed"));
	if (job_save(job, path, &err)) {
		call_table(call, rows);
		if (call_is_json(call))
			add_total(call, entries, entries);
		else
			call_say(call, _("Wrote %s, with %d journal entries and no password."),
				 path, entries);
		LIST_EACH (&omissions, char, omission)
			status = call_fail(call, STATUS_FAILED, "%s", omission);
	} else {
		cJSON_Delete(rows);
		status = call_error(call, &err);
	}
	list_free(&omissions, free);
	return status;
}

static int run_export(struct call *call, const char *path)
{
	struct site_job job = { 0 };
	struct list more = { 0 };
	struct error err;

	if (!call->site->links.count)
		return call_fail(call, STATUS_USAGE, _("say which site's job it is, with --site"));
	for (int i = 2; i < call->argc; i++)
		list_add(&more, typed_path(call->argv[i]));
	int status = job_gather(&job, call->site, call->site->file, &more, &err)
			     ? save(call, &job, path)
			     : call_error(call, &err);

	list_free(&more, free);
	job_free(&job);
	return status;
}

static bool may_replace(struct call *call, const char *path)
{
	char *text =
		xformat(_("%s differs from the job's. Yours would be kept as %s.1"), path, path);
	bool may = call->client->yes ||
		   client_confirm(call->client, &(struct question){ .title = _("Replace the file?"),
								    .text = text });

	free(text);
	return may;
}

/* Returns the word for what became of the file, or NULL with an error. */
static const char *place(struct call *call, const struct member *file, const char *folder,
			 const char *path, struct error *err)
{
	enum job_placing placing = job_look(file, folder, path, err);

	if (placing == PLACING_SAME)
		return N_("unchanged");
	if (placing == PLACING_DIFFERS && !may_replace(call, path))
		return N_("differs");
	if (placing == PLACING_REFUSED || !job_place(file, path, err))
		return NULL;
	return placing == PLACING_NEW ? N_("added") : N_("replaced");
}

static int place_files(struct call *call, struct site_job *job)
{
	const char *into = options_given(&call->flags, "into");
	char *folder = typed_path(into && *into ? into : ".");
	cJSON *rows = cJSON_CreateArray();
	int status = STATUS_OK;
	struct error err;

	LIST_EACH (&job->files, struct member, file) {
		char *path = xformat("%s/%s", folder, file->name);
		const char *state = place(call, file, folder, path, &err);

		if (!state)
			status = call_fail(call, STATUS_FAILED, "%s", err.text);
		else if (!strcmp(state, "differs"))
			status = call_fail(
				call, STATUS_FAILED,
				_("%s differs from the job's, and was left as it is; --yes replaces it"),
				path);
		if (state) {
			job_relocate(job, file, path);
			add_row(rows, call, path, state);
		}
		free(path);
	}
	call_table(call, rows);
	free(folder);
	return status;
}

static int merge(struct call *call, struct site_job *job)
{
	const char *site = json_string(job->about, "site");
	int entries = cJSON_GetArraySize(job->entries);
	struct error err;

	if (call->site->name && strcmp(call->site->name, site))
		return call_fail(call, STATUS_USAGE,
				 _("this is the job of the site \"%s\", not of \"%s\""), site,
				 call->site->name);
	int status = place_files(call, job);
	int added = journal_merge(call->site->journal, job->entries, &err);

	job->entries = NULL;
	if (added < 0)
		return call_error(call, &err);
	if (call_is_json(call))
		add_total(call, entries, added);
	else
		call_say(call,
			 _("Added %d of the job's %d journal entries; the rest were here already."),
			 added, entries);
	return status;
}

static int run_import(struct call *call, const char *path)
{
	struct site_job job = { 0 };
	struct error err;
	int status = job_load(&job, path, &err) ? merge(call, &job) : call_error(call, &err);

	job_free(&job);
	return status;
}

static int run_job(struct call *call)
{
	bool exports = !strcmp(call->argv[0], "export");

	if (!exports && (strcmp(call->argv[0], "import") || call->argc > 2))
		return call_fail(call, STATUS_USAGE,
				 _("write job export FILE [MORE...], or job import FILE"));
	char *path = typed_path(call->argv[1]);
	int status = exports ? run_export(call, path) : run_import(call, path);

	free(path);
	return status;
}

static void complete_job(struct completion *completion)
{
	if (completion->argc) {
		complete_files(completion);
		return;
	}
	complete_offer(completion, "export");
	complete_offer(completion, "import");
}

static const struct option_def job_flags[] = {
	{ .name = "into",
	  .help = N_("Where an import puts the job's files; by default the working folder"),
	  .hint = "FOLDER" },
	{ 0 },
};

static const struct command job_command = {
	.name = "job",
	.usage = "export|import FILE [MORE...]",
	.help = N_("Carry a site's files and journal entries to another machine, and merge them"),
	.example = "-s east.ini job export east.zip",
	.group = GROUP_COMMISSION,
	.least = 2,
	.most = ANY_NUMBER,
	.flags = job_flags,
	.complete = complete_job,
	.run = run_job,
};
REGISTER(commands, job_command);

/* `plan`: a settings sheet against the live devices, or a starting sheet from them. */
#include "tui/commands/plan.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/core/setup.h"
#include "backend/site/select.h"

struct device *call_setup_port(struct call *call, const char *word)
{
	struct list devices = { 0 };
	struct device *device = call_select(call, word, true, &devices) ? devices.items[0] : NULL;

	if (device && (devices.count > 1 || !setup_port_of(device))) {
		call_fail(call, STATUS_USAGE, _("%s is not the serial port of one station"), word);
		device = NULL;
	}
	list_free(&devices, NULL);
	return device;
}

bool call_plan_mistakes(struct call *call, const struct plan *plan)
{
	LIST_EACH (&plan->mistakes, const char, text)
		call_fail(call, STATUS_USAGE, "%s", text);
	return plan->mistakes.count;
}

/* Returns the status of the first that failed. */
static int read_settings(struct call *call, const struct list *devices, struct list *gets)
{
	int status = STATUS_OK;

	LIST_EACH (devices, struct device, device) {
		struct request *get = request_new_get(device, 0, NULL, NULL);

		if (!get)
			continue;
		get->scope = SCOPE_SETTINGS;
		list_add(gets, get);
		if (call->site->replaying)
			request_answered(get);
	}
	if (!call->site->replaying)
		call_run_each(call, gets);
	deferred_recall(call->site, NULL);
	if (call->cancelled)
		return call_fail(call, STATUS_BLOCKED, _("cancelled; nothing was written"));
	LIST_EACH (gets, const struct request, get)
		if (get->outcome != OUTCOME_ANSWERED)
			status = call_fail(call, status ? status : outcome_status(get->outcome),
					   _("%s could not be read: %s"), device_label(get->device),
					   get->detail);
	return status;
}

static int compare(struct call *call, struct plan *plan)
{
	struct list devices = { 0 };
	struct list gets = { 0 };
	size_t next = 0;

	LIST_EACH (&plan->rows, const struct plan_row, row)
		if (row->cells.count)
			list_add(&devices, row->device);
	int status = read_settings(call, &devices, &gets);

	LIST_EACH (&plan->rows, struct plan_row, row)
		if (next < gets.count &&
		    ((struct request *)gets.items[next])->device == row->device)
			plan_compare(plan, row, gets.items[next++]);
	list_free(&devices, NULL);
	list_free(&gets, request_free);
	return status;
}

struct plan *call_plan(struct call *call, int *status)
{
	const char *via = options_given(&call->flags, "via");
	struct plan_choice choice = { .sheet = options_given(&call->flags, "sheet"),
				      .row = options_given(&call->flags, "row"),
				      .via_word = via };
	struct error err;

	*status = STATUS_USAGE;
	if (call->site->replaying)
		call_survey(call);
	if (via && !(choice.via = call_setup_port(call, via)))
		return NULL;
	char *path = typed_path(call->argv[0]);
	struct plan *plan = plan_load(call->site, path, &choice, &err);

	free(path);
	if (!plan) {
		call_error(call, &err);
		return NULL;
	}
	if (!plan->mistakes.count)
		*status = compare(call, plan);
	if (call_plan_mistakes(call, plan))
		*status = STATUS_USAGE;
	else if (!call->cancelled)
		return plan;
	plan_free(plan);
	return NULL;
}

static int show_plan(struct call *call)
{
	size_t differing = 0, unread = 0, waiting = 0;
	int status;
	struct plan *plan = call_plan(call, &status);

	if (!plan)
		return status;
	LIST_EACH (&plan->rows, const struct plan_row, row) {
		differing += plan_result(row, true) == PLAN_LEFT;
		waiting += plan_result(row, true) == PLAN_WAITING;
		unread += row->fault != OUTCOME_PENDING;
	}
	call_table(call, plan_differences(plan));
	if (!differing && !unread && !waiting && !call_is_json(call))
		call_say(call, "%s", _("No differences."));
	else if (!call_is_json(call))
		call_say(
			call,
			_("Devices: %zu; differing: %zu; only waiting for a restart: %zu; not read: %zu."),
			plan->rows.count, differing, waiting, unread);
	plan_free(plan);
	return differing ? STATUS_FAILED : status;
}

static const char *typed_url(const struct call *call, const struct device *device)
{
	for (int i = 1; !device->name && i < call->argc; i++)
		if (strstr(call->argv[i], "://") &&
		    site_find_device(call->site, call->argv[i]) == device)
			return call->argv[i];
	return NULL;
}

static int save_sheet(struct call *call, const struct list *gets, int status)
{
	char *path = typed_path(call->argv[0]);
	cJSON *rows = cJSON_CreateArray();
	struct list omitted = { 0 };
	struct error err;
	size_t read = 0;

	LIST_EACH (gets, const struct request, get) {
		cJSON *settings = plan_settings(get);

		read += settings && settings->child;
		cJSON_AddItemToArray(rows,
				     plan_starting_row(get->device, typed_url(call, get->device),
						       settings, &omitted));
		cJSON_Delete(settings);
	}
	LIST_EACH (&omitted, const char, text)
		call_fail(call, STATUS_OK, _("%s; so that cell is left empty"), text);
	if (!read)
		status = call_fail(call, status ? status : STATUS_UNKNOWN,
				   _("nothing could be read, so %s was not written"), path);
	else if (!plan_save_sheet(path, rows, &err))
		status = call_error(call, &err);
	else
		call_say(call, _("Saved %s. Devices: %zu; with an empty row: %zu."), path,
			 gets->count, gets->count - read);
	list_free(&omitted, free);
	cJSON_Delete(rows);
	free(path);
	return status;
}

static int start_sheet(struct call *call)
{
	struct list all = { 0 }, devices = { 0 }, gets = { 0 };
	int status = STATUS_USAGE;
	bool found = call_may_replace(call, call->argv[0], &settings_sheet_file) &&
		     call_devices(call, call->argc - 1, call->argv + 1, &all);

	LIST_EACH (&all, struct device, device)
		if (device_has_points(device, POINT_SETTING))
			list_add(&devices, device);
	if (found && !devices.count)
		call_fail(call, status, _("none of these devices has settings that can be read"));
	else if (found)
		status = read_settings(call, &devices, &gets);
	if (gets.count && !call->cancelled) {
		status = save_sheet(call, &gets, status);
		if (call->argc <= 2)
			call_note_heard(call, call->argc == 2 ? call->argv[1] : "*", &devices);
	}
	list_free(&all, NULL);
	list_free(&devices, NULL);
	list_free(&gets, request_free);
	return status;
}

static int run_plan(struct call *call)
{
	bool from_live = options_bool(&call->flags, "from-live");

	if (from_live && (options_given(&call->flags, "row") || options_given(&call->flags, "via")))
		return call_fail(
			call, STATUS_USAGE,
			_("--from-live takes its devices after the file, not --row or --via"));
	if (!from_live && call->argc > 1)
		return call_fail(call, STATUS_USAGE,
				 _("the sheet names the devices; --row takes just one of them"));
	call_progress(call, -1, "%s", _("Reading settings"));
	return from_live ? start_sheet(call) : show_plan(call);
}

static const struct option_def plan_flags[] = {
	{ .name = "from-live",
	  .help = N_("Write the sheet from the devices, or from those that fit PATTERN"),
	  .spec.type = SPEC_BOOL },
	LISTEN_FLAG,
	PLAN_ROW_FLAGS,
	{ 0 },
};

static const struct command plan_command = {
	.name = "plan",
	.usage = "TABLE [PATTERN...]",
	.help = N_("Compare a settings sheet with the live devices, and change nothing"),
	.example = "-s east.ini plan stations.xlsx",
	.group = GROUP_COMMISSION,
	.least = 1,
	.most = ANY_NUMBER,
	.flags = plan_flags,
	.complete = complete_file_then_devices,
	.run = run_plan,
};
REGISTER(commands, plan_command);

/* `snapshot`, `diff` and `restore`: settings as found and as left. */
#include "backend/commission/snapshot.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/loop/disk.h"
#include "backend/site/select.h"
#include "tui/commands/commission.h"

cJSON *call_load_snapshot(struct call *call, const char *word)
{
	char *path = typed_path(word);
	struct error err;
	cJSON *snapshot = snapshot_load(path, &err);

	if (!snapshot)
		call_error(call, &err);
	free(path);
	return snapshot;
}

cJSON *call_snapshot(struct call *call, const struct list *devices, int *status)
{
	struct list requests = { 0 };

	call_progress(call, -1, "%s", _("Reading settings"));
	call_read_devices(call, devices, SCOPE_SETTINGS, &requests);
	deferred_recall(call->site, NULL);
	cJSON *snapshot = snapshot_new(call->site);

	*status = STATUS_OK;
	LIST_EACH (&requests, struct request, request) {
		snapshot_add(snapshot, request);
		if (request->outcome != OUTCOME_ANSWERED)
			*status = call_fail(call,
					    *status ? *status : outcome_status(request->outcome),
					    _("%s could not be read: %s"),
					    device_label(request->device), request->detail);
	}
	list_free(&requests, request_free);
	return snapshot;
}

/* By name first, since a device keeps that when it is replaced or moved. */
static bool find_again(struct call *call, const cJSON *entry, struct list *devices)
{
	const char *name = json_string(entry, "device");
	const char *id = json_string(entry, "id");
	struct error err;

	if (!site_is_pattern(name) && site_select(call->site, name, 0, devices, NULL))
		return true;
	if (site_select(call->site, id, 0, devices, &err))
		return true;
	call_fail(call, STATUS_USAGE, _("the snapshot's device %s is not on this site: %s"), name,
		  err.text);
	return false;
}

cJSON *call_snapshot_again(struct call *call, const cJSON *earlier, int *status)
{
	struct list devices = { 0 };
	const cJSON *entry;
	bool good = true;

	if (call->site->replaying)
		call_survey(call);
	cJSON_ArrayForEach (entry, snapshot_devices(earlier))
		good = good && find_again(call, entry, &devices);
	*status = STATUS_USAGE;
	cJSON *snapshot = good ? call_snapshot(call, &devices, status) : NULL;

	list_free(&devices, NULL);
	return snapshot;
}

static int save(struct call *call, const cJSON *snapshot, int status)
{
	char *path = typed_path(call->argv[0]);
	const cJSON *entry;
	struct error err;
	int values = 0;
	int unread = 0;

	cJSON_ArrayForEach (entry, snapshot_devices(snapshot)) {
		values += snapshot_values(entry);
		unread += cJSON_GetArraySize(json_get(entry, "unread"));
	}
	if (call->cancelled || (!values && disk_exists(path)))
		status = call_fail(call, status ? status : STATUS_UNKNOWN,
				   _("nothing could be read, so %s was not written"), path);
	else if (!snapshot_save(snapshot, path, &err))
		status = call_error(call, &err);
	else
		call_say(call, _("Saved %s. Devices: %d; values: %d; marked as unread: %d."), path,
			 cJSON_GetArraySize(snapshot_devices(snapshot)), values, unread);
	free(path);
	return status;
}

static int run_snapshot(struct call *call)
{
	struct list all = { 0 };
	struct list devices = { 0 };
	int status = STATUS_USAGE;
	bool found = call_may_replace(call, call->argv[0], &snapshot_file) &&
		     call_devices(call, call->argc - 1, call->argv + 1, &all);

	LIST_EACH (&all, struct device, device)
		if (device_has_points(device, POINT_SETTING | POINT_VERSION))
			list_add(&devices, device);
	if (found && !devices.count) {
		call_fail(call, status, _("none of these devices has settings that can be read"));
	} else if (found) {
		cJSON *snapshot = call_snapshot(call, &devices, &status);

		LIST_EACH (&devices, struct device, device)
			snapshot_record_versions(device);
		status = save(call, snapshot, status);
		cJSON_Delete(snapshot);
	}
	list_free(&all, NULL);
	list_free(&devices, NULL);
	return status;
}

/* A device that could not be read has its own exit status, unless something really differs. */
static int show_differences(struct call *call, cJSON *rows, int status)
{
	const cJSON *row;

	cJSON_ArrayForEach (row, rows)
		if (!status || strcmp(json_string(row, "change"), "unread"))
			status = STATUS_FAILED;
	if (!rows->child && !status && !call_is_json(call))
		call_say(call, "%s", _("No differences."));
	call_table(call, rows);
	return status;
}

static int run_diff(struct call *call)
{
	cJSON *before = call_load_snapshot(call, call->argv[0]);
	cJSON *after = NULL;
	int status = STATUS_OK;

	if (before)
		after = call->argc == 2 ? call_load_snapshot(call, call->argv[1])
					: call_snapshot_again(call, before, &status);
	status =
		after ? show_differences(call, snapshot_diff(before, after), status) : STATUS_USAGE;
	cJSON_Delete(before);
	cJSON_Delete(after);
	return status;
}

/* FROM; else the device itself; else the only one of its kind. */
static const cJSON *choose_source(struct call *call, const cJSON *snapshot,
				  const struct device *device)
{
	const char *from = call->argc == 3 ? call->argv[2] : NULL;
	const cJSON *source = from ? snapshot_find(snapshot, from, from)
				   : snapshot_find(snapshot, device_label(device), device->id);
	const cJSON *entry;
	const cJSON *alike = NULL;
	struct buffer names = { 0 };
	int count = 0;

	cJSON_ArrayForEach (entry, snapshot_devices(snapshot)) {
		if (strcmp(json_string(entry, "kind"), device->kind->name))
			continue;
		buffer_join(&names, ", ", json_string(entry, "device"));
		alike = entry;
		count++;
	}
	source = !source && !from && count == 1 ? alike : source;
	if (source && strcmp(json_string(source, "kind"), device->kind->name))
		source = NULL;
	if (!count)
		call_fail(call, STATUS_USAGE, _("%s holds no device of the same kind as %s"),
			  call->argv[0], device_label(device));
	else if (!source)
		call_fail(call, STATUS_USAGE, _("say which device to restore from, as FROM: %s"),
			  names.data);
	buffer_free(&names);
	return source;
}

static void tell_waiting(struct call *call, const struct device *device)
{
	struct buffer settings = { 0 };

	if (deferred_list(&settings, device))
		call_say(call, _("Waiting for a restart: %s"), settings.data);
	buffer_free(&settings);
}

static int carry_out(struct call *call, struct device *device, struct restore_plan *plan)
{
	struct list requests = { 0 };
	struct error err;
	int status = STATUS_OK;

	call_table(call, cJSON_Duplicate(plan->rows, true));
	if (plan->addresses)
		call_say(
			call, "%s",
			_("Addresses and identities are left alone; --addresses restores them too."));
	if (!plan->assignments.count)
		call_say(call, "%s", _("Nothing to write."));
	else if (request_new_sets(device, (int)plan->assignments.count,
				  (char **)plan->assignments.items, &requests, &err))
		status = call_write(call, &requests);
	else
		status = call_error(call, &err);
	list_free(&requests, request_free);
	tell_waiting(call, device);
	if (!status && plan->impossible)
		return call_fail(
			call, STATUS_FAILED,
			_("%s did not give %d of the settings, so those were not restored"),
			device_label(device), plan->impossible);
	return status;
}

static int restore(struct call *call, const cJSON *source, const struct list *devices)
{
	int status;

	if (!cJSON_GetArraySize(json_get(source, "settings")))
		return call_fail(call, STATUS_USAGE, _("%s holds no setting of %s"), call->argv[0],
				 json_string(source, "device"));
	int unread = cJSON_GetArraySize(json_get(source, "unread"));

	if (unread)
		call_fail(call, STATUS_OK,
			  _("%s marks %d values of %s as unread, so those are not restored"),
			  call->argv[0], unread, json_string(source, "device"));
	cJSON *now = call_snapshot(call, devices, &status);

	if (!status) {
		struct restore_plan plan =
			restore_plan(devices->items[0], source, snapshot_devices(now)->child,
				     options_bool(&call->flags, "addresses"));

		status = carry_out(call, devices->items[0], &plan);
		restore_plan_free(&plan);
	} else if (status == STATUS_UNKNOWN) {
		status = STATUS_UNREACHABLE; /* nothing was written */
	}
	cJSON_Delete(now);
	return status;
}

static int run_restore(struct call *call)
{
	struct list devices = { 0 };
	const cJSON *source = NULL;

	if (site_is_pattern(call->argv[1]))
		return call_fail(call, STATUS_USAGE, _("restore takes one device, not a pattern"));
	cJSON *snapshot = call_load_snapshot(call, call->argv[0]);

	if (snapshot && call_select(call, call->argv[1], true, &devices))
		source = choose_source(call, snapshot, devices.items[0]);
	int status = source ? restore(call, source, &devices) : STATUS_USAGE;

	list_free(&devices, NULL);
	cJSON_Delete(snapshot);
	return status;
}

static const struct command snapshot_command = {
	.name = "snapshot",
	.usage = "FILE [DEVICE...]",
	.help = N_("Save every readable setting"),
	.example = "-s east.ini snapshot as-found.json",
	.group = GROUP_COMMISSION,
	.least = 1,
	.most = ANY_NUMBER,
	.complete = complete_file_then_devices,
	.run = run_snapshot,
};
REGISTER(commands, snapshot_command);

static const struct command diff_command = {
	.name = "diff",
	.usage = "FILE [FILE]",
	.help = N_("Compare two snapshots, or one with the live devices"),
	.example = "-s east.ini diff as-found.json",
	.group = GROUP_COMMISSION,
	.least = 1,
	.most = 2,
	.complete = complete_files,
	.run = run_diff,
};
REGISTER(commands, diff_command);

static const struct option_def restore_flags[] = {
	{ .name = "addresses",
	  .help = N_("Restore addresses and identities too"),
	  .spec.type = SPEC_BOOL },
	{ 0 },
};

static const struct command restore_command = {
	.name = "restore",
	.usage = "FILE DEVICE [FROM]",
	.help = N_("Write the settings of a snapshot that differ, and read them back"),
	.example = "-s east.ini restore as-found.json spare panel",
	.group = GROUP_COMMISSION,
	.least = 2,
	.most = 3,
	.flags = restore_flags,
	.complete = complete_file_then_devices,
	.run = run_restore,
};
REGISTER(commands, restore_command);

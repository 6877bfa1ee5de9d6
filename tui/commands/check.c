/* `point-list` writes a starter list, and `check` reads one unattended. */
#include "backend/commission/check.h"

#include <stdlib.h>

#include "backend/commission/ready_made.h"
#include "backend/commission/snapshot.h"
#include "backend/loop/disk.h"
#include "tui/commands/commission.h"
#include "tui/commands/lines.h"

#define CHECK_TIMEOUT (10 * SECOND)
#define JOURNAL_WAIT (5 * SECOND)

enum {
	SYNC_EVERY = 2000
};

static void show_progress(void *context, size_t done, size_t total)
{
	call_progress(context, (double)done / (double)total, _("Read %zu of %zu rows"), done,
		      total);
}

static void record_results(struct call *call, const struct point_list *list)
{
	struct list devices = { 0 };

	point_list_record(list, call->site);
	LIST_EACH (&list->rows, struct list_row, row) {
		row_record(list, row, "check");
		if (!list_has(&devices, row->device)) {
			list_add(&devices, row->device);
			snapshot_record_versions(row->device);
		}
		if (row_at % SYNC_EVERY == SYNC_EVERY - 1)
			journal_sync(call->site->journal, JOURNAL_WAIT);
	}
	list_free(&devices, NULL);
}

void call_check_line(struct call *call, const struct list_row *row)
{
	cJSON *line = line_new(call->site, "check", row->device);

	row_describe(row, line);
	cJSON_AddStringToObject(line, "origin", journal_origin(call->site));
	call_line(call, line);
}

static cJSON *result_row(const struct list_row *row)
{
	cJSON *cells = cJSON_CreateObject();
	struct buffer text = { 0 };
	struct buffer detail = { 0 };

	row_format_detail(&detail, row);
	row_format_value(&text, row);
	cJSON_AddStringToObject(cells, N_("result"), _(result_name(row->result)));
	cJSON_AddStringToObject(cells, N_("device"), device_label(row->device));
	cJSON_AddStringToObject(cells, N_("point"), row->point);
	cJSON_AddStringToObject(cells, N_("expect"), row->shown_expect);
	cJSON_AddStringToObject(cells, N_("value"), buffer_text(&text));
	buffer_clear(&text);
	buffer_add_text(&text, row->description);
	if (detail.length)
		buffer_join(&text, ": ", detail.data);
	buffer_free(&detail);
	cJSON_AddStringToObject(cells, N_("description"), buffer_text(&text));
	buffer_free(&text);
	return cells;
}

void call_check_table(struct call *call, const struct list *rows)
{
	cJSON *table = cJSON_CreateArray();
	size_t counts[RESULT_SKIP + 1] = { 0 };

	LIST_EACH (rows, struct list_row, row) {
		cJSON_AddItemToArray(table, result_row(row));
		counts[row->result]++;
	}
	call_table(call, table);
	call_say(call, _("%zu passed, %zu failed, %zu skipped (%s)."), counts[RESULT_PASS],
		 counts[RESULT_FAIL], counts[RESULT_SKIP], _(journal_origin(call->site)));
}

static void show_results(struct call *call, const struct point_list *list)
{
	if (!call_is_json(call))
		call_check_table(call, &list->rows);
	else
		LIST_EACH (&list->rows, struct list_row, row)
			call_check_line(call, row);
}

/* A skipped row is no failure, but a list that proved nothing at all is no success. */
static int conclude(struct call *call, const struct point_list *list)
{
	size_t skipped = point_list_count(list, RESULT_SKIP);
	bool good = point_list_count(list, RESULT_PASS) && !point_list_count(list, RESULT_FAIL);
	int status = good ? STATUS_OK : STATUS_FAILED;

	if (skipped)
		call_fail(call, status,
			  _("%zu of %zu rows were not tested; walk them with: checkout %s"),
			  skipped, list->rows.count, list->name);
	return status;
}

static int run_check(struct call *call)
{
	struct point_list *list = call_point_list(call, call->argv[0], false);
	int status;

	if (!list)
		return STATUS_USAGE;
	journal_keep_alarms(call->site->journal);
	check_run(&(struct check){ .list = list,
				   .timeout = call_timeout(call, CHECK_TIMEOUT),
				   .cancelled = &call->cancelled,
				   .progress = show_progress,
				   .context = call });
	if (call->cancelled) {
		status = call_fail(call, STATUS_FAILED, _("cancelled; no result was kept"));
	} else {
		record_results(call, list);
		show_results(call, list);
		status = conclude(call, list);
	}
	point_list_free(list);
	return status;
}

static int save_starter(struct call *call, const struct list *requests, const char *path)
{
	cJSON *rows = cJSON_CreateArray();
	int status = STATUS_OK;
	struct runner runner = call_runner(call);
	bool sequences = options_bool(&call->flags, "sequences");
	struct error err;

	LIST_EACH (requests, struct request, request) {
		if (!sequences)
			starter_rows(request->device, rows);
		else if (!ready_made_rows(request->device, &runner, rows, &err))
			status = call_fail(call, STATUS_FAILED, "%s", err.text);
		if (request->outcome != OUTCOME_ANSWERED && !request->device->heard)
			status = call_fail(call, outcome_status(request->outcome),
					   _("%s is left out: %s"), device_label(request->device),
					   request->detail);
	}
	if (sequences && !rows->child && !status)
		status = call_fail(call, STATUS_USAGE,
				   _("no ready-made sequence fits these devices"));
	else if (!rows->child || call->cancelled)
		status = call_fail(call, status ? status : STATUS_UNKNOWN,
				   _("nothing could be read, so %s was not written"), path);
	else if (!disk_write_table(path, &point_list_file, rows, &err))
		status = call_error(call, &err);
	else
		call_say(
			call,
			sequences
				? _("Wrote %d steps to %s. Their limits are examples: correct them from the specification.")
				: _("Wrote %d rows to %s. They expect what was just read: correct them from the drawings."),
			cJSON_GetArraySize(rows), path);
	cJSON_Delete(rows);
	return status;
}

static int run_point_list(struct call *call)
{
	char *path = typed_path(call->argv[0]);
	struct list devices = { 0 };
	struct list requests = { 0 };
	int status = STATUS_USAGE;

	if (call_may_write_list(call, path) &&
	    call_devices(call, call->argc - 1, call->argv + 1, &devices)) {
		call_read_devices(call, &devices, SCOPE_LIVE, &requests);
		status = save_starter(call, &requests, path);
	}
	list_free(&requests, request_free);
	list_free(&devices, NULL);
	free(path);
	return status;
}

static const struct command check_command = {
	.name = "check",
	.usage = "TABLE",
	.help = N_("Test a point list unattended, without writing to any device"),
	.example = "-s east.ini check points.csv",
	.group = GROUP_COMMISSION,
	.least = 1,
	.most = 1,
	.complete = complete_files,
	.run = run_check,
};
REGISTER(commands, check_command);

static const struct option_def point_list_flags[] = {
	{ .name = "force", .help = N_("Replace a point list that exists"), .spec.type = SPEC_BOOL },
	{ .name = "sequences",
	  .help = N_("Write the ready-made sequences that fit the devices"),
	  .spec.type = SPEC_BOOL },
	{ 0 },
};

static const struct command point_list_command = {
	.name = "point-list",
	.usage = "TABLE [DEVICE...]",
	.help = N_("Write a starter point list from what is connected"),
	.example = "-s east.ini point-list points.csv",
	.group = GROUP_COMMISSION,
	.least = 1,
	.most = ANY_NUMBER,
	.flags = point_list_flags,
	.complete = complete_file_then_devices,
	.run = run_point_list,
};
REGISTER(commands, point_list_command);

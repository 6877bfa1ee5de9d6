/* table: asks many devices for the same points, and gives a row for each. */
#include "tui/commands/table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/loop/disk.h"
#include "backend/site/select.h"
#include "tui/commands/commission.h"
#include "tui/widgets/value.h"

enum {
	MOST_PRINTED = 60, /* columns */
	MOST_NAMED = 5
};

struct row {
	struct device *device;
	struct request *request; /* NULL if it was not asked */
	enum fleet_verdict verdict;
	double rank; /* NAN for text */
	char *text;  /* NULL for a number, and for an empty cell */
};

struct survey {
	struct call *call;
	struct list devices, rows;
	struct fleet_table table;
	struct fleet_filter filter;
	const char *sort;
	bool reverse;
};

enum role fleet_cell_show(struct buffer *out, const struct fleet_column *column,
			  const struct point *point)
{
	enum role role = point_show(out, point, 0);

	if (!fleet_column_differs(column, point))
		return role;
	buffer_add_text(out, " ≠");
	return role == ROLE_STALE || role == ROLE_PENDING ? role : ROLE_WARNING;
}

static void write_cell(struct buffer *out, const struct fleet_column *column,
		       const struct point *point)
{
	fleet_cell_show(out, column, point);
}

static bool sorts_by_point(const struct survey *survey)
{
	return survey->sort && !fleet_names_age(survey->sort) &&
	       strcmp(survey->sort, "device") != 0;
}

/* A name that some device might yet send is given the benefit of the doubt until they are asked. */
static bool check_columns(const struct survey *survey, bool asked, struct error *err)
{
	LIST_EACH (&survey->table.columns, const struct fleet_column, column) {
		bool possible = false;

		LIST_EACH (&survey->rows, const struct row, row) {
			bool answered = row->request ? row->request->outcome == OUTCOME_ANSWERED
						     : row->device->heard != 0;

			possible |= !(asked && answered) && device_point(row->device, column->name);
		}
		if (!possible && !fleet_has_point(&survey->devices, column->name, err))
			return false;
	}
	return fleet_filter_suits(&survey->filter, &survey->devices, err);
}

static bool choose_columns(struct survey *survey, struct error *err)
{
	const struct call *call = survey->call;
	const char *csv = options_given(&call->flags, "csv");

	for (int i = 1; i < call->argc; i++)
		if (!fleet_names_age(call->argv[i]) &&
		    !fleet_table_pick(&survey->table, call->argv[i], &survey->devices, err))
			return false;
	fleet_filter_show(&survey->filter, &survey->table);
	if (sorts_by_point(survey))
		fleet_table_add(&survey->table, survey->sort);
	if (survey->table.columns.count > MOST_PRINTED && !csv && !call_is_json(call))
		return fail(err, ERR_USAGE, _("more than %d columns need --csv or --json"),
			    MOST_PRINTED);
	return check_columns(survey, false, err);
}

static void ask(struct survey *survey)
{
	struct call *call = survey->call;
	struct list requests = { 0 };

	if (call->site->replaying)
		return;
	deferred_recall(call->site, NULL);
	LIST_EACH (&survey->rows, struct row, row)
		if ((row->request = fleet_table_query(&survey->table, row->device)))
			list_add(&requests, row->request);
	call_run_each(call, &requests);
	list_free(&requests, NULL);
}

static bool failed(const struct row *row)
{
	return row->request && row->request->outcome != OUTCOME_ANSWERED;
}

/* An id that several brokers could serve is asked on each, and one answer is enough. */
static void drop_doubles(struct survey *survey)
{
	struct map answered = { 0 };

	LIST_EACH (&survey->rows, struct row, row)
		if (row->request && !failed(row))
			map_put(&answered, row->device->id, row);
	LIST_EACH (&survey->rows, struct row, row) {
		if (failed(row) && !row->device->heard && map_get(&answered, row->device->id)) {
			request_free(row->request);
			*row = (struct row){ .device = row->device, .verdict = FLEET_FAILS };
		}
	}
	map_free(&answered);
}

static void rank(const struct survey *survey, struct row *row)
{
	const struct point *point =
		sorts_by_point(survey) ? point_find(row->device, survey->sort) : NULL;

	row->rank = NAN;
	if (survey->sort && fleet_names_age(survey->sort))
		row->rank = (double)fleet_table_age(&survey->table, row->device);
	else if (!sorts_by_point(survey))
		row->text = xstrdup(device_label(row->device));
	else if (point && point->value.type != VALUE_NONE && !fleet_rank(point, &row->rank))
		row->text = value_plain(&point->value);
}

/* Numbers, then texts, then empty cells, whichever way they run. */
static int compare_rows(const void *first, const void *second, void *context)
{
	const struct survey *survey = context;
	const struct row *a = *(struct row *const *)first;
	const struct row *b = *(struct row *const *)second;
	int order = (isnan(a->rank) ? 1 + !a->text : 0) - (isnan(b->rank) ? 1 + !b->text : 0);

	if (order)
		return order;
	order = a->text && b->text ? text_compare(a->text, b->text)
				   : (a->rank > b->rank) - (a->rank < b->rank);
	if (order)
		return survey->reverse ? -order : order;
	return text_compare(device_label(a->device), device_label(b->device));
}

static void arrange(struct survey *survey)
{
	drop_doubles(survey);
	fleet_table_compare(&survey->table, &survey->devices);
	LIST_EACH (&survey->rows, struct row, row) {
		if (row->verdict != FLEET_FAILS)
			row->verdict =
				fleet_filter_judge(&survey->filter, &survey->table, row->device);
		rank(survey, row);
	}
	qsort_r(survey->rows.items, survey->rows.count, sizeof(void *), compare_rows, survey);
}

static const char *answer_of(const struct row *row)
{
	if (!row->request)
		return _(health_name(device_health(row->device)));
	if (row->request->outcome == OUTCOME_UNKNOWN && row->device->heard < row->request->started)
		return _("no answer");
	return _(outcome_name(row->request->outcome));
}

static cJSON *json_row(const struct survey *survey, const struct row *row)
{
	cJSON *json = cJSON_CreateObject();
	cJSON *values = cJSON_AddObjectToObject(json, "values");
	cJSON *quality = cJSON_AddObjectToObject(json, "quality");
	cJSON *age = cJSON_AddObjectToObject(json, "age");
	cJSON *differs = cJSON_AddArrayToObject(json, "differs");

	LIST_EACH (&survey->table.columns, const struct fleet_column, column) {
		const struct point *point = point_find(row->device, column->name);

		cJSON_AddItemToObject(values, column->name,
				      point ? value_to_json(&point->value) : cJSON_CreateNull());
		cJSON_AddStringToObject(quality, column->name,
					quality_name(point ? point->quality : QUALITY_NONE));
		cJSON_AddItemToObject(
			age, column->name,
			point && point->quality != QUALITY_RETAINED
				? cJSON_CreateNumber((double)point_age(point) / SECOND)
				: cJSON_CreateNull());
		if (fleet_column_differs(column, point))
			cJSON_AddItemToArray(differs, cJSON_CreateString(column->name));
	}
	cJSON_AddStringToObject(json, "state", health_name(device_health(row->device)));
	if (row->request) {
		cJSON_AddStringToObject(json, "outcome", outcome_name(row->request->outcome));
		cJSON_AddStringToObject(json, "detail", row->request->detail);
	}
	return json;
}

/* With no row that passes, the file still has its header. */
static int save(const struct survey *survey, const char *file)
{
	cJSON *records = cJSON_CreateArray();
	char *path = typed_path(file);
	struct list sheets = { 0 };
	struct error err;
	int status = STATUS_OK;
	int count = 0;

	LIST_EACH (&survey->rows, const struct row, row)
		if (row->verdict == FLEET_PASSES && ++count)
			cJSON_AddItemToArray(records,
					     fleet_table_record(&survey->table, row->device,
								answer_of(row), NULL));
	if (!count) {
		cJSON *model =
			fleet_table_record(&survey->table, survey->devices.items[0], "", NULL);
		int column = 0;

		list_add(&sheets, sheet_new("table"));
		for (const cJSON *key = model->child; key; key = key->next)
			sheet_cell(sheets.items[0], 1, column++)->text = xstrdup(key->string);
		cJSON_Delete(model);
	}
	if (count ? disk_write_table(path, &table_file, records, &err)
		  : disk_write_sheets(path, &table_file, &sheets, &err))
		call_say(survey->call, _("Saved %d rows to %s"), count, path);
	else
		status = call_error(survey->call, &err);
	cJSON_Delete(records);
	free(path);
	return status;
}

static void name_some(struct buffer *names, size_t *count, const struct row *row)
{
	if (++*count <= MOST_NAMED + 1)
		buffer_join(names, ", ", *count <= MOST_NAMED ? device_label(row->device) : "…");
}

/* The status is that of the first device that failed, as for `get`. */
static int tell_what_is_missing(const struct survey *survey)
{
	struct buffer silent = { 0 };
	struct buffer unjudged = { 0 };
	size_t silent_count = 0;
	size_t unjudged_count = 0;
	const struct row *first = NULL;

	LIST_EACH (&survey->rows, const struct row, row) {
		if (failed(row))
			name_some(&silent, &silent_count, row);
		if (row->verdict == FLEET_UNKNOWN)
			name_some(&unjudged, &unjudged_count, row);
		first = first || !failed(row) ? first : row;
	}
	if (first)
		call_fail(survey->call, STATUS_OK, _("%zu of %zu could not be read (%s). %s: %s"),
			  silent_count, survey->rows.count, silent.data,
			  device_label(first->device), first->request->detail);
	if (unjudged_count)
		call_remark(survey->call, _("%zu left out for lack of a value to compare: %s"),
			    unjudged_count, unjudged.data);
	buffer_free(&silent);
	buffer_free(&unjudged);
	return first ? outcome_status(first->request->outcome) : STATUS_OK;
}

static int deliver(const struct survey *survey)
{
	struct call *call = survey->call;
	const char *csv = options_given(&call->flags, "csv");
	bool json = call_is_json(call);
	size_t passed = 0;

	LIST_EACH (&survey->rows, const struct row, row) {
		passed += row->verdict == FLEET_PASSES;
		if (row->verdict == FLEET_PASSES && (json || !csv))
			call_row(call, row->device,
				 json ? json_row(survey, row)
				      : fleet_table_record(&survey->table, row->device,
							   answer_of(row), write_cell));
	}
	if (!passed)
		call_remark(call, "%s", _("No row matches the filter."));
	int status = tell_what_is_missing(survey);

	call_note_heard(call, call->argv[0], &survey->devices);
	int saving = csv ? save(survey, csv) : STATUS_OK;

	return saving ? saving : status;
}

static int make_table(struct survey *survey)
{
	struct call *call = survey->call;
	const char *where = options_given(&call->flags, "where");
	struct error err;

	if (where && !fleet_filter_parse(&survey->filter, where, false, &err))
		return call_error(call, &err);
	if (call->argc < 2 && !where)
		return call_fail(call, STATUS_USAGE, _("too few arguments; write: %s %s"),
				 call->command->name, call->command->usage);
	if (!call_select(call, call->argv[0], false, &survey->devices))
		return STATUS_USAGE;
	LIST_EACH (&survey->devices, struct device, device)
		list_add(&survey->rows,
			 xmemdup(&(struct row){ .device = device }, sizeof(struct row)));
	if (!choose_columns(survey, &err))
		return call_error(call, &err);
	ask(survey);
	if (call->cancelled)
		return call_fail(call, STATUS_UNKNOWN, _("Cancelled: %s"), call->command->name);
	if (!call->site->replaying && !check_columns(survey, true, &err))
		return call_error(call, &err);
	arrange(survey);
	return deliver(survey);
}

static void row_free(void *item)
{
	struct row *row = item;

	request_free(row->request);
	free(row->text);
	free(row);
}

static int run(struct call *call)
{
	struct survey survey = { .call = call,
				 .sort = options_given(&call->flags, "sort"),
				 .reverse = options_bool(&call->flags, "reverse") };
	int status = make_table(&survey);

	list_free(&survey.rows, row_free);
	list_free(&survey.devices, NULL);
	fleet_filter_free(&survey.filter);
	fleet_table_free(&survey.table);
	return status;
}

void complete_fleet_points(struct completion *completion, const struct list *devices)
{
	struct list names = { 0 };

	fleet_point_names(devices, &names);
	LIST_EACH (&names, const char, name)
		complete_offer(completion, "%s", name);
	list_free(&names, NULL);
}

static void complete(struct completion *completion)
{
	struct list devices = { 0 };

	if (!completion->argc)
		complete_devices(completion);
	LIST_EACH (&completion->site->devices, struct device, device)
		if (completion->argc && device_matches(device, completion->argv[0]))
			list_add(&devices, device);
	complete_fleet_points(completion, &devices);
	list_free(&devices, NULL);
}

static const struct option_def flags[] = {
	{ .name = "where",
	  .help = N_("Only the rows that meet every comparison, such as Ua<200 or age>10min"),
	  .hint = "COMPARISON..." },
	{ .name = "sort", .help = N_("Sort by this point, or by age"), .hint = "POINT" },
	{ .name = "reverse", .help = N_("Put the greatest first"), .spec = { SPEC_BOOL } },
	{ .name = "csv",
	  .help = N_("Save the table as CSV, or as a workbook if FILE ends in .xlsx"),
	  .spec = { SPEC_FILE },
	  .hint = "FILE" },
	LISTEN_FLAG,
	{ 0 },
};

static const struct command table_command = {
	.name = "table",
	.usage = "PATTERN POINT...",
	.help = N_("Ask many devices for the same points, and show a row for each"),
	.example = "table 'pump:*' Ua PumpStatus config.version --where 'Ua<200'",
	.group = GROUP_DEVICES,
	.least = 1,
	.most = ANY_NUMBER,
	.flags = flags,
	.complete = complete,
	.run = run,
};
REGISTER(commands, table_command);

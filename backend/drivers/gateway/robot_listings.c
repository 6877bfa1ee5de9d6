/* A robot's tables: plans, jobs, results, cabinets and units. */
#include <string.h>

#include "backend/drivers/gateway/robot.h"

static const struct renaming plan_fields[] = {
	{ "scheduleId", N_("plan") },
	{ "scheduleName", N_("name") },
	{ "taskName", N_("task") },
	{ 0 },
};

static const struct renaming progress_fields[] = {
	{ "cabinetName", N_("cabinet") },     { "unitName", N_("unit_name") },
	{ "unitResult", N_("result") },	      { "unitStatus", N_("status") },
	{ "jobResultTime", N_("unit_time") }, { 0 },
};

static const struct renaming result_fields[] = {
	{ "cabinetName", N_("cabinet") },
	{ "unitName", N_("unit_name") },
	{ "unitResult", N_("result") },
	{ "unitThreshold", N_("threshold") },
	{ "unitStatus", N_("status") },
	{ "unitTime", N_("unit_time") },
	{ "unitType", N_("unit_type") },
	{ "unitId", N_("unit_id") },
	{ "cabinetId", N_("cabinet_id") },
	{ "unitPhoto", N_("photo") },
	{ 0 },
};

static const struct renaming verdict_fields[] = {
	{ "scheduleName", N_("plan") },
	{ "startTime", N_("start_time") },
	{ "stopTime", N_("stop_time") },
	{ 0 },
};

static const struct renaming cabinet_fields[] = {
	{ "cabinetId", N_("id") },
	{ "cabinetName", N_("name") },
	{ 0 },
};

static const struct renaming unit_fields[] = {
	{ "unitId", N_("id") },
	{ "unitName", N_("name") },
	{ 0 },
};

static const struct renaming owner_fields[] = {
	{ "cabinetId", N_("cabinet_id") },
	{ "cabinetName", N_("cabinet") },
	{ 0 },
};

/* A unit's status comes as Chinese text, and not as a code. */
#define ABNORMAL "异常"

static const struct word unit_states[] = {
	{ 0, ABNORMAL, N_("abnormal") },
	{ 1, "正常", N_("normal") },
	{ 2, "已取消", N_("cancelled") },
	{ 3, "已检查", N_("checked") },
	{ 4, "检测中", N_("checking") },
	{ 5, "待检", N_("to be checked") },
	{ 0 },
};

const char *robot_unit_status(const char *status)
{
	return word_label(unit_states, status);
}

const cJSON *robot_row(const struct device *device, const char *listing)
{
	const struct listing *found = device_listing(device, listing);

	return found && found->rows ? found->rows->child : NULL;
}

void robot_add_job(cJSON *row, const cJSON *job)
{
	const cJSON *member;

	cJSON_ArrayForEach (member, job)
		cJSON_AddItemToObject(row, member->string, cJSON_Duplicate(member, true));
}

static bool is_empty(const cJSON *data)
{
	if (cJSON_IsString(data))
		return !*data->valuestring;
	return !data || cJSON_IsNull(data) ||
	       ((cJSON_IsArray(data) || cJSON_IsObject(data)) && !data->child);
}

/* A row for each item, or NULL if one of them lacks the `required` member. */
static cJSON *copy_rows(const cJSON *data, const char *required, const struct renaming *fields,
			void (*finish)(cJSON *row, const cJSON *item))
{
	struct list items = { 0 };
	bool good = is_empty(data) || envelope_rows(data, &items);
	cJSON *rows = cJSON_CreateArray();

	LIST_EACH (&items, const cJSON, item) {
		if (!json_get(item, required)) {
			good = false;
			break;
		}

		cJSON *row = cJSON_CreateObject();

		envelope_copy(row, item, fields);
		if (finish)
			finish(row, item);
		cJSON_AddItemToArray(rows, row);
	}
	list_free(&items, NULL);
	if (good)
		return rows;
	cJSON_Delete(rows);
	return NULL;
}

static void set_single(struct device *device, const char *name, cJSON *row)
{
	cJSON *rows = cJSON_CreateArray();

	if (row)
		cJSON_AddItemToArray(rows, row);
	device_set_listing(device, name, rows);
}

static void add_plan_type(cJSON *row, const cJSON *item)
{
	cJSON_AddStringToObject(row, N_("plan_type"),
				code_word(robot_plan_types, json_get(item, "scheduleType")).text);
}

bool robot_read_plans(struct device *device, const cJSON *data)
{
	cJSON *rows = copy_rows(data, "scheduleId", plan_fields, add_plan_type);

	if (rows)
		device_set_listing(device, "plans", rows);
	return rows;
}

static void add_count(cJSON *row, const char *key, const cJSON *item)
{
	int count;

	if (json_integer(item, &count))
		cJSON_AddNumberToObject(row, key, count);
	else
		cJSON_AddNullToObject(row, key);
}

static void add_totals(cJSON *row, const cJSON *data)
{
	const cJSON *total = json_get(data, "unitTotal");

	add_count(row, N_("done"), json_get(data, "unitFinish"));
	add_count(row, N_("total"), total ? total : json_get(data, "unitCount"));
}

static void add_abnormal(cJSON *row, UNUSED const cJSON *item)
{
	cJSON_AddBoolToObject(row, N_("abnormal"),
			      strstr(json_string(row, "status"), ABNORMAL) != NULL);
}

static cJSON *job_row(struct robot *robot, const cJSON *data)
{
	struct phrase status = code_word(robot_job_states, json_get(data, "jobStatus"));
	struct ident job = ident_of(json_get(data, "jobId"));

	robot->job_running = false;
	if (!job.text[0] || job.text[0] == '-')
		return NULL;

	cJSON *row = cJSON_CreateObject();

	robot->job = job;
	robot->job_running = !strcmp(status.text, "running");
	cJSON_AddStringToObject(row, N_("job"), job.text);
	cJSON_AddStringToObject(row, N_("job_status"), status.text);
	add_totals(row, data);
	return row;
}

bool robot_read_progress(struct device *device, const cJSON *data)
{
	if (!is_empty(data) && !json_get(data, "jobId"))
		return false;

	cJSON *rows =
		copy_rows(json_get(data, "result"), "unitName", progress_fields, add_abnormal);

	if (!rows)
		return false;
	device_set_listing(device, "progress", rows);
	set_single(device, "job", job_row(device->state, data));
	return true;
}

static void add_conclusion(cJSON *row, const cJSON *conclusions)
{
	struct buffer text = { 0 };
	const cJSON *item;

	if (!cJSON_IsArray(conclusions)) {
		json_format(&text, conclusions);
	} else {
		cJSON_ArrayForEach (item, conclusions) {
			if (text.length)
				buffer_add_text(&text, "; ");
			json_format(&text, item);
		}
	}
	cJSON_AddStringToObject(row, N_("conclusion"), buffer_text(&text));
	buffer_free(&text);
}

static cJSON *verdict_row(const struct robot *robot, const cJSON *data)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, N_("job"), robot->job_in_doubt ? "" : robot->asked_job.text);
	envelope_copy(row, data, verdict_fields);
	add_totals(row, data);
	add_count(row, N_("wrong"), json_get(data, "unitWrong"));
	add_count(row, N_("cancelled"), json_get(data, "unitCancel"));
	add_conclusion(row, json_get(data, "conclusion"));
	return row;
}

/* Keeps the order within the abnormal rows, and within the rest. */
static void put_abnormal_first(cJSON *rows)
{
	cJSON *row = rows->child;

	for (int left = cJSON_GetArraySize(rows); left > 0; left--) {
		cJSON *next = row->next;

		if (!cJSON_IsTrue(json_get(row, "abnormal")))
			cJSON_AddItemToArray(rows, cJSON_DetachItemViaPointer(rows, row));
		row = next;
	}
}

bool robot_read_result(struct device *device, const cJSON *data)
{
	if (!is_empty(data) && !json_get(data, "result") && !json_get(data, "scheduleName"))
		return false;

	cJSON *rows = copy_rows(json_get(data, "result"), "unitName", result_fields, add_abnormal);

	if (!rows)
		return false;
	put_abnormal_first(rows);
	device_set_listing(device, "result", rows);
	set_single(device, "verdict", is_empty(data) ? NULL : verdict_row(device->state, data));
	return true;
}

static void add_targets(cJSON *targets, const struct listing *listing, const char *what)
{
	const cJSON *rows = listing ? listing->rows : NULL;
	const cJSON *row;

	cJSON_ArrayForEach (row, rows) {
		cJSON *target = cJSON_CreateObject();

		cJSON_AddStringToObject(target, "id", json_string(row, "id"));
		cJSON_AddStringToObject(target, "name", json_string(row, "name"));
		cJSON_AddStringToObject(target, "what", what);
		cJSON_AddStringToObject(target, "cabinet",
					json_get(row, "cabinet") ? json_string(row, "cabinet")
								 : "");
		cJSON_AddItemToArray(targets, target);
	}
}

static void set_targets(struct device *device, const char *name, cJSON *rows)
{
	cJSON *targets = cJSON_CreateArray();

	device_set_listing(device, name, rows);
	add_targets(targets, device_listing(device, "cabinets"), "cabinet");
	add_targets(targets, device_listing(device, "units"), "unit");
	device_set_listing(device, "targets", targets);
}

bool robot_read_cabinets(struct device *device, const cJSON *data)
{
	cJSON *rows = copy_rows(data, "cabinetId", cabinet_fields, NULL);

	if (rows)
		set_targets(device, "cabinets", rows);
	return rows;
}

static bool add_unit(cJSON *rows, const cJSON *unit, const cJSON *cabinet)
{
	if (!json_get(unit, "unitId"))
		return false;

	cJSON *row = cJSON_CreateObject();

	envelope_copy(row, unit, unit_fields);
	envelope_copy(row, cabinet, owner_fields);
	cJSON_AddItemToArray(rows, row);
	return true;
}

/* The document lost the name of a cabinet's list of units, so any list in it serves. */
static bool add_units(cJSON *rows, const cJSON *item)
{
	const cJSON *member;
	const cJSON *unit;

	if (add_unit(rows, item, item))
		return true;
	if (!json_get(item, "cabinetId"))
		return false;
	cJSON_ArrayForEach (member, item) {
		if (!cJSON_IsArray(member))
			continue;
		cJSON_ArrayForEach (unit, member) {
			if (!add_unit(rows, unit, item))
				return false;
		}
	}
	return true;
}

bool robot_read_units(struct device *device, const cJSON *data)
{
	struct list items = { 0 };
	bool good = is_empty(data) || envelope_rows(data, &items);
	cJSON *rows = cJSON_CreateArray();

	LIST_EACH (&items, const cJSON, item)
		good = good && add_units(rows, item);
	list_free(&items, NULL);
	if (good)
		set_targets(device, "units", rows);
	else
		cJSON_Delete(rows);
	return good;
}

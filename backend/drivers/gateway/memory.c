/* What the observers of a gateway, its doors and its robots have learnt. */
#include <stdlib.h>

#include "backend/drivers/gateway/door.h"
#include "backend/drivers/gateway/robot.h"

static void keep_ident(struct memo *memo, const char *key, struct ident *ident)
{
	memo_text(memo, key, ident->text, sizeof ident->text);
}

static bool keep_listed(struct memo *memo, void *item)
{
	struct gateway_point *point = item;

	MEMO_NUMBER(memo, "id", point->number, 0, INT32_MAX);
	MEMO_NUMBER(memo, "did", point->did, INT32_MIN, INT32_MAX);
	keep_ident(memo, "module", &point->module);
	memo_string(memo, "cabinet", &point->cabinet);
	memo_string(memo, "place", &point->place);
	return true;
}

static bool keep_module(struct memo *memo, void *item)
{
	struct gateway *gateway = memo->device->state;
	struct gateway_module *module = item;

	MEMO_NUMBER(memo, "id", module->id, INT32_MIN, INT32_MAX);
	MEMO_NUMBER(memo, "order", module->order, INT32_MIN, INT32_MAX);
	if (!memo->restoring)
		return true;
	char *name = xformat("online.%d", module->id);

	module->online =
		map_get(&gateway->module_index, name) ? NULL : point_find(memo->device, name);
	free(name);
	if (module->online)
		map_put(&gateway->module_index, module->online->name, module);
	return module->online;
}

static void keep_samples(struct memo *memo, const char *key, double **samples, size_t count)
{
	if (!memo->restoring) {
		cJSON_AddItemToObject(memo->json, key,
				      cJSON_CreateDoubleArray(*samples, (int)count));
		return;
	}
	const cJSON *array = memo_array(memo, key);
	size_t at = 0;

	*samples = xcalloc(count, sizeof **samples);
	for (const cJSON *saved = array ? array->child : NULL; saved && at < count;
	     saved = saved->next)
		json_number(saved, &(*samples)[at++]);
}

static bool keep_series(struct memo *memo, void *item)
{
	struct gateway_series *series = item;

	MEMO_NUMBER(memo, "point", series->point, INT32_MIN, INT32_MAX);
	MEMO_NUMBER(memo, "count", series->count, 1, GATEWAY_SAMPLES);
	MEMO_NUMBER(memo, "sent", series->sent, 0, INT32_MAX);
	MEMO_NUMBER(memo, "stamp", series->device_time, 0, MEMO_MOST);
	memo_time(memo, "age", &series->time);
	memo_flag(memo, "retained", &series->retained);
	if (!series->count)
		return false;
	keep_samples(memo, "numbers", &series->numbers, series->count);
	keep_samples(memo, "values", &series->values, series->count);
	return true;
}

static void keep_gateway(struct memo *memo)
{
	struct gateway *gateway = memo->device->state;

	keep_ident(memo, "device_id", &gateway->device_id);
	memo_flag(memo, "identified", &gateway->identified);
	memo_time(memo, "device_id_holds", &gateway->device_id_holds);
	memo_list(memo, "table", &gateway->table, sizeof(struct gateway_point), LIMIT_DEVICE_POINTS,
		  keep_listed);
	memo_flag(memo, "table_known", &gateway->table_known);
	memo_flag(memo, "table_current", &gateway->table_current);
	memo_list(memo, "modules", &gateway->modules, sizeof(struct gateway_module),
		  LIMIT_DEVICE_POINTS, keep_module);
	memo_list(memo, "series", &gateway->series, sizeof(struct gateway_series), GATEWAY_SERIES,
		  keep_series);
	topology_keep(memo, &gateway->topology);
	MEMO_NUMBER(memo, "topology_source", gateway->topology_source, TOPOLOGY_NONE,
		    TOPOLOGY_FROM_US);
	memo_flag(memo, "topology_whole", &gateway->topology_whole);
	memo_flag(memo, "topology_retained", &gateway->topology_retained);
	MEMO_NUMBER(memo, "drift_readings", gateway->drift_readings, 0, INT32_MAX);
	MEMO_NUMBER(memo, "drift", gateway->drift, -MEMO_MOST, MEMO_MOST);
}

static void keep_records(struct memo *memo, struct list *records)
{
	cJSON *array = memo_array(memo, "records");
	const cJSON *saved;

	if (!memo->restoring) {
		LIST_EACH (records, const cJSON, record)
			cJSON_AddItemToArray(array, cJSON_Duplicate(record, true));
		return;
	}
	cJSON_ArrayForEach (saved, array)
		if (records->count < DOOR_RECENT && json_string(saved, "direction") &&
		    json_string(saved, "method") && json_string(saved, "device_time") &&
		    json_string(saved, "person") && json_string(saved, "person_id"))
			list_add(records, cJSON_Duplicate(saved, true));
}

static void keep_door(struct memo *memo)
{
	struct device *device = memo->device;
	struct door *door = device->state;
	struct device *gateway = door_gateway(device);
	bool attached = gateway && list_has(&((struct gateway *)gateway->state)->doors, device);

	memo_flag(memo, "attached", &attached);
	if (memo->restoring && attached && (gateway = door_open_gateway(device)))
		door_attach(gateway, device);
	MEMO_NUMBER(memo, "state", door->state, -1, 1);
	memo_time(memo, "since", &door->since);
	memo_flag(memo, "saw_change", &door->saw_change);
	memo_timer(memo, "left_open", &door->left_open, door_left_open, device);
	keep_records(memo, &door->records);
}

static void keep_robot(struct memo *memo)
{
	struct robot *robot = memo->device->state;

	keep_ident(memo, "job", &robot->job);
	keep_ident(memo, "asked_job", &robot->asked_job);
	memo_flag(memo, "job_in_doubt", &robot->job_in_doubt);
	memo_time(memo, "job_asked_until", &robot->job_asked_until);
	memo_flag(memo, "job_running", &robot->job_running);
	memo_flag(memo, "placed", &robot->placed);
	memo_flag(memo, "speed_is_real", &robot->speed_is_real);
	memo_real(memo, "slide", &robot->position.slide);
	memo_real(memo, "rise", &robot->position.rise);
	memo_real(memo, "speed", &robot->position.speed);
	memo_real(memo, "farthest_slide", &robot->farthest.slide);
	memo_real(memo, "farthest_rise", &robot->farthest.rise);
}

static const struct memory gateway_memory = { "gw", keep_gateway };
static const struct memory door_memory = { "door", keep_door };
static const struct memory robot_memory = { "robot", keep_robot };
REGISTER(memories, gateway_memory);
REGISTER(memories, door_memory);
REGISTER(memories, robot_memory);

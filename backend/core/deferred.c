#include "backend/core/deferred.h"

#include <stdlib.h>
#include <string.h>

/* Ages and notes are kept on different clocks, which round apart. */
#define CLOCK_SLACK 100

struct deferrals *deferrals_of(struct site *site)
{
	if (!site->deferrals)
		site->deferrals = xcalloc(1, sizeof *site->deferrals);
	return site->deferrals;
}

void deferrals_forget(struct site *site)
{
	struct deferrals *deferrals = deferrals_of(site);

	LIST_EACH (&deferrals->all, struct deferred, deferred) {
		cJSON_Delete(deferred->stored);
		cJSON_Delete(deferred->running);
		free(deferred->key);
	}
	list_free(&deferrals->all, free);
	map_free(&deferrals->index);
}

/* By where the device is, since a name may change and two brokers may each have that id. */
static char *key_of(const struct device *device, const char *point)
{
	return xformat("%s:%d\n%s\n%s", device->link->host, device->link->port, device->id, point);
}

static struct deferred *open_key(struct site *site, const char *key)
{
	struct deferrals *deferrals = deferrals_of(site);
	struct deferred *deferred = map_get(&deferrals->index, key);

	if (deferred)
		return deferred;
	deferred = xcalloc(1, sizeof *deferred);
	*deferred = (struct deferred){ .key = xstrdup(key), .over = true };
	list_add(&deferrals->all, deferred);
	map_put(&deferrals->index, deferred->key, deferred);
	return deferred;
}

static struct deferred *find(const struct device *device, const char *point)
{
	const struct deferrals *deferrals = device->site->deferrals;

	if (!deferrals || !deferrals->all.count)
		return NULL;
	char *key = key_of(device, point);
	struct deferred *deferred = map_get(&deferrals->index, key);

	free(key);
	return deferred && !deferred->over ? deferred : NULL;
}

static struct deferred *of_point(const struct point *point)
{
	return point->def->flags & POINT_SETTING ? find(point->device, point->name) : NULL;
}

const struct deferred *deferred_find(const struct device *device, const char *point)
{
	return find(device, point);
}

struct value deferred_value(const struct point *point)
{
	const struct deferred *deferred = of_point(point);

	return deferred && !cJSON_IsNull(deferred->stored) ? value_from_json(deferred->stored)
							   : point->value;
}

void deferred_format(struct buffer *out, const cJSON *value)
{
	if (cJSON_IsNull(value))
		buffer_add_byte(out, '?');
	json_format(out, value);
}

size_t deferred_list(struct buffer *out, const struct device *device)
{
	size_t count = 0;

	LIST_EACH (&device->points, const struct point, point) {
		const struct deferred *deferred = of_point(point);

		if (!deferred)
			continue;
		buffer_printf(out, "%s%s=", count++ ? " " : "", point->name);
		deferred_format(out, deferred->stored);
	}
	return count;
}

static cJSON *row_of(const struct deferred *deferred)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, N_("point"), strrchr(deferred->key, '\n') + 1);
	cJSON_AddItemToObject(row, N_("running"), cJSON_Duplicate(deferred->running, true));
	cJSON_AddItemToObject(row, N_("stored"), cJSON_Duplicate(deferred->stored, true));
	cJSON_AddStringToObject(row, N_("since"), clock_utc(deferred->time).text);
	return row;
}

static void keep(struct device *device, struct deferred *deferred, bool over)
{
	const struct deferrals *deferrals = deferrals_of(device->site);

	deferred->over = over;
	deferred->time = loop_wall(device->site->loop);
	device_touch(device);
	if (!deferrals->keep || device->site->replaying)
		return;
	cJSON *fields = row_of(deferred);

	cJSON_AddStringToObject(fields, "setting", deferred->key);
	cJSON_AddBoolToObject(fields, "reads_stored", deferred->reads == READS_STORED);
	cJSON_AddBoolToObject(fields, "over", over);
	deferrals->keep(device, fields);
	cJSON_Delete(fields);
}

static void replace(cJSON **slot, struct value value)
{
	cJSON *item = value_to_json(&value);

	cJSON_Delete(*slot);
	*slot = item;
}

static bool is(const cJSON *item, const struct value *value)
{
	struct value held = value_from_json(item);

	return held.type != VALUE_NONE && value_equal(&held, value);
}

void deferred_note(const struct point *point, struct value stored, enum deferral reads)
{
	char *key = key_of(point->device, point->name);
	struct deferred *deferred = open_key(point->device->site, key);

	free(key);
	if (deferred->over)
		replace(&deferred->running, point->value);
	replace(&deferred->stored, stored);
	deferred->reads = reads;
	keep(point->device, deferred, is(deferred->running, &stored));
}

void deferred_review(struct device *device)
{
	int64_t now = loop_wall(device->site->loop);

	LIST_EACH (&device->points, const struct point, point) {
		struct deferred *deferred = point->quality == QUALITY_GOOD ? of_point(point) : NULL;

		if (!deferred || now - point_age(point) + CLOCK_SLACK < deferred->time)
			continue;
		bool reads_stored = is(deferred->stored, &point->value);

		if (deferred->reads == READS_RUNNING && cJSON_IsNull(deferred->running))
			replace(&deferred->running, point->value);
		/* Any other value tells of a restart, another writer or another unit. */
		if (deferred->reads == READS_STORED
			    ? !reads_stored
			    : reads_stored || !is(deferred->running, &point->value))
			keep(device, deferred, true);
	}
}

static void list_waiting(const struct device *device, struct list *waiting)
{
	char *prefix = key_of(device, "");

	LIST_EACH (&deferrals_of(device->site)->all, struct deferred, deferred)
		if (!deferred->over && !strncmp(deferred->key, prefix, strlen(prefix)))
			list_add(waiting, deferred);
	free(prefix);
}

void deferred_restarted(struct device *device)
{
	struct list waiting = { 0 };

	list_waiting(device, &waiting);
	LIST_EACH (&waiting, struct deferred, deferred)
		keep(device, deferred, true);
	list_free(&waiting, NULL);
}

void deferred_answer(struct request *request)
{
	struct list waiting = { 0 };

	deferred_recall(request->site, request->device);
	list_waiting(request->device, &waiting);
	LIST_EACH (&waiting, const struct deferred, deferred)
		request_row(request, row_of(deferred));
	list_free(&waiting, NULL);
	request_answered(request);
}

const struct deferred *deferred_inherit(struct site *site, const cJSON *fields)
{
	const char *key = json_string(fields, "setting");
	const char *since = json_string(fields, "since");
	int64_t time;

	if (!key || !strchr(key, '\n') || !since || !clock_parse(since, &time))
		return NULL;
	struct deferred *deferred = open_key(site, key);

	if (time > deferred->time) {
		replace(&deferred->stored, value_from_json(json_get(fields, "stored")));
		replace(&deferred->running, value_from_json(json_get(fields, "running")));
		deferred->reads = cJSON_IsTrue(json_get(fields, "reads_stored")) ? READS_STORED
										 : READS_RUNNING;
		deferred->over = cJSON_IsTrue(json_get(fields, "over"));
		deferred->time = time;
	}
	return deferred->over ? NULL : deferred;
}

void deferred_recall(struct site *site, struct device *device)
{
	if (deferrals_of(site)->recall && !site->replaying)
		site->deferrals->recall(site, device);
	if (device) {
		deferred_review(device);
		return;
	}
	LIST_EACH (&site->devices, struct device, each)
		deferred_review(each);
}

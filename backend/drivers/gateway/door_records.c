/* Access records as rows. A replay and a console without a journal have only those in memory. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/personal.h"
#include "backend/drivers/gateway/door.h"

static const struct personal_def people = {
	.kind = &gateway_kind,
	.code = CHANNEL_RECORDS,
	.frame_keys = (const char *const[]){ "NAME", "PID", NULL },
	.state_keys = (const char *const[]){ "person", "person_id", NULL },
};
REGISTER(personal_data, people);

static const struct renaming record_fields[] = {
	{ "person", N_("person") },	      { "person_id", N_("person_id") },
	{ "direction", N_("direction") },     { "method", N_("method") },
	{ "device_time", N_("device_time") }, { 0 },
};

struct record {
	char *key; /* equal for duplicates, and ordered by time */
	cJSON *row;
};

static void add_record(struct list *records, const char *id, const char *label, const cJSON *fields)
{
	struct record *record = xcalloc(1, sizeof *record);
	struct buffer key = { 0 };
	int64_t time = dating_read(NULL, json_get(fields, "device_time"), NULL);

	record->row = cJSON_CreateObject();
	cJSON_AddStringToObject(record->row, N_("local_time"), time ? clock_local(time).text : "");
	cJSON_AddStringToObject(record->row, N_("door"), label ? label : id);
	envelope_copy(record->row, fields, record_fields);
	cJSON_AddStringToObject(record->row, N_("door_id"), id);
	buffer_printf(&key, "%s\n%s", json_string(record->row, "device_time"), id);
	for (const struct renaming *field = record_fields; field->ours; field++)
		buffer_printf(&key, "\n%s", json_string(record->row, field->ours));
	record->key = buffer_take(&key);
	list_add(records, record);
}

static int compare_records(const void *a, const void *b)
{
	return strcmp((*(const struct record *const *)a)->key,
		      (*(const struct record *const *)b)->key);
}

static void record_free(void *pointer)
{
	struct record *record = pointer;

	cJSON_Delete(record->row);
	free(record->key);
	free(record);
}

static void gather(struct list *records, struct site *site, const struct device *only,
		   const cJSON *stored)
{
	const cJSON *entry;

	cJSON_ArrayForEach (entry, stored) {
		const char *id = json_string(entry, "device_id");

		if (id && (!only || !strcmp(id, only->id)))
			add_record(records, id, json_string(entry, "device"), entry);
	}
	LIST_EACH (&site->devices, const struct device, device) {
		if (device->kind != &door_kind || (only && device != only))
			continue;
		LIST_EACH (&((const struct door *)device->state)->records, const cJSON, fields)
			add_record(records, device->id, device_label(device), fields);
	}
}

cJSON *door_records(struct site *site, const struct device *only, const cJSON *stored)
{
	struct list records = { 0 };
	cJSON *rows = cJSON_CreateArray();
	const char *last = "";

	gather(&records, site, only, stored);
	list_sort(&records, compare_records);
	LIST_EACH (&records, struct record, record) {
		if (strcmp(record->key, last)) {
			cJSON_AddItemToArray(rows, record->row);
			record->row = NULL;
		}
		last = record->key;
	}
	list_free(&records, record_free);
	return rows;
}

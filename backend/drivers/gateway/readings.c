/* A gateway's lists: the point table, values, bulk data and modules. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/gateway/door.h"
#include "backend/util/text.h"

enum {
	STATUS_GOOD = 0,
	STATUS_SILENT = 1,
	STATUS_BROKEN = 2,
};

static struct stamp numbered(const char *prefix, int number)
{
	struct stamp name;

	snprintf(name.text, sizeof name.text, "%s.%d", prefix, number);
	return name;
}

static int compare_points(const void *left, const void *right)
{
	int a = (*(const struct gateway_point *const *)left)->number;
	int b = (*(const struct gateway_point *const *)right)->number;

	return (a > b) - (a < b);
}

const struct gateway_point *gateway_table_find(const struct device *device, int number)
{
	const struct gateway *gateway = device->state;
	const struct gateway_point *key = &(struct gateway_point){ .number = number };

	if (!gateway->table.count)
		return NULL;

	void **found = bsearch(&key, gateway->table.items, gateway->table.count, sizeof key,
			       compare_points);

	return found ? *found : NULL;
}

struct point *gateway_value(struct device *device, int number)
{
	return point_find(device, numbered("point", number).text);
}

void gateway_place(struct buffer *out, const struct gateway_point *point)
{
	if (point)
		buffer_printf(out, "%s%s%s", point->cabinet,
			      *point->cabinet && *point->place ? " · " : "", point->place);
}

void gateway_point_free(void *pointer)
{
	struct gateway_point *point = pointer;

	free(point->cabinet);
	free(point->place);
	free(point);
}

static void split_position(struct gateway_point *point, const char *position)
{
	char copy[LIMIT_NAME * 2];
	char *cut = strchr(text_copy(copy, sizeof copy, position ? position : ""), ';');
	char *wide = cut ? NULL : strstr(copy, "；");
	char *place = copy;

	if (cut || wide) {
		place = cut ? cut + 1 : wide + strlen("；");
		*(cut ? cut : wide) = '\0';
	}
	point->cabinet = xstrdup(place == copy ? "" : text_trim(copy));
	point->place = xstrdup(text_trim(place));
}

static bool read_table_row(UNUSED struct device *device, const cJSON *row, void *context)
{
	struct list *table = context;
	struct gateway_point point = { .module = ident_of(json_get(row, "id_order")) };

	if (!json_integer(json_get(row, "id"), &point.number) || point.number < 0 ||
	    !json_integer(json_get(row, "did"), &point.did) || table->count >= LIMIT_DEVICE_POINTS)
		return false;
	split_position(&point, json_string(row, "position"));
	list_add(table, xmemdup(&point, sizeof point));
	return true;
}

/* A number that is listed twice cannot vouch for a door: the other row may be switchgear. */
static void check_doubles(struct device *device, struct list *table)
{
	size_t kept = 0;

	for (size_t i = 0; i < table->count; i++) {
		struct gateway_point *point = table->items[i];
		struct gateway_point *last = kept ? table->items[kept - 1] : NULL;

		if (!last || last->number != point->number) {
			table->items[kept++] = point;
			continue;
		}
		finding_raise(device, &finding_malformed, _("The point table lists point %d twice"),
			      point->number);
		if (last->did == DID_DOOR)
			last->did = point->did;
		gateway_point_free(point);
	}
	table->count = kept;
}

static cJSON *table_row(const struct gateway_point *point)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddNumberToObject(row, N_("id"), point->number);
	cJSON_AddNumberToObject(row, N_("did"), point->did);
	cJSON_AddStringToObject(row, N_("module"), point->module.text);
	cJSON_AddStringToObject(row, N_("cabinet"), point->cabinet);
	cJSON_AddStringToObject(row, N_("place"), point->place);
	cJSON_AddBoolToObject(row, N_("door"), point->did == DID_DOOR);
	return row;
}

static void label_point(struct point *point, const struct gateway_point *listed)
{
	struct buffer place = { 0 };

	gateway_place(&place, listed);
	if (point && place.length)
		point_annotate(point, buffer_text(&place), NULL);
	buffer_free(&place);
}

bool gateway_read_table(struct device *device, const struct gateway_message *message)
{
	struct gateway *gateway = device->state;
	struct list table = { 0 };

	if (message->retained && gateway->table_current)
		return true;
	if (!gateway_each_row(device, message, read_table_row, &table))
		return false;
	list_sort(&table, compare_points);
	check_doubles(device, &table);
	list_free(&gateway->table, gateway_point_free);
	gateway->table = table;
	gateway->table_known = true;
	gateway->table_current = !message->retained;

	cJSON *rows = cJSON_CreateArray();

	LIST_EACH (&table, const struct gateway_point, point) {
		cJSON_AddItemToArray(rows, table_row(point));
		label_point(gateway_value(device, point->number), point);
	}
	device_set_listing(device, "points", rows);
	door_follow_table(device, !message->retained);
	return true;
}

struct values {
	int64_t device_time;
	bool retained;
	bool overflowed; /* more points are broken than have alarms */
};

static void watch_for_breaks(struct device *device, struct point *point, int number, bool broken,
			     struct values *values)
{
	struct stamp name = numbered("broken-point", number);

	if (!broken) {
		alarm_clear(device->site, device, name.text);
	} else if (device->alarms.count < GATEWAY_ALARMS ||
		   alarm_find(device->site, device, name.text)) {
		alarm_raise(device->site, device, name.text,
			    _("Point %d (%s) is broken or offline"), number, point_label(point));
	} else if (!values->overflowed) {
		values->overflowed = true;
		alarm_raise(device->site, device, "broken-points",
			    _("More points are broken than have an alarm of their own"));
	}
}

static enum quality quality_of(struct device *device, const struct reading *reading)
{
	if (reading->extra == READING_GARBLED) {
		finding_raise(device, &finding_malformed, _("The status of point %d is no number"),
			      reading->number);
		return QUALITY_BAD;
	}
	if (reading->extra < STATUS_GOOD || reading->extra > STATUS_BROKEN) {
		finding_raise(device, &finding_out_of_range,
			      _("Point %d has the undocumented status %d"), reading->number,
			      reading->extra);
		return QUALITY_BAD;
	}
	if (reading->extra == STATUS_BROKEN || reading->value.type == VALUE_NONE)
		return QUALITY_BAD;
	return reading->extra == STATUS_SILENT ? QUALITY_STALE : QUALITY_NONE;
}

static bool store_value(struct device *device, const struct reading *reading, struct values *values)
{
	const struct gateway_point *listed = gateway_table_find(device, reading->number);
	struct point *point = point_open(device, numbered("point", reading->number).text);

	if (!point)
		return true;
	if (point->quality == QUALITY_NONE)
		label_point(point, listed);
	point_store(point, &(struct sample){ .value = reading->value,
					     .quality = quality_of(device, reading),
					     .device_time = values->device_time });
	if (!values->retained)
		watch_for_breaks(device, point, reading->number, reading->extra == STATUS_BROKEN,
				 values);
	if (listed && listed->did == DID_DOOR)
		door_follow_value(device, reading->number, !values->retained);
	return true;
}

static bool read_value(struct device *device, const cJSON *row, void *context)
{
	struct reading reading;

	return reading_parse(row, &reading) && store_value(device, &reading, context);
}

bool gateway_read_values(struct device *device, const struct gateway_message *message)
{
	struct values values = { .device_time = gateway_time(device, message->root, "TIME_DEV"),
				 .retained = message->retained };

	if (!gateway_each_row(device, message, read_value, &values))
		return false;
	if (envelope_is_reply(message, CHANNEL_VALUES) && !values.overflowed)
		alarm_clear(device->site, device, "broken-points");
	return true;
}

void gateway_series_free(void *pointer)
{
	struct gateway_series *series = pointer;

	free(series->numbers);
	free(series->values);
	free(series);
}

static bool read_sample(struct device *device, const cJSON *item, void *context)
{
	struct gateway_series *series = context;
	struct reading reading;

	if (!reading_parse(item, &reading) || reading.value.type != VALUE_NUMBER)
		return false;
	series->sent++;
	if (series->count < GATEWAY_SAMPLES) {
		series->numbers[series->count] = reading.number;
		series->values[series->count++] = reading.value.number;
	}

	cJSON *row = cJSON_CreateObject();

	json_printf(row, "point", "point.%d", series->point);
	cJSON_AddNumberToObject(row, N_("number"), reading.number);
	cJSON_AddNumberToObject(row, N_("value"), reading.value.number);
	if (series->device_time)
		cJSON_AddStringToObject(row, N_("device_time"),
					clock_utc(series->device_time).text);
	if (series->retained)
		cJSON_AddTrueToObject(row, N_("retained"));
	device_row(device, row);
	return true;
}

static void keep_series(struct gateway *gateway, struct gateway_series *series)
{
	struct gateway_series *old =
		gateway->series.count == GATEWAY_SERIES ? gateway->series.items[0] : NULL;

	LIST_EACH (&gateway->series, struct gateway_series, other) {
		if (other->point == series->point)
			old = other;
	}
	if (old) {
		list_remove(&gateway->series, old);
		gateway_series_free(old);
	}
	list_add(&gateway->series, series);
}

bool gateway_read_bulk(struct device *device, const struct gateway_message *message)
{
	struct gateway_series series = { .time = loop_now(device->site->loop),
					 .device_time =
						 gateway_time(device, message->root, "TIME_DEV"),
					 .retained = message->retained };

	if (!strcmp(options_text(&device->options, "bulk"), "points"))
		return gateway_read_values(device, message);
	if (!json_integer(json_get(message->root, "ID"), &series.point)) {
		finding_raise(device, &finding_malformed, _("Bulk data has no point number in ID"));
		return false;
	}

	size_t room = MIN((size_t)cJSON_GetArraySize(message->data) + 1, GATEWAY_SAMPLES);
	struct gateway_series *kept = xmemdup(&series, sizeof series);

	kept->numbers = xcalloc(room, sizeof(double));
	kept->values = xcalloc(room, sizeof(double));

	bool good = gateway_each_row(device, message, read_sample, kept);

	if (!kept->count) {
		gateway_series_free(kept);
		return good;
	}
	keep_series(device->state, kept);
	device_touch(device);
	return true;
}

static struct gateway_module *open_module(struct gateway *gateway, struct point *online, int id)
{
	struct gateway_module *module = map_get(&gateway->module_index, online->name);

	if (!module) {
		module = xcalloc(1, sizeof *module);
		*module = (struct gateway_module){ .online = online, .id = id, .order = -1 };
		map_put(&gateway->module_index, online->name, module);
		list_add(&gateway->modules, module);
	}
	return module;
}

/* A module whose state is unknown is not known to be back, so its alarm stays. */
static void watch_module(struct device *device, const struct gateway_module *module, bool online)
{
	struct stamp name = numbered("module-offline", module->id);

	if (online)
		alarm_clear(device->site, device, name.text);
	else if (device->alarms.count < 2 * (size_t)GATEWAY_ALARMS ||
		 alarm_find(device->site, device, name.text))
		alarm_raise(device->site, device, name.text, _("Module %d is offline"), module->id);
	else
		finding_raise(device, &finding_limit,
			      _("More modules are offline than have an alarm of their own"));
}

static bool read_module(struct device *device, const cJSON *row, void *context)
{
	const struct gateway_message *message = context;
	struct reading reading;

	if (!reading_parse(row, &reading) || reading.value.type == VALUE_TEXT ||
	    reading.value.type == VALUE_BOOL)
		return false;

	bool bad = reading.value.type == VALUE_NONE;
	double code = bad ? -1 : reading.value.number;

	if (code != 1 && code != 0 && code != -1)
		return false;

	struct point *online = point_open(device, numbered("online", reading.number).text);
	struct sample sample = { .value = code < 0 ? value_none() : value_bool(code == 1),
				 .quality = bad ? QUALITY_BAD : QUALITY_NONE };

	if (!online)
		return true;

	struct gateway_module *module = open_module(device->state, online, reading.number);

	if (reading.has_extra && reading.extra != READING_GARBLED)
		module->order = reading.extra;
	point_store(online, &sample);
	if (code >= 0 && !message->retained)
		watch_module(device, module, code == 1);
	return true;
}

bool gateway_read_modules(struct device *device, const struct gateway_message *message)
{
	return gateway_each_row(device, message, read_module, (void *)message);
}

#include "backend/commission/snapshot.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/loop/disk.h"
#include "backend/store/journal.h"
#include "backend/util/text.h"

#define FORMAT "fieldcon-snapshot"

enum {
	VERSION = 1
};

cJSON *snapshot_new(const struct site *site)
{
	cJSON *snapshot = cJSON_CreateObject();

	cJSON_AddStringToObject(snapshot, "format", FORMAT);
	cJSON_AddNumberToObject(snapshot, "version", VERSION);
	cJSON_AddStringToObject(snapshot, "time", clock_utc(loop_wall(site->loop)).text);
	cJSON_AddStringToObject(snapshot, "site", site->name ? site->name : "");
	cJSON_AddStringToObject(snapshot, "origin", journal_origin(site));
	cJSON_AddArrayToObject(snapshot, "devices");
	return snapshot;
}

const cJSON *snapshot_devices(const cJSON *snapshot)
{
	return json_get(snapshot, "devices");
}

bool snapshot_keeps(const struct point_def *def, const char *name)
{
	return def->flags & (POINT_SETTING | POINT_VERSION) && !(def->flags & POINT_OUTPUT) &&
	       def->spec.type != SPEC_SECRET && !secret_name(name);
}

/* A replay asks nothing, so there whatever the capture held counts. */
static bool was_read(const struct point *point, const struct request *request)
{
	if (point->value.type == VALUE_NONE)
		return false;
	if (request->site->replaying)
		return point->quality != QUALITY_RETAINED && point->quality != QUALITY_BAD;
	return point->serial > request->serial &&
	       (point->quality == QUALITY_GOOD || point->quality == QUALITY_OFFLINE);
}

static void add_points(cJSON *entry, const struct point_def *def, const struct request *request)
{
	cJSON *values = json_get(entry, def->flags & POINT_VERSION ? "versions" : "settings");
	cJSON *unread = json_get(entry, "unread");
	bool any = false;

	LIST_EACH (&request->device->points, struct point, point) {
		if (point->def != def || point->quality == QUALITY_NONE ||
		    !snapshot_keeps(def, point->name))
			continue;
		struct value value = deferred_value(point);

		any = true;
		if (was_read(point, request) && !point_is_masked(point))
			cJSON_AddItemToObject(values, point->name, value_to_json(&value));
		else
			cJSON_AddItemToArray(unread, cJSON_CreateString(point->name));
	}
	if (!any && !(def->flags & request->lacks) && def != request->device->kind->other_points &&
	    snapshot_keeps(def, def->name))
		cJSON_AddItemToArray(unread, cJSON_CreateString(def->name));
}

cJSON *snapshot_add(cJSON *snapshot, const struct request *request)
{
	const struct device *device = request->device;
	cJSON *entry = cJSON_CreateObject();

	cJSON_AddItemToArray(json_get(snapshot, "devices"), entry);
	cJSON_AddStringToObject(entry, "device", device_label(device));
	cJSON_AddStringToObject(entry, "id", device->id);
	cJSON_AddStringToObject(entry, "kind", device->kind->name);
	if (request->outcome != OUTCOME_ANSWERED)
		json_printf(entry, "error", "%s: %s", outcome_name(request->outcome),
			    request->detail ? request->detail : "");
	cJSON_AddObjectToObject(entry, "versions");
	cJSON_AddObjectToObject(entry, "settings");
	cJSON_AddArrayToObject(entry, "unread");
	for (const struct point_def *def = device->defs; def && def->name; def++)
		add_points(entry, def, request);
	if (device->kind->other_points)
		add_points(entry, device->kind->other_points, request);
	return entry;
}

void snapshot_record_versions(struct device *device)
{
	cJSON *fields = cJSON_CreateObject();
	cJSON *versions = cJSON_AddObjectToObject(fields, "versions");

	LIST_EACH (&device->points, struct point, point)
		if (point->def->flags & POINT_VERSION && point->quality == QUALITY_GOOD)
			cJSON_AddItemToObject(versions, point->name, value_to_json(&point->value));
	/* Knowing none now is no reason to forget those that were read before. */
	char *subject = xformat("%s\n%d", device_label(device), versions->child != NULL);

	journal_add(device->site->journal, &(struct journal_entry){ .kind = JOURNAL_DEVICE,
								    .device = device,
								    .name = device->kind->name,
								    .fields = fields,
								    .subject = subject,
								    .replaces = true });
	free(subject);
	cJSON_Delete(fields);
}

int snapshot_values(const cJSON *entry)
{
	return cJSON_GetArraySize(json_get(entry, "settings")) +
	       cJSON_GetArraySize(json_get(entry, "versions"));
}

static bool is_snapshot(const struct file_sample *sample)
{
	const char *text = *sample->text ? sample->text : buffer_text(sample->bytes);

	return text[strspn(text, " \t\n")] == '{' && strstr(text, "\"" FORMAT "\"");
}

const struct file_kind snapshot_file = { .name = N_("a snapshot"), .recognise = is_snapshot };
REGISTER(file_kinds, snapshot_file);

bool snapshot_save(const cJSON *snapshot, const char *path, struct error *err)
{
	char *json = cJSON_Print(snapshot);
	struct buffer text = { 0 };

	buffer_printf(&text, "%s\n", json);
	bool saved = disk_write(path, &snapshot_file, &text, err);

	buffer_free(&text);
	free(json);
	return saved;
}

static bool check_values(const cJSON *entry, const char *key, struct error *err)
{
	const cJSON *values = json_get(entry, key);
	const cJSON *value;
	struct map seen = { 0 };
	bool good = cJSON_IsObject(values) || fail(err, ERR_FILE, _("\"%s\" is missing"), key);

	cJSON_ArrayForEach (value, values) {
		if (!good)
			break;
		if (value_from_json(value).type == VALUE_NONE)
			good = fail(err, ERR_FILE,
				    _("\"%s\" must be a text, a number, true or false"),
				    value->string);
		else if (map_get(&seen, value->string))
			good = fail(err, ERR_FILE, _("\"%s\" is there twice"), value->string);
		map_put(&seen, value->string, value->string);
	}
	map_free(&seen);
	return good;
}

static bool check_entry(const cJSON *entry, struct error *err)
{
	static const char *const texts[] = { "device", "id", "kind" };

	for (size_t i = 0; i < COUNT(texts); i++)
		if (!json_string(entry, texts[i]))
			return fail(err, ERR_FILE, _("\"%s\" is missing"), texts[i]);
	return check_values(entry, "settings", err) && check_values(entry, "versions", err);
}

static bool check_snapshot(const cJSON *snapshot, struct error *err)
{
	const char *format = json_string(snapshot, "format");
	const cJSON *entry;
	int version;
	int number = 0;

	if (!format || strcmp(format, FORMAT) ||
	    !json_integer(json_get(snapshot, "version"), &version) || version < 1)
		return fail(err, ERR_FILE,
			    _("this is not a snapshot; make one with `snapshot FILE`"));
	if (version > VERSION)
		return fail(
			err, ERR_FILE,
			_("this snapshot is from a newer fieldcon (version %d, and this one knows %d); upgrade to read it"),
			version, VERSION);
	if (!cJSON_IsArray(snapshot_devices(snapshot)))
		return fail(err, ERR_FILE, _("\"%s\" is missing"), "devices");
	cJSON_ArrayForEach (entry, snapshot_devices(snapshot)) {
		number++;
		if (!check_entry(entry, err))
			return fail_within(err, _("device %d"), number);
	}
	return true;
}

cJSON *snapshot_parse(const char *text, struct error *err)
{
	cJSON *snapshot = json_parse(text, strlen(text), err);

	if (!snapshot)
		error_prefix(err, _("this snapshot is damaged, or is not one"));
	else if (check_snapshot(snapshot, err))
		return snapshot;
	cJSON_Delete(snapshot);
	return NULL;
}

cJSON *snapshot_load(const char *path, struct error *err)
{
	char *text = disk_read_text(path, err);
	cJSON *snapshot = text ? snapshot_parse(text, err) : NULL;

	if (text && !snapshot)
		error_prefix(err, "%s", path);
	free(text);
	return snapshot;
}

const cJSON *snapshot_find(const cJSON *snapshot, const char *name, const char *id)
{
	const cJSON *by_id = NULL;
	const cJSON *entry;

	cJSON_ArrayForEach (entry, snapshot_devices(snapshot)) {
		if (!strcmp(json_string(entry, "device"), name))
			return entry;
		if (!by_id && !strcmp(json_string(entry, "id"), id))
			by_id = entry;
	}
	return by_id;
}

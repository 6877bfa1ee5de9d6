/* The half of snapshot.h that compares: two snapshots, or one with a device to restore. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/snapshot.h"
#include "backend/core/deferred.h"

bool snapshot_same(const cJSON *a, const cJSON *b)
{
	struct value first = value_from_json(a);
	struct value second = value_from_json(b);
	struct buffer texts[2] = { 0 };

	value_format(&texts[0], &first);
	value_format(&texts[1], &second);
	bool equal = !strcmp(buffer_text(&texts[0]), buffer_text(&texts[1]));

	buffer_free(&texts[0]);
	buffer_free(&texts[1]);
	return equal;
}

static void index_members(struct map *index, const cJSON *object)
{
	cJSON *member;

	cJSON_ArrayForEach (member, object)
		map_put(index, member->string, member);
}

static bool is_unread(const cJSON *entry, const char *point)
{
	const cJSON *name;

	cJSON_ArrayForEach (name, json_get(entry, "unread"))
		if (cJSON_IsString(name) &&
		    point_def_matches(&(struct point_def){ .name = name->valuestring }, point,
				      NULL))
			return true;
	return json_get(entry, "error") != NULL;
}

/* Either value may be NULL. */
static cJSON *add_row(cJSON *rows, const char *device, const char *point, const cJSON *before,
		      const cJSON *after)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, "device", device);
	cJSON_AddStringToObject(row, "point", point);
	cJSON_AddItemToObject(row, N_("before"),
			      before ? cJSON_Duplicate(before, 1) : cJSON_CreateNull());
	cJSON_AddItemToObject(row, N_("after"),
			      after ? cJSON_Duplicate(after, 1) : cJSON_CreateNull());
	cJSON_AddItemToArray(rows, row);
	return row;
}

static void diff_values(cJSON *rows, const cJSON *before, const cJSON *after, const char *key)
{
	const char *device = json_string(after, "device");
	struct map later = { 0 };
	const cJSON *value;

	index_members(&later, json_get(after, key));
	cJSON_ArrayForEach (value, json_get(before, key)) {
		const cJSON *other = map_get(&later, value->string);
		const char *change = is_unread(after, value->string) ? N_("unread") : N_("removed");

		map_remove(&later, value->string);
		if (!other || !snapshot_same(value, other))
			cJSON_AddStringToObject(add_row(rows, device, value->string, value, other),
						N_("change"), other ? N_("changed") : change);
	}
	cJSON_ArrayForEach (value, json_get(after, key))
		if (map_get(&later, value->string))
			cJSON_AddStringToObject(
				add_row(rows, device, value->string, NULL, value), "change",
				is_unread(before, value->string) ? "unread" : N_("added"));
	map_free(&later);
}

static void add_whole_device(cJSON *rows, const cJSON *entry, const char *change)
{
	cJSON_AddStringToObject(add_row(rows, json_string(entry, "device"), "*", NULL, NULL),
				"change", change);
}

static bool is_blank(const cJSON *entry)
{
	return json_get(entry, "error") && !snapshot_values(entry);
}

/* Two snapshots of one unit each are compared whatever the units are called. */
static const cJSON *partner(const cJSON *entry, const cJSON *own, const cJSON *other)
{
	const cJSON *found =
		snapshot_find(other, json_string(entry, "device"), json_string(entry, "id"));
	const cJSON *first = snapshot_devices(other)->child;

	if (found || !first || first->next || snapshot_devices(own)->child->next)
		return found;
	return strcmp(json_string(first, "kind"), json_string(entry, "kind")) ? NULL : first;
}

cJSON *snapshot_diff(const cJSON *before, const cJSON *after)
{
	cJSON *rows = cJSON_CreateArray();
	const cJSON *entry;

	cJSON_ArrayForEach (entry, snapshot_devices(before)) {
		const cJSON *other = partner(entry, before, after);

		if (!other) {
			add_whole_device(rows, entry, "removed");
		} else if (is_blank(entry) || is_blank(other)) {
			add_whole_device(rows, other, "unread");
		} else {
			diff_values(rows, entry, other, "versions");
			diff_values(rows, entry, other, "settings");
		}
	}
	cJSON_ArrayForEach (entry, snapshot_devices(after))
		if (!partner(entry, after, before))
			add_whole_device(rows, entry, "added");
	return rows;
}

static char *assignment(const cJSON *member)
{
	struct value value = value_from_json(member);
	struct buffer out = { 0 };

	buffer_printf(&out, "%s=", member->string);
	value_format(&out, &value);
	return buffer_take(&out);
}

/* The flags decide, not the file: an edited snapshot cannot switch an output. */
static const char *obstacle(struct restore_plan *plan, const struct point_def *def,
			    const cJSON *present, bool addresses)
{
	if (!def || !(def->flags & POINT_SETTING) || def->flags & (POINT_VERSION | POINT_OUTPUT))
		return "not-a-setting";
	if (!(def->flags & POINT_WRITABLE))
		return "read-only";
	if (def->flags & POINT_ADDRESS && !addresses) {
		plan->addresses++;
		return "address";
	}
	plan->impossible += !present;
	return present ? NULL : "unread";
}

struct restore_plan restore_plan(const struct device *device, const cJSON *wanted,
				 const cJSON *present, bool addresses)
{
	struct restore_plan plan = { .rows = cJSON_CreateArray() };
	struct list last = { 0 };
	struct map values = { 0 };
	const cJSON *value;

	index_members(&values, json_get(present, "settings"));
	cJSON_ArrayForEach (value, json_get(wanted, "settings")) {
		const struct point_def *def = device_point(device, value->string);
		const cJSON *now = map_get(&values, value->string);
		const struct deferred *deferred = deferred_find(device, value->string);

		/* After a write with no answer, what the device has stored is anyone's guess. */
		if (now && snapshot_same(now, value) &&
		    !(deferred && cJSON_IsNull(deferred->stored)))
			continue;
		const char *why_not = obstacle(&plan, def, now, addresses);

		cJSON_AddStringToObject(
			add_row(plan.rows, device_label(device), value->string, now, value),
			N_("restore"), why_not ? why_not : "write");
		if (!why_not)
			list_add(def->flags & POINT_ADDRESS ? &last : &plan.assignments,
				 assignment(value));
	}
	/* A new address may take the device out of reach. */
	LIST_EACH (&last, char, text)
		list_add(&plan.assignments, text);
	list_free(&last, NULL);
	map_free(&values);
	return plan;
}

void restore_plan_free(struct restore_plan *plan)
{
	cJSON_Delete(plan->rows);
	list_free(&plan->assignments, free);
}

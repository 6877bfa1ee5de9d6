/* A device's points: those of its map, and those whose names spell an address. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/memo.h"
#include "backend/drivers/modbus/private.h"
#include "backend/util/limits.h"

#define UNMAPPED N_("No map says what this address does, or that it may be written.")
#define BLIND .flags = POINT_WRITABLE | POINT_DISRUPTIVE, .warning = UNMAPPED
#define LAST .last = (REGISTER_ADDRESSES - 1)

/* device->defs points into one, which lasts as long as the device. */
struct mapping {
	struct register_map map;
	struct list points;		/* of `settled` */
	struct register_point *settled; /* shallow copies, one for each of `defs` */
	struct point_def defs[];
};

static const struct finding_def finding_map = {
	"map-row",
	N_("The map is in use. If this is wrong, mend the row or give the option, and connect again.")
};

const struct point_def modbus_plain_points[] = {
	{ "hr.#", N_("Holding register"), .spec = { SPEC_INTEGER, 0, UINT16_MAX }, BLIND, LAST },
	{ "ir.#", N_("Input register"), .spec = { SPEC_INTEGER, 0, UINT16_MAX }, LAST },
	{ "coil.#", N_("Coil"), .spec = { SPEC_BOOL }, BLIND, LAST },
	{ "di.#", N_("Discrete input"), .spec = { SPEC_BOOL }, LAST },
	{ 0 },
};

const struct point_def *modbus_spelt_point(const char *name)
{
	static const struct point_def input = { "", N_("Input register") };
	static const struct point_def holding[] = {
#define HOLDING(...) { "", N_("Holding register"), .spec = { __VA_ARGS__ }, BLIND }
		[REGISTER_U16] = HOLDING(SPEC_INTEGER, 0, UINT16_MAX),
		[REGISTER_I16] = HOLDING(SPEC_INTEGER, INT16_MIN, INT16_MAX),
		[REGISTER_U32] = HOLDING(SPEC_INTEGER, 0, UINT32_MAX),
		[REGISTER_I32] = HOLDING(SPEC_INTEGER, INT32_MIN, INT32_MAX),
		[REGISTER_U64] = HOLDING(SPEC_TEXT),
		[REGISTER_I64] = HOLDING(SPEC_TEXT),
		[REGISTER_F32] = HOLDING(SPEC_NUMBER),
		[REGISTER_F64] = HOLDING(SPEC_NUMBER),
		[REGISTER_BIT] = HOLDING(SPEC_BOOL),
		[REGISTER_TEXT] = HOLDING(SPEC_TEXT),
		[REGISTER_FIELD] = HOLDING(SPEC_INTEGER, INT16_MIN, UINT16_MAX),
	};
	struct register_place place;

	if (!register_name_parse(&place, name))
		return NULL;
	if (!strchr(name, ':'))
		return &modbus_plain_points[place.table];
	return place.table == REGISTERS_HOLDING ? &holding[place.type] : &input;
}

static const struct mapping *mapping_of(const struct device *device)
{
	if (device->defs == modbus_plain_points)
		return NULL;
	return (const void *)((const char *)device->defs - offsetof(struct mapping, defs));
}

const struct register_map *modbus_map(const struct device *device)
{
	return mapping_of(device) ? &mapping_of(device)->map : NULL;
}

const struct list *modbus_mapped(const struct device *device)
{
	static const struct list none;

	return mapping_of(device) ? &mapping_of(device)->points : &none;
}

const struct register_point *modbus_named_at(const struct device *device, enum register_table table,
					     int address)
{
	LIST_EACH (modbus_mapped(device), const struct register_point, point)
		if (point->place.table == table && point->place.address == address)
			return point;
	return NULL;
}

enum register_order modbus_order(const struct device *device)
{
	struct value order;

	spec_parse(&(struct spec){ SPEC_WORD, .words = register_orders }, "order",
		   options_text(&device->options, "order"), &order, NULL);
	return (int)order.raw;
}

static struct point_def def_of(const struct register_point *point)
{
	struct point_def def = { point->name, point->label, point->unit,
				 register_point_spec(point) };
	bool writable =
		register_table_is_writable(point->place.table) && point->access != ACCESS_READ;

	if (writable)
		def.flags = POINT_WRITABLE;
	if (writable && point->access == ACCESS_UNSTATED) {
		def.flags |= POINT_DISRUPTIVE;
		def.warning = N_("The map does not say that this point may be written.");
	}
	if (point->access == ACCESS_WRITE)
		def.flags |= POINT_EXTRA;
	else if (point->setting)
		def.flags |= POINT_SETTING;
	else if (writable && point->access == ACCESS_READ_WRITE &&
		 (point->place.table == REGISTERS_COILS || point->place.type == REGISTER_BIT))
		def.flags |= POINT_OUTPUT;
	return def;
}

static void mapping_free(void *owner)
{
	struct mapping *mapping = owner;

	register_map_free(&mapping->map);
	list_free(&mapping->points, NULL);
	free(mapping->settled);
	free(mapping);
}

/* A map that names one slave is a model's, and fits whichever unit the instrument was given. */
static int slave_of(const struct device *device, const struct register_map *map)
{
	int only = 0;

	LIST_EACH (&map->points, const struct register_point, point) {
		if (only && point->slave && point->slave != only)
			return (int)options_number(&device->options, "unit");
		only = only ? only : point->slave;
	}
	return only;
}

/* Takes the map. */
static void adopt(struct device *device, struct register_map *map)
{
	size_t most = map->points.count + 1;
	struct mapping *mapping = xcalloc(1, sizeof *mapping + most * sizeof *mapping->defs);
	enum register_order order = modbus_order(device);
	int slave = slave_of(device, map);

	mapping->map = *map;
	mapping->settled = xcalloc(most, sizeof *mapping->settled);
	LIST_EACH (&map->points, const struct register_point, point) {
		size_t at = mapping->points.count;

		if (point->slave && point->slave != slave)
			continue;
		mapping->settled[at] = *point;
		register_settle(&mapping->settled[at].place, order);
		mapping->defs[at] = def_of(point);
		list_add(&mapping->points, &mapping->settled[at]);
	}
	*map = (struct register_map){ 0 };
	device->edition++;
	device_define_points(device, mapping->defs, mapping_free, mapping);
}

static struct client *client_to_ask(const struct site *site)
{
	LIST_EACH (&site->guard.clients, struct client, client)
		if (client_can_choose(client))
			return client;
	return NULL;
}

bool modbus_load(struct device *device, struct error *err)
{
	const char *path = options_given(&device->options, "map");
	int unit = (int)options_number(&device->options, "unit");
	struct register_map map = { 0 };

	if (!unit && modbus_is_rtu(device->link))
		return fail(
			err, ERR_USAGE,
			_("unit 0 is a broadcast on a serial bus: every device obeys it, and none answers"));
	if (!path || device->site->replaying)
		return true;
	bool good =
		register_map_load(&map, path, &device->options, client_to_ask(device->site), err);

	if (good)
		adopt(device, &map);
	register_map_free(&map);
	return good && (modbus_mapped(device)->count ||
			fail(err, ERR_FILE, _("%s has no row for unit %d"), path, unit));
}

void modbus_tell_notes(struct device *device)
{
	if (modbus_map(device))
		LIST_EACH (&modbus_map(device)->notes, const char, note)
			finding_raise(device, &finding_map, "%s", note);
}

void modbus_add_notes(struct request *request)
{
	const struct register_map *map = modbus_map(request->device);
	struct buffer detail = { 0 };

	if (!map || !map->notes.count)
		return;
	buffer_add_text(&detail, request->detail);
	LIST_EACH (&map->notes, const char, note)
		buffer_join(&detail, "; ", note);
	xreplace(&request->detail, detail.data);
	buffer_free(&detail);
}

void modbus_list_map(struct request *request)
{
	cJSON *rows = register_map_rows(&(struct register_map){ *modbus_mapped(request->device) });

	while (rows->child) {
		cJSON *row = cJSON_DetachItemViaPointer(rows, rows->child);

		/* A line's own kind is its "type". */
		cJSON_AddItemToObject(row, N_("datatype"), cJSON_DetachItemFromObject(row, "type"));
		request_row(request, row);
	}
	cJSON_Delete(rows);
	if (!modbus_map(request->device)) {
		request_end(request, OUTCOME_INVALID,
			    _("It has no map; give one with the option map."));
		return;
	}
	LIST_EACH (&modbus_map(request->device)->notes, const char, note) {
		cJSON *row = cJSON_CreateObject();

		cJSON_AddStringToObject(row, N_("remark"), note);
		request_row(request, row);
	}
	request_answered(request);
}

bool modbus_name(struct device *device, const cJSON *row, const char *old, struct error *err)
{
	const struct register_map *present = modbus_map(device);
	int slave = present ? slave_of(device, present) : 0;
	struct register_map map = { 0 };
	cJSON *own = cJSON_Duplicate(row, true);

	if (present)
		LIST_EACH (&present->points, const struct register_point, point)
			if (!old || strcmp(point->name, old) ||
			    (point->slave && point->slave != slave))
				register_map_add(&map, point, NULL);
	cJSON_DeleteItemFromObject(own, "slave");
	json_printf(own, "slave", "%d", slave);
	bool good = register_map_add_row(&map, own, err);

	if (good)
		adopt(device, &map);
	register_map_free(&map);
	cJSON_Delete(own);
	return good;
}

static const struct register_point *mapped_point(const struct device *device, const char *name)
{
	const struct mapping *mapping = mapping_of(device);
	const struct point_def *def = mapping ? device_point(device, name) : NULL;

	return def && def != modbus_spelt_point(name) ? &mapping->settled[def - mapping->defs]
						      : NULL;
}

bool modbus_point_of(const struct device *device, const char *name, struct register_point *point)
{
	const struct register_point *mapped = mapped_point(device, name);

	*point = mapped ? *mapped : (struct register_point){ .name = (char *)name };
	if (!mapped && !register_name_parse(&point->place, name))
		return false;
	register_settle(&point->place, modbus_order(device));
	return true;
}

const struct register_point *modbus_want(struct device *device, const char *name)
{
	struct modbus_unit *unit = device->state;
	const struct register_point *known = map_get(&unit->asked_names, name);
	struct register_point point;

	known = known ? known : mapped_point(device, name);
	if (known || unit->asked.count >= LIMIT_DEVICE_POINTS ||
	    !modbus_point_of(device, name, &point))
		return known;
	struct register_point *kept = xmemdup(&point, sizeof point);

	kept->name = xstrdup(name);
	list_add(&unit->asked, kept);
	map_put(&unit->asked_names, kept->name, kept);
	device->edition++;
	return kept;
}

void modbus_forget_asked(struct device *device)
{
	struct modbus_unit *unit = device->state;

	LIST_EACH (&unit->asked, struct register_point, point)
		free(point->name);
	list_free(&unit->asked, free);
	map_free(&unit->asked_names);
}

/* Each table lasts as long as the device, and a replay meets the same one at every rewind. */
static void restore_map(struct device *device, const cJSON *rows)
{
	cJSON *present = modbus_map(device) ? register_map_rows(modbus_map(device)) : NULL;
	struct register_map map = { 0 };
	const cJSON *row;

	if (cJSON_IsArray(rows) && !cJSON_Compare(rows, present, true)) {
		cJSON_ArrayForEach (row, rows)
			register_map_add_row(&map, row, NULL);
		adopt(device, &map);
	}
	cJSON_Delete(present);
}

void modbus_definition(struct memo *memo)
{
	struct device *device = memo->device;
	cJSON *names = memo_array(memo, "asked");
	const cJSON *name;

	if (memo->restoring) {
		restore_map(device, json_get(memo->json, "map"));
		cJSON_ArrayForEach (name, names)
			if (cJSON_IsString(name))
				modbus_want(device, name->valuestring);
		return;
	}
	LIST_EACH (&((struct modbus_unit *)device->state)->asked, struct register_point, point)
		cJSON_AddItemToArray(names, cJSON_CreateString(point->name));
	if (modbus_map(device))
		cJSON_AddItemToObject(memo->json, "map", register_map_rows(modbus_map(device)));
}

/* The part of plan.h that compares a row with its device, and says what must be written. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/plan.h"
#include "backend/core/deferred.h"
#include "backend/core/setup.h"
#include "backend/util/address.h"

cJSON *plan_settings(const struct request *get)
{
	if (get->outcome != OUTCOME_ANSWERED)
		return NULL;
	cJSON *snapshot = snapshot_new(get->site);
	cJSON *settings = cJSON_DetachItemFromObject(snapshot_add(snapshot, get), "settings");

	cJSON_Delete(snapshot);
	return settings;
}

const cJSON *plan_value(const cJSON *settings, const char *point)
{
	return cJSON_GetObjectItemCaseSensitive(settings, point);
}

static bool is_in_doubt(const struct device *device, const char *point)
{
	const struct deferred *deferred = deferred_find(device, point);

	return deferred && cJSON_IsNull(deferred->stored);
}

static bool is_respelled(const struct plan_row *row, const struct plan_cell *cell, const char *held)
{
	const struct setting_rules *rules = setting_rules_of(row->device);
	uint32_t first, second;

	if (cell->address && address_decimal(held, &first) && address_decimal(cell->text, &second))
		return first == second;
	return rules && rules->same(row->device, cell->point, held, cell->text);
}

bool plan_holds(const struct plan_row *row, const struct plan_cell *cell, const cJSON *settings)
{
	const cJSON *item = plan_value(settings, cell->point);

	if (!item || is_in_doubt(row->device, cell->point))
		return false;
	struct value value = value_from_json(item);
	char *held = value_plain(&value);
	bool same = snapshot_same(item, cell->after) || is_respelled(row, cell, held);

	free(held);
	return same;
}

void plan_fault(struct plan_row *row, enum outcome outcome, const char *detail)
{
	if (row->fault)
		return;
	row->fault = outcome;
	xreplace(&row->detail, detail);
}

void plan_compare(struct plan *plan, struct plan_row *row, const struct request *get)
{
	struct list given = { 0 };

	row->before = plan_settings(get);
	row->generation = get->generation;
	if (!row->before) {
		plan_fault(row,
			   get->outcome == OUTCOME_UNKNOWN ? OUTCOME_UNREACHABLE : get->outcome,
			   get->detail);
		return;
	}
	LIST_EACH (&row->cells, struct plan_cell, cell) {
		if (plan_value(row->before, cell->point)) {
			cell->differs = !plan_holds(row, cell, row->before);
			cell->doubtful = is_in_doubt(row->device, cell->point);
			list_add(&given, cell);
		} else if (!cell->implied) {
			plan_mistake(
				plan, row,
				_("%s answered, but gave no value for %s; leave that cell empty"),
				row->word, cell->point);
		}
	}
	plan_check(plan, row, &given);
	list_free(&given, NULL);
}

bool plan_drags(const struct plan_row *row, const struct list *cells, const char *point)
{
	const struct setting_rules *rules = setting_rules_of(row->device);

	LIST_EACH (cells, const struct plan_cell, cell)
		if (rules && rules->follows(point, cell->point))
			return true;
	return false;
}

void plan_cells_due(const struct plan_row *row, bool addresses, struct list *cells)
{
	struct list differing = { 0 };

	LIST_EACH (&row->cells, struct plan_cell, cell)
		if (cell->differs && cell->address == addresses)
			list_add(&differing, cell);
	LIST_EACH (&row->cells, struct plan_cell, cell)
		if (list_has(&differing, cell) || plan_drags(row, &differing, cell->point))
			list_add(cells, cell);
	list_free(&differing, NULL);
}

bool plan_requests(const struct plan_row *row, const struct list *cells, struct list *requests,
		   struct error *err)
{
	struct list words = { 0 };

	LIST_EACH (cells, const struct plan_cell, cell)
		list_add(&words, xformat("%s=%s", cell->point, cell->text));
	bool good = request_new_sets(row->device, (int)words.count, (char **)words.items, requests,
				     err);

	list_free(&words, free);
	return good;
}

static cJSON *difference(const struct plan_row *row, const struct plan_cell *cell)
{
	cJSON *line = cJSON_CreateObject();

	cJSON_AddStringToObject(line, "device", device_label(row->device));
	cJSON_AddStringToObject(line, "point", cell->point);
	cJSON_AddItemToObject(
		line, "before",
		cell->doubtful ? cJSON_CreateNull()
			       : cJSON_Duplicate(plan_value(row->before, cell->point), true));
	cJSON_AddItemToObject(line, "after", cJSON_Duplicate(cell->after, true));
	cJSON_AddStringToObject(line, N_("note"), cell->address ? N_("address") : "");
	return line;
}

cJSON *plan_differences(const struct plan *plan)
{
	cJSON *lines = cJSON_CreateArray();

	LIST_EACH (&plan->rows, const struct plan_row, row)
		LIST_EACH (&row->cells, const struct plan_cell, cell)
			if (cell->differs)
				cJSON_AddItemToArray(lines, difference(row, cell));
	return lines;
}

enum plan_result plan_result(const struct plan_row *row, bool addresses)
{
	bool sent = false;
	bool waits = false;

	if (row->fault)
		return row->fault == OUTCOME_UNREACHABLE ? PLAN_UNREACHABLE : PLAN_FAILED;
	if (!row->before && row->cells.count)
		return PLAN_LEFT;
	LIST_EACH (&row->cells, const struct plan_cell, cell) {
		if (cell->differs && !cell->sent && (addresses || !cell->address))
			return PLAN_LEFT;
		sent |= cell->sent;
		waits |= deferred_find(row->device, cell->point) != NULL;
	}
	return waits ? PLAN_WAITING : sent ? PLAN_CHANGED : PLAN_UNCHANGED;
}

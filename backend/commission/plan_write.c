/* The part of plan.h that writes sheets: a starting one, and one that undoes a plan. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/plan.h"
#include "backend/loop/disk.h"
#include "backend/util/text.h"

enum {
	MOST_NAMES = 1000 /* that are tried for an undo file */
};

REGISTRY(drivers, struct driver);

bool plan_is_known_setting(const char *name)
{
	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct kind *const *kind = (*driver)->kinds; *kind; kind++)
			if (plan_takes(kind_point(*kind, name), name))
				return true;
	return false;
}

static bool has_device_column(const struct file_sample *sample)
{
	return file_has_columns(sample, plan_columns);
}

/* An export has a device column too, so half of the other columns must be settings. */
static bool is_settings_sheet(const struct file_sample *sample)
{
	struct sheet *sheet = has_device_column(sample) ? csv_read_sheet(sample->text, NULL) : NULL;
	bool found = false;

	for (size_t at = 0; sheet && !found && at < sheet->rows.count; at++) {
		struct sheet_row *row = sheet->rows.items[at];
		int settings = 0;

		if (!csv_has_header(&(struct sheet){ .rows = { (void *[]){ row }, 1 } },
				    plan_columns))
			continue;
		for (int i = 0; i < row->width; i++)
			settings += plan_is_known_setting(sheet_text(row, i));
		found = settings && 2 * settings >= row->width - 1;
		break;
	}
	sheet_free(sheet);
	return found;
}

const struct file_kind settings_sheet_file = { .name = N_("a settings sheet"),
					       .recognise = is_settings_sheet,
					       .traits = FILE_BACKED_UP };
REGISTER(file_kinds, settings_sheet_file);

/* An earlier run's old values are in no other file. */
static const struct file_kind new_undo_file = { .name = N_("a settings sheet"),
						.recognise = is_settings_sheet,
						.traits = FILE_ROTATED };
static const struct file_kind own_undo_file = { .name = N_("a settings sheet"),
						.recognise = has_device_column };

static bool needs_quotes(const char *text)
{
	char *trimmed = xstrdup(text);
	bool needs = !*text || strcmp(text_trim(trimmed), text) ||
		     (*text == '"' && text_ends(text + 1, "\""));

	free(trimmed);
	return needs;
}

static void add_value(cJSON *line, const cJSON *setting)
{
	struct value value = value_from_json(setting);
	char *text = value_plain(&value);

	if (value.type == VALUE_NUMBER)
		cJSON_AddNumberToObject(line, setting->string, value.number);
	else
		json_printf(line, setting->string, needs_quotes(text) ? "\"%s\"" : "%s", text);
	free(text);
}

static bool can_go_back(struct device *device, const cJSON *setting, struct list *omitted)
{
	struct value value = value_from_json(setting);
	char *text = value_plain(&value);
	char *word = xformat("%s=%s", setting->string, text);
	struct list requests = { 0 };
	struct error err;
	bool good = request_new_sets(device, 1, &word, &requests, &err);

	if (!good)
		list_add(omitted, xformat("%s: %s", device_label(device), err.text));
	list_free(&requests, request_free);
	free(word);
	free(text);
	return good;
}

/* An id alone would be ambiguous to the next command, which has heard nothing yet. */
static void add_device(cJSON *line, const struct device *device, const char *typed)
{
	char *word = plan_word(device, typed ? typed : device_label(device));
	size_t brokers = 0;

	LIST_EACH (&device->site->links, const struct link, link)
		brokers += link_is_broker(link);
	if (!device->name && link_is_broker(device->link) && brokers > 1)
		json_printf(line, "device", "%s@%s", device->id, link_label(device->link));
	else
		cJSON_AddStringToObject(line, "device", word);
	free(word);
}

cJSON *plan_starting_row(struct device *device, const char *typed, const cJSON *settings,
			 struct list *omitted)
{
	cJSON *line = cJSON_CreateObject();
	const cJSON *setting;

	add_device(line, device, typed);
	cJSON_ArrayForEach (setting, settings) {
		if (!plan_takes(device_point(device, setting->string), setting->string))
			continue;
		if ((cJSON_IsString(setting) && !*setting->valuestring) ||
		    !can_go_back(device, setting, omitted))
			cJSON_AddStringToObject(line, setting->string, "");
		else
			add_value(line, setting);
	}
	return line;
}

static bool save(const char *path, const struct file_kind *kind, const cJSON *rows,
		 struct error *err)
{
	struct map columns = { 0 };
	const cJSON *row;
	cJSON *cell;

	cJSON_ArrayForEach (row, rows)
		cJSON_ArrayForEach (cell, row)
			map_put(&columns, cell->string, cell);
	size_t count = columns.count;

	map_free(&columns);
	if (count > SHEET_COLUMNS)
		return fail(
			err, ERR_FILE,
			_("%s would have %zu columns, and a sheet holds %d; take fewer kinds of device at a time"),
			path, count, SHEET_COLUMNS);
	return disk_write_table(path, kind, rows, err);
}

bool plan_save_sheet(const char *path, const cJSON *rows, struct error *err)
{
	return save(path, &settings_sheet_file, rows, err);
}

char *plan_undo_path(const struct plan *plan, int64_t wall)
{
	const char *dot = strrchr(plan->path, '.');
	int stem =
		(int)(dot && !strchr(dot, '/') ? (size_t)(dot - plan->path) : strlen(plan->path));
	struct stamp time = clock_local(wall);
	struct buffer base = { 0 };

	buffer_printf(&base, "%.*s.undo-", stem, plan->path);
	for (const char *at = time.text; *at; at++)
		if (isdigit((uint8_t)*at) || *at == ' ')
			buffer_add_byte(&base, *at == ' ' ? '-' : *at);
	char *path = xformat("%s.csv", base.data);

	for (int number = 2; number < MOST_NAMES && disk_exists(path); number++) {
		free(path);
		path = xformat("%s-%d.csv", base.data, number);
	}
	buffer_free(&base);
	return path;
}

static bool concerns(const struct plan_row *row, const struct list *cells, const char *point)
{
	LIST_EACH (cells, const struct plan_cell, cell)
		if (!strcmp(cell->point, point))
			return true;
	return plan_drags(row, cells, point);
}

/* Before the writes there is `omitted` to fill; after them, what was not sent is left empty. */
static void add_undo_row(cJSON *lines, const struct plan_row *row, bool addresses,
			 struct list *omitted)
{
	struct list due = { 0 }, sent = { 0 };
	const cJSON *setting;

	plan_cells_due(row, false, &due);
	if (addresses)
		plan_cells_due(row, true, &due);
	if (!due.count)
		return;
	cJSON *line = cJSON_CreateObject();

	LIST_EACH (&due, struct plan_cell, cell)
		if (cell->sent || omitted)
			list_add(&sent, cell);
	cJSON_AddStringToObject(line, "device", row->word);
	cJSON_ArrayForEach (setting, row->before) {
		if (concerns(row, &sent, setting->string))
			add_value(line, setting);
		else if (concerns(row, &due, setting->string))
			cJSON_AddStringToObject(line, setting->string, "");
		if (omitted && concerns(row, &due, setting->string))
			can_go_back(row->device, setting, omitted);
	}
	cJSON_AddItemToArray(lines, line);
	list_free(&due, NULL);
	list_free(&sent, NULL);
}

bool plan_save_undo(const struct plan *plan, const char *path, bool addresses, struct list *omitted,
		    struct error *err)
{
	cJSON *lines = cJSON_CreateArray();

	LIST_EACH (&plan->rows, const struct plan_row, row)
		add_undo_row(lines, row, addresses, omitted);
	bool saved = save(path, omitted ? &new_undo_file : &own_undo_file, lines, err);

	cJSON_Delete(lines);
	return saved;
}

bool plan_trim_undo(const struct plan *plan, const char *path, bool addresses, struct error *err)
{
	return plan_save_undo(plan, path, addresses, NULL, err);
}

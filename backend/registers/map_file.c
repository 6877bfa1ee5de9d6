/* Reads a register map from a table: one that fieldcon saved, or a maker's. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/registers/private.h"
#include "backend/util/limits.h"
#include "backend/util/tabular.h"

#define EVERY_SHEET "*" /* which no sheet can be called */

static bool read_saved(struct map_reading *reading, const struct sheet *sheet, struct error *err)
{
	char *text = csv_of_sheet(sheet);
	cJSON *rows = csv_read_text(text, register_map_columns, err);
	const cJSON *row;
	struct error why;

	free(text);
	if (!rows)
		return fail_within(err, "%s", reading->path);
	cJSON_ArrayForEach (row, rows)
		if (!register_map_add_row(reading->map, row, &why))
			map_note(reading, &(struct map_row){ sheet->name, csv_row_number(row) },
				 "%s", why.text);
	cJSON_Delete(rows);
	return true;
}

static bool read_published(struct map_reading *reading, const struct list *sheets,
			   struct error *err)
{
	LIST_EACH (sheets, const struct sheet, sheet) {
		if (!register_map_suits(sheet))
			return fail(
				err, ERR_FILE,
				_("%s has no header of a register map: it needs an address column, and a name or a description"),
				reading->path);
		map_rows_of(sheet, &reading->rows);
	}
	if (reading->rows.count > LIMIT_DEVICE_POINTS)
		return fail(err, ERR_FILE, _("%s has more than %d rows"), reading->path,
			    LIMIT_DEVICE_POINTS);
	if (!map_settle(reading, err))
		return false;
	map_add_points(reading);
	return true;
}

/* Several sheets may be the parts of one instrument, or one for each model. */
static const char *ask_sheet(struct map_reading *reading, const struct list *suitable,
			     struct error *err)
{
	char *question = xformat(_("%s has a register map on several sheets"), reading->path);
	struct list choices = { 0 };
	struct buffer all = { 0 };

	LIST_EACH (suitable, const struct sheet, sheet)
		list_add(&choices, xformat("sheet=%s", sheet->name));
	list_add(&choices, xformat(_("sheet=%s (all of them)"), EVERY_SHEET));
	LIST_EACH (&choices, const char, choice)
		buffer_join(&all, "; ", choice);
	int chosen = client_choose(reading->client, question, &choices);

	if (chosen < 0)
		error_set(err, ERR_USAGE, _("%s. Give one of these options: %s"), question,
			  all.data);
	list_free(&choices, free);
	buffer_free(&all);
	free(question);
	if (chosen < 0)
		return NULL;
	return (size_t)chosen < suitable->count ? ((struct sheet *)suitable->items[chosen])->name
						: EVERY_SHEET;
}

static bool suits(const struct sheet *sheet, const void *context UNUSED)
{
	return register_map_suits(sheet);
}

static bool choose_sheets(struct map_reading *reading, const struct list *sheets,
			  struct list *chosen, struct error *err)
{
	struct tabular_choice choice = { options_given(reading->options, "sheet"), suits };

	LIST_EACH (sheets, struct sheet, sheet)
		if (!sheet->hidden && register_map_suits(sheet))
			list_add(chosen, sheet);
	if (!choice.sheet && chosen->count > 1) {
		choice.sheet = ask_sheet(reading, chosen, err);
		if (!choice.sheet)
			return false;
	}
	if (choice.sheet && !strcmp(choice.sheet, EVERY_SHEET)) {
		if (chosen->count)
			return true;
		choice.sheet = NULL;
	}
	struct sheet *sheet = tabular_choose(reading->path, sheets, &choice, err);

	list_free(chosen, NULL);
	if (sheet)
		list_add(chosen, sheet);
	return sheet;
}

bool register_map_read(struct register_map *map, const char *path, const struct list *sheets,
		       const struct options *options, struct client *client, struct error *err)
{
	struct map_reading reading = { map, path, options, client };
	struct list chosen = { 0 }, published = { 0 };
	bool good = choose_sheets(&reading, sheets, &chosen, err);

	LIST_EACH (&chosen, struct sheet, sheet)
		if (!csv_has_header(sheet, register_map_columns))
			list_add(&published, sheet);
		else
			good = good && read_saved(&reading, sheet, err);
	good = good && read_published(&reading, &published, err);
	if (good && !map->points.count)
		good = fail(err, ERR_FILE, _("%s has no point that can be used. %s"), path,
			    map->notes.count ? (char *)map->notes.items[map->notes.count - 1] : "");
	list_free(&chosen, NULL);
	list_free(&published, NULL);
	list_free(&reading.rows, map_row_free);
	list_free(&reading.codes, free);
	list_free(&reading.types, free);
	return good;
}

bool register_map_load(struct register_map *map, const char *path, const struct options *options,
		       struct client *client, struct error *err)
{
	struct list sheets = { 0 };
	bool good = disk_read_sheets(path, &sheets, err) &&
		    register_map_read(map, path, &sheets, options, client, err);

	list_free(&sheets, sheet_free);
	return good;
}

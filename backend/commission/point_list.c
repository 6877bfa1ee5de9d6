#include "backend/commission/point_list.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/site/select.h"
#include "backend/util/csv.h"
#include "backend/util/text.h"

static const struct csv_column columns[] = {
	{ "device", "设备|设备名称", true },
	{ "point", "点位|点位名称", true },
	{ "expect", "期望值|期望|expected", true },
	{ "description", "描述|说明", false },
	{ "action", "动作", false },
	{ 0 },
};

void row_release(struct list_row *row)
{
	char *texts[] = { row->device_word, row->point,	  row->description, row->action, row->unit,
			  row->identity,    row->quality, row->detail,	    row->note };

	for (size_t i = 0; i < COUNT(texts); i++)
		free(texts[i]);
	expect_free(&row->expect);
	cJSON_Delete(row->extra);
	cJSON_Delete(row->value);
}

static void row_free(void *row)
{
	row_release(row);
	free(row);
}

void point_list_free(struct point_list *list)
{
	if (!list)
		return;
	list_free(&list->rows, row_free);
	free(list->path);
	free(list->name);
	free(list);
}

bool point_list_blame(const struct point_list *list, const struct list_row *row, struct error *err)
{
	return fail_within(err, _("%s: row %d"), list->name, row->number);
}

static char *take_cell(cJSON *cells, const char *column)
{
	cJSON *cell = cJSON_DetachItemFromObjectCaseSensitive(cells, column);
	char *text = xstrdup(cell->valuestring);

	cJSON_Delete(cell);
	return text;
}

/* Takes the cells. */
static bool add_row(struct point_list *list, cJSON *cells, struct error *err)
{
	struct list_row *row = xcalloc(1, sizeof *row);
	char *expect = take_cell(cells, "expect");

	list_add(&list->rows, row);
	row->number = csv_row_number(cells);
	row->device_word = take_cell(cells, "device");
	row->point = take_cell(cells, "point");
	row->description = take_cell(cells, "description");
	row->action = take_cell(cells, "action");
	row->extra = cells;
	bool good = expect_parse(&row->expect, expect, err);

	free(expect);
	if (!*row->device_word)
		good = fail(err, ERR_FILE,
			    _("device is empty; name it on every row, without merged cells"));
	else if (!*row->point)
		good = fail(err, ERR_FILE, _("point is empty; name one, or delete the row"));
	else if (list->rows.count > POINT_LIST_MOST)
		good = fail(err, ERR_FILE, _("a list has at most %d rows; split it"),
			    POINT_LIST_MOST);
	return good || point_list_blame(list, row, err);
}

struct point_list *point_list_parse(const char *name, const char *text, struct error *err)
{
	cJSON *table = csv_read_text(text, columns, err);
	struct point_list *list = xcalloc(1, sizeof *list);
	bool good = table || fail_within(err, "%s", name);

	list->name = xstrdup(name);
	list->path = xstrdup(name);
	if (table && !table->child)
		good = fail(err, ERR_FILE, _("%s has a header and no rows; add one for each point"),
			    name);
	while (good && table && table->child)
		good = add_row(list, cJSON_DetachItemViaPointer(table, table->child), err);
	cJSON_Delete(table);
	if (good)
		return list;
	point_list_free(list);
	return NULL;
}

struct point_list *point_list_load(const char *path, struct error *err)
{
	char *real = disk_real_path(path);
	char *text = disk_read_text(path, err);
	struct point_list *list = text ? point_list_parse(path, text, err) : NULL;

	if (list)
		xreplace(&list->path, real);
	free(text);
	free(real);
	return list;
}

/* Exports of the journal and reports have a list's columns too, among their own. */
static bool is_point_list(const struct file_sample *sample)
{
	static const struct csv_column of_journal[] = {
		{ "time", NULL, true }, { "site", NULL, true }, { "origin", NULL, true }, { 0 }
	};
	static const struct csv_column of_report[] = { { "section", "章节", true },
						       { "origin", "来源", true },
						       { 0 } };

	if (!file_has_columns(sample, columns) || file_has_columns(sample, of_journal))
		return false;
	if (!file_has_columns(sample, of_report))
		return true;
	struct point_list *list = point_list_parse(sample->path, sample->text, NULL);
	bool whole = list;

	point_list_free(list);
	return whole;
}

const struct file_kind point_list_file = { .name = N_("a point list"), .recognise = is_point_list };
REGISTER(file_kinds, point_list_file);

static bool loosely_equal(const char *narrow, const char *other)
{
	/* This runs for every point of a device, and full-width forms all start with one byte. */
	if (!other || !strchr(other, 0xef))
		return other && !strcasecmp(narrow, other);
	char *theirs = text_narrow(other);
	bool equal = !strcasecmp(narrow, theirs);

	free(theirs);
	return equal;
}

/* The site's own spelling of a word that differs in capitals or width. The caller frees it. */
static char *respell_device(const struct site *site, const char *word)
{
	char *narrow = text_narrow(word);
	const char *found = NULL;
	int count = 0;

	LIST_EACH (&site->devices, struct device, device) {
		if (device_matches(device, word)) {
			free(narrow);
			return xstrdup(word);
		}
		if (loosely_equal(narrow, device->name) || loosely_equal(narrow, device->id)) {
			found = device_label(device);
			count++;
		}
	}
	LIST_EACH (&site->declarations, struct declaration, declaration)
		if (!count && loosely_equal(narrow, declaration->name) && ++count)
			found = declaration->name;
	if (count == 1)
		xreplace(&narrow, found);
	else if (strchr(narrow, ':'))
		for (char *at = narrow; *at != ':'; at++)
			*at = (char)tolower((uint8_t)*at);
	return narrow;
}

static struct device *find_device(struct site *site, const char *word, struct error *err)
{
	char *spelling = respell_device(site, word);
	struct list devices = { 0 };
	struct device *device = NULL;

	if (site_is_pattern(spelling))
		error_set(err, ERR_FILE, _("\"%s\" is a pattern; a row names one device"), word);
	else if (site_select(site, spelling, SELECT_WRITE, &devices, err))
		device = devices.items[0];
	list_free(&devices, NULL);
	free(spelling);
	return device;
}

/* A name that the table lacks stays as it is: the device may have one of its own. */
static void respell_point(struct list_row *row)
{
	char *narrow = text_narrow(row->point);

	for (char *at = narrow; *at; at++)
		*at = (char)tolower((uint8_t)*at);
	for (const struct point_def *def = row->device->defs; def && def->name; def++) {
		if (point_def_matches(def, row->point, NULL))
			break;
		if (!strcasecmp(def->name, narrow))
			xreplace(&row->point, def->name);
		else if (point_def_matches(def, narrow, NULL))
			xreplace(&row->point, narrow);
	}
	free(narrow);
}

struct point *row_point(struct list_row *row)
{
	struct point *point = point_find(row->device, row->point);

	if (point && point->quality != QUALITY_NONE)
		return point;
	char *narrow = text_narrow(row->point);
	int count = 0;

	LIST_EACH (&row->device->points, struct point, other)
		if (other->quality != QUALITY_NONE && loosely_equal(narrow, other->name) && ++count)
			point = other;
	free(narrow);
	if (count != 1)
		return NULL;
	xreplace(&row->point, point->name);
	return point;
}

/* Rows that are alike are told apart by their order, so that a description may be reworded. */
static void identify(struct list_row *row, struct map *taken)
{
	for (int occurrence = 1; !row->identity || map_get(taken, row->identity); occurrence++) {
		free(row->identity);
		row->identity = xformat("%s\n%s\n%s\n%s\n%d", device_label(row->device), row->point,
					row->expect.text, row->action,
					occurrence < 100 ? occurrence : -row->number);
	}
	map_put(taken, row->identity, row);
}

static bool bind_row(struct list_row *row, struct site *site, struct map *devices,
		     struct error *err)
{
	row->device = map_get(devices, row->device_word);
	if (!row->device)
		row->device = find_device(site, row->device_word, err);
	if (!row->device)
		return false;
	map_put(devices, row->device_word, row->device);
	respell_point(row);
	return expect_suits(&row->expect, device_point(row->device, row->point), err);
}

bool point_list_bind(struct point_list *list, struct site *site, struct error *err)
{
	struct map devices = { 0 };
	struct map identities = { 0 };
	bool good = true;

	LIST_EACH (&list->rows, struct list_row, row) {
		good = bind_row(row, site, &devices, err) || point_list_blame(list, row, err);
		if (!good)
			break;
		identify(row, &identities);
	}
	map_free(&devices);
	map_free(&identities);
	return good;
}

size_t point_list_count(const struct point_list *list, enum result result)
{
	size_t count = 0;

	LIST_EACH (&list->rows, struct list_row, row)
		count += row->result == result;
	return count;
}

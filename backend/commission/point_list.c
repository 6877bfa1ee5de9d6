#include "backend/commission/point_list.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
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

/* These stay among the other columns too, where scripts have always found them. */
static const struct {
	const char *name, *alias;
} meanings[] = {
	{ "tag", "位号" }, { "terminal", "端子" }, { "terminal", "端子号" }, { "sequence", "工序" }
};

static void row_free(void *row);

void row_release(struct list_row *row)
{
	char *texts[] = { row->device_word, row->point,	       row->description,  row->action,
			  row->unit,	    row->identity,     row->quality,	  row->detail,
			  row->note,	    row->shown_expect, row->shown_action, row->tester };
	cJSON *items[] = { row->extra, row->value, row->remarks, row->measured };

	for (size_t i = 0; i < COUNT(texts); i++)
		free(texts[i]);
	for (size_t i = 0; i < COUNT(items); i++)
		cJSON_Delete(items[i]);
	expect_free(&row->expect);
	if (row->reference)
		row_free(row->reference);
}

static void row_free(void *row)
{
	row_release(row);
	free(row);
}

static void mistake_free(void *mistake)
{
	free(((struct mistake *)mistake)->text);
	free(mistake);
}

void point_list_free(struct point_list *list)
{
	if (!list)
		return;
	list_free(&list->rows, row_free);
	list_free(&list->mistakes, mistake_free);
	LIST_EACH (&list->sequences, struct list, steps)
		list_free(steps, NULL);
	list_free(&list->sequences, free);
	free(list->path);
	free(list->name);
	free(list);
}

void point_list_blame(struct point_list *list, const struct list_row *row, const char *column,
		      const char *cell, const struct error *err)
{
	struct mistake *mistake = xcalloc(1, sizeof *mistake);
	char *place = xformat(_("%s: row %d"), list->name, row->number);
	size_t at = list->mistakes.count;

	mistake->row = row->number;
	mistake->text = secret_scrub(
		xformat("%s: %s [%s%s%s]", place, err->text, column, *cell ? ": " : "", cell));
	free(place);
	list_add(&list->mistakes, mistake);
	for (void **items = list->mistakes.items;
	     at && ((struct mistake *)items[at - 1])->row > row->number; at--) {
		items[at] = items[at - 1];
		items[at - 1] = mistake;
	}
}

bool point_list_is_sound(const struct point_list *list, struct error *err)
{
	return !list->mistakes.count ||
	       fail(err, ERR_FILE, "%s", ((struct mistake *)list->mistakes.items[0])->text);
}

char *cell_masked(const char *point, const char *cell)
{
	bool on;

	if (secret_name(point) && *cell && strcmp(cell, "change") && !text_to_bool(cell, &on))
		return xstrdup(SECRET_MASK);
	return secret_scrub(xstrdup(cell));
}

const char *extra_meaning(const char *heading)
{
	char *narrow = text_narrow(heading);
	const char *name = NULL;

	for (size_t i = 0; i < COUNT(meanings); i++)
		if (!strcasecmp(narrow, meanings[i].name) || !strcmp(narrow, meanings[i].alias))
			name = meanings[i].name;
	free(narrow);
	return name;
}

static const char *extra_cell(const cJSON *cells, const char *meaning)
{
	const cJSON *cell;

	cJSON_ArrayForEach (cell, cells)
		if (cJSON_IsString(cell) && extra_meaning(cell->string) &&
		    !strcmp(extra_meaning(cell->string), meaning))
			return cell->valuestring;
	return "";
}

bool cell_is_broken(const char *cell)
{
	static const char *const errors[] = { "#DIV/0!", "#N/A",    "#NAME?",  "#NULL!", "#NUM!",
					      "#REF!",	 "#VALUE!", "#SPILL!", "#CALC!", "Err:5" };

	for (size_t i = 0; i < COUNT(errors); i++)
		if (*errors[i] == '#'
			    ? strstr(cell, errors[i]) != NULL
			    : text_starts(cell, errors[i]) && strlen(cell) == strlen("Err:502"))
			return true;
	return false;
}

/* `need` is what to say if it is empty, or NULL if it may be. */
static void vet_cell(struct point_list *list, const struct list_row *row, const char *column,
		     const char *cell, const char *need)
{
	struct error err;

	if (cell_is_broken(cell))
		error_set(&err, ERR_FILE,
			  _("the cell holds a spreadsheet's error; mend its formula"));
	else if (!*cell && need)
		error_set(&err, ERR_FILE, "%s", need);
	else
		return;
	point_list_blame(list, row, column, cell, &err);
}

static char *take_cell(cJSON *cells, const char *column)
{
	cJSON *cell = cJSON_DetachItemFromObjectCaseSensitive(cells, column);
	char *text = xstrdup(cell->valuestring);

	cJSON_Delete(cell);
	return text;
}

/* Takes the cells. What `expect` means depends on the point, so binding has the last word on it. */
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
	row->tag = extra_cell(cells, "tag");
	row->terminal = extra_cell(cells, "terminal");
	row->sequence_name = extra_cell(cells, "sequence");
	expect_parse(&row->expect, expect, NULL);
	if (!*row->point &&
	    (!strcasecmp(row->expect.text, "manual") || !strcmp(row->expect.text, "人工"))) {
		row->expect.type = EXPECT_MANUAL;
		row->expect.text = "manual";
	}
	row->shown_expect = cell_masked(row->point, row->expect.text);
	row->shown_action = cell_masked(row->point, row->action);
	vet_cell(list, row, "device", row->device_word, _("device is empty; name it on every row"));
	vet_cell(list, row, "point", row->point,
		 row->expect.type == EXPECT_MANUAL
			 ? NULL
			 : _("point is empty; name one, or delete the row"));
	vet_cell(list, row, "expect", expect, NULL);
	vet_cell(list, row, "action", row->action, NULL);
	free(expect);
	if (list->rows.count <= POINT_LIST_MOST)
		return true;
	error_set(err, ERR_FILE, _("a list has at most %d rows; split it"), POINT_LIST_MOST);
	return fail_within(err, _("%s: row %d"), list->name, row->number);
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

struct point_list *point_list_load(const char *path, const char *sheet, struct error *err)
{
	char *real = disk_real_path(path);
	char *chosen = NULL;
	char *text = disk_read_table_text(path, sheet, columns, &chosen, err);
	struct point_list *list = text ? point_list_parse(path, text, err) : NULL;

	if (list) {
		free(list->path);
		list->path = chosen ? xformat("%s#%s", real, chosen) : xstrdup(real);
	}
	free(chosen);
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
	bool whole = list && !list->mistakes.count;

	point_list_free(list);
	return whole;
}

const struct file_kind point_list_file = { .name = N_("a point list"), .recognise = is_point_list };
REGISTER(file_kinds, point_list_file);

size_t point_list_count(const struct point_list *list, enum result result)
{
	size_t count = 0;

	LIST_EACH (&list->rows, struct list_row, row)
		count += row->result == result;
	return count;
}

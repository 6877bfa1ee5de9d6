/* The part of plan.h that reads a sheet, finds its devices, and gathers its mistakes. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/plan.h"
#include "backend/core/setup.h"
#include "backend/loop/disk.h"
#include "backend/site/select.h"
#include "backend/util/text.h"

const struct csv_column plan_columns[] = { { "device", "设备|设备名称", true }, { 0 } };

static void cell_free(void *item)
{
	struct plan_cell *cell = item;

	cJSON_Delete(cell->after);
	free(cell->point);
	free(cell->text);
	free(cell);
}

static void row_free(void *item)
{
	struct plan_row *row = item;

	list_free(&row->cells, cell_free);
	cJSON_Delete(row->before);
	free(row->word);
	free(row->detail);
	free(row);
}

void plan_free(struct plan *plan)
{
	if (!plan)
		return;
	list_free(&plan->rows, row_free);
	list_free(&plan->mistakes, free);
	free(plan->path);
	free(plan);
}

void plan_mistake(struct plan *plan, const struct plan_row *row, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);

	va_end(args);
	list_add(&plan->mistakes, row ? xformat(_("%s: row %d: %s"), plan->path, row->number, text)
				      : xformat("%s: %s", plan->path, text));
	free(text);
}

bool plan_takes(const struct point_def *def, const char *name)
{
	return def && snapshot_keeps(def, name) && def->flags & POINT_WRITABLE &&
	       !(def->flags & POINT_VERSION);
}

static bool takes(const struct device *device, const char *point)
{
	return plan_takes(device_point(device, point), point);
}

/*
 * The setting that a column means, in any case, for the caller to free; or NULL. On a setup port, a
 * setting also goes by the name that it has on the broker.
 */
static char *setting_for(const struct device *device, const char *column)
{
	const struct setup_port *port = setup_port_of(device);

	if (takes(device, column))
		return xstrdup(column);
	for (const struct twin *twin = port ? port->twins : NULL; twin && twin->on_port; twin++)
		if (!strcasecmp(twin->on_broker, column))
			return xstrdup(twin->on_port);
	for (const struct point_def *def = device->defs; def && def->name; def++)
		if (!strcasecmp(def->name, column) && takes(device, def->name))
			return xstrdup(def->name);
	char *numbered = xstrdup(column);

	for (char *at = numbered; *at; at++)
		*at = isascii(*at) ? (char)tolower(*at) : *at;
	if (!takes(device, numbered))
		xreplace(&numbered, NULL);
	return numbered;
}

static bool has_setting(const struct device *device, const char *column)
{
	char *point = setting_for(device, column);
	bool has = point;

	free(point);
	return has;
}

static bool would_take(const struct plan_row *row, const struct list *cells, struct error *err)
{
	struct list requests = { 0 };
	bool good = plan_requests(row, cells, &requests, err);

	list_free(&requests, request_free);
	return good;
}

/* A cell that gives the same error alone, or else each one that the error names. */
static bool drop_culprits(const struct plan_row *row, struct list *cells, const char *error)
{
	size_t count = cells->count;
	struct error err;

	LIST_EACH (cells, struct plan_cell, cell)
		if (!would_take(row, &(struct list){ (void *[]){ cell }, 1 }, &err) &&
		    !strcmp(err.text, error))
			return list_remove(cells, cell);
	for (size_t at = count; at--;)
		if (strstr(error, ((const struct plan_cell *)cells->items[at])->point))
			list_remove(cells, cells->items[at]);
	return cells->count < count;
}

void plan_check(struct plan *plan, const struct plan_row *row, const struct list *cells)
{
	struct list rest = { 0 };
	struct error err;

	LIST_EACH (cells, struct plan_cell, cell)
		list_add(&rest, cell);
	while (!would_take(row, &rest, &err)) {
		plan_mistake(plan, row, "%s: %s", row->word, err.text);
		if (!drop_culprits(row, &rest, err.text))
			break;
	}
	list_free(&rest, NULL);
}

static bool holds_secret(const char *text)
{
	struct buffer masked = { 0 };
	bool found = secret_mask(&masked, text, strlen(text));

	buffer_free(&masked);
	return found;
}

char *plan_word(const struct device *device, const char *typed)
{
	return xstrdup(holds_secret(typed) ? device_label(device) : typed);
}

/* Quotes let a cell hold an empty text, or one with spaces at its ends. */
static struct plan_cell *add_cell(struct plan_row *row, const char *point, const char *text)
{
	const struct point_def *def = device_point(row->device, point);
	const struct point *known = point_find(row->device, point);
	struct plan_cell *cell = xcalloc(1, sizeof *cell);
	size_t length = strlen(text);
	bool quoted = length >= 2 && *text == '"' && text[length - 1] == '"';
	struct value value;

	cell->point = xstrdup(point);
	cell->text = quoted ? xstrndup(text + 1, length - 2) : xstrdup(text);
	cell->address = def->flags & POINT_ADDRESS;
	if (spec_parse_in(&def->spec, known ? point_unit(known) : def->unit, point, cell->text,
			  &value, NULL))
		cell->after = value_to_json(&value);
	list_add(&row->cells, cell);
	return cell;
}

static bool is_cell(const cJSON *member)
{
	return strcmp(member->string, plan_columns[0].name) != 0;
}

static void read_cells(struct plan *plan, struct plan_row *row, const cJSON *line,
		       const struct map *wrong_columns)
{
	const cJSON *member;

	cJSON_ArrayForEach (member, line) {
		const char *column = member->string;

		if (!is_cell(member) || !*member->valuestring || map_get(wrong_columns, column))
			continue;
		char *point = setting_for(row->device, column);

		if (!point)
			plan_mistake(plan, row, _("%s has no setting %s; leave that cell empty"),
				     row->word, column);
		else if (holds_secret(member->valuestring))
			plan_mistake(plan, row,
				     _("%s holds a secret, which a sheet must not; use set"),
				     column);
		else
			add_cell(row, point, member->valuestring);
		free(point);
	}
}

/* The RTU on the cable becomes the row's station, unless the row itself gives the identity. */
static void imply_identity(struct plan *plan, struct plan_row *row, const char *word)
{
	const struct setup_port *port = setup_port_of(row->device);
	char *id = setup_station_id(port, row->device->site, word);

	if (!id)
		plan_mistake(plan, row, _("%s is no name or id of a station that %s can set up"),
			     word, row->word);
	for (size_t i = 0; id && i < COUNT(port->identity); i++) {
		char *part = setup_id_part(id, i);
		bool given = false;

		LIST_EACH (&row->cells, const struct plan_cell, cell)
			given |= !strcmp(cell->point, port->identity[i]);
		if (!given)
			add_cell(row, port->identity[i], part)->implied = true;
		free(part);
	}
	free(id);
}

static struct device *find_device(struct site *site, const char *word, struct error *err)
{
	struct list found = { 0 };

	if (!*word)
		error_set(err, ERR_USAGE, _("the device is missing"));
	else if (site_is_pattern(word))
		error_set(err, ERR_USAGE, _("%s is a pattern; give each device its own row"), word);
	else
		site_select(site, word, SELECT_WRITE, &found, err);
	struct device *device = found.count ? found.items[0] : NULL;

	list_free(&found, NULL);
	return device;
}

static void bind_row(struct plan *plan, struct site *site, const cJSON *line,
		     const struct plan_choice *choice)
{
	const char *word = json_string(line, plan_columns[0].name);
	struct plan_row *row = xcalloc(1, sizeof *row);
	struct error err;

	row->number = csv_row_number(line);
	row->device = choice->via ? choice->via : find_device(site, word, &err);
	row->word = row->device ? plan_word(row->device, choice->via ? choice->via_word : word)
				: xstrdup(word);
	if (!row->device)
		plan_mistake(plan, row, "%s", err.text);
	LIST_EACH (&plan->rows, const struct plan_row, other) {
		if (row->device && other->device == row->device) {
			plan_mistake(plan, row, _("%s is in row %d already"), row->word,
				     other->number);
			break;
		}
	}
	list_add(&plan->rows, row);
}

/* A row whose device is not known may be of any kind. */
static bool anyone_has(const struct plan *plan, const char *column, bool whole)
{
	LIST_EACH (&plan->rows, const struct plan_row, row) {
		if (row->device && has_setting(row->device, column))
			return true;
		whole &= row->device != NULL;
	}
	return !whole && plan_is_known_setting(column);
}

/* The reader of tables has told a second column of one name apart by its number. */
static void explain_column(struct plan *plan, const cJSON *line, const char *column)
{
	struct nearest nearest = { .typed = column };
	const char *space = strrchr(column, ' ');
	char *stem = xstrndup(column, space ? (size_t)(space - column) : 0);
	struct error err;

	LIST_EACH (&plan->rows, const struct plan_row, row)
		for (const struct point_def *def = row->device ? row->device->defs : NULL;
		     def && def->name; def++)
			if (plan_takes(def, def->name) && !strchr(def->name, '#'))
				nearest_offer(&nearest, def->name);
	if (secret_name(column))
		error_set(&err, ERR_USAGE,
			  _("the column \"%s\" is a secret, which a sheet must not hold; use set"),
			  column);
	else if (*stem && json_get(line, stem))
		error_set(&err, ERR_USAGE, _("the column \"%s\" is there twice"), stem);
	else
		nearest_error(&nearest, &err,
			      _("the column \"%s\" is no setting that can be written"), column);
	plan_mistake(plan, NULL, "%s", err.text);
	free(stem);
}

static void check_columns(struct plan *plan, const struct list *lines, bool whole,
			  struct map *wrong)
{
	struct map seen = { 0 };
	cJSON *member;

	LIST_EACH (lines, const cJSON, line) {
		cJSON_ArrayForEach (member, line) {
			if (!is_cell(member) || map_get(&seen, member->string))
				continue;
			map_put(&seen, member->string, member);
			if (anyone_has(plan, member->string, whole))
				continue;
			map_put(wrong, member->string, member);
			explain_column(plan, line, member->string);
		}
	}
	map_free(&seen);
}

static void choose_lines(struct plan *plan, const cJSON *table, const struct plan_choice *choice,
			 struct list *lines)
{
	cJSON *line;

	cJSON_ArrayForEach (line, table)
		if (!choice->row || !strcmp(json_string(line, plan_columns[0].name), choice->row))
			list_add(lines, line);
	if (!lines->count && choice->row)
		plan_mistake(plan, NULL, _("no row is for the device %s"), choice->row);
	else if (!lines->count)
		plan_mistake(plan, NULL, _("there is no row below the header"));
	else if (choice->via && !choice->row && lines->count > 1)
		plan_mistake(plan, NULL, _("say with --row which row is for %s"),
			     device_label(choice->via));
	if (plan->mistakes.count)
		list_free(lines, NULL);
}

static void bind_table(struct plan *plan, struct site *site, const cJSON *table,
		       const struct plan_choice *choice)
{
	struct list lines = { 0 };
	struct map wrong_columns = { 0 };

	choose_lines(plan, table, choice, &lines);
	if (!lines.count)
		return;
	LIST_EACH (&lines, const cJSON, line)
		bind_row(plan, site, line, choice);
	check_columns(plan, &lines, !choice->row, &wrong_columns);
	LIST_EACH (&lines, const cJSON, line) {
		struct plan_row *row = plan->rows.items[line_at];

		if (!row->device)
			continue;
		read_cells(plan, row, line, &wrong_columns);
		if (choice->via)
			imply_identity(plan, row, json_string(line, plan_columns[0].name));
		plan_check(plan, row, &row->cells);
	}
	map_free(&wrong_columns);
	list_free(&lines, NULL);
}

struct plan *plan_load(struct site *site, const char *path, const struct plan_choice *choice,
		       struct error *err)
{
	char *chosen = NULL;
	char *text = disk_read_table_text(path, choice->sheet, plan_columns, &chosen, err);
	cJSON *table = text ? csv_read_text(text, plan_columns, err) : NULL;
	struct plan *plan = table ? xcalloc(1, sizeof *plan) : NULL;

	if (plan) {
		plan->path = xstrdup(path);
		bind_table(plan, site, table, choice);
	} else if (text) {
		error_prefix(err, "%s", path);
	}
	cJSON_Delete(table);
	free(text);
	free(chosen);
	return plan;
}

#include "backend/commission/fleet_table.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/core/wanted.h"
#include "backend/site/select.h"
#include "backend/util/text.h"

struct fleet_column *fleet_table_find(const struct fleet_table *table, const char *name)
{
	LIST_EACH (&table->columns, struct fleet_column, column)
		if (!strcmp(column->name, name))
			return column;
	return NULL;
}

void fleet_table_add(struct fleet_table *table, const char *name)
{
	if (fleet_table_find(table, name))
		return;
	struct fleet_column column = { .name = xstrdup(name) };

	list_add(&table->columns, xmemdup(&column, sizeof column));
}

static void column_free(void *item)
{
	struct fleet_column *column = item;

	free(column->name);
	free(column->usual);
	free(column);
}

void fleet_table_free(struct fleet_table *table)
{
	list_free(&table->columns, column_free);
}

static void add_name(struct list *names, struct map *seen, const char *name)
{
	if (map_get(seen, name))
		return;
	map_put(seen, name, names);
	list_add(names, (void *)name);
}

void fleet_point_names(const struct list *devices, struct list *names)
{
	const struct point_def *listed = NULL;
	struct map seen = { 0 };

	LIST_EACH (devices, const struct device, device) {
		for (const struct point_def *def = device->defs == listed ? NULL : device->defs;
		     def && def->name; def++)
			if (!strchr(def->name, '#') && def->spec.type != SPEC_SECRET)
				add_name(names, &seen, def->name);
		listed = device->defs;
		LIST_EACH (&device->points, const struct point, point)
			if (point->quality != QUALITY_NONE)
				add_name(names, &seen, point->name);
	}
	map_free(&seen);
}

const struct point_def *fleet_listed_point(const struct device *device, const char *name)
{
	const struct point_def *def = device_point(device, name);

	return def == device->kind->other_points ? NULL : def;
}

bool fleet_has_point(const struct list *devices, const char *name, struct error *err)
{
	struct nearest nearest = { .typed = name };
	struct list names = { 0 };

	LIST_EACH (devices, struct device, device)
		if (point_find(device, name) || fleet_listed_point(device, name))
			return true;
	if (err)
		fleet_point_names(devices, &names);
	LIST_EACH (&names, const char, known)
		nearest_offer(&nearest, known);
	list_free(&names, NULL);
	if (err)
		nearest_error(&nearest, err, _("none of these devices has a point \"%s\""), name);
	return false;
}

bool fleet_table_pick(struct fleet_table *table, const char *word, const struct list *devices,
		      struct error *err)
{
	struct list names = { 0 };
	bool found = false;

	if (!strpbrk(word, "*?") || fleet_has_point(devices, word, NULL)) {
		fleet_table_add(table, word);
		return true;
	}
	fleet_point_names(devices, &names);
	LIST_EACH (&names, const char, name) {
		if (word_fits(word, name)) {
			fleet_table_add(table, name);
			found = true;
		}
	}
	list_free(&names, NULL);
	return found || fail(err, ERR_USAGE, _("%s fits no point that is known so far"), word);
}

struct request *fleet_table_query(const struct fleet_table *table, struct device *device)
{
	struct list names = { 0 };

	LIST_EACH (&table->columns, const struct fleet_column, column) {
		struct request *trial = request_new_get(device, 1, &column->name, NULL);

		if (trial)
			list_add(&names, column->name);
		request_free(trial);
	}
	struct request *request =
		names.count ? request_new_get(device, (int)names.count, (char **)names.items, NULL)
			    : NULL;

	list_free(&names, NULL);
	return request;
}

/* As it will be after a restart, for the caller to free. NULL for what is not compared. */
static char *setting_text(const struct point *point)
{
	if (!point || !(point->def->flags & (POINT_SETTING | POINT_VERSION)) ||
	    point->value.type == VALUE_NONE)
		return NULL;
	struct value value = deferred_value(point);

	return value_plain(&value);
}

/* Identities are meant to differ, so an address stands out only from one that most share. */
static void compare_column(struct fleet_column *column, const struct list *devices)
{
	struct map counts = { 0 };
	struct list texts = { 0 };
	size_t most = 0;
	size_t all = 0;
	bool tied = false;
	bool address = false;
	const struct point_def *live_in = NULL; /* a table in which the point is no setting */

	LIST_EACH (devices, struct device, device) {
		if (live_in && device->defs == live_in)
			continue;
		const struct point *point = point_find(device, column->name);
		char *text = setting_text(point);

		if (point && !(point->def->flags & (POINT_SETTING | POINT_VERSION)))
			live_in = device->defs;
		if (!text)
			continue;
		size_t *count = map_get(&counts, text);

		if (!count) {
			list_add(&texts, count = xcalloc(1, sizeof *count));
			list_add(&texts, xstrdup(text));
			map_put(&counts, texts.items[texts.count - 1], count);
		}
		all++;
		address |= point->def->flags & POINT_ADDRESS;
		if (++*count >= most)
			tied = *count == most;
		if (*count > most && (!column->usual || strcmp(column->usual, text) != 0))
			xreplace(&column->usual, text);
		most = MAX(most, *count);
		free(text);
	}
	column->divided = tied && !address;
	if (!all || tied || (address && 2 * most <= all))
		xreplace(&column->usual, NULL);
	map_free(&counts);
	list_free(&texts, free);
}

void fleet_table_compare(struct fleet_table *table, const struct list *devices)
{
	LIST_EACH (&table->columns, struct fleet_column, column)
		compare_column(column, devices);
}

bool fleet_column_differs(const struct fleet_column *column, const struct point *point)
{
	char *text = column->usual || column->divided ? setting_text(point) : NULL;
	bool differs = text && (column->divided || strcmp(text, column->usual) != 0);

	free(text);
	return differs;
}

bool fleet_names_age(const char *word)
{
	return !strcasecmp(word, "age") || !strcmp(word, _("Age"));
}

int64_t fleet_table_age(const struct fleet_table *table, struct device *device)
{
	int64_t heard = device->heard ? loop_now(device->site->loop) - device->heard : FOREVER;
	int64_t oldest = -1;

	LIST_EACH (&table->columns, const struct fleet_column, column) {
		const struct point *point = point_find(device, column->name);

		if (!point)
			continue;
		int64_t age = point->quality == QUALITY_RETAINED ? FOREVER : point_age(point);

		if (point->quality == QUALITY_GOOD &&
		    point->def->flags & (POINT_ON_CHANGE | POINT_NOT_LIVE))
			age = MIN(age, heard);
		oldest = MAX(oldest, MAX(age, 0));
	}
	return oldest < 0 ? heard : oldest;
}

bool fleet_rank(const struct point *point, double *rank)
{
	struct quantity measure;

	if (!point ||
	    (point->value.type == VALUE_TEXT &&
	     (point->value.has_raw || point->def->flags & POINT_VERSION)) ||
	    !value_measure(&point->value, point_unit(point), &measure))
		return false;
	*rank = measure.number;
	return true;
}

static cJSON *exported(const struct point *point)
{
	struct buffer text = { 0 };

	if (point && point->quality == QUALITY_GOOD && point->value.type == VALUE_NUMBER)
		return value_to_json(&point->value);
	if (point)
		value_format(&text, &point->value);
	if (point && point->quality == QUALITY_RETAINED)
		buffer_printf(&text, " (%s)", _(quality_name(point->quality)));
	else if (point && point->quality != QUALITY_GOOD)
		buffer_printf(&text, " (%s %s)", _(quality_name(point->quality)),
			      clock_age(point_age(point)).text);
	cJSON *cell = cJSON_CreateString(buffer_text(&text));

	buffer_free(&text);
	return cell;
}

/* A point may have the name of one of the row's own keys. */
static void add_cell(cJSON *record, const char *name, cJSON *cell)
{
	static const char *const taken[] = { "device", "type", "time", "answer", "age", "differs" };
	bool clashes = false;

	for (size_t i = 0; i < COUNT(taken); i++)
		clashes |= !strcasecmp(name, taken[i]);
	char *key = xformat("%s%s", clashes ? "point." : "", name);

	cJSON_AddItemToObject(record, key, cell);
	free(key);
}

cJSON *fleet_table_record(const struct fleet_table *table, struct device *device, const char *state,
			  fleet_cell_writer *write)
{
	int64_t age = fleet_table_age(table, device);
	cJSON *record = cJSON_CreateObject();
	struct buffer differs = { 0 };
	struct buffer text = { 0 };

	cJSON_AddStringToObject(record, "device", device_label(device));
	LIST_EACH (&table->columns, const struct fleet_column, column) {
		const struct point *point = point_find(device, column->name);

		buffer_clear(&text);
		if (write)
			write(&text, column, point);
		else if (fleet_column_differs(column, point))
			buffer_join(&differs, " ", column->name);
		add_cell(record, column->name,
			 write ? cJSON_CreateString(buffer_text(&text)) : exported(point));
	}
	if (write || age == FOREVER)
		cJSON_AddStringToObject(record, N_("age"),
					age == FOREVER ? "" : clock_age(age).text);
	else
		cJSON_AddNumberToObject(record, "age", (double)age / SECOND);
	cJSON_AddStringToObject(record, N_("answer"), state);
	if (!write)
		cJSON_AddStringToObject(record, "differs", buffer_text(&differs));
	buffer_free(&differs);
	buffer_free(&text);
	return record;
}

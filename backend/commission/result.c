/* The half of point_list.h that deals with results, and with the journal's copy of them. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/point_list.h"

static const char *const result_names[] = {
	[RESULT_OPEN] = N_("untested"),
	[RESULT_PASS] = N_("pass"),
	[RESULT_FAIL] = N_("fail"),
	[RESULT_SKIP] = N_("skip"),
};

const char *result_name(enum result result)
{
	return result_names[result];
}

struct journal_filter site_history(const struct site *site, unsigned kinds)
{
	/* A site without a name is known by its links alone. */
	return (struct journal_filter){ .kinds = kinds,
					.site = site->name ? site->name : "",
					.links = site->name ? NULL : &site->links };
}

void row_settle(struct list_row *row, enum result result, const char *detail)
{
	const struct point *point = result == RESULT_OPEN ? NULL : row_point(row);

	row->result = result;
	row->time = loop_wall(row->device->site->loop);
	cJSON_Delete(row->value);
	row->value = point && !point_is_masked(point) ? value_to_json(&point->value) : NULL;
	xreplace(&row->unit, point ? point_unit(point) : NULL);
	xreplace(&row->quality, point ? quality_name(point->quality) : NULL);
	xreplace(&row->detail, detail);
}

void row_format_value(struct buffer *out, const struct list_row *row)
{
	struct value value = value_from_json(row->value);

	value_format(out, &value);
	if (value.type != VALUE_NONE && row->unit && *row->unit)
		buffer_printf(out, " %s", row->unit);
	if (row->quality && strcmp(row->quality, quality_name(QUALITY_GOOD)))
		buffer_printf(out, " (%s)", _(row->quality));
}

static void add_text(cJSON *object, const char *key, const char *text)
{
	if (text && *text)
		cJSON_AddStringToObject(object, key, text);
}

static void describe_test(const struct list_row *row, cJSON *object)
{
	add_text(object, "expect", row->expect.text);
	add_text(object, "description", row->description);
	add_text(object, "action", row->action);
	if (row->extra->child)
		cJSON_AddItemToObject(object, "extra", cJSON_Duplicate(row->extra, true));
}

void row_describe(const struct list_row *row, cJSON *object)
{
	add_text(object, "point", row->point);
	add_text(object, "result", result_name(row->result));
	cJSON_AddItemToObject(object, "value",
			      row->value ? cJSON_Duplicate(row->value, true) : cJSON_CreateNull());
	add_text(object, "unit", row->unit);
	add_text(object, "quality", row->quality);
	describe_test(row, object);
	add_text(object, "detail", row->detail);
	add_text(object, "note", row->note);
}

void row_record(const struct point_list *list, const struct list_row *row, const char *method)
{
	struct site *site = row->device->site;
	cJSON *fields = cJSON_CreateObject();
	char *subject = xformat("%s\n%s\n%s", journal_origin(site), method, row->identity);

	row_describe(row, fields);
	add_text(fields, "method", method);
	add_text(fields, "list", list->path);
	add_text(fields, "identity", row->identity);
	add_text(fields, "tested", clock_utc(row->time).text);
	journal_add(site->journal, &(struct journal_entry){ .kind = JOURNAL_CHECK,
							    .device = row->device,
							    .name = row->point,
							    .state = result_name(row->result),
							    .text = row->detail,
							    .fields = fields,
							    .subject = subject });
	free(subject);
	cJSON_Delete(fields);
}

void row_recall(struct list_row *row, const cJSON *entry)
{
	const char *result = json_string(entry, "result");
	const char *tested = json_string(entry, "tested");

	row->result = RESULT_OPEN;
	for (size_t i = 0; i < COUNT(result_names); i++)
		if (result && !strcmp(result, result_names[i]))
			row->result = (enum result)i;
	if (!tested || !clock_parse(tested, &row->time))
		row->time = 0;
	cJSON_Delete(row->value);
	row->value = cJSON_Duplicate(json_get(entry, "value"), true);
	xreplace(&row->unit, json_string(entry, "unit"));
	xreplace(&row->quality, json_string(entry, "quality"));
	xreplace(&row->detail, json_string(entry, "detail"));
	xreplace(&row->note, json_string(entry, "note"));
}

void point_list_record(const struct point_list *list, struct site *site)
{
	const struct list_row *first = list->rows.items[0];
	cJSON *fields = cJSON_CreateObject();
	cJSON *rows = cJSON_AddArrayToObject(fields, "rows");

	LIST_EACH (&list->rows, struct list_row, row) {
		cJSON *object = cJSON_CreateObject();

		add_text(object, "device", device_label(row->device));
		add_text(object, "point", row->point);
		add_text(object, "identity", row->identity);
		describe_test(row, object);
		cJSON_AddItemToArray(rows, object);
	}
	/* The first row's device ties the list to a site that has no name. */
	journal_add(site->journal, &(struct journal_entry){ .kind = JOURNAL_LIST,
							    .device = first->device,
							    .name = list->path,
							    .fields = fields,
							    .subject = list->path,
							    .replaces = true });
	cJSON_Delete(fields);
}

/* A first point list, made from what the devices report now, for the engineer to edit. */
#include <string.h>

#include "backend/commission/point_list.h"
#include "backend/util/text.h"

enum {
	LONGEST_WORD = 40
};

static bool is_switch(const struct point *point)
{
	return point->value.type == VALUE_BOOL && point->def->flags & POINT_OUTPUT &&
	       point->def->flags & POINT_WRITABLE;
}

static void suggest(struct buffer *out, const struct point *point)
{
	const struct value *value = &point->value;

	if (is_switch(point))
		buffer_add_text(out, value->number ? "off" : "on");
	else if (value->type == VALUE_BOOL || point->quality != QUALITY_GOOD ||
		 value->type == VALUE_NONE || (value->type == VALUE_TEXT && !*value->text))
		buffer_add_text(out, "change");
	else if (value->type == VALUE_NUMBER && value->number != 0 &&
		 (value->number != 1 || *point_unit(point)))
		buffer_printf(out, "%.10g±10%%", value->number);
	else
		value_format(out, value);
}

static cJSON *starter_row(const struct point *point)
{
	const char *label = point_label(point);
	const char *unit = point_unit(point);
	struct buffer expect = { 0 };
	struct expect parsed;
	cJSON *row = cJSON_CreateObject();

	suggest(&expect, point);
	bool readable = expect_parse(&parsed, buffer_text(&expect), NULL);

	cJSON_AddStringToObject(row, "device", device_label(point->device));
	cJSON_AddStringToObject(row, "point", point->name);
	cJSON_AddStringToObject(row, "expect", readable ? buffer_text(&expect) : "change");
	json_printf(row, "description", *unit ? "%s (%s)" : "%s", label, unit);
	cJSON_AddStringToObject(row, "action", is_switch(point) ? buffer_text(&expect) : "");
	expect_free(&parsed);
	buffer_free(&expect);
	return row;
}

/* A long text, such as a device's description of itself, is nothing to test. */
static bool is_signal(const struct point *point)
{
	return point->quality != QUALITY_NONE && !(point->def->flags & POINT_NOT_LIVE) &&
	       !secret_name(point->name) &&
	       (point->value.type != VALUE_TEXT || strlen(point->value.text) <= LONGEST_WORD);
}

static int by_name(const void *a, const void *b)
{
	return text_compare((*(struct point *const *)a)->name, (*(struct point *const *)b)->name);
}

void starter_rows(struct device *device, cJSON *rows)
{
	struct list points = { 0 };

	LIST_EACH (&device->points, struct point, point)
		if (is_signal(point))
			list_add(&points, point);
	list_sort(&points, by_name);
	LIST_EACH (&points, struct point, point)
		cJSON_AddItemToArray(rows, starter_row(point));
	list_free(&points, NULL);
}

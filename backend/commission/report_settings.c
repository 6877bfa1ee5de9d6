/* The devices' settings as they were left, and what differs from how they were found. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/report.h"
#include "backend/commission/snapshot.h"

static void value_cell(struct report *report, cJSON *row, const char *heading, const cJSON *item)
{
	struct value value = value_from_json(item);
	char *text = value_plain(&value);

	if (value.type == VALUE_NUMBER && report->form == FORM_WORKBOOK)
		report_number(row, heading, value.number);
	else
		report_cell(row, heading, text);
	free(text);
}

static void add_differences(struct report *report, const cJSON *differences)
{
	const cJSON *difference;

	cJSON_ArrayForEach (difference, differences) {
		cJSON *row = report_row(report, TABLE_DIFFERENCES, TONE_PLAIN);

		report_cell(row, "Device", entry_text(difference, "device"));
		report_cell(row, "Point", entry_text(difference, "point"));
		value_cell(report, row, "Before", json_get(difference, "before"));
		value_cell(report, row, "After", json_get(difference, "after"));
		report_cell(row, "Remarks", _(entry_text(difference, "change")));
	}
}

/* value is NULL for one that could not be read. */
static void add_setting(struct report *report, const char *caption, const struct kind *kind,
			const char *name, const cJSON *value)
{
	const struct point_def *def = kind ? kind_point(kind, name) : NULL;
	unsigned flags = def ? def->flags : 0;

	if (flags & POINT_VERSION)
		return;
	cJSON *row = report_row(report, flags & POINT_ADDRESS ? TABLE_ADDRESSES : TABLE_AS_BUILT,
				value ? TONE_PLAIN : TONE_OPEN);

	report_cell(row, "Item", caption);
	report_cell(row, "Point", name);
	report_cell(row, "Description", def && def->label ? _(def->label) : "");
	if (!value) {
		report_cell(row, "Value", _("unread"));
		return;
	}
	struct list_row read = { .value = (cJSON *)value, .unit = def ? (char *)def->unit : NULL };

	report_value(report, row, NULL, &read);
}

static void add_device(struct report *report, const cJSON *snapshot, const cJSON *entry)
{
	const struct kind *kind = kind_find(entry_text(entry, "kind"));
	const char *origin = entry_text(snapshot, "origin");
	struct buffer caption = { 0 };
	const cJSON *setting;
	int64_t time;

	buffer_add_text(&caption, entry_text(entry, "device"));
	if (clock_parse(entry_text(snapshot, "time"), &time))
		buffer_printf(&caption, " · %s", clock_local(time).text);
	if (*origin && strcmp(origin, "live"))
		buffer_printf(&caption, " · %s", _(origin));
	report_note_origin(report, origin);
	cJSON_ArrayForEach (setting, json_get(entry, "settings"))
		add_setting(report, buffer_text(&caption), kind, setting->string, setting);
	cJSON_ArrayForEach (setting, json_get(entry, "unread"))
		if (cJSON_IsString(setting))
			add_setting(report, buffer_text(&caption), kind, setting->valuestring,
				    NULL);
	buffer_free(&caption);
}

void report_add_settings(struct report *report, const struct report_source *source)
{
	const cJSON *entry;

	add_differences(report, source->differences);
	cJSON_ArrayForEach (entry, snapshot_devices(source->as_built))
		add_device(report, source->as_built, entry);
}

/* The tables of a report, and the report as CSV. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/report.h"
#include "backend/util/csv.h"

static const struct {
	const char *title, *empty;
	const char *headings[12];
} tables[] = {
	[TABLE_DEVICES] = { N_("Devices and firmware"),
			    N_("No device is known."),
			    { N_("Device"), N_("Kind"), N_("Address"), N_("Versions"), N_("Time"),
			      N_("Remarks"), N_("Origin") } },
	[TABLE_PUNCH] = { N_("Punch list"),
			  N_("Nothing is open."),
			  { "Device", N_("Item"), N_("Description"), "Remarks", "Time",
			    "Origin" } },
	[TABLE_CHECKS] = { N_("Checks"),
			   N_("No point list has been checked."),
			   { "Device", N_("Point"), "Description", N_("Expected"), N_("Value"),
			     N_("Result"), "Time", N_("Method"), "Remarks", "Origin" } },
	[TABLE_SETTINGS] = { N_("Settings changed"),
			     N_("No setting was changed."),
			     { "Time", "Device", "Item", N_("Before"), N_("After"), "Result",
			       "Origin" } },
	[TABLE_DIFFERENCES] = { N_("As found and as left"),
				N_("Every setting is as it was found."),
				{ "Device", "Point", "Before", "After", "Remarks" } },
	[TABLE_COMMANDS] = { N_("Commands given"),
			     N_("No command was given."),
			     { "Time", N_("User"), "Device", N_("Command"), "Result", "Remarks",
			       "Origin" } },
	[TABLE_ALARMS] = { N_("Alarms"),
			   N_("No alarm was recorded."),
			   { "Time", "Device", N_("Alarm"), "Description", N_("Times raised"),
			     N_("Last state"), "Origin" } },
};

const char *report_title(enum report_table table)
{
	return _(tables[table].title);
}

const char *report_empty_text(enum report_table table)
{
	return _(tables[table].empty);
}

const char *entry_text(const cJSON *entry, const char *key)
{
	const char *text = json_string(entry, key);

	return text ? text : "";
}

cJSON *report_row(struct report *report, enum report_table table, enum tone tone)
{
	cJSON *row = cJSON_CreateObject();

	row->valueint = (int)tone;
	for (const char *const *heading = tables[table].headings; *heading; heading++)
		cJSON_AddStringToObject(row, _(*heading), "");
	cJSON_AddItemToArray(report->tables[table], row);
	return row;
}

void report_cell(cJSON *row, const char *heading, const char *text)
{
	cJSON *cell = cJSON_GetObjectItemCaseSensitive(row, _(heading));

	if (cell && text)
		cJSON_SetValuestring(cell, text);
}

void report_stamp(struct report *report, cJSON *row, const cJSON *entry, const char *time_key)
{
	const char *origin = entry_text(entry, "origin");
	int64_t time;

	report_cell(row, "Device", entry_text(entry, "device"));
	if (clock_parse(entry_text(entry, time_key), &time))
		report_cell(row, "Time", clock_local(time).text);
	if (*origin && strcmp(origin, "live"))
		report_cell(row, "Origin", _(origin));
	report->simulated |= !strcmp(origin, "simulated");
	report->replayed |= !strcmp(origin, "replayed");
}

void report_punch(struct report *report, const cJSON *entry, const char *item, const char *format,
		  ...)
{
	cJSON *row = report_row(report, TABLE_PUNCH, TONE_PLAIN);
	va_list args;

	va_start(args, format);
	char *remarks = xvformat(format, args);
	va_end(args);
	report_stamp(report, row, entry, json_get(entry, "tested") ? "tested" : "time");
	report_cell(row, "Item", item);
	report_cell(row, "Description", entry_text(entry, "description"));
	report_cell(row, "Remarks", remarks);
	free(remarks);
}

void report_free(struct report *report)
{
	free(report->site);
	cJSON_Delete(report->facts);
	for (int i = 0; i < REPORT_TABLES; i++)
		cJSON_Delete(report->tables[i]);
}

static cJSON *csv_row(cJSON *rows, const char *section)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, _("Section"), section);
	cJSON_AddItemToArray(rows, row);
	return row;
}

/* A list's own column may share a heading with one of ours. */
static void add_cell(cJSON *row, const cJSON *cell)
{
	char *heading = xformat(json_get(row, cell->string) ? "%s 2" : "%s", cell->string);

	cJSON_AddStringToObject(row, heading, cell->valuestring);
	free(heading);
}

static void add_table(cJSON *rows, const struct report *report, enum report_table table)
{
	const cJSON *source;
	const cJSON *cell;
	const cJSON *extra;

	cJSON_ArrayForEach (source, report->tables[table]) {
		cJSON *row = csv_row(rows, report_title(table));

		cJSON_ArrayForEach (cell, source) {
			if (cJSON_IsString(cell))
				add_cell(row, cell);
			cJSON_ArrayForEach (extra, cell)
				add_cell(row, extra);
		}
	}
}

/* One rectangle with a Section column, so that a spreadsheet can filter it. */
void report_csv(struct buffer *out, const struct report *report)
{
	static const char *const leading[] = { "Device",   "Item",   "Point",  "Description",
					       "Expected", "Value",  "Result", "Time",
					       "Origin",   "Remarks" };
	static const char *const signers[] = { N_("Commissioned by"), N_("Witnessed by"),
					       N_("Accepted by") };
	cJSON *rows = cJSON_CreateArray();
	const cJSON *fact;

	cJSON_ArrayForEach (fact, report->facts) {
		cJSON *row = csv_row(rows, _("Summary"));

		for (size_t i = 0; i < COUNT(leading); i++)
			cJSON_AddStringToObject(row, _(leading[i]), "");
		report_cell(row, "Item", fact->string);
		report_cell(row, "Value", fact->valuestring);
	}
	for (int table = 0; table < REPORT_TABLES; table++)
		add_table(rows, report, (enum report_table)table);
	for (size_t i = 0; i < COUNT(signers); i++)
		cJSON_AddStringToObject(csv_row(rows, _("Signatures")), _("Item"), _(signers[i]));
	csv_format(out, rows);
	cJSON_Delete(rows);
}

/* The tables of a report, and the report as CSV. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/report.h"
#include "backend/util/csv.h"

const char *const signature_headings[] = { N_("Role"), N_("Printed name"), N_("Signature"),
					   N_("Date"), NULL };
const char *const signature_roles[] = { N_("Commissioned by"), N_("Witnessed by"),
					N_("Accepted by"), NULL };

static const struct {
	const char *title;
	const char *empty; /* NULL for one that is then left out */
	const char *headings[16];
} tables[] = {
	[TABLE_DEVICES] = { N_("Devices and firmware"),
			    N_("No device is known."),
			    { N_("Device"), N_("Kind"), N_("Address"), N_("Versions"), N_("Time"),
			      N_("Remarks"), N_("Origin") } },
	[TABLE_PUNCH] = { N_("Punch list"),
			  N_("Nothing is open."),
			  { "Device", N_("Item"), N_("Description"), "Remarks", "Time",
			    "Origin" } },
	[TABLE_CLOSED] = { N_("Closed punch items"),
			   NULL,
			   { "Device", "Item", "Description", "Time", N_("Closed by"), "Remarks",
			     "Origin" } },
	[TABLE_CHECKS] = { N_("Checks"),
			   N_("No point list has been checked."),
			   { "Device", N_("Point"), "Description", N_("Expected"), N_("Value"),
			     N_("Unit"), N_("Result"), "Time", N_("Tested by"), N_("Method"),
			     "Remarks", "Origin" } },
	[TABLE_SEQUENCES] = { N_("Sequences"),
			      NULL,
			      { "Item", N_("Step"), "Device", "Point", "Description", N_("Action"),
				"Expected", "Value", "Unit", N_("Took (s)"), N_("Held (s)"),
				"Result", "Time", "Origin" } },
	[TABLE_CURVES] = { N_("Curves"),
			   NULL,
			   { "Item", N_("Seconds from the start"), "Value", "Unit" } },
	[TABLE_CALIBRATIONS] = { N_("Calibrations"),
				 NULL,
				 { "Item", N_("Readings taken"),
				   /* xgettext:no-c-format */
				   N_("% of range"), N_("Direction"), N_("Applied"),
				   N_("Indicated"), "Unit",
				   /* xgettext:no-c-format */
				   N_("Error (% FS)"),
				   /* xgettext:no-c-format */
				   N_("Limit (±% FS)"), "Result", N_("Applied value from") } },
	[TABLE_ABNORMAL] = { N_("Abnormal patrol results"), NULL, { "Item" } },
	[TABLE_ADDRESSES] = { N_("Addresses as built"),
			      NULL,
			      { "Item", "Point", "Description", "Value", "Unit" } },
	[TABLE_AS_BUILT] = { N_("Settings as built"),
			     N_("No setting was read for this report."),
			     { "Item", "Point", "Description", "Value", "Unit" } },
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

bool report_shows(const struct report *report, enum report_table table)
{
	return report->tables[table] && (report->tables[table]->child || tables[table].empty);
}

bool report_is_captioned(enum report_table table)
{
	return !strcmp(tables[table].headings[0], "Item");
}

void report_headings(const cJSON *rows, struct list *headings)
{
	struct map seen = { 0 };
	struct map used = { 0 };
	const cJSON *row;
	cJSON *cell;

	cJSON_ArrayForEach (row, rows)
		cJSON_ArrayForEach (cell, row) {
			if (cJSON_IsNumber(cell) || (cJSON_IsString(cell) && *cell->valuestring))
				map_put(&used, cell->string, cell);
			/* The list's own columns are shown under the description. */
			if (cell->child)
				map_put(&used, _("Description"), cell);
		}
	cJSON_ArrayForEach (row, rows)
		cJSON_ArrayForEach (cell, row)
			if (map_get(&used, cell->string) && !map_get(&seen, cell->string)) {
				map_put(&seen, cell->string, cell);
				list_add(headings, cell->string);
			}
	map_free(&seen);
	map_free(&used);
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

void report_number(cJSON *row, const char *heading, double number)
{
	char text[32];

	/* Without the noise that a 32-bit float or a division leaves in the last digits. */
	snprintf(text, sizeof text, "%.12g", number);
	if (isfinite(number))
		cJSON_ReplaceItemInObjectCaseSensitive(row, _(heading),
						       cJSON_CreateNumber(strtod(text, NULL)));
}

void report_note_origin(struct report *report, const char *origin)
{
	report->simulated |= !strcmp(origin, "simulated");
	report->replayed |= !strcmp(origin, "replayed");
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
	report_note_origin(report, origin);
	/* Another engineer's clock may have been ahead of this one. */
	if (clock_parse(entry_text(entry, "time"), &time))
		report->last_entry = MAX(report->last_entry, time);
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
	report_cell(row, "Description", report_description(report, entry));
	report_cell(row, "Remarks", remarks);
	free(remarks);
}

void report_free(struct report *report)
{
	free(report->site);
	free(report->digest);
	cJSON_Delete(report->facts);
	cJSON_Delete(report->totals);
	cJSON_Delete(report->proof);
	cJSON_Delete(report->tests);
	list_free(&report->testers, free);
	list_free(&report->digested, free);
	rewording_free(&report->rewording);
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

	cJSON_AddItemToObject(row, heading, cJSON_Duplicate(cell, false));
	free(heading);
}

void report_flatten(cJSON *flat, const cJSON *row)
{
	const cJSON *cell;
	const cJSON *extra;

	cJSON_ArrayForEach (cell, row) {
		if (!cJSON_IsObject(cell))
			add_cell(flat, cell);
		cJSON_ArrayForEach (extra, cell)
			add_cell(flat, extra);
	}
}

static void add_facts(cJSON *rows, const cJSON *facts)
{
	static const char *const leading[] = { "Device",   "Item",   "Point",  "Description",
					       "Expected", "Value",  "Result", "Time",
					       "Origin",   "Remarks" };
	const cJSON *fact;

	cJSON_ArrayForEach (fact, facts) {
		cJSON *row = csv_row(rows, _("Summary"));

		for (size_t i = 0; i < COUNT(leading); i++)
			cJSON_AddStringToObject(row, _(leading[i]), "");
		report_cell(row, "Item", fact->string);
		cJSON_ReplaceItemInObjectCaseSensitive(row, _("Value"),
						       cJSON_Duplicate(fact, false));
	}
}

/* One rectangle with a Section column, so that a spreadsheet can filter it. */
void report_csv(struct buffer *out, const struct report *report)
{
	cJSON *rows = cJSON_CreateArray();
	const cJSON *row;

	add_facts(rows, report->facts);
	add_facts(rows, report->totals);
	add_facts(rows, report->proof);
	for (enum report_table table = 0; table < REPORT_TABLES; table++)
		cJSON_ArrayForEach (row, report->tables[table])
			report_flatten(csv_row(rows, report_title(table)), row);
	for (const char *const *role = signature_roles; *role; role++)
		cJSON_AddStringToObject(csv_row(rows, _("Signatures")), _("Item"), _(*role));
	csv_format(out, rows);
	cJSON_Delete(rows);
}

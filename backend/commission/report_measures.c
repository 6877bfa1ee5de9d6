/* What a result holds beyond its value: a step's times, a curve, a calibration, a patrol's finds.
 */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/report.h"
#include "backend/util/text.h"

enum {
	ABNORMAL_COLUMNS = 6 /* the driver's further ones are printed small */
};

/* NAN where there is none. */
static double number_in(const cJSON *object, const char *key)
{
	double number;

	return json_number(json_get(object, key), &number) ? number : NAN;
}

static char *caption_of(struct report *report, const cJSON *test)
{
	const char *description = report_description(report, test);
	struct buffer text = { 0 };

	buffer_add_text(&text, entry_text(test, "tag"));
	if (*description)
		buffer_join(&text, " ", description);
	buffer_join(&text, " · ", entry_text(test, "device"));
	buffer_printf(&text, " %s", entry_text(test, "point"));
	if (*entry_text(test, "sequence"))
		buffer_printf(&text, " · %s/%.0f", entry_text(test, "sequence"),
			      number_in(test, "step"));
	return buffer_take(&text);
}

static void copy_cells(cJSON *row, const cJSON *check, const char *const *headings)
{
	for (; *headings; headings++)
		cJSON_ReplaceItemInObjectCaseSensitive(
			row, _(*headings),
			cJSON_Duplicate(cJSON_GetObjectItemCaseSensitive(check, _(*headings)),
					true));
}

static void add_step(struct report *report, const cJSON *test, const struct list_row *result,
		     const cJSON *check)
{
	cJSON *row = report_row(report, TABLE_SEQUENCES, (enum tone)check->valueint);
	const char *name = entry_text(test, "sequence");
	double seconds = number_in(result->measured, "seconds");
	double held = number_in(result->measured, "held");
	bool arrived = seconds != held && (result->result == RESULT_PASS || !isnan(held));

	report_cell(row, "Item", *name ? name : _("Timed rows"));
	report_number(row, "Step", *name ? number_in(test, "step") : NAN);
	report_cell(row, "Action", entry_text(test, "action"));
	report_number(row, "Took (s)", arrived ? round(seconds * 10) / 10 : NAN);
	report_number(row, "Held (s)", round(held * 10) / 10);
	copy_cells(row, check,
		   (const char *const[]){ "Device", "Point", "Description", "Expected", "Value",
					  "Unit", "Result", "Time", "Origin", NULL });
}

static void add_curve(struct report *report, const char *caption, const struct list_row *result)
{
	const cJSON *pair;
	double seconds;
	double value;

	cJSON_ArrayForEach (pair, json_get(result->measured, "curve")) {
		if (!json_number(cJSON_GetArrayItem(pair, 0), &seconds) ||
		    !json_number(cJSON_GetArrayItem(pair, 1), &value))
			continue;
		cJSON *row = report_row(report, TABLE_CURVES, TONE_PLAIN);

		report_cell(row, "Item", caption);
		report_number(row, "Seconds from the start", seconds);
		report_number(row, "Value", value);
		report_cell(row, "Unit", result->unit);
	}
}

static void add_readings(struct report *report, const char *caption, const cJSON *calibration,
			 const char *key, const char *run)
{
	double tolerance = number_in(calibration, "tolerance");
	const cJSON *reading;

	cJSON_ArrayForEach (reading, json_get(calibration, key)) {
		bool good = fabs(number_in(reading, "error")) <= tolerance;
		bool typed = !strcmp(entry_text(reading, "source"), "typed");
		cJSON *row = report_row(report, TABLE_CALIBRATIONS, good ? TONE_GOOD : TONE_BAD);

		report_cell(row, "Item", caption);
		report_cell(row, "Readings taken", run);
		report_number(row, "% of range", number_in(reading, "percent"));
		report_cell(row, "Direction",
			    strcmp(entry_text(reading, "direction"), "up") ? _("going down")
									   : _("going up"));
		report_number(row, "Applied", number_in(reading, "applied"));
		report_number(row, "Indicated", number_in(reading, "read"));
		report_cell(row, "Unit", entry_text(calibration, "unit"));
		report_number(row, "Error (% FS)", number_in(reading, "error"));
		report_number(row, "Limit (±% FS)", tolerance);
		report_cell(row, "Result", _(result_name(good ? RESULT_PASS : RESULT_FAIL)));
		report_cell(row, "Applied value from",
			    typed ? _("the engineer") : entry_text(calibration, "reference"));
	}
}

static void add_calibration(struct report *report, const char *subject,
			    const struct list_row *result)
{
	const cJSON *calibration = json_get(result->measured, "calibration");
	char *caption =
		xformat("%s · %.10g..%.10g %s · %s %s", subject, number_in(calibration, "low"),
			number_in(calibration, "high"), entry_text(calibration, "unit"),
			result->tester ? result->tester : "", clock_local(result->time).text);
	bool repeated = cJSON_IsTrue(json_get(calibration, "repeated"));

	if (repeated)
		add_readings(report, caption, calibration, "as_found", _("as found"));
	add_readings(report, caption, calibration, "as_left",
		     repeated ? _("as left") : _("as found and as left"));
	free(caption);
}

/* The columns are the driver's, without the ids that mean nothing on paper. */
static void add_abnormal(struct report *report, const char *caption, const cJSON *found)
{
	cJSON *row = report_row(report, TABLE_ABNORMAL, TONE_PLAIN);
	cJSON *rest = cJSON_CreateObject();
	const cJSON *member;

	report_cell(row, "Item", caption);
	cJSON_ArrayForEach (member, found) {
		if (!member->string || !*member->string || !strcmp(member->string, "abnormal") ||
		    text_ends(member->string, "_id"))
			continue;
		char *heading = xstrdup(_(member->string));
		struct buffer text = { 0 };

		for (char *at = heading; (at = strchr(at, '_'));)
			*at = ' ';
		*heading = (char)toupper((unsigned char)*heading);
		json_format(&text, member);

		if (!json_get(row, heading) &&
		    (text.length || cJSON_GetArraySize(row) <= ABNORMAL_COLUMNS))
			cJSON_AddStringToObject(cJSON_GetArraySize(row) > ABNORMAL_COLUMNS ? rest
											   : row,
						heading, buffer_text(&text));
		buffer_free(&text);
		free(heading);
	}
	if (!json_get(row, _("Description")))
		cJSON_AddStringToObject(row, _("Description"), "");
	cJSON_AddItemToObject(row, "", rest);
}

void report_add_measures(struct report *report, const cJSON *test, const struct list_row *result,
			 const cJSON *check)
{
	const cJSON *found;

	if (json_get(test, "step"))
		add_step(report, test, result, check);
	if (!result->measured)
		return;
	char *caption = caption_of(report, test);

	add_curve(report, caption, result);
	if (json_get(result->measured, "calibration"))
		add_calibration(report, caption, result);
	cJSON_ArrayForEach (found, json_get(result->measured, "abnormal"))
		add_abnormal(report, caption, found);
	free(caption);
}

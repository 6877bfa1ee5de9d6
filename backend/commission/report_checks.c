/* Picks, from all the results in the journal, the one that stands for each check. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/report.h"

struct picking {
	struct report *report;
	struct map results;  /* by identity */
	struct map readings; /* by identity: a reading by `check` since that result */
	struct map tests;    /* by identity: the row of the list that was used last */
	struct map printed;  /* identities */
	struct map points;   /* "DEVICE\nPOINT" of every row of a present list */
	struct list keys;
};

static bool is(const cJSON *entry, const char *key, const char *text)
{
	return !strcmp(entry_text(entry, key), text);
}

static bool is_reading(const cJSON *entry)
{
	return is(entry, "method", "check");
}

/* Reading a point says nothing about a row that needs a trip or an action. */
static bool is_partial(const cJSON *entry)
{
	return is_reading(entry) && (json_get(entry, "action") || is(entry, "expect", "change") ||
				     is(entry, "result", result_name(RESULT_SKIP)));
}

/*
 * The newest result stands, but no reading hides the engineer's verdict, and no rehearsal what
 * happened on the real site.
 */
static int weight(const cJSON *entry)
{
	bool verdict = !is_reading(entry) && !is(entry, "result", result_name(RESULT_SKIP));

	if (is(entry, "result", result_name(RESULT_OPEN)))
		return 0;
	return 1 + !is_partial(entry) + verdict + 3 * is(entry, "origin", "live");
}

static void add_extra(const struct report *report, cJSON *row, const cJSON *extra)
{
	cJSON *kept = cJSON_AddObjectToObject(row, "");
	const cJSON *cell;

	cJSON_ArrayForEach (cell, extra)
		if (cell->string && cJSON_IsString(cell) && *cell->valuestring &&
		    report_extra_heading(report, cell->string))
			cJSON_AddStringToObject(kept, report_extra_heading(report, cell->string),
						cell->valuestring);
}

static void add_to_punch_list(struct report *report, const cJSON *test, const cJSON *entry,
			      const struct list_row *result, const char *remarks)
{
	struct buffer text = { 0 };

	if (result->result == RESULT_FAIL)
		row_format_failure(&text, result, entry_text(test, "expect"));
	else if (result->result == RESULT_SKIP)
		buffer_add_text(&text, _("Skipped."));
	else if (result->result == RESULT_OPEN)
		buffer_add_text(&text, _("Not tested."));
	else if (is_partial(entry))
		buffer_add_text(&text, _("The point was read, but the row's action was not run."));
	if (text.length)
		report_at_best(report,
			       result->result == RESULT_FAIL ? VERDICT_FAILED : VERDICT_INCOMPLETE);
	if (text.length)
		report_punch(report, entry ? entry : test, entry_text(test, "point"), "%s%s%s",
			     text.data, *remarks ? " " : "", remarks);
	buffer_free(&text);
}

/* A reading that contradicts the verdict stands beside it, and if it failed on the punch list. */
static void add_reading(struct report *report, struct buffer *remarks, const cJSON *test,
			const struct list_row *verdict, const cJSON *entry)
{
	struct list_row reading = { 0 };
	struct buffer text = { 0 };

	report_recall(report, &reading, entry);
	if (reading.result != verdict->result && reading.result != RESULT_OPEN &&
	    verdict->result != RESULT_SKIP &&
	    (reading.result == RESULT_FAIL || !is_partial(entry))) {
		buffer_printf(&text, _("Read again unattended at %s:"),
			      clock_local(reading.time).text);
		buffer_add_byte(&text, ' ');
		if (reading.result == RESULT_FAIL)
			row_format_failure(&text, &reading, entry_text(test, "expect"));
		else
			row_format_value(&text, &reading);
		if (reading.detail)
			buffer_join(&text, " ", reading.detail);
		buffer_join(remarks, " ", text.data);
		if (reading.result == RESULT_FAIL) {
			report_punch(report, entry, entry_text(test, "point"), "%s", text.data);
			report_at_best(report, VERDICT_FAILED);
		}
	}
	buffer_free(&text);
	row_release(&reading);
}

static void add_result(struct report *report, cJSON *row, const cJSON *test, const cJSON *entry,
		       const struct list_row *result)
{
	report_value(report, row, test, result);
	report_cell(row, "Tested by", result->tester);
	report_cell(row, "Method", how_label(result->how));
	report_note_tester(report, result);
	report->hows |= 1U << result->how;
	report->forced += result->how == HOW_FORCED;
	report->rehearsed |= !is(entry, "origin", "live");
}

/* `test` is the list's row, and `entry` its result or NULL. */
static void add_check(struct picking *picking, const cJSON *test, const cJSON *entry)
{
	struct report *report = picking->report;
	static const enum tone tones[] = { [RESULT_OPEN] = TONE_OPEN,
					   [RESULT_PASS] = TONE_GOOD,
					   [RESULT_FAIL] = TONE_BAD,
					   [RESULT_SKIP] = TONE_OPEN };
	char *expected = report_expected(report, test);
	struct list_row result = { 0 };
	struct buffer text = { 0 };

	report_recall(report, &result, entry);
	entry = result.result == RESULT_OPEN ? NULL : entry;
	cJSON *row = report_row(report, TABLE_CHECKS, tones[result.result]);

	report->results[result.result]++;
	report_stamp(report, row, entry ? entry : test, "tested");
	report_cell(row, "Point", entry_text(test, "point"));
	report_cell(row, "Description", report_description(report, test));
	report_cell(row, "Expected", expected);
	report_cell(row, "Result", _(result_name(result.result)));
	if (entry)
		add_result(report, row, test, entry, &result);
	row_format_detail(&text, &result);
	if (result.note && *result.note)
		buffer_join(&text, " ", result.note);
	add_extra(report, row, json_get(test, "extra"));
	add_to_punch_list(report, test, entry, &result, buffer_text(&text));
	add_reading(report, &text, test, &result,
		    map_get(&picking->readings, entry_text(test, "identity")));
	report_cell(row, "Remarks", buffer_text(&text));
	report_add_measures(report, test, &result, row);
	if (report->form == FORM_WORKBOOK)
		cJSON_AddItemToArray(report->tests, cJSON_Duplicate(test, true));
	free(expected);
	buffer_free(&text);
	row_release(&result);
}

static char *point_key(const cJSON *test)
{
	return xformat("%s\n%s", entry_text(test, "device"), entry_text(test, "point"));
}

static void add_list(struct picking *picking, const cJSON *list)
{
	cJSON *test;

	cJSON_ArrayForEach (test, json_get(list, "rows")) {
		const char *identity = entry_text(test, "identity");
		char *key = point_key(test);

		list_add(&picking->keys, key);
		map_put(&picking->points, key, test);
		if (!map_get(&picking->printed, identity))
			add_check(picking, map_get(&picking->tests, identity),
				  map_get(&picking->results, identity));
		map_put(&picking->printed, identity, test);
	}
}

/*
 * A row that has left its list keeps its result, unless the list now tests that point in another
 * way, or it never had a value, as with a misspelt name.
 */
static void add_former(struct picking *picking, const cJSON *entry)
{
	const char *identity = entry_text(entry, "identity");
	char *key = point_key(entry);

	if (map_get(&picking->results, identity) == entry &&
	    !map_get(&picking->printed, identity) && !map_get(&picking->points, key) &&
	    !cJSON_IsNull(json_get(entry, "value")))
		add_check(picking, entry, entry);
	free(key);
}

/* A workbook's list has its sheet after the path. */
static bool is_chosen(const cJSON *list, const char *only)
{
	const char *path = entry_text(list, "list");

	return !only || (!strncmp(path, only, strlen(only)) && strchr("#", path[strlen(only)]));
}

/* Whatever the lists hold, since the journal keeps only the latest state of each. */
static void digest_results(const struct picking *picking, const cJSON *checks)
{
	const cJSON *entry;

	cJSON_ArrayForEach (entry, checks) {
		const char *identity = entry_text(entry, "identity");
		const cJSON *standing = map_get(&picking->results, identity);

		if (entry == standing || (entry == map_get(&picking->readings, identity) &&
					  !is(entry, "result", entry_text(standing, "result"))))
			report_digest_result(picking->report, entry);
	}
}

void report_add_checks(struct report *report, const cJSON *lists, const cJSON *checks,
		       const char *only_list)
{
	struct picking picking = { .report = report };
	cJSON *entry;
	cJSON *test;

	cJSON_ArrayForEach (entry, checks) {
		const char *identity = entry_text(entry, "identity");
		const cJSON *older = map_get(&picking.results, identity);

		if (!older || weight(entry) >= weight(older)) {
			map_put(&picking.results, identity, entry);
			map_remove(&picking.readings, identity);
		} else if (is_reading(entry) && !is_reading(older) &&
			   is(entry, "origin", entry_text(older, "origin"))) {
			map_put(&picking.readings, identity, entry);
		}
	}
	cJSON_ArrayForEach (entry, lists)
		if (is_chosen(entry, only_list))
			cJSON_ArrayForEach (test, json_get(entry, "rows"))
				map_put(&picking.tests, entry_text(test, "identity"), test);
	cJSON_ArrayForEach (entry, lists)
		if (is_chosen(entry, only_list))
			add_list(&picking, entry);
	cJSON_ArrayForEach (entry, checks)
		if (!only_list)
			add_former(&picking, entry);
	digest_results(&picking, checks);
	map_free(&picking.results);
	map_free(&picking.readings);
	map_free(&picking.tests);
	map_free(&picking.printed);
	map_free(&picking.points);
	list_free(&picking.keys, free);
}

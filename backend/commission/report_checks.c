/* Picks, from all the results in the journal, the one that stands for each check. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/report.h"

struct picking {
	struct report *report;
	struct map results; /* by identity */
	struct map tests;   /* by identity: the row of the list that was used last */
	struct map printed; /* identities */
	struct map points;  /* "DEVICE\nPOINT" of every row of a present list */
	struct list keys;
};

static bool is(const cJSON *entry, const char *key, const char *text)
{
	return !strcmp(entry_text(entry, key), text);
}

/* Reading a point says nothing about a row that needs a trip or an action. */
static bool is_partial(const cJSON *entry)
{
	return is(entry, "method", "check") &&
	       (json_get(entry, "action") || is(entry, "expect", "change"));
}

/* The newest result stands, but a rehearsal never hides what happened on the real site. */
static int weight(const cJSON *entry)
{
	if (is(entry, "result", result_name(RESULT_OPEN)))
		return 0;
	return 1 + !is_partial(entry) + 2 * is(entry, "origin", "live");
}

static void add_extra(cJSON *row, const cJSON *extra)
{
	cJSON *kept = cJSON_AddObjectToObject(row, "");
	const cJSON *cell;

	cJSON_ArrayForEach (cell, extra)
		if (cell->string && cJSON_IsString(cell) && *cell->valuestring)
			cJSON_AddStringToObject(kept, cell->string, cell->valuestring);
}

static void add_to_punch_list(struct report *report, const cJSON *test, const cJSON *entry,
			      const struct list_row *result, const char *remarks)
{
	struct buffer text = { 0 };
	struct buffer value = { 0 };

	row_format_value(&value, result);
	if (result->result == RESULT_FAIL && cJSON_IsNull(result->value))
		buffer_printf(&text, _("Failed: expected %s."), entry_text(test, "expect"));
	else if (result->result == RESULT_FAIL)
		buffer_printf(&text, _("Failed: expected %s, and saw %s."),
			      entry_text(test, "expect"), value.data);
	else if (result->result == RESULT_SKIP)
		buffer_add_text(&text, _("Skipped."));
	else if (result->result == RESULT_OPEN)
		buffer_add_text(&text, _("Not tested."));
	else if (is_partial(entry))
		buffer_add_text(&text, _("The point was read, but the row's action was not run."));
	if (text.length)
		report_punch(report, entry ? entry : test, entry_text(test, "point"), "%s%s%s",
			     text.data, *remarks ? " " : "", remarks);
	buffer_free(&text);
	buffer_free(&value);
}

/* `test` is the list's row, and `entry` its result or NULL. */
static void add_check(struct report *report, const cJSON *test, const cJSON *entry)
{
	static const enum tone tones[] = { [RESULT_OPEN] = TONE_OPEN,
					   [RESULT_PASS] = TONE_GOOD,
					   [RESULT_FAIL] = TONE_BAD,
					   [RESULT_SKIP] = TONE_OPEN };
	struct list_row result = { 0 };
	struct buffer text = { 0 };

	row_recall(&result, entry);
	entry = result.result == RESULT_OPEN ? NULL : entry;
	cJSON *row = report_row(report, TABLE_CHECKS, tones[result.result]);

	report->results[result.result]++;
	report_stamp(report, row, entry ? entry : test, "tested");
	report_cell(row, "Point", entry_text(test, "point"));
	report_cell(row, "Description", entry_text(test, "description"));
	report_cell(row, "Expected", entry_text(test, "expect"));
	report_cell(row, "Result", _(result_name(result.result)));
	if (entry) {
		row_format_value(&text, &result);
		report_cell(row, "Value", text.data);
		report_cell(row, "Method",
			    is(entry, "method", "check") ? _("unattended") : _("walked"));
		buffer_clear(&text);
	}
	buffer_add_text(&text, result.detail ? result.detail : "");
	if (result.note && *result.note)
		buffer_join(&text, " ", result.note);
	report_cell(row, "Remarks", buffer_text(&text));
	add_extra(row, json_get(test, "extra"));
	add_to_punch_list(report, test, entry, &result, buffer_text(&text));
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
			add_check(picking->report, map_get(&picking->tests, identity),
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
		add_check(picking->report, entry, entry);
	free(key);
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

		if (!older || weight(entry) >= weight(older))
			map_put(&picking.results, identity, entry);
	}
	cJSON_ArrayForEach (entry, lists)
		if (!only_list || is(entry, "list", only_list))
			cJSON_ArrayForEach (test, json_get(entry, "rows"))
				map_put(&picking.tests, entry_text(test, "identity"), test);
	cJSON_ArrayForEach (entry, lists)
		if (!only_list || is(entry, "list", only_list))
			add_list(&picking, entry);
	cJSON_ArrayForEach (entry, checks)
		if (!only_list)
			add_former(&picking, entry);
	map_free(&picking.results);
	map_free(&picking.tests);
	map_free(&picking.printed);
	map_free(&picking.points);
	list_free(&picking.keys, free);
}

/* What the first page says: the job, the totals and the verdict. */
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "backend/commission/report.h"
#include "backend/util/text.h"

static const struct {
	const char *name, *text;
	enum tone tone;
} verdicts[] = {
	[VERDICT_PASSED] = { "passed", N_("Passed"), TONE_GOOD },
	[VERDICT_OPEN_ITEMS] = { "open-items", N_("Passed, with open items"), TONE_OPEN },
	[VERDICT_INCOMPLETE] = { "incomplete", N_("Incomplete"), TONE_OPEN },
	[VERDICT_FAILED] = { "failed", N_("Not passed"), TONE_BAD },
};

const char *verdict_name(enum verdict verdict)
{
	return verdicts[verdict].name;
}

enum tone verdict_tone(enum verdict verdict)
{
	return verdicts[verdict].tone;
}

void report_at_best(struct report *report, enum verdict verdict)
{
	report->verdict = MAX(report->verdict, verdict);
}

void report_note_tester(struct report *report, const struct list_row *result)
{
	bool known = !result->tester || !*result->tester;

	LIST_EACH (&report->testers, char, tester)
		known = known || !strcmp(tester, result->tester);
	if (!known)
		list_add(&report->testers, xstrdup(result->tester));
	if (result->time && (!report->first_test || result->time < report->first_test))
		report->first_test = result->time;
	report->last_test = MAX(report->last_test, result->time);
}

static void add_job(struct report *report, const struct site *site)
{
	static const struct {
		const char *key, *label;
	} keys[] = { { "project", N_("Project") },
		     { "client", N_("Client") },
		     { "contractor", N_("Contractor") },
		     { "drawing", N_("Drawing") },
		     { "dates", N_("Dates of the work") } };
	struct buffer testers = { 0 };

	for (size_t i = 0; i < COUNT(keys); i++)
		if (*entry_text(site->cover, keys[i].key))
			json_printf(report->facts, _(keys[i].label), "%s",
				    entry_text(site->cover, keys[i].key));
	json_printf(report->facts, _("Site"), "%s", report->site);
	if (report->first_test)
		json_printf(report->facts, _("Tests made"), "%.16s – %.16s",
			    clock_local(report->first_test).text,
			    clock_local(report->last_test).text);
	LIST_EACH (&report->testers, char, tester)
		buffer_join(&testers, ", ", tester);
	if (testers.length)
		json_printf(report->facts, _("Tested by"), "%s", testers.data);
	buffer_free(&testers);
}

static void add_totals(struct report *report)
{
	const size_t *results = report->results;
	int open = cJSON_GetArraySize(report->tables[TABLE_PUNCH]);
	int abnormal = cJSON_GetArraySize(report->tables[TABLE_ABNORMAL]);
	struct buffer verdict = { 0 };

	if (open)
		report_at_best(report, VERDICT_OPEN_ITEMS);
	if (report->cut || !report->tables[TABLE_CHECKS]->child)
		report_at_best(report, VERDICT_INCOMPLETE);
	buffer_add_text(&verdict, _(verdicts[report->verdict].text));
	if (report->rehearsed)
		buffer_printf(&verdict, " (%s)", _("not all on live equipment"));
	json_printf(report->totals, _("Verdict"), "%s", verdict.data);
	json_printf(report->totals, _("Checks"),
		    _("%zu passed, %zu failed, %zu skipped, %zu untested"), results[RESULT_PASS],
		    results[RESULT_FAIL], results[RESULT_SKIP], results[RESULT_OPEN]);
	if (report->forced)
		cJSON_AddNumberToObject(report->totals, _("Forced passes"), (double)report->forced);
	if (abnormal)
		cJSON_AddNumberToObject(report->totals, report_title(TABLE_ABNORMAL), abnormal);
	cJSON_AddNumberToObject(report->totals, _("Open items"), open);
	buffer_free(&verdict);
}

/* With --until, it holds however much is tested afterwards. */
static void add_proof(struct report *report, const struct report_source *source, int64_t until)
{
	struct buffer command = { 0 };

	buffer_printf(&command, "fieldcon -s %s report --verify %s --until %s", _("SITE"),
		      report->digest, clock_utc(until).text);
	if (source->history.since)
		buffer_printf(&command, " --since %s", clock_utc(source->history.since).text);
	if (source->list) {
		const char *slash = strrchr(source->list, '/');

		buffer_add_text(&command, " --list ");
		text_quote_shell(&command, slash ? slash + 1 : source->list);
	}
	json_printf(report->proof, _("Digest of the results"), "%s", report->digest);
	json_printf(report->proof, _("To check it against the journal"), "%s", command.data);
	buffer_free(&command);
}

void report_add_cover(struct report *report, const struct report_source *source)
{
	time_t now = time(NULL);
	struct tm parts;
	char zone[16] = "";

	add_job(report, source->site);
	if (localtime_r(&now, &parts))
		strftime(zone, sizeof zone, "%z", &parts);
	json_printf(report->facts, _("Report written"), "%s (UTC%s)",
		    clock_local(now * SECOND).text, zone);
	if (source->history.since)
		json_printf(report->facts, _("Covers the time since"), "%s",
			    clock_local(source->history.since).text);
	if (source->history.until)
		json_printf(report->facts, _("Covers the time until"), "%s",
			    clock_local(source->history.until).text);
	json_printf(report->facts, _("Software"), "fieldcon %s", FIELDCON_VERSION);
	add_totals(report);
	report_seal(report, source->history.site);
	add_proof(report, source,
		  source->history.until ? source->history.until
					: MAX(clock_wall(), report->last_entry));
}

const char *report_banner(const struct report *report, int index)
{
	const char *texts[] = {
		report->simulated
			? _("Rows marked as simulated come from a simulator, and prove nothing about real equipment.")
			: "",
		report->replayed
			? _("Rows marked as replayed come from a capture, and bear the capture's time.")
			: "",
	};

	return index < (int)COUNT(texts) ? texts[index] : NULL;
}

/* A result's cells in the report's language, whichever it was recorded in. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/report.h"
#include "backend/util/text.h"

const char *report_reword(struct report *report, const char *text)
{
	return reword_text(&report->rewording, text);
}

void report_recall(struct report *report, struct list_row *result, const cJSON *entry)
{
	cJSON *copy = json_get(entry, "remarks") ? cJSON_Duplicate(entry, true) : NULL;
	const cJSON *remark;

	/* An argument may be an error that was worded then. A name is left alone. */
	cJSON_ArrayForEach (remark, json_get(copy, "remarks"))
		for (cJSON *word = remark->child; word; word = word->next)
			if (cJSON_IsString(word) && strchr(word->valuestring, ' ')) {
				char *text = xstrdup(report_reword(report, word->valuestring));

				cJSON_SetValuestring(word, text);
				free(text);
			}
	row_recall(result, copy ? copy : entry);
	if (!copy && result->detail && !strcmp(result->detail, entry_text(entry, "detail")))
		xreplace(&result->detail, report_reword(report, entry_text(entry, "detail")));
	cJSON_Delete(copy);
}

/* CSV keeps the words that scripts see, and so does English, where they read well. */
static bool keeps_words(const struct report *report)
{
	return report->form == FORM_CSV || language_is_english();
}

static const char *shown_word(const struct report *report, const cJSON *test, const char *word)
{
	const struct point_def *def = NULL;

	LIST_EACH (&report->source->site->devices, struct device, device)
		if (!def && !strcmp(device_label(device), entry_text(test, "device")))
			def = device_point(device, entry_text(test, "point"));
	const struct word *known =
		def && def->spec.words ? word_by_text(def->spec.words, word) : NULL;

	if (known)
		return known->label ? _(known->label) : word;
	return !strcmp(word, "on") ? _("on") : !strcmp(word, "off") ? _("off") : word;
}

const char *report_description(struct report *report, const cJSON *test)
{
	const char *text = entry_text(test, "description");

	return json_get(test, "step") ? reword_phrase(&report->rewording, text) : text;
}

char *report_expected(const struct report *report, const cJSON *test)
{
	static const struct {
		const char *word, *format;
	} keywords[] = { { "within", N_("within %s") },
			 { "for", N_("for %s") },
			 { "calibrate", N_("calibrate %s") },
			 { "as", N_("as %s") } };
	char *words = xstrdup(entry_text(test, "expect"));
	const char *format = NULL;
	struct buffer out = { 0 };
	char *rest;

	if (keeps_words(report))
		return words;
	if (!strcmp(words, "change") || !*entry_text(test, "point")) {
		xreplace(&words, *entry_text(test, "point") ? _("change") : _("by inspection"));
		return words;
	}
	for (char *word = strtok_r(words, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
		const char *next = NULL;

		for (size_t i = 0; i < COUNT(keywords) && *rest && !format; i++)
			next = strcmp(word, keywords[i].word) ? next : keywords[i].format;
		if (!next) {
			buffer_add_text(&out, out.length ? " " : "");
			buffer_printf(&out, format ? _(format) : "%s",
				      shown_word(report, test, word));
		}
		format = next;
	}
	free(words);
	return buffer_take(&out);
}

void report_value(const struct report *report, cJSON *row, const cJSON *test,
		  const struct list_row *result)
{
	bool current = !result->quality || !strcmp(result->quality, quality_name(QUALITY_GOOD));
	struct buffer text = { 0 };

	row_format_value(&text, result);
	if (report->form == FORM_WORKBOOK && current && cJSON_IsNumber(result->value)) {
		report_number(row, "Value", result->value->valuedouble);
		report_cell(row, "Unit", result->unit);
	} else {
		report_cell(row, "Value",
			    keeps_words(report) || !test ? text.data
							 : shown_word(report, test, text.data));
	}
	buffer_free(&text);
}

const char *report_extra_heading(const struct report *report, const char *heading)
{
	const char *meaning = extra_meaning(heading);

	if (report->form == FORM_CSV)
		return heading;
	if (!strcmp(heading, "source") || (meaning && !strcmp(meaning, "sequence")))
		return NULL;
	if (meaning)
		return strcmp(meaning, "tag") ? _("Terminal") : _("Tag no.");
	return strcmp(heading, "remark") ? heading : _("List's remark");
}

#include "backend/commission/result.h"

#include <stdlib.h>
#include <string.h>

#include "backend/commission/point_list.h"

static const char *const result_names[] = {
	[RESULT_OPEN] = N_("untested"),
	[RESULT_PASS] = N_("pass"),
	[RESULT_FAIL] = N_("fail"),
	[RESULT_SKIP] = N_("skip"),
};

static const struct word hows[] = {
	{ HOW_SEEN, "seen", N_("walked") },
	{ HOW_FORCED, "forced", N_("forced") },
	{ HOW_ANY_ORDER, "any-order", N_("any order") },
	{ HOW_MANUAL, "manual", N_("engineer's word") },
	{ HOW_UNATTENDED, "unattended", N_("unattended") },
	{ 0 },
};

enum argument_type {
	AS_IT_IS,
	A_WORD, /* marked with N_() where it comes from */
	AN_AGE	/* in ms */
};

static const struct sentence {
	const char *name, *text;
	enum argument_type first;
	/* What the first release stored for it in Chinese; in English it stored `text`. */
	const char *released;
} sentences[] = {
	[REMARK_TEXT] = { "text", "%s" },
	[REMARK_NO_VALUE] = { "no-value", N_("no value: %s") },
	[REMARK_NO_POINT] = { "no-point", N_("the device gave no point \"%s\"") },
	[REMARK_MISSPELT] = { "misspelt",
			      N_("the device gave no point \"%s\"; did you mean \"%s\"?") },
	[REMARK_RETAINED] = { "retained",
			      N_("the value was kept by the broker, and its age is unknown") },
	[REMARK_BAD] = { "bad", N_("the device marks the value as bad") },
	[REMARK_OLD] = { "old", N_("the value is %s old"), AN_AGE },
	[REMARK_OLD_BECAUSE] = { "old-because", N_("the value is %s old: %s"), AN_AGE },
	[REMARK_NO_RANGE] = { "no-range",
			      N_("\"%s\" is not a range; write it as 218..232, 220±5%% or >=218") },
	[REMARK_ONLY_READ] = { "only-read", N_("only read; its action runs only in a checkout"),
			       .released = "仅读取；其动作只在现场对点时执行" },
	[REMARK_NEEDS_ACTION] = { "needs-action", N_("its action runs only in a checkout"),
				  .released = "其动作仅在对点时执行" },
	[REMARK_NEEDS_CHANGE] = { "needs-change", N_("a change is tested only in a checkout"),
				  .released = "变化仅在对点时测试" },
	[REMARK_NEEDS_ENGINEER] = { "needs-engineer", N_("it needs the engineer, in a checkout") },
	[REMARK_NEEDS_RUN] = { "needs-run",
			       N_("its sequence acts, so it goes only with run or in a checkout") },
	[REMARK_NEEDS_TIME] = { "needs-time", N_("a replay cannot be timed") },
	[REMARK_CROSSED] = { "crossed", N_("Likely crossed wire: %s changed instead.") },
	[REMARK_CHANGED_TOO] = { "changed-too", N_("%s changed too.") },
	[REMARK_WENT_BACK] = { "went-back",
			       N_("%s %s went back meanwhile, which may be a crossed wire.") },
	[REMARK_AS_IT_STOOD] = { "as-it-stood", N_("Accepted as it stood; no change was seen."),
				 .released = "按现状接受；未观察到变化。" },
	[REMARK_NOT_SEEN] = { "not-seen",
			      N_("Passed by the engineer; the expected value was not seen."),
			      .released = "由工程师判定合格；未观察到期望值。" },
	[REMARK_REJECTED] = { "rejected",
			      N_("The engineer failed it, though the value was as expected.") },
	[REMARK_OTHER_SENSOR] = { "other-sensor",
				  N_("It changed when the engineer tripped another sensor, so its wire may be crossed.") },
	[REMARK_OUTCOME] = { "outcome", N_("The action's outcome was: %s."), A_WORD },
	[REMARK_LASTING] = { "lasting", N_("Not all that its action did was put back."),
			     .released = "该动作的效果未能全部恢复。" },
	[REMARK_NOT_RUN] = { "not-run", N_("The action was not run: %s") },
	[REMARK_LATE] = { "late", N_("It did not come true within %s s.") },
	[REMARK_BROKE] = { "broke", N_("It held for only %s of %s s.") },
	[REMARK_NO_NEWS] = { "no-news", N_("The device gave no new value in time.") },
	[REMARK_DROPPED] = { "dropped", N_("The link to %s dropped.") },
	[REMARK_ABSENT] = { "absent", N_("fieldcon was stopped for %s, and saw nothing meanwhile."),
			    AN_AGE },
	[REMARK_CANCELLED] = { "cancelled", N_("The sequence was cancelled.") },
	[REMARK_AFTER_FAILURE] = { "after-failure", N_("Not run, since step %s did not pass.") },
	[REMARK_ABNORMAL] = { "abnormal", N_("%s of %s results are abnormal.") },
	[REMARK_REFERENCE] = { "reference", N_("The reference, %s, read %s.") },
	[REMARK_NO_REFERENCE] = { "no-reference", N_("The reference, %s, has no current value.") },
	[REMARK_WORST_ERROR] = { "worst-error", N_("The largest error is %s%% of full scale.") },
	[REMARK_ADJUSTED] = { "adjusted", N_("As found, it was %s%%.") },
};

/* The keys of row->measured. */
static const char *const measures[] = { "seconds",  "held",	 "curve",
					"abnormal", "reference", "calibration" };

const char *result_name(enum result result)
{
	return result_names[result];
}

const char *how_name(enum how how)
{
	return hows[how].word;
}

const char *how_label(enum how how)
{
	return _(hows[how].label);
}

void row_settle(struct list_row *row, enum result result, enum how how)
{
	const struct point *point = result == RESULT_OPEN ? NULL : row_point(row);

	row->result = result;
	row->how = how;
	row->time = loop_wall(row->device->site->loop);
	cJSON_Delete(row->value);
	row->value = point && !point_is_masked(point) ? value_to_json(&point->value) : NULL;
	xreplace(&row->unit, point ? point_unit(point) : NULL);
	xreplace(&row->quality, point ? quality_name(point->quality) : NULL);
	xreplace(&row->detail, NULL);
	cJSON_Delete(row->remarks);
	cJSON_Delete(row->measured);
	row->remarks = row->measured = NULL;
}

static const char *text_at(const cJSON *array, int index)
{
	const char *text = cJSON_GetStringValue(cJSON_GetArrayItem(array, index));

	return text ? text : "";
}

/* False for a remark of a later release. */
static bool word_remark(struct buffer *out, const cJSON *remark)
{
	const char *first = text_at(remark, 1);
	struct stamp age = clock_age(strtoll(first, NULL, 10));

	for (const struct sentence *each = sentences; each < sentences + COUNT(sentences); each++) {
		if (strcmp(each->name, text_at(remark, 0)))
			continue;
		first = each->first == A_WORD ? _(first) : each->first == AN_AGE ? age.text : first;
		buffer_add_text(out, out->length ? " " : "");
		buffer_printf(out, _(each->text), first, text_at(remark, 2));
		return true;
	}
	return false;
}

static void reword(struct list_row *row)
{
	struct buffer text = { 0 };
	const cJSON *remark;
	bool known = true;

	cJSON_ArrayForEach (remark, row->remarks)
		known &= word_remark(&text, remark);
	if (known && text.length)
		xreplace(&row->detail, text.data);
	buffer_free(&text);
}

void row_remark(struct list_row *row, enum remark remark, const char *first, const char *second)
{
	const char *words[] = { sentences[remark].name, first, second };
	cJSON *item = cJSON_CreateArray();

	for (size_t i = 0; i < COUNT(words) && words[i]; i++) {
		char *word = secret_scrub(xstrdup(words[i]));

		cJSON_AddItemToArray(item, cJSON_CreateString(word));
		free(word);
	}
	if (!row->remarks)
		row->remarks = cJSON_CreateArray();
	cJSON_AddItemToArray(row->remarks, item);
	reword(row);
}

void row_measure(struct list_row *row, const char *key, cJSON *item)
{
	if (!row->measured)
		row->measured = cJSON_CreateObject();
	cJSON_DeleteItemFromObjectCaseSensitive(row->measured, key);
	cJSON_AddItemToObject(row->measured, key, item);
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

void row_format_detail(struct buffer *out, const struct list_row *row)
{
	struct buffer text = { 0 };
	double seconds;
	double held;
	bool holds =
		row->result == RESULT_PASS && json_number(json_get(row->measured, "held"), &held);

	if (json_number(json_get(row->measured, "seconds"), &seconds) &&
	    row->result == RESULT_PASS && (!holds || seconds != held))
		buffer_printf(&text, _("After %.1f s."), seconds);
	if (holds) {
		buffer_add_text(&text, text.length ? " " : "");
		buffer_printf(&text, _("Held for %.1f s."), held);
	}
	if (row->detail)
		buffer_join(&text, " ", row->detail);
	buffer_add_text(out, buffer_text(&text));
	buffer_free(&text);
}

void row_format_failure(struct buffer *out, const struct list_row *row, const char *expect)
{
	struct value value = value_from_json(row->value);
	bool current = !row->quality || !strcmp(row->quality, quality_name(QUALITY_GOOD));
	struct buffer seen = { 0 };
	struct expect parsed;
	bool right = expect_parse(&parsed, expect, NULL) &&
		     (!expect_is_value(&parsed) ||
		      expect_met(&parsed, &value, row->unit ? row->unit : "", NULL));

	row_format_value(&seen, row);
	if (right && current && value.type != VALUE_NONE)
		buffer_add_text(out, _("Failed."));
	else if (value.type == VALUE_NONE || right)
		buffer_printf(out, _("Failed: expected %s."), expect);
	else
		buffer_printf(out, _("Failed: expected %s, and saw %s."), expect, seen.data);
	buffer_free(&seen);
	expect_free(&parsed);
}

static void add_text(cJSON *object, const char *key, const char *text)
{
	if (text && *text)
		cJSON_AddStringToObject(object, key, text);
}

static void describe_test(const struct list_row *row, cJSON *object)
{
	add_text(object, "expect", row->shown_expect);
	add_text(object, "description", row->description);
	add_text(object, "action", row->shown_action);
	add_text(object, "tag", row->tag);
	add_text(object, "terminal", row->terminal);
	if (row->sequence) {
		add_text(object, "sequence", row->sequence_name);
		cJSON_AddNumberToObject(object, "step", row->step);
	}
	if (row->extra->child)
		cJSON_AddItemToObject(object, "extra", cJSON_Duplicate(row->extra, true));
}

void row_describe(const struct list_row *row, cJSON *object)
{
	const cJSON *measure;

	cJSON_AddStringToObject(object, "point", row->point);
	add_text(object, "result", result_name(row->result));
	cJSON_AddItemToObject(object, "value",
			      row->value ? cJSON_Duplicate(row->value, true) : cJSON_CreateNull());
	add_text(object, "unit", row->unit);
	add_text(object, "quality", row->quality);
	describe_test(row, object);
	add_text(object, "how", row->result == RESULT_OPEN ? NULL : how_name(row->how));
	cJSON_ArrayForEach (measure, row->measured)
		cJSON_AddItemToObject(object, measure->string, cJSON_Duplicate(measure, true));
	add_text(object, "detail", row->detail);
	add_text(object, "note", row->note);
}

void row_record(const struct point_list *list, const struct list_row *row, const char *method)
{
	struct site *site = row->device->site;
	cJSON *fields = cJSON_CreateObject();
	/* A run and a checkout take each other's place, and a reading takes that of neither. */
	char *subject = xformat("%s\n%s\n%s", journal_origin(site),
				strcmp(method, "check") ? "checkout" : method, row->identity);

	row_describe(row, fields);
	if (row->remarks)
		cJSON_AddItemReferenceToObject(fields, "remarks", row->remarks);
	add_text(fields, "method", method);
	add_text(fields, "list", list->path);
	add_text(fields, "identity", row->identity);
	add_text(fields, "tested", clock_utc(row->time).text);
	add_text(fields, "tester", row->tester);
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

static bool had_sentence(const char *detail, enum remark remark)
{
	return detail && (strstr(detail, sentences[remark].text) ||
			  strstr(detail, sentences[remark].released));
}

/* The first release stored only sentences, and told a forced pass by one of two. */
static void recall_released(struct list_row *row, const char *method)
{
	if (method && !strcmp(method, "check"))
		row->how = HOW_UNATTENDED;
	else if (had_sentence(row->detail, REMARK_AS_IT_STOOD) ||
		 had_sentence(row->detail, REMARK_NOT_SEEN))
		row->how = HOW_FORCED;
	else
		row->how = row->result == RESULT_SKIP ? HOW_MANUAL : HOW_SEEN;
	for (size_t i = 0; row->detail && !row->remarks && i < COUNT(sentences); i++)
		if (sentences[i].released && (!strcmp(row->detail, sentences[i].released) ||
					      !strcmp(row->detail, sentences[i].text)))
			row_remark(row, (enum remark)i, NULL, NULL);
	if (row->detail && !row->remarks)
		row_remark(row, REMARK_TEXT, row->detail, NULL);
}

void row_recall(struct list_row *row, const cJSON *entry)
{
	const char *result = json_string(entry, "result");
	const char *tested = json_string(entry, "tested");
	const char *how = json_string(entry, "how");
	const char *tester = json_string(entry, "tester");

	row->result = RESULT_OPEN;
	for (size_t i = 0; i < COUNT(result_names); i++)
		if (result && !strcmp(result, result_names[i]))
			row->result = (enum result)i;
	if (!tested || !clock_parse(tested, &row->time))
		row->time = 0;
	cJSON_Delete(row->value);
	cJSON_Delete(row->remarks);
	cJSON_Delete(row->measured);
	row->value = cJSON_Duplicate(json_get(entry, "value"), true);
	row->remarks = cJSON_Duplicate(json_get(entry, "remarks"), true);
	row->measured = NULL;
	for (size_t i = 0; i < COUNT(measures); i++)
		if (json_get(entry, measures[i]))
			row_measure(row, measures[i],
				    cJSON_Duplicate(json_get(entry, measures[i]), true));
	xreplace(&row->unit, json_string(entry, "unit"));
	xreplace(&row->quality, json_string(entry, "quality"));
	xreplace(&row->detail, json_string(entry, "detail"));
	xreplace(&row->note, json_string(entry, "note"));
	xreplace(&row->tester, tester ? tester : json_string(entry, "user"));
	if (how && word_by_text(hows, how))
		row->how = (enum how)word_by_text(hows, how)->number;
	else
		recall_released(row, json_string(entry, "method"));
	reword(row);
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
		cJSON_AddNumberToObject(object, "row", row->number);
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

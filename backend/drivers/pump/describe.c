/* Puts an MQTT message into words, for the Traffic pane and `decode`. */
#include <string.h>

#include "backend/drivers/pump/mqtt.h"
#include "backend/util/payload.h"
#include "backend/util/text.h"

static const char *const titles[TOPIC_COUNT] = {
	[TOPIC_REPORT] = N_("data report"),
	[TOPIC_RESULT] = N_("acknowledge report"),
	[TOPIC_SAMPLE_GET] = N_("ask for the last sample"),
	[TOPIC_SAMPLE] = N_("last sample"),
	[TOPIC_CONFIG_GET] = N_("ask for settings"),
	[TOPIC_CONFIG] = N_("settings"),
	[TOPIC_SET] = N_("write settings"),
	[TOPIC_SET_REPLY] = N_("reply to settings"),
	[TOPIC_UPGRADE] = N_("upgrade firmware"),
	[TOPIC_PROGRESS] = N_("upgrade progress"),
};

/* The readings that go in the one line. */
static const char *const headline[] = { "PumpStatus", "CurrentLiquidLevel", "InstantFlow",
					"FaultAlarm" };

static void add_part(struct meaning *meaning, const char *name, const char *text)
{
	buffer_printf(&meaning->text, "%s %s%s%s", strchr(meaning->text.data, ':') ? "," : ":",
		      name, *name && *text ? " " : "", text);
}

static void add_field(struct meaning *meaning, const char *name, const char *text)
{
	if (meaning->fields && text)
		cJSON_AddStringToObject(meaning->fields, name, text);
}

static bool in_headline(const char *key)
{
	for (size_t i = 0; i < COUNT(headline); i++)
		if (!strcmp(key, headline[i]))
			return true;
	return false;
}

static void format_reading(struct buffer *out, const struct frame *frame, const char *key,
			   const cJSON *item)
{
	static const struct telemetry standard = { .scale = true };
	const struct pump *pump = frame->device ? frame->device->state : NULL;
	const struct point_def *def = kind_point(&pump_kind, key);
	struct value value = telemetry_value(pump ? &pump->telemetry : &standard, def, item);

	if (value.type == VALUE_NONE) {
		buffer_add_text(out, cJSON_IsNull(item) ? "null" : "");
		json_format(out, item);
		return;
	}
	value_format(out, &value);
	if (def->unit)
		buffer_printf(out, " %s", def->unit);
}

static void describe_sample(const struct frame *frame, cJSON *body, struct meaning *meaning)
{
	struct buffer text = { 0 };
	int count = cJSON_GetArraySize(body);
	cJSON *item;

	cJSON_ArrayForEach (item, body) {
		const char *key = text_trim(item->string);
		bool shown = count <= (int)COUNT(headline) || in_headline(key);

		if (!shown && !meaning->fields)
			continue;
		buffer_clear(&text);
		format_reading(&text, frame, key, item);
		add_field(meaning, key, buffer_text(&text));
		if (shown)
			add_part(meaning, key, buffer_text(&text));
	}
	if (count > (int)COUNT(headline))
		buffer_printf(&meaning->text, _(" (%d values)"), count);
	buffer_free(&text);
}

static void describe_members(const struct frame *frame, cJSON *body, struct meaning *meaning)
{
	struct buffer text = { 0 };
	cJSON *item;
	int number;

	cJSON_ArrayForEach (item, body) {
		const char *key = text_trim(item->string);
		bool whole = json_integer(item, &number);
		const struct word *word = whole ? word_by_number(override_words, number) : NULL;

		buffer_clear(&text);
		json_format(&text, item);
		if (word && !strcasecmp(key, "AutoControlSet"))
			buffer_printf(&text, " (%s)", _(word->label));
		if (whole && !strcasecmp(key, "step"))
			buffer_printf(&text, " (%s)", pump_step_text(number));
		add_field(meaning, key, buffer_text(&text));
		if (frame->code != TOPIC_UPGRADE || !strcmp(key, "version") || !strcmp(key, "size"))
			add_part(meaning, key, buffer_text(&text));
	}
	buffer_free(&text);
}

static void describe_envelope(const struct frame *frame, const struct envelope *envelope,
			      struct meaning *meaning)
{
	int64_t taken = telemetry_stamp(NULL, envelope->stamp);
	struct buffer code = { 0 };

	/* A query may carry both spellings, which says nothing of the RTU. */
	if (frame->role != FRAME_QUERY)
		add_field(meaning, "dialect", dialect_name(envelope->dialect));
	add_field(meaning, "id", envelope->id);
	if (taken)
		add_field(meaning, "sampled", clock_utc(taken).text);
	if (!envelope->code || frame->code == TOPIC_UPGRADE)
		return;
	buffer_printf(&code, "%d (%s)", envelope->code, pump_code_text(envelope->code));
	add_field(meaning, "code", code.data);
	if (envelope->code != REPLY_DONE || frame->code == TOPIC_SET_REPLY)
		add_part(meaning, "", code.data);
	buffer_free(&code);
}

void pump_describe(const struct frame *frame, struct meaning *meaning)
{
	cJSON *json = payload_parse(frame->data, frame->length, NULL);
	struct envelope envelope;

	buffer_add_text(&meaning->text, _(titles[frame->code]));
	if (cJSON_IsObject(json)) {
		envelope_read(&envelope, json);
		describe_envelope(frame, &envelope, meaning);
		if (frame->code == TOPIC_REPORT || frame->code == TOPIC_SAMPLE)
			describe_sample(frame, envelope.body, meaning);
		else
			describe_members(frame, envelope.body, meaning);
	} else {
		add_part(meaning, "", frame->length ? _("not a JSON object") : _("empty"));
	}
	cJSON_Delete(json);
}

/* Explains one wlink frame. With no request at hand, RTD and QAD are known by their shape. */
#include <string.h>

#include "backend/drivers/wlink/wlink.h"

static const struct word answers[] = {
	{ WLINK_OK, "200", N_("logged in") },
	{ WLINK_BYE, "202", N_("session ended") },
	{ WLINK_AUTH_REQUIRED, "404", N_("a password is required") },
	{ WLINK_AUTH_ERROR, "405", N_("wrong password") },
	{ WLINK_BAD_REQUEST, "410", N_("request not understood") },
	{ WLINK_BUSY, "505", N_("device busy") },
	{ 0 },
};

static void collect(void *context, const char *name, struct value value, enum ups_flaw flaw UNUSED)
{
	cJSON_AddItemToObject(context, name, value_to_json(&value));
}

static void add_member(struct buffer *out, const cJSON *object, const char *format, const char *key)
{
	struct buffer text = { 0 };

	wlink_format(&text, json_get(object, key));
	if (text.length)
		buffer_printf(out, format, text.data);
	buffer_free(&text);
}

static bool describe_ups(struct buffer *out, cJSON *fields, const cJSON *item)
{
	const struct ups_sink sink = { collect, fields };
	struct ups_shape shape = { 0 };
	unsigned status;

	if (ups_decode_readings(item, &shape, &status, &sink, NULL)) {
		buffer_printf(out, "QAD: %s", ups_mode_label(status));
		add_member(out, fields, " (%s)", "ups.status");
		add_member(out, fields, _(", in %s V"), "input.voltage");
		add_member(out, fields, _(", out %s V"), "output.voltage");
		add_member(out, fields, _(", load %s %%"), "ups.load");
		add_member(out, fields, _(", charge %s %%"), "battery.charge");
		return true;
	}
	const char *text = cJSON_GetStringValue(item);
	const char *phases = cJSON_GetStringValue(cJSON_GetArrayItem(item, 8));

	if (!(text && text[0] == '(') && !(phases && strchr(phases, '/')))
		return false;
	if (!ups_decode_ratings(item, &shape, &sink, NULL))
		return false;
	buffer_add_text(out, "RTD:");
	add_member(out, fields, " %s", "ups.mfr");
	add_member(out, fields, " %s", "ups.model");
	add_member(out, fields, " %s", "ups.firmware");
	add_member(out, fields, ", %s VA", "ups.power.nominal");
	return true;
}

static void describe_result(struct buffer *out, cJSON *fields, const cJSON *item)
{
	if (cJSON_IsTrue(item))
		buffer_add_text(out, _("true (done)"));
	else if (cJSON_IsFalse(item))
		buffer_add_text(out, _("false (no such item or command)"));
	else if (wlink_failed(item))
		buffer_printf(out, _("%s (the command failed)"), item->valuestring);
	else if (ups_is_lost(item))
		buffer_printf(out, _("%s (the card has lost its UPS)"), item->valuestring);
	else if (!describe_ups(out, fields, item))
		wlink_format(out, item);
}

static const char *command_meaning(const char *command)
{
	static const struct word commands[] = {
		{ 0, "SON", N_("turn the UPS on") },
		{ 0, "SOFF", N_("turn the UPS off") },
		{ 0, "T", N_("10 s battery test") },
		{ 0, "TL", N_("start the long battery test") },
		{ 0, "CT", N_("stop the battery test") },
		{ 0, "BZON", N_("allow the beeper") },
		{ 0, "BZOFF", N_("mute the beeper") },
		{ 0 },
	};

	for (const struct word *known = commands; command && known->word; known++)
		if (!strcmp(known->word, command))
			return _(known->label);
	return NULL;
}

static void describe_list(struct buffer *out, cJSON *fields, const char *verb, const cJSON *list)
{
	buffer_add_text(out, verb);
	for (const cJSON *item = list->child; item; item = item->next) {
		const char *meaning = command_meaning(cJSON_GetStringValue(item));

		buffer_add_text(out, item == list->child ? " " : "; ");
		if (item->string)
			buffer_printf(out, "%s=", item->string);
		if (item->string && secret_name(item->string))
			buffer_add_text(out, "***");
		else if (!strcmp(verb, "return"))
			describe_result(out, fields, item);
		else
			wlink_format(out, item);
		if (meaning && !strcmp(verb, "cmd"))
			buffer_printf(out, " (%s)", meaning);
	}
}

static void describe_login(struct buffer *out, const cJSON *message)
{
	if (json_get(message, "pass"))
		add_member(out, message, _("log in as %s, with a password"), "connect");
	else if (json_get(message, "auth"))
		add_member(out, message, _("log in as %s, answering the challenge"), "connect");
	else
		add_member(out, message, _("log in as %s, without a password"), "connect");
}

static void describe_message(struct buffer *out, cJSON *fields, const cJSON *message)
{
	static const char *const verbs[] = { "return", "get", "set", "cmd" };
	const struct word *answer = word_by_number(answers, wlink_answer(message));

	for (size_t i = 0; i < COUNT(verbs); i++)
		if (json_get(message, verbs[i])) {
			describe_list(out, fields, verbs[i], json_get(message, verbs[i]));
			return;
		}
	if (cJSON_IsNumber(json_get(message, "answer")) && json_get(message, "reason")) {
		add_member(out, message, "%s", "reason");
	} else if (json_get(message, "answer")) {
		add_member(out, message, "%s", "answer");
		buffer_printf(out, ": %s", answer ? _(answer->label) : _("unknown answer"));
	} else if (json_get(message, "connect")) {
		describe_login(out, message);
	} else if (json_get(message, "bye")) {
		buffer_add_text(out, _("end the session"));
	} else if (json_get(message, "search")) {
		buffer_add_text(out, _("search for devices"));
	} else if (json_get(message, "report")) {
		buffer_add_text(out, _("answer to a search:"));
		add_member(out, message, " %s", "uid");
		add_member(out, message, " %s", "name");
	} else {
		buffer_add_text(out, _("not a wlink message"));
	}
}

void wlink_describe(const struct frame *frame, struct meaning *meaning)
{
	struct buffer masked = { 0 };
	struct error err = { 0 };
	cJSON *message = wlink_mask(&masked, frame->data, frame->length)
				 ? wlink_unwrap(masked.data, masked.length, &err)
				 : wlink_unwrap(frame->data, frame->length, &err);
	cJSON *fields = meaning->fields ? meaning->fields : cJSON_CreateObject();

	for (const cJSON *item = message ? message->child : NULL; item && meaning->fields;
	     item = item->next)
		cJSON_AddItemToObject(fields, item->string, cJSON_Duplicate(item, true));
	if (message)
		describe_message(&meaning->text, fields, message);
	else
		buffer_printf(&meaning->text, _("unreadable: %s"), err.text);
	if (!meaning->fields)
		cJSON_Delete(fields);
	cJSON_Delete(message);
	buffer_free(&masked);
}

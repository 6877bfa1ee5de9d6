/* Says what a box's message means. */
#include <string.h>

#include "backend/drivers/fbox/box.h"
#include "backend/util/text.h"

enum {
	SHOWN_TAGS = 6,
	SHOWN_BYTES = 80,
};

static void add_brief(struct buffer *out, const cJSON *item)
{
	struct buffer whole = { 0 };
	char brief[4 * SHOWN_BYTES];

	json_format(&whole, item);
	buffer_add_text(out, text_copy(brief, sizeof brief, buffer_text(&whole)));
	buffer_free(&whole);
}

static void add_field(struct meaning *meaning, const char *key, const cJSON *item)
{
	if (meaning->fields)
		cJSON_AddItemToObject(meaning->fields, key,
				      item ? cJSON_Duplicate(item, true) : cJSON_CreateNull());
}

struct values {
	struct buffer *out;
	struct meaning *meaning;
	int count;
};

static void list_value(const struct fbox_tag *tag, void *context)
{
	struct values *values = context;

	if (!tag->name)
		return;
	add_field(values->meaning, tag->name, tag->item);
	if (++values->count > SHOWN_TAGS)
		return;
	buffer_printf(values->out, "%s%s=", values->count > 1 ? " " : "", tag->name);
	add_brief(values->out, tag->item);
}

/* Appends the first few tags of any form, and returns how many there are. */
static int list_values(const cJSON *payload, struct buffer *out, struct meaning *meaning)
{
	struct values values = { out, meaning, 0 };

	fbox_each_tag(payload, list_value, &values);
	buffer_add_text(out, values.count > SHOWN_TAGS ? " ..." : "");
	return values.count;
}

static void explain_data(const cJSON *payload, struct meaning *meaning)
{
	struct buffer values = { 0 };
	int count = list_values(payload, &values, meaning);

	buffer_printf(&meaning->text, _("tags (%d): %s"), count, buffer_text(&values));
	buffer_free(&values);
}

static void explain_write(const cJSON *payload, struct meaning *meaning)
{
	struct buffer values = { 0 };
	int count = list_values(payload, &values, meaning);

	buffer_printf(&meaning->text,
		      count > 1 && json_get(payload, "Data")
			      ? _("write %s, though a box takes one tag at a time")
			      : _("write %s"),
		      buffer_text(&values));
	buffer_free(&values);
}

/* `key` names the member that holds each entry's name, or is NULL for a list of texts. */
static void list_names(const cJSON *list, const char *key, struct meaning *meaning)
{
	const cJSON *entry;
	int count = 0;

	cJSON_ArrayForEach (entry, list) {
		buffer_add_text(&meaning->text, count ? ", " : " ");
		if (++count > SHOWN_TAGS) {
			buffer_add_text(&meaning->text, "...");
			break;
		}
		add_brief(&meaning->text, key ? json_get(entry, key) : entry);
	}
	cJSON_AddNumberToObject(meaning->fields, "count", cJSON_GetArraySize(list));
}

static void explain_tag_list(const cJSON *payload, struct meaning *meaning)
{
	const cJSON *list = json_get(payload, "list");

	buffer_printf(&meaning->text, _("tag list (%d):"), cJSON_GetArraySize(list));
	list_names(list, "name", meaning);
}

static void explain_topic_list(const cJSON *payload, struct meaning *meaning)
{
	const cJSON *list = json_get(payload, "topicList");

	buffer_printf(&meaning->text, _("topic list (%d):"), cJSON_GetArraySize(list));
	list_names(list, "topicname", meaning);
}

static void explain_tag_cycle(const cJSON *payload, struct meaning *meaning)
{
	int seconds = -1;

	json_integer(json_get(payload, "cycle"), &seconds);
	add_field(meaning, "cycle", json_get(payload, "cycle"));
	if (seconds > 0)
		buffer_printf(&meaning->text, _("publish these tags every %d s:"), seconds);
	else
		buffer_add_text(&meaning->text,
				seconds ? _("no valid cycle for these tags:")
					: _("return these tags to the common cycle:"));
	list_names(json_get(payload, "item"), NULL, meaning);
}

static void explain_status(const cJSON *payload, struct meaning *meaning)
{
	bool paused;
	int seconds;

	buffer_add_text(&meaning->text, _("status:"));
	if (fbox_pause_word(json_string(payload, "Pause"), &paused)) {
		buffer_printf(&meaning->text, " %s", paused ? _("paused") : _("not paused"));
		cJSON_AddBoolToObject(meaning->fields, POINT_PAUSED, paused);
	}
	if (json_integer(json_get(payload, "MDataPubCycle"), &seconds)) {
		buffer_add_byte(&meaning->text, ' ');
		buffer_printf(&meaning->text, _("publishes every %d s"), seconds);
		cJSON_AddNumberToObject(meaning->fields, POINT_CYCLE, seconds);
	}
}

static void explain_alarm(const cJSON *payload, struct meaning *meaning)
{
	static const char *const keys[] = { "AlarmType", "name", "content", "value" };
	struct buffer parts[COUNT(keys)] = { 0 };

	for (size_t i = 0; i < COUNT(keys); i++) {
		add_brief(&parts[i], json_get(payload, keys[i]));
		add_field(meaning, keys[i], json_get(payload, keys[i]));
	}
	buffer_printf(&meaning->text,
		      strcasecmp(buffer_text(&parts[0]), "AlarmRecover")
			      ? _("alarm %s: %s (value %s)")
			      : _("alarm %s recovered: %s (value %s)"),
		      buffer_text(&parts[1]), buffer_text(&parts[2]), buffer_text(&parts[3]));
	for (size_t i = 0; i < COUNT(keys); i++)
		buffer_free(&parts[i]);
}

/* The box's own keys, wherever they stand, apart from those that every message may have. */
static void list_own(const cJSON *object, struct meaning *meaning)
{
	for (const cJSON *member = object->child; member; member = member->next) {
		const char *key = member->string ? member->string : json_string(member, "name");
		const cJSON *item = member->string ? member : json_get(member, "value");

		if (!key || fbox_is_tag(key)) {
			list_own(member, meaning);
			continue;
		}
		add_field(meaning, key, item);
		if (strcasecmp(key, "flexem_timestamp") &&
		    meaning->text.length < 8 * (size_t)SHOWN_BYTES) {
			buffer_printf(&meaning->text, " %s=", strchr(key, '_') + 1);
			add_brief(&meaning->text, item);
		}
	}
}

static void explain_template_alarm(const cJSON *payload, struct meaning *meaning)
{
	const char *state = cJSON_GetStringValue(fbox_own(payload, "flexem_alarm"));
	struct buffer values = { 0 };

	list_values(payload, &values, meaning);
	add_field(meaning, "flexem_alarm", fbox_own(payload, "flexem_alarm"));
	buffer_printf(&meaning->text,
		      state && !strcasecmp(state, "restore") ? _("alarm recovered: %s")
							     : _("alarm: %s"),
		      buffer_text(&values));
	buffer_free(&values);
}

/* False for a message of nothing but tags, which only its topic explains. */
static bool explain_by_keys(const cJSON *payload, struct meaning *meaning)
{
	static const char *const titles[] = {
		[PURPOSE_INFO] = N_("status:"),
		[PURPOSE_RESULT] = N_("result:"),
		[PURPOSE_COMMAND] = N_("command:"),
		[PURPOSE_QUESTION] = N_("question:"),
	};
	enum fbox_purpose purpose = fbox_purpose(payload);

	if (purpose == PURPOSE_ALARM)
		explain_template_alarm(payload, meaning);
	if (!titles[purpose])
		return purpose == PURPOSE_ALARM;
	buffer_add_text(&meaning->text, _(titles[purpose]));
	if (purpose == PURPOSE_RESULT) {
		buffer_add_byte(&meaning->text, ' ');
		fbox_result_format(&meaning->text, fbox_result_code(payload));
		buffer_add_byte(&meaning->text, ';');
	}
	list_own(payload, meaning);
	return true;
}

static const struct explainer {
	void (*json)(const cJSON *payload, struct meaning *meaning);
	const char *bare; /* N_(), for a payload that is a bare word */
} explainers[FBOX_FLAT_WRITE + 1] = {
	[FBOX_OTHER] = { .bare = N_("a topic that the document lacks") },
	[FBOX_DATA] = { .json = explain_data },
	[FBOX_FLAT_DATA] = { .json = explain_data },
	[FBOX_FLAT_ALARM] = { .json = explain_template_alarm },
	[FBOX_FLAT_REPLY] = { .json = explain_data },
	[FBOX_WRITE] = { .json = explain_write },
	[FBOX_FLAT_WRITE] = { .json = explain_write },
	[FBOX_TAG_LIST] = { .json = explain_tag_list },
	[FBOX_TOPIC_LIST] = { .json = explain_topic_list },
	[FBOX_TAG_CYCLE] = { .json = explain_tag_cycle },
	[FBOX_STATUS] = { .json = explain_status },
	[FBOX_ALARM] = { .json = explain_alarm },
	[FBOX_GET_INFO] = { .bare = N_("ask for") },
	[FBOX_PUBLISH_NOW] = { .bare = N_("publish every tag now") },
	[FBOX_PAUSE] = { .bare = N_("neither Enable nor Disable, which go without quotes") },
	[FBOX_CYCLE] = { .bare = N_("set the common cycle, in seconds") },
	[FBOX_REBOOT] = { .bare = N_("reboot the box") },
};

static void explain_bare(const struct frame *frame, struct meaning *meaning)
{
	struct buffer word = { 0 };
	bool paused;

	text_escape(&word, frame->data,
		    MIN(payload_length(frame->data, frame->length), SHOWN_BYTES));
	cJSON_AddStringToObject(meaning->fields, "payload", buffer_text(&word));
	if (frame->code == FBOX_PAUSE && fbox_pause_word(buffer_text(&word), &paused))
		buffer_add_text(&meaning->text,
				paused ? _("pause publishing") : _("resume publishing"));
	else if (frame->code == FBOX_REBOOT || frame->code == FBOX_PUBLISH_NOW)
		buffer_add_text(&meaning->text, _(explainers[frame->code].bare));
	else
		buffer_printf(&meaning->text, "%s: %s", _(explainers[frame->code].bare),
			      buffer_text(&word));
	buffer_free(&word);
}

void fbox_describe(const struct frame *frame, struct meaning *meaning)
{
	const struct box *box = frame->device ? frame->device->state : NULL;
	enum payload_encoding encoding = box ? box->encoding : PAYLOAD_ASCII;
	struct error err;

	if (!explainers[frame->code].json) {
		explain_bare(frame, meaning);
		return;
	}
	cJSON *payload =
		fbox_parse(frame->data, frame->length, &encoding, box && box->fixed_encoding, &err);

	if (!cJSON_IsObject(payload))
		buffer_printf(&meaning->text, _("malformed: %s"),
			      payload ? _("the JSON is no object") : err.text);
	else if (!explain_by_keys(payload, meaning))
		explainers[frame->code].json(payload, meaning);
	cJSON_Delete(payload);
}

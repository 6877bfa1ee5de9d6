/* The observer's part for newer firmware: the forms of tags, commands, results and the box's facts.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/fbox/box.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

static const struct {
	const char *key, *point;
	bool is_number;
} facts[] = {
	{ "flexem_wireless", POINT_SIGNAL, true },
	{ "flexem_net_type", "box.network", true },
	{ "flexem_latitude", POINT_LATITUDE, true },
	{ "flexem_longitude", POINT_LONGITUDE, true },
	{ "flexem_sn", "box.serial", false },
	{ "flexem_mac", "box.mac", false },
	{ "flexem_fcs_ver", "box.version.fcs", false },
	{ "flexem_fds_ver", "box.version.fds", false },
	{ "flexem_floader_ver", "box.version.floader", false },
	{ "flexem_mqtt_ver", "box.version.mqtt", false },
};

void fbox_observe_facts(struct device *device, const cJSON *payload)
{
	for (size_t i = 0; i < COUNT(facts); i++) {
		const cJSON *item = fbox_own(payload, facts[i].key);
		struct sample sample = { .quality = QUALITY_BAD };
		struct buffer text = { 0 };
		double number;

		if (!item)
			continue;
		json_format(&text, item);
		if (facts[i].is_number && json_number(item, &number))
			sample = (struct sample){ .value = value_number(number) };
		else if (text.length && !value_spells_nan(text.data))
			sample = (struct sample){ .value = value_text(text.data) };
		point_store(point_open(device, facts[i].point), &sample);
		buffer_free(&text);
	}
}

static void form_free(void *item)
{
	struct form *form = item;

	free(form->key);
	free(form->before);
	free(form->after);
	free(form);
}

void fbox_forget_forms(struct box *box)
{
	map_free(&box->form_index);
	list_free(&box->forms, form_free);
}

void fbox_learn_form(struct point *point, const struct fbox_tag *tag)
{
	struct box *box = point->device->state;
	struct form *form = map_get(&box->form_index, point->name);
	struct value value = fbox_value(tag->item);

	if (!form) {
		form = xcalloc(1, sizeof *form);
		list_add(&box->forms, form);
		map_put(&box->form_index, point->name, form);
	}
	xreplace(&form->key, tag->key);
	xreplace(&form->before, tag->before);
	xreplace(&form->after, tag->after);
	/* An empty text is still a text, but "nan" or "error" may stand in for anything. */
	if (value.type == VALUE_NONE &&
	    !(cJSON_IsString(tag->item) && !*tag->item->valuestring && !form->type))
		return;
	form->type = value.type ? value.type : VALUE_TEXT;
	form->quoted = cJSON_IsString(tag->item);
	form->fractions |= value.number != floor(value.number);
}

void fbox_observe_order(const struct frame *frame, const cJSON *payload)
{
	struct box *box = frame->device->state;
	const cJSON *pause = fbox_own(payload, "flexem_pause");
	const char *mode = cJSON_GetStringValue(fbox_own(payload, "flexem_push_mode"));
	struct order order = { .id = fbox_message_id(payload), .time = frame->time };
	double ms;

	if (frame->retained && cJSON_IsTrue(fbox_own(payload, "flexem_reboot")))
		finding_raise(frame->device, &fbox_finding_retained_reboot,
			      _("a message is retained on %s"), frame->topic);
	if (frame->retained || fbox_purpose(payload) == PURPOSE_QUESTION)
		return;
	order.pauses = cJSON_IsTrue(pause);
	order.resumes = cJSON_IsFalse(pause);
	order.on_change = mode && !strcasecmp(mode, "change");
	if (json_number(fbox_own(payload, "flexem_push_interval"), &ms) && ms > 0 && ms < INT32_MAX)
		order.interval = (int)ms;
	box->order = order;
	if (!frame->outgoing)
		box->foreign_order = frame->time;
	if (pause)
		point_degrade(point_good(frame->device, POINT_PAUSED), QUALITY_STALE);
	if (order.interval)
		point_degrade(point_good(frame->device, POINT_CYCLE), QUALITY_STALE);
}

/* Nothing reads these back, so the box's "done" is all that there is to go by. */
static void carry_out(struct device *device, const struct order *order)
{
	struct box *box = device->state;

	if (order->pauses || order->resumes)
		fbox_note_pause(device, order->pauses);
	if (order->interval) {
		point_update(device, value_number(order->interval / 1000.0), POINT_CYCLE);
		box->cycle = (int)((order->interval + SECOND - 1) / SECOND);
	}
	if (order->on_change)
		box->cycle = 0;
	if (box->paused || box->cycle || order->on_change)
		device_set_period(device, box->paused ? 0 : box->cycle * SECOND);
}

void fbox_observe_result(const struct frame *frame, const cJSON *payload)
{
	struct box *box = frame->device->state;
	struct result *result = &box->result;
	struct buffer text = { 0 };

	if (frame->retained)
		return;
	result->count++;
	result->code = fbox_result_code(payload);
	result->id = fbox_message_id(payload);
	if (result->code && result->code != FBOX_DONE) {
		cJSON *fields = cJSON_CreateObject();

		cJSON_AddNumberToObject(fields, "code", result->code);
		cJSON_AddStringToObject(fields, "message_id", result->id.text);
		fbox_result_format(&text, result->code);
		device_event(frame->device, "command-failed", fields, _("the box answered: %s"),
			     text.data);
		buffer_free(&text);
	}
	if (!box->order.time || frame->time - box->order.time > FBOX_RESULT_WITHIN ||
	    !fbox_ids_agree(box->order.id.text, result->id.text))
		return;
	if (result->code == FBOX_DONE)
		carry_out(frame->device, &box->order);
	box->order.time = 0;
}

/* Where a command had no id, a template that holds one fills it with the time. */
bool fbox_ids_agree(const char *command, const char *result)
{
	double number;

	return !*result || !strcmp(command, result) ||
	       (!*command && text_to_number(result, &number) && number > FBOX_LARGEST_ID);
}

/* Learns a wlink device's points and alarms from the frames on its link. */
#include <string.h>
#include <strings.h>

#include "backend/drivers/wlink/wlink.h"
#include "backend/util/text.h"

static const struct finding_def finding_unasked = {
	.name = "unasked-reply",
	.advice =
		N_("A wlink device should speak only when asked. Its reply was not used; check the "
		   "card's firmware."),
	.needs_context = true,
};

static const struct finding_def finding_bad_request = {
	.name = "bad-request",
	.advice = N_("The device may speak another version of wlink. Compare the request in the "
		     "Traffic pane with its manual."),
};

static enum frame_role role_of(const cJSON *message)
{
	if (json_get(message, "return") || json_get(message, "answer"))
		return FRAME_REPLY;
	if (json_get(message, "set") || json_get(message, "cmd"))
		return FRAME_COMMAND;
	if (json_get(message, "get") || json_get(message, "connect") || json_get(message, "bye"))
		return FRAME_QUERY;
	return FRAME_UNKNOWN;
}

bool wlink_is_request(const uint8_t *data, size_t length)
{
	cJSON *message = wlink_unwrap(data, length, NULL);
	bool request = role_of(message) >= FRAME_QUERY;

	cJSON_Delete(message);
	return request;
}

bool wlink_claim(struct frame *frame, struct buffer *masked)
{
	if (frame->topic)
		return false;
	cJSON *message = wlink_unwrap(frame->data, frame->length, NULL);

	frame->role = role_of(message);
	wlink_mask(masked, frame->data, frame->length);
	cJSON_Delete(message);
	return true;
}

static void mark_bad(struct device *device, const char *name)
{
	struct point *known = point_find(device, name);

	if (known)
		point_degrade(known, QUALITY_BAD);
	else
		point_store(point_open(device, name), &(struct sample){ .quality = QUALITY_BAD });
}

static void take_reading(void *context, const char *name, struct value value, enum ups_flaw flaw)
{
	struct device *device = context;

	if (flaw == FLAW_NONE) {
		point_update(device, value, "%s", name);
		return;
	}
	if (flaw == FLAW_TYPE)
		finding_raise(device, &finding_wrong_type,
			      _("%s is \"%s\", which is not a number."), name, value.text);
	else if (flaw == FLAW_RANGE)
		finding_raise(device, &finding_out_of_range, _("%s is %s, which cannot be true."),
			      name, value.text);
	else if (!strcmp(name, "ups.status"))
		finding_raise(device, &finding_malformed,
			      _("the status \"%s\" is not 16 binary digits"), value.text);
	mark_bad(device, name);
}

static void lose_ups(struct device *device, const char *word)
{
	struct wlink *wlink = device->state;

	wlink->ups_lost = true;
	wlink->has_status = false;
	/* Another UPS may be plugged in when it returns. */
	wlink->rated = 0;
	LIST_EACH (&device->points, struct point, point)
		if (point->def && point->def->code == FROM_QAD && point->quality != QUALITY_NONE)
			point_degrade(point, QUALITY_BAD);
	alarm_raise(device->site, device, "ups-lost",
		    _("The card has lost its UPS (%s); check the cable between them"), word);
}

static void take_status(struct device *device, unsigned status)
{
	struct wlink *wlink = device->state;
	bool had_status = wlink->has_status;

	wlink->ups_lost = false;
	alarm_clear(device->site, device, "ups-lost");
	wlink->has_status = status != UPS_NO_STATUS;
	if (!wlink->has_status)
		return;
	if (had_status && ups_mode(wlink->status) != ups_mode(status))
		device_event(device, "ups-mode", NULL, _("UPS mode: %s"), ups_mode_label(status));
	wlink->status = status;
	wlink_judge(device);
}

static bool take_readings(struct device *device, const cJSON *item, struct error *err)
{
	struct wlink *wlink = device->state;
	const char *unit = options_text(&device->options, "runtime_unit");
	unsigned status;

	wlink->shape.runtime_in_seconds =
		unit ? !strcasecmp(unit, "s") : wlink_interface(device) == INTERFACE_API;
	if (!ups_decode_readings(item, &wlink->shape, &status,
				 &(struct ups_sink){ take_reading, device }, err))
		return false;
	wlink->type = TYPE_UPS;
	take_status(device, status);
	return true;
}

/* False if the item is RTD or QAD and cannot be read. */
static bool take_ups_item(struct device *device, const char *name, const cJSON *item)
{
	struct wlink *wlink = device->state;
	bool is_ratings = !strcmp(name, "RTD");
	struct error err = { 0 };

	if (is_ratings)
		wlink->rated = loop_now(device->site->loop);
	if (ups_is_lost(item))
		lose_ups(device, item->valuestring);
	else if (cJSON_IsFalse(item) && !is_ratings && wlink->type == TYPE_UNKNOWN)
		wlink->type = TYPE_OTHER;
	else if (wlink_failed(item))
		return true;
	else if (is_ratings ? !ups_decode_ratings(item, &wlink->shape,
						  &(struct ups_sink){ take_reading, device }, &err)
			    : !take_readings(device, item, &err))
		finding_raise(device, &finding_malformed, _("A reply was skipped: %s."), err.text);
	return err.kind == ERR_NONE;
}

static void take_info(struct device *device, const cJSON *info)
{
	struct wlink *wlink = device->state;
	const char *type = json_string(info, "type");
	const char *name = json_string(info, "name");

	wlink->identified = loop_now(device->site->loop);
	if (type) {
		text_copy(wlink->type_name, sizeof wlink->type_name, type);
		wlink->type = strncasecmp(type, "ups", 3) ? TYPE_OTHER : TYPE_UPS;
	}
	if (name)
		point_update(device, value_text(name), "name");
}

void wlink_store_item(struct device *device, const char *name, const cJSON *item)
{
	struct buffer text = { 0 };
	struct value value =
		strcmp(name, "name") ? value_from_reading(item) : value_from_json(item);

	if (cJSON_IsArray(item) || cJSON_IsObject(item) || value.type == VALUE_TEXT) {
		wlink_format(&text, item);
		value = value_text(buffer_text(&text));
	}
	if (value.type == VALUE_NONE)
		mark_bad(device, name);
	else
		point_update(device, value, "%s", name);
	buffer_free(&text);
}

static bool take_item(struct device *device, const char *name, const cJSON *item)
{
	bool is_ups_item = !strcmp(name, "RTD") || !strcmp(name, "QAD");
	struct point *known = point_find(device, name);

	if (!strcmp(name, "info"))
		take_info(device, item);
	/* RTD and QAD are points as they stand only for whoever has asked for them by name. */
	if (!wlink_failed(item) && (known || !is_ups_item))
		wlink_store_item(device, name, item);
	/* A card may keep its name in `info` alone. */
	else if (known && strcmp(name, "name"))
		point_degrade(known, QUALITY_BAD);
	return !is_ups_item || take_ups_item(device, name, item);
}

static bool take_return(struct device *device, const cJSON *request, const cJSON *returned)
{
	const cJSON *asked = request->child;
	bool usable = true;

	if (!returned || !cJSON_IsArray(returned) || !returned->child ||
	    cJSON_GetArraySize(returned) != cJSON_GetArraySize(asked)) {
		finding_raise(device, &finding_malformed,
			      _("A reply was skipped: it does not hold one result for each item "
				"of the request."));
		return false;
	}
	if (asked != json_get(request, "get"))
		return true;
	for (const cJSON *name = asked->child, *item = returned->child; name && item;
	     name = name->next, item = item->next)
		if (cJSON_IsString(name) && !take_item(device, name->valuestring, item))
			usable = false;
	return usable;
}

/* Port 2390 says what it answers. */
static bool answers_another(const cJSON *message, const cJSON *request)
{
	const char *answered = json_string(message, "to");
	const char *asked =
		request && request->child ? cJSON_GetStringValue(request->child->child) : NULL;

	return answered && asked && strcasecmp(answered, asked);
}

static void take_reply(struct device *device, const cJSON *message)
{
	struct wlink *wlink = device->state;
	struct wlink_reply reply = { .answer = wlink_answer(message), .message = message };
	const cJSON *returned = json_get(message, "return");
	cJSON *request = wlink->open_request;

	if (answers_another(message, request)) {
		finding_raise(device, &finding_unasked,
			      _("A reply came for %s, which was not asked."),
			      json_string(message, "to"));
		return;
	}
	wlink->open_request = NULL;
	if (!request && reply.answer != WLINK_BUSY && reply.answer != WLINK_BYE)
		finding_raise(device, &finding_unasked, _("A reply came while nothing was asked."));
	if (!request)
		return;
	if (reply.answer == WLINK_BAD_REQUEST)
		finding_raise(device, &finding_bad_request,
			      _("The device did not understand a request (%s)."),
			      wlink_answer_text(message));
	if (returned || !reply.answer) {
		bool usable = take_return(device, request, returned);

		reply = (struct wlink_reply){ .returned = returned != NULL,
					      .message = usable ? message : NULL,
					      .first =
						      returned && usable ? returned->child : NULL };
	}
	cJSON_Delete(request);
	device_deliver(device, &reply);
}

void wlink_receive(const struct frame *frame)
{
	struct device *device = frame->device;
	struct wlink *wlink = device->state;
	struct error err = { 0 };
	cJSON *message = wlink_unwrap(frame->data, frame->length, &err);

	if (frame->outgoing) {
		cJSON_Delete(wlink->open_request);
		secret_scrub_json(message); /* the open request is part of what is saved */
		wlink->open_request = message;
		wlink->asked = frame->time;
		wlink->garbled = 0;
		return;
	}
	if (frame->role == FRAME_REPLY) {
		take_reply(device, message);
	} else {
		wlink->garbled = wlink->garbled ? wlink->garbled : frame->time;
		finding_raise(device, &finding_malformed, _("A reply was skipped: %s."),
			      message ? _("it has neither \"return\" nor \"answer\"") : err.text);
	}
	cJSON_Delete(message);
}

/* The next connection may reach a different device. */
void wlink_forget(struct device *device)
{
	struct wlink *wlink = device->state;

	cJSON_Delete(wlink->open_request);
	wlink->open_request = NULL;
	wlink->identified = wlink->rated = 0;
	xreplace(&wlink->password, NULL);
	wlink->has_status = false;
}

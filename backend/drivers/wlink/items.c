/* Reads and writes a wlink device's items. */
#include <string.h>

#include "backend/drivers/wlink/wlink.h"
#include "backend/util/address.h"

#define IDENTITY_PERIOD MINUTE

enum {
	POLLED_ITEMS = 32
};

static const cJSON absent = { .type = cJSON_False };

static const cJSON *read_item(struct request *request, const char *name)
{
	if (wlink_interface(request->device) == INTERFACE_API && strcmp(name, "RTD") &&
	    strcmp(name, "QAD"))
		return &absent;
	const struct wlink_reply *reply = wlink_ask(request, wlink_listed("get", name));

	return reply ? reply->first : NULL;
}

static bool is_due(const struct request *request, int64_t last)
{
	return !last || loop_now(request->site->loop) - last > IDENTITY_PERIOD;
}

bool wlink_identify(struct request *request)
{
	const struct wlink *wlink = request->device->state;

	return !is_due(request, wlink->identified) || read_item(request, "info");
}

/* RTD says how many of QAD's phases are real, but a garbled one must not hide the readings. */
static bool rate(struct request *request)
{
	const struct wlink *wlink = request->device->state;

	return !is_due(request, wlink->rated) ||
	       wlink_exchange(request, wlink_listed("get", "RTD"));
}

static void end_without_ups(struct request *request, enum outcome outcome, const cJSON *item)
{
	if (ups_is_lost(item))
		request_end(request, outcome,
			    _("the card has lost its UPS (%s); check the cable between them"),
			    item->valuestring);
	else
		request_end(request, outcome, _("the device gives no UPS readings"));
}

static bool read_readings(struct request *request, enum outcome otherwise)
{
	const cJSON *item = rate(request) ? read_item(request, "QAD") : NULL;

	if (!item || (!ups_is_lost(item) && !wlink_failed(item)))
		return item != NULL;
	end_without_ups(request, otherwise, item);
	return false;
}

bool wlink_read_status(struct request *request, enum outcome otherwise)
{
	const struct wlink *wlink = request->device->state;

	if (!read_readings(request, otherwise))
		return false;
	if (!wlink->has_status)
		request_end(request, otherwise, _("the UPS's status could not be read"));
	return wlink->has_status;
}

/* Nothing lists a device's own items, so those that were read once are kept up to date. */
static bool read_own_items(struct request *request)
{
	cJSON *message = cJSON_CreateObject();
	cJSON *names = cJSON_AddArrayToObject(message, "get");
	int count = 0;

	LIST_EACH (&request->device->points, struct point, point)
		if (point->def == wlink_kind.other_points && strcmp(point->name, "QAD") &&
		    count++ < POLLED_ITEMS)
			cJSON_AddItemToArray(names, cJSON_CreateString(point->name));
	if (count && wlink_interface(request->device) != INTERFACE_API)
		return wlink_ask(request, message) != NULL;
	cJSON_Delete(message);
	return true;
}

static bool read_live(struct request *request)
{
	const struct wlink *wlink = request->device->state;
	uint64_t frames = request->device->frames;

	if (!wlink_identify(request) || !read_own_items(request))
		return false;
	if (wlink->type == TYPE_OTHER)
		return request->device->frames != frames || read_item(request, "info");
	const cJSON *item = rate(request) ? read_item(request, "QAD") : NULL;

	if (item && (ups_is_lost(item) || (wlink_failed(item) && wlink->type != TYPE_OTHER)))
		end_without_ups(request, OUTCOME_UNKNOWN, item);
	return item != NULL;
}

void wlink_poll(struct request *request)
{
	if (read_live(request))
		request_answered(request);
}

/* Returns the item, or false as JSON if the device lacks it; NULL if the request is over. */
static const cJSON *read_named(struct request *request, const char *name)
{
	const cJSON *item = read_item(request, name);

	if (!cJSON_IsFalse(item) || strcmp(name, "name"))
		return item;
	item = read_item(request, "info");
	if (json_get(item, "name"))
		return json_get(item, "name");
	return item ? &absent : NULL;
}

static bool read_source(struct request *request, enum ups_source source)
{
	const struct wlink *wlink = request->device->state;

	if (!wlink_identify(request))
		return false;
	if (wlink->type == TYPE_OTHER)
		return true;
	if (source == FROM_QAD)
		return read_readings(request, OUTCOME_UNKNOWN);
	const cJSON *item = read_item(request, "RTD");

	if (ups_is_lost(item))
		end_without_ups(request, OUTCOME_UNKNOWN, item);
	return item != NULL;
}

static bool read_scope(struct request *request)
{
	const struct wlink *wlink = request->device->state;

	if (request->scope == SCOPE_LIVE)
		return read_live(request);
	if (!read_item(request, "info") || !read_item(request, "name") ||
	    !read_source(request, FROM_RTD))
		return false;
	if (wlink->type == TYPE_OTHER)
		request->lacks = POINT_VERSION;
	if (wlink_interface(request->device) == INTERFACE_API)
		request->lacks = POINT_SETTING;
	return request->scope == SCOPE_SETTINGS || read_live(request);
}

static bool read_own(struct request *request, const char *name)
{
	if (secret_name(name)) {
		request_end(request, OUTCOME_INVALID, _("a password is never read or shown"));
		return false;
	}
	const cJSON *item = read_named(request, name);

	if (item && !cJSON_IsFalse(item) && wlink_failed(item))
		request_end(request, OUTCOME_REFUSED, _("the device answered \"%s\""),
			    item->valuestring);
	else if (item && !cJSON_IsFalse(item) && !point_find(request->device, name))
		wlink_store_item(request->device, name, item);
	return item != NULL;
}

void wlink_get(struct request *request)
{
	bool done[] = { [FROM_RTD] = false, [FROM_QAD] = false };

	if (!request->args.count && !read_scope(request))
		return;
	LIST_EACH (&request->args, const struct argument, wanted) {
		enum ups_source source = kind_point(&wlink_kind, wanted->name)->code;

		if (source == FROM_ITEM ? !read_own(request, wanted->name)
					: !done[source] && !read_source(request, source))
			return;
		done[source] = true;
	}
	request_answered(request);
}

bool wlink_check_not_api(struct request *request, struct error *err)
{
	return wlink_interface(request->device) != INTERFACE_API ||
	       fail(err, ERR_USAGE,
		    _("wlink-api:// has only the readings, on, off, test and beeper. For this, use wlink:// or wlink+http://."));
}

bool wlink_check_set(struct request *request, struct error *err)
{
	LIST_EACH (&request->args, const struct argument, assignment)
		if (secret_name(assignment->name))
			return fail(
				err, ERR_USAGE,
				_("A password does not belong on a command line. Use \"do DEVICE "
				  "password\", which asks for it."));
	return wlink_check_not_api(request, err);
}

/* An item keeps its JSON type. Where that is unknown, text that reads as JSON goes as JSON. */
static cJSON *typed_like(const cJSON *present, const struct argument *assignment)
{
	const char *text = assignment->text;

	if (!strcmp(assignment->name, "name") ||
	    (cJSON_IsString(present) && !wlink_failed(present)))
		return cJSON_CreateString(text);
	cJSON *value = json_parse(text, strlen(text), NULL);
	struct spec spec = { .type = cJSON_IsNumber(present) ? SPEC_NUMBER : SPEC_BOOL };
	struct value read;

	if ((cJSON_IsNumber(present) ? !value : cJSON_IsTrue(present)) &&
	    spec_parse(&spec, "", text, &read, NULL)) {
		cJSON_Delete(value);
		return value_to_json(&read);
	}
	if (wlink_failed(present) || cJSON_IsNull(present))
		return value ? value : cJSON_CreateString(text);
	if (value && (cJSON_IsTrue(present) ? cJSON_IsBool(value) : value->type == present->type))
		return value;
	cJSON_Delete(value);
	return NULL;
}

/* No table says which items are addresses, so the old value or the new one must show it. */
static bool is_safe_address(const cJSON *present, const cJSON *value, struct error *err)
{
	uint32_t address;

	if (!cJSON_IsString(value)) {
		const cJSON *old = present ? present->child : NULL;

		for (const cJSON *part = value ? value->child : NULL; part; part = part->next) {
			if (!is_safe_address(old, part, err))
				return false;
			old = old ? old->next : NULL;
		}
		return true;
	}
	const char *text = cJSON_GetStringValue(value);
	const char *old_text = cJSON_GetStringValue(present);
	bool is_address = address_decimal(text, &address) ||
			  (old_text && address_decimal(old_text, &address));

	return !is_address || address_check(text, err);
}

static void read_back(struct request *request, const char *name, const cJSON *value)
{
	struct buffer wanted = { 0 }, found = { 0 };
	int64_t seen = 0;

	/* Unmasked, since any two secrets look alike under the mask. */
	json_format(&wanted, value);
	for (const cJSON *item; (item = read_named(request, name));) {
		buffer_clear(&found);
		json_format(&found, item);
		seen = loop_now(request->site->loop);
		if (wlink_failed(item))
			request_end(request, OUTCOME_ACCEPTED, _("%s cannot be read back"), name);
		else if (cJSON_Compare(item, value, true) ||
			 !strcmp(buffer_text(&wanted), buffer_text(&found)))
			request_end(request, OUTCOME_CONFIRMED, "%s", "");
		if (!request_alive(request) || !wlink_pause(request))
			break;
	}
	if (wlink_still_differs(request, seen))
		request_end(request, OUTCOME_MISMATCH, _("%s still reads \"%s\""), name,
			    buffer_text(&found));
	buffer_free(&wanted);
	buffer_free(&found);
}

static void write_item(struct request *request, const char *name, const cJSON *value)
{
	if (!guard_pass(request, &(struct change){ .point = name }))
		return;
	const struct wlink_reply *reply =
		wlink_write(request, wlink_assignment(name, cJSON_Duplicate(value, true)));

	if (reply && wlink_failed(reply->first))
		request_end(request, OUTCOME_REFUSED,
			    _("the device has no item %s, or does not let it be set so"), name);
	else if (reply)
		read_back(request, name, value);
}

void wlink_set(struct request *request)
{
	const struct argument *assignment = request->args.items[0];
	const cJSON *present = read_named(request, assignment->name);
	cJSON *value = present ? typed_like(present, assignment) : NULL;
	struct buffer example = { 0 };
	struct error err;

	if (strcmp(assignment->name, "name") && !is_safe_address(present, value, &err)) {
		request_end(request, OUTCOME_INVALID, "%s: %s", assignment->name, err.text);
	} else if (value) {
		write_item(request, assignment->name, value);
	} else if (present) {
		wlink_format(&example, present);
		request_end(request, OUTCOME_INVALID,
			    _("%s takes a value of the same form as its present one, %s"),
			    assignment->name, buffer_text(&example));
	}
	buffer_free(&example);
	cJSON_Delete(value);
}

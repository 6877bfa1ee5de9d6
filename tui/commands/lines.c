/* Makes the JSON lines. format.c renders them. */
#include "tui/commands/lines.h"

#include <string.h>

#include "backend/util/text.h"

cJSON *line_new(struct site *site, const char *type, const struct device *device)
{
	cJSON *line = cJSON_CreateObject();

	cJSON_AddStringToObject(line, "type", type);
	cJSON_AddStringToObject(line, "time", clock_utc(loop_wall(site->loop)).text);
	if (device)
		cJSON_AddStringToObject(line, "device", device_label(device));
	return line;
}

bool line_is(const cJSON *line, const char *type)
{
	const char *actual = json_string(line, "type");

	return actual && !strcmp(actual, type);
}

cJSON *line_point(const struct point *point)
{
	cJSON *line = line_new(point->device->site, "point", point->device);

	cJSON_AddStringToObject(line, "point", point->name);
	cJSON_AddItemToObject(line, "value", value_to_json(&point->value));
	cJSON_AddStringToObject(line, "quality", quality_name(point->quality));
	if (*point_unit(point))
		cJSON_AddStringToObject(line, "unit", point_unit(point));
	if (point->value.has_raw)
		cJSON_AddNumberToObject(line, "raw", point->value.raw);
	if (point->device_time)
		cJSON_AddStringToObject(line, "device_time", clock_utc(point->device_time).text);
	if (point->quality != QUALITY_RETAINED &&
	    (point->quality != QUALITY_GOOD || point->device->waited ||
	     point_age(point) >= 5 * SECOND))
		cJSON_AddNumberToObject(line, "age", (double)point_age(point) / SECOND);
	return line;
}

cJSON *line_outcome(const struct request *request)
{
	cJSON *line = line_new(request->site, "outcome", request->device);

	cJSON_AddStringToObject(line, "command", request->command);
	cJSON_AddStringToObject(line, "outcome", outcome_name(request->outcome));
	cJSON_AddStringToObject(line, "detail", request->detail);
	if (request->written && request->outcome == OUTCOME_CONFIRMED)
		cJSON_AddNumberToObject(line, "ms",
					(double)(loop_now(request->site->loop) - request->written));
	return line;
}

static void merge(cJSON *line, const cJSON *fields, bool fields_win)
{
	const cJSON *field;

	cJSON_ArrayForEach (field, fields) {
		bool taken = cJSON_GetObjectItemCaseSensitive(line, field->string);

		if (!taken)
			cJSON_AddItemToObject(line, field->string, cJSON_Duplicate(field, true));
		else if (fields_win && strcmp(field->string, "type"))
			cJSON_ReplaceItemInObjectCaseSensitive(line, field->string,
							       cJSON_Duplicate(field, true));
	}
}

cJSON *line_row(struct site *site, const struct device *device, cJSON *row)
{
	cJSON *line = line_new(site, "row", device);

	/* People see a row's time only when it is the row's own. */
	line->valueint = cJSON_GetObjectItemCaseSensitive(row, "time") ? 0 : ROW_TIME_IS_NOW;
	merge(line, row, true);
	cJSON_Delete(row);
	return line;
}

static cJSON *from_point(struct site *site UNUSED, const struct notice *notice)
{
	return line_point(notice->point);
}

static cJSON *from_outcome(struct site *site UNUSED, const struct notice *notice)
{
	return request_is_write(notice->request) && notice->request->outcome != OUTCOME_INVALID
		       ? line_outcome(notice->request)
		       : NULL;
}

static cJSON *from_row(struct site *site, const struct notice *notice)
{
	return line_row(site, notice->device, cJSON_Duplicate(notice->fields, true));
}

static cJSON *from_event(struct site *site, const struct notice *notice)
{
	cJSON *line = line_new(site, "event", notice->device);

	cJSON_AddStringToObject(line, "event", notice->what);
	cJSON_AddStringToObject(line, "text", notice->text);
	merge(line, notice->fields, false);
	return line;
}

static cJSON *from_alarm(struct site *site, const struct notice *notice)
{
	cJSON *line = line_new(site, "alarm", notice->device);

	cJSON_AddStringToObject(line, "alarm", notice->alarm->name);
	cJSON_AddStringToObject(line, "state", notice->what);
	cJSON_AddBoolToObject(line, "active", notice->alarm->active);
	cJSON_AddStringToObject(line, "text", notice->text);
	return line;
}

static cJSON *from_finding(struct site *site, const struct notice *notice)
{
	const struct finding *finding = notice->finding;

	if (finding->count > 1)
		return NULL;
	cJSON *line = line_new(site, "finding", notice->device);

	cJSON_AddStringToObject(line, "finding", finding->def->name);
	json_printf(line, "text", "%s. %s", finding->text, _(finding->def->advice));
	cJSON_AddStringToObject(line, "advice", _(finding->def->advice));
	return line;
}

/* Of a run of failed attempts, only the first makes a line. */
static cJSON *from_link(struct site *site, const struct notice *notice)
{
	const struct link *link = notice->link;
	const struct alarm *lost = alarm_find(site, link->device, "link-lost");

	if (link->state != LINK_UP &&
	    (link->state != LINK_DOWN ||
	     (lost && lost->active && text_ends(lost->text, link->reason))))
		return NULL;
	cJSON *line = line_new(site, "link", link->device);

	cJSON_AddStringToObject(line, "url", link->url);
	cJSON_AddStringToObject(line, "state", link_state_name(link->state));
	json_printf(line, "text", "%s%s%s", _(link_state_name(link->state)),
		    *link->reason ? ": " : "", link->reason);
	return line;
}

static void add_payload(cJSON *line, const struct frame *frame)
{
	struct buffer hex = { 0 };

	if (frame->topic)
		cJSON_AddStringToObject(line, "topic", frame->topic);
	if (frame->retained)
		cJSON_AddTrueToObject(line, "retained");
	if (!memchr(frame->data, 0, frame->length) && utf8_valid(frame->data, frame->length))
		cJSON_AddStringToObject(line, "payload", (const char *)frame->data);
	hex_format(&hex, frame->data, frame->length);
	cJSON_AddStringToObject(line, "hex", buffer_text(&hex));
	buffer_free(&hex);
}

static cJSON *from_frame(struct site *site, const struct notice *notice)
{
	const struct frame *frame = notice->frame;
	cJSON *line = line_new(site, "frame", frame->device ? frame->device : frame->link->device);
	struct meaning meaning = { 0 };

	frame_describe(frame, &meaning);
	cJSON_AddStringToObject(line, "direction", frame->outgoing ? "out" : "in");
	cJSON_AddStringToObject(line, "text", buffer_text(&meaning.text));
	if (frame->delay >= 0)
		cJSON_AddNumberToObject(line, "delay_ms", (double)frame->delay);
	add_payload(line, frame);
	buffer_free(&meaning.text);
	return line;
}

cJSON *line_notice(struct site *site, const struct notice *notice)
{
	static const struct {
		unsigned types;
		cJSON *(*make)(struct site *site, const struct notice *notice);
	} makers[] = {
		{ NOTICE_POINT | NOTICE_QUALITY, from_point },
		{ NOTICE_FRAME, from_frame },
		{ NOTICE_EVENT, from_event },
		{ NOTICE_ROW, from_row },
		{ NOTICE_ALARM, from_alarm },
		{ NOTICE_FINDING, from_finding },
		{ NOTICE_LINK, from_link },
		{ NOTICE_OUTCOME, from_outcome },
	};

	for (size_t i = 0; i < COUNT(makers); i++)
		if (makers[i].types & notice->type)
			return makers[i].make(site, notice);
	return NULL;
}

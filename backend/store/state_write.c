#include "backend/core/memo.h"
#include "backend/store/capture_text.h"
#include "backend/store/state.h"

enum {
	VALUES_A_LINE = 256 << 10 /* bytes */
};

static void add_place(struct buffer *out, const struct device *device, size_t link)
{
	if (!device)
		return;
	line_add_number(out, "link", (double)link);
	line_add_text(out, "id", device == device->link->device ? NULL : device->id);
}

/* A state belongs to the header's moment, however long it takes to write. */
static void open_line(struct capture_writer *writer, const char *type, const struct device *device,
		      size_t link)
{
	line_open(&writer->out, type, 0, writer->wall);
	add_place(&writer->out, device, link);
}

static void add_value(struct buffer *out, const struct point *point)
{
	const struct value *value = &point->value;

	buffer_add_text(out, "{\"point\":");
	line_text(out, point->name);
	if (value->type == VALUE_TEXT)
		line_add_text(out, "value", value->text);
	else if (value->type == VALUE_NUMBER)
		line_add_number(out, "value", value->number);
	else if (value->type == VALUE_BOOL)
		buffer_add_text(out, value->number != 0 ? ",\"value\":true" : ",\"value\":false");
	if (value->has_raw)
		line_add_number(out, "raw", value->raw);
	if (point->quality != QUALITY_GOOD)
		line_add_text(out, "quality", quality_name(point->quality));
	line_add_number(out, "age", (double)point_age(point));
	if (point->device_time)
		line_add_number(out, "stamp", (double)point->device_time);
	if (point->note) {
		const char *label = point_label(point);
		bool usual = label == (point->def->label ? _(point->def->label) : point->name);

		line_add_text(out, "label", usual ? NULL : label);
		line_add_text(out, "unit", *point_unit(point) ? point_unit(point) : NULL);
	}
	buffer_add_byte(out, '}');
}

static void add_values(struct capture_writer *writer, const struct device *device, size_t link)
{
	struct buffer *out = &writer->out;
	size_t full = 0; /* the length at which the open line ends */

	LIST_EACH (&device->points, const struct point, point) {
		if (point->quality == QUALITY_NONE)
			continue;
		if (out->length >= full) {
			buffer_add_text(out, full ? "]}\n" : "");
			open_line(writer, "values", device, link);
			full = out->length + VALUES_A_LINE;
			buffer_add_text(out, ",\"values\":[");
		} else {
			buffer_add_byte(out, ',');
		}
		add_value(out, point);
	}
	buffer_add_text(out, full ? "]}\n" : "");
}

/* A line that no reader would take is left out. */
static void close_with(struct buffer *out, size_t start, const char *key, const cJSON *json)
{
	buffer_printf(out, ",\"%s\":", key);
	line_json(out, json);
	line_close(out);
	if (out->length - start >= CAPTURE_LINE_LIMIT)
		out->data[out->length = start] = '\0';
}

static void add_listing(struct capture_writer *writer, const struct device *device, size_t link,
			const struct listing *listing)
{
	size_t start = writer->out.length;

	if (!listing->rows)
		return;
	open_line(writer, "listing", device, link);
	line_add_text(&writer->out, "name", listing->name);
	line_add_number(&writer->out, "age",
			(double)(loop_now(device->site->loop) - listing->time));
	close_with(&writer->out, start, "rows", listing->rows);
}

void state_write_alarm(struct capture_writer *writer, const struct alarm *alarm, size_t link,
		       const char *what)
{
	struct buffer *out = &writer->out;

	line_open(out, "alarm", what ? loop_now(alarm->site->loop) - writer->origin : 0,
		  what ? loop_wall(alarm->site->loop) : writer->wall);
	add_place(out, alarm->device, link);
	line_add_text(out, "what", what);
	line_add_text(out, "name", alarm->name);
	line_add_text(out, "message", alarm->text);
	line_add_flag(out, "active", alarm->active);
	line_add_flag(out, "acknowledged", alarm->acknowledged);
	line_add_text(out, "raised", clock_utc(alarm->raised).text);
	line_add_text(out, "cleared", alarm->cleared ? clock_utc(alarm->cleared).text : NULL);
	line_add_number(out, "count", alarm->count);
	if (alarm->shelved_until)
		line_add_number(out, "shelved",
				(double)MAX(alarm->shelved_until - loop_now(alarm->site->loop), 1));
	line_close(out);
}

static void add_finding(struct capture_writer *writer, const struct finding *finding, size_t link)
{
	struct buffer *out = &writer->out;

	open_line(writer, "finding", finding->device, link);
	line_add_text(out, "name", finding->def->name);
	line_add_text(out, "message", finding->text);
	line_add_text(out, "advice", finding->def->advice);
	line_add_number(out, "count", (double)finding->count);
	line_add_text(out, "first", clock_utc(finding->first).text);
	line_add_text(out, "last", clock_utc(finding->last).text);
	line_close(out);
}

static void add_learnt(struct capture_writer *writer, struct device *device, size_t link)
{
	struct memo memo = { .device = device, .json = cJSON_CreateObject() };
	size_t start = writer->out.length;

	memo_keep(&memo);
	open_line(writer, "learnt", device, link);
	close_with(&writer->out, start, "learnt", memo.json);
	cJSON_Delete(memo.json);
}

void state_write_device(struct capture_writer *writer, struct device *device, size_t link)
{
	if (!device->ready || (device->link->state == LINK_IDLE && !device->link->was_up &&
			       !device->frames && !device->alarms.count))
		return;
	add_values(writer, device, link);
	LIST_EACH (&device->listings, const struct listing, listing)
		add_listing(writer, device, link, listing);
	LIST_EACH (&device->alarms, const struct alarm, alarm)
		state_write_alarm(writer, alarm, link, NULL);
	LIST_EACH (&device->findings, const struct finding, finding)
		add_finding(writer, finding, link);
	add_learnt(writer, device, link);
}

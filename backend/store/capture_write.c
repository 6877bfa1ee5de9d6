#include <inttypes.h>
#include <string.h>
#include <time.h>

#include "backend/core/bus.h"
#include "backend/monitor/traffic.h"
#include "backend/store/capture.h"
#include "backend/util/text.h"

static const char signature[] = CAPTURE_SIGNATURE;

/* Frames are many, so their lines are put together by hand. */
static void add_string(struct buffer *out, const char *text, size_t length)
{
	size_t start = 0;

	buffer_add_byte(out, '"');
	for (size_t i = 0; i < length; i++) {
		uint8_t byte = (uint8_t)text[i];
		char escape[] = { '\\', (char)byte };

		if (byte >= ' ' && byte != '"' && byte != '\\')
			continue;
		buffer_add(out, text + start, i - start);
		start = i + 1;
		if (byte == '\n' || byte == '\r' || byte == '\t')
			escape[1] = (char)(byte == '\n' ? 'n' : byte == '\r' ? 'r' : 't');
		if ((uint8_t)escape[1] < ' ')
			buffer_printf(out, "\\u%04x", byte);
		else
			buffer_add(out, escape, sizeof escape);
	}
	buffer_add(out, text + start, length - start);
	buffer_add_byte(out, '"');
}

static void add_text(struct buffer *out, const char *text)
{
	struct buffer escaped = { 0 };

	if (!utf8_valid(text, strlen(text))) {
		text_escape(&escaped, text, strlen(text));
		text = buffer_text(&escaped);
	}
	add_string(out, text, strlen(text));
	buffer_free(&escaped);
}

static void add_member(struct buffer *out, const char *key, const char *text)
{
	if (!text)
		return;
	buffer_printf(out, ",\"%s\":", key);
	add_text(out, text);
}

static void add_number(struct buffer *out, const char *key, double number)
{
	buffer_printf(out, ",\"%s\":%.15g", key, number);
}

static void open_line(struct capture_writer *writer, const char *type, int64_t time, int64_t wall)
{
	buffer_printf(&writer->out, "{\"type\":\"%s\",\"time\":\"%s\",\"at\":%" PRId64, type,
		      clock_utc(wall).text, MAX(time - writer->origin, 0));
}

static void close_line(struct capture_writer *writer)
{
	buffer_add_text(&writer->out, "}\n");
}

/* Files and passwords serve only to connect, and belong to the machine that recorded. */
static void add_options(struct buffer *out, const struct options *options)
{
	const char *separator = "";

	buffer_add_text(out, ",\"options\":{");
	LIST_EACH (&options->given, const struct option, option) {
		const struct option_def *def = option->def;

		if (def->spec.type == SPEC_FILE || def->spec.type == SPEC_SECRET ||
		    secret_name(def->name))
			continue;
		buffer_printf(out, "%s\"%s\":", separator, def->name);
		add_text(out, option->text);
		separator = ",";
	}
	buffer_add_byte(out, '}');
}

static void add_unit(struct capture_writer *writer, struct device *device, size_t link,
		     int64_t time, int64_t wall)
{
	if (!link_is_bus(device->link) || device == device->link->device ||
	    list_has(&writer->units, device))
		return;
	list_add(&writer->units, device);
	open_line(writer, "device", time, wall);
	add_number(&writer->out, "link", (double)link);
	add_member(&writer->out, "name", device->name);
	add_member(&writer->out, "id", device->id);
	add_options(&writer->out, &device->options);
	close_line(writer);
}

static void add_link(struct capture_writer *writer, struct link *link, int64_t time, int64_t wall)
{
	if (list_has(&writer->links, link))
		return;
	list_add(&writer->links, link);
	open_line(writer, "link", time, wall);
	add_number(&writer->out, "link", (double)writer->links.count);
	add_member(&writer->out, "url", link->url);
	add_member(&writer->out, "name", link->name);
	add_options(&writer->out, &link->options);
	close_line(writer);
	LIST_EACH (&writer->site->devices, struct device, device)
		if (device->link == link)
			add_unit(writer, device, writer->links.count, time, wall);
}

/* Describes the links and the named devices that are new. */
static void add_parts(struct capture_writer *writer, int64_t time, int64_t wall)
{
	const struct list *declarations = &writer->site->declarations;

	LIST_EACH (&writer->site->links, struct link, link)
		add_link(writer, link, time, wall);
	while (writer->declarations < declarations->count) {
		const struct declaration *declaration = declarations->items[writer->declarations++];

		open_line(writer, "device", time, wall);
		add_member(&writer->out, "name", declaration->name);
		add_member(&writer->out, "id", declaration->id);
		add_member(&writer->out, "broker", declaration->broker);
		add_options(&writer->out, &declaration->options);
		close_line(writer);
	}
}

static size_t link_number(struct capture_writer *writer, struct link *link, int64_t time,
			  int64_t wall)
{
	size_t place = 0;

	while (place < writer->links.count && writer->links.items[place] != link)
		place++;
	if (place == writer->links.count) {
		add_link(writer, link, time, wall);
		add_parts(writer, time, wall);
	}
	return place + 1;
}

static void add_rule(struct capture_writer *writer, const struct alarm_rule *rule, int64_t wall)
{
	struct buffer *out = &writer->out;

	open_line(writer, "rule", writer->origin, wall);
	add_member(out, "name", rule->name);
	add_member(out, "device", rule->device);
	add_member(out, "point", rule->point);
	if (rule->test == RULE_EQUALS)
		add_member(out, "equals", rule->equals);
	else
		add_number(out, rule->test == RULE_ABOVE ? "above" : "below", rule->limit.number);
	if (*rule->limit.unit)
		add_member(out, "unit", rule->limit.unit);
	add_number(out, "deadband", rule->deadband.number);
	if (*rule->deadband.unit)
		add_member(out, "deadband_unit", rule->deadband.unit);
	add_number(out, "delay", (double)rule->delay / SECOND);
	close_line(writer);
}

int capture_utc_offset(int64_t wall)
{
	struct tm parts;

	return localtime_r(&(time_t){ wall / SECOND }, &parts) ? (int)parts.tm_gmtoff : 0;
}

void capture_begin(struct capture_writer *writer, int64_t time, int64_t wall)
{
	struct buffer *out = &writer->out;

	writer->origin = time;
	writer->declarations = 0;
	list_free(&writer->links, NULL);
	list_free(&writer->units, NULL);
	buffer_printf(out, "%s,\"version\":%d", signature, CAPTURE_VERSION);
	add_member(out, "time", clock_utc(wall).text);
	add_member(out, "program", "fieldcon " FIELDCON_VERSION);
	add_number(out, "utc_offset", capture_utc_offset(wall));
	if (++writer->part > 1)
		add_number(out, "part", writer->part);
	add_member(out, "site", writer->site->name);
	if (writer->site->simulated)
		buffer_add_text(out, ",\"simulated\":true");
	close_line(writer);
	add_parts(writer, time, wall);
	LIST_EACH (&writer->site->rules, const struct alarm_rule, rule)
		add_rule(writer, rule, wall);
}

static bool is_text(const uint8_t *data, size_t length)
{
	for (size_t i = 0; i < length; i++)
		if (data[i] < ' ' && data[i] != '\n' && data[i] != '\r' && data[i] != '\t')
			return false;
	return utf8_valid(data, length);
}

static void add_payload(struct buffer *out, const uint8_t *data, size_t length)
{
	static const char digits[] = "0123456789ABCDEF";

	if (is_text(data, length)) {
		buffer_add_text(out, ",\"text\":");
		add_string(out, (const char *)data, length);
		return;
	}
	buffer_add_text(out, ",\"hex\":\"");
	for (size_t i = 0; i < length; i++)
		buffer_add(out, (char[]){ digits[data[i] >> 4], digits[data[i] & 15] }, 2);
	buffer_add_byte(out, '"');
}

static void add_frame(struct capture_writer *writer, const struct frame *frame)
{
	struct link *link = frame->link->main ? frame->link->main : frame->link;
	size_t number = link_number(writer, link, frame->time, frame->wall);
	struct buffer *out = &writer->out;

	if (frame->device)
		add_unit(writer, frame->device, number, frame->time, frame->wall);
	open_line(writer, "frame", frame->time, frame->wall);
	buffer_printf(out, ",\"link\":%zu,\"direction\":\"%s\"", number,
		      frame->outgoing ? "out" : "in");
	add_member(out, "topic", frame->topic);
	if (frame->retained)
		buffer_add_text(out, ",\"retained\":true");
	if (frame->waited)
		add_number(out, "waited", (double)frame->waited);
	if (frame->oversize)
		add_number(out, "oversize", (double)frame->oversize);
	add_payload(out, frame->data, frame->length);
}

void capture_add_frame(struct capture_writer *writer, const struct frame *frame)
{
	add_frame(writer, frame);
	close_line(writer);
}

/* As retained, a frame proves nothing about the present, and makes no value good. */
void capture_add_inventories(struct capture_writer *writer, uint64_t serial, int64_t wall)
{
	struct list entries = { 0 };

	traffic_inventories(writer->site, &entries);
	LIST_EACH (&entries, const struct traffic_entry, entry) {
		struct frame frame = entry->frame;

		if (frame.serial >= serial)
			continue;
		frame.retained = true;
		frame.time = writer->origin;
		frame.wall = wall;
		add_frame(writer, &frame);
		add_member(&writer->out, "received", clock_utc(entry->frame.wall).text);
		close_line(writer);
	}
	list_free(&entries, NULL);
}

void capture_add_state(struct capture_writer *writer, struct link *link, enum link_state state,
		       const char *reason, int64_t time, int64_t wall)
{
	size_t number = link_number(writer, link, time, wall);

	open_line(writer, "state", time, wall);
	add_number(&writer->out, "link", (double)number);
	add_member(&writer->out, "state", capture_states[state]);
	add_member(&writer->out, "reason", state == LINK_DOWN ? reason : NULL);
	close_line(writer);
}

void capture_add_mark(struct capture_writer *writer)
{
	open_line(writer, "mark", loop_now(writer->site->loop), loop_wall(writer->site->loop));
	close_line(writer);
}

void capture_writer_free(struct capture_writer *writer)
{
	buffer_free(&writer->out);
	list_free(&writer->links, NULL);
	list_free(&writer->units, NULL);
}

/* A reply whose request the ring has lost would replay as one that nobody asked for. */
static void drop_orphans(const struct site *site, struct list *entries)
{
	LIST_EACH (&site->links, struct link, link) {
		struct traffic_entry *first = NULL;

		for (size_t i = 0; !link_is_broker(link) && !first && i < entries->count; i++)
			if (((struct traffic_entry *)entries->items[i])->frame.link == link)
				first = entries->items[i];
		if (first && first->frame.role == FRAME_REPLY)
			list_remove(entries, first);
	}
}

/* The ring may have lost the moment at which a link came up, but a frame proves that it did. */
static void add_first_states(struct capture_writer *writer, const struct list *entries,
			     const struct frame *first)
{
	struct list seen = { 0 };

	LIST_EACH (entries, const struct traffic_entry, entry) {
		if (list_has(&seen, entry->frame.link))
			continue;
		list_add(&seen, entry->frame.link);
		if (!entry->is_change)
			capture_add_state(writer, entry->frame.link, LINK_UP, NULL, first->time,
					  first->wall);
	}
	LIST_EACH (&writer->site->links, struct link, link)
		if (!list_has(&seen, link))
			capture_add_state(writer, link, link->state, link->reason, first->time,
					  first->wall);
	list_free(&seen, NULL);
}

static uint64_t first_serial(const struct list *entries)
{
	LIST_EACH (entries, const struct traffic_entry, entry)
		if (!entry->is_change)
			return entry->frame.serial;
	return UINT64_MAX;
}

size_t capture_from_traffic(struct site *site, struct buffer *out)
{
	struct capture_writer writer = { .site = site };
	struct frame first = { .time = loop_now(site->loop), .wall = loop_wall(site->loop) };
	struct list entries = { 0 };
	size_t frames = 0;

	traffic_list(site, &entries);
	drop_orphans(site, &entries);
	if (entries.count)
		first = ((struct traffic_entry *)entries.items[0])->frame;
	capture_begin(&writer, first.time, first.wall);
	add_first_states(&writer, &entries, &first);
	capture_add_inventories(&writer, first_serial(&entries), first.wall);
	LIST_EACH (&entries, const struct traffic_entry, entry) {
		const struct frame *frame = &entry->frame;

		if (entry->is_change)
			capture_add_state(&writer, frame->link, entry->state,
					  (const char *)frame->data, frame->time, frame->wall);
		else
			capture_add_frame(&writer, frame);
		frames += !entry->is_change;
	}
	capture_add_mark(&writer);
	buffer_add(out, writer.out.data, writer.out.length);
	capture_writer_free(&writer);
	list_free(&entries, NULL);
	return frames;
}

const struct file_kind capture_file = {
	.name = N_("a capture"),
	.signature = signature,
	.traits = FILE_PRIVATE | FILE_ROTATED,
};
REGISTER(file_kinds, capture_file);

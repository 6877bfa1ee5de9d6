#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "backend/core/bus.h"
#include "backend/core/memo.h"
#include "backend/site/select.h"
#include "backend/store/capture_text.h"
#include "backend/store/state.h"

static const char signature[] = CAPTURE_SIGNATURE;

static void open_line(struct capture_writer *writer, const char *type, int64_t time, int64_t wall)
{
	line_open(&writer->out, type, time - writer->origin, wall);
}

static bool wants_device(const struct capture_writer *writer, const struct device *device)
{
	if (writer->only_kept && device && !device_is_kept((struct device *)device))
		return false;
	return !writer->only || list_has(writer->only, device);
}

static bool wants_link(const struct capture_writer *writer, const struct link *link)
{
	if (!writer->only)
		return true;
	LIST_EACH (writer->only, const struct device, device)
		if (device->link == link)
			return true;
	return false;
}

static bool wants_declaration(const struct capture_writer *writer,
			      const struct declaration *declaration)
{
	if (!writer->only)
		return true;
	LIST_EACH (writer->only, const struct device, device)
		if (!strcmp(device->id, declaration->id) &&
		    declaration_is_on(declaration, device->link))
			return true;
	return false;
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
		line_text(out, option->text);
		separator = ",";
	}
	buffer_add_byte(out, '}');
}

struct described {
	const struct device *device;
	unsigned edition;
};

/* Whether the file lacks the device, or its present definition. It then counts as described. */
static bool is_news(struct capture_writer *writer, const struct device *device)
{
	LIST_EACH (&writer->units, struct described, unit) {
		if (unit->device != device)
			continue;
		bool changed = unit->edition != device->edition;

		unit->edition = device->edition;
		return changed;
	}
	list_add(&writer->units,
		 xmemdup(&(struct described){ device, device->edition }, sizeof(struct described)));
	return true;
}

static void add_definition(struct buffer *out, struct device *device)
{
	if (!device->kind->definition || !device->edition)
		return;
	struct memo memo = { .device = device, .json = cJSON_CreateObject() };

	device->kind->definition(&memo);
	buffer_add_text(out, ",\"definition\":");
	line_json(out, memo.json);
	cJSON_Delete(memo.json);
}

static void add_unit(struct capture_writer *writer, struct device *device, size_t link,
		     int64_t time, int64_t wall)
{
	if (!(link_is_bus(device->link) || device->kind->on_demand) ||
	    device == device->link->device || !is_news(writer, device))
		return;
	open_line(writer, "device", time, wall);
	line_add_number(&writer->out, "link", (double)link);
	line_add_text(&writer->out, "name", device->name);
	line_add_text(&writer->out, "id", device->id);
	add_options(&writer->out, &device->options);
	add_definition(&writer->out, device);
	line_close(&writer->out);
}

static void add_link(struct capture_writer *writer, struct link *link, int64_t time, int64_t wall)
{
	if (list_has(&writer->links, link))
		return;
	list_add(&writer->links, link);
	open_line(writer, "link", time, wall);
	line_add_number(&writer->out, "link", (double)writer->links.count);
	line_add_text(&writer->out, "url", link->url);
	line_add_text(&writer->out, "name", link->name);
	add_options(&writer->out, &link->options);
	line_close(&writer->out);
	LIST_EACH (&writer->site->devices, struct device, device)
		if (device->link == link && wants_device(writer, device))
			add_unit(writer, device, writer->links.count, time, wall);
}

static void add_declaration(struct capture_writer *writer, const struct declaration *declaration,
			    int64_t time, int64_t wall)
{
	open_line(writer, "device", time, wall);
	line_add_text(&writer->out, "name", declaration->name);
	line_add_text(&writer->out, "id", declaration->id);
	line_add_text(&writer->out, "broker", declaration->broker);
	add_options(&writer->out, &declaration->options);
	line_close(&writer->out);
}

/* Describes the links and the named devices that are new. */
static void add_parts(struct capture_writer *writer, int64_t time, int64_t wall)
{
	const struct list *declarations = &writer->site->declarations;

	LIST_EACH (&writer->site->links, struct link, link)
		if (wants_link(writer, link))
			add_link(writer, link, time, wall);
	while (writer->declarations < declarations->count) {
		const struct declaration *declaration = declarations->items[writer->declarations++];

		if (wants_declaration(writer, declaration))
			add_declaration(writer, declaration, time, wall);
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
	line_add_text(out, "name", rule->name);
	line_add_text(out, "device", rule->device);
	line_add_text(out, "point", rule->point);
	if (rule->test == RULE_EQUALS)
		line_add_text(out, "equals", rule->equals);
	else
		line_add_number(out, rule->test == RULE_ABOVE ? "above" : "below",
				rule->limit.number);
	if (*rule->limit.unit)
		line_add_text(out, "unit", rule->limit.unit);
	line_add_number(out, "deadband", rule->deadband.number);
	if (*rule->deadband.unit)
		line_add_text(out, "deadband_unit", rule->deadband.unit);
	line_add_number(out, "delay", (double)rule->delay / SECOND);
	line_close(&writer->out);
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
	writer->wall = wall;
	writer->declarations = 0;
	list_free(&writer->links, NULL);
	list_free(&writer->units, free);
	buffer_printf(out, "%s,\"version\":%d", signature, CAPTURE_VERSION);
	line_add_text(out, "time", clock_utc(wall).text);
	line_add_text(out, "program", "fieldcon " FIELDCON_VERSION);
	line_add_number(out, "utc_offset", capture_utc_offset(wall));
	if (++writer->part > 1)
		line_add_number(out, "part", writer->part);
	line_add_text(out, "site", writer->site->name);
	if (writer->site->simulated)
		buffer_add_text(out, ",\"simulated\":true");
	line_close(&writer->out);
	add_parts(writer, time, wall);
	LIST_EACH (&writer->site->rules, const struct alarm_rule, rule)
		add_rule(writer, rule, wall);
}

size_t capture_introduce(struct capture_writer *writer, const struct frame *frame)
{
	struct link *link = frame->link->main ? frame->link->main : frame->link;
	size_t number = link_number(writer, link, frame->time, frame->wall);

	if (frame->device)
		add_unit(writer, frame->device, number, frame->time, frame->wall);
	return number;
}

void capture_add_frame(struct capture_writer *writer, const struct frame *frame)
{
	size_t link = capture_introduce(writer, frame);

	line_open_frame(&writer->out, frame, frame->time - writer->origin, link, NULL);
	line_close(&writer->out);
}

void capture_add_state(struct capture_writer *writer, struct link *link, enum link_state state,
		       const char *reason, int64_t time, int64_t wall)
{
	size_t number = link_number(writer, link, time, wall);

	open_line(writer, "state", time, wall);
	line_add_number(&writer->out, "link", (double)number);
	line_add_text(&writer->out, "state", capture_states[state]);
	line_add_text(&writer->out, "reason", state == LINK_DOWN ? reason : NULL);
	line_close(&writer->out);
}

/* The link of the writer's site that a link of its replay stands for, or NULL. */
static struct link *own_link(const struct capture_writer *writer, struct link *like)
{
	struct link *found = NULL;

	if (like->site == writer->site)
		return like;
	LIST_EACH (&writer->site->links, struct link, link)
		if (!strcmp(link->url, like->url) &&
		    (!found || !strcmp(link_label(link), link_label(like))))
			found = link;
	return found;
}

static void add_link_whole(struct capture_writer *writer, struct link *source)
{
	struct link *link = own_link(writer, source);
	int64_t time = writer->origin;
	int64_t wall = writer->wall;

	if (!link || !wants_link(writer, link))
		return;
	size_t number = link_number(writer, link, time, wall);

	if (source->state != LINK_IDLE)
		capture_add_state(writer, link, source->state, source->reason, time, wall);
	if (link_is_shared(source))
		state_write_device(writer, source->device, number);
	LIST_EACH (&source->site->devices, struct device, device) {
		if (device->link != source || !wants_device(writer, device))
			continue;
		if (source == link)
			add_unit(writer, device, number, time, wall);
		state_write_device(writer, device, number);
	}
}

void capture_add_site(struct capture_writer *writer, struct site *source)
{
	LIST_EACH (&source->links, struct link, link)
		add_link_whole(writer, link);
	LIST_EACH (&source->alarms, const struct alarm, alarm)
		if (!alarm->device && !writer->only && source == writer->site)
			state_write_alarm(writer, alarm, 0, NULL);
}

void capture_begin_now(struct capture_writer *writer)
{
	capture_begin(writer, loop_now(writer->site->loop), loop_wall(writer->site->loop));
	capture_add_site(writer, writer->site);
}

bool capture_may_part(const struct site *site, const struct frame *frame)
{
	LIST_EACH (&site->links, struct link, link)
		if (!link_is_broker(link) &&
		    (frame && frame->link == link
			     ? !frame->outgoing
			     : link->device->unanswered ||
				       (link_is_bus(link) && link->device->turn.holder)))
			return false;
	return true;
}

static void add_change(struct capture_writer *writer, struct link *link)
{
	struct loop *loop = link->site->loop;

	/* Closing down is ours, not the site's: a replay ends with the values as they last were. */
	if (link->site->closing || !wants_link(writer, link))
		return;
	/* A link that was just added has not got its options yet. */
	if (link->main || (link->state == LINK_IDLE && !list_has(&writer->links, link)))
		return;
	capture_add_state(writer, link, link->state, link->reason, loop_now(loop), loop_wall(loop));
}

/* A replay raises and clears a device's alarms by itself. */
static void add_alarm(struct capture_writer *writer, const struct alarm *alarm, const char *what)
{
	struct loop *loop = alarm->site->loop;
	struct device *device = alarm->device;

	if (!wants_device(writer, device) ||
	    (device && (!strcmp(what, "raised") || !strcmp(what, "cleared"))))
		return;
	state_write_alarm(
		writer, alarm,
		device ? link_number(writer, device->link, loop_now(loop), loop_wall(loop)) : 0,
		what);
}

void capture_add_notice(struct capture_writer *writer, const struct notice *notice)
{
	if (notice->type == NOTICE_LINK)
		add_change(writer, notice->link);
	else if (notice->type == NOTICE_ALARM)
		add_alarm(writer, notice->alarm, notice->what);
	else if (wants_device(writer, notice->device))
		capture_add_frame(writer, notice->frame);
}

void capture_add_latecomer(struct capture_writer *writer, struct device *device)
{
	int64_t time = loop_now(writer->site->loop);
	int64_t wall = loop_wall(writer->site->loop);

	if (!list_has(&writer->links, device->link))
		add_change(writer, device->link);
	LIST_EACH (&writer->site->declarations, const struct declaration, declaration)
		if (declaration_at < writer->declarations && !strcmp(declaration->id, device->id) &&
		    declaration_is_on(declaration, device->link))
			add_declaration(writer, declaration, time, wall);
}

void capture_add_mark(struct capture_writer *writer)
{
	open_line(writer, "mark", loop_now(writer->site->loop), loop_wall(writer->site->loop));
	line_close(&writer->out);
}

void capture_writer_free(struct capture_writer *writer)
{
	buffer_free(&writer->out);
	list_free(&writer->links, NULL);
	list_free(&writer->units, free);
}

const struct file_kind capture_file = {
	.name = N_("a capture"),
	.signature = signature,
	.traits = FILE_PRIVATE | FILE_ROTATED,
};
REGISTER(file_kinds, capture_file);

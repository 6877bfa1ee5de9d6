/* Explains a frame offline, by playing it into a scratch site that has no network. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/site/url.h"
#include "backend/util/limits.h"
#include "tui/commands/command.h"
#include "tui/commands/lines.h"
#include "tui/widgets/dump.h"

#define BROKER "mqtt"

struct decoding {
	struct call *call;
	struct site *site;
	const struct driver *driver; /* NULL for a broker, where the topic chooses one */
	bool json;
	struct buffer text; /* for people */
};

/* A link of its own names no device: its URL is made up. */
static void emit(struct decoding *decoding, cJSON *line, const struct device *device)
{
	if (!line)
		return;
	if (!device || device == device->link->device)
		cJSON_DeleteItemFromObjectCaseSensitive(line, "device");
	cJSON_DeleteItemFromObjectCaseSensitive(line, "link");
	call_line(decoding->call, line);
}

static void add_line(struct decoding *decoding, const char *lead, const char *text)
{
	buffer_join(&decoding->text, "\n", lead);
	text_escape(&decoding->text, text, strlen(text));
}

static const char *direction_of(const struct frame *frame)
{
	if (!frame->driver)
		return _("No driver knows this topic");
	if (frame->outgoing || frame->role >= FRAME_QUERY)
		return _("To the device");
	return _("From the device");
}

static void show_frame(struct decoding *decoding, const struct notice *notice)
{
	const struct frame *frame = notice->frame;
	struct meaning meaning = { .fields = cJSON_CreateObject() };
	struct list fields = { 0 };

	frame_describe(frame, &meaning);
	dump_fields(meaning.fields, &fields);
	add_line(decoding, "", direction_of(frame));
	if (frame->topic && frame->device) {
		buffer_add_byte(&decoding->text, ' ');
		text_escape(&decoding->text, frame->device->id, strlen(frame->device->id));
	}
	buffer_add_text(&decoding->text, ": ");
	text_escape(&decoding->text, buffer_text(&meaning.text), meaning.text.length);
	LIST_EACH (&fields, const char, field)
		add_line(decoding, "  ", field);
	if (decoding->json) {
		cJSON *line = line_notice(decoding->site, notice);

		cJSON_DeleteItemFromObjectCaseSensitive(line, "fields");
		cJSON_AddItemToObject(line, "fields", cJSON_Duplicate(meaning.fields, true));
		emit(decoding, line, frame->device);
	}
	list_free(&fields, free);
	buffer_free(&meaning.text);
	cJSON_Delete(meaning.fields);
}

static void on_notice(void *context, const struct notice *notice)
{
	struct decoding *decoding = context;

	if (notice->finding && notice->finding->def->needs_context)
		return;
	if (notice->type == NOTICE_FRAME) {
		show_frame(decoding, notice);
	} else if (decoding->json) {
		emit(decoding, line_notice(decoding->site, notice), notice->device);
	} else if (notice->finding) {
		add_line(decoding, "! ", notice->finding->def->name);
		buffer_add_text(&decoding->text, ": ");
		text_escape(&decoding->text, notice->text, strlen(notice->text));
		add_line(decoding, "  ", _(notice->finding->def->advice));
	} else if (notice->alarm && notice->alarm->active) {
		add_line(decoding, "! ", notice->alarm->text);
	}
}

static bool choose_driver(struct decoding *decoding, const char *name, struct error *err)
{
	struct nearest nearest = { .typed = name };
	struct buffer names = { 0 };

	REGISTRY_EACH (drivers, struct driver, driver) {
		if (!(*driver)->is_request)
			continue;
		if (!strcmp((*driver)->name, name))
			decoding->driver = *driver;
		nearest_offer(&nearest, (*driver)->name);
		buffer_join(&names, ", ", (*driver)->name);
	}
	nearest_offer(&nearest, BROKER);
	bool known = decoding->driver || !strcmp(name, BROKER);

	if (!known)
		nearest_error(&nearest, err, _("decode takes %s or mqtt, not \"%s\""),
			      buffer_text(&names), name);
	buffer_free(&names);
	return known;
}

static bool read_bytes(const struct call *call, const struct driver *driver, struct buffer *bytes,
		       struct error *err)
{
	struct buffer text = { 0 };
	bool valid = true;

	if (!driver && call->argc < 3)
		return fail(err, ERR_USAGE, _("Give a topic and a payload, which may be ''"));
	for (int i = driver ? 1 : 2; i < call->argc; i++)
		buffer_join(&text, " ", call->argv[i]);
	if ((driver && driver->binary) || options_bool(&call->flags, "hex"))
		valid = hex_parse(bytes, buffer_text(&text), err);
	else
		buffer_add_text(bytes, buffer_text(&text));
	buffer_free(&text);
	if (valid && !bytes->length && driver)
		return fail(err, ERR_USAGE, _("There are no bytes to decode"));
	return valid;
}

static void play(const struct call *call, struct link *link, const struct buffer *bytes)
{
	const char *data = buffer_text(bytes);

	if (!link->driver) {
		link_message(link, call->argv[1], data, bytes->length, false);
	} else if (options_bool(&call->flags, "request") ||
		   (!options_bool(&call->flags, "reply") &&
		    link->driver->is_request((const uint8_t *)data, bytes->length))) {
		link_inject(&(struct frame){ .link = link,
					     .outgoing = true,
					     .data = (const uint8_t *)data,
					     .length = MIN(bytes->length, (size_t)LIMIT_PAYLOAD) });
	} else {
		link_bytes(link, data, bytes->length);
		loop_advance(link->site->loop, link->driver->quiet_time);
		/* What is left is a frame cut short, which a live link would still wait for. */
		if (link->input.length)
			link_message(link, NULL, link->input.data, link->input.length, false);
	}
}

/* It is never opened. A host is preferred to a serial port, whose path might be looked at. */
static char *made_up_url(const struct driver *driver)
{
	if (!driver)
		return xstrdup(BROKER "://decode.invalid");
	for (const struct scheme *scheme = driver->schemes; scheme->name; scheme++)
		if (strcmp(scheme->transport, "serial") != 0)
			return xformat("%s://decode.invalid%s", scheme->name,
				       scheme->port ? "" : ":1");
	return xformat("%s:///dev/null", driver->schemes->name);
}

static bool explain(struct decoding *decoding, const struct buffer *bytes, struct error *err)
{
	const char *options = options_given(&decoding->call->flags, "with");
	char *address = made_up_url(decoding->driver);
	char *url = xformat("%s%s%s", address, options ? "?" : "", options ? options : "");
	struct link *link = link_add(decoding->site, NULL, url, err);

	free(address);
	free(url);
	if (!link)
		return false;
	link_set_state(link, LINK_UP, NULL);
	site_listen(decoding->site,
		    NOTICE_FRAME | NOTICE_FINDING | NOTICE_POINT | NOTICE_ALARM | NOTICE_EVENT,
		    on_notice, decoding);
	play(decoding->call, link, bytes);
	site_unlisten(decoding->site, on_notice, decoding);
	return true;
}

static int run_decode(struct call *call)
{
	struct error err;
	struct buffer bytes = { 0 };
	struct decoding decoding = {
		.call = call,
		.site = site_new(loop_new_virtual(loop_wall(call->app->loop))),
		.json = options_bool(&call->app->flags, "json") && !call->app->console,
	};

	decoding.site->replaying = true;

	bool done = choose_driver(&decoding, call->argv[0], &err) &&
		    read_bytes(call, decoding.driver, &bytes, &err) &&
		    explain(&decoding, &bytes, &err);

	if (done && !decoding.json)
		call_say(call, "%s", buffer_text(&decoding.text));
	site_free(decoding.site);
	buffer_free(&decoding.text);
	buffer_free(&bytes);
	return done ? STATUS_OK : call_error(call, &err);
}

static void complete_decode(struct completion *completion)
{
	if (completion->argc)
		return;
	REGISTRY_EACH (drivers, struct driver, driver)
		if ((*driver)->is_request)
			complete_offer(completion, "%s", (*driver)->name);
	complete_offer(completion, BROKER);
}

static char usage[256];

/* A command's row is a constant, and only the linker knows the drivers. */
__attribute__((constructor)) static void write_usage(void)
{
	struct buffer text = { 0 };

	REGISTRY_EACH (drivers, struct driver, driver)
		if ((*driver)->is_request)
			buffer_printf(&text, "%s %s | ", (*driver)->name,
				      (*driver)->binary ? "HEX" : "TEXT");
	snprintf(usage, sizeof usage, "%s" BROKER " TOPIC PAYLOAD", buffer_text(&text));
	buffer_free(&text);
}

static const struct option_def decode_flags[] = {
	{ .name = "request", .help = N_("A client sent it"), .spec.type = SPEC_BOOL },
	{ .name = "reply", .help = N_("The device sent it"), .spec.type = SPEC_BOOL },
	{ .name = "hex",
	  .help = N_("The text or payload is given as hex"),
	  .spec.type = SPEC_BOOL },
	{ .name = "with",
	  .help = N_("Options of the device, as in a URL: timer_unit=s"),
	  .hint = "OPTIONS" },
	{ 0 },
};

static const struct command decode_command = {
	.name = "decode",
	.usage = usage,
	.help = N_("Explain a frame, offline"),
	.example = "decode relay 25 00 00 00 00 02 00 09 00",
	.group = GROUP_DEBUG,
	.traits = COMMAND_ALONE,
	.least = 2,
	.most = ANY_NUMBER,
	.flags = decode_flags,
	.complete = complete_decode,
	.run = run_decode,
};
REGISTER(commands, decode_command);

/* Explains a frame offline, by playing it into a scratch site that has no network. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/relay/codec.h"
#include "backend/site/url.h"
#include "backend/util/limits.h"
#include "tui/commands/command.h"
#include "tui/commands/lines.h"
#include "tui/widgets/dump.h"

struct protocol {
	const char *name;
	const char *url; /* never opened */
	bool hex, has_topic;
	/* Guesses whether a client sent the bytes. On MQTT the topic tells. */
	bool (*is_request)(const struct buffer *bytes);
};

/* Some requests have the size of their replies, and only the success bit tells them apart. */
static bool is_relay_request(const struct buffer *bytes)
{
	struct relay_frame frame;

	if (!relay_decode((const uint8_t *)buffer_text(bytes), bytes->length, &frame))
		return false;
	if (relay_fits_reply(&frame))
		return relay_fits_request(&frame) && !frame.success;
	return relay_fits_request(&frame);
}

static bool is_wlink_request(const struct buffer *bytes)
{
	static const char *const keys[] = { "connect", "get", "set", "cmd", "bye" };
	cJSON *json = json_parse(buffer_text(bytes), bytes->length, NULL);
	bool request = false;

	for (size_t i = 0; i < COUNT(keys); i++)
		request = request || json_get(json, keys[i]);
	cJSON_Delete(json);
	return request;
}

static bool is_at_request(const struct buffer *bytes)
{
	return !strncasecmp(buffer_text(bytes), "AT", 2);
}

static const struct protocol protocols[] = {
	{ "relay", "relay://decode.invalid", true, false, is_relay_request },
	{ "wlink", "wlink://decode.invalid", false, false, is_wlink_request },
	{ "at", "at+tcp://decode.invalid:1", false, false, is_at_request },
	{ "mqtt", "mqtt://decode.invalid", false, true, NULL },
};

struct decoding {
	struct call *call;
	struct site *site;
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

/* Nobody knows when a pasted frame was sent, or what came before it. */
static bool needs_context(const struct finding_def *def)
{
	return def == &finding_clock_drift || !strcmp(def->name, "unasked-reply");
}

static void on_notice(void *context, const struct notice *notice)
{
	struct decoding *decoding = context;

	if (notice->finding && needs_context(notice->finding->def))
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

static const struct protocol *find_protocol(const char *name, struct error *err)
{
	struct nearest nearest = { .typed = name };

	for (size_t i = 0; i < COUNT(protocols); i++) {
		if (!strcmp(protocols[i].name, name))
			return &protocols[i];
		nearest_offer(&nearest, protocols[i].name);
	}
	nearest_error(&nearest, err, _("decode takes relay, wlink, at or mqtt, not \"%s\""), name);
	return NULL;
}

static bool read_bytes(const struct call *call, const struct protocol *protocol,
		       struct buffer *bytes, struct error *err)
{
	struct buffer text = { 0 };
	bool valid = true;

	if (protocol->has_topic && call->argc < 3)
		return fail(err, ERR_USAGE, _("Give a topic and a payload, which may be ''"));
	for (int i = 1 + protocol->has_topic; i < call->argc; i++)
		buffer_join(&text, " ", call->argv[i]);
	if (protocol->hex || options_bool(&call->flags, "hex"))
		valid = hex_parse(bytes, buffer_text(&text), err);
	else
		buffer_add_text(bytes, buffer_text(&text));
	buffer_free(&text);
	if (valid && !bytes->length && !protocol->has_topic)
		return fail(err, ERR_USAGE, _("There are no bytes to decode"));
	return valid;
}

static void play(const struct call *call, const struct protocol *protocol, struct link *link,
		 const struct buffer *bytes)
{
	const char *data = buffer_text(bytes);

	if (protocol->has_topic) {
		link_message(link, call->argv[1], data, bytes->length, false);
	} else if (options_bool(&call->flags, "request") ||
		   (!options_bool(&call->flags, "reply") && protocol->is_request(bytes))) {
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

static bool explain(struct decoding *decoding, const struct protocol *protocol,
		    const struct buffer *bytes, struct error *err)
{
	const char *options = options_given(&decoding->call->flags, "with");
	char *url = xformat("%s%s%s", protocol->url, options ? "?" : "", options ? options : "");
	struct link *link = link_add(decoding->site, NULL, url, err);

	free(url);
	if (!link)
		return false;
	link_set_state(link, LINK_UP, NULL);
	site_listen(decoding->site,
		    NOTICE_FRAME | NOTICE_FINDING | NOTICE_POINT | NOTICE_ALARM | NOTICE_EVENT,
		    on_notice, decoding);
	play(decoding->call, protocol, link, bytes);
	site_unlisten(decoding->site, on_notice, decoding);
	return true;
}

static int run_decode(struct call *call)
{
	struct error err;
	struct buffer bytes = { 0 };
	const struct protocol *protocol = find_protocol(call->argv[0], &err);
	struct decoding decoding = {
		.call = call,
		.site = site_new(loop_new_virtual(loop_wall(call->app->loop))),
		.json = options_bool(&call->app->flags, "json") && !call->app->console,
	};

	decoding.site->replaying = true;

	bool done = protocol && read_bytes(call, protocol, &bytes, &err) &&
		    explain(&decoding, protocol, &bytes, &err);

	if (done && !decoding.json)
		call_say(call, "%s", buffer_text(&decoding.text));
	site_free(decoding.site);
	buffer_free(&decoding.text);
	buffer_free(&bytes);
	return done ? STATUS_OK : call_error(call, &err);
}

static void complete_decode(struct completion *completion)
{
	for (size_t i = 0; !completion->argc && i < COUNT(protocols); i++)
		complete_offer(completion, "%s", protocols[i].name);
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
	.usage = "relay HEX | wlink TEXT | at TEXT | mqtt TOPIC PAYLOAD",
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

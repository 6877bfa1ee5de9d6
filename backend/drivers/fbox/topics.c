/* Which topics are a box's: PREFIX/SN/system/NAME, and those that an installer may choose. */
#include <ctype.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/fbox/box.h"
#include "backend/util/text.h"

#define SYSTEM "/system/"
#define ID_PREFIX "fbox:"

enum {
	GZIP_HEADER = 10,
	SHORTEST_SERIAL = 8,
};

struct span {
	const char *start;
	size_t length;
};

/* The options that name topics. Where one topic serves several, the first row counts. */
static const struct {
	const char *option;
	enum fbox_topic topic;
} chosen[] = {
	{ "data_topic", FBOX_FLAT_DATA },     { "reply_topic", FBOX_FLAT_REPLY },
	{ "alarm_topic", FBOX_FLAT_ALARM },   { "write_topic", FBOX_FLAT_WRITE },
	{ "command_topic", FBOX_FLAT_WRITE },
};

/* Steps through the topics of one option. A box takes each kind of message on only one. */
struct patterns {
	const char *rest;
	bool several;
	char text[1025];
};

static struct patterns patterns_of(const struct options *options, size_t row)
{
	return (struct patterns){ options_given(options, chosen[row].option),
				  chosen[row].topic != FBOX_FLAT_WRITE, "" };
}

static bool next_pattern(struct patterns *patterns)
{
	const char *at = patterns->rest;

	if (!at || !*at)
		return false;
	/* A comma alone may be part of a topic. */
	const char *next = patterns->several ? strstr(at, ", ") : NULL;
	size_t length = next ? (size_t)(next - at) : strlen(at);

	patterns->rest = next ? next + strspn(next, ", ") : NULL;
	text_copy(patterns->text, MIN(length + 1, sizeof patterns->text), at);
	return true;
}

static const char *serial_of(const char *id)
{
	return id + strlen(ID_PREFIX);
}

/* The options of a box that the site file declares for this broker, if it sets any; else NULL. */
static const struct options *declared_options(const struct declaration *declaration,
					      const struct link *link)
{
	if (!declaration->options.given.count || !text_starts(declaration->id, ID_PREFIX))
		return NULL;
	if (!declaration_is_on(declaration, link))
		return NULL;
	return &declaration->options;
}

/* Where a topic of the options has its serial number: at +, {sn} or ${SN}. Else a NULL start. */
static struct span placeholder(const char *pattern)
{
	static const char *const marks[] = { "${SN}", "{sn}", "+" };

	for (size_t i = 0; i < COUNT(marks); i++) {
		const char *at = strcasestr(pattern, marks[i]);

		if (at)
			return (struct span){ at, strlen(marks[i]) };
	}
	return (struct span){ 0 };
}

static char *fill_in(const char *pattern, const char *serial)
{
	struct span mark = placeholder(pattern);

	if (!mark.start)
		return xstrdup(pattern);
	const char *before = mark.start;
	const char *after = mark.start + mark.length;

	/* A wildcard must be a whole level. */
	if (!strcmp(serial, "+")) {
		while (before > pattern && before[-1] != '/')
			before--;
		after += strcspn(after, "/");
	}
	return xformat("%.*s%s%s", (int)(before - pattern), pattern, serial, after);
}

static char *system_topic(const char *prefix, const char *serial, const char *name)
{
	return xformat("%s%s%s" SYSTEM "%s", prefix, !*prefix || text_ends(prefix, "/") ? "" : "/",
		       serial, name);
}

char *fbox_topic_for(const struct device *device, enum fbox_topic topic)
{
	const char *write = options_given(&device->options, "write_topic");
	const char *command = options_given(&device->options, "command_topic");

	if (topic == FBOX_WRITE && write)
		return fill_in(write, serial_of(device->id));
	if ((topic == FBOX_WRITE || topic == FBOX_FLAT_WRITE) && fbox_takes_orders(device))
		return fill_in(command ? command : write, serial_of(device->id));
	return system_topic(options_text(&device->options, "fbox_prefix"), serial_of(device->id),
			    fbox_topic_name(topic));
}

bool fbox_has_own_topics(const struct device *device)
{
	return options_given(&device->options, "data_topic");
}

bool fbox_takes_orders(const struct device *device)
{
	return fbox_has_own_topics(device) && (options_given(&device->options, "command_topic") ||
					       options_given(&device->options, "write_topic"));
}

cJSON *fbox_topic_rows(const struct device *device)
{
	cJSON *rows = cJSON_CreateArray();

	for (size_t i = 0; i < COUNT(chosen); i++) {
		for (struct patterns each = patterns_of(&device->options, i);
		     next_pattern(&each);) {
			char *name = fill_in(each.text, serial_of(device->id));
			cJSON *row = cJSON_CreateObject();

			cJSON_AddStringToObject(row, "name", name);
			cJSON_AddStringToObject(row, "direction", each.several ? "pub" : "sub");
			cJSON_AddItemToArray(rows, row);
			free(name);
		}
	}
	return rows;
}

static void add_filters(const struct options *options, const char *prefix, const char *serial,
			struct list *filters)
{
	if (prefix)
		list_add(filters, system_topic(prefix, serial, "+"));
	for (enum fbox_topic topic = FBOX_DATA; prefix && topic <= FBOX_ALARM; topic++)
		list_add(filters, system_topic(prefix, serial, fbox_topic_name(topic)));
	for (size_t i = 0; i < COUNT(chosen); i++)
		for (struct patterns each = patterns_of(options, i); next_pattern(&each);)
			list_add(filters, fill_in(each.text, serial));
}

/* The one serial number that the pattern means, "+" for many, or NULL for none. */
static const char *serial_filter(const char *pattern)
{
	size_t plain = strcspn(pattern, "*?[");
	char kind[16];

	if (!pattern[plain])
		return text_starts(pattern, ID_PREFIX) ? serial_of(pattern) : NULL;
	if (!strchr(pattern, ':'))
		return strncmp(pattern, ID_PREFIX, plain) ? NULL : "+";
	text_copy(kind, MIN(sizeof kind, strcspn(pattern, ":") + 1), pattern);
	return fnmatch(kind, "fbox", 0) ? NULL : "+";
}

void fbox_filters(struct link *link, const char *pattern, struct list *filters)
{
	const char *serial = serial_filter(pattern);

	if (!serial)
		return;
	add_filters(&link->options, options_text(&link->options, "fbox_prefix"), serial, filters);
	LIST_EACH (&link->site->declarations, struct declaration, declaration) {
		const struct options *options = declared_options(declaration, link);

		if (options && !fnmatch(pattern, declaration->id, 0))
			add_filters(options, options_given(options, "fbox_prefix"),
				    serial_of(declaration->id), filters);
	}
}

static void assign(struct frame *frame, enum fbox_topic topic, struct span serial)
{
	frame->code = topic;
	frame->device =
		device_open(frame->link, ID_PREFIX "%.*s", (int)serial.length, serial.start);
}

static bool is_prefix(const char *prefix, const char *topic, size_t length)
{
	if (!prefix)
		return false;
	size_t own = strlen(prefix);

	return text_starts(topic, prefix) &&
	       (own == length || (own + 1 == length && !text_ends(prefix, "/")));
}

static bool prefix_is_known(const struct link *link, const char *topic, size_t length)
{
	if (is_prefix(options_text(&link->options, "fbox_prefix"), topic, length))
		return true;
	LIST_EACH (&link->site->declarations, struct declaration, declaration) {
		const struct options *options = declared_options(declaration, link);

		if (options && is_prefix(options_given(options, "fbox_prefix"), topic, length))
			return true;
	}
	return false;
}

/* A frame given to `decode`, or a capture, may come without the options that named its topic. */
static bool is_pasted(const struct frame *frame)
{
	return frame->link->site->replaying || frame->link->state == LINK_IDLE;
}

static bool claim_system(struct frame *frame)
{
	const char *name = strrchr(frame->topic, '/');
	size_t middle = strlen(SYSTEM);

	if (!name || (size_t)(++name - frame->topic) <= middle ||
	    !text_starts(name - middle, SYSTEM))
		return false;
	const char *end = name - middle;
	const char *slash = memrchr(frame->topic, '/', end - frame->topic);
	const char *serial = slash ? slash + 1 : frame->topic;
	enum fbox_topic topic = fbox_topic_find(name);

	if (!prefix_is_known(frame->link, frame->topic, serial - frame->topic) &&
	    !(is_pasted(frame) && topic != FBOX_OTHER))
		return false;
	assign(frame, topic, (struct span){ serial, end - serial });
	return true;
}

/* Whether the topic fits the option's. The serial number has a NULL start if that has no place. */
static bool fits(const char *pattern, const char *topic, struct span *serial)
{
	struct span mark = placeholder(pattern);

	*serial = (struct span){ 0 };
	if (!mark.start)
		return !strcmp(pattern, topic);
	size_t head = mark.start - pattern;
	size_t fixed = strlen(pattern) - mark.length;

	if (strlen(topic) <= fixed || strncmp(pattern, topic, head) ||
	    !text_ends(topic, mark.start + mark.length))
		return false;
	*serial = (struct span){ topic + head, strlen(topic) - fixed };
	return !memchr(serial->start, '/', serial->length);
}

void fbox_note_topic(const struct frame *frame)
{
	struct box *box = frame->device->state;
	struct patterns each = patterns_of(&frame->device->options, 0);
	struct span serial;

	for (size_t i = 0; i < FBOX_DATA_TOPICS && next_pattern(&each); i++)
		if (!frame->retained && fits(each.text, frame->topic, &serial))
			box->topics_heard[i] = frame->time;
}

struct stamp fbox_silent_topic(const struct device *device, int64_t since)
{
	const struct box *box = device->state;
	struct patterns each = patterns_of(&device->options, 0);
	struct stamp silent = { "" };
	size_t count = 0;

	for (; count < FBOX_DATA_TOPICS && next_pattern(&each); count++)
		if (!box->topics_heard[count] || box->topics_heard[count] < since)
			text_copy(silent.text, sizeof silent.text, each.text);
	return count > 1 ? silent : (struct stamp){ "" };
}

/* What the options say of a topic. */
struct match {
	enum fbox_topic topic;
	bool both_ways;
	struct span serial;
};

static bool match_own(const struct options *options, const char *topic, struct match *match)
{
	struct span serial;

	*match = (struct match){ 0 };
	for (size_t i = 0; i < COUNT(chosen); i++) {
		for (struct patterns each = patterns_of(options, i); next_pattern(&each);) {
			if (!fits(each.text, topic, &serial))
				continue;
			if (!match->topic)
				*match = (struct match){ chosen[i].topic, false, serial };
			match->both_ways |= match->topic != FBOX_FLAT_WRITE && !each.several;
		}
	}
	return match->topic != FBOX_OTHER;
}

static struct span span_of(const char *text)
{
	return (struct span){ text, strlen(text) };
}

static struct span serial_in(const char *topic)
{
	for (const char *at = topic; *at; at++)
		if (strspn(at, "0123456789") >= SHORTEST_SERIAL)
			return (struct span){ at, strspn(at, "0123456789") };
	return span_of("unnamed");
}

/* The box that is being asked, or else the last that has reported; NULL if there is neither. */
static const struct device *likely_box(const struct link *link)
{
	const struct device *likely = NULL;

	LIST_EACH (&link->site->devices, struct device, device) {
		if (device->kind != &fbox_kind || device->link != link ||
		    options_given(&device->options, "data_topic") !=
			    options_given(&link->options, "data_topic"))
			continue;
		const struct box *box = device->state;

		if (device->pinned || device->requests.count)
			return device;
		likely = box->flat ? device : likely;
	}
	return likely;
}

static bool looks_like_serial(const char *text)
{
	return strlen(text) >= SHORTEST_SERIAL && !text[strspn(text, "0123456789")];
}

/*
 * A topic with no place for a serial number serves `known`, if that is given, or else one box,
 * unless its messages name another. A box that the user calls by a word keeps it.
 */
static void assign_unplaced(struct frame *frame, enum fbox_topic topic, const cJSON *payload,
			    const char *known)
{
	const struct device *likely = known ? NULL : likely_box(frame->link);
	const char *serial = likely ? serial_of(likely->id) : known;
	struct buffer said = { 0 };

	json_format(&said, payload ? fbox_own(payload, "flexem_sn") : NULL);
	if (looks_like_serial(buffer_text(&said)) && (!serial || looks_like_serial(serial)))
		serial = said.data;
	assign(frame, topic, serial ? span_of(serial) : serial_in(frame->topic));
	buffer_free(&said);
}

/* A write looks like data, apart from the time stamp that only the box adds. */
static bool goes_to_box(const struct frame *frame, const cJSON *payload)
{
	const struct box *box = frame->device ? frame->device->state : NULL;

	if (frame->outgoing || !payload)
		return frame->outgoing;
	return fbox_purpose(payload) >= PURPOSE_COMMAND ||
	       (fbox_purpose(payload) == PURPOSE_TAGS && box && box->stamped &&
		!fbox_stamp(payload));
}

/* Tags beside a question would be written. */
static bool only_asks(const cJSON *payload)
{
	for (const cJSON *member = payload->child; member; member = member->next)
		if (!member->string || fbox_is_tag(member->string))
			return false;
	return true;
}

static cJSON *peek(const struct frame *frame)
{
	return fbox_parse(frame->data, frame->length, &(enum payload_encoding){ PAYLOAD_ASCII },
			  false, NULL);
}

static void assign_match(struct frame *frame, const struct match *match, const char *known)
{
	cJSON *payload = peek(frame);
	enum fbox_purpose purpose = payload ? fbox_purpose(payload) : PURPOSE_TAGS;

	if (match->serial.start)
		assign(frame, match->topic, match->serial);
	else
		assign_unplaced(frame, match->topic, payload, known);
	if (match->both_ways && goes_to_box(frame, payload))
		frame->code = FBOX_FLAT_WRITE;
	if (frame->code == FBOX_FLAT_WRITE)
		frame->role = purpose == PURPOSE_QUESTION && only_asks(payload) ? FRAME_QUERY
										: FRAME_TELL;
	else if (purpose == PURPOSE_INFO || purpose == PURPOSE_RESULT)
		frame->role = FRAME_REPLY;
	cJSON_Delete(payload);
}

static bool claim_own(struct frame *frame)
{
	struct match match;

	LIST_EACH (&frame->link->site->declarations, struct declaration, declaration) {
		const struct options *options = declared_options(declaration, frame->link);

		if (options && match_own(options, frame->topic, &match)) {
			assign_match(frame, &match, serial_of(declaration->id));
			return true;
		}
	}
	if (!match_own(&frame->link->options, frame->topic, &match))
		return false;
	assign_match(frame, &match, NULL);
	return true;
}

static bool claim_by_content(struct frame *frame)
{
	const char *key = "\"flexem_";
	struct span serial = serial_in(frame->topic);

	if (!is_pasted(frame) || !memmem(frame->data, frame->length, key, strlen(key)))
		return false;
	if (!isdigit((uint8_t)*serial.start))
		serial.start = NULL;
	assign_match(frame, &(struct match){ FBOX_FLAT_DATA, true, serial }, NULL);
	return true;
}

static enum frame_role role_of(const struct frame *frame)
{
	const struct box *box = frame->device ? frame->device->state : NULL;

	switch (frame->code) {
	case FBOX_DATA:
	case FBOX_FLAT_DATA:
		return box && box->data_asked ? FRAME_REPLY : FRAME_REPORT;
	case FBOX_TAG_LIST:
	case FBOX_TOPIC_LIST:
	case FBOX_STATUS:
	case FBOX_FLAT_REPLY:
		return FRAME_REPLY;
	case FBOX_GET_INFO:
	case FBOX_PUBLISH_NOW:
		return FRAME_QUERY;
	case FBOX_ALARM:
	case FBOX_FLAT_ALARM:
		return FRAME_REPORT;
	case FBOX_OTHER:
		return FRAME_UNKNOWN;
	default:
		return FRAME_TELL;
	}
}

/* A compressed payload with a secret is shown and recorded inflated, which reads the same. */
static void mask(const struct frame *frame, struct buffer *masked)
{
	struct buffer plain = { 0 };
	enum fbox_packing packing = fbox_inflate(&plain, frame->data, frame->length);

	if (packing == FBOX_TOO_LARGE) /* nobody has seen what its tail holds */
		buffer_add(masked, frame->data, GZIP_HEADER);
	else if (packing != FBOX_PLAIN)
		secret_mask(masked, buffer_text(&plain), plain.length);
	buffer_free(&plain);
}

bool fbox_claim(struct frame *frame, struct buffer *masked)
{
	if (!frame->topic || !(claim_own(frame) || claim_system(frame) || claim_by_content(frame)))
		return false;
	if (!frame->role)
		frame->role = role_of(frame);
	mask(frame, masked);
	return true;
}
